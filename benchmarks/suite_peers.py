"""EA4OP, LKH-3 and PyVRP on the public suites. The first two are programs that you build."""

import json
import re
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np


def ea4op(program, file):
    """The score and the seconds of op-solver's heuristic, which stops by itself; or None."""
    with tempfile.TemporaryDirectory() as folder:
        words = [program.resolve(), "opt", "--op-exact", "0", "--seed", "1", file.resolve()]
        began = time.perf_counter()
        if subprocess.run(words, cwd=folder, capture_output=True, check=False).returncode:
            return None  # it crashes on some files
        seconds = time.perf_counter() - began
        last = (Path(folder) / "stats.json").read_text().splitlines()[-1]
    return json.loads(last)["sol"]["val"], seconds


def _whole(times, factor=1, largest=10**8):
    return np.nan_to_num(times * factor, posinf=largest).round().astype(np.int64)


def _hours(instance, factor):
    rules = instance.rules
    opens, closes = rules.hours.opens[:, 0], rules.hours.closes[:, 0] - rules.min_stay
    return _whole(opens, factor), _whole(np.minimum(closes, instance.horizon), factor)


def lkh_seconds(program, instance, best, seconds):
    """How long LKH-3 takes to reach the best cost under windows, or inf. Times must be whole."""
    matrix = _whole(instance.time[:, :, 0, 0], largest=0)
    windows = np.column_stack((np.arange(1, instance.size + 1), *_hours(instance, 1)))
    with tempfile.TemporaryDirectory() as folder:
        with (Path(folder) / "problem").open("w") as file:
            file.write(f"NAME: problem\nTYPE: TSPTW\nDIMENSION: {instance.size}\n")
            file.write("EDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: FULL_MATRIX\n")
            for section, rows in (("EDGE_WEIGHT", matrix), ("TIME_WINDOW", windows)):
                np.savetxt(file, rows, "%d", header=f"{section}_SECTION", comments="")
            file.write("DEPOT_SECTION\n1\n-1\nEOF\n")
        (Path(folder) / "settings").write_text(
            f"SPECIAL\nPROBLEM_FILE = problem\nOPTIMUM = {best:.0f}\nSTOP_AT_OPTIMUM = YES\n"
            f"MAX_TRIALS = 10000\nRUNS = 1000\nTOTAL_TIME_LIMIT = {seconds}\nTRACE_LEVEL = 1\n"
        )
        # It goes on to further runs, so it is stopped at the first line with the best cost.
        began, words = time.perf_counter(), [program.resolve(), "settings"]
        with subprocess.Popen(words, cwd=folder, stdout=subprocess.PIPE, text=True) as process:
            for line in process.stdout:
                if (found := re.search(r"Cost = (?:0_)?(\d+),", line)) and int(found[1]) <= best:
                    process.kill()
                    return time.perf_counter() - began
    return np.inf


def lkh_sop(program, instance, best, seconds):
    """The least cost that LKH-3 finds for a sequential ordering problem, or None."""
    matrix = _whole(instance.cost[:, :, 0, 0], largest=-1)
    np.fill_diagonal(matrix, 0)
    with tempfile.TemporaryDirectory() as folder:
        with (Path(folder) / "problem").open("w") as file:
            file.write(f"NAME: problem\nTYPE: SOP\nDIMENSION: {instance.size}\n")
            file.write("EDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: FULL_MATRIX\n")
            header = f"EDGE_WEIGHT_SECTION\n{instance.size}"
            np.savetxt(file, matrix, "%d", header=header, footer="EOF", comments="")
        (Path(folder) / "settings").write_text(
            f"SPECIAL\nPROBLEM_FILE = problem\nOPTIMUM = {best:.0f}\nSTOP_AT_OPTIMUM = YES\n"
            f"MAX_TRIALS = 10000\nRUNS = 1000\nTOTAL_TIME_LIMIT = {seconds}\nTRACE_LEVEL = 1\n"
        )
        least, words = None, [program.resolve(), "settings"]
        with subprocess.Popen(words, cwd=folder, stdout=subprocess.PIPE, text=True) as process:
            for line in process.stdout:
                if found := re.search(r"Cost = (?:0_)?(\d+),", line):
                    least = min(int(found[1]), least or np.inf)
                    if least <= best:
                        process.kill()
    return least


def pyvrp_score(instance, seconds):
    """The profit that PyVRP collects under windows. Its times are whole hundredths."""
    import pyvrp
    from pyvrp.stop import MaxRuntime

    opens, closes = _hours(instance, 100)
    stays, prizes = _whole(instance.rules.min_stay, 100), _whole(instance.city_attributes["a"])
    times = _whole(instance.time[:, :, 0, 0], 100, largest=0)
    # A unit of profit outweighs the distance of a usual detour many times over.
    clients = [
        pyvrp.Client(
            city,
            service_duration=stays[city],
            tw_early=opens[city],
            tw_late=closes[city],
            prize=10_000 * prizes[city],
            required=False,
        )
        for city in range(1, instance.size)
    ]
    data = pyvrp.ProblemData(
        [pyvrp.Location(0, 0) for _ in range(instance.size)],
        clients,
        [pyvrp.Depot(0)],
        [pyvrp.VehicleType(1, tw_late=closes[0])],
        [times],
        [times],
    )
    best = pyvrp.solve(data, MaxRuntime(seconds), seed=1, collect_stats=False).best
    return best.prizes() // 10_000 if best.is_feasible() else 0

"""`fast` from 3,000 to 100,000 cities: beside LKH and linkern, its set-up, threads and bound.

The peers are for research use, so build them yourself and give their paths as --lkh and --linkern.
"""

import csv
import json
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import mean, median

import numpy as np
from harness import arguments, print_table

from tsp4d_core import evaluate, load, solve
from tsp4d_plugins import Profit

SECONDS = dict.fromkeys(
    ("pcb3038", "fnl4461", "pla7397", "rl11849", "usa13509", "d15112", "d18512"), 30
) | {"pla33810": 60, "pla85900": 60}
ROAD = "road-1000-s1"
# A peer that overruns its limit by more than this has no tour.
GRACE_SECONDS = 5
ONE_RUN = """
import json, resource, sys, time
from tsp4d_core import load, solve
source, options = sys.argv[1], json.loads(sys.argv[2])
began = time.perf_counter()
instance = load(source)
loading, ends = time.perf_counter() - began, []
result = solve(instance, callback=lambda run: ends.append(run.seconds), **options)
print(json.dumps({
    "first": loading + result.improvements[0].seconds,
    "set_up": loading + ends[0],
    "seconds": result.seconds,
    "megabytes": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024,
    "value": result.value,
}))
"""


def file_of(given, name):
    folders = given.data / "tsplib" / "tsp", given.data / "suites" / "tsplib-large"
    return next(path for folder in folders if (path := folder / f"{name}.tsp").exists())


def known_row(given, name):
    tables = "tsplib/optima.csv", "suites/tsplib-large/best-known.csv", "reference/optima.csv"
    rows = (row for table in tables for row in csv.reader((given.data / table).open()))
    return next(row for row in rows if row[0] == name)


def optimum_of(given, name):
    row = known_row(given, name)
    return float(row[1] if row[1].isdigit() else row[-1])


def peer_output(command, seconds):
    try:
        return subprocess.run(
            command, capture_output=True, text=True, timeout=seconds + GRACE_SECONDS
        ).stdout
    except subprocess.TimeoutExpired:
        return ""


def lkh_order(program, problem, seconds, seed, **settings):
    with tempfile.TemporaryDirectory() as folder:
        tour, parameters = Path(folder, "found.tour"), Path(folder, "run.par")
        settings |= {"PROBLEM_FILE": problem, "OUTPUT_TOUR_FILE": tour, "RUNS": 1, "SEED": seed + 1}
        settings |= {"TOTAL_TIME_LIMIT": seconds, "MAX_TRIALS": 10**6, "TRACE_LEVEL": 0}
        parameters.write_text("".join(f"{key} = {value}\n" for key, value in settings.items()))
        peer_output([program, parameters], seconds)
        if not tour.exists():
            return None
        return [int(city) - 1 for city in tour.read_text().split("TOUR_SECTION")[1].split()[:-2]]


def lkh(given, file, seconds, seed):
    settings = {"CANDIDATE_SET_TYPE": "POPMUSIC", "INITIAL_PERIOD": 100}
    order = lkh_order(given.lkh, file, seconds, seed, **settings)
    return order and evaluate(load(file), order).value


def linkern(given, file, seconds, seed):
    limits = ["-t", str(seconds), "-R", str(10**9), "-s", str(seed + 1)]
    lengths = re.findall(
        r"cycle length: (\d+)", peer_output([given.linkern, *limits, file], seconds)
    )
    return float(lengths[-1]) if lengths else None


def fast(given, file, seconds, seed):
    return solve(file, preset="fast", seconds=seconds, seed=seed).value


def gap_text(given, name, values):
    if None in values:
        return "no tour"
    return f"{100 * (mean(values) / optimum_of(given, name) - 1):.3f}%"


def peers(given):
    solvers = [fast, *[lkh] * bool(given.lkh), *[linkern] * bool(given.linkern)]

    def mean_gap(solver, name, seconds):
        values = [solver(given, file_of(given, name), seconds, seed) for seed in range(given.seeds)]
        return gap_text(given, name, values)

    def rows():
        for name in given.files:
            for seconds in given.seconds or [SECONDS[name] / (10 if given.quick else 1)]:
                gaps = (mean_gap(solver, name, seconds) for solver in solvers)
                yield name, f"{seconds:g} s", *gaps

    header = ["File", "Budget", *(solver.__name__ for solver in solvers)]
    print_table(f"Above the optimum, one thread, mean of {given.seeds} seeds", header, rows())


def stopped(given):
    """`fast` plans for the file's whole budget, and is stopped after the last of the moments."""
    moments, seeds = given.seconds or [1, 3, 10], range(given.seeds)

    def stop(run):
        if run.seconds >= max(moments):
            run.stop()

    def value_at(result, moment):
        found = (each.value for each in result.improvements if each.seconds <= moment)
        return min(found, default=None)

    def rows():
        for name in given.files:
            file, options = file_of(given, name), {"seconds": SECONDS[name], "callback": stop}
            results = [solve(file, preset="fast", seed=seed, **options) for seed in seeds]
            for moment in moments:
                own = [value_at(result, moment) for result in results]
                peer = [given.linkern and linkern(given, file, moment, seed) for seed in seeds]
                yield name, f"{moment:g} s", gap_text(given, name, own), gap_text(given, name, peer)

    header = ["File", "Moment", "fast", "linkern"]
    print_table(f"Above the optimum during a long run, mean of {given.seeds} seeds", header, rows())


def in_processes(count, source, **options):
    command = [sys.executable, "-c", ONE_RUN, str(source), json.dumps(options)]
    started = [subprocess.Popen(command, stdout=subprocess.PIPE) for _ in range(count)]
    return [json.loads(process.communicate()[0]) for process in started]


def scale(given):
    def rows():
        for source in ("map-10000-s1", "map-100000-s1", file_of(given, "pla85900")):
            # So many iterations reach the first generation of a population of 30.
            (run,) = in_processes(1, source, preset="fast", iterations=2 if given.quick else 10)
            cells = f"{run['first']:.2f} s", f"{run['set_up']:.2f} s", f"{run['megabytes']:.0f} MB"
            yield Path(source).stem, *cells

    header = ["Instance", "First plan", "First local optimum", "Peak memory"]
    print_table("Set-up, loading included", header, rows())


def threads(given):
    cases = [("map-1000-s1", "fast", 150), ("map-10000-s1", "fast", 130), (ROAD, "fast", 500)]
    cases += [("paper-400-s1", "paper", 300)]

    def gains(source, options):
        (one,), (two,) = (in_processes(1, source, threads=n, **options) for n in (1, 2))
        apart = mean(run["seconds"] for run in in_processes(2, source, **options)) / 2
        return one["seconds"] / two["seconds"], one["seconds"] / apart, one["value"] == two["value"]

    def rows():
        for source, preset, iterations in cases:
            options = {"preset": preset, "iterations": iterations // (5 if given.quick else 1)}
            gain, apart, same = zip(
                *(gains(source, options) for _ in range(given.seeds)), strict=True
            )
            yield source, preset, f"{median(gain):.2f}", f"{median(apart):.2f}", all(same)

    header = ["Instance", "Preset", "Two threads", "Two processes", "Same value"]
    print_table(f"Speed against one thread, median of {given.seeds}", header, rows())


def road(given):
    instance, seconds = load(ROAD), 3 if given.quick else 30
    _, best, _, _, ceiling = known_row(given, ROAD)

    def gap(value):
        return f"{100 * (float(best) - value) / (float(ceiling) - float(best)):.3f}%"

    def with_lkh(result, seed):
        """LKH gets the matrix at the price of time of our plan, in hundredths."""
        terms = Profit().terms(instance)
        price = float(terms.stay_value.price(terms.horizon - result.travel_time))
        matrix = (100 * terms.priced(price).min(axis=(2, 3))).round().clip(max=1e6)
        head = "TYPE: ATSP\nDIMENSION: 1000\nEDGE_WEIGHT_TYPE: EXPLICIT\n"
        head += "EDGE_WEIGHT_FORMAT: FULL_MATRIX\nEDGE_WEIGHT_SECTION"
        with tempfile.NamedTemporaryFile(suffix=".atsp") as file:
            np.savetxt(file.name, matrix, "%d", header=head, footer="EOF", comments="")
            order = lkh_order(given.lkh, file.name, seconds, seed)
        return gap(evaluate(instance, order).value) if order else "no tour"

    def rows():
        for seed in range(given.first_seed, given.first_seed + given.seeds):
            result = solve(instance, preset="fast", seconds=seconds, seed=seed)
            yield seed, gap(result.value), with_lkh(result, seed) if given.lkh else "not run"

    print_table(f"Loss gap on {ROAD} at {seconds} s", ["Seed", "`fast`", "LKH, priced"], rows())


def bound(given):
    def rows():
        for name in ("usa13509", "pla85900"):
            began = time.perf_counter()
            result = solve(file_of(given, name), preset="fast", iterations=1, bound=True)
            below = 100 * (1 - result.bound / optimum_of(given, name))
            took = result.details["bound_seconds"], time.perf_counter() - began
            yield name, f"{below:.2f}%", *(f"{seconds:.0f} s" for seconds in took)

    print_table("The Held-Karp bound", ["File", "Below the optimum", "Bound", "In all"], rows())


SECTIONS = {task.__name__: task for task in (peers, stopped, scale, threads, road, bound)}

if __name__ == "__main__":
    parser = arguments(__doc__, list(SECTIONS))
    parser.add_argument("--lkh", help="the path of LKH-3")
    parser.add_argument("--linkern", help="the path of Concorde's linkern")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--seconds", type=float, nargs="+", help="the budgets, or the moments")
    parser.add_argument("--first-seed", type=int, default=0, help="of the section road")
    parser.add_argument("--files", nargs="+", choices=SECONDS, default=list(SECONDS))
    given = parser.parse_args()
    for section in given.only:
        SECTIONS[section](given)

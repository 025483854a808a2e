"""`fast` under rules that have a cost: the suites latency and mtsp-minmax, on one thread."""

import csv
import statistics
import sys
from pathlib import Path

import numpy as np
from harness import arguments, print_table, verdict

from tsp4d_core import Instance, load, solve

sys.path.insert(0, str(Path(__file__).parents[1] / "examples" / "more-rules" / "src"))
from tsp4d_more_rules.salesmen import LongestRoute

# The suite, the range of nodes, the seconds, and the target for the mean gap in %.
SECTIONS = {
    "latency-200": ("latency", range(201), 10, 0.02),
    "latency-500": ("latency", range(201, 501), 60, 0.12),
    "mtsp-minmax": ("mtsp-minmax", range(201), 10, 0.5),
}


def problem(folder, case):
    path = folder / case["file"]
    if "salesmen" not in case:
        return load(path), "latency"
    # The suite's distances are not rounded, whatever the files' headers say.
    lines = path.read_text().partition("NODE_COORD_SECTION")[2].splitlines()
    points = np.array([line.split()[1:] for line in lines if len(line.split()) == 3], float)
    distances = np.linalg.norm(points[:, None] - points, axis=2)
    return Instance(distances), LongestRoute(salesmen=int(case["salesmen"]))


def rows(section, options):
    suite, nodes, seconds, target = SECTIONS[section]
    folder, gaps = options.data / "suites" / suite, []
    with (folder / "best-known.csv").open() as file:
        cases = [case for case in csv.DictReader(file) if int(case["nodes"]) in nodes]
    for case in cases[::-1][options.first :: options.every]:
        instance, objective = problem(folder, case)
        best = float(case["value"])
        # The printed values of the salesmen have two decimals. No run goes on once it has one.
        budget = {"seconds": 1 if options.quick else seconds, "target": best + 0.005}
        result = solve(instance, objective=objective, preset="fast", seed=options.seed, **budget)
        gaps.append(max(100 * (result.value / best - 1), 0))
        yield case["name"], f"{result.value:,.2f}", f"{gaps[-1]:.3f}%", f"{result.seconds:.1f}"
    mean = statistics.mean(gaps)
    yield "mean", "", f"{mean:.3f}%", f"≤ {target}%: {verdict(mean <= target)}"


if __name__ == "__main__":
    parser = arguments(__doc__, SECTIONS)
    parser.add_argument("--every", type=int, default=1, help="a sample: every N-th case")
    parser.add_argument("--first", type=int, default=0, help="the sample's first case")
    parser.add_argument("--seed", type=int, default=1)
    chosen = parser.parse_args()
    for name in chosen.only:
        print_table(name, ["case", "value", "gap", "seconds"], rows(name, chosen))

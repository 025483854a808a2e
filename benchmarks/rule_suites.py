"""`fast` on the public suites for precedences, groups and timetables, on one thread.

A run ends when it reaches the best known value, so a gap is never negative. --sample takes the
same files of each suite every time.
"""

import csv
import resource
import sys
import tempfile
from pathlib import Path
from statistics import mean

import numpy as np
from harness import arguments, print_table, verdict
from suite_peers import lkh_sop
from suites import ROUNDING, best_known, sample

from tsp4d_core import Instance, load, solve

RAIL_MAKESPANS = {8: 5104, 12: 6802, 16: 8242, 20: 9548}


def gap_of(value, best):
    return np.inf if value is None else max(value / best - 1, 0)


def gap_rows(rows, instance_of, seconds, most_gap, peer=None):
    """A row per file, and the means. `peer(instance, best)` gives another solver's value."""
    gaps, peer_gaps = [], []
    for row in rows:
        instance, best = instance_of(row), float(row["value"])
        result = solve(instance, preset="fast", objective="cost", seconds=seconds, target=best)
        gaps.append(gap_of(result.value, best))
        peer_gaps += [gap_of(peer(instance, best), best)] if peer else []
        other = f"{peer_gaps[-1]:.3%}" if peer else ""
        yield row["name"], f"{gaps[-1]:.3%} in {result.seconds:.1f} s", other, ""
    is_met = mean(gaps) <= min(most_gap, mean(peer_gaps) if peer else np.inf)
    other = f"{mean(peer_gaps):.3%}" if peer else ""
    yield f"mean of {len(gaps)}", f"{mean(gaps):.3%}", other, verdict(is_met)


def sop_table(args, folder, most_gap):
    rows = [row for row in best_known(args, "sop") if row["file"].startswith(folder)]
    rows = sample(args, [row for row in rows if row["name"] != "prob.100"])

    def instance_of(row):
        return load(args.data / "suites" / "sop" / row["file"])

    def peer(instance, best):
        return lkh_sop(args.lkh, instance, best, 10)

    found = gap_rows(rows, instance_of, 10, most_gap, args.lkh and peer)
    print_table(f"Sequential ordering, {folder}, 10 s", ["file", "fast", "LKH-3", ""], found)


def sop(args):
    sop_table(args, "tsplib", 0.001)


def soplib(args):
    sop_table(args, "soplib", np.inf)


def pickups_and_deliveries(file):
    """After the depot, each line is: number, x, y, 1 for a delivery, and its partner."""
    depot, *others = [line.split() for line in file.read_text().splitlines()[1:] if line.strip()]
    others = [row for row in others if row != ["-999"]]
    points = np.array([row[1:3] for row in (depot, *others)], dtype=float)
    lengths = np.floor(np.linalg.norm(points[:, None] - points, axis=2) + 0.5)
    after = ["", *(row[4] if row[3] == "1" else "" for row in others)]
    return Instance(lengths, city_texts={"after": after})


def pdtsp(args):
    rows = sample(args, [row for row in best_known(args, "pdtsp") if int(row["nodes"]) <= 250])

    def instance_of(row):
        return pickups_and_deliveries(args.data / "suites" / "pdtsp" / row["file"])

    found = gap_rows(rows, instance_of, 10, 0.001)
    print_table("Pickups and deliveries, up to 250 nodes, 10 s", ["file", "fast", "", ""], found)


def gtsp(args):
    rows = sample(args, [row for row in best_known(args, "gtsp") if int(row["sets"]) > 30])

    def instance_of(row):
        return load(args.data / "suites" / "gtsp" / row["file"])

    found = gap_rows(rows, instance_of, 5, 0.0004)
    print_table("One city of each of over 30 sets, 5 s", ["file", "fast", "", ""], found)


def railway(args, count, stay_columns):
    """The trains between the first stations, which are open from 9:00 to 18:00 each day."""
    suite = args.data / "suites" / "rail"
    with (suite / "stations.csv").open(encoding="utf-8") as file:
        stations = [row["city"] for row in csv.DictReader(file)][:count]
    with (suite / "trains.csv").open(encoding="utf-8") as file:
        header, *trains = csv.reader(file)
    legs = [[*header, "cost"], *([*row, 0] for row in trains if {*row[:2]} <= {*stations})]
    cities = [["city", "opens", "closes", *stay_columns]]
    for at, station in enumerate(stations):
        cities.append([station, "9:00", "18:00", *(each[at] for each in stay_columns.values())])
    with tempfile.TemporaryDirectory() as folder:
        for name, rows in (("legs.csv", legs), ("cities.csv", cities)):
            with Path(folder, name).open("w", encoding="utf-8", newline="") as file:
                csv.writer(file).writerows(rows)
        return load(Path(folder, "legs.csv"), cities=Path(folder, "cities.csv"))


def rail_rows(args):
    options = {"preset": "fast", "horizon": 14 * 24, "start": "Frankfurt(Main)Hbf"}
    returns = load("paper-30-s1").city_attributes
    instance = railway(args, 30, {key: returns[key] for key in "abce"})
    result = solve(instance, **options, seconds=2)
    memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000
    first = result.improvements[0].seconds if result.improvements else np.inf
    words = f"a plan in {first:.2f} s, ended at {result.seconds:.1f} s, {memory:.0f} MB"
    yield "30, free stays", words, "", verdict(first <= 2 and memory <= 500)
    for count, best in RAIL_MAKESPANS.items():
        instance = railway(args, count, {"stay": ["2:00"] * count})
        result = solve(
            instance, **options, objective="makespan", seconds=5, target=best / 60 + 1e-6
        )
        minutes = np.inf if result.value is None else round(60 * result.value)
        yield count, f"{minutes} in {result.seconds:.1f} s", best, verdict(minutes == best)


def rail(args):
    header = ["stations", "fast", "least makespan in minutes", ""]
    print_table("A real timetable, 5 s", header, rail_rows(args))


def with_rush_hours(file):
    """The instance of a file, and the example's rule."""
    sys.path.append(str(Path(__file__).parents[1] / "examples" / "more-rules" / "src"))
    from tsp4d_more_rules.rush_hours import RushHours
    from tsp4d_more_rules.tdtsptw import TdtsptwReader

    return load(file, reader=TdtsptwReader()), RushHours()


def tdtsptw_rows(args):
    rows, reached = sample(args, best_known(args, "tdtsptw")), 0
    for row in rows:
        instance, rule = with_rush_hours(args.data / "suites" / "tdtsptw" / row["file"])
        best = float(row["value"]) + ROUNDING
        options = {"objective": "makespan", "rule": rule, "seconds": 5, "target": best}
        gap = gap_of(solve(instance, preset="fast", **options).value, best)
        reached += gap == 0
        if gap:
            yield row["name"], f"{gap:.3%}", ""
    yield f"reached on {reached} of {len(rows)}", "", verdict(reached >= 0.95 * len(rows))


def tdtsptw(args):
    header = ["files that miss the best known value", "gap", ""]
    print_table("Rush hours and windows, 5 s", header, tdtsptw_rows(args))


SECTIONS = {each.__name__: each for each in (rail, sop, soplib, pdtsp, gtsp, tdtsptw)}

if __name__ == "__main__":
    parser = arguments(__doc__, SECTIONS)
    parser.add_argument("--sample", type=int, help="so many files of each suite")
    parser.add_argument("--skip", type=int, default=0, help="leave out the sample's first files")
    parser.add_argument("--lkh", type=Path, help="the program LKH, version 3")
    args = parser.parse_args()
    for name in args.only:
        SECTIONS[name](args)

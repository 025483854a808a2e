"""The exact preset: proofs of known optima, certified gaps at 1,000 cities, and CP-SAT."""

import csv
import json
import multiprocessing
import random
import resource
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from harness import arguments, print_table, verdict

from tsp4d_core import load, solve

THREADS = 1
PROOF_SECONDS = 30
SPEED_UP = 10
LARGE_SECONDS, LARGE_GIGABYTES = 60, 3
LARGE_GAPS = {"paper-1000-s1": 0.5, "road-1000-s1": 0.15}
SAMPLE = 30
TWENTY_CITIES = ("windows", "random", "rough")


def prove(instance, seconds, **options):
    return solve(instance, preset="exact", seconds=seconds, threads=THREADS, seed=1, **options)


def cpsat(instance, seconds, workers=1):
    script = Path(__file__).with_name("cpsat_model.py")
    limits = ["--seconds", str(seconds), "--workers", str(workers)]
    command = [sys.executable, script, instance, *limits]
    return json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)


def read_rows(path):
    with path.open() as file:
        return list(csv.DictReader(file))


def against_cpsat(given):
    name = "paper-20-s1" if given.quick else "paper-100-s1"
    ours = prove(name, PROOF_SECONDS)
    allowed = max(SPEED_UP * ours.seconds, 0 if given.quick else 60)
    peer = cpsat(name, allowed)
    ratio, is_peer_done = peer["seconds"] / ours.seconds, peer["status"] == "optimal"
    is_met = ours.status == "optimal" and (ratio >= SPEED_UP or not is_peer_done)
    row = [
        name,
        f"{ours.status} in {ours.seconds:.2f} s",
        f"{peer['status']} after {peer['seconds']:.1f} s, {peer['value']} to {peer['bound']}",
        f"{'' if is_peer_done else 'over '}{ratio:.1f} times",
        f"{SPEED_UP} times",
        verdict(is_met),
    ]
    header = ["Instance", "exact", "CP-SAT", "Sooner by", "Target", ""]
    print_table("A proof, against CP-SAT", header, [row])


def print_proofs(title, cases):
    def rows():
        for name, source, optimum in cases:
            result = prove(source, PROOF_SECONDS)
            is_right = result.status == "optimal" and abs(result.value - optimum) <= 1e-3
            is_met = is_right and result.seconds <= PROOF_SECONDS
            value = "none" if result.value is None else f"{result.value:.4f}"
            yield name, optimum, value, result.status, f"{result.seconds:.2f}", verdict(is_met)

    header = ["Instance", "Known", "Found", "Status", "Seconds", f"Target {PROOF_SECONDS} s"]
    print_table(title, header, rows())


def reference_optima(given):
    rows = read_rows(given.data / "reference" / "optima.csv")
    cases = [(r["name"], r["name"], float(r["best"])) for r in rows if r["proven"] == "yes"]
    print_proofs("Proofs of the profit model's known optima", cases[: 3 if given.quick else None])


def tsplib_optima(given):
    folder, most = given.data / "tsplib", 30 if given.quick else 100
    cases = [
        (r["name"], folder / r["kind"] / f"{r['name']}.{r['kind']}", float(r["optimum"]))
        for r in read_rows(folder / "optima.csv")
        if int(r["cities"]) <= most
    ]
    print_proofs(f"Proofs for TSPLIB files of up to {most} cities", cases)


def print_share(given, title, cases, seconds, wanted, *, has_peer=False):
    """Prove each case of the chosen part of the list, and count the proofs."""
    counts, cases = [0, 0], cases[slice(*given.part)][: 2 if given.quick else None]

    def rows():
        for source, known in cases:
            result = prove(source, seconds)
            # The tables round decimal values to two places.
            is_right = result.value is not None and abs(result.value - known) <= 0.011
            counts[0] += result.status == "optimal"
            row = [source.name, known, result.value, result.bound, result.status]
            row[-1] += " (NOT THE KNOWN VALUE)" * (result.status == "optimal" and not is_right)
            peer = cpsat(source, seconds, given.workers) if has_peer and given.workers else None
            counts[1] += bool(peer and peer["status"] == "optimal")
            said = f"{peer['status']}, {peer['seconds']:.1f} s" if peer else ""
            yield *row, f"{result.seconds:.1f}", said

    header = ["Instance", "Known", "Found", "Bound", "Status", "Seconds", "CP-SAT"]
    print_table(f"{title}, {seconds} s each", header, rows())
    is_met = counts[0] >= wanted * len(cases) and counts[0] > counts[1]
    beside = f", and CP-SAT {counts[1]}" * bool(has_peer and given.workers)
    print(f"\nProven: {counts[0]} of {len(cases)}{beside}. Target {wanted:.0%}: {verdict(is_met)}")


def shuffled(cases):
    """A fixed order, so that any first part of it is a fair sample."""
    return random.Random(1).sample(sorted(cases), len(cases))


def medium_tsplib(given):
    folder = given.data / "tsplib"
    cases = [
        (folder / "tsp" / f"{r['name']}.tsp", float(r["optimum"]))
        for r in read_rows(folder / "optima.csv")
        # linhp318 has a fixed edge, and so is a path problem.
        if r["kind"] == "tsp" and 100 < int(r["cities"]) <= 1002 and r["name"] != "linhp318"
    ]
    print_share(given, "Symmetric TSPLIB files of 101 to 1,002 cities", shuffled(cases), 60, 0.9)


def oplib(given):
    folder = given.data / "suites" / "oplib"
    cases = [
        (folder / r["name"].split("-")[1] / f"{r['name']}.oplib", float(r["value"]))
        for r in read_rows(folder / "best-known.csv")
        if int(r["cities"]) <= 150 and not r["note"]
    ]
    title, sample = "OPLib files of up to 150 cities", shuffled(cases)[:SAMPLE]
    print_share(given, title, sample, PROOF_SECONDS, 0.9, has_peer=True)


def tsptw(given):
    folder = given.data / "suites" / "tsptw"
    rows = read_rows(folder / "best-known.csv")
    cases = [(folder / r["name"], float(r["value"])) for r in rows if int(r["nodes"]) <= 101]
    title, sample = "TSPTW files of up to 100 customers", shuffled(cases)[:SAMPLE]
    print_share(given, title, sample, PROOF_SECONDS, 0.8, has_peer=True)


def generated(given):
    cases = [(f"{f}-20-s1-{o}", o, PROOF_SECONDS) for o in TWENTY_CITIES for f in ("road", "paper")]

    def rows():
        for name, objective, seconds in [*cases, ("road-300-s1", "profit", 120)][
            slice(*given.part)
        ]:
            result = prove(name, 2 if given.quick else seconds, objective=objective)
            measured = result.value, result.bound, result.status, f"{result.seconds:.1f}"
            yield name, *measured, f"{seconds} s", verdict(result.status == "optimal")

    header = ["Instance", "Profit", "Bound", "Status", "Seconds", "Target", ""]
    print_table("Proofs for generated instances", header, rows())


def fresh_roads(given):
    seeds, statuses = range(21, 31)[slice(*given.part)][: 2 if given.quick else None], []

    def rows():
        for name in (f"road-300-s{seed}" for seed in seeds):
            result = prove(name, 2 if given.quick else LARGE_SECONDS)
            statuses.append(result.status)
            yield name, result.value, result.bound, result.status, f"{result.seconds:.1f}"

    header = ["Instance", "Profit", "Bound", "Status", "Seconds"]
    print_table(f"Road instances of 300 cities, {LARGE_SECONDS} s each", header, rows())
    proven = statuses.count("optimal")
    print(f"\nProven: {proven} of {len(seeds)}. Target 90%: {verdict(proven >= 0.9 * len(seeds))}")


def certify(name, seconds):
    """Run in a process of its own, so that the peak memory is this instance's."""
    instance = load(name)
    result = prove(instance, seconds)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    gigabytes = peak / (1e9 if sys.platform == "darwin" else 1e9 / 1024)
    a, b, c, e = (instance.city_attributes[key] for key in "abce")
    ceiling = (a + (b - e).clip(0) ** 2 / (4 * c)).sum()
    gap = 100 * (result.bound - result.value) / (ceiling - result.bound)
    return result.value, result.bound, gap, result.seconds, gigabytes


def certified_gaps(given):
    # A run ends just after its limit, so the limit is set a second under the target's.
    limit = 5 if given.quick else LARGE_SECONDS - 1

    def rows():
        for name, target in list(LARGE_GAPS.items())[slice(*given.part)]:
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                value, bound, gap, seconds, gigabytes = pool.submit(certify, name, limit).result()
            is_met = gap <= target and seconds <= LARGE_SECONDS and gigabytes <= LARGE_GIGABYTES
            measured = f"{value:.2f}", f"{bound:.2f}", f"{gap:.4f}%", f"{seconds:.1f}"
            wanted = f"{target}% in {LARGE_SECONDS} s and {LARGE_GIGABYTES} GB"
            yield name, *measured, f"{gigabytes:.2f}", wanted, verdict(is_met)

    header = ["Instance", "Profit", "Bound", "Certified loss gap", "Seconds", "GB", "Target", ""]
    print_table("Certified gaps at 1,000 cities", header, rows())


SECTIONS = {
    "cpsat": against_cpsat,
    "reference": reference_optima,
    "tsplib": tsplib_optima,
    "medium": medium_tsplib,
    "oplib": oplib,
    "tsptw": tsptw,
    "generated": generated,
    "roads": fresh_roads,
    "large": certified_gaps,
}

if __name__ == "__main__":
    parser = arguments(__doc__, tuple(SECTIONS))
    part = "run only these rows of each list, counted from 0"
    parser.add_argument("--part", type=int, nargs=2, default=(0, None), metavar="ROW", help=part)
    parser.add_argument("--workers", type=int, default=THREADS, help="CP-SAT's; 0 leaves it out")
    given = parser.parse_args()
    prove("road-20-s1", PROOF_SECONDS)  # loads the libraries and kernels
    for section in given.only:
        SECTIONS[section](given)

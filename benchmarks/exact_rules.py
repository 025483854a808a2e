"""The exact preset under rules with kernels: precedences beside two peers, and a real timetable.

Each solver has one thread. The peers are those of sop_peers.py.
"""

import json
import subprocess
import sys
from collections import Counter
from pathlib import Path

from exact import read_rows
from harness import arguments, print_table, verdict
from rule_suites import RAIL_MAKESPANS, railway
from sop_peers import PEERS

from tsp4d_core import solve

SECONDS = 30
MOST_STATIONS_OF_TARGET = 16


def run_peer(peer, path, seconds):
    script = Path(__file__).with_name("sop_peers.py")
    command = [sys.executable, script, peer, path, "--seconds", str(seconds)]
    found = json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)
    return found["is_optimal"], found["value"], found["bound"], found["seconds"]


def sop_rows(given, seconds):
    suite, proofs = given.data / "suites" / "sop", Counter()
    rows = read_rows(suite / "best-known.csv")
    rows = [row for row in rows if not given.files or row["name"] in given.files]
    solve(suite / "tsplib" / "ESC47.sop", preset="exact", seconds=1)  # loads the kernels
    for row in rows[: 2 if given.quick else None]:
        result = solve(suite / row["file"], preset="exact", seconds=seconds, threads=1, seed=1)
        answers = {
            "exact": (result.status == "optimal", result.value, result.bound, result.seconds)
        }
        answers |= {peer: run_peer(peer, suite / row["file"], seconds) for peer in given.peers}
        cells = []
        for name, (is_optimal, value, bound, taken) in answers.items():
            proofs[name] += is_optimal
            cells.append(
                f"{value:g} proven in {taken:.1f} s" if is_optimal else f"{bound} to {value}"
            )
        is_sound = result.bound is None or result.bound <= float(row["value"]) + 1e-6
        yield row["name"], row["value"], *cells, "" if is_sound else "FALSE BOUND"
    yield "Proven", "", *proofs.values(), verdict(proofs["exact"] == max(proofs.values()))


def sop(given):
    seconds = 2 if given.quick else SECONDS
    header = ["File", "Best known", "exact", *given.peers, ""]
    print_table(f"Sequential ordering, {seconds} s each", header, sop_rows(given, seconds))


def rail_rows(given):
    options = {"objective": "makespan", "horizon": 14 * 24, "start": "Frankfurt(Main)Hbf"}
    for count, best in list(RAIL_MAKESPANS.items())[: 2 if given.quick else None]:
        instance = railway(given, count, {"stay": ["2:00"] * count})
        result = solve(instance, preset="exact", seconds=SECONDS, threads=1, **options)
        minutes = None if result.value is None else round(60 * result.value)
        is_met = result.status == "optimal" and minutes == best
        target = verdict(is_met) if count <= MOST_STATIONS_OF_TARGET else ""
        yield count, best, minutes, result.status, f"{result.seconds:.1f}", target


def rail(given):
    header = ["Stations", "Known minutes", "Found", "Status", "Seconds", f"Target {SECONDS} s"]
    print_table("The least makespan on a real timetable", header, rail_rows(given))


SECTIONS = {"rail": rail, "sop": sop}

if __name__ == "__main__":
    parser = arguments(__doc__, tuple(SECTIONS))
    parser.add_argument("--files", nargs="+", help="only these of sop, such as ESC47")
    parser.add_argument("--peers", nargs="*", choices=PEERS, default=list(PEERS))
    given = parser.parse_args()
    for section in given.only:
        SECTIONS[section](given)

"""The time of the same solves in this checkout and in an earlier commit, side by side."""

import json
import os
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from harness import arguments, print_table, verdict

ROOT = Path(__file__).parents[1]
LATEST_RELEASE = "ee669c0"
MOST_TIMES_AS_LONG = 1.05
# It answers each line, the keywords of a solve, with the seconds and the value.
WORKER = """
import functools, json, sys, time
from tsp4d_core import load, solve
load = functools.cache(load)
for line in sys.stdin:
    options = json.loads(line)
    instance, began = load(options.pop("instance")), time.perf_counter()
    value = solve(instance, **options).value
    print(json.dumps([time.perf_counter() - began, value]), flush=True)
"""
CASES = [
    ("paper-10-s1", {"preset": "paper"}),
    ("paper-100-s1", {"preset": "paper"}),
    ("paper-10-s1-windows", {"preset": "paper", "objective": "windows"}),
    ("paper-20-s1-random", {"preset": "paper", "objective": "random"}),
    ("paper-10-s1-capped", {"preset": "paper", "objective": "capped:attribute=co2,limit=250"}),
    ("road-30-s1", {"preset": "mmas", "tours": 6_000}),
    ("road-100-s1", {"preset": "acs", "tours": 3_000}),
    ("road-20-s1", {"preset": "fast"}),
    ("road-100-s1", {"preset": "fast"}),
    ("paper-100-s1", {"preset": "fast", "objective": "cost"}),
    ("road-100-s1", {"preset": "ils", "iterations": 3_000}),
    ("road-30-s1", {"preset": "exact"}),
]


def start_worker(source):
    return subprocess.Popen(
        [sys.executable, "-W", "ignore", "-c", WORKER],
        env=os.environ | {"PYTHONPATH": str(source)},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    )


def ask(worker, options):
    print(json.dumps(options), file=worker.stdin, flush=True)
    return json.loads(worker.stdout.readline())


def rows(sources, repeats):
    with start_worker(sources[0]) as earlier, start_worker(sources[1]) as present:
        for instance, options in CASES:
            asked = {"instance": instance, **options}
            answers = [(ask(earlier, asked), ask(present, asked)) for _ in range(1 + repeats)]
            (before, old), (after, new) = answers[-1]
            # The first pair also compiles.
            ratio = statistics.median(now[0] / then[0] for then, now in answers[1:])
            label = f"{instance}, {', '.join(map(str, options.values()))}"
            figures = (f"{before:.3f}", f"{after:.3f}", f"{ratio:.2f}")
            values = ("no plan" if value is None else f"{value:.8g}" for value in (old, new))
            yield label, *figures, *values, verdict(ratio <= MOST_TIMES_AS_LONG)


def unpacked(commit):
    """The source of `commit`, in a folder that is kept, so that its kernels compile only once."""
    folder = Path(tempfile.gettempdir(), f"tsp4d-{commit}")
    if not folder.is_dir():
        archive = subprocess.check_output(["git", "archive", commit, "src"], cwd=ROOT)
        folder.mkdir()
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
    return folder / "src"


if __name__ == "__main__":
    parser = arguments(__doc__)
    parser.add_argument("--commit", default=LATEST_RELEASE, help="by default, the latest release")
    given = parser.parse_args()
    header = ("Solve", "Earlier (s)", "Now (s)", "Ratio", "Earlier value", "Value", "Verdict")
    trees = unpacked(given.commit), ROOT / "src"
    print_table("Beside an earlier commit", header, rows(trees, 1 if given.quick else 7))

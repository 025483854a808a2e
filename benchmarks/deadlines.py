"""How late each preset ends, and how long it goes without looking whether it must end.

Ctrl-C only sets a flag, so it waits for the next look, and then for as long as a deadline does.
"""

import contextlib
import gc
import itertools
import sys
import time
import types
import warnings
from pathlib import Path
from unittest import mock

from harness import arguments, print_table, verdict

from tsp4d_core import InputError, Run, clock, load, solve
from tsp4d_core.registry import catalog

MOST_SECONDS = 0.2
INSTANCES = ("road-2000-s1", "road-2000-s1-windows", "map-2000-s1", "map-100000-s1")


@contextlib.contextmanager
def recorded_looks():
    """A list of when and where a run starts, and asks whether it must end."""
    looks = []

    def recording(ask):
        def recorded(run):
            caller = sys._getframe(1)
            while Path(caller.f_code.co_filename).name == "run.py":
                caller = caller.f_back
            looks.append((clock.now(), f"{Path(caller.f_code.co_filename).name}:{caller.f_lineno}"))
            return ask(run)

        return recorded

    with mock.patch.multiple(
        Run,
        start=recording(Run.start),
        out_of_time=property(recording(Run.out_of_time.fget)),
        stopped_by=property(recording(Run.stopped_by.fget)),
    ):
        yield looks


def measure(instance, preset, seconds):
    """The seconds from the deadline until `solve` returns; the longest silence, and its place."""
    gc.collect()
    with recorded_looks() as looks:
        solve(instance, preset=preset, seconds=seconds)
    looks.append((clock.now(), "the end"))
    silences = (
        (end - start, f"{before} to {after}")
        for (start, before), (end, after) in itertools.pairwise(looks)
    )
    return max(looks[-1][0] - looks[0][0] - seconds, 0), *max(silences)


def rows(names, presets, seconds):
    for name in names:
        instance = load(name)
        for preset in presets:
            try:
                late, silence, place = measure(instance, preset, seconds)
            except InputError:
                continue  # too large for this preset
            is_met = max(late, silence) <= MOST_SECONDS
            yield name, f"`{preset}`", f"{late:.2f}", f"{silence:.2f}", place, verdict(is_met)


if __name__ == "__main__":
    parser = arguments(__doc__)
    parser.add_argument("--presets", nargs="+", default=catalog().names("preset"))
    parser.add_argument("--instances", nargs="+", default=INSTANCES)
    parser.add_argument("--seconds", type=float, default=1.0)
    parser.add_argument("--cpu", action="store_true", help="count CPU time, on a busy machine")
    given = parser.parse_args()
    if given.cpu:
        clock.time = types.SimpleNamespace(perf_counter=time.process_time)
    warnings.simplefilter("ignore")
    names = ["map-300-s1"] if given.quick else given.instances
    header = ("Instance", "Preset", "Late by (s)", "Longest silence (s)", "Where", "Verdict")
    print_table(
        f"A limit of {given.seconds:g} s", header, rows(names, given.presets, given.seconds)
    )

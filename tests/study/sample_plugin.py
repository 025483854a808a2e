"""A solver in plain NumPy that misbehaves on request. The tests copy this file."""

import ctypes
import os
import signal
import sys
import time
from pathlib import Path

import attrs

from tsp4d_core import Solver, Tours, clock, parameter
from tsp4d_core.rules import EVERY_RULE

BATCH = 2


@attrs.define
class Shuffle(Solver):
    """Random tours. Each run notes its seed and process in the file `log`."""

    supports = EVERY_RULE

    extra: int = parameter(0, at_least=0)
    log: str = parameter("")
    fault: str = parameter("")
    fault_seed: int = parameter(1)
    cure: str = parameter("", "no fault once this file exists")

    def solve(self, run):
        if self.log:
            with Path(self.log).open("a") as log:
                log.write(f"{run.seed} {os.getpid()} {os.getppid()}\n")
        if self.fault and run.seed == self.fault_seed and not Path(self.cure).is_file():
            FAULTS.get(self.fault, self.wait)()
        size = run.instance.size
        while not run.finished:
            run.score(Tours([run.rng.permutation(size) for _ in range(BATCH + self.extra)]))
            run.end_iteration()

    def wait(self):
        while not Path(self.cure).is_file():
            time.sleep(0.02)


class Timed(Shuffle):
    limits = frozenset({"seconds"})

    def solve(self, run):
        run.score(Tours([range(run.instance.size)]))


def compile_slowly():
    clock.pause()
    time.sleep(1.5)
    clock.resume()


def print_and_check_threads():
    print("chatter")
    os.write(1, b"more chatter\n")
    assert sys.stdin.read() == ""
    assert os.environ["OMP_NUM_THREADS"] == os.environ["NUMBA_NUM_THREADS"] == "1"


FAULTS = {
    "raise": lambda: 1 / 0,
    "quit": lambda: sys.exit(4),
    "exit": lambda: os._exit(7),
    "kill": lambda: os.kill(os.getpid(), signal.SIGKILL),
    "hang": lambda: time.sleep(600),
    "freeze": lambda: ctypes.PyDLL(None).sleep(600),  # keeps the GIL
    "compile": compile_slowly,
    "print": print_and_check_threads,
}

"""Ending the proof from any depth when the run ends."""

from __future__ import annotations

from collections.abc import Iterator

import attrs

from tsp4d_core import Run

# About as many array entries as NumPy handles in a few milliseconds.
BLOCK = 1 << 19


class OutOfTimeError(Exception):
    """The run has ended. What was published before stays true."""


@attrs.frozen
class Deadline:
    """The end of a run, as the proof sees it. A run that serves another ends with its `parent`."""

    run: Run
    parent: Run | None = None

    def has_passed(self) -> bool:
        return self.run.finished or (self.parent is not None and self.parent.finished)

    def check(self) -> None:
        if self.has_passed():
            raise OutOfTimeError

    def blocks(self, count: int, width: int = 1) -> Iterator[slice]:
        """Slices of `count` items of `width` entries each, with a check between any two."""
        stride = max(1, BLOCK // max(1, width))
        for start in range(0, max(1, count), stride):
            if start:
                self.check()
            yield slice(start, min(start + stride, count))

    def steps(self, count: int, width: int) -> Iterator[int]:
        """The numbers below `count`, with the same checks."""
        for block in self.blocks(count, width):
            yield from range(block.start, block.stop)

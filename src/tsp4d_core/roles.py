"""The base classes of stop rules, metrics, instance families, file readers and front searches."""

from __future__ import annotations

import math
import numbers
from abc import ABC, abstractmethod
from collections.abc import Collection
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from tsp4d_core.errors import InputError
from tsp4d_core.interfaces import Budget, Component, Run
from tsp4d_core.interfaces.archive import Archive, FrontSearch
from tsp4d_core.load_options import Reading
from tsp4d_core.model import BoolArray, FloatArray, Instance, Result, Tours

if TYPE_CHECKING:
    from pathlib import Path

    from numpy.random import RandomState

__all__ = ["Archive", "Family", "FrontSearch", "LegChoice", "Metric", "Reader", "StopRule"]


class StopRule(Component, ABC):
    """Ends a run. Like a limit, a rule that is named replaces the preset's budget."""

    role: ClassVar[str] = "stop"

    @abstractmethod
    def should_stop(self, run: Run) -> bool:
        """Whether the run ends here. It is asked once after each iteration."""

    def budget(self) -> Budget:
        """Limits that come with the rule. Solvers can plan for these, and meet them exactly."""
        return Budget()


class LegChoice(Component, ABC):
    """Chooses the routes and vehicles that a given plan leaves out."""

    role: ClassVar[str] = "leg_choice"

    @abstractmethod
    def choose(self, run: Run, tour: Tours, allowed: BoolArray, stays: FloatArray | None) -> Tours:
        """The one `tour` over the best options that `allowed` has, by position and option.

        `stays` is one row by city; None if `run.score` is to find them.
        """


class Metric(Component, ABC):
    """Turns a finished run into one number, for a study's `runs.csv` and report."""

    role: ClassVar[str] = "metric"

    @abstractmethod
    def measure(self, result: Result, instance: Instance) -> float | None:
        """The number, or None where it is undefined, as it may be for a result with no plan."""


def measured(metric: Metric, result: Result, instance: Instance) -> float | None:
    """What `metric` says of a run, checked. NaN counts as undefined."""
    value = metric.measure(result, instance)
    if value is not None and not isinstance(value, numbers.Real | np.bool_):
        raise InputError(f"measure must return a number or None, not {type(value).__name__}")
    return None if value is None or math.isnan(value) else float(value)


class Family(Component, ABC):
    """Generates instances. Registered as NAME, it gives `NAME-20-s1` and so on."""

    role: ClassVar[str] = "family"

    @abstractmethod
    def generate(self, random: RandomState, size: int, routes: int, vehicles: int) -> Instance:
        """An instance of `size` cities, drawn from `random` alone.

        The numbers of routes and vehicles are 3 unless the caller says otherwise. A family with
        its own may disregard them.
        """

    def tight_horizon(self, instance: Instance) -> float:
        """The horizon under the suffix `-tight`: by default a third of the usual one."""
        if instance.horizon is None:
            raise InputError("-tight needs a family with a horizon")
        return instance.horizon / 3


class Reader(Component, ABC):
    """Reads one file format.

    Attributes:
        extensions: those that mean this format, each with its dot.
        options: the keywords of `load` that it applies. Any other is an error.
        example: the text of a small file, on which the conformance kit tries the reader.
    """

    role: ClassVar[str] = "reader"
    extensions: ClassVar[Collection[str]] = ()
    options: ClassVar[Collection[str]] = ("encoding",)
    example: ClassVar[str | None] = None

    @abstractmethod
    def read(self, path: Path, how: Reading) -> Instance:
        """The instance in a file. Raise `InputError` with the line and the cause if it is faulty.

        `read_text(path, how.encoding)`, from `tsp4d_core.formats`, unpacks and decodes a text.
        """

    def recognises(self, start: str) -> bool:
        """Whether a text that starts like this has this format, whatever its extension."""
        return False

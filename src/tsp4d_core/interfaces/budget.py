"""When a run ends."""

from __future__ import annotations

import math
import numbers
from typing import Any

import attrs

from tsp4d_core.errors import InputError
from tsp4d_core.options import option


def whole_number(name: str, value: Any, least: int = 1) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number from {least} up, not {value!r}")
    return int(value)


def _count(value: Any, field: Any) -> int | None:
    return None if value is None else whole_number(field.name, value)


def _amount(value: Any, field: Any) -> float | None:
    if value is None:
        return None
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise InputError(f"{field.name} must be a finite number, not {value!r}")
    return float(value)


def _limit(help: str, metavar: str, convert: Any) -> Any:
    return option(None, help, metavar=metavar, converter=attrs.Converter(convert, takes_field=True))


@attrs.frozen(kw_only=True)
class Budget:
    """Limits on a run. The first that is reached ends it.

    Attributes:
        evaluations: plans scored, by the solver or by any other component.
        stagnation: iterations in a row without a better plan.
        target: a value that is good enough.
    """

    iterations: int | None = _limit("Stop after N of these.", "N", _count)
    tours: int | None = _limit("Stop after N of these.", "N", _count)
    evaluations: int | None = _limit("Stop after N of these.", "N", _count)
    seconds: float | None = _limit("Stop after S seconds of solving.", "S", _amount)
    stagnation: int | None = _limit("Stop after N iterations without a better plan.", "N", _count)
    target: float | None = _limit("Stop at a plan that is at least this good.", "VALUE", _amount)

    def __attrs_post_init__(self) -> None:
        if self.seconds is not None and self.seconds <= 0:
            raise InputError(f"seconds must be above 0, not {self.seconds:g}")

    @property
    def limits(self) -> dict[str, Any]:
        """The limits that are set."""
        return attrs.asdict(self, filter=lambda _, value: value is not None)

    def tightened(self, other: Budget) -> Budget:
        """The budget that ends a run as soon as either of the two does."""
        mine, theirs = self.limits, other.limits
        if None not in (self.target, other.target) and self.target != other.target:
            raise InputError(f"target is given twice, as {self.target:g} and {other.target:g}")
        shared = {key: min(mine[key], theirs[key]) for key in mine.keys() & theirs.keys()}
        return Budget(**(mine | theirs | shared))

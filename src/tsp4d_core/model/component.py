"""What all roles share."""

from __future__ import annotations

import copy
import math
import numbers
import operator
import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, ClassVar, Self

import attrs

from tsp4d_core.errors import InputError, unknown_name

if TYPE_CHECKING:  # these hold components, and a component's methods take them
    from tsp4d_core.interfaces.objective import Objective
    from tsp4d_core.interfaces.run import Run
    from tsp4d_core.model.instance import Instance

# What `supports` may name. Plugins declare this set, so it must never grow.
ALL_RULES = frozenset({"optional", "end", "open", "stay_limits", "changes", "one_vehicle", "caps"})
ALL_RULES |= {"windows", "spells", "daily"}
# "extend" stands for any rule that has kernels, and "clock" for those that see or delay the clock.
EVERY_RULE = ALL_RULES | {"extend", "clock"}


@attrs.frozen
class Range:
    """The values from `low` to `high` that are worth trying; with `log`, on a log scale."""

    low: float
    high: float
    log: bool = False

    def __attrs_post_init__(self) -> None:
        if not -math.inf < self.low < self.high < math.inf:
            raise InputError(f"a range needs low below high, not {self.low} and {self.high}")
        if self.log and self.low <= 0:
            raise InputError(f"a range on a log scale must begin above 0, not at {self.low}")


def parameter(
    default: Any = attrs.NOTHING,
    help: str = "",
    *,
    at_least: float | None = None,
    above: float | None = None,
    at_most: float | None = None,
    below: float | None = None,
    choices: tuple[Any, ...] | None = None,
    tune: Range | tuple[Any, ...] | None = None,
) -> Any:
    """Declare a parameter of an `attrs.define` component, with its help and its valid values.

    `tune` gives the values that a tuner tries: a `Range`, or a tuple of choices, empty for none.
    """
    bounds = [
        ("at least", operator.ge, at_least),
        ("above", operator.gt, above),
        ("at most", operator.le, at_most),
        ("below", operator.lt, below),
    ]

    def validate(_: object, field: attrs.Attribute[Any], value: Any) -> None:
        if choices is not None and value not in choices:
            raise unknown_name(field.name, value, map(str, choices))
        if not isinstance(value, numbers.Real):
            return
        if not math.isfinite(value):
            raise InputError(f"{field.name} must be a finite number, not {value}")
        for words, holds, bound in bounds:
            if bound is not None and not holds(value, bound):
                raise InputError(f"{field.name} must be {words} {bound}, not {value}")

    low = next((bound for bound in (at_least, above) if bound is not None), -math.inf)
    high = next((bound for bound in (at_most, below) if bound is not None), math.inf)
    metadata = {"help": help, "tune": tune, "bounds": (low, high)}
    return attrs.field(default=default, validator=validate, kw_only=True, metadata=metadata)


@attrs.define(slots=False)
class Component:
    """A part of an algorithm. Decorate a subclass with `attrs.define` to give it parameters.

    The fields are the parameters and the docstring is the help. Each run works on its own copy,
    so a component may keep state in attributes that `start` sets.

    Attributes:
        role: the name of the role, set by the role's base class.
        uses: the other roles that it needs in `run.team`.
        supports: the rules of a trip that it serves. A subclass must declare them again.
        sees_rules: whether a rule can affect this role. If not, `supports` is not asked.
        ignores: roles of the team that have no effect beside it, so that choosing one is an
            error. A subclass must declare them again.
    """

    role: ClassVar[str]
    uses: ClassVar[frozenset[str]] = frozenset()
    supports: ClassVar[frozenset[str]] = frozenset()
    sees_rules: ClassVar[bool] = False
    ignores: ClassVar[frozenset[str]] = frozenset()

    def __init_subclass__(cls, **keywords: Any) -> None:
        super().__init_subclass__(**keywords)
        # These are claims about a class's own code, and a subclass may replace that code.
        for claim in ("supports", "ignores"):
            if claim not in vars(cls):
                setattr(cls, claim, frozenset())

    def served_rules(self) -> frozenset[str]:
        """The names of the rules under which it may run."""
        return frozenset(self.supports) if self.sees_rules else EVERY_RULE

    def check(self, instance: Instance, objective: Objective) -> None:
        """Raise `RefusalError` if this component cannot serve the problem.

        It is called before any run, for a study before its first, so keep it cheap.
        """

    def start(self, run: Run) -> None:
        """Set up for one run. The objective starts first and the solver last."""

    def data_files(self) -> Sequence[str | os.PathLike[str]]:
        """The files that it reads. A study repeats the runs that an edit to one makes stale."""
        return ()

    @property
    def parameters(self) -> dict[str, Any]:
        """The value of every parameter."""
        fields = (field for field in attrs.fields(type(self)) if field.init)
        return {field.alias: getattr(self, field.name) for field in fields}

    def copy(self) -> Self:
        """A copy that shares no state with this one."""
        return copy.deepcopy(self)

    def __getstate__(self) -> dict[str, Any]:
        names = (field.name for field in attrs.fields(type(self)))
        return {name: getattr(self, name) for name in names if hasattr(self, name)} | vars(self)

    def __setstate__(self, state: dict[str, Any]) -> None:
        for name, value in state.items():
            object.__setattr__(self, name, value)

    @classmethod
    def __attrs_init_subclass__(cls) -> None:
        # The pair that attrs writes drops attributes that are no fields, and fails on unset ones.
        for name in ("__getstate__", "__setstate__"):
            if getattr(vars(cls).get(name), "__name__", "").startswith("slots_"):
                delattr(cls, name)

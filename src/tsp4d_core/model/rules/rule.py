"""The role that says which plans are allowed, and what adds to their cost and time."""

from __future__ import annotations

import dis
import itertools
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import attrs
from numpy.typing import ArrayLike

from tsp4d_core.display import hours_and_minutes, number
from tsp4d_core.model.arrays import BoolArray, FloatArray, IntArray
from tsp4d_core.model.component import Component
from tsp4d_core.model.rules.structure import Cut, Structure
from tsp4d_core.options import stored_options

if TYPE_CHECKING:  # an instance holds its rules, and their methods take the instance
    from tsp4d_core.model.instance import Instance

KERNELS = ("extend", "finish", "delay_leg", "delay_stay")
_TIMES = frozenset({"leaves", "arrival", "begins", "ends"})


class Step(NamedTuple):
    """One more leg of a plan, as `Rule.extend` sees it.

    Attributes:
        tail, head: the cities that it leaves and reaches.
        option, vehicle: its route and vehicle as one number; its vehicle.
        cost, time: the leg's own, as listed.
        position: how many legs came before it.
        home: the first city. It is also the `head` of the last leg of a closed trip.
        visited: by city, whether the plan was there before this leg. It is read-only.
        leaves, arrival: when the leg starts and ends. Times are NaN without `uses_clock`.
        begins, ends: when the stay at `head` starts and ends.
    """

    tail: int
    head: int
    option: int
    vehicle: int
    cost: float
    time: float
    position: int
    home: int
    visited: BoolArray
    leaves: float
    arrival: float
    begins: float
    ends: float


class Fault(NamedTuple):
    """One place where a plan breaks a rule.

    Attributes:
        rule: the rule's name.
        city: where it happens, or None for the trip as a whole.
        amount: by how much.
        message: all that in words, with the unit.
    """

    rule: str
    city: str | None
    amount: float
    message: str


@attrs.frozen(eq=False)
class Trip:
    """One plan, valid or not, as `Rule.faults` sees it.

    Attributes:
        cities: those that it visits, from home.
        heads, options: the city that each leg reaches, and its option.
        stays, overruns: by visit, its length, and how far it runs past closing time.
        end: the clock at its end.
        violations: what this rule's `extend` gave on each leg, and last what `finish` gave.
    """

    cities: IntArray
    heads: IntArray
    options: IntArray
    stays: FloatArray
    overruns: FloatArray
    end: float
    violations: FloatArray


@attrs.define(slots=False)
class Rule(Component):
    """A rule of the trip. Most need only `tables` and `extend`.

    Its kernels are plain functions without `self`, which the framework compiles with numba:

    - `extend(tables, memory, step)` returns the cost and the violation that one more leg adds.
      Both are 0 or more. It may change `memory`. It is also shown plans that still lack cities.
    - `finish(tables, memory, step)` returns the same for the end of a whole plan. `step.head` is
      the city where it ends, and `step.ends` the time.
    - `delay_leg(tables, tail, head, option, leaves, arrival)` returns the earliest start of the
      leg from `leaves` on, and its end. Neither is earlier than the one given; inf means never.
    - `delay_stay(tables, city, begins, stay)` returns the earliest start of a stay, likewise.
    - `join(tables, left, step, right, joined)` is optional, for speed. `left` and `right` each sum
      up a stretch of a plan in `segment_size` numbers, all 0 for a single city, and `step` is the
      leg between them. It fills `joined` for the whole stretch, and returns the cost and the
      violation that `extend` and `finish` would add up to, were that the whole trip. The step's
      times count from the arrival at its tail; it has no `position` and no `visited`.

    A later input to a delay must never give an earlier output.

    Fields that are declared with `option` become flags, keywords and keys of a study.

    Attributes:
        name: for messages and `--ignore`; by default the class's, in small letters.
        columns: the columns of cities or legs that switch it on, once it is installed.
        uses_clock: whether `extend` or `finish` reads the times of the step. It is set for you,
            also if they pass the whole step to a helper.
        less_is_better: smaller numbers in `memory` and an earlier clock never add cost or
            violation later. Proofs are then much quicker.
        cost_is_money: its cost then does not count under objectives of time.
        example: values of its options and city columns, with which the kit tries it.
    """

    role: ClassVar[str] = "rule"
    name: ClassVar[str]
    columns: ClassVar[tuple[str, ...]] = ()
    uses_clock: ClassVar[bool] = False
    less_is_better: ClassVar[bool] = False
    cost_is_money: ClassVar[bool] = True
    example: ClassVar[Mapping[str, Any]] = {}

    extend: ClassVar[Any] = None
    finish: ClassVar[Any] = None
    delay_leg: ClassVar[Any] = None
    delay_stay: ClassVar[Any] = None
    join: ClassVar[Any] = None
    segment_size: ClassVar[int] = 0

    def __init_subclass__(cls, **keywords: Any) -> None:
        super().__init_subclass__(**keywords)
        if "name" not in vars(cls):
            cls.name = re.sub(r"(?<=[a-z0-9])(?=[A-Z])", "_", cls.__name__).lower()
        if isinstance(cls.columns, str):
            cls.columns = (cls.columns,)
        if vars(cls).keys() & {*KERNELS}:  # what a base class claims is about other kernels
            for claim in {"less_is_better", "cuts"} - vars(cls).keys():
                setattr(cls, claim, vars(Rule)[claim])
        for function in filter(None, (cls.extend, cls.finish)):
            cls.uses_clock = cls.uses_clock or _may_read_times(function)

    def is_on(self, instance: Instance) -> bool:
        """Whether the data or the options ask for it."""
        return bool(stored_options(self) or self.columns_in(instance))

    def columns_in(self, instance: Instance) -> list[str]:
        """Those of its columns that the instance has, and that are not ignored."""
        ignored = instance.rule_options.ignore
        present = set() if self.name in ignored else column_names(instance).difference(ignored)
        return [column for column in self.columns if column in present]

    def tables(self, instance: Instance) -> Any:
        """Its data, for the kernels: an array, a number, or a tuple of these.

        Raise `InputError` for bad data.
        """
        return ()

    def memory(self, instance: Instance) -> ArrayLike:
        """The numbers that it carries along a plan, as they are at home."""
        return ()

    def structure(self, instance: Instance) -> Structure:
        """What it can say as plain data, for speed and proofs."""
        return Structure()

    def cuts(self, instance: Instance, flows: FloatArray) -> Iterable[Cut]:
        """Inequalities that every valid plan keeps, and that `flows` may break, for proofs.

        `flows[i, j]` is the share of the leg from i to j in a solution of the LP. The last city of
        an open trip has a leg to home.
        """
        return ()

    def describe(self, instance: Instance) -> str:
        """The rule in a few words."""
        settings = [f"{key} {value}" for key, value in self.parameters.items() if value is not None]
        words = self.name.replace("_", " ")
        return f"{words} ({', '.join(settings)})" if settings else words

    def faults(self, instance: Instance, trip: Trip) -> Iterator[Fault]:
        """Each place where the trip breaks it."""
        places = [instance.cities[head] for head in trip.heads]
        for city, amount in zip([*places, None], trip.violations, strict=True):
            if amount > 0:
                where = "at the end of the trip" if city is None else f"on the way to {city!r}"
                broken = f"the rule {self.name} is broken by {number(amount)}"
                yield Fault(self.name, city, float(amount), f"{broken} {where}")

    @property
    def has_kernels(self) -> bool:
        return any(getattr(type(self), name) is not None for name in KERNELS)

    @property
    def delays(self) -> bool:
        """Whether it can make a leg or a stay later."""
        return type(self).delay_leg is not None or type(self).delay_stay is not None


def _may_read_times(function: Any) -> bool:
    """Whether a kernel does anything with its step but read a field that is no time."""
    code = getattr(function, "py_func", function).__code__
    step = code.co_varnames[: code.co_argcount][-1:]
    instructions = (each for each in dis.get_instructions(code) if each.opname != "EXTENDED_ARG")
    for use, following in itertools.pairwise(instructions):
        # One instruction may load two variables.
        names = use.argval if isinstance(use.argval, tuple) else (use.argval,)
        reads_field = following.opname == "LOAD_ATTR" and following.argval not in _TIMES
        if any(name in step for name in (names[:-1] if reads_field else names)):
            return True
    return False


def column_names(instance: Instance) -> set[str]:
    """The names of all columns of the cities and the legs, but `cost` and `time`."""
    names = {*instance.city_attributes, *instance.city_texts}
    names |= {*instance.leg_attributes, *instance.leg_texts}
    return names if instance.departures is None else {*names, "departs"}


def duration(instance: Instance, amount: float) -> str:
    """A length of time in words, with the instance's unit."""
    text, unit = number(amount), instance.time_unit
    if unit is None:
        return text
    if unit == "hours" and instance.clock_times and amount >= 1 / 60 and amount % 1:
        text = hours_and_minutes(amount)
    return f"{text} {unit.removesuffix('s') if text == '1' else unit}"

"""The rules that were asked for, and all that are in force as one record."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import attrs
import numpy as np

from tsp4d_core.errors import InputError, PluginError, attributed, unknown_name
from tsp4d_core.model.arrays import BoolArray, FloatArray, IntArray, read_only
from tsp4d_core.model.hours import Hours, always_open
from tsp4d_core.model.rules.opening_hours import OpeningHours
from tsp4d_core.model.rules.plain_rules import (
    Caps,
    Changes,
    Ending,
    Horizon,
    OptionalCities,
    StayLimits,
)
from tsp4d_core.model.rules.rule import KERNELS, Rule
from tsp4d_core.model.rules.structure import Limit, Structure
from tsp4d_core.options import checked_options, listed, options_of, plain, read_options

if TYPE_CHECKING:
    from tsp4d_core.model.instance import Instance

# These need no kernel and no registry, so every instance has them.
CORE_RULES: tuple[type[Rule], ...] = (
    OptionalCities,
    Ending,
    StayLimits,
    Changes,
    Caps,
    OpeningHours,
    Horizon,
)


@attrs.frozen
class RuleOptions:
    """What `Instance.posed` was asked for.

    Attributes:
        given: the options of the core's rules.
        ignore: the columns and rules that are switched off.
        added: further rules, which hold whatever the data say.
    """

    given: Mapping[str, Any] = attrs.field(factory=dict)
    ignore: tuple[str, ...] = ()
    added: tuple[Rule, ...] = ()

    def updated(self, keywords: Mapping[str, Any]) -> RuleOptions:
        """These options plus the given ones. A rule replaces an earlier one of its name."""
        known = [name for kind in CORE_RULES for name in options_of(kind)]
        for key in keywords.keys() - {*known, "ignore", "rule"}:
            raise unknown_name("option", key, known)
        given = dict(self.given)
        for kind in CORE_RULES:
            for key, value in checked_options(kind, keywords).items():
                if value != options_of(kind)[key].default:
                    given[key] = given.get(key, {}) | value if isinstance(value, dict) else value
        ignore = {*self.ignore, *map(str, listed(keywords.get("ignore") or ()))}
        new = listed(keywords.get("rule") or ())
        kept = [rule for rule in self.added if all(rule.name != other.name for other in new)]
        return RuleOptions(given, tuple(sorted(ignore)), (*kept, *new))

    def keywords(self) -> dict[str, Any]:
        """`given` and `ignore`, as keywords with the types of JSON."""
        ignored = {"ignore": list(self.ignore)} if self.ignore else {}
        return {**plain(self.given), **ignored}


class KernelRule(NamedTuple):
    """A rule that has kernels, with its data for one instance."""

    rule: Rule
    tables: Any
    memory: FloatArray
    structure: Structure


@attrs.frozen(eq=False, slots=False, kw_only=True)
class Rules:
    """The rules in force. All arrays are read-only, and exist even if their rule is off.

    Attributes:
        names: what a component must have in its `supports`. Empty for the paper's problem.
        in_force: each `Rule`, with the names that it adds.
        home: the city where the clock starts at 0. Its stay comes first.
        optional: by city, whether it may be skipped. False for `home` and `end`.
        closed: whether a leg leads back home. Home alone has no legs either way.
        end: the city where a path must end; None for a closed tour or an open end.
        min_stay, max_stay: by city; 0 and inf where there is no limit.
        change_cost, change_time: added at each stop but home where the vehicle changes. The time
            follows the stay, and may pass closing time.
        one_vehicle: whether changes are forbidden.
        limits: limits on sums over the legs.
        windows: whether each stay must lie within one spell of `hours`.
        hours: the opening hours; always open without `windows`.
        horizon: the time limit of an objective without stays; inf if it has none.
        kernel_rules: the rules that have kernels. A `Stepper` applies them.
        forbidden: the legs that no valid plan uses, in the shape of `cost`; None if none is known.
        before: rows (i, j): a valid plan that visits both cities visits i first. It includes the
            pairs that follow through a required city.
        groups, required_groups: arrays of cities. A valid plan visits at most one city of each of
            the former, and exactly one of each of the latter.
    """

    names: frozenset[str]
    in_force: tuple[tuple[Rule, frozenset[str]], ...]
    home: int
    optional: BoolArray
    closed: bool
    end: int | None
    min_stay: FloatArray
    max_stay: FloatArray
    change_cost: float
    change_time: float
    one_vehicle: bool
    limits: tuple[Limit, ...]
    windows: bool
    hours: Hours
    horizon: float
    kernel_rules: tuple[KernelRule, ...]
    forbidden: BoolArray | None
    before: IntArray
    groups: tuple[IntArray, ...]
    required_groups: tuple[IntArray, ...]

    @property
    def caps(self) -> tuple[tuple[str, float], ...]:
        """The name of each limited sum, and the most that it may be."""
        return tuple((limit.name, limit.at_most) for limit in self.limits)

    def describe(self, instance: Instance) -> list[str]:
        """Each rule in a few words."""
        return [words for rule, _ in self.in_force if (words := rule.describe(instance))]

    @property
    def timed(self) -> bool:
        """Whether a rule's kernel sees or delays the clock. Only a `Stepper` then knows it."""
        return "clock" in self.names

    @property
    def has_clock(self) -> bool:
        """Whether it matters when things happen, and not only how long they take."""
        return self.windows or self.timed

    @property
    def complete(self) -> bool:
        """Whether the attributes here say all, so that a solver may do without the kernels."""
        return not self.timed and all(each.structure.complete for each in self.kernel_rules)


def rules_of(instance: Instance) -> Rules:
    """The rules that the instance's columns and options ask for, or an `InputError`."""
    options = instance.rule_options
    core = (read_options(kind, options.given) for kind in CORE_RULES)
    rules = [rule for rule in core if rule.is_on(instance)] + list(options.added)
    structures, kernel_rules = [], []
    for rule in rules:
        with blaming(rule):
            structures.append(_checked_structure(rule, instance))
            if rule.has_kernels:
                memory = np.array(rule.memory(instance), dtype=np.float64).ravel()
                kernel_rules.append(KernelRule(rule, rule.tables(instance), memory, structures[-1]))
    return _joined(instance, rules, structures, kernel_rules)


@contextlib.contextmanager
def blaming(rule: Rule) -> Iterator[None]:
    """Name the rule in any error but bad input, which says its own cause."""
    try:
        yield
    except (InputError, PluginError, MemoryError):
        raise
    except Exception as error:
        if isinstance(error, KeyError) and error.args and error.args[0] in rule.columns:
            raise InputError(f"rule {rule.name!r} needs values in the column {error}") from error
        cause = " ".join(str(error).split())
        raise failure(rule, f"{type(error).__name__}: {cause}") from error


def failure(rule: Rule, cause: str) -> Exception:
    """The error that names the rule, and not the solver or objective that called it."""
    return attributed(PluginError(f"rule {rule.name!r} failed: {cause}"))


def _checked_structure(rule: Rule, instance: Instance) -> Structure:
    structure = rule.structure(instance)
    if not isinstance(structure, Structure):
        raise TypeError(f"structure must return a Structure, not {type(structure).__name__}")
    kind = type(rule)
    if not rule.has_kernels and (kind.structure, kind.cuts) == (Rule.structure, Rule.cuts):
        raise TypeError(f"it does nothing: it has no {', '.join(KERNELS)}, structure or cuts")
    if structure.has_hints and not rule.has_kernels:
        raise TypeError("forbidden, before and groups only guide a search: enforce them in extend")
    nearest = next(base for base in kind.__mro__ if vars(base).keys() & {*KERNELS, "structure"})
    if "structure" not in vars(nearest):  # it was written for the kernels of a base class
        return attrs.evolve(
            structure, forbidden=None, before=None, groups=(), required_groups=(), complete=False
        )
    for cities in (structure.before, *structure.groups, *structure.required_groups, structure.end):
        if cities is not None and not np.isin(cities, np.arange(instance.size)).all():
            raise ValueError(f"its structure has a city outside 0 to {instance.size - 1}")
    return structure


def _joined(
    instance: Instance,
    rules: Sequence[Rule],
    structures: Sequence[Structure],
    kernel_rules: Sequence[KernelRule],
) -> Rules:
    def given(name: str) -> list[Any]:
        values = (getattr(structure, name) for structure in structures)
        return [value for value in values if value is not None]

    def by_city(join: np.ufunc, name: str, default: Any) -> Any:
        return join.reduce([np.full(instance.size, default), *given(name)])

    def arrays(name: str) -> tuple[IntArray, ...]:
        return tuple(read_only(np.array(one, np.int64)) for own in given(name) for one in own)

    if len(given("hours")) > 1 or len({*given("end")}) + any(given("open")) > 1:
        raise InputError("only one rule may give the opening hours, and only one the trip's end")
    end = next(iter(given("end")), None)
    optional = by_city(np.logical_or, "optional", False)
    optional[[instance.home, instance.home if end is None else end]] = False
    unused = set() if optional.any() else {"optional"}
    names = [_names(*pair) - unused for pair in zip(rules, structures, strict=True)]
    binds = any(given("binds_horizon")) or any(rule.delays for rule in rules)
    return Rules(
        names=frozenset().union(*names),
        in_force=tuple(zip(rules, names, strict=True)),
        home=instance.home,
        optional=read_only(optional),
        closed=end is None and not any(given("open")),
        end=end,
        min_stay=read_only(by_city(np.maximum, "min_stay", 0.0)),
        max_stay=read_only(by_city(np.minimum, "max_stay", np.inf)),
        change_cost=float(sum(given("change_cost"))),
        change_time=float(sum(given("change_time"))),
        one_vehicle=any(given("one_vehicle")),
        limits=tuple(limit for own in given("limits") for limit in own),
        windows=bool(given("hours")),
        hours=given("hours")[0] if given("hours") else always_open(instance.size),
        horizon=instance.horizon if binds and instance.horizon is not None else np.inf,
        kernel_rules=tuple(kernel_rules),
        forbidden=_forbidden(instance, given("forbidden")),
        before=_before(given("before"), optional),
        groups=arrays("groups"),
        required_groups=arrays("required_groups"),
    )


def _names(rule: Rule, structure: Structure) -> frozenset[str]:
    if not rule.has_kernels:
        return structure.names
    return structure.names | ({"extend", "clock"} if rule.uses_clock or rule.delays else {"extend"})


def _before(pairs: Sequence[IntArray], optional: BoolArray) -> IntArray:
    if not pairs:
        return read_only(np.empty((0, 2), dtype=np.int64))
    given = np.concatenate([np.reshape(own, (-1, 2)) for own in pairs]).astype(np.int64)
    cities = np.unique(given)  # a matrix of these alone, since they are often few
    before = np.zeros((len(cities), len(cities)), dtype=bool)
    before[*cities.searchsorted(given).T] = True
    for via in np.flatnonzero(~optional[cities]):
        before[before[:, via]] |= before[via]
    return read_only(np.ascontiguousarray(cities[np.argwhere(before)]))


def _forbidden(instance: Instance, masks: Sequence[BoolArray]) -> BoolArray | None:
    if not masks:
        return None
    forbidden = np.zeros(instance.cost.shape, dtype=bool)
    for mask in map(np.asarray, masks):
        forbidden |= mask[:, :, None, None] if mask.ndim == 2 else mask
    return read_only(forbidden)

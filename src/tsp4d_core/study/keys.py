"""The keys of a study's tables. Most are the options of `solve`, which declares and checks them."""

from __future__ import annotations

import contextlib
import warnings
from collections.abc import Collection, Iterator, Mapping
from typing import Any

from tsp4d_core.display import quoted
from tsp4d_core.errors import InputError, InputWarning, unknown_name
from tsp4d_core.interfaces import Budget, Component
from tsp4d_core.load_options import LoadOptions
from tsp4d_core.options import options_of
from tsp4d_core.registry import catalog, make_component
from tsp4d_core.solving.options import PROBLEM_ROLES, declared_options, role_of_key, spread

LIMITS = tuple(options_of(Budget))
# How instances are read: at the top for all files, or in one instance's table.
LOAD_KEYS = tuple(options_of(LoadOptions))
PROGRAM_KEYS = ("command", "files", "needs", "instance_format")
STUDY_KEYS = (
    *("instances", "seeds", "budget", "factors", "arms", "title", "time_limit", "plugins"),
    *("reference", "reference_seconds", "group_by", "metrics", "all_pairs", "target_gap"),
    *LOAD_KEYS,
)


def run_roles() -> list[str]:
    """The roles that an arm can fill."""
    return list(dict.fromkeys([*catalog().team_roles, *PROBLEM_ROLES]))


def is_algorithm_key(key: str) -> bool:
    """Whether a key chooses the algorithm. A stop rule does not: it holds for every arm."""
    roles = set(run_roles()) - {*PROBLEM_ROLES, "stop"}
    return key in ("preset", "config", *PROGRAM_KEYS) or role_of_key(key) in roles


@contextlib.contextmanager
def at(place: str) -> Iterator[None]:
    """Put `place` before the message of an `InputError`."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from error


def without_input_warnings() -> contextlib.AbstractContextManager[None]:
    """Silence warnings about the input, for steps that repeat what was checked before."""
    return warnings.catch_warnings(action="ignore", category=InputWarning)


def expect(name: str, value: Any, kind: Any, words: str) -> Any:
    """`value`, if it is of this kind. A truth value is no number, and empty text is no name."""
    is_wrong_bool = isinstance(value, bool) and kind is not bool
    is_blank = isinstance(value, str) and not value.strip()
    if is_wrong_bool or is_blank or not isinstance(value, kind):
        raise InputError(f"{name} must be {words}, not {quoted(value)}")
    return value


def expect_list(name: str, value: Any) -> Collection[Any]:
    if isinstance(value, str | Mapping) or not isinstance(value, Collection):
        raise InputError(f"{name} must be a list, not {quoted(value)}")
    if not len(value):
        raise InputError(f"{name} is empty")
    return value


def canonical(key: object) -> str:
    """The one spelling of a key."""
    name = str(key).replace("-", "_")
    return "ants" if name == "solver.ants" else name


def flattened(table: Any) -> dict[str, Any]:
    """As `spread`, but None stays: it takes back what the top of the study says."""
    given = expect("this", table, Mapping, "a table")
    return {canonical(key): None for key in given if given[key] is None} | spread(given)


def read_table(table: Any, known: Collection[str]) -> dict[str, Any]:
    """`table` with underscores for the hyphens in its keys, all of which must be known."""
    entries = flattened(table)
    for key in (key for key in entries if key not in known):
        if key in (*STUDY_KEYS, *declared_options()) or role_of_key(key) in run_roles():
            raise _misplaced(key)
        raise unknown_name("key", key, known)
    return entries


def read_options(table: Any, others: Collection[str] = (), rules: Any = None) -> dict[str, Any]:
    """`table` as flat options of `solve`, beside the keys `others`. `rules` bring further keys."""
    entries = flattened(table)
    known = {*declared_options(rules), *run_roles(), *PROGRAM_KEYS, "axes"} - {"seed"}
    for key in (key for key in entries if key not in others):
        role, dot, _ = key.partition(".")
        if key in LIMITS or role == "budget":
            raise InputError(
                f"{key} belongs in the budget, which all arms share; "
                "the report's anytime curves show how they fare on less"
            )
        if key in STUDY_KEYS:
            raise _misplaced(key)
        if dot and role_of_key(key) not in run_roles():
            raise InputError(f"{key}: {catalog().unknown('role', role, run_roles())}")
        if key == "metric":
            raise InputError("a metric takes no part in a run; list it under metrics")
        if not dot and key not in known:
            unknown = str(catalog().unknown("key", key, [*others, *sorted(known)]))
            hint = ' (a parameter needs its role, as in "pheromone.rho")'
            raise InputError(unknown if unknown.endswith("?") else unknown + hint)
    return entries


def _misplaced(key: str) -> InputError:
    """A line at the end of a TOML file lands in its last table."""
    return InputError(f"{key} belongs at the top of the study, above the first [table]")


def check_option(key: str, value: Any, rules: Any = None) -> None:
    """Refuse a value of the wrong kind. None means "not given"; components check parameters."""
    if value is None or (key == "rule" and value == []):
        return
    if key not in run_roles():
        if declared := declared_options(rules).get(key):
            declared.checked(value)
    elif isinstance(value, Component):
        make_component(key, value, {})  # refuses one of another role, or of none
    elif not isinstance(value, list):
        expect(key, value, str | type, "a SPEC")
    elif not catalog().role(key).several:
        raise InputError(f"{key} must be a SPEC, not {quoted(value)}; levels go under factors")

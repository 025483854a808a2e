"""The keys of a study's tables: their spellings, their kinds, and the place of a mistake."""

from __future__ import annotations

import contextlib
import functools
import numbers
import os
import warnings
from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import Any

import attrs

from tsp4d_core.errors import InputError, InputWarning, unknown_name
from tsp4d_core.formats.messages import quoted
from tsp4d_core.interfaces import Budget, Component
from tsp4d_core.interfaces.team import role_of
from tsp4d_core.load_options import LoadOptions
from tsp4d_core.model import Result
from tsp4d_core.options import options_of
from tsp4d_core.registry import Preset, catalog, make_component
from tsp4d_core.solving.options import declared_options, spread

LIMITS = tuple(attrs.fields_dict(Budget))
# How instances are read: at the top for all files, or in one instance's table.
LOAD_KEYS = tuple(options_of(LoadOptions))
PROGRAM_KEYS = ("command", "files", "needs", "instance_format")
STUDY_KEYS = (
    *("instances", "seeds", "budget", "factors", "arms", "title", "time_limit"),
    *("reference", "reference_seconds", "group_by", "metrics", "all_pairs", "target_gap"),
    *LOAD_KEYS,
)

_ROLE_TABLES = ("components", "use")
_ANY = (object, "a value")
_KINDS_BY_TYPE: dict[object, tuple[Any, str]] = {
    bool: (bool, "true or false"),
    bool | None: (bool, "true or false"),
    float | None: (numbers.Real, "a number"),
}
_OWN_KINDS: dict[str, tuple[Any, str]] = {
    "preset": (str | Preset, "a name"),
    "config": (str | os.PathLike, "a file's name"),
    "ants": (str | numbers.Integral, "a whole number"),
    **dict.fromkeys(("route", "vehicle", "start"), (str | int, "a name")),
    "axes": (str | list | tuple, 'two names, as in "cost,time"'),
    "threads": (numbers.Integral, "a whole number"),
    "bound": (bool, "true or false"),
    "warm_start": (str | os.PathLike | Result, "a result's file"),
    **dict.fromkeys(PROGRAM_KEYS, _ANY),
}


@functools.cache
def _solve_kinds() -> dict[str, tuple[Any, str]]:
    elsewhere = {*LIMITS, *LOAD_KEYS, *_ROLE_TABLES, "seed"}
    hints = {name: declared.type for name, declared in declared_options().items()}
    return {key: _KINDS_BY_TYPE.get(hints[key], _ANY) for key in hints if key not in elsewhere}


def _option_kinds() -> dict[str, tuple[Any, str]]:
    """Each option of `solve` is a key, and so is each installed role."""
    spec, roles = str | Component | type, map(catalog().role, catalog().team_roles)
    by_role = {role.name: (spec | list if role.several else spec, "a SPEC") for role in roles}
    return _solve_kinds() | _OWN_KINDS | by_role


def is_algorithm_key(key: str) -> bool:
    """Whether a key chooses the algorithm. A stop rule does not: it holds for every arm."""
    role = role_of(key.partition(".")[0])
    return key in ("preset", "config", "ants", *PROGRAM_KEYS) or (
        role in catalog().team_roles and role not in ("objective", "stop")
    )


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


def read_table(table: Any, known: Collection[str]) -> dict[str, Any]:
    """`table` with underscores for the hyphens in its keys, all of which must be known."""
    entries = _unique_keys(expect("this", table, Mapping, "a table").items())
    for key in entries:
        if key not in known:
            _refuse_misplaced(key)
            raise unknown_name("key", key, known)
    return entries


def read_options(table: Any, others: Collection[str] = ()) -> dict[str, Any]:
    """`table` with each option of `solve` in one spelling, and each parameter as "role.key"."""
    entries = _unique_keys(_flattened(expect("this", table, Mapping, "a table")))
    kinds = _option_kinds()
    for key in entries:
        role, dot, _ = key.partition(".")
        if (key in LIMITS or role == "budget") and key not in others:
            raise InputError(
                f"{key} belongs in the budget, which all arms share; "
                "the report's anytime curves show how they fare on less"
            )
        if dot and role_of(role) not in catalog().team_roles:
            raise InputError(f"{key}: {unknown_name('role', role, catalog().team_roles)}")
        if not dot and key not in kinds and key not in others:
            _refuse_misplaced(key)
            if key in catalog().roles:
                hint = "; list it under metrics" * (key == "metric")
                raise InputError(f"a {key} takes no part in a run, so it is no option{hint}")
            unknown = str(unknown_name("key", key, [*others, *kinds]))
            hint = ' (a parameter needs its role, as in "pheromone.rho")'
            raise InputError(unknown if unknown.endswith("?") else unknown + hint)
    return entries


def _refuse_misplaced(key: str) -> None:
    """Refuse a top-level key in a table, where a line at the end of a TOML file lands."""
    if key in STUDY_KEYS or key.partition(".")[0] in _option_kinds():
        raise InputError(f"{key} belongs at the top of the study, above the first [table]")


def check_option(key: str, value: Any) -> None:
    """Refuse a value of the wrong kind. None means "not given"; components check parameters."""
    kind, words = _option_kinds().get(key, _ANY)
    if kind is not object and value is not None:
        expect(key, value, kind, words + " (levels go under factors)" * isinstance(value, list))
    if isinstance(value, Component) and key in catalog().roles:
        make_component(key, value, {})  # refuses one of another role, or of none


def _flattened(table: Mapping[Any, Any]) -> Iterator[tuple[Any, Any]]:
    for key, value in table.items():
        if isinstance(value, Mapping) and key == "parameters":
            yield from _flattened(value)
        elif key in _ROLE_TABLES:
            chosen = expect(key, value, Mapping | list | tuple | str, "a table of roles")
            yield from spread({key: chosen}).items()
        elif isinstance(value, Mapping) and role_of(canonical(key)) in catalog().team_roles:
            yield from ((f"{key}.{name}", item) for name, item in value.items())
        else:
            yield key, value


def _unique_keys(pairs: Iterable[tuple[Any, Any]]) -> dict[str, Any]:
    entries: dict[str, Any] = {}
    for key, value in pairs:
        if canonical(key) in entries:
            raise InputError(f"{canonical(key)} is given twice")
        entries[canonical(key)] = value
    return entries


def canonical(key: object) -> str:
    """The one spelling of a key."""
    name = str(key).replace("-", "_")
    return "ants" if name == "solver.ants" else name

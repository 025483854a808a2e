"""The keys of a study's tables. Most are the options of `solve`, which declares and checks them."""

from __future__ import annotations

import contextlib
import functools
import os
import shlex
import warnings
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any, Literal

import attrs

from tsp4d_core.display import quoted
from tsp4d_core.errors import InputError, InputWarning, unknown_name
from tsp4d_core.interfaces import Budget, Component
from tsp4d_core.interfaces.budget import whole_number
from tsp4d_core.load_options import LoadOptions
from tsp4d_core.options import as_given, listed, option, options_of
from tsp4d_core.registry import catalog, make_component
from tsp4d_core.solving.options import PROBLEM_ROLES, declared_options, role_of_key, spread

MAX_RUNS = 1_000_000
_LARGEST_SEED = 2**63 - 1  # SQLite's largest integer


def check_size(runs: int) -> None:
    if runs > MAX_RUNS:
        raise InputError(f"the study is too large: the limit is {MAX_RUNS:,} runs")


def _read_seeds(seeds: Any) -> Sequence[int]:
    if isinstance(seeds, str | Mapping) or not isinstance(seeds, Collection):
        check_size(whole_number("seeds", seeds))
        return range(whole_number("seeds", seeds))
    check_size(len(expect_list("seeds", seeds)))
    chosen = [whole_number("a seed", seed, least=0) for seed in seeds]
    if max(chosen) > _LARGEST_SEED:
        raise InputError(f"a seed must be at most {_LARGEST_SEED}")
    if len(set(chosen)) < len(chosen):
        raise InputError("seeds: a seed is listed twice")
    return chosen


def _read_budget(given: Any) -> Budget:
    with at("budget"):
        return given if isinstance(given, Budget) else Budget(**known_keys(given, LIMITS))


def _read_command(command: Any) -> list[str]:
    """A list of words, or one text that is split at spaces outside quotes."""
    try:
        words = shlex.split(command, posix=os.name != "nt") if isinstance(command, str) else command
    except ValueError as error:
        raise InputError(f"command: {error}") from None
    for word in expect_list("command", words):
        if not isinstance(word, str | int | float | os.PathLike) or "\0" in str(word):
            raise InputError(f"command: {word!r} cannot be an argument")
    return list(map(str, words))


def _read_texts(given: Any) -> dict[str, str]:
    files = expect("files", given, Mapping, "a table of texts")
    return {str(name): expect(f"files.{name}", files[name], str, "text") for name in files}


def _one_or_more(key: str, kind: Any, words: str, given: Any) -> tuple[Any, ...]:
    return tuple(expect(key, each, kind, words) for each in listed(given))


def _list_option(key: str, kind: Any, words: str, help: str, default: Any = ()) -> Any:
    return option(default, help, read=functools.partial(_one_or_more, key, kind, words))


@attrs.define(slots=False, eq=False)
class StudyOptions:
    """A study's own keys."""

    instances: Any = option(
        None, "Files, folders, patterns, generated names, or tables with a `path`.", read=as_given
    )
    seeds: Sequence[int] = option(1, "A count N, for 0 to N - 1, or a list.", read=_read_seeds)
    budget: Budget = option(
        {}, "The limits of all arms. By default, those of the preset.", read=_read_budget
    )
    factors: Any = option(
        {}, "A list of levels for any option. Every combination is an arm.", read=as_given
    )
    arms: Any = option(
        None, "A `name` and options for each arm. The first is the baseline.", read=as_given
    )
    reference: Sequence[Any] = _list_option(
        "reference",
        str | os.PathLike,
        "a name or a file",
        "What gaps are measured to: `best`, `exact`, a file, or a file and `exact`.",
        default="best",
    )
    reference_seconds: float = option(60, "The exact solver's time for each reference.")
    group_by: Sequence[str] = _list_option(
        "group_by", str, "a list of names", "Show results by `family`, `size` or other labels."
    )
    all_pairs: bool = option(False, "Test every pair of up to 50 arms.")
    target_gap: float = option(0, "The gap, in percent, that counts as a success.")
    metrics: Sequence[Any] = _list_option(
        "metrics", str | Component | type, "a list of SPECs", "Further numbers for each run."
    )
    time_limit: float | None = option(
        None, "Seconds after which a run counts as hung. By default 3 × seconds + 10, or an hour."
    )
    plugins: Sequence[str] = _list_option(
        "plugins", str, "a list of packages", "Packages that must be installed."
    )
    title: str = option("Study", "The report's heading. A file gives its own name.")


@attrs.frozen
class ProgramOptions:
    """The keys that make an arm of a program outside Python."""

    command: list[str] | None = option(
        None, "The program and its arguments. No shell reads them.", read=_read_command
    )
    files: dict[str, str] = option(
        {}, "By NAME, a text that is written to the file `{NAME}` for each run.", read=_read_texts
    )
    instance_format: Literal["tsp", "atsp", "json", "npz", "csv"] | None = option(
        None, "What the program reads: `tsp`, `atsp`, `json`, `npz` or `csv`."
    )
    needs: Sequence[Any] = _list_option(
        "needs", str | os.PathLike, "a list of files", "Files that it uses but no script names."
    )


LIMITS = tuple(options_of(Budget))
# How instances are read: at the top for all files, or in one instance's table.
LOAD_KEYS = tuple(options_of(LoadOptions))
PROGRAM_KEYS = tuple(options_of(ProgramOptions))
STUDY_KEYS = (*options_of(StudyOptions), *LOAD_KEYS)


def read_keys(record: type, table: Mapping[str, Any]) -> dict[str, Any]:
    """The checked value of each of a record's keys: the table's, or else the default."""
    values = {}
    for key, declared in options_of(record).items():
        given = declared.default if table.get(key) is None else table[key]
        values[key] = None if given is None else declared.checked(given, key)
    return values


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


def known_keys(table: Any, known: Collection[str]) -> dict[str, Any]:
    """`table` with underscores for the hyphens in its keys, all of which must be known."""
    entries = flattened(table)
    for key in (key for key in entries if key not in known):
        if key in (*STUDY_KEYS, *declared_options()) or role_of_key(key) in run_roles():
            raise _misplaced(key)
        raise unknown_name("key", key, known)
    return entries


def solve_options(table: Any, others: Collection[str] = (), rules: Any = None) -> dict[str, Any]:
    """`table` as flat options of `solve`, beside the keys `others`. `rules` bring further keys."""
    entries = flattened(table)
    known = {*declared_options(rules), *run_roles(), *PROGRAM_KEYS, "axes"} - {"seed"}
    for key in known & options_of(StudyOptions).keys() & entries.keys():
        raise InputError(f"{key} is both a key of studies and a plugin's option; rename the latter")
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
            declared.checked(value, key)
    elif isinstance(value, Component):
        make_component(key, value, {})  # refuses one of another role, or of none
    elif not isinstance(value, list):
        expect(key, value, str | type, "a SPEC")
    elif not catalog().role(key).several:
        raise InputError(f"{key} must be a SPEC, not {quoted(value)}; levels go under factors")

"""The options of `solve`, and their one spelling.

Keywords, flags, config files and studies all become *flat options*: a dictionary whose keys are
declared options, roles, and single parameters written as "role.key".
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import attrs

from tsp4d_core.errors import InputError, unknown_name
from tsp4d_core.formats.toml_file import read_toml
from tsp4d_core.interfaces import Budget
from tsp4d_core.interfaces.team import role_of
from tsp4d_core.load_options import LoadOptions
from tsp4d_core.model.rules import CORE_RULES
from tsp4d_core.options import Option, as_given, listed, option, options_of
from tsp4d_core.registry import (
    Catalog,
    Preset,
    Wanted,
    catalog,
    class_of,
    default_preset,
    parse_spec,
)
from tsp4d_core.registry.spec import members, split_specs
from tsp4d_core.solving.problem import ProblemOptions

# These roles say what the problem is. All others in a run make up the algorithm.
PROBLEM_ROLES = ("objective", "rule")
_ROLE_TABLES = ("use", "components")
_MOST_THREADS = 1024
_REPLACE = "Replace that component of the preset."


def _read_preset(given: Any) -> str | Preset:
    if not isinstance(given, str | Preset):
        raise InputError(f"preset must be a name, not {given!r}")
    return given


@attrs.frozen
class AlgorithmOptions:
    """The options that choose the components."""

    preset: str | Preset | None = option(
        None,
        "A named algorithm; `tsp4d plugins list` shows all.",
        metavar="NAME",
        read=_read_preset,
    )
    config: Path | None = option(
        None, "Read options from a file, such as best.toml.", metavar="FILE"
    )
    solver: Wanted | None = option(None, _REPLACE, metavar="SPEC", read=as_given)
    constructor: Wanted | None = option(None, _REPLACE, metavar="SPEC", read=as_given)
    pheromone: Wanted | None = option(None, _REPLACE, metavar="SPEC", read=as_given)
    local_search: Wanted | None = option(None, _REPLACE, metavar="SPEC", read=as_given)
    stay: Wanted | None = option(None, _REPLACE, metavar="SPEC", read=as_given)
    use: Any = option(
        None,
        "Set any role, such as crossover=pmx.",
        metavar="ROLE=SPEC",
        repeat=True,
        read=as_given,
    )
    ants: int | str | None = option(None, "The number of ants, or `cities`.", metavar="N")


@attrs.frozen
class RunOptions:
    """The options of one run of an algorithm."""

    seed: int = option(0, "The random seed.", metavar="N", at_least=0)
    threads: int = option(1, "The number of threads.", metavar="N", at_least=1)
    warm_start: Any = option(None, "Start from an earlier plan.", metavar="FILE", read=as_given)
    bound: bool = option(False, "Also prove a bound on the optimum.")

    def __attrs_post_init__(self) -> None:
        if self.threads > _MOST_THREADS:
            raise InputError(f"--threads must be at most {_MOST_THREADS}, not {self.threads}")


def option_groups(rules: Any = None) -> dict[str, Mapping[str, Option]]:
    """Every option of `solve`, by group. `rules` may name rules that are not installed."""
    groups = {
        "algorithm": options_of(AlgorithmOptions),
        "run": options_of(RunOptions),
        "limits": options_of(Budget),
        "problem": {
            name: declared
            for record in (ProblemOptions, *CORE_RULES)
            for name, declared in options_of(record).items()
        },
        "reading": options_of(LoadOptions),
    }
    taken = {name for group in groups.values() for name in group}
    of_rules = dict(_options_of_installed_rules(catalog()))
    for wanted in [] if rules is None else members(rules):
        rule = class_of("rule", wanted)
        for name in taken & options_of(rule).keys():
            raise InputError(f"rule {rule.__name__!r}: solve has its own option {name!r}")
        of_rules |= options_of(rule)
    own = {name: declared for name, declared in of_rules.items() if name not in taken}
    return groups | {"problem": {**groups["problem"], **own}}


@functools.lru_cache(maxsize=1)
def _options_of_installed_rules(installed: Catalog) -> Mapping[str, Option]:
    found: dict[str, Option] = {}
    for _, kind in installed.loaded("rule"):
        for name, declared in options_of(kind).items():
            found.setdefault(name, declared)
    return found


def declared_options(rules: Any = None) -> dict[str, Option]:
    """Every option of `solve`, by name."""
    return {name: each for group in option_groups(rules).values() for name, each in group.items()}


def reserved_names() -> set[str]:
    """The names that no new role can have, since a role's name is a keyword too."""
    return {*declared_options(), *_ROLE_TABLES, "parameters", "budget", "callback"}


def misnamed_roles() -> dict[str, str]:
    """The installed roles that cannot be used, each with its fault."""
    reserved = reserved_names() - _own_flags()
    return {
        name: f"{role.label}: {name!r} cannot name a role, since an option has that name"
        for name, role in catalog().roles.items()
        if name in reserved
    }


def algorithm_roles() -> list[str]:
    """The roles from which an algorithm is assembled."""
    others = {*PROBLEM_ROLES, *misnamed_roles()}
    return [role for role in catalog().team_roles if role not in others]


def role_of_key(key: str) -> str:
    """The role that a flat option sets, or whose parameter it sets. Other keys stand alone."""
    return "solver" if key == "ants" else role_of(key.partition(".")[0])


def problem_options(given: Mapping[str, Any]) -> dict[str, Any]:
    """Those of the flat options that say what the problem is."""
    names = {*option_groups(given.get("rule"))["problem"], *PROBLEM_ROLES}
    return {key: value for key, value in given.items() if role_of_key(key) in names}


def load_options(given: Mapping[str, Any]) -> dict[str, Any]:
    """Those of the flat options that `load` takes."""
    return {key: given[key] for key in options_of(LoadOptions) if key in given}


def resolved(keywords: Mapping[str, Any]) -> dict[str, Any]:
    """The keywords of `solve`, with those of its config file, as checked flat options."""
    return checked(with_config(spread(keywords)))


def spread(table: Mapping[str, Any]) -> dict[str, Any]:
    """`table` as flat options that are not checked yet. None means "not given"."""
    flat: dict[str, Any] = {}
    for key, value in _entries(table):
        if key in flat:
            raise InputError(f"{'the role ' if key in catalog().roles else ''}{key} is given twice")
        flat[key] = value
    return flat


def _entries(table: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    for written, value in table.items():
        key = str(written).replace("-", "_")
        if value is None:
            continue
        if key in _ROLE_TABLES:
            yield from _by_role(value).items()
        elif key == "parameters" and isinstance(value, Mapping):
            yield from _entries(value)
        elif role_of(key) in catalog().roles and isinstance(value, Mapping):
            yield from _entries({f"{key}.{name}": item for name, item in value.items()})
        else:
            yield "ants" if key == "solver.ants" else key, value


def _by_role(given: Any) -> dict[str, Any]:
    """The choice for each role, from a mapping or from texts of the form ROLE=SPEC."""
    chosen: dict[str, Any] = {}
    pairs = given.items() if isinstance(given, Mapping) else map(_role_and_spec, listed(given))
    for name, wanted in pairs:
        role = catalog().role(str(name))
        if role.name in misnamed_roles():
            raise InputError(misnamed_roles()[role.name])
        if role.name in chosen and not role.several:
            raise InputError(f"the role {role.name} is given twice")
        if wanted is not None:
            chosen[role.name] = f"{chosen[role.name]}+{wanted}" if role.name in chosen else wanted
    return chosen


def _role_and_spec(text: Any) -> tuple[str, str]:
    name, _, spec = (part.strip() for part in str(text).partition("="))
    if not spec or ":" in name:
        raise InputError(f"--use: expected ROLE=SPEC, as in crossover=pmx, not {text!r}")
    return name, spec


def _own_flags() -> set[str]:
    return {name for name, each in declared_options().items() if each.metavar == "SPEC"}


def flag_for(key: str) -> str:
    """How the command line sets an option or a role."""
    name = key.replace("_", "-")
    return f"--use {name}" if key in catalog().roles and key not in _own_flags() else f"--{name}"


def checked(flat: Mapping[str, Any]) -> dict[str, Any]:
    """Refuse unknown keys and bad values. Components check their own parameters later."""
    declared = declared_options(flat.get("rule"))
    roles = [*algorithm_roles(), *PROBLEM_ROLES, "leg_choice"]
    given = dict(flat)
    for key in flat:
        if key in declared:
            given[key] = declared[key].checked(flat[key])
        elif "." in key and role_of_key(key) not in roles:
            unknown = catalog().unknown("role", key.partition(".")[0], roles)
            raise InputError(f"parameter {key!r}: {unknown}")
        elif "." not in key and key not in roles:
            if key in catalog().roles:
                raise InputError(f"a {key} takes no part in a run, so it cannot be chosen here")
            raise unknown_name("option", key, sorted({*declared, *roles}))
    return given


def with_config(flat: Mapping[str, Any]) -> dict[str, Any]:
    """The options of the file that `flat` names as "config", if any, and over them its others.

    A role that is given drops the file's parameters for it, and a limit drops the file's budget.
    """
    given = dict(flat)
    if "config" not in given:
        return given
    file = options_of(AlgorithmOptions)["config"].checked(given.pop("config"))
    stored = _read_config(file)
    preset = stored.get("preset", default_preset("solve"))
    if given.get("preset", preset) != preset:
        raise InputError(f"{file} is for the preset {preset!r}, so it takes no other preset")
    replaced = set(given)
    if replaced & {"stop", *options_of(Budget)}:
        replaced |= options_of(Budget).keys()
    return {key: stored[key] for key in stored if role_of_key(key) not in replaced} | given


def _read_config(file: Path) -> dict[str, Any]:
    table = dict(read_toml(file, "a configuration"))
    try:
        budget = table.pop("budget") if isinstance(table.get("budget"), Mapping) else {}
        stored = spread(table | budget)
        for role in stored.keys() & catalog().roles:
            stored[role] = with_files_moved(role, stored[role], file.absolute().parent.joinpath)
        for key in stored.keys() & {"config", *options_of(RunOptions), *load_options(stored)}:
            raise InputError(f"a configuration cannot set {key}")
        if not stored:
            raise InputError("this configuration sets nothing")
        return checked(stored)
    except InputError as error:
        raise InputError(f"{file}: {error}") from error


def with_files_moved(role: str, choice: Any, move: Callable[[Path], object]) -> Any:
    """A role's SPECs, with `move` applied to each file that they name."""
    if isinstance(choice, list):
        return [with_files_moved(role, each, move) for each in choice]
    if not isinstance(choice, str):
        return choice
    texts = split_specs(choice) if catalog().role(role).several else [choice.strip()]
    for at, text in enumerate(texts):
        spec = parse_spec(text)
        if spec.file is not None:
            texts[at] = f"{move(spec.file)}:{spec.name}{text.removeprefix(spec.target)}"
    return "+".join(texts)

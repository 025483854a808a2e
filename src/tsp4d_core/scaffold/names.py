"""The names in a new package, all made from the name of its component."""

from __future__ import annotations

import builtins
import importlib.util
import keyword
import re
from collections.abc import Collection

import attrs

from tsp4d_core.errors import InputError
from tsp4d_core.registry import catalog
from tsp4d_core.registry.role import VALID_NAME
from tsp4d_core.solving.options import reserved_names

_VALID_NAME = re.compile(r"[A-Za-z0-9]+(?:[-_][A-Za-z0-9]+)*")
_WORD_BREAK = re.compile(r"[-_]|(?<=[a-z])(?=[A-Z])")
_LONGEST_NAME = 30


@attrs.frozen
class Names:
    """For the component `my-rule`: tsp4d-my-rule, tsp4d_my_rule and MyRule.

    The prefix keeps the package from replacing or hiding another, whatever the component's name.
    """

    distribution: str
    module: str
    class_name: str


def names_for(name: str, roles: Collection[str], template: str) -> Names:
    """Raise `InputError` if `name` is invalid, or is taken in these roles or as a module."""
    if not _VALID_NAME.fullmatch(name) or len(name) > _LONGEST_NAME:
        raise InputError(
            f"{name!r} is no valid name: use up to {_LONGEST_NAME} ASCII letters and digits, "
            "with - or _ between words, as in my-rule"
        )
    for entry in catalog().entries:
        if entry.role in roles and entry.name == name:
            taken = f"the package {entry.package} already has the {entry.role.replace('_', ' ')}"
            raise InputError(f"{taken} {name!r}; choose another name")
    words = _WORD_BREAK.split(name)
    module = "_".join(["tsp4d", *words]).lower()
    if importlib.util.find_spec(module) is not None:
        raise InputError(f"the module {module} already exists; choose another name than {name!r}")
    return Names(module.replace("_", "-"), module, _class_name(words, template))


def new_role_name(name: str) -> str:
    """`name` with underscores, or a name like it where that cannot be a new role's."""
    role = "_".join(_WORD_BREAK.split(name)).lower()
    is_taken = role in reserved_names() or role in catalog().roles
    return role if VALID_NAME.fullmatch(role) and not is_taken else f"my_{role}"


def _class_name(words: list[str], template: str) -> str:
    joined = "".join(word.capitalize() for word in words)
    is_taken = joined in {*keyword.kwlist, *dir(builtins), *re.findall(r"\w+", template)}
    # pytest would take a name that begins with Test for a test, and one letter reads badly.
    is_odd = not joined.isidentifier() or joined.startswith("Test") or len(joined) == 1
    return f"My{joined}" if is_taken or is_odd else joined

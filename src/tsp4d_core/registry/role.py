"""A role: a kind of component, declared by the core or by any package."""

from __future__ import annotations

import pkgutil
import re
from typing import Any

import attrs

from tsp4d_core.errors import InputError
from tsp4d_core.interfaces import Component
from tsp4d_core.interfaces.team import describe_fault
from tsp4d_core.registry.preset import Choice

VALID_NAME = re.compile(r"[a-z][a-z0-9_]*")


@attrs.frozen(kw_only=True)
class Role:
    """A role, and the package that declared it. `RegisterRole` explains the other fields."""

    name: str = attrs.field()
    base: type[Component] | str
    package: str
    help: str = ""
    default: Choice = None
    preset: str | None = None
    several: bool = False
    in_team: bool = True
    template: str | None = None
    checks: str | None = None

    @name.validator
    def _check_name(self, _: object, name: str) -> None:
        if not VALID_NAME.fullmatch(name):
            raise InputError(f"{name!r} cannot name a role: use only a-z, 0-9 and _")

    @property
    def label(self) -> str:
        return f"the role {self.name!r} of the package {self.package}"

    def load(self) -> type[Component]:
        """The base class."""
        base = resolve(self.base, self.label)
        if not (isinstance(base, type) and issubclass(base, Component)):
            raise InputError(f"{self.label} needs a subclass of Component as its base")
        if getattr(base, "role", None) != self.name:
            raise InputError(f"{self.label} needs `role = {self.name!r}` in {base.__name__}")
        return base

    def check(self, found: object, label: str) -> None:
        """Raise unless `found` is a class of this role."""
        base = self.load()
        if not (isinstance(found, type) and issubclass(found, base)):
            other = getattr(found, "role", self.name)
            hint = "" if other == self.name else f"; it has the role {other!r}"
            raise InputError(f"{label} is not a subclass of {base.__name__}{hint}")

    def agrees_with(self, other: Role) -> bool:
        """Whether both declarations give a run the same components."""
        terms = [(role.default, role.several, role.in_team) for role in (self, other)]
        return terms[0] == terms[1] and (self.base == other.base or self.load() is other.load())


def resolve(target: Any, label: str) -> Any:
    """`target`, or the object that it names as "package.module:Name"."""
    try:
        return pkgutil.resolve_name(target) if isinstance(target, str) else target
    except (Exception, SystemExit) as error:
        fault = describe_fault(error, error.__traceback__)
        raise InputError(f"{label} failed to import: {fault}") from error

"""Named algorithms."""

from collections.abc import Callable, Mapping
from typing import Literal, TypeAlias

import attrs

from tsp4d_core.interfaces import Budget, Component, Objective
from tsp4d_core.model import Instance

Wanted: TypeAlias = str | Component | type[Component]
Choice: TypeAlias = Wanted | tuple[Wanted, ...] | list[Wanted] | None
# "solve": the command's own default; "quality": good plans quickly; "proof": optima and bounds.
Purpose: TypeAlias = Literal["solve", "quality", "proof"]

_ROLE_FIELDS = ("stay", "constructor", "pheromone", "local_search", "solver")


def _by_role(components: Mapping[str, Choice]) -> dict[str, Choice]:
    return {role.replace("-", "_"): choice for role, choice in components.items()}


@attrs.frozen(kw_only=True)
class Preset:
    """A component for each role, and the budget that holds when the user names no limit.

    A role takes a SPEC, a component, or a tuple of these, of which the first that accepts the
    problem is used. A role that is left out, but needed, comes from the preset `paper` or
    else from the role's default.
    `components` holds the choice for any role, those without a field of their own included.
    The budget may be a function of the instance and the objective.
    `default_for` is a purpose for which the framework takes it where the user names no preset.
    """

    help: str = ""
    solver: Choice = None
    constructor: Choice = None
    pheromone: Choice = None
    local_search: Choice = None
    stay: Choice = None
    budget: Budget | Callable[[Instance, Objective], Budget] = attrs.field(factory=Budget)
    components: Mapping[str, Choice] = attrs.field(factory=dict, converter=_by_role, hash=False)
    default_for: Purpose | None = None

    @property
    def choices(self) -> dict[str, Choice]:
        """The choice for each role that has one."""
        named = {role: getattr(self, role) for role in _ROLE_FIELDS} | dict(self.components)
        return {role: choice for role, choice in named.items() if choice is not None}

"""The time limit of an objective without stays."""

from __future__ import annotations

from typing import TYPE_CHECKING

from tsp4d_core.model.rules.rule import Rule
from tsp4d_core.model.rules.structure import Structure

if TYPE_CHECKING:
    from tsp4d_core.model.instance import Instance


class Horizon(Rule):
    """The horizon binds every objective, unless the file keeps it for its returns."""

    def is_on(self, instance: Instance) -> bool:
        return instance.horizon is not None and not instance.has_returns

    def structure(self, instance: Instance) -> Structure:
        return Structure(binds_horizon=True)

    def describe(self, instance: Instance) -> str:
        return ""  # a result shows its horizon apart from the rules

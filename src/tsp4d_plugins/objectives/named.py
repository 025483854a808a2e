"""Plain names for `profit` with one rule."""

import attrs

from tsp4d_core import Instance, parameter
from tsp4d_plugins.objectives.profit import Profit


class Windows(Profit):
    """The same as `profit` with --windows."""

    def pose(self, instance: Instance) -> Instance:
        return instance if instance.rules.windows else instance.posed(windows=True)


@attrs.define
class Capped(Profit):
    """The same as `profit` with --cap ATTRIBUTE=LIMIT."""

    attribute: str = parameter("co2", "the leg attribute to sum")
    limit: float = parameter(help="the upper limit on the sum")

    def pose(self, instance: Instance) -> Instance:
        caps = dict(instance.rules.caps)
        if self.attribute in caps and caps[self.attribute] <= self.limit:
            return instance
        return instance.posed(cap={self.attribute: self.limit})

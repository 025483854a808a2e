"""Several salesmen, whose longest route is as short as can be.

One tour passes through a copy of home for each further salesman. The longest route is the mean
route, which is a sum over legs and guides the search, plus the rule's cost for the rest.
"""

import attrs
import numpy as np
from tsp4d_core import AdditiveObjective, FloatArray, InputError, Instance, Terms, parameter
from tsp4d_core.rules import Rule, Step

# What `join` knows of a stretch: the costs of its routes, and its number of copies of home.
FIRST, LAST, LONGEST, ALL, COPIES = range(5)


@attrs.define
class AboveTheMean(Rule):
    """It adds by how much the longest route exceeds the mean route."""

    name = "salesmen"
    segment_size = 5

    salesmen: int = 2

    def tables(self, instance: Instance) -> tuple[int, int]:
        return instance.size - (self.salesmen - 1), self.salesmen

    def memory(self, instance: Instance) -> list[float]:
        return [0.0, 0.0, 0.0]  # this route, the longest route, and all routes

    @staticmethod
    def extend(tables: tuple[int, int], memory: FloatArray, step: Step) -> tuple[float, float]:
        first_copy, _ = tables
        memory[0] += step.cost
        memory[1] = max(memory[1], memory[0])
        memory[2] += step.cost
        if step.head >= first_copy:
            memory[0] = 0.0
        return 0.0, 0.0

    @staticmethod
    def finish(tables: tuple[int, int], memory: FloatArray, step: Step) -> tuple[float, float]:
        _, salesmen = tables
        return max(memory[1] - memory[2] / salesmen, 0.0), 0.0

    @staticmethod
    def join(
        tables: tuple[int, int], left: FloatArray, step: Step, right: FloatArray, joined: FloatArray
    ) -> tuple[float, float]:
        """For speed. The copies of home cut a stretch into routes."""
        first_copy, salesmen = tables
        is_copy = step.head >= first_copy
        ending, beginning = left[LAST] + step.cost, right[FIRST]
        if not is_copy:
            ending = beginning = ending + beginning
        joined[FIRST] = left[FIRST] if left[COPIES] else ending
        joined[LAST] = right[LAST] if right[COPIES] else beginning
        joined[LONGEST] = max(left[LONGEST], ending, right[LONGEST])
        joined[ALL] = left[ALL] + step.cost + right[ALL]
        joined[COPIES] = left[COPIES] + is_copy + right[COPIES]
        return max(joined[LONGEST] - joined[ALL] / salesmen, 0.0), 0.0


@attrs.define
class LongestRoute(AdditiveObjective):
    """Least cost of the dearest route. Each salesman leaves home, and visits at least one city."""

    salesmen: int = parameter(2, "how many routes there are", at_least=1)

    def pose(self, instance: Instance) -> Instance:
        if any(isinstance(rule, AboveTheMean) for rule, _ in instance.rules.in_force):
            return instance
        if instance.rules.names or instance.cost.min() < 0:
            raise InputError("several salesmen need a plain round trip, with no negative cost")
        home, size = instance.home, instance.size
        rows = np.array([*range(size), *[home] * (self.salesmen - 1)])
        copies = [f"{instance.cities[home]} #{n}" for n in range(2, self.salesmen + 1)]
        # No leg joins two copies, since none leads from home to itself.
        larger = Instance(
            instance.cost[rows][:, rows],
            cities=[*instance.cities, *copies],
            routes=instance.routes,
            vehicles=instance.vehicles,
            route_index=None
            if instance.route_index is None
            else instance.route_index[rows][:, rows],
            name=instance.name,
        )
        return larger.posed(start=instance.cities[home], rule=AboveTheMean(self.salesmen))

    def describe(self, instance: Instance) -> Terms:
        return Terms(instance.cost / self.salesmen)

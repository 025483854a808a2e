"""The role that says what a good plan is."""

from __future__ import annotations

import enum
from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from tsp4d_core.errors import RefusalError
from tsp4d_core.model import FloatArray, Instance, Legs, Scores, Tours
from tsp4d_core.model.component import Component
from tsp4d_core.scoring.curves import StayCurves
from tsp4d_core.scoring.terms import Terms


class Sense(enum.StrEnum):
    """Whether an objective's value is minimised or maximised."""

    MIN = "min"
    MAX = "max"

    @property
    def sign(self) -> float:
        """The factor that turns a value into a gain, of which more is better."""
        return 1.0 if self is Sense.MAX else -1.0


class Objective(Component, ABC):
    """Scores plans. It is never asked to score a tour that uses a missing leg.

    Stays are (tours, cities) arrays, indexed by city and not by position in the tour.
    `AdditiveObjective` is the shorter way to write most objectives.

    Attributes:
        sense: whether the value is minimised or maximised.
        has_stays: if False, each stay is its least, and no stay optimizer applies.
    """

    role: ClassVar[str] = "objective"
    sees_rules: ClassVar[bool] = True
    sense: ClassVar[Sense] = Sense.MIN
    has_stays: ClassVar[bool] = False

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if callable(vars(cls).get("rules")):  # it would be passed over, and solve another problem
            raise TypeError(f"{cls.__name__}: an objective adds its rules in `pose`, not `rules`")
        cls.sense = Sense(cls.sense)  # "max" is as good as Sense.MAX

    @abstractmethod
    def evaluate(self, instance: Instance, tours: Tours, stays: FloatArray) -> Scores:
        """The value and the violation of each plan."""

    def pose(self, instance: Instance) -> Instance:
        """The instance as this objective reads it, such as `instance.posed(rule=its_own)`.

        A run calls it once, and all components then get that instance. Given an instance that it
        has posed already, it must return that.
        """
        return instance

    def leg_weights(self, instance: Instance) -> FloatArray:
        """A leg array that guides the search: lower is better, and `inf` is a missing leg."""
        return instance.cost

    def weight_legs(self, instance: Instance) -> Legs:
        """`leg_weights`, or `ComputedLegs` in their place. Override it to need no matrix."""
        return self.leg_weights(instance)

    def ideal(self, instance: Instance) -> float | None:
        """A value that no plan beats; the distance from it is a plan's *loss*.

        For a sum of leg weights it is 0, or less where weights are negative. With None, the
        default when maximising, the run guesses one from its first plan.
        """
        if self.sense is Sense.MAX:
            return None
        return instance.size * float(self.weight_legs(instance).min(initial=0.0))

    def time_left(self, instance: Instance, tours: Tours) -> FloatArray:
        """The time that each tour leaves for stays; negative where travel alone takes too long."""
        if instance.horizon is None:
            raise RefusalError("stays need a horizon: give one with --horizon")
        if instance.time_legs is None:
            return np.full(len(tours), instance.horizon)
        return instance.horizon - tours.total(instance.time_legs)

    def fit_tours(self, instance: Instance, tours: Tours) -> Tours:
        """Repair tours that were built from leg weights alone, towards this objective's rules.

        Return one tour for each, and leave alone those that can be feasible. The constructors
        `candidates` and `acs` call it, and so does `Run.score` under --windows. Unlike the other
        methods, it may be shown missing legs.
        """
        return tours

    def fit_stays(self, instance: Instance, tours: Tours, stays: FloatArray) -> FloatArray:
        """Repair stays that only divide `time_left`, so that they keep this objective's rules."""
        return stays

    def terms(self, instance: Instance) -> Terms | None:
        """The structure that exact stays, pricing and bounds use, if the objective has it."""
        return None

    def itinerary(
        self, instance: Instance, tours: Tours, stays: FloatArray
    ) -> dict[str, FloatArray]:
        """Further columns for the plan, each shaped and indexed like `stays`."""
        return {}


def require_terms(
    instance: Instance, objective: Objective, *, exact: bool = False, general: bool = False
) -> Terms:
    """Return the objective's terms, or raise `RefusalError`. It is meant for `Component.check`.

    The stay curves must be concave. With `exact`, terms that only guide the search are refused.
    With `general`, the caller serves curves of any shape, and finds windows in `Terms.rules`.
    """
    terms = objective.terms(instance)
    if terms is None:
        raise RefusalError("it needs an objective that is a stay value minus a sum over legs")
    if terms.rules is None:
        terms = terms.under(instance, instance.rules)
    curves = terms.curves
    if curves is not None and not curves.is_solvable:
        raise RefusalError(
            f"the stay curves {type(curves).__name__} change what a stay earns, but not stays_at"
        )
    if curves is not None and not (general or curves.is_quadratic):
        raise RefusalError("it serves quadratic stay curves only")
    if exact and (terms.guides_only if general else not terms.exact):
        raise RefusalError("a stay value minus a sum over legs describes it only roughly")
    if isinstance(curves, StayCurves) and curves.is_quadratic and curves.curvature.min() < 0:
        city = int(np.argmax(curves.curvature < 0))
        raise RefusalError(
            f"city {instance.cities[city]!r} has c = {curves.curvature[city]:g}, "
            "and stay curves must be concave (c >= 0)"
        )
    return terms

"""The model with stays."""

from typing import ClassVar

import attrs
import numpy as np

from tsp4d_core import FloatArray, InputError, Instance, Sense, StayCurves, Terms, Tours, parameter
from tsp4d_core.rules import ConcaveCurves, longest_trip, time_legs
from tsp4d_plugins.objectives.curves import LogCurves, SaturatingCurves
from tsp4d_plugins.objectives.travel import RepairingObjective


@attrs.define(slots=False)
class Profit(RepairingObjective):
    """Most profit within the horizon H. Model 2 of Khanra et al. (2018).

    Profit is Σ (a + b·t − c·t² − e·t) over the cities' stays t ≥ 0, minus the travel cost.
    Travel time and stays together take at most H, or with --spend-all exactly H.
    """

    sense: ClassVar[Sense] = Sense.MAX
    has_stays: ClassVar[bool] = True

    curve: str = parameter(
        "quadratic",
        "in place of b·t − c·t², saturating has b·(1 − exp(−c·t)), and log has b·ln(1 + c·t)",
        choices=("quadratic", "saturating", "log"),
    )

    def describe(self, instance: Instance) -> Terms:
        return Terms(
            costs=instance.cost_legs,
            durations=time_legs(instance),
            curves=_curves(instance, str(self.curve)),
            horizon=_horizon(instance),
            spend_all=instance.spend_all,
        )

    def itinerary(
        self, instance: Instance, tours: Tours, stays: FloatArray
    ) -> dict[str, FloatArray]:
        curves, spent = self.terms(instance).curves, _coefficients(instance)[3] * stays
        assert curves is not None
        money = {"returns": curves.earned(stays) + spent, "expenditure": spent}
        return super().itinerary(instance, tours, stays) | money


# For a subclass whose own `__init__` never calls this one's.
Profit.curve = "quadratic"


def _horizon(instance: Instance) -> float:
    if instance.horizon is not None:
        return instance.horizon
    if instance.spend_all or np.any(_coefficients(instance)[1:]):
        raise InputError("the instance has no horizon; give one with --horizon")
    # Prizes do not depend on the stays, so any limit that no trip reaches will do.
    return longest_trip(instance)


def _coefficients(instance: Instance) -> list[FloatArray]:
    return [instance.city_attributes.get(key, np.zeros(instance.size)) for key in "abce"]


def _curves(instance: Instance, name: str) -> ConcaveCurves:
    a, b, c, e = _coefficients(instance)
    if name not in ("saturating", "log"):
        return StayCurves(base=a, slope=b - e, curvature=c)
    if instance.units.get("c", "").endswith("²"):
        raise InputError(f"curve={name} needs c per unit of time: title its column like 'c (1/h)'")
    # A negative b makes the curve convex, which is harmless only while no stay is wanted there.
    for key, wrong in (("c", c < 0), ("b", (b * c < 0) & ((e < 0) | instance.spend_all))):
        if wrong.any():
            city, value = instance.cities[wrong.argmax()], (c if key == "c" else b)[wrong.argmax()]
            raise InputError(
                f"city {city!r} has {key} = {value:g}, but curve={name} needs 0 or more"
            )
    return (SaturatingCurves if name == "saturating" else LogCurves)(a, b, c, e)

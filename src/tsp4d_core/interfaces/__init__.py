"""The roles that a plugin can fill, and what they hand each other."""

from tsp4d_core.interfaces.additive import AdditiveObjective
from tsp4d_core.interfaces.budget import Budget
from tsp4d_core.interfaces.colony import Colony
from tsp4d_core.interfaces.objective import Objective, Sense, require_terms
from tsp4d_core.interfaces.roles import (
    LocalSearch,
    PheromonePolicy,
    Solver,
    StayTimeOptimizer,
    TourConstructor,
)
from tsp4d_core.interfaces.run import Run
from tsp4d_core.interfaces.team import Team
from tsp4d_core.interfaces.trails import Trails
from tsp4d_core.interfaces.weights import positive_weights
from tsp4d_core.model.component import Component, Range, parameter
from tsp4d_core.model.rules.structure import Limit, excess
from tsp4d_core.scoring.curves import StayCurves
from tsp4d_core.scoring.stay_value import StayValue
from tsp4d_core.scoring.terms import Terms

__all__ = [
    "AdditiveObjective",
    "Budget",
    "Colony",
    "Component",
    "Limit",
    "LocalSearch",
    "Objective",
    "PheromonePolicy",
    "Range",
    "Run",
    "Sense",
    "Solver",
    "StayCurves",
    "StayTimeOptimizer",
    "StayValue",
    "Team",
    "Terms",
    "TourConstructor",
    "Trails",
    "excess",
    "parameter",
    "positive_weights",
    "require_terms",
]

"""The data that everything else exchanges."""

from tsp4d_core.model.arrays import BoolArray, FloatArray, IntArray, read_only
from tsp4d_core.model.component import ALL_RULES
from tsp4d_core.model.computed_legs import ComputedLegs, Legs
from tsp4d_core.model.front import Front, FrontPoint
from tsp4d_core.model.instance import Instance
from tsp4d_core.model.result import Improvement, Result, Status, Stop
from tsp4d_core.model.rules import Rules
from tsp4d_core.model.scores import Scores
from tsp4d_core.model.tours import Tours
from tsp4d_core.model.validation import MAX_CELLS, check_size

__all__ = [
    "ALL_RULES",
    "MAX_CELLS",
    "BoolArray",
    "ComputedLegs",
    "FloatArray",
    "Front",
    "FrontPoint",
    "Improvement",
    "Instance",
    "IntArray",
    "Legs",
    "Result",
    "Rules",
    "Scores",
    "Status",
    "Stop",
    "Tours",
    "check_size",
    "read_only",
]

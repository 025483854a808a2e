"""The public names for rules, for components that serve them, and for stay curves."""

from tsp4d_core.interfaces.decoding import decode
from tsp4d_core.model.component import ALL_RULES, EVERY_RULE
from tsp4d_core.model.hours import Hours, given_spells, hours_columns
from tsp4d_core.model.rules import Cut, Fault, Rule, Rules, Step, Structure, Trip
from tsp4d_core.model.rules.in_force import blaming
from tsp4d_core.model.rules.opening_hours import repeats
from tsp4d_core.scoring.allocation import Allocation, CurveTable
from tsp4d_core.scoring.curves import ConcaveCurves
from tsp4d_core.scoring.schedule import Schedule, Walk, from_home, schedule, travel_times, walk
from tsp4d_core.scoring.terms import longest_trip, time_legs
from tsp4d_core.scoring.uncertain_time import UncertainTime

__all__ = [
    "ALL_RULES",
    "EVERY_RULE",
    "Allocation",
    "ConcaveCurves",
    "CurveTable",
    "Cut",
    "Fault",
    "Hours",
    "Rule",
    "Rules",
    "Schedule",
    "Step",
    "Structure",
    "Trip",
    "UncertainTime",
    "Walk",
    "blaming",
    "decode",
    "from_home",
    "given_spells",
    "hours_columns",
    "longest_trip",
    "repeats",
    "schedule",
    "time_legs",
    "travel_times",
    "walk",
]

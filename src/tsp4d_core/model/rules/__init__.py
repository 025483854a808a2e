"""The role `rule`, the rules that every solver knows, and the record of those in force."""

from tsp4d_core.model.rules.in_force import CORE_RULES, RuleOptions, Rules, rules_of
from tsp4d_core.model.rules.rule import Fault, Rule, Step, Trip
from tsp4d_core.model.rules.structure import Cut, Limit, Structure

__all__ = [
    "CORE_RULES",
    "Cut",
    "Fault",
    "Limit",
    "Rule",
    "RuleOptions",
    "Rules",
    "Step",
    "Structure",
    "Trip",
    "rules_of",
]

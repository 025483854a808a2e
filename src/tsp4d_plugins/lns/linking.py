"""Compiling the kernels that a problem needs, and no others."""

from tsp4d_plugins.lns import groups, precedence, rule_moves, rule_walk, stay_clocks
from tsp4d_plugins.lns.descent import descend
from tsp4d_plugins.lns.edits import relink, remove_queued
from tsp4d_plugins.lns.exchanges import lateness_after
from tsp4d_plugins.lns.faults import queue_near_fault
from tsp4d_plugins.lns.insertion import best_place, visit_cost
from tsp4d_plugins.lns.leg_options import better_option, choose_vehicles
from tsp4d_plugins.lns.search import Search
from tsp4d_plugins.lns.timeline import retime

# On a longer plan, a move at a random place seldom meets a late city.
_CITIES_THAT_HIDE_LATENESS = 500


def link_edits(search: Search, walks: bool, has_groups: bool) -> None:
    """Those that keep a plan's sums, clocks and states right."""
    search.link(relink, 0, 0)
    search.link(remove_queued)
    if search.state.has_windows:
        search.link(retime, 0, 0)
    if search.state.has_windows and len(search.level_widths):
        search.link(stay_clocks.retime_levels)
        search.link(stay_clocks.leg_loss, 0, 0, 0.0)
    if walks:
        search.link(rule_walk.walk_rules, 0, 0)
    elif len(search.relatives):
        search.link(precedence.check_precedence, name="check_structure")
    elif has_groups:
        search.link(groups.check_groups, name="check_structure")


def link_repair(search: Search) -> None:
    """Those that find where a city goes."""
    has_groups, walks = search.cities.group_size.max() > 1, search.kernels.walk_rules
    if walks or len(search.relatives):
        search.link(rule_moves.best_place_under_rules, 0, 0.0, name="best_place")
    else:
        search.link(best_place, 0, 0.0)
    if walks:
        search.link(rule_walk.rule_change, 0, 0, 0, 0, 0, 0.0)
    if has_groups:
        search.link(groups.best_member, 0, 0.0)
    if has_groups or search.state.has_optional:
        search.link(visit_cost, 0, 0, 0, 0, 0, 0.0)
    if search.kernels.retime_levels:
        search.link(stay_clocks.visit_loss, 0, 0, 0, 0.0, 0.0)
    if walks or (search.state.has_windows and len(search.stops) > _CITIES_THAT_HIDE_LATENESS):
        search.link(queue_near_fault)
    if len(search.relatives):
        search.link(precedence.queue_partners)
        search.link(precedence.queue_misplaced, 0, 0)


def link_descent(search: Search) -> None:
    """Those of the local search."""
    search.link(descend)
    if len(search.vehicles) > 1:
        search.link(better_option, 0)
    if search.state.has_windows:
        search.link(lateness_after, 0, 0, 0.0)
    if search.kernels.walk_rules:
        search.link(rule_moves.exchange_change, 0, 0, 0.0)
    elif search.state.has_changes:
        search.link(choose_vehicles)
    if len(search.relatives):
        search.link(precedence.keeps_precedence, 0, 0)
    if search.cities.group_size.max() > 1:
        search.link(groups.choose_members)

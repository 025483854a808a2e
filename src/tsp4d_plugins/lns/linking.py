"""Compiling the kernels that a problem needs, and no others."""

import numpy as np

from tsp4d_core.kernels.native import address_of
from tsp4d_plugins.lns.descent import descend
from tsp4d_plugins.lns.edits import relink, remove_queued
from tsp4d_plugins.lns.exchanges import lateness_after
from tsp4d_plugins.lns.insertion import visit_cost
from tsp4d_plugins.lns.leg_options import better_option, choose_vehicles
from tsp4d_plugins.lns.search import KERNELS, Search
from tsp4d_plugins.lns.stay_clocks import leg_loss, retime_levels, visit_loss
from tsp4d_plugins.lns.timeline import retime


def link_kernels(search: Search) -> None:
    """Fill `search.kernels`."""
    state, addresses = search.state, np.zeros(1, KERNELS)
    has_clocks_per_level = state.has_windows and len(search.level_widths)
    for is_needed, function, arguments in (
        (True, relink, (0, 0)),
        (True, remove_queued, ()),
        (True, descend, ()),
        (search.legs.shape[2] > 1, better_option, (0,)),
        (state.has_changes, choose_vehicles, ()),
        (state.has_optional, visit_cost, (0, 0, 0, 0, 0, 0.0)),
        (state.has_windows, retime, (0, 0)),
        (state.has_windows, lateness_after, (0, 0, 0.0)),
        (has_clocks_per_level, retime_levels, ()),
        (has_clocks_per_level, leg_loss, (0, 0, 0.0)),
        (has_clocks_per_level, visit_loss, (0, 0, 0, 0.0, 0.0)),
    ):
        if is_needed:
            addresses[function.__name__] = address_of(function, search, *arguments)
    search.kernels = addresses

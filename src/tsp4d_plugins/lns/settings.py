"""The settings of one cycle. They are drawn at random, since no one choice suits all problems."""

import numpy as np

from tsp4d_core import Run
from tsp4d_plugins.lns.moves.rule_descent import link_rule_descent
from tsp4d_plugins.lns.search import LATENESS, TIME
from tsp4d_plugins.lns.workspace import THOROUGH_CITIES, Workspace

# How a limit's penalty widens in a cycle, in legs: at first per root of the number of cities.
_FIRST_WIDTH, _LAST_WIDTH = 3.0, 2.0
# The share by which a penalty's weight changes in as many moves as there are cities.
_ADAPTATION = 0.2


def set_up_building(run: Run, workspace: Workspace, moves: int) -> None:
    """The settings for inserting all cities, after the run has made so many moves."""
    state, size = workspace.search.state, workspace.problem.size
    workspace.set_widths(_FIRST_WIDTH * size**0.5)
    state.time_cost = _draw_time_cost(run, workspace, moves)
    state.thoroughness = max(1.0, THOROUGH_CITIES / size)


class CycleSettings:
    """Those of a cycle that begins after the run has made so many moves.

    Attributes:
        heat: a factor on the unit of the acceptance rule.
    """

    def __init__(self, run: Run, workspace: Workspace, moves: int) -> None:
        self._run, self._workspace, self._began, rng = run, workspace, moves, run.rng
        self._rule_share = _draw_rule_share(run, workspace)
        self._wide = _FIRST_WIDTH * workspace.problem.size**0.5 * 10 ** rng.uniform(-0.3, 0.3)
        self._narrow = _LAST_WIDTH * 10 ** rng.uniform(-0.5, 0.5)
        # A long plan has room to make up for a change elsewhere.
        self._narrow *= max(1.0, workspace.problem.size / THOROUGH_CITIES)
        self._time_cost = _draw_time_cost(run, workspace, moves)
        self._lateness_share = 10 ** rng.uniform(-2.5, -0.5)
        # Under tension the prices must move less, or their swings would hide the legs' costs.
        self._damping = workspace.tension ** rng.uniform(0.3, 1)
        # A rule can hold cities together, so that a good move changes more legs than usual.
        is_tied = run.instance.rules.kernel_rules and not workspace.search.kernels.measure
        coolest = -0.4 if workspace.search.kernels.best_member else 0.0
        self.heat = 10 ** rng.uniform(coolest, 0.5) if is_tied else 1.0

    def apply(self, progress: float, moves: int) -> None:
        """Give the search those for this point of the cycle."""
        workspace = self._workspace
        state, size = workspace.search.state, workspace.problem.size
        width = self._wide * (self._narrow / self._wide) ** progress
        workspace.set_widths(self._damping**2 * width)
        # On many cities the weights adapt slowly, but not while the run has no plan.
        span = 50 + min(size, 200 if self._run.best_value is None else THOROUGH_CITIES)
        state.rate = _ADAPTATION / span * (1 + 2000 / (100 + moves)) / self._damping
        state.rule_discount = 1 - self._rule_share ** (1 - progress / 2)
        state.time_cost = self._time_cost * 0.1**progress
        state.thoroughness = min(1.0, THOROUGH_CITIES / size)
        if state.has_windows and state.best_value == np.inf and moves - self._began > 2 * size:
            state.time_cost += self._lateness_share * workspace.penalties["weight"][LATENESS]


def _draw_rule_share(run: Run, workspace: Workspace) -> float:
    """How much of the rules' cost counts at first. With less, the legs lead across plateaus."""
    search, rules = workspace.search, workspace.problem.rules
    if not search.kernels.measure:
        delays = any(each.rule.delays for each in rules.kernel_rules)
        if delays or not search.plan.rule_cost or workspace.problem.size > THOROUGH_CITIES:
            return 1.0
        link_rule_descent(run, workspace.problem, search)
    if len(search.vehicles) > 1 and run.rng.random() < 0.7:
        return 1.0  # a rule may charge by the option, and a share of that leads to the wrong ones
    return float(10 ** run.rng.uniform(-0.4, -0.05))


def _draw_time_cost(run: Run, workspace: Workspace, moves: int) -> float:
    """A price for travel time, where the value alone would not lead to good plans."""
    problem, scales, cost = workspace.problem, workspace.scales, 0.0
    if problem.times_the_end or problem.delay_is_cost:
        cost = 10 ** run.rng.uniform(-1.3, 0)
    elif problem.rules.windows and not len(workspace.search.level_widths):
        cost = 10 ** run.rng.uniform(-1.2, -0.2) * scales.prize / scales.units[TIME]
    if problem.rules.has_clock and moves > 2 * problem.size and run.best_value is None:
        cost += scales.worth / scales.units[TIME]
    return float(cost)

"""The built-in search for a front."""

from __future__ import annotations

import contextlib
import itertools
import math
from collections import Counter

import attrs
import numpy as np

from tsp4d_core import Budget, FloatArray, Range, RefusalError, Run, parameter
from tsp4d_core.kernels import compile_ahead
from tsp4d_core.roles import Archive, FrontSearch
from tsp4d_plugins.fronts.exchanges import compile_exchanges
from tsp4d_plugins.fronts.pareto_search import LEVELS, ParetoLocalSearch, fits_in_memory
from tsp4d_plugins.fronts.probes import hull_rows, promise
from tsp4d_plugins.toolkit.chunks import OutOfTimeError

# Shares of a limit on the search. On many cities the weighted sums get more, as the local search
# is then too slow to fill wide gaps.
_SHARE_PER_RUN, _SHARE_FOR_SUMS, _CITIES_FOR_SUMS_ALONE = 0.06, 0.35, 600
_VISITS_PER_PROBE, _PROBES_PER_LEVEL = 150, 6
_VISITS_PER_PLACE = 8
_MOST_EFFORT = 64
# A proof without a limit is about as quick on so many times the cities.
_EXACT_SUMS_FACTOR = 10
# Beside this weight on the other axis, the profit only breaks ties.
_OVERWHELMING = 1e4


@attrs.define(slots=False)
class TwoPhase(FrontSearch):
    """Weighted sums, then Pareto local search and probes of the gaps that remain.

    The two phases are Lust and Teghem's (2010). A probe lets the solver optimise one axis under a
    limit on the other, so it reaches any point. With an exact solver, it proves its gap empty.
    """

    sums: int = parameter(
        50, "the most weighted sums, ends included", at_least=2, tune=Range(10, 300, log=True)
    )
    patience: int = parameter(
        20,
        "iterations without a better plan that end a run of the solver",
        at_least=1,
        tune=Range(2, 50, log=True),
    )
    levels: int = parameter(
        len(LEVELS),
        "ever larger neighbourhoods of the local search; 0 for none",
        at_least=0,
        at_most=len(LEVELS),
    )
    probes: int = parameter(
        30, "the most probes that prove nothing, in a search without a limit", at_least=0
    )
    exact_up_to: int = parameter(
        0,
        "`exact` makes the probes up to so many cities, and late sums up to ten times that",
        at_least=0,
    )

    def search(self, run: Run, archive: Archive) -> None:
        self._run, self._archive = run, archive
        self._is_endless = not run.budget.limits and "stop" not in run.team.components
        self._probed: set[tuple[int, int]] = set()
        self._summed: Counter[tuple[int, int]] = Counter()  # by the ids of a hull edge's ends
        self._unproven: list[float] = []  # where probes proved nothing, on the first axis
        self._effort = 1
        compile_ahead(compile_exchanges)
        self._solve_sums()
        if fits_in_memory(run) and not run.finished:
            with contextlib.suppress(OutOfTimeError):
                self._fill_gaps()

    def _fill_gaps(self) -> None:
        """The second phase: steps of the local search, with probes between them."""
        run, archive = self._run, self._archive
        levels = min(self.levels, len(LEVELS) - self._is_endless)  # the last one is slow
        local, next_probe = ParetoLocalSearch(run, archive, levels), 0
        most_visits = _VISITS_PER_PLACE * archive.capacity if self._is_endless else math.inf
        while not (run.finished or archive.proven.all()):
            if local.level and local.visits >= next_probe:
                pause = max(_VISITS_PER_PROBE, len(archive) // _PROBES_PER_LEVEL)
                next_probe = local.visits + pause
                self._probe()
            elif local.visits < most_visits and local.step():
                run.end_iteration()
            elif not self._probe():
                if self._is_endless:
                    return
                self._probed, self._effort = set(), min(2 * self._effort, _MOST_EFFORT)

    def _solve_sums(self) -> None:
        """The ends, and then the weights across the widest stretch, as by Aneja and Nair (1979)."""
        run, archive = self._run, self._archive
        for axis in sorted(range(2), key=lambda axis: archive.axes[axis].amounts is not None):
            if not run.finished and not archive.proven.all():
                self._solve(self._weights_for_end(axis))
        most = min(self.sums, 8 + 10_000 // run.instance.size) if self._is_endless else self.sums
        share = max(_SHARE_FOR_SUMS, run.instance.size / _CITIES_FOR_SUMS_ALONE)
        for _ in range(most - 2):
            if run.finished or run.progress >= share or not self._solve_hull_edge(is_late=False):
                return

    def _solve_hull_edge(self, *, is_late: bool) -> bool:
        """Solve the sum across the widest edge of the convex hull, of those tried least often."""
        archive = self._archive
        if len(archive) < 2:
            return False
        corners = hull_rows(archive)
        keys = list(itertools.pairwise(archive.ids[corners].tolist()))
        tries, sides = [self._summed[key] for key in keys], np.diff(archive.losses[corners], axis=0)
        widths = np.hypot(*(sides / np.ptp(archive.losses, axis=0)).T)
        edge = int(np.lexsort((-widths, tries))[0])
        if tries[edge] > (self._effort if is_late else 0):
            return False
        weights, start = np.abs(sides[edge, ::-1]), int(corners[edge])
        exact_up_to = _EXACT_SUMS_FACTOR * self.exact_up_to if is_late else 0
        is_proven = self._solve(weights, self.patience * self._effort, start, None, exact_up_to)
        self._summed[keys[edge]] += 2 * _MOST_EFFORT if is_proven else 1
        return True

    def _weights_for_end(self, axis: int) -> FloatArray:
        archive, weights = self._archive, np.zeros(2)
        weights[axis] = 1.0
        if archive.axes[1 - axis].amounts is None:
            sizes = np.abs(archive.losses).max(axis=0, initial=0.0)
            weights[1 - axis] = (sizes[axis] or 1.0) / (sizes[1 - axis] or 1.0) / _OVERWHELMING
        return weights

    def _probe(self) -> bool:
        """Solve the most promising gap that has had no probe; False if there is none to make."""
        archive = self._archive
        keys = list(itertools.pairwise([-1, *archive.ids.tolist(), -1]))
        is_open = ~archive.proven & [key not in self._probed for key in keys]
        if not is_open.any() or (self._is_endless and len(self._unproven) >= self.probes):
            return False
        gap = int(np.where(is_open, promise(archive, self._unproven), -1).argmax())
        self._probed.add(keys[gap])
        # Only a sum takes a limit. Beyond an end, the axis of that end needs none on the other.
        free = int(gap == len(archive) > 0)
        if not all(axis.is_sum for axis in archive.axes):
            kinds = [(axis.amounts is not None, axis.is_sum) for axis in archive.axes]
            free = kinds.index(min(kinds))
        corner = archive.gaps[gap]
        limits = np.where(np.arange(2) == free, np.inf, corner)
        start = min(max(gap - free, 0), len(archive) - 1) if len(archive) else None
        patience = self.patience * self._effort if len(archive) else None
        is_proven = self._solve(np.eye(2)[free], patience, start, limits, self.exact_up_to)
        if not is_proven or archive.thinned:
            self._unproven.append(corner[0])
            # A corner of the hull that is still missing is far easier to find without a limit.
            if not (self._is_endless or self._run.finished):
                self._solve_hull_edge(is_late=True)
        return True

    def _solve(
        self,
        weights: FloatArray,
        patience: int | None = None,
        start: int | None = None,
        limits: FloatArray | None = None,
        exact_up_to: int = 0,
    ) -> bool:
        """Make one run of the solver, a probe if it has `limits`; True if it ends with a proof."""
        run, archive = self._run, self._archive
        share = _SHARE_PER_RUN * self._effort if len(archive) or limits is None else 1.0
        shares = {
            key: limit * share if key == "seconds" else math.ceil(limit * share)
            for key, limit in run.budget.limits.items()
            if key != "iterations"
        }
        budget = Budget(stagnation=patience, **shares)
        blend = weights.tolist(), [math.inf] * 2 if limits is None else limits.tolist()
        inner = None
        if run.instance.size <= exact_up_to:
            with contextlib.suppress(RefusalError):
                inner = archive.solve(*blend, start=start, budget=budget, preset="exact")
        inner = inner or archive.solve(*blend, start=start, budget=budget)
        run.end_iteration()
        return inner.proof is not None

"""The best value as the horizon H grows, using at most H and using exactly H."""

from __future__ import annotations

import json
import os
import warnings
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias, Unpack

import attrs

from tsp4d_core.display import value_title
from tsp4d_core.errors import InputError, InputWarning, Interrupted, RefusalError
from tsp4d_core.experiments.span import listed_horizons, spaced_horizons
from tsp4d_core.formats import Source, check_saveable
from tsp4d_core.formats.file_names import delimiter_of, is_workbook
from tsp4d_core.formats.output import csv_bytes, write_bytes, write_text
from tsp4d_core.formats.workbook_writer import write_workbook
from tsp4d_core.model import Result
from tsp4d_core.solving import Options, Setup, execute, prepare
from tsp4d_core.solving.sources import SolveOptions, load_with

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Called with the runs that are done, the runs in all, and a few words on the next.
Progress: TypeAlias = Callable[[int, int, str], object]

_COLUMNS = ("horizon", "spend_all", "status", "value", "bound")
_COLUMNS_OF_PLAN = ("travel_cost", "travel_time", "stay_time")


@attrs.frozen
class SweepPoint:
    """The results at one horizon. `spend_all` is None if the objective refuses that rule."""

    horizon: float
    at_most: Result
    spend_all: Result | None


@attrs.frozen
class Sweep:
    """The results of `sweep`, in order of horizon."""

    name: str
    objective: str
    seed: int
    points: tuple[SweepPoint, ...]

    def rows(self) -> list[dict[str, Any]]:
        """One record per run, as they are saved."""
        runs = (run for point in self.points for run in (point.at_most, point.spend_all))
        return [_row(run) for run in runs if run is not None]

    def to_json(self) -> str:
        """The sweep as JSON text."""
        head = {"format": "tsp4d-sweep", "version": 1, "instance": self.name}
        body = {"objective": self.objective, "seed": self.seed, "runs": self.rows()}
        return json.dumps(head | body, indent=2, allow_nan=False)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the rows as .json, .csv, .tsv or .xlsx."""
        check_saveable(path, "result")
        if Path(path).suffix.lower() == ".json":
            write_text(Path(path), self.to_json() + "\n")
        elif is_workbook(Path(path)):
            keys = (*_COLUMNS, *_COLUMNS_OF_PLAN)
            columns = zip(*(row.values() for row in self.rows()), strict=True)
            write_workbook({"sweep": dict(zip(keys, columns, strict=True))}, Path(path))
        else:
            table = [(*_COLUMNS, *_COLUMNS_OF_PLAN), *(row.values() for row in self.rows())]
            write_bytes(Path(path), csv_bytes(table, delimiter_of(Path(path))))

    def plot(self, path: str | os.PathLike[str] | None = None) -> Figure:
        """Draw the value against the horizon. `path` may end in .png, .pdf or .svg."""
        from tsp4d_core.plots import Curve, plot_curves, save_figure

        curves = [Curve("at most H", [point.at_most.value for point in self.points])]
        if spent := [point.spend_all.value for point in self.points if point.spend_all]:
            curves.append(Curve("exactly H (--spend-all)", spent))
        figure = plot_curves(
            [point.horizon for point in self.points],
            curves,
            title=f"{self.name}: {self.objective} against the horizon",
            x_label="Horizon H",
            y_label=value_title(self.objective),
        )
        if path is not None:
            save_figure(figure, path)
        return figure


def _row(result: Result) -> dict[str, Any]:
    rule = (result.problem["horizon"], result.problem["spend_all"])
    outcome = (result.status, result.value, result.bound, result.travel_cost, result.travel_time)
    stays = None if result.plan is None else sum(stop.stay for stop in result.plan)
    return dict(zip((*_COLUMNS, *_COLUMNS_OF_PLAN), (*rule, *outcome, stays), strict=True))


def sweep(
    instance: Source,
    horizons: Iterable[float] | None = None,
    *,
    first: float | None = None,
    last: float | None = None,
    steps: int | None = None,
    seed: int = 0,
    threads: int = 1,
    progress: Progress | None = None,
    **options: Unpack[SolveOptions],
) -> Sweep:
    """Solve at each horizon H twice: using at most H, and using exactly H.

    Each run starts from the best earlier plan that fits. So, as for the optimum, the value
    under "at most H" never falls, and is never below that under "exactly H".

    Args:
        horizons: the horizons, in place of a range.
        first, last, steps: evenly spaced horizons. By default there are 11, in a range that
            includes the instance's horizon and the point beyond which more time earns nothing.
        progress: called before each horizon with the number done, the number in all, and a label.
        options: those of `solve`, for each run. The preset is `fast` by default.

    Raises:
        Interrupted: on Ctrl-C, once a horizon is finished. Its `result` is the `Sweep` so far.
    """
    given: Options
    data, given = load_with(instance, options)
    if given.get("horizon") is not None or given.get("spend_all"):
        raise InputError("a sweep sets horizon and spend_all itself")
    if horizons is None:
        try:
            ordered = spaced_horizons(data, first, last, steps, given)
        except Interrupted:  # its result is that of a trial run, which no caller expects
            raise KeyboardInterrupt from None
    elif (first, last, steps) == (None, None, None):
        ordered = listed_horizons(horizons)
    else:
        raise InputError("give either a list of horizons or a range, not both")
    given["preset"] = given.get("preset") or "fast"

    def posed(horizon: float, spend_all: bool) -> Setup:
        rule: Options = {"horizon": horizon, "spend_all": spend_all}
        return prepare(data, **(given | rule))

    def run(horizon: float, spend_all: bool, *earlier: Result | None) -> Result:
        setup = posed(horizon, spend_all)
        return execute(setup, seed=seed, threads=threads, warm_start=_best(earlier))

    team = posed(ordered[0], False).team
    objective = team.names["objective"]
    can_spend_all = team.objective.has_stays and _is_accepted(lambda: posed(ordered[0], True))
    points: list[SweepPoint] = []
    at_most = spent = None
    try:
        for horizon in ordered:
            if progress is not None:
                progress(len(points), len(ordered), f"horizon {horizon:g}")
            spent = run(horizon, True, at_most) if can_spend_all else None
            at_most = run(horizon, False, at_most, spent)
            points.append(SweepPoint(horizon, at_most, spent))
    except KeyboardInterrupt:
        partial = Sweep(data.name, objective, seed, tuple(points))
        raise (Interrupted(partial) if points else KeyboardInterrupt()) from None
    return Sweep(data.name, objective, seed, tuple(points))


def _is_accepted(pose_spend_all: Callable[[], object]) -> bool:
    try:
        pose_spend_all()
    except RefusalError as refusal:
        warnings.warn(f"the sweep leaves out --spend-all: {refusal}", InputWarning, stacklevel=3)
        return False
    return True


def _best(results: Iterable[Result | None]) -> Result | None:
    def merit(result: Result) -> float:
        return (result.value or 0.0) * (1 if result.sense == "max" else -1)

    return max((each for each in results if each and each.plan), key=merit, default=None)

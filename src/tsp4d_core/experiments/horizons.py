"""The best value as the horizon H grows, using at most H and using exactly H."""

from __future__ import annotations

import json
import math
import os
import warnings
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import attrs
import numpy as np

from tsp4d_core.display import value_title
from tsp4d_core.errors import InputError, InputWarning, Interrupted, RefusalError
from tsp4d_core.formats import Source, check_saveable, load
from tsp4d_core.formats.file_names import delimiter_of, is_workbook
from tsp4d_core.formats.output import csv_bytes, write_bytes, write_text
from tsp4d_core.formats.time_text import read_time
from tsp4d_core.formats.workbook_writer import write_workbook
from tsp4d_core.interfaces.budget import whole_number
from tsp4d_core.model import Instance, Result
from tsp4d_core.model.result import best_first
from tsp4d_core.model.validation import checked_horizon
from tsp4d_core.registry import default_preset
from tsp4d_core.solving import prepare, solve
from tsp4d_core.solving.options import load_options, problem_options, resolved

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Called with the runs that are done, the runs in all, and a few words on the next.
Progress: TypeAlias = Callable[[int, int, str], object]

_DEFAULT_STEPS, _MOST_STEPS = 11, 10_000
_AMPLE_HORIZON = 1e9
_PAST_THE_PEAK = 1.15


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
        file, rows = Path(path), self.rows()
        if file.suffix.lower() == ".json":
            write_text(file, self.to_json() + "\n")
        elif is_workbook(file):
            write_workbook({"sweep": {key: [row[key] for row in rows] for key in rows[0]}}, file)
        else:
            table = [rows[0], *(row.values() for row in rows)]
            write_bytes(file, csv_bytes(table, delimiter_of(file)))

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
    row = {key: result.problem[key] for key in ("horizon", "spend_all")}
    for key in ("status", "value", "bound", "travel_cost", "travel_time"):
        row[key] = getattr(result, key)
    return row | {"stay_time": sum(stop.stay for stop in result.plan) if result.plan else None}


def sweep(
    instance: Source,
    horizons: Iterable[float | str] | None = None,
    *,
    first: float | str | None = None,
    last: float | str | None = None,
    steps: int | None = None,
    progress: Progress | None = None,
    **options: Any,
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
    given = resolved(options)
    data = load(instance, **load_options(given))
    given = {key: given[key] for key in given.keys() - load_options(given).keys()}
    if "horizon" in given or given.pop("spend_all", False) or "warm_start" in given:
        raise InputError("a sweep sets horizon, spend_all and warm_start itself")
    if "solver" not in given:
        given.setdefault("preset", default_preset("quality"))
    if horizons is None:
        horizons = _spaced_horizons(data, first, last, steps, given)
    elif (first, last, steps) != (None, None, None):
        raise InputError("give either a list of horizons or a range, not both")
    ordered = sorted({_read_horizon("--horizons", each, data) for each in horizons})
    if not ordered:
        raise InputError("a sweep needs at least one horizon")

    def run(horizon: float, spend_all: bool, *earlier: Result | None) -> Result:
        start = next(iter(best_first(each for each in earlier if each and each.plan)), None)
        return solve(data, horizon=horizon, spend_all=spend_all, warm_start=start, **given)

    setup = prepare(data, horizon=ordered[0], **given)
    found = Sweep(data.name, setup.team.names["objective"], setup.run_options.seed, ())
    can_spend_all = setup.team.objective.has_stays and _can_spend_all(data, ordered[0], given)
    at_most = spent = None
    try:
        for horizon in ordered:
            if progress is not None:
                progress(len(found.points), len(ordered), f"horizon {horizon:g}")
            spent = run(horizon, True, at_most) if can_spend_all else None
            at_most = run(horizon, False, at_most, spent)
            found = attrs.evolve(found, points=(*found.points, SweepPoint(horizon, at_most, spent)))
    except KeyboardInterrupt:
        raise (Interrupted(found) if found.points else KeyboardInterrupt()) from None
    return found


def _read_horizon(flag: str, given: float | str, data: Instance) -> float:
    return checked_horizon(read_time(flag, given, data, is_horizon=True)) or 0.0


def _can_spend_all(data: Instance, horizon: float, given: Mapping[str, Any]) -> bool:
    try:
        prepare(data, horizon=horizon, spend_all=True, **given)
    except RefusalError as refusal:
        warnings.warn(f"the sweep leaves out --spend-all: {refusal}", InputWarning, stacklevel=3)
        return False
    return True


def _spaced_horizons(
    data: Instance, first: Any, last: Any, steps: int | None, given: Mapping[str, Any]
) -> list[float]:
    """Evenly spaced horizons. The default range includes the instance's horizon and the peak."""
    steps = _DEFAULT_STEPS if steps is None else whole_number("steps", steps, least=2)
    if steps > _MOST_STEPS:
        raise InputError(f"steps must be at most {_MOST_STEPS}, not {steps}")
    first = None if first is None else _read_horizon("--from", first, data)
    last = None if last is None else _read_horizon("--to", last, data)
    if first is None or last is None:
        marks = [mark for mark in (data.horizon, _peak(data, given)) if mark]
        if not marks:
            raise InputError(f"{data.name} suggests no range of horizons; give --from and --to")
        low, high = float(f"{min(marks) / 2:.2g}"), float(f"{_PAST_THE_PEAK * max(marks):.2g}")
        if first is None:
            first = low if last is None else min(low, last / 2)
        if last is None:
            last = max(high, 1.5 * first)
    if first > last:
        raise InputError(f"the first horizon, {first:g}, is above the last, {last:g}")
    return [float(f"{each:.12g}") for each in np.linspace(first, last, steps)]


def _peak(data: Instance, given: Mapping[str, Any]) -> float | None:
    """The time that the best plan takes when time is ample. Beyond it, exactly H earns less."""
    ample = min(100 * data.horizon, _AMPLE_HORIZON) if data.horizon else _AMPLE_HORIZON
    quick: dict[str, Any] = {"preset": default_preset("quality"), "iterations": 1}
    try:
        plan = solve(data, horizon=ample, **quick, **problem_options(given)).plan or ()
    except Interrupted:  # its result is that of a trial run, which no caller expects
        raise KeyboardInterrupt from None
    used = math.fsum(stop.stay + stop.time + stop.details.get("waiting", 0) for stop in plan)
    return used if used < ample / 2 else None  # stays that pay for ever have no peak

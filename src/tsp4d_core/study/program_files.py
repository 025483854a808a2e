"""The file that an outside program gets, which must hold the run's problem, and its answer."""

from __future__ import annotations

import math
import re
import shutil
from pathlib import Path

import attrs
import numpy as np

from tsp4d_core.display import listed, quoted
from tsp4d_core.errors import InputError
from tsp4d_core.formats import load_result, load_tour, read_text, save
from tsp4d_core.formats.file_names import file_read_beside, is_packed
from tsp4d_core.formats.plans import PlannedStop
from tsp4d_core.interfaces import Objective, Run
from tsp4d_core.model import FloatArray, Instance, Legs, Tours
from tsp4d_core.model.coordinates import CoordinateInstance
from tsp4d_core.model.geometry import PLANE
from tsp4d_core.model.modes import DISTANCE_ONLY
from tsp4d_core.model.validation import RETURN_COEFFICIENTS
from tsp4d_core.solving import Setup, declared_options
from tsp4d_core.solving.completion import complete_tour
from tsp4d_core.solving.homes import possible_homes
from tsp4d_core.solving.options import problem_options
from tsp4d_core.solving.plans import planned
from tsp4d_core.solving.problem import default_objective
from tsp4d_core.study.instances import InstanceEntry
from tsp4d_core.study.keys import without_input_warnings

_TSPLIB = (".tsp", ".atsp")
_DISTANCES = ("EUC_2D", "CEIL_2D", "ATT")
# LKH multiplies each weight by 100, in 32 bits.
_LARGEST_WEIGHT = 5e6
# Rounding may then change a short leg by half a percent at most.
_LEAST_SHORT_LEG = 100


@attrs.frozen
class InstanceFile:
    """A copy of `original`, or a new file, with the objective's weights as costs if `is_a_sum`."""

    suffix: str
    original: Path | None = None
    is_a_sum: bool = False

    def write(self, run: Run, folder: Path) -> Path:
        """Never the instance's own file, since a program may write beside its input."""
        file = folder / f"instance{self.suffix}"
        instance = run.instance
        if self.original is not None:
            shutil.copyfile(self.original, file)
            for table in ("cities", "modes"):
                if beside := file_read_beside(self.original, table):
                    shutil.copyfile(beside, folder / f"instance.{table}{beside.suffix}")
        elif self.suffix in _TSPLIB:
            _write_tsplib(instance, run.objective.weight_legs(instance), file)
        else:
            with without_input_warnings():  # what it leaves out is no part of the problem
                save(_of_weights(instance, run.objective) if self.is_a_sum else instance, file)
        return file


def choose_file(
    setup: Setup, entry: InstanceEntry, extension: str | None, *, is_told: bool
) -> InstanceFile:
    """A file that holds the problem, or an `InputError`. A program may be told the options."""
    if len(possible_homes(setup)) > 1:
        raise InputError("a program's tour needs a fixed first city; choose one with start")
    instance, weights, changes = setup.instance, sum_of_legs(setup), _changes_to_the_data(setup)
    suffix = extension and f".{extension}"
    own = entry.source if isinstance(entry.source, Path) and not entry.options else None
    if own and not is_packed(own) and not changes and suffix in (None, own.suffix.lower()):
        has_decimals = isinstance(weights, np.ndarray) and (weights != weights.round()).any()
        if not (own.suffix.lower() in _TSPLIB and has_decimals):
            return InstanceFile(own.suffix, own)
    if own and changes == {"objective"} and own.suffix.lower() in (".csv", ".npz"):
        suffix = suffix or own.suffix.lower()
    is_tsplib = own is not None and own.suffix.lower() in _TSPLIB
    is_one_matrix = is_tsplib or (instance.option_count == 1 and instance.time_legs is None)
    suffix = suffix or (".tsp" if weights is not None and is_one_matrix else ".json")
    if weights is not None and (suffix in _TSPLIB or "ignore" not in changes):
        if suffix in _TSPLIB and isinstance(weights, np.ndarray):
            _whole_weights(weights)  # it may refuse them
        return InstanceFile(suffix, is_a_sum=True)
    if suffix in _TSPLIB:
        rules = instance.rules.describe(instance)
        raise InputError(
            "TSPLIB holds only a closed tour of the least sum over legs, but this problem has "
            + ", ".join([f"the {setup.team.label('objective')}", *rules])
            + '; choose another instance_format, or objective = "cost"'
        )
    if not is_told and (lost := changes - {"horizon", "route", "vehicle"}):
        raise InputError(
            f"the program would solve another problem, as no instance's file holds {listed(lost)}; "
            "give it the file {problem} too, which has the options"
        )
    return InstanceFile(suffix)


def sum_of_legs(setup: Setup) -> Legs | None:
    """The objective's weights, if the problem is to find the closed tour of their least sum."""
    instance, terms = setup.instance, setup.team.objective.terms(setup.instance)
    if terms is None or not terms.exact or terms.curves or terms.limits or terms.makespan:
        return None
    return None if instance.rules.names else setup.team.objective.weight_legs(instance)


def _changes_to_the_data(setup: Setup) -> set[str]:
    """The options that make the problem differ from that which the instance's data state."""
    given, declared = problem_options(setup.options), declared_options(setup.options.get("rule"))
    changes = {key for key in given if key not in declared or given[key] != declared[key].default}
    if given.get("objective") == default_objective(setup.source):
        changes.discard("objective")
    if not setup.instance.rules.names:  # a closed tour is the same from each of its cities
        changes.discard("start")
    return changes - {"windows"}


def _of_weights(instance: Instance, objective: Objective) -> Instance:
    """The instance whose own problem is the least sum of the objective's weights."""
    weights, columns = objective.weight_legs(instance), instance.city_attributes.items()
    kept = {name: values for name, values in columns if name not in RETURN_COEFFICIENTS}
    costs = {} if weights is instance.cost_legs else {"cost": np.asarray(weights)}
    return instance.replace(horizon=None, city_attributes=kept, **costs)


def _write_tsplib(instance: Instance, weights: Legs, file: Path) -> None:
    """As points if that is exact, or else as a matrix."""
    kind = "EXPLICIT"
    if isinstance(instance, CoordinateInstance) and weights is instance.cost_legs:
        geometry, points = instance.geometry, instance.geometry.points
        if geometry.kind in _DISTANCES and instance.modes == DISTANCE_ONLY:
            kind = geometry.kind
        elif geometry.kind == PLANE and instance.option_count == 1:
            scale = _LARGEST_WEIGHT / (math.hypot(*np.ptp(points, axis=0)) or 1)
            kind, points = "EUC_2D", (points - points.min(axis=0)) * scale
    if kind == "EXPLICIT":
        rows = _whole_weights(np.asarray(weights))
        is_symmetric = file.suffix == ".tsp" and np.array_equal(rows, rows.T)
        section = "EDGE_WEIGHT_FORMAT: FULL_MATRIX\nEDGE_WEIGHT_SECTION"
    else:
        rows = np.column_stack((np.arange(1, instance.size + 1), points))
        is_symmetric, section = True, "NODE_COORD_SECTION"
    head = (
        f"NAME: instance\nTYPE: {'TSP' if is_symmetric else 'ATSP'}\nDIMENSION: {instance.size}\n"
    )
    head += f"EDGE_WEIGHT_TYPE: {kind}\n{section}"
    np.savetxt(file, rows, "%.17g", header=head, footer="EOF", comments="")


def _whole_weights(weights: FloatArray) -> FloatArray:
    """The least weight between each two cities, scaled to whole numbers from 0 up."""
    least = weights.min(axis=(2, 3))
    exists = least < np.inf
    least = np.where(exists, least - least.min(initial=0), 0)  # all tours have as many legs
    is_missing = ~exists & ~np.eye(len(least), dtype=bool)
    # A missing leg must cost more than any tour.
    largest = least.max(axis=1).sum() if is_missing.any() else least.max()
    whole: FloatArray = (least * _scale(least, float(largest))).round()
    whole[is_missing] = whole.max(axis=1).sum() + 1
    return whole


def _scale(weights: FloatArray, largest: float) -> float:
    """The least power of ten that makes all weights whole, or else the largest factor that fits."""
    most = _LARGEST_WEIGHT / (largest or 1)
    for scale in (10.0**power for power in range(12) if power == 0 or 10.0**power <= most):
        scaled = weights * scale
        if np.allclose(scaled, scaled.round(), rtol=1e-12, atol=0) and largest * scale < 2**31:
            return scale
    shortest = weights.min(axis=1, where=weights > 0, initial=largest)
    if np.median(shortest) * most < _LEAST_SHORT_LEG:
        raise InputError("the weights span too many digits for the whole numbers of TSPLIB")
    return most


def read_answer(file: Path, run: Run) -> Tours:
    """From a TSPLIB tour, a list of numbers or a result. An order alone gets the best legs."""
    if not file.is_file():
        raise InputError("the program wrote no tour")
    try:
        text, instance = read_text(file), run.instance
        if text.lstrip().startswith("{"):
            return complete_tour(run, planned(load_result(file).plan or ()))
        words = load_tour(file) if "TOUR_SECTION" in text.upper() else re.findall(r"[^\s,]+", text)
        places = _positions(words, instance.size)
        if places and not 0 <= min(places) <= max(places) < instance.size:
            raise InputError(f"it has a city outside 1 to {instance.size}")
        return complete_tour(run, [PlannedStop(instance.cities[at]) for at in places])
    except InputError as error:
        cause = str(error).removeprefix(f"{file}: ")
        raise InputError(f"the program's tour is invalid: {cause}") from None


def _positions(words: list[str], size: int) -> list[int]:
    """Cities count from 1 or, if there is a 0, from that. Concorde puts their number first."""
    while words and words[-1] in ("-1", "EOF"):
        words.pop()
    for word in words:
        if not re.fullmatch("[0-9]{1,9}", word):
            raise InputError(f"{quoted(word)} is not the number of a city")
    numbers = list(map(int, words))
    if 0 not in numbers:
        return [number - 1 for number in numbers]
    return numbers[1:] if numbers[0] == size == len(numbers) - 1 else numbers

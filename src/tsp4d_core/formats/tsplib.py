"""TSPLIB's problems and tours, after Reinelt's "TSPLIB 95", and those of OPLib and GTSPLIB."""

from __future__ import annotations

import math
import re
from collections.abc import Collection
from pathlib import Path
from typing import ClassVar

import numpy as np

from tsp4d_core.display import quoted
from tsp4d_core.errors import InputError, unknown_name
from tsp4d_core.formats.file_names import extension, instance_name
from tsp4d_core.formats.legs import with_missing_legs
from tsp4d_core.formats.messages import reading
from tsp4d_core.formats.output import atomic_write
from tsp4d_core.formats.places import saved_as_places
from tsp4d_core.formats.readers import TableReader
from tsp4d_core.formats.text import numbered_lines, read_text
from tsp4d_core.load_options import Reading
from tsp4d_core.model import FloatArray, Instance, check_size
from tsp4d_core.model.coordinates import CoordinateInstance
from tsp4d_core.model.geometry import DISTANCES, Geometry, check_point_count, coordinate_fault
from tsp4d_core.model.modes import DISTANCE_ONLY
from tsp4d_core.model.validation import MAX_MAGNITUDE, Unshared
from tsp4d_core.roles import Reader

_KEYWORD = re.compile(r"\n[^\S\n]*(?!(?i:nan|inf|infinity)\b)([A-Za-z]\w*)[^\S\n]*:?([^\n]*)")
_SECTIONS = ("NODE_COORD", "EDGE_WEIGHT", "DISPLAY_DATA", "TOUR")
# Each TYPE that is read, and the sections that only it may have.
_OWN_SECTIONS: dict[str, tuple[str, ...]] = {
    **dict.fromkeys(("TSP", "ATSP", "SOP"), ()),
    **dict.fromkeys(("GTSP", "AGTSP"), ("GTSP_SET",)),
    "OP": ("NODE_SCORE", "DEPOT"),
}
_SOP_HEADER = (
    "TYPE: SOP\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: FULL_MATRIX\nEDGE_WEIGHT_SECTION"
)
_HEADER = re.compile(r"^[^\S\n]*(NODE_COORD|EDGE_WEIGHT)_SECTION\b", re.MULTILINE | re.IGNORECASE)
_BLOCK_CHARACTERS = 1_000_000
_COMPUTED = [kind for kind in DISTANCES if kind.isupper()]
_LAYOUT = re.compile("FULL_MATRIX|(UPPER|LOWER)(_DIAG)?_(ROW|COL)")


class _File:
    """A TSPLIB file cut into `KEY: value` fields and sections of numbers."""

    def __init__(self, text: str) -> None:
        self._text = "\n" + text
        self.fields: dict[str, str] = {}
        self.sections: dict[str, tuple[int, int]] = {}
        section = None
        for match in _KEYWORD.finditer(self._text):
            key, value = match[1].upper(), match[2].strip().upper()
            if section:
                self.sections[section] = self.sections[section][0], match.start()
                section = None
            if key == "EOF":
                break
            if key in self.sections or (key != "COMMENT" and self.fields.get(key, value) != value):
                raise InputError(f"line {self._line(match.start(1))}: {key} is given twice")
            if key.endswith("_SECTION"):
                section = key
                self.sections[key] = match.start(2), len(self._text)
            elif self.sections and ":" not in match[0]:
                raise self._not_a_number(match.start(1), match[1])
            else:
                self.fields[key] = value
            if key == "DIMENSION":
                check_point_count(self.dimension())

    def word(self, key: str, default: str | None = None) -> str:
        word = next(iter(self.fields.get(key, "").split()), default)
        if word is None:
            raise InputError(f"{key} is missing")
        return word

    def dimension(self) -> int:
        word = self.word("DIMENSION")
        if not re.fullmatch(r"[0-9]{1,100}", word):
            raise InputError(f"DIMENSION is {quoted(word)}, but it must be a number of cities")
        return int(word)

    def numbers(self, section: str) -> FloatArray:
        if section not in self.sections:
            raise InputError(f"{section} is missing; is the file cut off?")
        (start, end), blocks = self.sections[section], [np.empty(0)]
        while start < end:  # in blocks, since all words at once would fill the memory
            stop = self._text.find("\n", start + _BLOCK_CHARACTERS, end)
            text = self._text[start : end if stop < 0 else stop]
            if (numbers := parsed_numbers(text)) is None:
                word = next(w for w in re.finditer(r"\S+", text) if parsed_numbers(w[0]) is None)
                raise self._not_a_number(start + word.start(), word[0])
            blocks.append(numbers)
            start += len(text)
        return np.concatenate(blocks)

    def lines(self, section: str) -> list[list[str]]:
        """The words on each line of a section."""
        start, end = self.sections.get(section, (0, 0))
        return [line.split() for _, line in numbered_lines(self._text[start:end])]

    def _not_a_number(self, offset: int, word: str) -> InputError:
        return InputError(
            f"line {self._line(offset)}: {quoted(word)} is not a number within +-{MAX_MAGNITUDE:g}"
        )

    def _line(self, offset: int) -> int:
        return self._text.count("\n", 0, offset)


def parsed_numbers(text: str) -> FloatArray | None:
    """The numbers between the spaces of a text; None if anything else stands there."""
    try:
        numbers = np.array(text.split(), dtype=np.float64)
    except ValueError:
        return None
    # Larger whole numbers, up to that of 64 bits, are common on the diagonal, which is ignored.
    return numbers if "_" not in text and (np.abs(numbers) <= 2.0**64).all() else None


class TsplibReader(Reader):
    """TSPLIB's files, and OPLib's."""

    extensions: ClassVar[Collection[str]] = (".tsp", ".atsp", ".sop", ".gtsp", ".agtsp", ".oplib")
    options: ClassVar[Collection[str]] = ("missing", "encoding")
    example: ClassVar[str | None] = (
        "TYPE: TSP\nDIMENSION: 3\nEDGE_WEIGHT_TYPE: EUC_2D\n"
        "NODE_COORD_SECTION\n1 0 0\n2 3 0\n3 0 4\nEOF\n"
    )

    def recognises(self, start: str) -> bool:
        return _HEADER.search(start) is not None

    def read(self, path: Path, how: Reading) -> Instance:
        text = read_text(path, how.encoding)
        if not text or text.isspace():
            raise InputError("the file is empty")
        if self.recognises(text) or not re.match(r"\s*[-+.0-9#]", text):
            return _instance(_File(text), path, how)
        if extension(path) == ".sop":  # SOPLIB has no header
            return _instance(_File(f"{_SOP_HEADER} {text}"), path, how)
        return TableReader().read(path, how)  # with no keywords, distances are not rounded


def _instance(file: _File, path: Path, how: Reading) -> Instance:
    if (kind := file.word("TYPE", "TSP")) not in _OWN_SECTIONS:
        raise InputError(f"TYPE is {quoted(kind)}, but only {', '.join(_OWN_SECTIONS)} are read")
    if assumed := _complete_header(file):
        how.notes.append(f"the header is incomplete; assumed: {assumed}")
    for section in file.sections:
        if section == "FIXED_EDGES_SECTION":
            raise InputError(f"fixed edges cannot be enforced; remove {section} to do without them")
        if section.removesuffix("_SECTION") not in _SECTIONS + _OWN_SECTIONS[kind]:
            raise InputError(f"{quoted(section)} is not supported")
    instance = _distances(file, path, how)
    if kind == "OP":
        return _as_orienteering(file, instance)
    if kind == "SOP":
        return _as_sequential_ordering(instance)
    return _as_generalised(file, instance) if kind.endswith("GTSP") else instance


def _distances(file: _File, path: Path, how: Reading) -> Instance:
    name = instance_name(path)
    size, weights = file.dimension(), file.word("EDGE_WEIGHT_TYPE")
    if weights == "EXPLICIT":
        check_size(size)
        numbers = file.numbers("EDGE_WEIGHT_SECTION")
        if file.word("TYPE", "") == "SOP" and len(numbers) == size * size + 1:
            numbers = numbers[1:]  # the dimension, once more
        cost = _explicit_matrix(numbers, file.word("EDGE_WEIGHT_FORMAT"), size)
        np.fill_diagonal(cost, 0)
        if file.word("TYPE", "") != "SOP":
            cost = with_missing_legs(cost, True, how, lambda _: f"{path}: EDGE_WEIGHT_SECTION")
        names, points = _display_data(file)
        places = dict(zip("xyz", points.T, strict=False))
        return Instance(cost.view(Unshared), cities=names, city_attributes=places, name=name)
    if weights.startswith(("XRAY", "SPECIAL")):
        raise InputError(f"EDGE_WEIGHT_TYPE {weights} is not supported; give EXPLICIT weights")
    if weights not in _COMPUTED:
        raise unknown_name("EDGE_WEIGHT_TYPE", weights, ["EXPLICIT", *_COMPUTED])
    names, points = _nodes(file, "NODE_COORD_SECTION", DISTANCES[weights].axes)
    if fault := coordinate_fault(points, weights):
        raise InputError(f"NODE_COORD_SECTION: city {names[fault[0]]}: {fault[2]}")
    return CoordinateInstance(Geometry(points, weights), cities=names, name=name)


def _as_sequential_ordering(instance: Instance) -> Instance:
    """A path from the first city to the last. A -1 says that the column's city comes earlier."""
    cost, names = instance.cost[:, :, 0, 0], np.array(instance.cities)
    after = [names[row == -1].tolist() for row in cost]
    return instance.replace(
        cost=np.where(cost == -1, np.inf, cost), city_texts={"after": after}, end=names[-1]
    )


def _as_generalised(file: _File, instance: Instance) -> Instance:
    """Each set is its number, its cities and -1. A tour has one city of each, and no home."""
    numbers, groups = file.numbers("GTSP_SET_SECTION"), [""] * instance.size
    *sets, rest = np.split(numbers, np.flatnonzero(numbers == -1) + 1)
    if len(rest) or file.word("GTSP_SETS", str(len(sets))) != str(len(sets)):
        raise InputError("GTSP_SET_SECTION lacks a set that ends in -1; is the file cut off?")
    names = _city_names(np.array([one[0] for one in sets]), "GTSP_SET_SECTION")
    for group, members in zip(names, sets, strict=True):
        if len(members) < 3:
            raise InputError(f"GTSP_SET_SECTION: the set {group} is empty")
        for city in _city_names(members[1:-1], "GTSP_SET_SECTION"):
            if groups[at := instance.city_index(city)]:
                raise InputError(f"GTSP_SET_SECTION: city {city} is in two sets")
            groups[at] = group
    if "" in groups:
        raise InputError(f"GTSP_SET_SECTION: city {instance.cities[groups.index('')]} is in no set")
    return instance.replace(city_texts={"one_of": groups}, has_home=False)


def _explicit_matrix(weights: FloatArray, layout: str, size: int) -> FloatArray:
    if not _LAYOUT.fullmatch(layout):
        raise InputError(f"EDGE_WEIGHT_FORMAT {quoted(layout)} is not FULL_MATRIX or a triangle")
    is_full, offset = layout == "FULL_MATRIX", 0 if "DIAG" in layout else -1
    if len(weights) != (needed := size * size if is_full else math.comb(size + 1 + offset, 2)):
        raise InputError(
            f"EDGE_WEIGHT_SECTION has {len(weights)} numbers, but {layout} with DIMENSION {size} "
            f"needs {needed}; is the file cut off?"
        )
    if is_full:
        return weights.reshape(size, size)
    matrix, given = np.zeros((size, size)), np.tri(size, k=offset, dtype=bool)
    if layout.startswith("UPPER") == layout.endswith("ROW"):  # the upper one, row by row
        given = given.T
    matrix[given] = matrix.T[given] = weights
    return matrix


def _complete_header(file: _File) -> str:
    """Add the fields that the sections imply, and say what they are."""
    implied: dict[str, object] = {}
    if "EDGE_WEIGHT_SECTION" in file.sections and "DIMENSION" not in file.fields:
        count = len(file.numbers("EDGE_WEIGHT_SECTION"))
        if not file.fields:
            implied = {"EDGE_WEIGHT_TYPE": "EXPLICIT", "EDGE_WEIGHT_FORMAT": "FULL_MATRIX"}
        layout = "FULL_MATRIX" if implied else file.word("EDGE_WEIGHT_FORMAT")
        side = math.sqrt(count) if layout == "FULL_MATRIX" else math.sqrt(2 * count + 0.25) + 0.5
        implied["DIMENSION"] = round(side) - ("DIAG" in layout)
    elif "DIMENSION" not in file.fields:
        lines = file.lines("NODE_COORD_SECTION")
        implied = {"DIMENSION": len(lines)} if lines else {}
        if "EDGE_WEIGHT_TYPE" not in file.fields and set(map(len, lines)) == {3}:
            implied["EDGE_WEIGHT_TYPE"] = "EUC_2D"
    file.fields |= {key: str(value) for key, value in implied.items()}
    check_point_count(file.dimension())
    return ", ".join(f"{key} {value}" for key, value in implied.items())


def _as_orienteering(file: _File, instance: Instance) -> Instance:
    """Scores are returns, distances are times, and only the depot must be visited."""
    names, scores = _nodes(file, "NODE_SCORE_SECTION", 1)
    if tuple(names) != instance.cities:
        raise InputError("NODE_SCORE_SECTION must list the same cities as the rest of the file")
    if (limit := parsed_numbers(file.word("COST_LIMIT"))) is None:
        raise InputError(f"COST_LIMIT is {quoted(file.word('COST_LIMIT'))}, which is not a number")
    depots = [word for line in file.lines("DEPOT_SECTION") for word in line if word != "-1"]
    if len(depots) > 1:
        raise InputError(f"DEPOT_SECTION lists {len(depots)} depots, but a trip has one home")
    depot = instance.city_index(depots[0]) if depots else 0
    order = np.roll(np.arange(instance.size), -depot)  # home is the first city
    given = {**dict(instance.city_attributes.items()), "a": scores[:, 0]}
    return Instance(
        np.zeros(instance.cost.shape).view(Unshared),
        instance.cost[np.ix_(order, order)].view(Unshared),
        horizon=limit.item(),
        cities=[names[at] for at in order],
        city_attributes={key: values[order] for key, values in given.items()}
        | {"optional": order != depot},
        name=instance.name,
    )


def _display_data(file: _File) -> tuple[list[str] | None, FloatArray]:
    if "DISPLAY_DATA_SECTION" in file.sections:
        return _nodes(file, "DISPLAY_DATA_SECTION", 2)
    if "NODE_COORD_SECTION" in file.sections:
        axes = 3 if file.word("NODE_COORD_TYPE", "") == "THREED_COORDS" else 2
        return _nodes(file, "NODE_COORD_SECTION", axes)
    return None, np.empty((0, 0))


def _nodes(file: _File, section: str, axes: int) -> tuple[list[str], FloatArray]:
    """The cities' names and coordinates, in the order of their numbers."""
    size, numbers = file.dimension(), file.numbers(section)
    if len(numbers) != size * (axes + 1):
        raise InputError(
            f"DIMENSION is {size}, but {section} has {len(numbers) / (axes + 1):g} cities of a "
            f"number and {'a score' if axes == 1 else f'{axes} coordinates'} each"
        )
    rows = numbers.reshape(size, -1)
    rows = rows[rows[:, 0].argsort()]
    return _city_names(rows[:, 0], section), rows[:, 1:]


def _city_names(numbers: FloatArray, section: str) -> list[str]:
    values, counts = np.unique(numbers, return_counts=True)
    if (counts > 1).any():
        raise InputError(f"{section}: city {values[counts.argmax()]:g} is listed twice")
    if (wrong := (numbers < 0) | (numbers % 1 != 0)).any():
        raise InputError(f"{section}: {numbers[wrong.argmax()]:g} is not a city's number")
    return [str(int(number)) for number in numbers]


def load_tour(path: str | Path) -> list[str]:
    """The cities of the first tour in a TSPLIB .tour file, as names."""
    with reading(path):
        file = _File(read_text(path))
        numbers = file.numbers("TOUR_SECTION")
        ends = np.flatnonzero(numbers == -1)
        tour = _city_names(numbers[: ends[0]] if len(ends) else numbers, "TOUR_SECTION")
        if "DIMENSION" in file.fields and len(tour) != file.dimension():
            raise InputError(f"DIMENSION is {file.dimension()}, but the tour has {len(tour)}")
        return tour


def write_tsplib(instance: Instance, path: Path) -> None:
    """Points if TSPLIB has their distance, and else the matrix of the cheapest legs."""
    places, numbers = saved_as_places(instance), np.arange(1, instance.size + 1)
    head = {"NAME": " ".join(path.stem.split()), "TYPE": "TSP", "DIMENSION": str(instance.size)}
    if places is not None and places.geometry.kind in _COMPUTED and places.modes == DISTANCE_ONLY:
        head["EDGE_WEIGHT_TYPE"] = places.geometry.kind
        sections = {"NODE_COORD": np.column_stack((numbers, places.geometry.points))}
    else:
        sections = {"EDGE_WEIGHT": (matrix := _full_matrix(instance))}
        if path.suffix.lower() != ".tsp" or not np.array_equal(matrix, matrix.T):
            head["TYPE"] = "ATSP"
        head |= {"EDGE_WEIGHT_TYPE": "EXPLICIT", "EDGE_WEIGHT_FORMAT": "FULL_MATRIX"}
        points = [instance.city_attributes.get(key, numbers * np.nan) for key in "xy"]
        if np.isfinite(points).all():
            head["DISPLAY_DATA_TYPE"] = "TWOD_DISPLAY"
            sections["DISPLAY_DATA"] = np.column_stack((numbers, *points))
    with atomic_write(path) as file:
        file.write("".join(f"{key}: {head[key]}\n" for key in head).encode("ascii", "replace"))
        for section, rows in sections.items():
            file.write(f"{section}_SECTION\n".encode())
            file.writelines(map(_line, rows))
        file.write(b"EOF\n")


def _full_matrix(instance: Instance) -> FloatArray:
    """TSPLIB has no missing legs, so each costs more than any real tour."""
    matrix: FloatArray = instance.cost.min(axis=(2, 3))
    np.fill_diagonal(matrix, 0)
    if (missing := np.isinf(matrix)).any():
        largest = np.abs(matrix[~missing]).max()
        matrix[missing] = min(np.ceil(2 * instance.size * largest) + 1, MAX_MAGNITUDE)
    return matrix


def _line(numbers: FloatArray) -> bytes:
    words = (repr(number).removesuffix(".0") for number in numbers.tolist())
    return f"{' '.join(words)}\n".encode()

"""The text files of the public benchmarks with time windows. Their cities are numbered from 0.

Both kinds ask for a service to *begin* within its window, and for the trip to be back when the
depot closes. Here a stay must *end* by closing time, and the way back is bound by the horizon.
"""

from __future__ import annotations

import itertools
from pathlib import Path

import numpy as np

from tsp4d_core.display import quoted
from tsp4d_core.errors import InputError
from tsp4d_core.formats.file_names import instance_name
from tsp4d_core.formats.text import numbered_lines, read_text
from tsp4d_core.formats.tsplib import parsed_numbers
from tsp4d_core.load_options import Reading
from tsp4d_core.model import FloatArray, Instance, check_size

_SURE_SIZE = 200  # the start of a larger file may end within its matrix
_ROUNDING_SLACK = 1e-9  # a distance of exactly 2.3 must not be rounded down to 2.2


def _first_rows(start: str, count: int) -> list[FloatArray]:
    rows = [parsed_numbers(line) for _, line in itertools.islice(numbered_lines(start), count)]
    return [row for row in rows if row is not None]


def _rows(path: Path, how: Reading) -> dict[int, FloatArray]:
    """The numbers on each line, by its number."""
    rows = {}
    for number, line in numbered_lines(read_text(path, how.encoding)):
        if (row := parsed_numbers(line)) is None:
            word = next(word for word in line.split() if parsed_numbers(word) is None)
            raise InputError(f"line {number}: {quoted(word)} is not a number")
        rows[number] = row
    if len(rows) < 3:
        raise InputError("the file is empty or cut off")
    return rows


def looks_like_tsptw(start: str) -> bool:
    """A count and a square with no windows below it is a plain matrix, or a list of points."""
    rows = _first_rows(start, 2)
    if len(rows) < 2 or rows[0].tolist() != [len(rows[1])] or len(rows[1]) < 2:
        return False
    return len(rows[1]) > _SURE_SIZE or len(_first_rows(start, _SURE_SIZE + 2)) > len(rows[1]) + 1


def read_tsptw(path: Path, how: Reading) -> Instance:
    """The number of cities, a matrix that includes the service times, and a window per city."""
    numbers = np.concatenate(list(_rows(path, how).values()))
    size, name = int(numbers[0]), instance_name(path)
    check_size(size)
    matrix, windows = np.split(numbers[1:], [size * size])
    if len(matrix) < size * size or len(windows) != 2 * size:
        raise InputError(
            f"{size} cities need {size * size} travel times and {2 * size} window ends, but "
            f"{len(numbers) - 1} numbers follow; is the file cut off?"
        )
    matrix = matrix.reshape(size, size)
    opens, closes = windows.reshape(size, 2).T
    return Instance(
        matrix,
        matrix,
        horizon=closes[0],
        cities=range(size),
        city_attributes={"opens": opens, "closes": closes},
        name=name,
        windows=True,
    )


def looks_like_optw(start: str) -> bool:
    rows = _first_rows(start, 3)
    return list(map(len, rows)) == [4, 2, 9] and rows[2][0] == 0


def read_optw(path: Path, how: Reading) -> Instance:
    """Two header lines, then per city its number, x, y, service, profit, a list and its window."""
    (_, header), _, *rows = _rows(path, how).items()
    for line, row in rows:
        if len(row) < 9 or len(row) != 9 + row[6]:
            raise InputError(f"line {line}: {len(row)} numbers do not make a city; is it cut off?")
    if header[2:3].tolist() != [len(rows) - 1]:
        raise InputError(f"the header does not announce the {len(rows) - 1} customers that follow")
    check_size(len(rows))
    table = np.array([[*row[:5], *row[-2:]] for _, row in rows])
    number, x, y, service, profit, opens, closes = table.T
    # The literature rounds down to one decimal for Solomon's whole coordinates, else to two.
    scale = 100 if (table[:, 1:3] % 1).any() else 10

    distances = np.hypot(*(axis[:, None] - axis for axis in table[:, 1:3].T))
    time = np.floor(distances * scale + _ROUNDING_SLACK) / scale
    return Instance(
        np.zeros_like(time),
        time,
        horizon=closes[0],
        cities=[f"{city:.0f}" for city in number],
        city_attributes={
            "x": x,
            "y": y,
            "a": profit,
            "optional": np.arange(len(rows)) > 0,
            "stay": service,
            "opens": opens,
            "closes": closes + service,
        },
        name=instance_name(path),
        windows=True,
    )

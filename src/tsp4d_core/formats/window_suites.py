"""The text files of the public benchmarks with time windows. Their cities are numbered from 0.

Both kinds ask for a service to *begin* within its window, and for the trip to be back when the
depot closes. Here a stay must *end* by closing time, and the way back is bound by the horizon.
"""

from __future__ import annotations

import itertools
from pathlib import Path
from typing import ClassVar

import numpy as np

from tsp4d_core.display import quoted
from tsp4d_core.errors import InputError
from tsp4d_core.formats.file_names import instance_name
from tsp4d_core.formats.text import numbered_lines, read_text
from tsp4d_core.formats.tsplib import parsed_numbers
from tsp4d_core.load_options import Reading
from tsp4d_core.model import FloatArray, Instance, check_size
from tsp4d_core.roles import Reader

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


class TsptwReader(Reader):
    """The collection of TSPs with time windows by López-Ibáñez and Blum."""

    example: ClassVar[str | None] = "3\n0 3 4\n3 0 5\n4 5 0\n0 20\n2 6\n8 12\n"

    def recognises(self, start: str) -> bool:
        """A count and a square with no windows below it is a plain matrix, or a list of points."""
        rows = _first_rows(start, 2)
        if len(rows) < 2 or rows[0].tolist() != [len(rows[1])] or len(rows[1]) < 2:
            return False
        size = len(rows[1])
        return size > _SURE_SIZE or len(_first_rows(start, size + 2)) > size + 1

    def read(self, path: Path, how: Reading) -> Instance:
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


class OptwReader(Reader):
    """Orienteering with time windows, on the instances of Solomon and of Cordeau."""

    example: ClassVar[str | None] = (
        "4 1 2 1\n0 200\n0 0 0 0 0 0 0 0 20\n1 3 0 1 10 1 1 1 2 6\n2 0 4 1 20 1 1 1 8 12\n"
    )

    def recognises(self, start: str) -> bool:
        rows = _first_rows(start, 3)
        return list(map(len, rows)) == [4, 2, 9] and rows[2][0] == 0

    def read(self, path: Path, how: Reading) -> Instance:
        """Two header lines, then per city: number, x, y, service, profit, a list, its window."""
        (_, header), _, *rows = _rows(path, how).items()
        for line, row in rows:
            if len(row) < 9 or len(row) != 9 + row[6]:
                raise InputError(f"line {line}: {len(row)} numbers make no city; is it cut off?")
        if header[2:3].tolist() != [len(rows) - 1]:
            raise InputError(f"the header does not announce these {len(rows) - 1} customers")
        check_size(len(rows))
        table = np.array([[*row[:5], *row[-2:]] for _, row in rows])
        number, x, y, service, profit, opens, closes = table.T
        # The literature rounds down to one decimal for Solomon's whole coordinates, else to two.
        scale = 100 if (x % 1 + y % 1).any() else 10
        time = np.floor(np.hypot(x[:, None] - x, y[:, None] - y) * scale + _ROUNDING_SLACK) / scale
        columns = {"x": x, "y": y, "a": profit, "optional": np.arange(len(rows)) > 0}
        return Instance(
            np.zeros_like(time),
            time,
            horizon=closes[0],
            cities=[f"{city:.0f}" for city in number],
            city_attributes=columns | {"stay": service, "opens": opens, "closes": closes + service},
            name=instance_name(path),
            windows=True,
        )

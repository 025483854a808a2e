"""Columns of text, as pyarrow arrays. Working on their bytes makes a million rows quick.

`pa.array` and `to_numpy` are avoided: they import pandas, which takes longer than a small run.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeAlias, TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from tsp4d_core.formats.quantities import STORED_NUMBER
from tsp4d_core.formats.titles import regular_spelling
from tsp4d_core.model import BoolArray, FloatArray, IntArray
from tsp4d_core.model.packed_names import PackedNames

Cells: TypeAlias = Any  # a pyarrow array of text

_Done = TypeVar("_Done")
_ROWS_FOR_THREADS = 200_000
_NAMES_TO_PACK = 20_000
_SAMPLE_CELLS = 1000
_ODD_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)
_LONGEST_HASHED = 64
_CACHED_CELLS = 1 << 15  # so many stay in the processor's cache while they are hashed
_LOW_BYTES = np.array([256**count - 1 for count in range(9)], dtype=np.uint64)


def text_cells(texts: Sequence[str]) -> Cells:
    encoded = [text.encode(errors="backslashreplace") for text in texts]
    bounds = np.cumsum([0, *map(len, encoded)], dtype=np.int32)
    return _from_bytes(bounds, b"".join(encoded))


def _from_bytes(bounds: NDArray[np.int32], data: Any) -> Cells:
    return pa.StringArray.from_buffers(len(bounds) - 1, pa.py_buffer(bounds), pa.py_buffer(data))


def _as_numpy(array: Any, kind: type[np.generic]) -> NDArray[Any]:
    return np.frombuffer(array.buffers()[1] or b"", kind)[array.offset :][: len(array)]


def taken(cells: Cells, rows: IntArray) -> Cells:
    positions = pa.py_buffer(np.ascontiguousarray(rows, np.int64))
    return cells.take(pa.Array.from_buffers(pa.int64(), len(rows), [None, positions]))


def joined(columns: Sequence[Cells]) -> Cells:
    return pa.concat_arrays(columns)


def sample(cells: Cells, count: int = 100) -> list[str]:
    """The first cells that are not empty."""
    cells = cells[:count] if filled(cells[:count]).all() else cells
    return list(taken(cells, np.flatnonzero(filled(cells))[:count]).to_pylist())


def distinct(cells: Cells) -> tuple[list[str], IntArray]:
    """The different cells in the order in which they appear, and each cell's position in them."""
    encoded = cells.dictionary_encode()
    return encoded.dictionary.to_pylist(), _as_numpy(encoded.indices, np.int32).astype(np.int64)


def each_column(task: Callable[[Any], _Done], columns: Iterable[Any], rows: int) -> list[_Done]:
    """`task` of each column, in order. Long ones share the cores: their work releases the GIL."""
    if rows < _ROWS_FOR_THREADS:
        return list(map(task, columns))
    with ThreadPoolExecutor(pa.cpu_count()) as pool:
        return list(pool.map(task, columns))


def _layout(cells: Cells) -> tuple[NDArray[np.int32], NDArray[np.uint8]]:
    """Where each cell starts (and the last ends) in the bytes of all the cells, and those bytes."""
    _, offsets, data = cells.buffers()
    bounds = np.frombuffer(offsets, np.int32, len(cells) + 1, 4 * cells.offset)
    return bounds, np.frombuffer(data or b"", np.uint8)[: bounds[-1]]


def filled(cells: Cells) -> BoolArray:
    bounds, _ = _layout(cells)
    return bounds[1:] > bounds[:-1]


def rows_holding(cells: Cells, text: str) -> list[int]:
    return list(pc.indices_nonzero(pc.equal(cells, text_cells([text])[0])).to_pylist())


def has_character(cells: Cells, character: str) -> bool:
    """Whether any cell holds this ASCII character."""
    bounds, data = _layout(cells)
    return bool((data[bounds[0] :] == ord(character)).any())


def plain_numbers(cells: Cells) -> FloatArray | None:
    """Cells such as 1.5 or 1,5 as numbers, with NaN for empty ones; None if any is otherwise."""
    used = filled(cells)
    cells = cells if used.all() else taken(cells, np.flatnonzero(used))
    if has_character(cells, STORED_NUMBER):
        cells = pc.utf8_ltrim(cells, STORED_NUMBER)
    if has_character(cells, ","):
        bounds, data = _layout(cells)
        cells = _from_bytes(bounds, data + (data == ord(",")) * np.uint8(ord(".") - ord(",")))
    try:
        numbers = _as_numpy(cells.cast(pa.float64()), np.float64)
    except pa.ArrowInvalid:
        return None
    values = np.full(len(used), np.nan)
    values[used] = numbers
    return None if np.isnan(numbers).any() else values


def trimmed(cells: Cells) -> Cells:
    bounds, data = _layout(cells)
    signed = data.view(np.int8)  # so that all that is not ASCII counts as below the space
    if signed.min(initial=127) > ord(" "):
        return cells
    edges = (signed.take(at, mode="clip") for at in (bounds[:-1], bounds[1:] - 1))
    return cells if min(e.min() for e in edges) > ord(" ") else pc.utf8_trim_whitespace(cells)


def coded_names(cells: Cells, spell: Callable[[str], str]) -> tuple[Sequence[str], IntArray]:
    """Like `distinct`, for the names that `spell` makes of the cells."""
    if _surely_all_differ(cells):
        different, codes = cells, np.arange(len(cells))
    else:
        encoded = cells.dictionary_encode()
        different, codes = encoded.dictionary, _as_numpy(encoded.indices, np.int32).astype(np.int64)
    if len(different) >= _NAMES_TO_PACK and _are_names_as_they_are(different):
        bounds, data = _layout(different)
        return PackedNames(data[bounds[0] :].tobytes(), bounds - np.int64(bounds[0])), codes
    names = different.to_pylist()
    position: dict[str, int] = {}
    merged = [position.setdefault(spell(name), len(position)) for name in names]
    return tuple(position), codes if len(position) == len(names) else np.array(merged)[codes]


def _are_names_as_they_are(cells: Cells) -> bool:
    text = str(_layout(cells)[1].data, "utf-8")
    marked = "'" in text or STORED_NUMBER in text
    return bool(filled(cells).all()) and not marked and regular_spelling(text) == text


def _surely_all_differ(cells: Cells) -> bool:
    """Sorting hashes is far quicker than a hash table with a million entries."""
    if len(cells) <= _SAMPLE_CELLS or len(cells[:_SAMPLE_CELLS].unique()) < _SAMPLE_CELLS:
        return False
    starts = range(0, len(cells), _CACHED_CELLS)
    hashes = np.concatenate([_hashes(cells[at : at + _CACHED_CELLS]) for at in starts])
    hashes.sort()
    return bool((hashes[1:] != hashes[:-1]).all())


def _hashes(cells: Cells) -> NDArray[np.uint64]:
    """Equal cells get equal hashes, whichever cells they are hashed with."""
    bounds, data = _layout(cells)
    lengths, places = np.diff(bounds), (bounds[:-1] - bounds[0]).astype(np.intp)
    padded = np.concatenate((data[bounds[0] :], np.zeros(_LONGEST_HASHED + 8, np.uint8)))
    hashes = np.zeros(len(cells), np.uint64)
    # From the last word back, so that words beyond a cell's end leave its hash at zero.
    for start in reversed(range(0, min(int(lengths.max()), _LONGEST_HASHED), 8)):
        word_at = np.ndarray(places[-1] + 1, "<u8", padded, start, strides=(1,))
        hashes *= _ODD_MULTIPLIER
        hashes ^= hashes >> np.uint64(32)
        hashes += word_at[places] & _LOW_BYTES.take(lengths - start, mode="clip")
    return hashes

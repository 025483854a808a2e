"""The report's tables: text cells, which the page and LaTeX each format."""

import math
from collections.abc import Sequence

import attrs

from tsp4d_core.display import significant

_SMALLEST_P = 1e-4


class Bold(str):
    """A cell that is set in bold."""


@attrs.frozen
class TextTable:
    """The first `text_columns` columns hold names, and the rest figures.

    `spans` are titles above the headings, each with the number of columns that it covers.
    """

    name: str
    caption: str
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    text_columns: int = 1
    spans: Sequence[tuple[str, int]] = ()


def bold_if(is_bold: bool, cells: Sequence[str]) -> Sequence[str]:
    return list(map(Bold, cells)) if is_bold else cells


def gap_cell(gap: float | None) -> str:
    return "no plan" if gap == math.inf else significant(gap)


def p_cell(p: float) -> str:
    """Two significant digits, down to 0.0001."""
    return f"< {_SMALLEST_P:.4f}" if p < _SMALLEST_P else f"{p:.2g}"

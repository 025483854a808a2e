"""The style that all plots and the report's figures share, and saving them."""

import contextlib
import io
import os
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TypeAlias

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import fontManager

from tsp4d_core.errors import InputError
from tsp4d_core.formats.output import check_writable, write_bytes

PlotPath: TypeAlias = str | os.PathLike[str]

INK, MUTED, FAINT = "#1c2430", "#6b7482", "#d5d9df"
# Okabe and Ito's colours, which stay apart under colour blindness.
HUES = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#8c6d31")
COLOURS = (*HUES, MUTED)

# Without a date, the same result gives the same bytes.
_METADATA: dict[str, Any] = {".png": {}, ".pdf": {"CreationDate": None}, ".svg": {"Date": None}}
# For names in scripts that matplotlib's own font lacks.
_WIDER_FONTS = ("Noto Sans CJK JP", "Microsoft YaHei", "Arial Unicode MS", "Droid Sans Fallback")
_STYLE: dict[str, Any] = {
    "font.size": 9,
    "font.sans-serif": ["DejaVu Sans", "Verdana"],
    "text.parse_math": False,
    "text.color": INK,
    "axes.edgecolor": MUTED,
    "axes.labelcolor": INK,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.titlesize": 9.5,
    "axes.titlelocation": "left",
    "axes.titleweight": "bold",
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-4, 9),
    "grid.color": "#e8eaee",
    "legend.frameon": False,
    "figure.constrained_layout.w_pad": 0.1,
    "figure.constrained_layout.h_pad": 0.06,
    "savefig.dpi": 150,
    "pdf.fonttype": 42,
    "svg.fonttype": "none",
    "svg.hashsalt": "tsp4d",
}


@contextlib.contextmanager
def house_style() -> Iterator[None]:
    """Apply our style, whatever the user's matplotlibrc says. A `$` starts no formula."""
    installed = {font.name for font in fontManager.ttflist}
    fonts = {"font.family": ["sans-serif", *(name for name in _WIDER_FONTS if name in installed)]}
    with matplotlib.style.context(["default", _STYLE, fonts]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", message="Glyph .* missing from")
        yield


def figure_bytes(figure: Figure, suffix: str) -> bytes:
    """The figure as ".png", ".pdf" or ".svg"."""
    image = io.BytesIO()
    with house_style():
        figure.savefig(image, format=suffix[1:], metadata=_METADATA[suffix])
    return image.getvalue()


def check_plot_path(path: PlotPath) -> None:
    """Raise `InputError` now if a plot could not be saved there."""
    if Path(path).suffix.lower() not in _METADATA:
        known = ", ".join(_METADATA)
        raise InputError(f"{path}: the extension must say how to save the plot: one of {known}")
    check_writable(Path(path))


def save_figure(figure: Figure, path: PlotPath) -> None:
    """Save as .png, .pdf or .svg. An old file is replaced only once the new one is complete."""
    check_plot_path(path)
    write_bytes(Path(path), figure_bytes(figure, Path(path).suffix.lower()))


def say_instead(axes: Axes, text: str) -> None:
    """Write a message in a panel that has nothing to show."""
    axes.set(xticks=[], yticks=[])
    axes.text(0.5, 0.5, text, transform=axes.transAxes, ha="center", va="center", color=MUTED)

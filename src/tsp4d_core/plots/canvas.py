"""The look that the plots share, and saving them."""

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

from tsp4d_core.display import visible
from tsp4d_core.errors import InputError
from tsp4d_core.formats.output import check_writable, write_bytes
from tsp4d_core.look import BASE_STYLE, HUES, MUTED

PlotPath: TypeAlias = str | os.PathLike[str]

COLOURS = (*HUES, MUTED)

# Without a date, the same result gives the same bytes.
_METADATA: dict[str, dict[str, Any]] = {
    ".png": {},
    ".pdf": {"CreationDate": None},
    ".svg": {"Date": None},
}
# For names in scripts that matplotlib's own font lacks.
_WIDER_FONTS = ("Noto Sans CJK JP", "Microsoft YaHei", "Arial Unicode MS", "Droid Sans Fallback")
_STYLE: dict[str, Any] = {
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.titleweight": "bold",
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-4, 9),
    "figure.constrained_layout.w_pad": 0.1,
    "figure.constrained_layout.h_pad": 0.08,
    "savefig.dpi": 150,
}


@contextlib.contextmanager
def house_style() -> Iterator[None]:
    """Apply our style, whatever the user's matplotlibrc says. A `$` starts no formula."""
    installed = {font.name for font in fontManager.ttflist}
    fonts = {"font.family": ["DejaVu Sans", *(name for name in _WIDER_FONTS if name in installed)]}
    with (
        matplotlib.style.context(["default", BASE_STYLE, _STYLE, fonts]),
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", message="Glyph .* missing from")
        yield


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


def figure_bytes(figure: Figure, suffix: str) -> bytes:
    image = io.BytesIO()
    with house_style():
        figure.savefig(image, format=suffix[1:], metadata=_METADATA[suffix])
    return image.getvalue()


def label(name: str, longest: int = 24) -> str:
    """A user's name, short enough to leave room for the plot."""
    text = visible(name)
    return text if len(text) <= longest else text[: longest - 1] + "…"


def say_instead(axes: Axes, text: str) -> None:
    """Write a message in a panel that has nothing to show."""
    axes.set(xticks=[], yticks=[])
    axes.text(0.5, 0.5, text, transform=axes.transAxes, ha="center", va="center", color=MUTED)

"""Which colour or line stands for which vehicle or route."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import attrs
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from tsp4d_core.display import shortened
from tsp4d_core.formats.legs import UNNAMED

_LETTERS_ACROSS = 150
_LETTERS_OF_A_SAMPLE = 10


@attrs.frozen
class Key:
    """The style of each name in use. If there are too many, the rarest have a `shared` one."""

    kind: str
    styles: dict[str, Any]
    shared: Any = None

    @classmethod
    def of(cls, kind: str, used: list[str], known: Sequence[str], styles: Sequence[Any]) -> "Key":
        counts = Counter(used)
        if len(known) <= len(styles):  # then a name keeps its style from one plan to the next
            return cls(kind, {n: s for n, s in zip(known, styles, strict=False) if n in counts})
        is_crowded = len(counts) > len(styles)
        names = [name for name, _ in counts.most_common(len(styles) - is_crowded)]
        return cls(kind, dict(zip(names, styles, strict=False)), styles[-1] if is_crowded else None)

    def style(self, name: str) -> Any:
        return self.styles.get(name, self.shared)

    def entries(self, known: Sequence[str]) -> list[tuple[str, Any]]:
        """Titles and styles. Data that name no vehicles, or no routes, need none."""
        if known == (UNNAMED,):
            return []
        own = [
            (f"{self.kind}: {shortened(name, 18)}", style) for name, style in self.styles.items()
        ]
        return own if self.shared is None else [*own, (f"other {self.kind}s", self.shared)]


def add_legend(axes: Axes, entries: Sequence[tuple[str, Artist]]) -> None:
    """Add the legend below the whole figure, in as many columns as fit."""
    titles, samples = zip(*entries, strict=True)
    columns = _LETTERS_ACROSS // (max(map(len, titles)) + _LETTERS_OF_A_SAMPLE)
    axes.figure.legend(samples, titles, loc="outside lower left", ncols=columns, handlelength=2.6)

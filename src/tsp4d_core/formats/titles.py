"""The titles that people and programs give to columns, fields and sheets."""

from __future__ import annotations

import functools
import re
import unicodedata
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import TypeAlias

import attrs

from tsp4d_core.formats.messages import listed
from tsp4d_core.formats.output import from_text_cell
from tsp4d_core.formats.quantities import CURRENCY, STORED_NUMBER
from tsp4d_core.formats.units import METRES, is_time, unit_named
from tsp4d_core.load_options import Reading
from tsp4d_core.model.hours import SECONDS

# For each key, the other titles that stand for it, in lower case and with no gaps.
Vocabulary: TypeAlias = Mapping[str, Collection[str]]


def _vocabulary(**synonyms: str) -> Vocabulary:
    return {key: {key.replace("_", ""), *words.split()} for key, words in synonyms.items()}


def _joined(firsts: str, seconds: str) -> str:
    return " ".join(first + second for first in firsts.split() for second in seconds.split())


def _ends(words: str) -> str:
    kinds = "city town node place location point stop station airport address zone"
    labels = "id name index code vid"
    return f"{words} {_joined(words, f'{kinds} {labels} {_joined(kinds, labels)}')}"


WAYS_TO_TRAVEL = ("drive", "driving", "flight", "ride", "transit")
_JOURNEYS = f"travel travelling traveling trip journey {' '.join(WAYS_TO_TRAVEL)}"
_LENGTHS = (
    "distance distances dist length mileage roaddistance neardist distancevalue "
    f"{_joined(_JOURNEYS, 'distance')}"
)
LEG_TITLES = _vocabulary(
    **{
        "from": f"{_ends('from origin orig source src start')} inputid infid city1 node1 "
        f"{_joined('departure', 'city station airport')}"
    },
    to=f"{_ends('to destination dest dst target sink end')} nearfid city2 node2 "
    f"{_joined('arrival', 'city station airport')}",
    route="routeid routename",
    vehicle="mode travelmode transport transportmode modeoftransport vehicletype",
    cost=f"{_LENGTHS} costs price prices fare fares weight ticketprice aggcost "
    f"{_joined(_JOURNEYS, 'cost')} km kms kilometers kilometres meters metres miles",
    time=f"duration durations {_joined(_JOURNEYS, 'time times duration')} timetaken "
    "traveltimep50 durationvalue minutes mins hours hrs seconds secs",
)
CITY_TITLES = _vocabulary(
    city="",
    opens="open opening opensat openat opentime openingtime openfrom "
    "earliest readytime twstart windowstart timewindowstart",
    closes="close closing closesat closeat closetime closingtime openuntil opento "
    "latest duetime twend windowend timewindowend",
    hours="openinghours openingtimes openhours businesshours timewindow timewindows window",
    stay="staytime stayduration servicetime serviceduration visittime visitlength visitduration "
    "dwelltime",
    service="",
    min_stay="minimumstay staymin",
    max_stay="maximumstay staymax",
    keep_hours="",
    **dict.fromkeys(("optional", "horizon", "a", "b", "c", "e", "x", "y"), ""),
)
CITY_COLUMN_ADVICE = "--column a|stay|opens|closes|optional|x|y=TITLE"

_BRACKET = re.compile(r"[(\[]([^()\[\]]*)[)\]]$")
_AS_ASCII = str.maketrans("（）［］【】〔〕", "()[][][]")
BESIDE_UNITS = ("in", "optional", "decimal", "approx", "avg", "average", "estimated")
_AFTER_UNITS = ("m", "mm", "min", "by", "on", "from", "after", "since", "one")  # h:mm, min by car
# Beside other words, these are no units: (second class), (rush hour), (per day).
_UNITS_ANYWHERE = ("minutes", "mins", "seconds", "secs", "hrs")
_UNITS_IN_FRONT = ("min", "sec", "h", "hr", "hours", "days")
_GAPS = re.compile(r"[\s-]+")
_WORD_ENDS = re.compile(r"[\W_]+|(?<=[a-z])(?=[A-Z])")


@attrs.frozen
class Title:
    """A title taken apart: "Time SD (h)" has the key `time_sd`, two words and one remark."""

    text: str
    key: str
    words: tuple[str, ...]
    remarks: tuple[str, ...]

    def unit(self, key: str) -> str:
        """The unit in brackets or at the end, if it suits a column of this key."""
        words = [word for word in self.remarks if word not in BESIDE_UNITS]
        words = words[:1] if words[1:2] and words[1] in _AFTER_UNITS else words
        words = _time_unit_among(words) if words[1:] and is_time(key) else words
        is_least = key == "min_stay" and self.key == "stay_min"
        words = words or list(self.words[-1:] if key != self.key and not is_least else ())
        unit = unit_named(words[0], of_time=is_time(key)) if len(words) == 1 else ""
        suits = unit in SECONDS if is_time(key) else key != "cost" or unit in METRES
        return unit if suits else ""


def _time_unit_among(words: list[str]) -> list[str]:
    """The word of a longer remark that surely is its unit, or else all of its words."""
    if words in (["mm", "ss"], ["m", "ss"], ["m", "s"], ["min", "sec"], ["min", "s"]):
        return ["minutes"]
    if any(word == "max" or word[0].isdigit() for word in words):  # (min, max), (every 5 minutes)
        return words
    found = [word for word in words[1:] if word in _UNITS_ANYWHERE]
    found += [word for word in words[:1] if word in (*_UNITS_ANYWHERE, *_UNITS_IN_FRONT)]
    return found if len(found) == 1 else words


@functools.lru_cache(maxsize=4096)
def read_title(cell: str, *, literal: bool = False) -> Title:
    text = as_name(cell.strip())
    bare = text if literal else text.translate(_AS_ASCII)
    bracket = _BRACKET.search(bare)
    bare = _BRACKET.sub("", bare).strip().strip("#*:").strip()
    key = "" if bare.lower().startswith("unnamed:") else _GAPS.sub("_", bare.lower())  # pandas
    remarks = words_in(unicodedata.normalize("NFKC", bracket[1]).lower()) if bracket else ()
    return Title(text, key, words_in(bare), remarks)


def column_key(title: str) -> str:
    return read_title(title).key


def words_in(text: str) -> tuple[str, ...]:
    return tuple(filter(None, _WORD_ENDS.split(text)))


def as_name(cell: str) -> str:
    return regular_spelling(from_text_cell(cell.removeprefix(STORED_NUMBER)))


def regular_spelling(text: str) -> str:
    """One spelling for what looks the same: macOS splits off accents, and web pages fix spaces."""
    return text if text.isascii() else unicodedata.normalize("NFC", text).replace("\u00a0", " ")


def meaning(words: Sequence[str], vocabulary: Vocabulary, *, has_unit: bool = True) -> str:
    """The key that some words stand for, or "". They may begin with "total" and end in a unit."""
    kept = [word.lower() for word in words if word.lower() != "total"]
    kept[1:] = [word for word in kept[1:] if word != "in"]
    whole, stem, last = "".join(kept), "".join(kept[:-1]), "".join(kept[-1:])
    for key, synonyms in vocabulary.items():
        unit = unit_named(last, of_time=is_time(key))
        suits = (
            unit in SECONDS
            if is_time(key)
            else (unit in METRES and stem in _LENGTHS.split()) or CURRENCY.fullmatch(last.upper())
        )
        is_journey = key == "time" and stem in _JOURNEYS.split() and unit != "days"  # travel_min
        if has_unit and suits and (stem in synonyms or is_journey):
            return key
    return next((key for key, synonyms in vocabulary.items() if whole in synonyms), "")


def assign_titles(
    cells: Sequence[str],
    vocabulary: Vocabulary,
    how: Reading,
    suits: Callable[[str, int], bool] = lambda key, position: True,
) -> dict[str, list[int]]:
    """The positions of the titles that stand for each key. Several for one key are rivals.

    A title given with --column comes first, then a column's own title, and then a synonym, if
    `suits` accepts what that column holds.
    """
    titles = {at: read_title(cell, literal=how.literal) for at, cell in enumerate(cells) if cell}
    chosen = _chosen(titles, vocabulary, how)
    taken = {at for positions in chosen.values() for at in positions}
    free = {at: t for at, t in titles.items() if t.key and t.key not in chosen and at not in taken}
    own = {title.key for title in free.values()}
    found: dict[str, list[int]] = {}
    for at, title in free.items():
        is_least = title.key.endswith("_min") and f"{title.key[:-3]}max" in own
        key = "" if how.literal else meaning(title.words, vocabulary, has_unit=not is_least)
        if title.key in _JOURNEYS.split() and title.unit("time") and not how.literal:
            key = meaning((title.key, title.unit("time")), vocabulary)  # "Travel (min)"
        if not key or key in own or key in chosen or not suits(key, at):
            key = title.key
        found.setdefault(key, []).append(at)
    return found | chosen


def _chosen(
    titles: Mapping[int, Title], vocabulary: Vocabulary, how: Reading
) -> dict[str, list[int]]:
    chosen = {}
    for name, wanted in how.column.items():
        key = column_key(name)
        if key in vocabulary or key not in {*LEG_TITLES, *CITY_TITLES}:
            exact = [at for at, title in titles.items() if title.text == as_name(wanted)]
            alike = [at for at, title in titles.items() if title.key == column_key(wanted)]
            if exact or alike:
                chosen[key] = exact or alike
    return chosen


def stated_unit(key: str, title: Title, how: Reading) -> str:
    """The unit that --column "time (min)=Fahrzeit" states, or else that in the title."""
    stated = [given for given in map(read_title, how.column) if given.key == key and given.remarks]
    return "".join(given.unit(key) for given in stated[:1]) or title.unit(key)


def rivalry(key: str, titles: Sequence[str]) -> str:
    """The error message for several titles for one key."""
    if all(column_key(title) == key for title in titles):
        return f"a second column {key!r}"
    return f"{listed(titles)} could each be the {key}; choose, as in {column_flag(key, titles[0])}"


def column_flag(key: str, title: str) -> str:
    given = f"{key}={title}"
    return f"--column {given}" if re.fullmatch(r"[\w=]+", given) else f'--column "{given}"'

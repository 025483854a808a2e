"""The one list of the titles that people and programs give to columns, fields and sheets."""

from __future__ import annotations

import functools
import re
import unicodedata
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from typing import TypeAlias

import attrs

from tsp4d_core.display import listed
from tsp4d_core.formats.output import from_text_cell
from tsp4d_core.formats.quantities import STORED_NUMBER
from tsp4d_core.formats.units import (
    LEG_COSTS,
    LEG_TIMES,
    MONEY,
    RATES,
    Unit,
    dimension,
    is_time,
    suits,
    unit_named,
)
from tsp4d_core.model.hours import is_hours_column

# For each key, the titles that stand for it, in lower case and with no gaps.
Vocabulary: TypeAlias = Mapping[str, Collection[str]]


def vocabulary(titles: Mapping[str, str]) -> Vocabulary:
    """From each key's other titles, with spaces between them."""
    return {key: set(f"{key} {others}".replace("_", "").split()) for key, others in titles.items()}


def _joined(firsts: str, seconds: str) -> str:
    return " ".join(first + second for first in firsts.split() for second in seconds.split())


_PLACES = (
    "city town node place location point stop station airport address zone site customer cust "
    "client store school vertex"
)
_LABELS = "id name index code vid no nr num number"


def _ends(words: str) -> str:
    return f"{words} {_joined(words, f'{_PLACES} {_LABELS} {_joined(_PLACES, _LABELS)}')}"


def _axis(*names: str) -> str:
    words, kinds = " ".join(names), "coord coords coordinate pos position point"
    return f"{words} {_joined(words, kinds)} {_joined(kinds, words)}"


WAYS_TO_TRAVEL = ("drive", "driving", "flight", "ride", "transit")
_JOURNEYS = f"travel travelling traveling trip journey {' '.join(WAYS_TO_TRAVEL)}"
_DAYS = "date weekday days dayofweek"
_MODE_NAMES = {
    "route": "routeid routename",
    "vehicle": "mode travelmode transport transportmode modeoftransport vehicletype",
}
LEG_TITLES = vocabulary(
    {
        **dict.fromkeys((*LEG_COSTS, *LEG_TIMES, "co2", "horizon"), ""),
        "departs": "dep depart departure departures leaves deptime departtime departuretime "
        "starttime leavetime",
        "arrives": f"arr arrive arrival {_joined('arr arrive arrival end', 'time')}",
        "day": _DAYS,
        "from": f"{_ends('from origin orig source src start departure')} inputid infid city1 node1",
        "to": f"{_ends('to destination dest dst target sink end arrival')} nearfid city2 node2",
        **_MODE_NAMES,
        "route": "routeid routename train trainno trainnumber flightno flightnumber",
        "cost": "distance distances dist length mileage roaddistance neardist distancevalue costs "
        f"price prices fare fares weight ticketprice aggcost {_joined(_JOURNEYS, 'cost distance')} "
        "km kms kilometers kilometres meters metres miles",
        "time": f"times duration durations {_joined(_JOURNEYS, 'time times duration')} timetaken "
        "traveltimep50 durationvalue minutes mins hours hrs seconds secs",
    }
)
# These hold opening hours only if their cells are times of day, or if both ends are there.
WEAK_TITLES = {
    "opens": "start starts starttime begin begins from",
    "closes": "end ends endtime finish to until till",
}
TRIP_TITLES = vocabulary(
    {"horizon": "timelimit timebudget tmax", "begin": "", "end_city": "", "has_home": ""}
)
CITY_TITLES = {
    **TRIP_TITLES,
    **vocabulary(
        {
            "city": "",
            "name": "",
            "a": "prize prizes score scores profit profits reward rewards points revenue",
            **dict.fromkeys(("b", "c", "e", "service", "after", "one_of", "keep_hours"), ""),
            "optional": "isoptional skippable canskip",
            "required": "mandatory isrequired ismandatory compulsory obligatory mustvisit",
            "opens": "open opening opensat openat opentime openingtime openfrom earliest early "
            "ready readytime earliesttime earlieststart earliestarrival releasetime notbefore "
            f"{_joined('tw window timewindow', 'start begin early open from min')} "
            + WEAK_TITLES["opens"],
            "closes": "close closing closesat closeat closetime closingtime openuntil opento "
            "latest late due duedate duetime deadline latesttime "
            "lateststart latestarrival notafter "
            f"{_joined('tw window timewindow', 'end late close to max')} " + WEAK_TITLES["closes"],
            "hours": "openinghours openingtimes openhours businesshours officehours visitinghours "
            "timewindow timewindows window windows tw appointment",
            "day": _DAYS,
            "stay": f"{_joined('stay service visit dwell stop', 'time times duration length')} "
            "visit duration",
            "min_stay": "minimumstay staymin minstaytime",
            "max_stay": "maximumstay staymax maxstaytime",
            "x": _axis("x", "easting"),
            "y": _axis("y", "northing"),
            "z": _axis("z"),
            "latitude": "lat",
            "longitude": "lon lng long",
            "point": "coordinates coordinate coords location position geometry geom thegeom wkt "
            f"gps geo geolocation geopoint gpscoordinates {_joined('lat', 'lon lng long')} "
            "latitudelongitude lonlat lnglat longitudelatitude",
        }
    ),
}
MODE_TITLES = vocabulary(
    {
        **_MODE_NAMES,
        "detour": "detourfactor",
        "fixed_cost": "basefare",
        "fixed_time": "",
        "speed": "averagespeed avgspeed kmh kph mph",
        "cost_per_distance": "cost price fare rate",  # only with a unit such as "per km"
    }
)
# Where neither `name` nor `city` tells the places apart, the first of these does.
NAME_TITLES = {*_joined(_PLACES, _LABELS).split(), *f"{_PLACES} {_LABELS} label title".split()}
COORDINATES = ("x", "y", "z", "latitude", "longitude")
CITY_COLUMN_ADVICE = "--column a|stay|opens|closes|optional|x|y=TITLE"

_BRACKET = re.compile(r"[(\[]([^()\[\]]*)[)\]]$")
_AS_ASCII = str.maketrans("（）［］【】〔〕", "()[][][]")
_INVISIBLE = str.maketrans("\u00a0", " ", "\u00ad\u200b\u200e\u200f\u2060\ufeff")
_BESIDE_UNITS = ("in", "optional", "decimal", "approx", "avg", "average", "estimated")
_AFTER_UNITS = ("m", "mm", "min", "by", "on", "from", "after", "since", "one")  # h:mm, min by car
# Beside other words, these are no units: (second class), (rush hour), (per day).
_UNITS_ANYWHERE = ("minutes", "mins", "seconds", "secs", "hrs")
_UNITS_IN_FRONT = ("min", "sec", "h", "hr", "hours", "days")
_SPEEDS = {"kmh": "km h", "kph": "km h", "mph": "mi h", "hourly": "h", "daily": "d"}
# Words that are one slip from a title, and are meant as they are.
_OTHER_WORDS = ("price", "prices", "store", "stores", "model", "code", "node", "closed", "tours")
_LONGEST_TITLE = 8  # in words


@attrs.frozen
class Title:
    """A title taken apart: "Time SD (h)" has the key `time_sd`, two words and the remark "h"."""

    text: str
    key: str
    words: tuple[str, ...]
    remark: str = ""

    @property
    def remarks(self) -> tuple[str, ...]:
        return words_in(self.remark)

    def unknown_unit(self, key: str) -> str:
        """A lone word in brackets, if it is no unit that suits a column of this key."""
        words = [word for word in self.remarks if word not in _BESIDE_UNITS]
        return words[0] if len(words) == 1 and self.unit(key) == Unit() else ""

    def unit(self, key: str) -> Unit:
        """The unit in brackets or at the end, if it suits a column of this key."""
        found = _read_unit(self.remarks, key)
        words = [word.lower() for word in self.words]
        is_least = key == "min_stay" and self.key == "stay_min"
        if found == Unit() and key != self.key and not is_least:
            found = _read_unit(words if key in RATES else words[-1:], key)
        if key == "c" and found.per and (not self.remark.startswith("1") or "2" in self.remark):
            return found._replace(power=2)
        return found

    def meanings(self, titles: Vocabulary, *, has_unit: bool = True) -> Iterator[str]:
        """The keys that this may stand for. It may begin with "total", and end in a unit."""
        words = [word.lower() for word in self.words[:_LONGEST_TITLE] if word.lower() != "total"]
        for cut in range(1 if has_unit else len(words), len(words) + 1):
            stem, tail = "".join(words[:cut]), words[cut:]
            if not all(map(_is_part_of_unit, tail)):
                continue
            for key, synonyms in titles.items():
                is_journey = key == "time" and stem in _JOURNEYS.split()  # travel_min
                if is_journey or stem in synonyms:
                    unit = _read_unit(tail or self.remarks, key)
                    if key == "cost_per_distance" and stem != "costperdistance":
                        is_meant = bool(unit.per)
                    else:
                        is_rate = "per" in tail and key not in RATES
                        is_meant = not (tail or is_journey) or (unit != Unit() and not is_rate)
                    if is_meant:
                        yield key
        for key in ("latitude", "longitude"):  # stop_lat, Latitude DD
            if key in titles and not set(words).isdisjoint(set(titles[key]) - {"long"}):
                yield key


@functools.lru_cache(maxsize=4096)
def read_title(cell: str) -> Title:
    text = as_name(cell.strip())
    bare = text.translate(_AS_ASCII)
    bracket = _BRACKET.search(bare)
    bare = _BRACKET.sub("", bare).strip().strip("#*:").strip()
    is_blank = bare.lower().startswith("unnamed:")  # pandas
    key = "" if is_blank else re.sub(r"[\s-]+", "_", bare.lower())
    remark = unicodedata.normalize("NFKC", bracket[1]).lower() if bracket else ""
    return Title(text, key, words_in(bare), remark)


def column_key(title: str) -> str:
    return read_title(title).key


def words_in(text: str) -> tuple[str, ...]:
    return tuple(re.findall(r"[^\W_]+|[$€£¥₹¢]", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)))


def as_name(cell: str) -> str:
    return regular_spelling(from_text_cell(cell.removeprefix(STORED_NUMBER)))


def regular_spelling(text: str) -> str:
    """One spelling for what looks the same: macOS splits off accents, and web pages fix spaces."""
    return text if text.isascii() else unicodedata.normalize("NFC", text).translate(_INVISIBLE)


def _is_part_of_unit(word: str) -> bool:
    return word in ("in", "per", "100", *_SPEEDS) or bool(unit_named(word.strip("0123456789")))


def _read_unit(given: Sequence[str], key: str) -> Unit:
    words = [word for word in given if word not in _BESIDE_UNITS]
    if key in MONEY and words[1:] and words[0] in ("k", "thousand", "thousands"):
        unit = _read_unit(words[1:], key)
        return unit._replace(name=f"thousand {unit.name}".strip())  # it mixes with no other
    if key in RATES:
        return _read_rate(" ".join(_SPEEDS.get(word, word) for word in words), key)
    if is_time(key) and words[1:]:
        words = words[:1] if words[1] in _AFTER_UNITS else _time_unit_among(words)
    units = [unit_named(word, of_time=is_time(key)) for word in words]
    units = [unit for unit in units if suits(unit, key)] if key in MONEY or not words[1:] else []
    return Unit("".join(units[:1]))


def _read_rate(text: str, key: str) -> Unit:
    """From words such as "eur h2", "km h" or "eur per 100 km"."""
    units = [unit_named(word) for word in re.findall(r"[^\s0-9]+", text)]
    names = [unit for unit in units if suits(unit, key)]
    pers = [unit for unit in units if dimension(unit) == RATES[key]]
    count = re.search(r"[1-9][0-9]{1,5}", text)  # 1/h and h2 have none
    return Unit("".join(names[:1]), "".join(pers[-1:]), int(count[0]) if count and pers else 1)


def _time_unit_among(words: list[str]) -> list[str]:
    """The word of a longer remark that surely is its unit, or else all of its words."""
    if words in (["mm", "ss"], ["m", "ss"], ["m", "s"], ["min", "sec"], ["min", "s"]):
        return ["minutes"]
    if any(word == "max" or word[0].isdigit() for word in words):  # (min, max), (every 5 minutes)
        return words
    found = [word for word in words[1:] if word in _UNITS_ANYWHERE]
    found += [word for word in words[:1] if word in (*_UNITS_ANYWHERE, *_UNITS_IN_FRONT)]
    return found if len(found) == 1 else words


def assign_titles(
    titles: Sequence[Title],
    known: Vocabulary,
    chosen: Mapping[str, str],
    fits: Callable[[str, int], bool] = lambda key, position: True,
) -> dict[str, list[int]]:
    """The positions of the titles that stand for each known key. Several for one key are rivals.

    A title that --column has `chosen` comes first, then a key's own title, and then a synonym.
    The last two count only if what the column holds `fits` the key.
    """
    found: dict[str, list[int]] = {}
    for name, wanted in chosen.items():
        if (key := column_key(name)) in known or key not in {*LEG_TITLES, *CITY_TITLES}:
            exact = [at for at, title in enumerate(titles) if title.text == as_name(wanted)]
            alike = [at for at, title in enumerate(titles) if title.key == column_key(wanted)]
            if exact or alike:
                found[key] = exact or alike
    taken, keys = {at for some in found.values() for at in some}, {title.key for title in titles}
    own: dict[str, list[int]] = {}
    others: dict[str, list[int]] = {}
    for at, title in enumerate(titles):
        if at in taken or not title.key:
            continue
        is_known = title.key in known or ("opens" in known and is_hours_column(title.key))
        if is_known and fits(title.key, at):
            own.setdefault(title.key, []).append(at)
            continue
        is_least = title.key.endswith("_min") and f"{title.key[:-3]}max" in keys
        fitting = (key for key in title.meanings(known, has_unit=not is_least) if fits(key, at))
        if key := next(fitting, ""):
            others.setdefault(key, []).append(at)
    return others | own | found


def slips(title: Title, known: Vocabulary) -> Iterator[str]:
    """The keys with a title from which this one differs by one letter, or by two swapped ones."""
    typed = "".join(title.words).lower()
    if typed in _OTHER_WORDS:
        return
    for key, synonyms in known.items():
        long_enough = (one for one in synonyms if len(one) > 4 or (one == key and len(one) > 3))
        if key not in COORDINATES and any(_is_one_slip(typed, meant) for meant in long_enough):
            yield key


def _is_one_slip(typed: str, meant: str) -> bool:
    pairs = enumerate(zip(typed, meant, strict=False))
    start = next((at for at, (one, other) in pairs if one != other), min(len(typed), len(meant)))
    one, other = typed[start:], meant[start:]
    is_swap = one[:2] == other[1::-1] and one[2:] == other[2:]
    return one != other and (is_swap or one[1:] in (other, other[1:]) or one == other[1:])


def with_stated_unit(key: str, title: Title, chosen: Mapping[str, str]) -> Title:
    """The title with the unit that --column "time (min)=Fahrzeit" states."""
    stated = [given.remark for given in map(read_title, chosen) if given.key == key]
    return attrs.evolve(title, remark=stated[0]) if any(stated) else title


def rivalry(key: str, titles: Sequence[str]) -> str:
    """The error message for several titles for one key."""
    if all(column_key(title) == key for title in titles):
        return f"a second column {key!r}"
    return f"{listed(titles)} could each be the {key}; choose, as in {column_flag(key, titles[0])}"


def column_flag(key: str, title: str) -> str:
    given = f"{key}={title}"
    return f"--column {given}" if re.fullmatch(r"[\w=]+", given) else f'--column "{given}"'

"""Checking the user's data, and converting it to an instance's arrays."""

from __future__ import annotations

import unicodedata
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from types import MappingProxyType
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tsp4d_core.errors import InputError, unknown_name
from tsp4d_core.model.arrays import BoolArray, FloatArray, IntArray, read_only
from tsp4d_core.model.departures import ONCE, PLAIN, Departures
from tsp4d_core.model.hours import SECONDS
from tsp4d_core.model.packed_names import PackedNames

MAX_CELLS = 250_000_000
MAX_VALUES = 4 * MAX_CELLS
# Beyond this a number is a stand-in for "no leg", and it would swamp every sum that it is in.
MAX_MAGNITUDE = 1e18
RETURN_COEFFICIENTS = ("a", "b", "c", "e")

TextArray: TypeAlias = NDArray[np.object_]


class Unshared(np.ndarray[Any, Any]):
    """An array that its creator no longer uses, so that an instance need not copy it."""


def check_size(cities: int, routes: int = 1, vehicles: int = 1) -> None:
    """Refuse a size outside the limits. Call it before allocating."""
    if cities < 2:
        raise InputError(f"an instance needs at least two cities, but this has {cities}")
    if routes < 1 or vehicles < 1:
        raise InputError("an instance needs at least one route and one vehicle")
    if cities * cities * routes * vehicles > MAX_CELLS:
        raise InputError(
            f"too large: {cities} cities, {routes} routes and {vehicles} vehicles exceed the "
            f"limit of {MAX_CELLS:,} cells (cities x cities x routes x vehicles)"
        )


def check_leg_arrays(count: int, cities: int, routes: int = 1, vehicles: int = 1) -> None:
    """Refuse `count` leg arrays of this size before any is allocated."""
    check_size(cities, routes, vehicles)
    cells = cities * cities * routes * vehicles
    if count * cells > MAX_VALUES:
        raise InputError(
            f"too large: {count} leg arrays of {cells:,} cells exceed the limit of "
            f"{MAX_VALUES:,} values"
        )


def _numeric(field: str, values: ArrayLike) -> FloatArray:
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError(f"{field}: the rows differ in length") from None
    if array.dtype.kind not in "biuf":
        raise InputError(f"{field}: expected real numbers, but found {array.dtype.name} values")
    return array


def leg_array(field: str, values: ArrayLike, like: FloatArray | None = None) -> FloatArray:
    """A private (N, N, routes, vehicles) copy. A plain matrix has one route and one vehicle."""
    given = _numeric(field, values)
    array = given[:, :, None, None] if given.ndim == 2 else given
    if like is not None and array.shape != like.shape:
        raise InputError(f"{field}: the shape is {given.shape}, but that of cost is {like.shape}")
    if array.ndim != 4 or array.shape[0] != array.shape[1]:
        raise InputError(
            f"{field}: the shape is {given.shape}, not (N, N) or (N, N, routes, vehicles)"
        )
    check_size(*array.shape[1:])
    copy = None if isinstance(values, Unshared) else True
    return np.array(array, dtype=np.float64, order="C", copy=copy)


def _refuse_legs(
    wrong: BoolArray, values: FloatArray, label: Callable[..., str], field: str, rule: str
) -> None:
    if wrong.any():
        at = np.unravel_index(wrong.argmax(), wrong.shape)
        raise InputError(f"{label(*at)}: {field} is {values[at]:g}, but {rule}")


def checked_costs(cost: FloatArray, label: Callable[..., str]) -> FloatArray:
    diagonal = np.arange(len(cost))
    cost[diagonal, diagonal] = np.inf
    valid = (cost >= -MAX_MAGNITUDE) & ((cost <= MAX_MAGNITUDE) | (cost == np.inf))
    rule = f"it must be a number within +-{MAX_MAGNITUDE:g}, or inf for a missing leg"
    _refuse_legs(~valid, cost, label, "cost", rule)
    return read_only(cost)


def checked_times(time: FloatArray, missing: BoolArray, label: Callable[..., str]) -> FloatArray:
    valid = missing | ((time >= 0) & (time <= MAX_MAGNITUDE))
    rule = f"a leg with a cost needs a time from 0 to {MAX_MAGNITUDE:g}"
    _refuse_legs(~valid, time, label, "time", rule)
    return masked(time, missing)


def masked(values: FloatArray, missing: BoolArray) -> FloatArray:
    np.putmask(values, missing, np.inf)
    return read_only(values)


def city_array(field: str, values: ArrayLike, cities: tuple[str, ...]) -> FloatArray:
    array = np.array(_numeric(field, values), dtype=np.float64)
    if array.shape != (len(cities),):
        raise InputError(f"{field}: the shape is {array.shape}, but there are {len(cities)} cities")
    wrong = ~(np.abs(array) <= MAX_MAGNITUDE)
    if field in RETURN_COEFFICIENTS and wrong.any():
        at = wrong.argmax()
        raise InputError(
            f"city {cities[at]!r}: {field} is {array[at]:g}, "
            f"but it must be a number within +-{MAX_MAGNITUDE:g}"
        )
    return read_only(array)


def city_text(field: str, given: Iterable[object], size: int) -> tuple[str, ...]:
    texts = tuple(map(_as_text, given))
    if len(texts) != size:
        raise InputError(f"{field}: there are {len(texts)} texts, but {size} cities")
    return texts


def _as_text(value: object) -> str:
    if isinstance(value, list | tuple):
        return ";".join(map(str, value))
    return "" if value is None else str(value)


def leg_text(field: str, given: ArrayLike, missing: BoolArray) -> TextArray:
    texts = np.array(given, dtype=object)
    texts = texts[:, :, None, None] if texts.ndim == 2 else texts
    if texts.shape != missing.shape:
        raise InputError(f"{field}: the shape is {texts.shape}, but cost has {missing.shape}")
    texts[missing] = ""
    texts[~missing] = [_as_text(text) for text in texts[~missing]]
    return read_only(texts)


def checked_units(units: Mapping[str, str]) -> Mapping[str, str]:
    if not isinstance(units, Mapping) or not all(isinstance(unit, str) for unit in units.values()):
        raise InputError('units: expected texts by column, such as {"time": "minutes"}')
    if units.get("time", "hours") not in SECONDS:
        raise unknown_name("unit of time", units["time"], SECONDS)
    return MappingProxyType(dict(units))


def checked_spell_kinds(given: ArrayLike | None, size: int) -> IntArray | None:
    if given is None:
        return None
    kinds = _numeric("spell_kinds", given)
    if kinds.ndim != 2 or len(kinds) != size or not np.isin(kinds, range(PLAIN, ONCE + 1)).all():
        raise InputError("spell_kinds: expected 0, 1 or 2 for each city and spell")
    return read_only(kinds.astype(np.int64)) if kinds.any() else None


def checked_departures(
    departures: Departures | None, missing: BoolArray, routes: int
) -> Departures | None:
    """The departures of the legs that exist, or None if there are none."""
    if departures is None:
        return None
    table = departures.table()
    in_range = (table >= (0, -MAX_MAGNITUDE, 0, 0)) & (table < (missing.size, np.inf, 4, routes))
    if departures.leg_count != missing.size or not in_range.all():
        raise InputError("departures: they do not fit the legs and routes of this instance")
    exists = ~missing.ravel()[departures.legs]
    return departures.only(exists) if exists.any() else None


def names(field: str, given: Iterable[object] | None, count: int | None) -> Sequence[str]:
    """`count` distinct names as text, or "1", "2", ... where none are given."""
    if not isinstance(given, PackedNames):
        given = tuple(map(str, range(1, (count or 0) + 1) if given is None else given))
        if len(set(given)) != len(given):
            repeated = Counter(given).most_common(1)[0][0]
            raise InputError(f"{field}: the name {repeated!r} is repeated")
    if count is not None and len(given) != count:
        raise InputError(f"{field}: there are {len(given)} names, but the arrays have {count}")
    return given


def known_name(kind: str, name: str, known: Collection[str]) -> str:
    """`name` as `known` spells it: keyboards differ on whether an accent is joined or split."""
    for spelling in (name, *(unicodedata.normalize(form, name) for form in ("NFC", "NFD"))):
        if spelling in known:
            return spelling
    raise unknown_name(kind, name, known)


def checked_route_index(values: ArrayLike, shape: tuple[int, ...], routes: int) -> IntArray:
    index = np.asarray(values)
    if index.shape != shape or index.dtype.kind not in "iu":
        raise InputError(f"route_index: expected whole numbers of shape {shape}")
    if index.min() < 0 or index.max() >= routes:
        raise InputError(f"route_index: an entry lies outside the {routes} route names")
    return read_only(np.array(index, dtype=np.int64, order="C"))


def checked_horizon(horizon: float | None) -> float | None:
    if horizon is None:
        return None
    value = _numeric("horizon", horizon)
    if value.size != 1 or not 0 <= value.item() <= MAX_MAGNITUDE:
        raise InputError(
            f"horizon is {value.tolist()}, but it must be a number from 0 to {MAX_MAGNITUDE:g}"
        )
    return float(value.item())

"""Limits on sums over the legs."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import attrs

from tsp4d_core.errors import InputError
from tsp4d_core.model.rules.rule import Rule
from tsp4d_core.model.rules.structure import Limit, Structure
from tsp4d_core.model.validation import MAX_MAGNITUDE
from tsp4d_core.options import listed, option, read_value

if TYPE_CHECKING:
    from tsp4d_core.model.instance import Instance


def _read_caps(given: Any) -> dict[str, float]:
    pairs = given.items() if isinstance(given, Mapping) else map(_split, listed(given))
    caps: dict[str, float] = {}
    for name, written in pairs:
        limit = read_value(f"--cap {name}", float, written)
        if math.isnan(limit) or abs(limit) > MAX_MAGNITUDE:
            raise InputError(f"--cap {name} must be within ±{MAX_MAGNITUDE:g}, not {written}")
        if caps.setdefault(str(name), limit) != limit:
            raise InputError(f"--cap gives {name!r} two limits: {caps[name]:g} and {limit:g}")
    return dict(sorted(caps.items()))


def _split(text: object) -> tuple[str, str]:
    name, _, limit = (part.strip() for part in str(text).rpartition("="))
    if not (name and limit):
        raise InputError(f"--cap takes ATTRIBUTE=LIMIT, such as co2=250, not {text!r}")
    return name, limit


@attrs.define
class Caps(Rule):
    """The plain sum of a leg attribute, or of `cost` or `time`, is at most a limit."""

    cap: Mapping[str, float] = option(
        {},
        "Limit the sum of a column of the legs, such as co2=250.",
        metavar="ATTRIBUTE=LIMIT",
        repeat=True,
        read=_read_caps,
    )

    def structure(self, instance: Instance) -> Structure:
        try:
            amounts = {name: instance.require_leg_array(name) for name in self.cap}
        except InputError as error:
            raise InputError(f"--cap: {error}") from None
        return Structure(limits=[Limit(name, amounts[name], self.cap[name]) for name in self.cap])

    def describe(self, instance: Instance) -> str:
        return ", ".join(f"{name} at most {limit:.12g}" for name, limit in self.cap.items())

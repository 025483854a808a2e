"""Seeded instances with names such as `paper-100-s1` and `road-50-s2-tight-windows`.

The draws come from NumPy's legacy `RandomState`, whose streams never change.
"""

from __future__ import annotations

import copy
import re
from typing import Any

import numpy as np
from numpy.random import RandomState

from tsp4d_core.errors import InputError, unknown_name
from tsp4d_core.generation.suffixes import VARIANTS
from tsp4d_core.model import Instance
from tsp4d_core.model.validation import check_leg_arrays, check_size
from tsp4d_core.registry import build, catalog
from tsp4d_core.registry.instance_calls import instance_from
from tsp4d_core.roles import Family

NAME_FORM = "FAMILY-CITIES-sSEED, such as paper-100-s1 or road-50-s1-tight"
_NAME = re.compile(r"([A-Za-z0-9_-]{1,100}?)-([0-9]{1,100})-s([0-9]{1,100})((?:-[a-z]+)*)")
_LARGEST_SEED = 2**32 - 1


def is_generated_name(text: str) -> bool:
    """Whether `text` has the form of a generated instance's name. `generated` checks its parts."""
    return _NAME.fullmatch(text) is not None


def generated(name: str, routes: int, vehicles: int) -> Instance:
    """The instance of this name: its family's, with the data of its suffixes."""
    family_name, size, seed, suffixes = _parse(name)
    if not all(isinstance(count, int | np.integer) for count in (routes, vehicles)):
        raise InputError("routes and vehicles must be whole numbers")
    label = f"family {family_name!r}"
    family = build(family_of(name), {}, label)
    if added := sum(VARIANTS[suffix].leg_arrays for suffix in suffixes if suffix in VARIANTS):
        check_leg_arrays(2 + added, size, int(routes), int(vehicles))
    shape = (size, int(routes), int(vehicles))
    instance = draw(family, label, seed, shape, tight="tight" in suffixes)
    named = copy.copy(_with_variants(instance, seed, suffixes))
    named._set(name=name)
    return named


def draw(
    family: Family, label: str, seed: int, shape: tuple[int, int, int], *, tight: bool = False
) -> Instance:
    """One instance of `family` with these numbers of cities, routes and vehicles, checked."""
    check_size(2, *shape[1:])
    if shape[0] < 2:
        check_size(shape[0])

    def call() -> Instance:
        instance = family.generate(RandomState(seed), *shape)
        if isinstance(instance, Instance) and instance.size != shape[0]:
            raise ValueError(f"{shape[0]} cities were asked for, but it gave {instance.size}")
        return instance.posed(horizon=family.tight_horizon(instance)) if tight else instance

    return instance_from(label, call)


def family_of(name: str) -> Any:
    """The class of the family that generates the instance of this name."""
    return catalog().find("family", _parse(name)[0]).load()


def _parse(name: str) -> tuple[str, int, int, list[str]]:
    match = _NAME.fullmatch(name)
    if match is None:
        raise InputError(f"a generated instance's name is {NAME_FORM}")
    family, size, seed, suffixes = match[1], int(match[2]), int(match[3]), match[4].split("-")[1:]
    if seed > _LARGEST_SEED:
        raise InputError(f"the seed must be at most {_LARGEST_SEED}")
    for suffix in suffixes:
        if suffix != "tight" and suffix not in VARIANTS:
            raise unknown_name("suffix", suffix, ["tight", *VARIANTS])
    if "rough" in suffixes:  # its possible ranges are those of -fuzzy
        suffixes += ["fuzzy-rough"] if "fuzzy" in suffixes else ["fuzzy"]
    return family, size, seed, suffixes


def _with_variants(instance: Instance, seed: int, suffixes: list[str]) -> Instance:
    """The instance with the data that its suffixes add."""
    wanted = [suffix for suffix in VARIANTS if suffix in suffixes]
    if not wanted:
        return instance
    if instance.time is None or instance.horizon is None:
        raise InputError(f"-{wanted[0]} needs a family with travel times and a horizon")
    arrays = {**instance.leg_arrays(), **instance.city_attributes}
    arrays["horizon"] = np.array(instance.horizon)
    for suffix in wanted:
        arrays |= VARIANTS[suffix].draw(RandomState([seed, *suffix.encode()]), arrays)
    on_legs = {k: v for k, v in arrays.items() if v.ndim == 4 and k not in ("cost", "time")}
    on_cities = {key: array for key, array in arrays.items() if array.ndim == 1}
    return instance.replace(leg_attributes=on_legs, city_attributes=on_cities)

"""Loading an instance with those of a caller's options that say how."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from tsp4d_core.errors import InputError, unknown_name
from tsp4d_core.formats import Source, load
from tsp4d_core.formats.loading import take_load_options
from tsp4d_core.load_options import LoadOptions
from tsp4d_core.model import Instance
from tsp4d_core.options import options_of
from tsp4d_core.solving.setup import Options, ProblemOptions, components_by_role


class SolveOptions(Options, total=False):
    """The keywords of `solve`: those of `prepare` and those of `load`."""


class EvaluateOptions(ProblemOptions, total=False):
    """The keywords of `evaluate`."""


def load_with(source: Source, options: Mapping[str, Any]) -> tuple[Instance, Any]:
    """The instance, and the options that `load` does not take."""
    loading, rest = split_options(options)
    return load(source, **loading), rest


def split_options(options: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The keywords of `load`, with a reader that `use` or `components` names, and the others."""
    rest = dict(options)
    loading = take_load_options(rest)
    for key in ("components", "use"):
        if rest.get(key) is not None:
            rest[key] = components_by_role(rest[key])
            if "reader" in rest[key] and "reader" in loading:
                raise InputError("the role reader is given twice")
            loading |= {"reader": rest[key].pop("reader")} if "reader" in rest[key] else {}
    return loading, rest


def only_load_options(options: Mapping[str, Any]) -> dict[str, Any]:
    """The keywords of `load`, for a caller that makes no search and so takes no others."""
    loading, rest = split_options(options)
    for key, value in rest.items():
        if key not in ("components", "use"):
            raise unknown_name("option", key, options_of(LoadOptions))
        if value:
            raise InputError(f"--use: only a reader can be chosen here, not a {next(iter(value))}")
    return loading

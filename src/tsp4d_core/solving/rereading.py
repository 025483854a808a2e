"""Reading a file as it was read when a result was made."""

from __future__ import annotations

import contextlib
import functools
import os
import warnings
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import attrs

from tsp4d_core.errors import InputError
from tsp4d_core.formats import Source, is_generated_name, load
from tsp4d_core.formats.load_options import Reading
from tsp4d_core.formats.loading import read_file
from tsp4d_core.formats.messages import warn
from tsp4d_core.model import Instance, Result
from tsp4d_core.solving.origins import REPEATED_OPTIONS


def load_for(result: Result, source: Source, options: Mapping[str, Any]) -> Instance:
    """The instance in `source` that has the result's hash, or an `InputError`."""
    wanted, first_fault = result.problem.get("hash"), None
    for attempt in _attempts(result, source, options):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            try:
                instance = attempt()
                if wanted not in (None, instance.digest):
                    raise InputError(
                        f"the result was made for other data than {instance.name!r}: hashes differ"
                    )
            except InputError as error:
                first_fault = first_fault or error
                continue
        for warning in caught:
            warnings.warn(warning.message, stacklevel=2)
        return instance
    assert first_fault is not None
    raise first_fault


def _attempts(
    result: Result, source: Source, options: Mapping[str, Any]
) -> Iterator[Callable[[], Instance]]:
    """The ways to load the file: as asked, with the result's options, and as in version 1.0."""
    yield functools.partial(load, source, **options)
    if isinstance(source, Instance) and source.origin and not options:
        instance, origin = source, source.origin
        source, options = origin.path, origin.options
        if not _is_unchanged(instance, Path(origin.path), options):
            return
    if not isinstance(source, str | os.PathLike) or is_generated_name(str(source)):
        return
    if isinstance(recorded := result.problem.get("reading"), Mapping):
        repeated = {key: recorded[key] for key in REPEATED_OPTIONS if key in recorded}
        yield functools.partial(load, source, **{**repeated, **options})
    if "reader" not in options:
        yield functools.partial(_as_first_released, Path(source), options)


def _is_unchanged(instance: Instance, path: Path, options: Mapping[str, Any]) -> bool:
    with warnings.catch_warnings(), contextlib.suppress(InputError):
        warnings.simplefilter("ignore")
        return load(path, **options).digest == instance.digest
    return False


def _as_first_released(path: Path, options: Mapping[str, Any]) -> Instance:
    instance = read_file(path, attrs.evolve(Reading.of(**options), literal=True))
    warn(
        f"{path}: the result was made when tsp4d passed over a title, a unit or a merged cell in "
        "this file. It is checked against that reading, but solve again before you rely on it"
    )
    return instance

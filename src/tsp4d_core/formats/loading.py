"""Loading an instance from any source."""

from __future__ import annotations

import datetime
import os
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any, TypeAlias

from numpy.typing import ArrayLike

from tsp4d_core.errors import InputError, unknown_name
from tsp4d_core.formats import migrations
from tsp4d_core.formats.file_names import TABLE_EXTENSIONS
from tsp4d_core.formats.messages import reading
from tsp4d_core.formats.npz import from_arrays
from tsp4d_core.formats.reader_choice import reader_for
from tsp4d_core.generation import generated, is_generated_name
from tsp4d_core.load_options import REPEATED_OPTIONS, LoadOptions, Reading
from tsp4d_core.model import Instance, Result
from tsp4d_core.model.calendar import beginning_at
from tsp4d_core.model.origin import Origin
from tsp4d_core.options import flag_of, options_of, read_options, stored_options
from tsp4d_core.registry import make_component
from tsp4d_core.registry.instance_calls import instance_from

Source: TypeAlias = Instance | str | os.PathLike[str] | Mapping[str, Any] | ArrayLike


def load(source: Source, **options: Any) -> Instance:
    """An instance from a file, a generated name, a cost array, or arrays in the .npz layout.

    Args:
        source: an `Instance` is returned as it is.
        options: `cities`, `modes`, `matrix`, `both_ways`, `column`, `missing`, `decimal`,
            `encoding`, `begin` and `reader`, which mean what the flags of those names do.
    """
    for key in options.keys() - options_of(LoadOptions).keys():
        raise unknown_name("option", key, options_of(LoadOptions))
    how = read_options(Reading, options)
    instance = _instance_in(source, how)
    if how.begin is None:
        return instance
    return beginning_at(instance, datetime.datetime.fromisoformat(how.begin))


def generate(name: str, *, routes: int = 3, vehicles: int = 3) -> Instance:
    """The instance called FAMILY-CITIES-sSEED. The family is `paper`, `road`, `map` or a plugin's.

    The suffix `-tight` shortens the horizon. `-capped`, `-fuzzy`, `-random`, `-rough`,
    `-fuzzy-rough` and `-windows` add the data of those objectives and change nothing else.
    `-optional`, `-stays`, `-spells` and `-daily` add the city columns of the rules. Suffixes
    combine in any order.
    """
    with reading(name):
        return generated(name, routes, vehicles)


def _instance_in(source: Source, how: Reading) -> Instance:
    path = Path(source) if isinstance(source, str | os.PathLike) else None
    if path is not None and (how.reader is not None or not is_generated_name(str(path))):
        return read_file(path, how)
    with reading(path or "the instance"):
        _check_options(how, [])
    if path is not None:
        return generate(str(path))
    if isinstance(source, Instance):
        return source
    return from_arrays(source if isinstance(source, Mapping) else {"cost": source}, "instance")


def read_file(path: Path, how: Reading) -> Instance:
    with reading(path):
        if how.reader is None:
            name, reader = reader_for(path)
        else:
            name, reader = make_component("reader", how.reader, {})
        _check_options(how, reader.options)
        instance = instance_from(f"reader {name!r}", lambda: reader.read(path, how))
    origin = Origin(
        path=str(path),
        options={key: value for key, value in stored_options(how).items() if key != "reader"},
        notes=tuple(dict.fromkeys(how.notes)),
        unread=how.unread,
        titles={key: title for key, title in how.titles.items() if title is not None},
        measure=how.measure,
        is_exact=how.is_exact,
        mixes_times=how.mixes_times,
    )
    return instance.read_from(origin)


def _check_options(how: Reading, taken: Collection[str]) -> None:
    for key in stored_options(how):
        if key not in (*taken, "begin", "reader"):
            tables = f"tables ({', '.join(TABLE_EXTENSIONS)})"
            files = tables if key in ("cities", "modes", "matrix") else f"{tables} and JSON"
            files = "text files" if key == "encoding" else files
            raise InputError(f"{flag_of(key)} applies only to {files}")


def load_for(result: Result, source: Source, options: Mapping[str, Any]) -> Instance:
    """The instance in `source` that the result was made for, or an `InputError`."""
    recorded, wanted = result.problem.get("reading"), result.problem.get("hash")
    repeated = {
        key: value
        for key, value in (recorded.items() if isinstance(recorded, Mapping) else ())
        if key in REPEATED_OPTIONS
    }
    is_file = isinstance(source, str | os.PathLike) and not is_generated_name(str(source))
    if not is_file:
        repeated = {"begin": repeated.get("begin")}
    faults = []
    for assumed in (repeated, {}, migrations.FORMER_ASSUMPTIONS | repeated):
        try:
            instance = load(source, **assumed | dict(options))
        except InputError as error:
            faults.append(str(error))
            continue
        if wanted is None or migrations.has_hash(instance, wanted):
            return instance
        faults.append(f"the result was made for other data than {instance.name!r}: hashes differ")
    if is_file and Path(str(source)).is_file():
        raise InputError(f"{faults[0]}. {migrations.MENDED_READING}")
    raise InputError(faults[0])

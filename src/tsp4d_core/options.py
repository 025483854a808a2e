"""Options are fields of attrs records.

One declaration gives the flag, the keyword, the key of a study and the stored description:

    @attrs.frozen
    class ChangeOptions:
        change_cost: float = option(0.0, "The cost of changing vehicle.", metavar="C", at_least=0)
"""

from __future__ import annotations

import ast
import contextlib
import functools
import math
import numbers
import os
import types
import typing
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, Literal, TypeVar

import attrs

from tsp4d_core.errors import InputError

_Record = TypeVar("_Record")
_TRUTHS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


@attrs.frozen
class Option:
    """One declared option. See `option` for the attributes."""

    help: str
    metavar: str = ""
    repeat: bool = False
    read: Callable[[Any], Any] | None = None
    at_least: float | None = None
    is_time: bool = False
    name: str = ""
    type: Any = None
    default: Any = None

    @property
    def flag(self) -> str:
        return flag_of(self.name)

    @property
    def is_switch(self) -> bool:
        """Whether its flag takes no value."""
        return set(alternatives(self.type)) <= {bool, types.NoneType}

    def checked(self, given: Any, label: str = "") -> Any:
        """The value that the record holds for what the user gave, as text or as an object.

        An error calls the option `label`, or else by its flag.
        """
        label = label or self.flag
        if self.read is not None:
            return self.read(given)
        if self.is_time and isinstance(given, str):
            return given  # only the instance knows the unit
        value = read_value(label, self.type, given, may_be_none=False)
        if isinstance(value, float) and math.isnan(value):
            raise InputError(f"{label} must be a finite number, not {given!r}")
        if self.at_least is not None and isinstance(value, int | float) and value < self.at_least:
            raise InputError(f"{label} must be at least {self.at_least:g}, not {given}")
        return value


def option(
    default: Any = None,
    help: str = "",
    *,
    metavar: str = "",
    repeat: bool = False,
    read: Callable[[Any], Any] | None = None,
    at_least: float | None = None,
    is_time: bool = False,
    **field_options: Any,
) -> Any:
    """Declare a field of an attrs class as an option. A `bool` is a flag with no value.

    Args:
        default: the value if the option is not given. It is shared, so nothing may change it.
        help: one line for `--help` and the manual.
        metavar: what stands for the value in the help, such as FILE.
        repeat: whether the flag may be repeated. The command line then gives a list of texts.
        read: checks and converts what the user gave, or raises `InputError`. It must also accept
            its own result, and that result as JSON. Without it, the field's type decides.
        at_least: the least valid number.
        is_time: the user may also write "20 min" or "day 2, 18:00". The record gets a number.
        field_options: further keywords of `attrs.field`.
    """
    declared = Option(help, metavar, repeat, read, at_least, is_time)
    metadata = {"option": declared, "help": help}
    return attrs.field(default=default, kw_only=True, metadata=metadata, **field_options)


def as_given(value: Any) -> Any:
    """The `read` of an option whose value is checked where it is used."""
    return value


def flag_of(name: str) -> str:
    return "--" + name.removesuffix("_").replace("_", "-")


def options_of(record: Any) -> Mapping[str, Option]:
    """The options that a class declares, by name."""
    return _read_options_of(record)


@functools.lru_cache(maxsize=1024)  # reading type hints takes longer than a short run
def _read_options_of(record: type) -> Mapping[str, Option]:
    hints = type_hints(record)
    return {
        field.name: attrs.evolve(
            field.metadata["option"],
            name=field.name,
            type=hints.get(field.name, type(field.default)),
            default=field.default,
        )
        for field in attrs.fields(record)
        if "option" in field.metadata
    }


def type_hints(record: type) -> dict[str, Any]:
    """The type of each field, unless it names something imported for type checking alone."""
    hints: dict[str, Any] = {}
    for base in reversed(record.__mro__):
        for name, hint in vars(base).get("__annotations__", {}).items():
            alone = type(name, (), {"__annotations__": {name: hint}, "__module__": base.__module__})
            with contextlib.suppress(NameError):
                hints |= typing.get_type_hints(alone)
    return hints


def checked_options(record: type, given: Mapping[str, Any]) -> dict[str, Any]:
    """The checked values of those keywords that are options of `record`. None is "not given"."""
    return {
        name: declared.checked(given[name])
        for name, declared in options_of(record).items()
        if given.get(name) is not None
    }


def read_options(record: type[_Record], given: Mapping[str, Any]) -> _Record:
    """A record of those keywords that are its options. It passes over the others."""
    return record(**checked_options(record, given))


def stored_options(record: object) -> dict[str, Any]:
    """The options that differ from their defaults, as keywords in the types of JSON."""
    return {
        name: plain(getattr(record, name))
        for name, declared in options_of(type(record)).items()
        if getattr(record, name) != declared.default
    }


def files_of(record: object) -> list[Path]:
    """Every `Path` in the values of a record's options."""
    return list(_paths([getattr(record, name) for name in options_of(type(record))]))


def _paths(value: Any) -> Iterator[Path]:
    if isinstance(value, Path):
        yield value
    elif isinstance(value, Mapping | list | tuple):
        for item in value.values() if isinstance(value, Mapping) else value:
            yield from _paths(item)


def plain(value: Any) -> Any:
    """`value` in the types of JSON."""
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if hasattr(value, "tolist"):
        return plain(value.tolist())
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return value if value is None or isinstance(value, str | numbers.Real) else repr(value)


def listed(value: Any) -> list[Any]:
    """The values of an option that may be repeated, which the user gives as one or as several."""
    if isinstance(value, Iterable) and not isinstance(value, str):
        return list(value)
    return [value]


def alternatives(hint: Any) -> tuple[Any, ...]:
    """The members of a union of types, or else the one type."""
    is_union = typing.get_origin(hint) in (typing.Union, types.UnionType)
    return typing.get_args(hint) if is_union else (hint,)


def read_value(label: str, hint: Any, value: Any, *, may_be_none: bool = True) -> Any:
    """`value`, which may be text, as the type `hint`. An error calls it `label`."""
    choices = [kind for kind in alternatives(hint) if may_be_none or kind is not types.NoneType]
    # Any text is a valid str, so that reading comes last.
    readers = [_reader(choice) for choice in sorted(choices, key=lambda choice: choice is str)]
    for _, read in readers:
        with contextlib.suppress(ValueError, TypeError, KeyError, OverflowError):
            return read(value)
    expected = " or ".join(words for words, _ in readers)
    raise InputError(f"{label} must be {expected}, not {value!r}")


def _reader(hint: Any) -> tuple[str, Callable[[Any], Any]]:
    """What a type is called, and a function that reads it or raises."""
    if typing.get_origin(hint) is Literal:
        literals = {str(literal): literal for literal in typing.get_args(hint)}
        return " or ".join(literals), lambda value: literals[str(value)]
    readers: dict[Any, tuple[str, Callable[[Any], Any]]] = {
        bool: ("true or false", lambda value: _TRUTHS[str(value).lower()]),
        int: ("a whole number", _read_whole_number),
        float: ("a number", _read_number),
        str: ("text", str),
        Path: ("a file's name", _read_path),
        types.NoneType: ("none", lambda value: {"none": None, "null": None}[str(value).lower()]),
    }
    return readers.get(hint, ("a value", _read_anything))


def _read_number(value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, str | numbers.Real):
        raise ValueError
    return float(value)


def _read_whole_number(value: Any) -> int:
    number = _read_number(value)
    if not number.is_integer():
        raise ValueError
    return int(value) if str(value).isdecimal() else int(number)


def _read_path(value: Any) -> Path:
    if "\0" in str(value):
        raise ValueError
    return Path(value)


def _read_anything(value: Any) -> Any:
    if isinstance(value, str):
        with contextlib.suppress(ValueError, SyntaxError):
            return ast.literal_eval(value)
    return value

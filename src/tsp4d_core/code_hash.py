"""Hashes of code and of the values that it uses, which are the same in every process.

The kernel cache and a study's store are both keyed on them. Each says how far code is followed.
"""

from __future__ import annotations

import contextlib
import enum
import hashlib
import inspect
from abc import ABC, abstractmethod
from collections.abc import Iterator
from types import CodeType, FunctionType
from typing import Any

import numpy as np

_PLAIN = (type(None), bool, int, float, complex, str, bytes)


def digest_of(description: object) -> str:
    return hashlib.sha256(ascii(description).encode()).hexdigest()


class Describer(ABC):
    """Turns values into the plain data that `digest_of` takes."""

    def __init__(self) -> None:
        self._within: list[int] = []

    def of(self, value: Any) -> object:
        if type(value) in _PLAIN:
            return value
        if id(value) in self._within:
            return "cycle"
        self._within.append(id(value))
        try:
            return self.of_code(value) or (full_name(type(value)), self._of_data(value))
        finally:
            self._within.pop()

    @abstractmethod
    def of_code(self, value: Any) -> object:
        """The description of a module, a class or a function; None for any other value."""

    @abstractmethod
    def of_object(self, value: Any) -> object:
        """The description of a value that is no array, container or member of an enumeration."""

    def _of_data(self, value: Any) -> object:
        if isinstance(value, np.ndarray | np.generic) and not value.dtype.hasobject:
            digest = hashlib.sha256(value.tobytes()).hexdigest()
            return repr(value.dtype), value.shape, value.strides, digest
        if isinstance(value, tuple | list):
            return self.of(type(value)), [self.of(item) for item in value]
        if type(value) is dict:
            return [(self.of(key), self.of(item)) for key, item in value.items()]
        if isinstance(value, set | frozenset):
            return sorted(ascii(self.of(item)) for item in value)
        if isinstance(value, enum.Enum):
            return value.name, self.of(type(value))
        return self.of_object(value)


def byte_code(code: CodeType, docstring: str | None = None) -> object:
    """What a function does, without its file, its line numbers and its docstring."""
    constants = [_constant(value) for value in code.co_consts]
    if docstring is not None and code.co_consts[:1] == (docstring,):
        constants[0] = "docstring"
    flags = code.co_flags | inspect.CO_OPTIMIZED  # numba clears this one under a profiler
    arguments = code.co_argcount, code.co_kwonlyargcount, flags, code.co_varnames
    return code.co_code, code.co_exceptiontable, code.co_names, arguments, constants


def _constant(value: object) -> object:
    if isinstance(value, CodeType):
        return byte_code(value)
    return sorted(map(ascii, value)) if isinstance(value, frozenset) else value


def names_used(code: CodeType) -> Iterator[str]:
    """The names of globals and attributes, those in inner functions too."""
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from names_used(constant)


def outer_values(function: FunctionType) -> tuple[dict[str, Any], list[Any]]:
    """The globals that a function names, and the variables of its closure."""
    names = sorted(set(names_used(function.__code__)) & function.__globals__.keys())
    closure = []
    for cell in function.__closure__ or ():
        with contextlib.suppress(ValueError):  # a variable that is not yet set
            closure.append(cell.cell_contents)
    return {name: function.__globals__[name] for name in names}, closure


def full_name(value: Any) -> str:
    name = getattr(value, "__qualname__", value.__name__)
    return f"{getattr(value, '__module__', '')}.{name}"

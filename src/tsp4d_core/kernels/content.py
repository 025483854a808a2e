"""A hash of everything that numba compiles into a kernel.

That is its byte code and options, the values of the globals, module attributes, defaults and
closure variables that it names, and the same for every function that it reaches. Files and line
numbers do not count, so an edit recompiles only the kernels that it affects.
"""

from __future__ import annotations

import contextlib
import enum
import functools
import graphlib
import sys
import weakref
from collections.abc import Callable
from types import FunctionType, ModuleType
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import config, targetconfig
from numba.core.typing.templates import builtin_registry
from numba.extending import is_jitted

from tsp4d_core.code_hash import (
    Describer,
    byte_code,
    digest_of,
    full_name,
    names_used,
    outer_values,
)

# These and the standard library are known by their versions, so their code is not followed.
_LIBRARIES = frozenset({"numba", "numpy", "llvmlite"})
_VERSIONS = sys.version, numba.__version__, llvmlite.__version__, np.__version__
_SETTINGS = ("BOUNDSCHECK", "OPT", "DEBUGINFO_DEFAULT", "LOOP_VECTORIZE", "SLP_VECTORIZE")
_INHERITED_FLAGS = ("fastmath", "nrt", "forceinline", "debuginfo")

# The hash and the callees of each function when it was first compiled or loaded.
_first_seen: weakref.WeakKeyDictionary[Any, tuple[str, list[Any]]] = weakref.WeakKeyDictionary()


def content_key(
    kernel: Any, signature: Any, target: object, on_callee: Callable[[Any], None]
) -> str | None:
    """The hash of `kernel` for one signature and processor. `on_callee` sees each jitted callee.

    It is None if a value has changed since a function that uses it was compiled, as can happen in
    a notebook. The machine code may then mix old and new values.
    """
    extensions = _extensions(len(builtin_registry.functions) + len(builtin_registry.attributes))
    call = _Description(extensions)
    parts = [_VERSIONS, target, _settings(), call.of(signature), call.of(kernel)]
    functions = list(dict.fromkeys(call.callees))
    for function in functions:  # the list grows as callees are found
        own = _Description(extensions)
        content = digest_of(own.of_function(function)), own.callees
        if _first_seen.setdefault(function, content) != content:
            return None
        if is_jitted(function):
            on_callee(function)
        functions += [callee for callee in dict.fromkeys(own.callees) if callee not in functions]
        parts.append((content[0], [functions.index(callee) for callee in own.callees]))
    return digest_of(parts)


def is_recursive(kernel: Any) -> bool:
    """Whether `kernel` reaches a function that can call itself, directly or through others."""
    calls: dict[Any, list[Any]] = {}
    waiting = [kernel]
    while waiting:
        if (function := waiting.pop()) not in calls:
            description = _Description([])
            description.of_function(function)
            calls[function] = description.callees
            waiting += description.callees
    try:
        graphlib.TopologicalSorter(calls).prepare()
    except graphlib.CycleError:
        return True
    return False


class _Description(Describer):
    """Describes what numba compiles in. Functions are only listed, in `callees`."""

    def __init__(self, extensions: list[Any]) -> None:
        super().__init__()
        self.callees: list[Any] = []
        self._extensions = extensions
        self._names: list[str] = []

    def of_function(self, function: Any) -> object:
        options = (function.targetoptions, function.locals) if is_jitted(function) else None
        plain = function.py_func if is_jitted(function) else function
        self._names = sorted(set(names_used(plain.__code__)))
        outer, cells = outer_values(plain)
        extensions = [
            extension._overload_func
            for extension in self._extensions
            if _is_used(extension, self._names, [*outer.values(), *cells])
        ]
        values = [options, plain.__defaults__, plain.__kwdefaults__, outer, cells, extensions]
        return full_name(plain), byte_code(plain.__code__, plain.__doc__), self.of(values)

    def of_code(self, value: Any) -> object:
        if isinstance(value, ModuleType):
            return value.__name__, None if _is_library(value) else self.of(self._members(value))
        if isinstance(value, type):
            return full_name(value), None if _is_library(value) else self.of(_layout(value))
        if not callable(value) or isinstance(value, numba.types.Type):
            return None
        if is_jitted(value) or (isinstance(value, FunctionType) and not _is_library(value)):
            self.callees.append(value)
            return "callee"
        # `vectorize`, `cfunc` and `intrinsic` wrap a plain function.
        if isinstance(inner := getattr(value, "__wrapped__", None), FunctionType):
            return full_name(type(value)), self.of([inner, getattr(value, "types", None)])
        return full_name(value) if hasattr(value, "__name__") else None

    def of_object(self, value: Any) -> object:
        if isinstance(value, numba.types.Type):  # the name omits the fields of a named tuple
            return value.name, self.of(value.key)
        if isinstance(value, weakref.WeakValueDictionary):  # only Python code can read one
            return None
        return repr(value)  # if this shows an address, the kernel is compiled in every process

    def _members(self, module: ModuleType) -> dict[str, Any]:
        members = {}
        for name in self._names:
            with contextlib.suppress(Exception):  # a lazy module may fail to import a member
                members[name] = getattr(module, name)
        return members


def _layout(kind: Any) -> object:
    """What compiled code knows about an enumeration, a jitclass or a named tuple."""
    if issubclass(kind, enum.Enum):
        return {name: member.value for name, member in kind.__members__.items()}
    if compiled := getattr(kind, "class_type", None):
        methods = compiled.jit_methods, compiled.jit_props, compiled.jit_static_methods
        return compiled.struct, methods
    return getattr(kind, "_fields", None), getattr(kind, "_field_defaults", None)


@functools.lru_cache(maxsize=1)
def _extensions(_registry_size: int) -> list[Any]:
    """What other packages have added to numba with `overload`, `overload_method` and the like."""
    templates = (*builtin_registry.functions, *builtin_registry.attributes)
    return [
        template
        for template in templates
        if (function := getattr(template, "_overload_func", None))
        and function.__module__ is not None  # those that numba generates have no module
        and not _is_library(function)
    ]


def _is_used(extension: Any, names: list[str], values: list[Any]) -> bool:
    name = getattr(extension, "_attr", None) or getattr(extension.key, "__name__", None)
    is_operator = getattr(extension.key, "__module__", None) == "_operator"
    return name in names or is_operator or any(value is extension.key for value in values)


def _settings() -> object:
    """numba's own settings, and the options that a callee takes from its caller."""
    caller = targetconfig.ConfigStack.top_or_none()
    inherited = [str(getattr(caller, name, None)) for name in _INHERITED_FLAGS]
    if caller is not None:  # a set, whose order changes from process to process
        inherited[0] = str(sorted(getattr(caller.fastmath, "flags", ())))
    return inherited, [str(getattr(config, name, None)) for name in _SETTINGS]


def _is_library(value: Any) -> bool:
    name = value.__name__ if isinstance(value, ModuleType) else str(value.__module__)
    package = name.partition(".")[0]
    if package not in sys.stdlib_module_names:
        return package in _LIBRARIES
    file = getattr(sys.modules.get(package), "__file__", None)  # a user's file may take the name
    return file is None or file.startswith((sys.base_prefix, sys.base_exec_prefix))

"""Hashes of components that are the same in every process, and change with their code.

A class from a module stands for that module's source files. A class from a script or a notebook
stands for its own byte code and whatever that refers to, so other edits to the script do not count.
"""

from __future__ import annotations

import contextlib
import dis
import functools
import pickle
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, cast

import attrs
import cloudpickle

from tsp4d_core.code_hash import Describer, byte_code, digest_of, outer_values
from tsp4d_core.errors import InputError
from tsp4d_core.interfaces import Component
from tsp4d_core.model import Instance
from tsp4d_core.registry.catalog import catalog
from tsp4d_core.study.files_read import named_files
from tsp4d_core.study.sources import (
    OWN_PACKAGES,
    Code,
    SourceReader,
    is_from_spec,
    is_installed,
    is_loadable,
    refuse_clashing_helpers,
    users_module,
)

_CACHES = frozenset({"_abc_impl"})
_HOOKS_WITH_RUN = ("on_start", "on_iteration", "on_new_best")


def installed_observers() -> dict[str, Any]:
    """pluggy's record of each installed hook that gets the `Run`, and so can stop or alter it."""
    return {
        f"{name} of {hook.plugin_name}": hook
        for name in _HOOKS_WITH_RUN
        for hook in getattr(catalog().hooks, name).get_hookimpls()
    }


class Fingerprinter(Describer):
    """Hashes objects, and notes what they are made of.

    Attributes:
        code: every module that it has met, by name.
        used: the names of those met since the caller cleared this set, and "" for a script.
        data: the data files that components have named.
    """

    def __init__(self) -> None:
        super().__init__()
        self.code: dict[str, Code] = {}
        self.used: set[str] = set()
        self.data: dict[Path, str] = {}
        self._reader = SourceReader()
        self._user = ""
        self._is_importable = functools.cache(self._find_importable)
        self._modules_behind = functools.cache(self._find_modules)
        self._is_loadable = functools.cache(is_loadable)
        self._users_module = functools.cache(users_module)
        self._by_value: set[ModuleType] = set()

    def fingerprint(self, value: object, user: str) -> str:
        """The hash of `value`. `user` names the component that it belongs to."""
        self._user = user
        try:
            return digest_of(self.of(value))
        except RecursionError:
            raise InputError(f"{user} refers to data nested too deeply") from None

    def take_from_memory(self, kind: type) -> None:
        """Treat the class's module like a script, unless it is installed. It may be reloaded."""
        module = sys.modules.get(kind.__module__)
        if (
            module
            and not is_installed(module)
            and kind.__module__.split(".")[0] not in OWN_PACKAGES
        ):
            self._by_value.add(module)

    def observers(self) -> dict[str, str]:
        """The hash of each installed observer, which covers its package like a component's."""
        hashes = {}
        for name, hook in installed_observers().items():
            self._user = f"the hook {name}"
            module = sys.modules.get(hook.function.__module__)
            if module is None or not self._is_loadable(module):
                continue  # registered by hand in this process, so no child has it
            hashes[name] = digest_of(self._source(module, is_component=True))
            code = self.code[module.__name__]
            self.code[module.__name__] = attrs.evolve(code, observers=code.observers | {name})
        return hashes

    def pickled(self, value: object) -> bytes:
        """`value`, with the code inside if no other process could import it."""
        ours = [
            module
            for module in self._by_value
            if module.__name__ not in cloudpickle.list_registry_pickle_by_value()
        ]
        with contextlib.ExitStack() as stack:
            for module in ours:
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
            try:
                return bytes(cloudpickle.dumps(value))
            except (pickle.PickleError, TypeError, AttributeError, ValueError) as error:
                raise InputError(
                    f"a component cannot be sent to another process: {error}"
                ) from None

    def of_code(self, value: Any) -> object:
        if isinstance(value, type):
            return self._describe_class(value)
        if isinstance(value, FunctionType):
            return self._by_name(value) or self._describe_function(value)
        if isinstance(value, ModuleType):
            return "module", value.__name__, self._source(value, is_component=False)
        if isinstance(value, CodeType):
            return byte_code(value)
        # Kernels, cached functions, properties and static methods wrap plain functions.
        for name in ("py_func", "__wrapped__", "fget"):
            if isinstance(inner := getattr(value, name, None), FunctionType):
                return name, self.of(inner)
        return self.of(value.func) if isinstance(value, functools.cached_property) else None

    def of_object(self, value: Any) -> object:
        if isinstance(value, Instance):
            return value.digest, value.spend_all, value.home
        if isinstance(value, Component):
            fields = [field.name for field in attrs.fields(type(value)) if field.eq]
            state = vars(value) | {name: getattr(value, name, None) for name in fields}
            data = named_files(value, self._user)
            self.data |= data
            return self.of(type(value)), self.of(sorted(state.items())), *data.values()
        return self.of(type(value)), self.of(_state(value))

    def _describe_class(self, kind: type) -> object:
        bases = [self.of(base) for base in kind.__bases__]
        if named := self._by_name(kind):
            return named, bases
        members = [item for item in sorted(vars(kind).items()) if _is_written(*item)]
        return kind.__name__, bases, self.of(members)

    def _describe_function(self, function: FunctionType) -> object:
        defaults = function.__defaults__, function.__kwdefaults__
        imported = filter(None, map(self._users_module, _names_imported(function.__code__)))
        return self.of([function.__code__, defaults, outer_values(function), *imported])

    def _by_name(self, value: type | FunctionType) -> object:
        """The description of a class or function that another process would import, or None."""
        if sys.modules.get(value.__module__) in self._by_value or not self._is_importable(value):
            self.used.add("")
            return None
        module = sys.modules[value.__module__]
        is_component = isinstance(value, type) and issubclass(value, Component)
        source = self._source(module, is_component=is_component)
        return None if is_from_spec(module) else module.__name__, value.__qualname__, source

    def _find_importable(self, value: type | FunctionType) -> bool:
        module = sys.modules.get(value.__module__)
        if module is None:
            return False
        if not (is_installed(module) or self._is_loadable(module)):
            self._by_value.add(module)
            return False
        is_plain_class = isinstance(value, type) and not issubclass(value, Component)
        return (is_plain_class and is_installed(module)) or _is_found_in(module, value)

    def _source(self, module: ModuleType, *, is_component: bool) -> str:
        """The hash of a module's files. A library's files are not followed."""
        names, digest = self._modules_behind(module, is_component)
        self.used.update(names)
        return digest

    def _find_modules(self, module: ModuleType, is_component: bool) -> tuple[list[str], str]:
        if (is_installed(module) and not is_component) or not self._is_loadable(module):
            return [], ""
        modules, files = [module], []
        for one in modules:  # the list grows as imports are found
            if one.__name__ not in self.code:
                self.code[one.__name__] = self._reader.code(one, self._user)
            code = self.code[one.__name__]
            files.append(sorted(code.digests.values()))
            for name in self._reader.imports_from_around(one, code):
                other = self._users_module(name) or _from_own_package(name, one)
                if other is not None and other not in modules and self._is_loadable(other):
                    modules.append(other)
        refuse_clashing_helpers(self.code.values())
        return [one.__name__ for one in modules], digest_of(files)


def _names_imported(code: CodeType) -> Iterator[str]:
    """The modules that import statements inside a function may name."""
    source = ""
    for step in dis.get_instructions(code):
        if step.opname == "IMPORT_NAME":
            source = step.argval
            yield source
        elif step.opname == "IMPORT_FROM":
            yield f"{source}.{step.argval}"
        elif isinstance(step.argval, CodeType):
            yield from _names_imported(step.argval)


def _from_own_package(name: str, importer: ModuleType) -> ModuleType | None:
    """A module of the installed package that a SPEC's file lies in."""
    folders = Path(str(importer.__file__)).parent.parts
    is_own = is_from_spec(importer) and name.partition(".")[0] in folders
    return sys.modules.get(name) if is_own else None


def _is_found_in(module: ModuleType, value: type | FunctionType) -> bool:
    """False for a lambda, and for what was made inside a function or by `exec`."""
    path = value.__qualname__.split(".")
    found = functools.reduce(
        lambda outer, name: getattr(outer, name, None), path, cast(Any, module)
    )
    return found is value or getattr(found, "py_func", None) is value


def _is_written(name: str, member: object) -> bool:
    """Whether a class's author wrote this member, and not Python or attrs."""
    if isinstance(member, FunctionType):
        is_generated = member.__code__.co_filename.startswith("<attrs generated")
        return not is_generated and member.__module__ != "attr._make"
    return not (name.startswith("__") or name in _CACHES)


def _state(value: Any) -> object:
    """What pickle would keep of an object; nothing for a lock, a file or the like."""
    if isinstance(value, Mapping) and not hasattr(value, "__dict__"):
        return dict(value)
    try:
        reduced = value.__reduce_ex__(4)
    except Exception:
        return None
    if isinstance(reduced, str):
        return reduced
    return [list(part) if isinstance(part, Iterator) else part for part in reduced]

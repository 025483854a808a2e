"""Discovery through entry points, one plugin at a time, so that a broken one stops no other."""

from __future__ import annotations

import contextlib
import functools
import importlib.metadata
from collections.abc import Iterable, Iterator
from typing import Any

import attrs
import pluggy

from tsp4d_core.errors import InputError, unknown_name
from tsp4d_core.interfaces import Component
from tsp4d_core.interfaces.team import describe_fault
from tsp4d_core.registry import core_roles, hooks
from tsp4d_core.registry.preset import Preset, Purpose
from tsp4d_core.registry.role import Role, resolve


@attrs.frozen
class Entry:
    """A registered component class or preset, and the distribution that provides it."""

    role: str
    name: str
    package: str
    version: str
    target: type[Component] | Preset | str
    declared: Role | None = None

    def load(self) -> Any:
        """The class or the `Preset`."""
        label = f"{self.role} {self.name!r} of the package {self.package}"
        found = resolve(self.target, label)
        if self.declared is not None:
            self.declared.check(found, label)
        elif not isinstance(found, Preset):
            raise InputError(f"{label} is not a Preset")
        return found


@attrs.frozen
class _Plugin:
    """The module of an entry point. `trial` calls its hooks until it is known to load."""

    module: object
    name: str
    package: str
    version: str
    trial: pluggy.PluginManager


class Catalog:
    """What the installed packages offer.

    Attributes:
        roles: every role by name. This is the one list of them.
        failures: one line for each entry point that could not be loaded.
        hooks: pluggy's relay, for calling the observers.
    """

    def __init__(self, entry_points: Iterable[importlib.metadata.EntryPoint]) -> None:
        self.roles: dict[str, Role] = {}
        self.entries: list[Entry] = []
        self.failures: list[str] = []
        self._manager = _new_manager()
        self.hooks = self._manager.hook
        # All roles come first, since one package may offer components for another's.
        version = importlib.metadata.version(hooks.PROJECT)
        plugins = [self._declare_roles(core_roles, "core", hooks.PROJECT, version)]
        for point in sorted(entry_points, key=_loading_order):
            with self._noting_failure(_origin(point)[0]):
                module = point.load()
                if all(module is not plugin.module for plugin in plugins):
                    plugins.append(self._declare_roles(module, point.name, *_origin(point)))
        for plugin in plugins:
            with self._noting_failure(plugin.package):
                self._add_components(plugin)

    @contextlib.contextmanager
    def _noting_failure(self, package: str) -> Iterator[None]:
        try:
            yield
        except (Exception, SystemExit) as error:
            fault = describe_fault(error, error.__traceback__)
            self.failures.append(f"the package {package} failed to load: {fault}")

    def _declare_roles(self, module: object, point: str, package: str, version: str) -> _Plugin:
        roles = dict(self.roles)

        def register(name: str, base: type[Component] | str, **details: Any) -> None:
            for key in details.keys() - attrs.fields_dict(Role):
                raise unknown_name("keyword", key, attrs.fields_dict(Role).keys() - {"package"})
            role = Role(name=name.replace("-", "_"), base=base, package=package, **details)
            first = roles.setdefault(role.name, role)
            if not first.agrees_with(role):
                raise InputError(f"it declares {first.label} again, and differently")

        trial = _new_manager()
        trial.register(module)
        trial.check_pending()
        trial.hook.register_roles(register=register)
        self.roles = roles
        return _Plugin(module, point, package, version, trial)

    def _add_components(self, plugin: _Plugin) -> None:
        offered: list[Entry] = []

        def register(role: str, name: str, target: type[Component] | Preset | str) -> None:
            if (kind := role.replace("-", "_")) not in self.kinds:
                raise unknown_name("role", role, self.kinds)
            origin = (plugin.package, plugin.version)
            offered.append(Entry(kind, name, *origin, target, self.roles.get(kind)))

        plugin.trial.hook.register_components(register=register)
        self._manager.register(plugin.module, f"{plugin.package}:{plugin.name}")
        self.entries += offered

    @property
    def kinds(self) -> list[str]:
        """All that can be registered: "preset" and the roles."""
        return ["preset", *self.roles]

    @property
    def team_roles(self) -> list[str]:
        """The roles that take part in a run. Each is a keyword of `solve` and a key of a study."""
        return [name for name, role in self.roles.items() if role.in_team]

    def kind(self, name: str) -> str:
        """One of `kinds`, which may be written with hyphens."""
        if name.replace("-", "_") not in self.kinds:
            raise self.unknown("role", name, self.kinds)
        return name.replace("-", "_")

    def role(self, name: str) -> Role:
        """The role of this name, which may be written with hyphens."""
        if name.replace("-", "_") not in self.roles:
            raise self.unknown("role", name, self.roles)
        return self.roles[name.replace("-", "_")]

    def unknown(self, kind: str, name: object, known: Iterable[str]) -> InputError:
        """The error for an unknown name. A package that failed to load may be the cause."""
        failures = "".join(f" ({line})" for line in self.failures)
        return InputError(f"{unknown_name(kind, name, known)}{failures}")

    def names(self, role: str) -> list[str]:
        return list(dict.fromkeys(entry.name for entry in self.entries if entry.role == role))

    def loaded(self, role: str) -> Iterator[tuple[Entry, Any]]:
        """The role's entries, each with its class. A broken one is reported where it is used."""
        for entry in self.entries:
            if entry.role == role:
                with contextlib.suppress(InputError):
                    yield entry, entry.load()

    def find(self, role: str, name: str) -> Entry:
        found = [entry for entry in self.entries if (entry.role, entry.name) == (role, name)]
        kind = role.replace("_", " ")
        if not found:
            others = [entry for entry in self.entries if entry.name == name][:1]
            hints = (f"; in the package {one.package}, its role is {one.role}" for one in others)
            raise InputError(f"{self.unknown(kind, name, self.names(role))}{''.join(hints)}")
        if len(found) > 1:
            packages = " and ".join(entry.package for entry in found)
            raise InputError(f"{kind} {name!r} is provided by both {packages}; uninstall one")
        return found[0]

    def name_of(self, component: Component) -> str:
        """The registered name of a component's class, or else the class's own name."""
        kind = type(component)
        for entry in self.entries:
            if entry.role == getattr(kind, "role", None) and _refers_to(entry, kind):
                return entry.name
        return kind.__name__


def _refers_to(entry: Entry, kind: type[Component]) -> bool:
    if not isinstance(entry.target, str):
        return entry.target is kind
    module, _, name = entry.target.partition(":")
    # A package may re-export the class from one of its modules.
    return name == kind.__name__ and f"{kind.__module__}.".startswith(f"{module}.")


def _loading_order(point: importlib.metadata.EntryPoint) -> tuple[bool, tuple[str, str], str]:
    """The built-ins come first, so that no other package can take one of their roles."""
    return _origin(point)[0] != hooks.PROJECT, _origin(point), point.name


def _origin(point: importlib.metadata.EntryPoint) -> tuple[str, str]:
    return (point.module, "") if point.dist is None else (point.dist.name, point.dist.version)


def _new_manager() -> pluggy.PluginManager:
    manager = pluggy.PluginManager(hooks.PROJECT)
    manager.add_hookspecs(hooks)
    return manager


@functools.cache
def catalog() -> Catalog:
    """The catalog of this process."""
    return Catalog(importlib.metadata.entry_points(group=hooks.PROJECT))


def default_preset(purpose: Purpose) -> str:
    """The name of the first preset that is a default for `purpose`. The built-ins come first."""
    for entry in catalog().entries:
        if isinstance(entry.target, Preset) and entry.target.default_for == purpose:
            return entry.name
    raise catalog().unknown("default preset for", purpose, ())

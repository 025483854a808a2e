"""Finding plugins, and turning a SPEC into a component."""

from tsp4d_core.registry.catalog import Catalog, Entry, catalog, default_preset
from tsp4d_core.registry.hooks import Register, RegisterRole, hookimpl
from tsp4d_core.registry.parameters import Parameter, build, parameters_of
from tsp4d_core.registry.preset import Choice, Preset, Wanted
from tsp4d_core.registry.role import Role
from tsp4d_core.registry.spec import Spec, class_of, find_class, make_component, parse_spec

__all__ = [
    "Catalog",
    "Choice",
    "Entry",
    "Parameter",
    "Preset",
    "Register",
    "RegisterRole",
    "Role",
    "Spec",
    "Wanted",
    "build",
    "catalog",
    "class_of",
    "default_preset",
    "find_class",
    "hookimpl",
    "make_component",
    "parameters_of",
    "parse_spec",
]

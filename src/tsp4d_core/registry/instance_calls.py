"""Calling a plugin that makes an instance, and naming it if it fails."""

from __future__ import annotations

from collections.abc import Callable

from tsp4d_core.errors import InputError, PluginError
from tsp4d_core.interfaces.team import describe_fault
from tsp4d_core.model import Instance


def instance_from(label: str, call: Callable[[], object]) -> Instance:
    """What `call` returns. Bad input and the machine's own faults pass as they are."""
    try:
        instance = call()
    except (InputError, OSError, MemoryError, Warning):
        raise
    except Exception as error:
        fault = describe_fault(error, error.__traceback__)
        raise PluginError(f"{label} failed: {fault}") from error
    if not isinstance(instance, Instance):
        raise PluginError(f"{label} must return an Instance, not {type(instance).__name__}")
    return instance

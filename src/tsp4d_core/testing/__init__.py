"""The conformance kit: named checks that a component or a preset meets its contract."""

from tsp4d_core.testing.checks import (
    Check,
    ConformanceError,
    Outcome,
    check_plugin,
    checks_for,
    parametrize_with_checks,
)

__all__ = [
    "Check",
    "ConformanceError",
    "Outcome",
    "check_plugin",
    "checks_for",
    "parametrize_with_checks",
]

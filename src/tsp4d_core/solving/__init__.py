"""Names and presets become components; components and an instance become a result."""

from tsp4d_core.solving.evaluation import evaluate, verify
from tsp4d_core.solving.fronts import front
from tsp4d_core.solving.setup import Options, Setup, prepare
from tsp4d_core.solving.solving import execute, solve

__all__ = ["Options", "Setup", "evaluate", "execute", "front", "prepare", "solve", "verify"]

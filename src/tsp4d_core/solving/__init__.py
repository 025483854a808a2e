"""From options to a plan. `running.solve` shows the whole way."""

from tsp4d_core.registry import default_preset
from tsp4d_core.solving.evaluation import evaluate
from tsp4d_core.solving.fronts import front, prepare_front
from tsp4d_core.solving.options import RunOptions, declared_options, with_config
from tsp4d_core.solving.running import solve
from tsp4d_core.solving.setup import Setup, prepare
from tsp4d_core.solving.verification import verify

__all__ = [
    "RunOptions",
    "Setup",
    "declared_options",
    "default_preset",
    "evaluate",
    "front",
    "prepare",
    "prepare_front",
    "solve",
    "verify",
    "with_config",
]

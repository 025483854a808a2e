"""The role `move`, its components and the solvers that use it, each named as text."""

from tsp4d_core import Register, RegisterRole

_MOVES = ("reverse", "shift", "swap", "leg", "visit")
_SOLVERS = {
    "sa": "SimulatedAnnealing",
    "tabu": "TabuSearch",
    "vns": "VariableNeighbourhoodSearch",
    "swarm": "ParticleSwarm",
}


def register_roles(register: RegisterRole) -> None:
    register(
        "move",
        "tsp4d_plugins.trajectory:Move",
        help="The small changes that a search tries.",
        default="+".join(_MOVES),
        preset="sa",
        several=True,
        template="tsp4d_plugins.trajectory:templates/move.py.template",
        checks="tsp4d_plugins.trajectory.checks:MOVE",
    )


def register_components(register: Register) -> None:
    for name in _MOVES:
        register("move", name, f"tsp4d_plugins.trajectory:{name.title()}")
    for name, class_name in _SOLVERS.items():
        register("solver", name, f"tsp4d_plugins.trajectory:{class_name}")

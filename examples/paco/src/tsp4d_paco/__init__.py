"""The entry point: what this package offers to tsp4d."""

from tsp4d_core import Budget, Preset, Register, hookimpl

PRESET = Preset(
    help="Population-based ACO on candidate lists.",
    solver="hybrid:ants=25",
    constructor="candidates",
    pheromone="paco",
    local_search="none",
    stay=("kkt", "windowed", "timed", "pso"),  # the first that accepts the problem
    budget=Budget(tours=20_000),
)


@hookimpl
def register_components(register: Register) -> None:
    # A target that is written as text is imported only when it is used.
    register("pheromone", "paco", "tsp4d_paco.pheromone:Paco")
    register("preset", "paco", PRESET)

"""The built-in algorithms, each a choice of components."""

from collections.abc import Callable

from tsp4d_core import Budget, Instance, Objective, Preset
from tsp4d_plugins.lns.preference import is_tight

# Exact stays wherever an optimizer serves the objective; the swarm serves any.
BEST_STAYS = ("kkt", "windowed", "timed", "pso")
BEST_SEARCH = ("priced", "reschedule", "direct")


def _textbook_colony(
    help: str, pheromone: str, constructor: str = "candidates", ants: int | str = "cities"
) -> Preset:
    return Preset(
        help=help,
        solver=f"hybrid:ants={ants}",
        constructor=constructor,
        pheromone=pheromone,
        local_search="none",
        stay=BEST_STAYS,
        budget=Budget(tours=20_000),
    )


def _budget(iterations_per_city: int) -> Callable[[Instance, Objective], Budget]:
    def budget(instance: Instance, objective: Objective) -> Budget:
        terms = objective.terms(instance)
        if terms is None or not terms.exact:
            # `priced` refuses these, and an iteration of the other searches is far more work.
            return Budget(iterations=20 + min(instance.size, 100))
        return Budget(iterations=20 + min(iterations_per_city * instance.size, 1_000_000))

    return budget


def _fast_budget(instance: Instance, objective: Objective) -> Budget:
    """On many cities with symmetric legs, an iteration grows with the cities."""
    if is_tight(instance, objective):
        return Budget(iterations=250)
    usual = _budget(iterations_per_city=1)(instance, objective)
    if usual.iterations is None or usual.iterations <= 420 or not instance.is_symmetric:
        return usual
    return Budget(iterations=20 + min(max(1_000_000 // instance.size, 130), 400))


def _on_moves(help: str, solver: str, **components: str) -> Preset:
    return Preset(
        help=help,
        solver=solver,
        stay=BEST_STAYS,
        components=components,
        budget=lambda instance, _: Budget(iterations=20 + min(2 * instance.size, 1000)),
    )


PRESETS = {
    "paper": Preset(
        help="The ACO and PSO hybrid of Khanra et al. (2018), as printed.",
        solver="hybrid",
        constructor="paper",
        pheromone="paper",
        local_search="none",
        stay="pso",
        budget=Budget(iterations=100),
        default_for="solve",
    ),
    "as": _textbook_colony("Ant System.", "as"),
    "elitist": _textbook_colony("Elitist Ant System.", "elitist"),
    "rank": _textbook_colony("Rank-based Ant System.", "rank"),
    "mmas": _textbook_colony("MAX-MIN Ant System.", "mmas"),
    "acs": _textbook_colony("Ant Colony System.", "acs", constructor="acs", ants=10),
    "fast": Preset(
        help="Near-optimal plans quickly: lns under rules, and else edge assembly crossover.",
        solver=("lns:plain=false", "eax", "hybrid:ants=1"),
        constructor="candidates",
        pheromone="frozen",
        local_search=BEST_SEARCH,
        stay=BEST_STAYS,
        components={"front": "two-phase:patience=4,exact_up_to=7"},
        budget=_fast_budget,
        default_for="quality",
    ),
    "ga": Preset(
        help="The textbook genetic algorithm, with no local search.",
        solver="ga",
        components={
            "selection": "tournament",
            "crossover": "order",
            "mutation": "inversion",
            "survival": "generational",
        },
        local_search="none",
        stay=BEST_STAYS,
        budget=Budget(tours=20_000),
    ),
    "eax": Preset(
        help="The genetic algorithm with the operators of `fast`, each of which can be swapped.",
        solver="ga:population=30,largest=300,patience=12,first_tours=greedy,search_rate=0",
        components={
            "selection": "ring",
            "crossover": "eax",
            "mutation": "none",
            "survival": "entropy",
        },
        local_search=BEST_SEARCH,
        stay=BEST_STAYS,
        budget=_budget(iterations_per_city=1),
    ),
    "ils": Preset(
        help="Iterated local search: the local search of `fast`, with kicks in place of ants.",
        solver="ils",
        local_search=BEST_SEARCH,
        stay=BEST_STAYS,
        budget=_budget(iterations_per_city=100),
    ),
    "lns": Preset(
        help="Adaptive ruin and recreate, for any rules.",
        solver="lns",
        stay=BEST_STAYS,
        budget=_budget(iterations_per_city=1),
    ),
    "sa": _on_moves("Simulated annealing.", "sa", acceptance="annealing:first=0.6,last=0.08"),
    "tabu": _on_moves("Tabu search.", "tabu"),
    "vns": _on_moves("Variable neighbourhood search.", "vns"),
    "swarm": _on_moves("A particle swarm on swap sequences.", "swarm"),
    "exact": Preset(
        help="Prove a plan optimal, or bound how far from it a plan can be.",
        solver="exact",
        default_for="proof",
    ),
}

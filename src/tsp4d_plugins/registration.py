"""The entry point of the built-ins. Each is named as text, so that it loads only when used."""

from tsp4d_core import (
    Hybrid,
    LocalSearch,
    PheromonePolicy,
    Register,
    RegisterRole,
    StayTimeOptimizer,
    TourConstructor,
    hookimpl,
)
from tsp4d_plugins.lns import registration as lns
from tsp4d_plugins.presets import BEST_SEARCH, BEST_STAYS, PRESETS
from tsp4d_plugins.trajectory import registration as trajectory

_READERS = {
    "json": "readers",
    "npz": "npz",
    "tsplib": "tsplib",
    "tsptw": "window_suites",
    "optw": "window_suites",
    "table": "readers",
}
_COMPONENTS = {
    "objective": {
        "profit": "Profit",
        "cost": "Cost",
        "time": "Time",
        "makespan": "Makespan",
        "capped": "Capped",
        "fuzzy": "Fuzzy",
        "random": "RandomTimes",
        "rough": "Rough",
        "fuzzy-rough": "FuzzyRough",
        "windows": "Windows",
        "latency": "Latency",
    },
    "rule": {
        "precedence": "Precedence",
        "one_of": "OneOf",
        "own": "OwnVehicle",
        "timetable": "Timetable",
        "workday": "Workday",
        "nights": "Nights",
    },
    "constructor": {
        "paper": "PaperAnts",
        "candidates": "CandidateAnts",
        "acs": "AcsAnts",
    },
    "heuristic": {
        "inverse": "InverseWeight",
        "savings": "Savings",
        "constant": "ConstantHeuristic",
    },
    "stay": {
        "pso": "Pso",
        "kkt": "Kkt",
        "equal": "Equal",
        "windowed": "Windowed",
        "timed": "Timed",
    },
    "pheromone": {
        "paper": "Paper",
        "corrected": "Corrected",
        "as": "AntSystem",
        "elitist": "Elitist",
        "rank": "Rank",
        "mmas": "Mmas",
        "acs": "Acs",
        "constant": "Constant",
        "frozen": "Frozen",
    },
    "local_search": {
        "none": "NoSearch",
        "direct": "Direct",
        "reschedule": "Reschedule",
        "legs": "Legs",
        "priced": "Priced",
        "lk": "LinKernighan",
    },
    "selection": {
        "tournament": "Tournament",
        "roulette": "Roulette",
        "rank": "RankSelection",
        "ring": "Ring",
    },
    "crossover": {
        "order": "OrderCrossover",
        "pmx": "PartiallyMappedCrossover",
        "cycle": "CycleCrossover",
        "edge": "EdgeRecombination",
        "eax": "EdgeAssemblyCrossover",
    },
    "mutation": {
        "swap": "Swap",
        "inversion": "Inversion",
        "insertion": "Insertion",
        "none": "NoMutation",
    },
    "survival": {
        "generational": "Generational",
        "steady": "SteadyState",
        "entropy": "EntropySurvival",
    },
    "stop": {
        "iterations": "MaxIterations",
        "tours": "MaxTours",
        "evaluations": "MaxEvaluations",
        "seconds": "MaxSeconds",
        "stagnation": "Stagnation",
        "target": "Target",
    },
    "front": {"two-phase": "TwoPhase"},
    "solver": {
        "eax": "EdgeAssembly",
        "exact": "Exact",
        "ga": "GeneticAlgorithm",
        "ils": "IteratedLocalSearch",
    },
}

_GENETIC_ROLES = (
    ("selection", "How parents are chosen.", "tournament"),
    ("crossover", "How two parents make a child.", "order"),
    ("mutation", "How children change at random.", "inversion"),
    ("survival", "Who forms the next population.", "generational"),
)


@hookimpl
def register_roles(register: RegisterRole) -> None:
    # A run starts its components in this order.
    register("stay", StayTimeOptimizer, help="How stays are chosen.", default=BEST_STAYS)
    register("constructor", TourConstructor, help="How ants build tours.", default="paper")
    register("pheromone", PheromonePolicy, help="How trails change.", default="paper")
    register("local_search", LocalSearch, help="How tours are improved.", default=BEST_SEARCH)
    register(
        "heuristic",
        "tsp4d_plugins:Heuristic",
        help="How good a leg looks to an ant.",
        default="inverse",
        preset="mmas",
        template="tsp4d_plugins.ants:templates/heuristic.py.template",
        checks="tsp4d_plugins.ants.checks:HEURISTIC",
    )
    register(
        "front",
        "tsp4d_core.roles:FrontSearch",
        help="How `tsp4d front` searches.",
        default="two-phase",
        preset="fast",
    )
    register(
        "leg_choice",
        "tsp4d_core.roles:LegChoice",
        help="How `tsp4d evaluate` chooses the legs that a plan leaves out.",
        default="best",
        in_team=False,
    )
    for role, help, default in _GENETIC_ROLES:
        register(
            role,
            f"tsp4d_plugins:{role.capitalize()}",
            help=help,
            default=default,
            preset="ga",
            template=f"tsp4d_plugins.genetic:templates/{role}.py.template",
            checks=f"tsp4d_plugins.genetic.checks:{role.upper()}",
        )
    lns.register_roles(register)
    trajectory.register_roles(register)


@hookimpl
def register_components(register: Register) -> None:
    for name, preset in PRESETS.items():
        register("preset", name, preset)
    register("solver", "hybrid", Hybrid)
    for name in ("paper", "road", "map"):
        register("family", name, f"tsp4d_plugins.families:{name.title()}Family")
    for name, module in _READERS.items():
        register("reader", name, f"tsp4d_core.formats.{module}:{name.title()}Reader")
    register("leg_choice", "best", "tsp4d_plugins.legs.choice:BestLegs")
    for role, classes in _COMPONENTS.items():
        for name, class_name in classes.items():
            register(role, name, f"tsp4d_plugins:{class_name}")
    lns.register_components(register)
    trajectory.register_components(register)

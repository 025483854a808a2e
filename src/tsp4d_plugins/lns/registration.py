"""The roles, components and preset of ruin and recreate, each named as text."""

from tsp4d_core import Register, RegisterRole

_ROLES = {
    "destroy": ("Which cities a move removes.", "strings+nearby+random+segment+graft"),
    "repair": ("How removed cities go back.", "greedy+random"),
    "acceptance": ("Which moves are kept.", "annealing"),
    "choice": ("Which operators a move takes.", "adaptive"),
}
_COMPONENTS = {
    "solver": {"lns": "LargeNeighbourhoodSearch"},
    "destroy": {
        "strings": "StringRemoval",
        "segment": "SegmentRemoval",
        "nearby": "NearbyRemoval",
        "random": "RandomRemoval",
        "graft": "Graft",
    },
    "repair": {"greedy": "GreedyInsertion", "random": "RandomInsertion"},
    "acceptance": {
        "annealing": "Annealing",
        "better": "Better",
        "late": "LateAcceptance",
        "record": "RecordToRecord",
    },
    "choice": {"adaptive": "AdaptiveChoice", "uniform": "UniformChoice", "bandit": "BanditChoice"},
}


def register_roles(register: RegisterRole) -> None:
    for role, (help, default) in _ROLES.items():
        register(
            role,
            f"tsp4d_plugins.lns:{role.title()}",
            help=help,
            default=default,
            preset="lns",
            several=role in ("destroy", "repair"),
            template=f"tsp4d_plugins.lns:templates/{role}.py.template",
            checks=f"tsp4d_plugins.lns.checks:{role.upper()}",
        )


def register_components(register: Register) -> None:
    for role, classes in _COMPONENTS.items():
        for name, class_name in classes.items():
            register(role, name, f"tsp4d_plugins.lns:{class_name}")

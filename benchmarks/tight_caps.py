"""How often `fast` finds the optimum of 30 cities under a tight cap, within its default budget."""

import numpy as np
from harness import arguments, print_table, verdict

from tsp4d_core import Instance, solve

SHAPE, CAP = (30, 30, 1, 3), {"co2": 9}


def tight_instance(seed):
    """The one clean vehicle is three times as dear and as slow, and time is short."""
    rng, factors = np.random.default_rng(seed), np.array([3, 1, 1])
    cost, time = rng.integers(1, 100, SHAPE) * factors, rng.integers(1, 20, SHAPE) * factors
    curves = {"b": rng.integers(5, 30, SHAPE[0]), "c": rng.integers(1, 4, SHAPE[0])}
    co2 = np.broadcast_to([0, 1, 1], SHAPE)
    return Instance(cost, time, horizon=85, leg_attributes={"co2": co2}, city_attributes=curves)


def rows(count):
    proven = reached = 0
    for seed in range(count):
        instance = tight_instance(seed)
        proof = solve(instance, preset="exact", cap=CAP, seconds=30)
        if proof.status == "optimal":
            result = solve(instance, preset="fast", cap=CAP, target=proof.value - 1e-6)
            proven, reached = proven + 1, reached + (result.stopped_by == "target")
            if result.stopped_by != "target":
                yield seed, result.value, proof.value, ""
    yield f"optimal on {reached} of {proven}", "", "", verdict(reached >= 0.99 * proven)


if __name__ == "__main__":
    parser = arguments(__doc__)
    parser.add_argument("--sample", type=int, default=100, help="so many instances")
    args = parser.parse_args()
    header = ["seeds that miss", "fast", "optimum", ""]
    print_table("A tight cap and horizon", header, rows(3 if args.quick else args.sample))

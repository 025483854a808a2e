"""How often `fast` finds the optimum of a few cities under a tight cap, in its default budget."""

import itertools

import numpy as np
from harness import arguments, print_table, verdict

from tsp4d_core import Instance, solve

SIZES = (8, 12, 16, 22, 30)
CAP_SHARES = (0.15, 0.3, 0.5)  # of the legs, which may use a vehicle that is not clean
HORIZON_FACTORS = (1.03, 1.1, 1.25, 1.5)  # on the least travel time under the cap
KINDS = list(itertools.product(HORIZON_FACTORS, CAP_SHARES, SIZES))


def tight_instance(seed):
    """The one clean vehicle is three times as dear and as slow, and time is short."""
    factor, share, size = KINDS[seed % len(KINDS)]
    rng, factors, shape = np.random.default_rng(seed), np.array([3, 1, 1]), (size, size, 1, 3)
    legs = rng.integers(1, 100, shape) * factors, rng.integers(1, 20, shape) * factors
    columns = {
        "leg_attributes": {"co2": np.broadcast_to([0, 1, 1], shape)},
        "city_attributes": {"b": rng.integers(5, 30, size), "c": rng.integers(1, 4, size)},
    }
    cap = {"co2": round(share * size)}
    untimed = Instance(*legs, leg_attributes=columns["leg_attributes"])
    quickest = solve(untimed, objective="time", preset="exact", cap=cap)
    return Instance(*legs, horizon=np.ceil(factor * quickest.value), **columns), cap


def rows(seeds):
    proven = reached = 0
    for seed in seeds:
        instance, cap = tight_instance(seed)
        proof = solve(instance, preset="exact", cap=cap, seconds=30)
        if proof.status == "optimal":
            result = solve(instance, preset="fast", cap=cap, target=proof.value - 1e-6)
            proven, reached = proven + 1, reached + (result.stopped_by == "target")
            if result.stopped_by != "target":
                yield seed, instance.size, result.value, proof.value, ""
    yield f"optimal on {reached} of {proven}", "", "", "", verdict(reached >= 0.99 * proven)


if __name__ == "__main__":
    parser = arguments(__doc__)
    parser.add_argument("--sample", type=int, default=100, help="so many instances")
    args = parser.parse_args()
    header = ["seeds that miss", "cities", "fast", "optimum", ""]
    print_table("A tight cap and horizon", header, rows(range(3 if args.quick else args.sample)))

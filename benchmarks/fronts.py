"""Fronts on one thread: two published fronts beside pymoo's NSGA-II, and europe50."""

import moocore
import numpy as np
from harness import arguments, print_table

from tsp4d_core import Instance, front, load, solve

PAIRS = ("euclid", "Cluster")
REFERENCE_POINT = (200_000, 200_000)
TIME_LIMITS = 20


def pair(folder, name):
    """One tour length as the cost, the other as the time."""
    return Instance(*(load(folder / f"{name}{side}100.tsp").cost for side in "AB"))


def nsga2(instance, seconds):
    """Order crossover and inversion on 100 members, with a generation scored in one call."""
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.core.problem import Problem
    from pymoo.operators.crossover.ox import OrderCrossover
    from pymoo.operators.mutation.inversion import InversionMutation
    from pymoo.operators.sampling.rnd import PermutationRandomSampling
    from pymoo.optimize import minimize
    from pymoo.termination.max_time import TimeBasedTermination

    lengths = np.stack([instance.cost[:, :, 0, 0], instance.time[:, :, 0, 0]], axis=-1)

    class TwoLengths(Problem):
        def _evaluate(self, orders, out, *_, **__):
            out["F"] = lengths[orders, np.roll(orders, -1, axis=1)].sum(axis=1)

    algorithm = NSGA2(
        sampling=PermutationRandomSampling(),
        crossover=OrderCrossover(),
        mutation=InversionMutation(),
    )
    problem = TwoLengths(n_var=instance.size, n_obj=2, xl=0, xu=instance.size - 1, vtype=int)
    return minimize(problem, algorithm, TimeBasedTermination(seconds), seed=1).F


def published_rows(folder, seconds, seeds, sections):
    for name in PAIRS:
        instance, reference = pair(folder, name), np.loadtxt(folder / f"{name}AB100.front")
        whole, known = moocore.hypervolume(reference, REFERENCE_POINT), set(map(tuple, reference))

        def row(method, values, name=name, whole=whole, known=known):
            volume = moocore.hypervolume(values, REFERENCE_POINT) / whole
            hits = len(known & set(map(tuple, values)))
            return f"{name}AB100", method, f"{volume:.5%}", f"{hits} of {len(known)}"

        for seed in range(seeds * ("published" in sections)):
            found = front(instance, seconds=seconds, seed=seed, threads=1)
            yield row(f"fast, seed {seed}, {found.seconds:.0f} s", found.values)
        if "pymoo" in sections:
            yield row("NSGA-II", nsga2(instance, seconds))


def europe_rows(folder, seconds, seeds):
    instance = load(folder / "legs.csv")

    def proven(objective, **cap):
        result = solve(instance, objective=objective, preset="exact", cap=cap)
        assert result.status == "optimal"
        return result

    cheapest, quickest = proven("cost"), proven("time")
    limits = np.linspace(quickest.value, cheapest.travel_time, TIME_LIMITS)
    least = np.array([proven("cost", time=limit).value for limit in limits])
    for seed in range(seeds):
        found = front(instance, seconds=seconds, seed=seed, threads=1)
        costs, times = found.values.T
        gaps = [costs.min(where=times <= limit, initial=np.inf) for limit in limits] / least - 1
        ends = f"{costs[0]:g} of {cheapest.value:g}", f"{times[-1]:g} of {quickest.value:g}"
        quality = f"{gaps.max():.4%}", int((gaps < 1e-9).sum())
        yield seed, f"{found.seconds:.0f}", len(costs), *ends, *quality


def main():
    parser = arguments(__doc__, ("published", "pymoo", "europe50"))
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--seconds", type=float, default=15, help="for the published fronts")
    given = parser.parse_args()
    suites = given.data / "suites"
    seconds, seeds = (2, 1) if given.quick else (given.seconds, given.seeds)
    if {"published", "pymoo"} & {*given.only}:
        header = ["Instance", "Method", "Hypervolume", "Reference points found"]
        rows = published_rows(suites / "biobjective", seconds, seeds, given.only)
        print_table(f"Published fronts in {seconds} s", header, rows)
    if "europe50" in given.only:
        header = ["Seed", "Seconds", "Points", "Least cost", "Least time", "Worst gap", "No gap"]
        rows = europe_rows(suites / "europe50", seconds if given.quick else None, seeds)
        print_table(f"europe50 with the default budget, at {TIME_LIMITS} time limits", header, rows)


if __name__ == "__main__":
    main()

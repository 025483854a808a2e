"""Edge assembly crossover's kernels, each against a plain recomputation."""

import numpy as np
import pytest

from tsp4d_core import Budget, Instance, Run, Tours, solve
from tsp4d_core.solving.setup import prepare
from tsp4d_plugins.eax.ab_cycles import find_cycles, new_cycles
from tsp4d_plugins.eax.annealing import AnnealedPool
from tsp4d_plugins.eax.best_child import keep_best_children
from tsp4d_plugins.eax.scored_pool import ScoredPool, compile_crossover, merit_of
from tsp4d_plugins.genetic.selection import ring_couples
from tsp4d_plugins.toolkit import priced_problem
from tsp4d_plugins.toolkit.sparse_problem import sparse_problem


def random_run(size, symmetric, options=1):
    cost = np.random.default_rng(size).integers(-5, 99, (size, size, 1, options)).astype(float)
    setup = prepare(Instance(cost + cost.swapaxes(0, 1) if symmetric else cost), preset="fast")
    return Run(setup.instance, setup.team, Budget())


def scored_pool(run, size):
    priced = priced_problem(run)
    merit = merit_of(priced, priced.problem, priced.graph, 1.0)
    pool, shape = ScoredPool(priced.graph, merit, size), run.instance.size
    for row in range(size):
        options = run.rng.integers(run.instance.option_count, size=shape)
        pool.put(row, run.rng.permutation(shape), options)
    return pool


def lengths(run, pool):
    tours = Tours(*pool.tours(np.arange(pool.size)))
    run.check(tours)
    return tours.total(run.instance.cost)


@pytest.mark.parametrize("symmetric", [False, True])
def test_ab_cycles_share_out_the_legs_in_which_two_tours_differ(symmetric):
    pool, cycles = scored_pool(random_run(12, symmetric), 200), new_cycles(12)
    leg, links = frozenset if symmetric else tuple, pool.members.links
    for row in range(200):
        count = find_cycles(links[row], links[row - 1], symmetric, cycles, np.array([row]))
        found = [], []
        for cycle in np.split(cycles.nodes, cycles.bounds[1 : count + 1])[:count]:
            for step, ends in enumerate(zip(cycle, np.roll(cycle, -1), strict=True)):
                tail_first = sorted(ends, key=lambda node: -(node & 1))
                found[step % 2].append(leg(node >> 1 for node in tail_first))
        orders = pool.members.order[[row, row - 1]]
        of_a, of_b = (set(map(leg, zip(o, np.roll(o, -1), strict=True))) for o in orders)
        assert [set(legs) for legs in found] == [of_a - of_b, of_b - of_a]
        assert len(found[0]) == len(of_a - of_b)


@pytest.mark.parametrize("blocks", [False, True])
@pytest.mark.parametrize("symmetric", [False, True])
@pytest.mark.parametrize("size", [3, 4, 5, 8, 60])
def test_a_best_child_is_a_tour_that_is_shorter_than_its_parent(size, symmetric, blocks):
    run = random_run(size, symmetric, options=3)
    pool = scored_pool(run, 20)
    pool.merit = pool.merit._replace(blocks=blocks)
    first = before = lengths(run, pool)
    for _ in range(30):
        pool.begin_generation(run)
        replaced = pool.cross(run, ring_couples(run, 20), 30)
        after = lengths(run, pool)
        assert after.tolist() == pool.fitness().tolist()
        assert (np.count_nonzero(after < before), np.count_nonzero(after > before)) == (replaced, 0)
        before = after
    assert after.sum() < first.sum()


@pytest.mark.parametrize("size", [4, 5, 8, 150])
def test_annealed_members_stay_tours_of_the_weight_that_is_noted(size):
    run = random_run(size, symmetric=True)
    pool = AnnealedPool(sparse_problem(run).graph, 20)
    for row in range(20):
        pool.put(row, run.rng.permutation(size))
    first = lengths(run, pool)
    for _ in range(30):
        pool.begin_generation(run)
        pool.cross(run, ring_couples(run, 20), 30, 0.05)
        assert lengths(run, pool).tolist() == pool.weights.tolist()
    assert (pool.weights <= first).all()
    assert size < 8 or pool.weights.sum() < first.sum()


def test_the_second_process_compiles_what_a_run_calls():
    compile_crossover()
    for preset in ("fast", "eax"):
        solve("road-20-s1", preset=preset, iterations=2)
    assert len(keep_best_children.signatures) == 1


def test_a_limit_on_stagnation_sees_the_leader_of_every_iteration():
    cost = np.random.default_rng(0).random((390, 390))
    result = solve(Instance(cost + cost.T), preset="fast", stagnation=2, iterations=7)
    assert result.stopped_by == "iterations"

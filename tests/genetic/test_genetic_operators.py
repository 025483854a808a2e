"""Each operator against a worked example, or against its definition computed another way.

The examples of OX, PMX, CX and ERX are those of Larrañaga et al., "Genetic algorithms for the
travelling salesman problem: a review of representations and operators" (1999).
"""

import itertools
import math
from collections import Counter

import numpy as np
import pytest

import tsp4d_plugins as plugins
from tsp4d_core import Budget, Instance, Run, Tours, load
from tsp4d_core.solving import prepare
from tsp4d_plugins import Population, inherit_legs
from tsp4d_plugins.genetic import crossover, mutation
from tsp4d_plugins.genetic.first_tours import random_tours
from tsp4d_plugins.genetic.frequencies import entropy_losses, frequencies_of


def started(instance, **options):
    setup = prepare(load(instance), preset="ga", **options)
    run = Run(setup.instance, setup.team, Budget())
    run.start()
    return run


def plane(points):
    points = np.array(points, dtype=float)
    return Instance(np.linalg.norm(points[:, None] - points, axis=2))


def edges(order):
    return {frozenset(pair) for pair in zip(order, np.roll(order, -1), strict=True)}


def child_of(fill, first, second, draws):
    parents = Tours(np.array([list(map(int, first)), list(map(int, second))]) - 1).order
    child, scratch = (np.empty((rows, len(first)), np.int64) for rows in (1, 7))
    fill(parents, np.array([[0, 1]]), np.array([draws]), scratch, child)
    return "".join(map(str, child[0] + 1))


@pytest.mark.parametrize(
    ("fill", "first", "second", "draws", "child"),
    [
        (crossover.order_crossover, "12345678", "24687531", (2, 5), "87345126"),
        (crossover.order_crossover, "24687531", "12345678", (2, 5), "45687123"),
        (crossover.partially_mapped_crossover, "37516824", "12345678", (3, 6), "42316875"),
        (crossover.partially_mapped_crossover, "12345678", "37516824", (3, 6), "37845621"),
        (crossover.cycle_crossover, "12345678", "24687531", (0,), "12647538"),
    ],
)
def test_crossovers_give_the_published_children(fill, first, second, draws, child):
    assert child_of(fill, first, second, draws) == child


def test_edge_recombination_gives_the_published_child_and_only_what_its_rule_allows():
    near = {"1": "2635", "2": "1346", "3": "241", "4": "352", "5": "461", "6": "152"}

    def allowed(path):
        left = {city: set(near[city]) - set(path) for city in near if city not in path}
        steps = [city for city in near[path[-1]] if city in left]
        steps = [c for c in steps if len(left[c]) == min(len(left[s]) for s in steps)] or left
        return set().union(*(allowed(path + city) for city in steps)) if left else {path}

    fill = crossover.edge_recombination
    children = {child_of(fill, "234561", "243156", (1000 * seed,)) for seed in range(300)}
    assert "234516" in children
    assert children == allowed("2")


@pytest.mark.parametrize(
    ("name", "segment", "children"),
    [
        ("Swap", (2, 5), {"12543678"}),
        ("Inversion", (3, 7), {"12376548"}),
        ("Insertion", (3, 7), {"12356748", "12374568"}),
    ],
)
def test_mutations_move_the_cities_of_a_segment(monkeypatch, name, segment, children):
    monkeypatch.setattr(mutation, "random_segments", lambda _, count: np.tile(segment, (count, 1)))
    tours = Tours(np.tile(np.arange(8), (30, 1)))
    mutated = getattr(plugins, name)(rate=1).mutate(started("paper-8-s1"), tours)
    assert {"".join(map(str, order + 1)) for order in mutated.order} == children


@pytest.mark.parametrize("spec", ["swap", "inversion", "insertion", "none"])
def test_mutations_can_reach_every_route_and_vehicle_of_every_leg(spec):
    settings = "leg_rate=1" + ",rate=0" * (spec != "none")
    run = started("paper-5-s1", mutation=f"{spec}:{settings}")
    tours = Tours(np.tile(np.arange(5), (2000, 1)))
    options = run.team["mutation"].mutate(run, tours).options
    assert (np.count_nonzero(options, axis=1) == 1).all()
    assert all(set(column) == set(range(run.instance.option_count)) for column in options.T)


def test_children_inherit_routes_and_vehicles():
    parents = Tours([[0, 1, 2, 3, 4], [0, 1, 3, 2, 4]], [[1, 1, 2, 3, 1], [2, 4, 4, 5, 2]])
    run, couples = started("paper-5-s1"), np.tile([0, 1], (60, 1))
    children = inherit_legs(run, np.tile([0, 1, 2, 4, 3], (60, 1)), parents, couples)
    # 0→1 is in both, 1→2 in the first, 2→4 in the second, 4→3 reversed in the first; 3→0 is new.
    assert [set(column) for column in children.options.T] == [{1, 2}, {1}, {5}, {3}, {3, 4}]


def test_a_leg_that_lacks_the_inherited_option_takes_one_that_it_has():
    cost = np.ones((4, 4, 1, 3))
    cost[0, 2, 0] = np.inf, 7, 5
    run = started(Instance(cost))
    assert inherit_legs(run, [[0, 2, 1, 3]], Tours([0, 1, 2, 3])).options.tolist() == [[2, 0, 0, 0]]


def members(losses, parents=None):
    """Ranked members, each known by its loss."""
    losses = np.array(losses, dtype=float)
    standing = np.stack((0 * losses, 0 * losses, losses), axis=1)
    tours = Tours(np.tile(np.arange(5), (len(losses), 1)))
    return Population(tours, standing, losses, np.array(parents or [-1] * len(losses)))


@pytest.mark.parametrize(
    ("selection", "chances"),
    [
        # The best of two draws is member i in ((4 − i)² − (3 − i)²) of 16 cases.
        (plugins.Tournament(size=2), [7, 5, 3, 1]),
        (plugins.Tournament(size=1), [1, 1, 1, 1]),
        (plugins.Roulette(), [12, 6, 4, 2]),
        (plugins.RankSelection(pressure=2), [3, 2, 1, 0]),
        (plugins.RankSelection(pressure=1.5), [9, 7, 5, 3]),
    ],
    ids=str,
)
def test_selections_choose_with_the_textbook_probabilities(selection, chances):
    couples = selection.select(started("paper-5-s1"), members([1, 2, 3, 6]), 40_000)
    shares = np.bincount(couples.ravel(), minlength=4) / couples.size
    assert shares == pytest.approx(np.divide(chances, sum(chances)), abs=0.006)


def test_the_ring_is_one_cycle_through_all_members():
    mate = dict(plugins.Ring().select(started("paper-5-s1"), members(range(1, 8)), 7).tolist())
    assert len(set(itertools.accumulate(range(7), lambda member, _: mate[member], initial=0))) == 7


@pytest.mark.parametrize(
    ("survival", "children", "parents", "survivors"),
    [
        (plugins.Generational(elites=1), [5, 25, 90], [0, 0, 0], [5, 10, 25, 90]),
        (plugins.Generational(elites=0), [50, 60, 70, 80], [0, 0, 0, 0], [50, 60, 70, 80]),
        (plugins.SteadyState(children=4), [15, 15, 20, 90], [0, 0, 0, 0], [10, 15, 20, 30]),
        (plugins.EntropySurvival(), [15, 16, 35], [0, 2, 3], [10, 16, 20, 35]),
    ],
    ids=str,
)
def test_survivals_keep_whom_they_should(survival, children, parents, survivors):
    run, population = started("paper-5-s1"), members([10, 20, 30, 40])
    assert survival.survive(run, population, members(children, parents)).loss.tolist() == survivors


def entropy(orders):
    counts = Counter(edge for order in orders for edge in edges(order))
    return -sum(count / len(orders) * math.log(count / len(orders)) for count in counts.values())


def test_the_loss_of_entropy_is_the_difference_of_two_entropies():
    run = started(plane(np.random.default_rng(0).random((9, 2))))
    population, children = random_tours(run, 6), random_tours(run, 6)
    losses = entropy_losses(frequencies_of(population, True), population, children)
    for row, loss in enumerate(losses):
        after = [*np.delete(population.order, row, axis=0), children.order[row]]
        assert loss == pytest.approx(entropy(population.order) - entropy(after))


def test_entropy_prefers_a_small_gain_that_keeps_diversity_to_a_copy_of_the_best():
    run = started(plane([(math.cos(k), math.sin(k)) for k in range(6)]))
    best, poor, middling = [0, 1, 2, 3, 4, 5], [0, 3, 1, 4, 2, 5], [0, 2, 1, 3, 5, 4]
    population = Population.score(run, Tours([best, best, poor]))
    children = Population.score(run, Tours([best, middling]), np.array([2, 2]))
    survivors = plugins.EntropySurvival().survive(run, population, children)
    assert survivors.tours.order.tolist() == [best, best, middling]


def test_edge_assembly_takes_the_better_ab_cycle_from_the_second_parent():
    run = started(plane([(math.cos(k / 2), math.sin(k / 2)) for k in range(12)]), crossover="eax")
    # Each parent has one fault. They differ in two AB-cycles, one round each fault.
    first, second = [0, 1, 3, 2, *range(4, 12)], [*range(8), 9, 8, 10, 11]
    population = Population.score(run, Tours([first, second]))
    children = run.team["crossover"].cross(run, population, np.array([[0, 1], [1, 0]]))
    assert [edges(order) for order in children.order] == [edges(np.arange(12))] * 2


def single_cycle_children(cost, first, second):
    """EAX-single on directed legs, written from its definition: the lengths of all children."""
    a, b = (dict(zip(order, np.roll(order, -1), strict=True)) for order in (first, second))
    before_in_b = {head: tail for tail, head in b.items()}
    for start in (city for city in a if a[city] != b[city]):
        child, city = dict(a), start
        while child[city] != b[city]:
            child[city], city = b[city], before_in_b[a[city]]
        while len(subtours := cycles_of(child)) > 1:
            if len(subtours) > 2:  # ties between the smallest would leave the order of joins open
                yield None
            inner = min(subtours, key=len)
            one, other = min(
                itertools.product(inner, set(child) - inner),
                key=lambda pair: sum(
                    cost[x, child[y]] - cost[x, child[x]] for x, y in (pair, pair[::-1])
                ),
            )
            child[one], child[other] = child[other], child[one]
        yield sum(cost[leg] for leg in child.items()) if child != b else None


def cycles_of(successor):
    def reached(city):
        return frozenset(itertools.accumulate(successor, lambda c, _: successor[c], initial=city))

    return set(map(reached, successor))


def test_edge_assembly_gives_the_best_child_of_its_definition():
    rng, compared = np.random.default_rng(0), 0
    for _ in range(120):
        cost = rng.random((9, 9))
        run = started(Instance(cost), crossover="eax")
        population = Population.score(run, Tours([rng.permutation(9), rng.permutation(9)]))
        lengths = list(single_cycle_children(cost, *population.tours.order[::-1]))
        if lengths and None not in lengths:
            child = run.team["crossover"].cross(run, population, np.array([[1, 0]]))
            best = min(*lengths, population.standing[1, 2])
            assert child.total(run.instance.cost)[0] == pytest.approx(best)
            compared += 1
    assert compared > 15

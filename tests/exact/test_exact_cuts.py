"""Cuts and certificates, against enumeration."""

import itertools

import numpy as np
import pytest

from support import brute_force
from support.enumeration import mirrored, scaled_weights
from support.instances import random_instance
from support.soundness import model_of
from tsp4d_core import Instance
from tsp4d_plugins.exact.certificate import Duals, certify
from tsp4d_plugins.exact.cuts import coefficients
from tsp4d_plugins.exact.dominoes import violated_dominoes
from tsp4d_plugins.exact.rows import Point
from tsp4d_plugins.exact.subtours import Support


def complete_model(size, optional=False):
    cost = np.random.default_rng(0).uniform(1, 2, (size, size))
    return model_of(Instance(cost, city_attributes={"optional": [optional] * size}))


def flows_of(size, cycles, shares):
    """The flow on each leg of a complete model, and the visits, of a mix of cycles."""
    flows = np.zeros((size, size))
    for cycle, share in zip(cycles, shares, strict=True):
        flows[cycle, np.roll(cycle, -1)] += share
    return flows[~np.eye(size, dtype=bool)], flows.sum(axis=1)


def support_of(model, flows, visits, by="city"):
    used = flows > 0
    return Support(model, Point(0.0, visits, model.graph.legs[used], flows[used]), by)


def room(model, cuts, flows, visits):
    """How far each cut is from being violated, for flows and visits along the last axis."""
    table = coefficients(cuts, model.graph.legs)
    sums = [visits[..., cut.columns] @ cut.weights - cut.lower for cut in cuts]
    return flows @ table.T + np.stack(sums, axis=-1)


def random_cycle_covers(rng, size, count, optional):
    """A mix of several sets of cycles, which meets every degree."""
    cycles = []
    for _ in range(count):
        cities = np.append(
            0, 1 + rng.permutation(size - 1)[: size - 1 - optional * rng.integers(3)]
        )
        cut = rng.integers(3, len(cities) - 2) if rng.random() < 0.8 else 0
        cycles += [part for part in np.split(rng.permutation(cities), [cut]) if len(part)]
    return flows_of(size, cycles, [1 / count] * len(cycles))


@pytest.mark.parametrize("optional", [False, True])
@pytest.mark.parametrize("count", [1, 2, 3, 5])
def test_a_violated_subtour_cut_is_found_exactly_if_there_is_one(count, optional):
    size, rng = 8, np.random.default_rng(count)
    model = complete_model(size, optional)
    sets = np.array(list(itertools.product([False], *[[False, True]] * (size - 1))))[1:]
    crossing = sets[:, model.graph.legs.tails] != sets[:, model.graph.legs.heads]
    for _ in range(30):
        flows, visits = random_cycle_covers(rng, size, count, optional)
        found = support_of(model, flows, visits).violated_subtours(rng)
        assert bool(found) == (crossing @ flows < 2 * (sets * visits).max(axis=1) - 1e-6).any()
        assert not found or (room(model, found, flows, visits) < 0).all()


@pytest.mark.parametrize(("by", "small_set"), [("city", 7), ("end", 2)])
@pytest.mark.parametrize("optional", [False, True])
def test_domino_cuts_cut_off_their_point_and_no_cycle(monkeypatch, optional, by, small_set):
    monkeypatch.setattr("tsp4d_plugins.exact.cuts.SMALL_SET", (small_set, small_set))
    size, rng, total = 8, np.random.default_rng(0), 0
    model = complete_model(size, optional)
    counts = range(1, size) if optional else [size - 1]
    cycles = [
        [0, *rest] for count in counts for rest in itertools.permutations(range(1, size), count)
    ]
    every = [np.array(a) for a in zip(*(flows_of(size, [c], [1]) for c in cycles), strict=True)]
    # Two triangles of half edges, joined by three paths of whole edges.
    comb = [[0, 1, 2], [3, 4, 5], [0, 3], [1, 6], [6, 4], [2, 7], [7, 5]]
    for _ in range(60):
        names = rng.permutation(size)
        point = flows_of(size, [names[cycle] for cycle in comb], [0.5] * len(comb))
        other = random_cycle_covers(rng, size, 2, optional)
        share = rng.choice([0, 0.1, 0.3])
        flows, visits = ((1 - share) * a + share * b for a, b in zip(point, other, strict=True))
        cuts = violated_dominoes(support_of(model, flows, visits, by), 6, 20, rng)
        assert cuts or share
        if cuts:
            assert (room(model, cuts, flows, visits) < 0).all()
            assert room(model, cuts, *every).min() >= 0
        total += len(cuts)
    assert total > 40


def test_cuts_on_the_ends_of_nodes_see_the_direction_of_travel():
    size, rng = 7, np.random.default_rng(0)
    model = complete_model(size)
    tours = [[0, *rest] for rest in itertools.permutations(range(1, size))]
    every = [np.array(a) for a in zip(*(flows_of(size, [t], [1]) for t in tours), strict=True)]
    directed = 0
    for _ in range(100):
        flows, visits = random_cycle_covers(rng, size, 2, False)
        support = support_of(model, flows, visits)
        cuts = violated_dominoes(support_of(model, flows, visits, "end"), 6, 20, rng)
        if not cuts:
            continue
        directed += not (support.violated_subtours(rng) or violated_dominoes(support, 6, 20, rng))
        assert (room(model, cuts, flows, visits) < 0).all()
        assert room(model, cuts, *every).min() >= 0
        duals, none = rng.random(len(cuts)), np.zeros(size)
        reduced = certify(model, Duals(none, none, cuts, duals, {}), np.inf).reduced
        legs = model.graph.legs
        assert reduced == pytest.approx(legs.costs - duals @ coefficients(cuts, legs))
    assert directed


@pytest.mark.parametrize("kind", [None, "spread", "far apart"])
@pytest.mark.parametrize("seed", range(8))
def test_any_prices_bound_every_tour_and_every_leg(seed, kind):
    rng = np.random.default_rng(seed)
    instance = random_instance(seed, size=6, routes=1, missing=0.0, slack=3)
    if kind is not None:
        instance = instance.replace(cost=scaled_weights(kind, rng, instance.cost.shape))
    instance = (mirrored(instance) if seed % 2 else instance).posed(spend_all=seed % 3 == 0)
    model = model_of(instance)
    legs, values = model.graph.legs, model.columns.lower.copy()
    triangles = np.flatnonzero((legs.tails < 3) == (legs.heads < 3))
    point = Point(0.0, values, legs[triangles], np.full(len(triangles), 0.5 + seed % 2 / 2))
    rows = (
        model.rows + Support(model, point).violated_subtours(rng) + model.stays.violated(point, 0)
    )
    leaving, entering = rng.normal(10, 20, (2, 6))
    entering = leaving if model.graph.undirected else entering
    prices = Duals(leaving, entering, rows, rng.normal(1, 3, len(rows)), {})
    certificate = certify(model, prices, np.inf)
    reduced = np.zeros((6, 6))
    reduced[legs.tails, legs.heads] = certificate.reduced.clip(min=0)
    reduced += reduced.T * model.graph.undirected
    tours = brute_force.all_legs(instance)
    costs, times, extra = (
        a.take(tours).sum(axis=1) for a in (instance.cost, instance.time, reduced)
    )
    assert (times <= instance.horizon).all()
    losses = costs - brute_force.stay_value(instance, instance.horizon - times, instance.spend_all)
    assert (certificate.bound + extra <= losses + 1e-6).all()

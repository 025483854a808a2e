"""The neighbours of one plan that may be new points of a front.

A city has two *nodes*, 2·city and 2·city + 1, and a leg joins a node to its *mate*. A plan arrives
at the even node and leaves from the odd one, but on symmetric data either will do. A skipped city's
nodes are mates. An *exchange* takes out some legs, and joins their nodes anew in one closed chain,
as Lin and Kernighan (1973) do. That covers k-opt, other routes and vehicles, and other visits.

Real fares differ little between the two directions, so a front often holds both. To turn stretches
round, directed legs are searched as if they were symmetric, and each plan is then added up.
"""

from typing import NamedTuple

import numpy as np

from tsp4d_core import BoolArray, FloatArray, IntArray
from tsp4d_plugins.eax.ab_cycles import Cycles, cycle_at, find_cycles, new_cycles
from tsp4d_plugins.eax.members import NODE, OPTION
from tsp4d_plugins.toolkit.arrays import bare_kernel, insert_sorted, small_kernel

MOST_DEPTH = 40
_MOST_CANDIDATES = 16
_POOL = 256
_SEEN = 8192
_MOST_STEPS = 1_000_000


class LegSums(NamedTuple):
    """The legs. Sums 0 and 1 are the losses on the axes, and any others have limits."""

    amounts: FloatArray  # (tail, head, option, sum)
    estimates: FloatArray  # the same, or the mean of both directions if there is a margin
    margin: float  # the share of a loss that turning some legs round may save
    per_change: FloatArray
    limits: FloatArray
    vehicles: int
    home: int
    closed: bool
    symmetric: bool  # of the estimates


class Candidates(NamedTuple):
    """(city, rank): where a new leg may lead, lightest first. The weight inf ends a row."""

    links: IntArray  # the node and the option, as in `eax.members`
    weights: FloatArray


class Region(NamedTuple):
    """What nearby points of the front share."""

    weights: FloatArray  # of the two losses: the front's slope there
    depth: int  # the most legs in one exchange
    pairs: bool  # whether exchanges are tried in pairs too
    near: Candidates
    partners: IntArray  # (plan, node): the links of other points, as in `eax.members`
    gaps: FloatArray  # `Archive.gaps`, transposed


class Work(NamedTuple):
    """Scratch space, and the plans found. Row 0 of the exchanges is the one being built."""

    mates: IntArray  # (2, nodes): after the exchanges that are being tried, and before
    options: IntArray
    is_used: BoolArray
    chains: IntArray  # (exchange, 2·legs): each even node loses its mate, the next one
    new_options: IntArray  # (exchange, legs): of the leg from each odd place to the next
    sizes: IntArray
    deltas: FloatArray  # (exchange, 3): what it adds to both losses and to their weighted sum
    is_whole: BoolArray  # whether it leaves one tour
    ranks: IntArray
    partial: FloatArray
    seen: IntArray
    sums: FloatArray
    origin: FloatArray  # the plan's losses, less the changes it may save; the same less its sums
    tally: IntArray  # rows of the exchanges in use, and plans found
    found: IntArray  # (plan, 2, city): the order and the options
    counts: IntArray
    links: IntArray  # the plan before any exchange, as in `eax.members`
    cycles: Cycles
    random: IntArray


def new_work(legs: LegSums, plans: int) -> Work:
    def whole(*shape: int) -> IntArray:
        return np.zeros(shape, dtype=np.int64)

    size = len(legs.amounts)
    return Work(
        mates=whole(2, 2 * size),
        options=whole(2, 2 * size),
        is_used=np.zeros(2 * size, dtype=np.bool_),
        chains=whole(_POOL, 2 * MOST_DEPTH),
        new_options=whole(_POOL, MOST_DEPTH),
        sizes=whole(_POOL),
        deltas=np.zeros((_POOL, 3)),
        is_whole=np.zeros(_POOL, dtype=np.bool_),
        ranks=whole(MOST_DEPTH),
        partial=np.zeros((MOST_DEPTH, 2)),
        seen=whole(_SEEN),
        sums=np.zeros(len(legs.limits)),
        origin=np.zeros(4),
        tally=whole(2),
        found=whole(plans, 2, size),
        counts=whole(plans),
        links=whole(2 * size),
        cycles=new_cycles(size),
        random=whole(1),
    )


def new_candidates(legs: LegSums) -> Candidates:
    shape = len(legs.amounts), _MOST_CANDIDATES * (1 + legs.symmetric) + 1
    return Candidates(np.zeros(shape, dtype=np.int64), np.full(shape, np.inf))


def compile_exchanges() -> None:
    """Explore a tour of two cities, so that the kernels compile."""
    amounts = np.ones((2, 2, 1, 2))
    legs = LegSums(amounts, amounts, 0.0, np.zeros(2), np.zeros(2), 1, 0, True, False)
    near, work = new_candidates(legs), new_work(legs, 1)
    list_candidates(legs, np.ones(2), np.ones((2, 2, 1), dtype=np.bool_), np.zeros(1), near)
    work.mates[:] = 3, 2, 1, 0
    region = Region(np.ones(2), 1, True, near, near.links[:0], np.zeros((2, 2)))
    explore(legs, region, work, np.zeros(2), 0.0, 0)


@bare_kernel
def list_candidates(
    legs: LegSums, weights: FloatArray, is_lent: BoolArray, lightest: FloatArray, near: Candidates
) -> None:
    """List the lent legs, the loops, and each city's legs that are lighter than its k-th lightest.

    `lightest` is scratch space for k weights.
    """
    for tail in range(len(is_lent)):
        amounts, links, listed = legs.estimates[tail], near.links[tail], near.weights[tail]
        _find_lightest(amounts, weights, lightest, links)
        for head in range(len(is_lent)):
            for option in range(is_lent.shape[2]):
                weight = _weight(amounts, weights, head, option)
                if weight < listed[-1] and (
                    weight < lightest[-1]
                    or head == tail
                    or is_lent[tail, head, option]
                    or (legs.symmetric and is_lent[head, tail, option])
                ):
                    for side in range(1 + legs.symmetric):
                        insert_sorted(links, listed, 2 * head + side + (option << OPTION), weight)
        listed[-1] = np.inf


@small_kernel
def _find_lightest(
    amounts: FloatArray, weights: FloatArray, lightest: FloatArray, heads: IntArray
) -> None:
    for rank in range(len(lightest)):
        lightest[rank] = np.inf
    for head in range(amounts.shape[0]):
        for option in range(amounts.shape[1]):
            weight = _weight(amounts, weights, head, option)
            if weight < lightest[-1]:
                insert_sorted(heads, lightest, head, weight)


@small_kernel
def _weight(amounts: FloatArray, weights: FloatArray, head: int, option: int) -> float:
    return float(weights[0] * amounts[head, option, 0] + weights[1] * amounts[head, option, 1])


@bare_kernel
def explore(
    legs: LegSums, region: Region, work: Work, losses: FloatArray, slack: float, first: int
) -> int:
    """List new neighbours of the plan in `work.mates`, and return their number.

    A chain goes on only while it adds at most `slack` to the weighted sum. Exchanges within that
    slack may then be tried in pairs too. The search begins at the node `first`.
    """
    work.tally[0], work.tally[1] = 1, 0
    for slot in range(_SEEN):
        work.seen[slot] = 0
    changes = _write_plan(legs, work, 0)
    for axis in range(2):
        work.origin[axis] = losses[axis] - min(changes, 4) * legs.per_change[axis]
        work.origin[axis] -= legs.margin * abs(losses[axis])
        slack += legs.margin * abs(losses[axis]) * region.weights[axis]
        work.origin[2 + axis] = losses[axis] - work.sums[axis]
    _keep_if_new(legs, region, work)
    nodes = work.mates.shape[1]
    for step in range(0, nodes if region.depth else 0, 1 if legs.symmetric else 2):
        _grow_chains(legs, region, work, (first + step) % nodes, slack)
    work.random[0] = first
    for partner in region.partners:
        _try_cycles(legs, region, work, partner, slack)
    for one in range(2, work.tally[0]):
        for other in range(1, one):
            is_alike = work.is_whole[one] == work.is_whole[other]
            if is_alike and work.deltas[one, 2] + work.deltas[other, 2] <= slack:
                _try_pair(legs, region, work, one, other)
    return int(work.tally[1])


@bare_kernel
def _grow_chains(legs: LegSums, region: Region, work: Work, first: int, slack: float) -> None:
    """A depth-first search of the chains that begin with the leg at the node `first`."""
    amounts, chain, partial = legs.estimates, work.chains[0], work.partial
    level, node, one, two = -1, first, 0.0, 0.0
    for _ in range(max(_MOST_STEPS // len(amounts), 1000)):
        if node >= 0:
            level += 1
            mate, option = work.mates[0, node], work.options[0, node]
            chain[2 * level], chain[2 * level + 1], work.ranks[level] = node, mate, 0
            work.is_used[node] = work.is_used[mate] = True
            partial[level, 0] = one - amounts[mate >> 1, node >> 1, option, 0]
            partial[level, 1] = two - amounts[mate >> 1, node >> 1, option, 1]
            _close_chain(legs, region, work, level, slack)
        loose, rank, node = chain[2 * level + 1], work.ranks[level], -1
        tail = loose >> 1
        room = slack - region.weights[0] * partial[level, 0] - region.weights[1] * partial[level, 1]
        if level + 1 < region.depth and region.near.weights[tail, rank] <= room:
            work.ranks[level] += 1
            link = region.near.links[tail, rank]
            target, option = link & NODE, link >> OPTION
            is_there = legs.symmetric and work.mates[0, loose ^ 1] >> 1 == target >> 1
            if not (work.is_used[target] or is_there):
                node, work.new_options[0, level] = target, option
                one = partial[level, 0] + amounts[tail, target >> 1, option, 0]
                two = partial[level, 1] + amounts[tail, target >> 1, option, 1]
        else:
            work.is_used[loose] = work.is_used[chain[2 * level]] = False
            level -= 1
            if level < 0:
                break
    for place in range(2 * level + 2):
        work.is_used[chain[place]] = False


@bare_kernel
def _try_cycles(legs: LegSums, region: Region, work: Work, partner: IntArray, slack: float) -> None:
    """Try each AB-cycle of the plan and a partner. These reach far deeper than the chains."""
    for index in range(find_cycles(work.links, partner, legs.symmetric, work.cycles, work.random)):
        cycle, one, two = cycle_at(work.cycles, index), 0.0, 0.0
        if len(cycle) > 2 * MOST_DEPTH:
            continue
        for leg in range(len(cycle) // 2):
            node, mate, option = (
                cycle[2 * leg],
                cycle[2 * leg + 1] & NODE,
                cycle[2 * leg + 1] >> OPTION,
            )
            old = legs.estimates[mate >> 1, node >> 1, work.options[0, node]]
            new = legs.estimates[mate >> 1, cycle[(2 * leg + 2) % len(cycle)] >> 1, option]
            one, two = one + new[0] - old[0], two + new[1] - old[1]
            work.chains[0, 2 * leg], work.chains[0, 2 * leg + 1] = node, mate
            work.new_options[0, leg] = option
        _try_exchange(legs, region, work, len(cycle) // 2, one, two, slack)


@small_kernel
def _close_chain(legs: LegSums, region: Region, work: Work, level: int, slack: float) -> None:
    """Join the chain's two loose ends by each route and vehicle."""
    first, last = work.chains[0, 0], work.chains[0, 2 * level + 1]
    for option in range(legs.estimates.shape[2]):
        one = work.partial[level, 0] + legs.estimates[last >> 1, first >> 1, option, 0]
        two = work.partial[level, 1] + legs.estimates[last >> 1, first >> 1, option, 1]
        regret = region.weights[0] * one + region.weights[1] * two
        is_same = level == 0 and option == work.options[0, first]
        if not is_same and (regret <= slack or (level < 2 and regret < np.inf)):
            work.new_options[0, level] = option
            _try_exchange(legs, region, work, level + 1, one, two, slack)


@small_kernel
def _try_exchange(
    legs: LegSums, region: Region, work: Work, size: int, one: float, two: float, slack: float
) -> None:
    """Try the exchange in row 0, which has so many legs and adds so much to the two losses."""
    regret = region.weights[0] * one + region.weights[1] * two
    work.sizes[0], is_close = size, region.pairs and regret <= slack
    work.deltas[0, 0], work.deltas[0, 1], work.deltas[0, 2] = one, two, regret
    may_be_new = _is_new(region.gaps, work.origin[0] + one, work.origin[1] + two)
    if not (may_be_new or is_close) or _was_seen(work):
        return
    _apply(work, 0)
    work.is_whole[0] = _is_one_tour(work.mates[0], legs.home)
    if work.is_whole[0] and may_be_new:
        _keep_if_new(legs, region, work)
    _undo(work, 0)
    # Two exchanges of two legs that each split the tour can make a double bridge together.
    if is_close and (work.is_whole[0] or work.sizes[0] == 2):
        _remember(work)


@small_kernel
def _try_pair(legs: LegSums, region: Region, work: Work, one: int, other: int) -> None:
    first = work.origin[0] + work.deltas[one, 0] + work.deltas[other, 0]
    second = work.origin[1] + work.deltas[one, 1] + work.deltas[other, 1]
    if not _is_new(region.gaps, first, second):
        return
    for place in range(2 * work.sizes[one]):
        for other_place in range(2 * work.sizes[other]):
            if work.chains[one, place] == work.chains[other, other_place]:
                return
    _apply(work, one)
    _apply(work, other)
    if _is_one_tour(work.mates[0], legs.home):
        _keep_if_new(legs, region, work)
    _undo(work, one)
    _undo(work, other)


@small_kernel
def _is_new(gaps: FloatArray, first: float, second: float) -> bool:
    low, high = 0, gaps.shape[1] - 1
    while low < high:
        middle = (low + high) // 2
        if gaps[0, middle] > first:
            high = middle
        else:
            low = middle + 1
    return bool(second < gaps[1, low])


@small_kernel
def _was_seen(work: Work) -> bool:
    """Whether the same chain was found from another of its legs. A rare wrong yes is harmless."""
    key, places = 0, 2 * work.sizes[0]
    for place in range(places):
        one, other = work.chains[0, place] >> 1, work.chains[0, (place + 1) % places] >> 1
        option = 1 + work.new_options[0, place // 2] if place & 1 else 0
        mixed = (min(one, other) * 1_000_003 + max(one, other) * 1009 + option) * 0x2545F4914F6CDD1D
        key += mixed ^ (mixed >> 29)
    slot = (key >> 20) & (_SEEN - 1)
    was_seen, work.seen[slot] = work.seen[slot] == key, key
    return bool(was_seen)


@bare_kernel
def _remember(work: Work) -> None:
    """Put the exchange into the pool. In a full pool it replaces the worst, if it is better."""
    row = work.tally[0]
    if row < _POOL:
        work.tally[0] += 1
    else:
        row = 0
        for other in range(1, _POOL):
            row = other if work.deltas[other, 2] > work.deltas[row, 2] else row
    work.sizes[row], work.is_whole[row] = work.sizes[0], work.is_whole[0]
    for place in range(2 * work.sizes[0]):
        work.chains[row, place] = work.chains[0, place]
        work.new_options[row, place // 2] = work.new_options[0, place // 2]
    for column in range(3):
        work.deltas[row, column] = work.deltas[0, column]


@small_kernel
def _apply(work: Work, row: int) -> None:
    size = work.sizes[row]
    for leg in range(size):
        one, other = work.chains[row, 2 * leg + 1], work.chains[row, 2 * (leg + 1) % (2 * size)]
        work.mates[0, one], work.mates[0, other] = other, one
        work.options[0, one] = work.options[0, other] = work.new_options[row, leg]


@small_kernel
def _undo(work: Work, row: int) -> None:
    for place in range(2 * work.sizes[row]):
        node = work.chains[row, place]
        work.mates[0, node], work.options[0, node] = work.mates[1, node], work.options[1, node]


@bare_kernel
def _is_one_tour(mates: IntArray, home: int) -> bool:
    """Whether each city is on the way from home, or is skipped."""
    count, node = 1, mates[2 * home + 1]
    while node != 2 * home:
        count, node = count + 1, mates[node ^ 1]
    for city in range(len(mates) // 2):
        count += city != home and mates[2 * city] == 2 * city + 1
    return count == len(mates) // 2


@bare_kernel
def _keep_if_new(legs: LegSums, region: Region, work: Work) -> None:
    for side in range(2 if legs.margin else 1):
        if work.tally[1] < len(work.found) - 1:
            _write_plan(legs, work, side)
            first, second = work.origin[2] + work.sums[0], work.origin[3] + work.sums[1]
            is_wanted = _is_new(region.gaps, first, second)
            for column in range(len(legs.limits)):
                is_wanted &= work.sums[column] <= legs.limits[column] and work.sums[column] < np.inf
            work.tally[1] += is_wanted


@bare_kernel
def _write_plan(legs: LegSums, work: Work, side: int) -> int:
    """Write the plan to the next free row, add up its sums, and return its changes of vehicle.

    With `side` 1, it goes round the other way.
    """
    row, sums, home = work.tally[1], work.sums, legs.home
    order, options = work.found[row, 0], work.found[row, 1]
    for column in range(len(sums)):
        sums[column] = 0.0
    count, changes, node = 0, 0, 2 * home + side
    while count == 0 or node >> 1 != home:
        city, option, node = node >> 1, work.options[0, node ^ 1], work.mates[0, node ^ 1]
        for column in range(len(sums)):
            sums[column] += legs.amounts[city, node >> 1, option, column]
        if count and legs.vehicles > 1 and (legs.closed or node >> 1 != home):
            changes += (option - options[count - 1]) % legs.vehicles != 0
        order[count], options[count] = city, option
        count += 1
    work.counts[row] = count
    for city in range(len(order)):
        if city != home and work.mates[0, 2 * city] == 2 * city + 1:
            order[count], options[count] = city, 0
            count += 1
    for column in range(len(sums)):
        sums[column] += changes * legs.per_change[column]
    return changes

"""Shortening stays until they keep the rules of the clock. A swarm asks this of every particle."""

from tsp4d_core.kernels import kernel
from tsp4d_core.model import FloatArray, IntArray
from tsp4d_core.stepper.arrays import VIOLATION, Stepper
from tsp4d_core.stepper.steps import advance, begin, finish

_HALVINGS = 8


@kernel(_nrt=False)
def find_shares(
    stepper: Stepper,
    plans: tuple[IntArray, IntArray, IntArray, bool],
    least: FloatArray,
    extra: FloatArray,
    state: FloatArray,
    shares: FloatArray,
) -> None:
    """Bisect for the share of its `extra` stays with which each plan is valid; 0 if none is."""
    orders, options, counts, closed = plans
    for row in range(len(orders)):
        order, fits, step = orders[row, : counts[row]], 0.0, 1.0
        for _ in range(_HALVINGS):
            share, city = fits + step, order[0]
            begin(stepper, state, least[row, city] + share * extra[row, city])
            for at in range(len(order) if closed and len(order) > 1 else len(order) - 1):
                if state[VIOLATION] > 0:
                    break
                head = order[(at + 1) % len(order)]
                stay = least[row, head] + share * extra[row, head]
                advance(stepper, state, city, head, options[row, at], stay)
                city = head
            if state[VIOLATION] == 0:
                finish(stepper, state, city)
            if state[VIOLATION] == 0:
                fits = share
            if fits == 1:
                break
            step /= 2
        shares[row] = fits

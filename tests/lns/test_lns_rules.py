"""`fast` under rules that have kernels."""

import pytest

from support import clocked
from tsp4d_core import solve


def solved(case, best, **options):
    """The result of a search that ends once it has reached `best`."""
    limits = {"iterations": 1}
    if best is not None:
        slack = -1e-7 if case.options["objective"] == "profit" else 1e-7
        limits = {"iterations": 25, "target": best + slack}
    return solve(case.instance, preset="fast", **limits, **case.options, **options)


@pytest.mark.parametrize("seed", range(60))
def test_fixed_stays_equal_enumeration(seed):
    case = clocked.random_case(seed)
    best = clocked.optimum(case)
    assert solved(case, best).value == (best and pytest.approx(best))

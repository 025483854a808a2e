"""Leaving the role empty."""

from tsp4d_core import LocalSearch, Run, Tours
from tsp4d_core.rules import EVERY_RULE


class NoSearch(LocalSearch):
    """Leave the tours as they are, as the paper does."""

    supports = EVERY_RULE

    def improve(self, run: Run, tours: Tours) -> Tours:
        return tours

"""The parts of the exact solver that a study can switch off."""

import attrs

from tsp4d_core import Component, parameter


@attrs.define(slots=False)
class Settings(Component):
    """A family of cuts that is off still cuts off whole tours, where answers depend on that."""

    warm_start: bool = parameter(True, "get plans from the preset `fast`")
    subtour_cuts: bool = parameter(True, "cut off the subtours of fractional solutions")
    domino_cuts: bool = parameter(True, "add domino-parity cuts, which include the combs")
    stay_cuts: bool = parameter(True, "add tangents to the stay value at fractional solutions")
    time_cuts: bool = parameter(True, "cut off fractional solutions that break opening hours")
    rule_cuts: bool = parameter(True, "add the cuts that the rules offer, as for precedences")
    cut_pool: bool = parameter(True, "keep the cuts that leave the LP, and try them again")
    branching: str = parameter(
        "strong",
        "strong branching and pseudocosts; the most fractional sum; or none, to stop at the root",
        choices=("strong", "fractional", "none"),
    )
    labelling: bool = parameter(True, "run the dynamic programs beside the tree")

"""The role of a kind of move."""

from collections.abc import Callable, Sequence
from typing import ClassVar

from tsp4d_core import Component, Run


class Move(Component):
    """A kind of small change to a plan: a neighbourhood. Several may fill the role together.

    Attributes:
        propose: a plain function of (search, settings, place, variant), without `self`, which the
            framework compiles. It calls one of the `propose_` functions, or none.
    """

    role: ClassVar[str] = "move"
    propose: ClassVar[Callable[..., None]]

    def variants(self, run: Run) -> int:
        """How many moves it has at each place; 0 if it has none for this problem."""
        return 1

    def settings(self) -> Sequence[float]:
        """What `propose` is given as `settings`: by default the parameters, in their order."""
        return list(self.parameters.values())

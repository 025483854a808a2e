"""The roles of ruin and recreate."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, ClassVar

import attrs
import numpy as np
from numpy.typing import ArrayLike

from tsp4d_core import BoolArray, Component, FloatArray, IntArray, Run


class Operator(Component, ABC):
    """What `Destroy` and `Repair` share. Several may fill either role together.

    Attributes:
        compiled: None, or a kernel of (search, settings) that does the operator's work inside the
            compiled loop. A subclass that overrides the operator's method loses it.
    """

    compiled: ClassVar[Callable[..., None] | None] = None

    def __init_subclass__(cls, **keywords: Any) -> None:
        super().__init_subclass__(**keywords)
        if cls.role in vars(cls) and "compiled" not in vars(cls):
            cls.compiled = None

    def settings(self) -> Sequence[float]:
        """What the kernel is given as `settings`: by default the parameters, in their order."""
        return list(self.parameters.values())


class Destroy(Operator):
    """Picks the cities that a move takes out of the plan."""

    role: ClassVar[str] = "destroy"

    @abstractmethod
    def destroy(self, run: Run, order: IntArray) -> ArrayLike:
        """Some cities, given the plan's cities in visiting order, from home on.

        Home and a fixed end stay whatever it returns. A city that the plan skips is offered to
        the repair.
        """


class Repair(Operator):
    """Puts cities back into the plan."""

    role: ClassVar[str] = "repair"

    @abstractmethod
    def repair(self, run: Run, order: IntArray, removed: IntArray) -> ArrayLike:
        """A new visiting order, given what is left of the old one and the cities taken out.

        It may leave out optional cities, and add any. Home and a fixed end are moved to their
        places, and the search chooses the routes, vehicles and stays.
        """


@attrs.frozen(eq=False)
class Batch:
    """What is known before some moves. Costs include penalties; lower is better.

    Attributes:
        size: the number of moves.
        progress: how much of the cycle has passed, from 0 to 1.
        scale: a typical cost of changing one leg.
        cost: the cost of the current plan.
        recent: that cost after each move of the last batch; empty at the start of a cycle.
    """

    size: int
    progress: float
    scale: float
    cost: float
    recent: FloatArray


@attrs.frozen(eq=False, kw_only=True)
class Thresholds:
    """A move is accepted if it costs at most `margin` more than before, or at most `level`.

    Each is one number, or one per move. Shorter arrays end the batch early.
    """

    margin: ArrayLike = 0.0
    level: ArrayLike = -np.inf


class Acceptance(Component, ABC):
    """Decides which moves are kept, for a batch of moves ahead."""

    role: ClassVar[str] = "acceptance"

    @abstractmethod
    def thresholds(self, run: Run, batch: Batch) -> Thresholds:
        """How much each of the next moves may cost."""


@attrs.frozen(eq=False)
class Feedback:
    """What the moves of a batch gave and took. Each array has an entry per move.

    Attributes:
        destroy, repair: its operators, as `Choice.choose` numbers them.
        gain: how much less its plan cost than the current one, in units of `Batch.scale`.
        accepted: whether its plan became the current one.
        new_best: whether it found the cycle's best feasible plan so far.
        work: about 1 for each city that it inserted or looked at. It is counted, and not timed,
            so a seeded run repeats.
        memory: the solver's parameter: over how many uses an operator should be judged.
    """

    destroy: IntArray
    repair: IntArray
    gain: FloatArray
    accepted: BoolArray
    new_best: BoolArray
    work: FloatArray
    memory: float


class Choice(Component, ABC):
    """Decides which destroy and repair operator each move takes."""

    role: ClassVar[str] = "choice"

    @abstractmethod
    def choose(self, run: Run, batch: Batch) -> tuple[ArrayLike, ArrayLike]:
        """The destroy operator of each of the next moves, and the repair operator of each.

        The operators of each role are numbered from 0, in the order in which they were given.
        Lists shorter than `batch.size` end the batch early.
        """

    def learn(self, run: Run, feedback: Feedback) -> None:
        """Take note of the moves just made. They may be fewer than were chosen."""

    @staticmethod
    def operator_counts(run: Run) -> tuple[int, int]:
        """The number of destroy operators, and that of repair operators."""
        return len(run.team.members("destroy")), len(run.team.members("repair"))

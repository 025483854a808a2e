"""What the searches by random moves share."""

from abc import abstractmethod

from tsp4d_core import Colony, LocalSearch, Run, Tours


class Polishing(LocalSearch):
    """Too slow for a whole colony, it searches from the best tour given and the best so far."""

    @abstractmethod
    def polish(self, run: Run, plan: Colony) -> Tours:
        """A tour at least as good as that of `plan`."""

    def improve(self, run: Run, tours: Tours) -> Tours:
        earlier_best = run.best
        leader = run.score(tours)[0]
        polished = self.polish(run, leader).starting_at(int(leader.tours.order[0, 0]))
        if earlier_best is not None and not run.out_of_time:
            run.score(self.polish(run, earlier_best))
        row = int(leader.origin[0])
        return Tours.join([tours[:row], polished, tours[row + 1 :]])

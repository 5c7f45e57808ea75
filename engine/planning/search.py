"""Find the plans worth a close look: climb from the best so far on rough estimates, then keep the front."""

from collections.abc import Callable, Mapping, Sequence
from itertools import chain, islice, zip_longest

import numpy as np

from engine.arrays import Array
from engine.planning.resources import Demands
from engine.planning.schemes import Space, evenly
from engine.simulation.designs import LifeTest

ROUNDS = 8
# A plan's precision (None if unknown), and what it needs of each limit.
Scores = Mapping[str, float | None]


class Standings:
    """Plans that meet the limits, the most precise first; then the others, the nearest to meeting them first."""

    def __init__(self, scores: Mapping[LifeTest, Scores], limits: Mapping[str, float | None]) -> None:
        self.plans = list(scores)
        self.needs = {name: _column(scores, name) for name in limits}
        self.demands, self.precision = Demands(limits, self.needs), _column(scores, "precision")
        # Plans that are equal in theory differ by rounding, which must not outweigh their cost.
        precision = np.array([float(f"{each:.9g}") for each in self.precision])
        self.feasible: Array = self.demands.met & (precision < np.inf)
        self.order: list[int] = np.lexsort(
            (self.needs["max_duration"], self.needs["budget"], precision, self.demands.excess, ~self.feasible)
        ).tolist()
        self.front: list[int] = []
        """The feasible plans that no other beats on both cost and precision, the most precise first."""
        for index in self.order[: self.feasible.sum()]:
            if not self.front or self.needs["budget"][index] < self.needs["budget"][self.front[-1]] * (1 - 1e-9):
                self.front.append(index)

    def leaders(self, most: int) -> list[LifeTest]:
        """The best, a spread of the front or else of the ways out, and the runners-up."""
        front = [self.front[place] for place in evenly(len(self.front), 2 * most // 3)]
        ways_out = [] if self.front else [plan for plan, _ in self.demands.ways_out()]
        chosen = dict.fromkeys([self.order[0], *front, *ways_out, *self.order])
        return [self.plans[index] for index in islice(chosen, most)]


def _column(scores: Mapping[LifeTest, Scores], name: str) -> Array:
    return np.array([np.inf if each[name] is None else each[name] for each in scores.values()], dtype=float)


def explore(
    space: Space,
    limits: Mapping[str, float | None],
    most: int,
    screen: Callable[[Sequence[LifeTest]], Mapping[LifeTest, Scores]],
) -> dict[LifeTest, Scores]:
    """Screen at most `most` plans: a spread over the space, and then the neighbours of the leaders, in rounds."""
    scores = dict(screen(space.spread(most // 3)))
    for rounds_left in range(ROUNDS, 0, -1):
        best, *others = (space.neighbours(plan) for plan in Standings(scores, limits).leaders(12))
        # All the best plan's neighbours come first, and those of the rest take turns.
        nearby = dict.fromkeys(chain(best, *zip_longest(*others)))
        fresh, left = [plan for plan in nearby if plan is not None and plan not in scores], most - len(scores)
        if not (fresh and left):
            break
        share = max(left // rounds_left, sum(plan not in scores for plan in best), 1)
        scores |= screen(fresh[: min(share, left)])
    return scores

"""Find the plans worth a close look: screen many on few replications, and race the leaders on more."""

from collections.abc import Callable, Mapping, Sequence
from itertools import chain, islice, zip_longest

import numpy as np

from engine.arrays import Array
from engine.planning.resources import Demands
from engine.planning.schemes import Space, evenly
from engine.planning.trials import LIMITED, ROUNDING, mean_of
from engine.simulation.designs import LifeTest
from engine.simulation.tallies import Ledger

SCREEN, RACE, CONFIRM = range(3)  # the stages; each has random numbers of its own, so luck does not carry over
# For a stage, the divisor of the study's replications, and the most that ranking plans can use.
REPLICATIONS = {SCREEN: (40, 1000), RACE: (5, 8000)}
FEWEST_REPLICATIONS = 64  # even on shared random numbers, fewer rank plans little better than chance
RACERS = 4  # times as many plans race as are reported, since screening misjudges close ones
GRID_SHARE = 1 / 3  # of the plans to try; the rest are left for climbing
ROUNDS = 8  # of climbing; with leaps, enough to cross a cell of the grid
CLIMBERS = 12  # plans whose neighbours are tried in a round, so that the whole front improves
FRONT_SHARE = 2 / 3  # of the leaders; the rest are runners-up to the best
DIGITS = 9  # of a precision that count; plans that are equal in theory differ by rounding, and cost must decide

Scores = dict[LifeTest, dict[str, float]]
# Called with plans, a stage, and the share of the search that is then done. Its ledger names plans by their places.
Simulate = Callable[[Sequence[LifeTest], int, float], Ledger]


class Standings:
    """Plans that meet the limits, the most precise first; then the others, the nearest to meeting them first."""

    def __init__(self, scores: Scores, limits: Mapping[str, float | None]) -> None:
        self.plans = list(scores)
        self.needs = {name: np.array([each[LIMITED[name]] for each in scores.values()]) for name in limits}
        self.demands = Demands(limits, self.needs)
        self.precision = np.array([each["precision"] for each in scores.values()])
        precision, costs = np.array([float(f"{each:.{DIGITS}g}") for each in self.precision]), self.needs["budget"]
        self.feasible: Array = self.demands.met & (precision < np.inf)
        self.order: list[int] = np.lexsort(
            (self.needs["max_duration"], costs, precision, self.demands.excess, ~self.feasible)
        ).tolist()
        self.front: list[int] = []
        """The feasible plans that no other beats on both cost and precision, the most precise first."""
        for index in self.order[: self.feasible.sum()]:
            if not self.front or costs[index] < costs[self.front[-1]] * (1 - ROUNDING):
                self.front.append(index)

    def leaders(self, most: int) -> list[LifeTest]:
        """The best; a spread of the front, or else the plans that the least relaxation admits; and the runners-up."""
        front = [self.front[place] for place in evenly(len(self.front), int(FRONT_SHARE * most))]
        ways_out = [] if self.front else [plan for plan, _ in self.demands.ways_out()]
        chosen = dict.fromkeys([self.order[0], *front, *ways_out, *self.order])
        return [self.plans[index] for index in islice(chosen, most)]


def scores_in(ledger: Ledger, plans: Sequence[LifeTest]) -> Scores:
    figures = ("precision", *LIMITED.values())
    return {plan: {figure: mean_of(ledger, index, figure) for figure in figures} for index, plan in enumerate(plans)}


def stage_replications(stage: int, replications: int) -> int:
    if stage == CONFIRM:
        return replications
    divisor, most = REPLICATIONS[stage]
    return min(max(replications // divisor, FEWEST_REPLICATIONS), most)


def finalists(
    candidates: list[LifeTest] | Space,
    limits: Mapping[str, float | None],
    most: int,
    top: int,
    replications: int,
    simulate: Simulate,
) -> tuple[list[LifeTest], int]:
    """At most `top` plans to confirm, and the number tried: all of a list, or at most `most` of a space."""
    count = most if isinstance(candidates, Space) else len(candidates)
    # The plans in each stage, times their replications, give the share of the search that each stage ends at.
    entrants = [count * (count > RACERS * top), min(count, RACERS * top) * (count > top), min(count, top)]
    effort = np.cumsum([plans * float(stage_replications(stage, replications)) for stage, plans in enumerate(entrants)])
    done, scores = effort / effort[-1], Scores()

    def screen(plans: Sequence[LifeTest]) -> None:
        scores.update(scores_in(simulate(plans, SCREEN, done[SCREEN] * (len(scores) + len(plans)) / count), plans))

    if isinstance(candidates, Space):
        screen(candidates.spread(int(GRID_SHARE * most)))
        for rounds_left in range(ROUNDS, 0, -1):
            if plans := _neighbours(candidates, scores, limits, most - len(scores), rounds_left):
                screen(plans)
    elif entrants[SCREEN]:
        screen(candidates)
    plans = Standings(scores, limits).leaders(RACERS * top) if scores else list(candidates)
    tried = len(scores or plans)
    if len(plans) > top:
        plans = Standings(scores_in(simulate(plans, RACE, done[RACE]), plans), limits).leaders(top)
    return plans, tried


def _neighbours(
    space: Space, scores: Scores, limits: Mapping[str, float | None], plans_left: int, rounds_left: int
) -> list[LifeTest]:
    """The untried plans for one round: all the best plan's neighbours, and then those of the other leaders in turn."""
    best, *others = (space.neighbours(plan) for plan in Standings(scores, limits).leaders(CLIMBERS))
    fresh = [plan for plan in dict.fromkeys(chain(best, *zip_longest(*others))) if plan and plan not in scores]
    share = max(plans_left // rounds_left, sum(plan not in scores for plan in best), 1)
    return fresh[: min(share, plans_left)]

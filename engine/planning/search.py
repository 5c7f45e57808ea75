"""The search for good test plans: screen many on few replications, then compare the leaders on more."""

from collections.abc import Callable, Mapping, Sequence
from itertools import chain, islice, zip_longest

import numpy as np

from engine.arrays import Array
from engine.planning.resources import LimitCheck
from engine.planning.schemes import PlanSpace, even_indices
from engine.planning.trials import LIMITED, ROUNDING, mean_of
from engine.simulation.designs import LifeTest
from engine.simulation.tallies import Ledger

SCREEN, RACE, CONFIRM = range(3)  # the stages; each has random numbers of its own, so luck does not carry over
# For a stage, the divisor of the study's replications, and the most that ranking plans can use.
REPLICATIONS = {SCREEN: (40, 1000), RACE: (5, 8000)}
FEWEST_REPLICATIONS = 64  # even on common random numbers, fewer rank plans little better than chance
RACERS = 4  # times as many plans race as are reported, since screening misjudges close ones
GRID_SHARE = 1 / 3  # of the plans to try; the rest are left for the local search
ROUNDS = 8  # of local search; with leaps, enough to cross a cell of the grid
STARTING_PLANS = 12  # plans whose neighbours are tried in a round, so that the whole Pareto front improves
FRONT_SHARE = 2 / 3  # of the leaders, taken from the Pareto front; the rest are runners-up to the best
DIGITS = 9  # significant digits of a precision that are compared, so that cost decides between plans equal in theory

Figures = dict[LifeTest, dict[str, float]]  # each plan's mean precision, cost, duration and share with no answer
# Called with plans, a stage, and the share of the search that is then done. Its ledger names plans by their indices.
Simulate = Callable[[Sequence[LifeTest], int, float], Ledger]


class PlanRanking:
    """A ranking of plans: the feasible ones by precision, then the others by how nearly they meet the limits.

    A precision is a risk or an interval's log width, so less is better. `order` holds indices of `plans`, best first.
    """

    def __init__(self, means: Figures, limits: Mapping[str, float | None]) -> None:
        self.plans = list(means)
        self.needs = {name: np.array([each[LIMITED[name]] for each in means.values()]) for name in limits}
        self.limit_check = LimitCheck(limits, self.needs)
        self.precision = np.array([each["precision"] for each in means.values()])
        precision, costs = np.array([float(f"{each:.{DIGITS}g}") for each in self.precision]), self.needs["budget"]
        self.feasible: Array = self.limit_check.met & (precision < np.inf)
        self.order: list[int] = np.lexsort(
            (self.needs["max_duration"], costs, precision, self.limit_check.excess, ~self.feasible)
        ).tolist()
        self.front: list[int] = []
        """The Pareto front of cost and precision among the feasible plans, the most precise first."""
        for index in self.order[: self.feasible.sum()]:
            if not self.front or costs[index] < costs[self.front[-1]] * (1 - ROUNDING):
                self.front.append(index)

    def leaders(self, most: int) -> list[LifeTest]:
        """Return the best plan, a spread of the front (or else the plans nearest to feasible), and the runners-up."""
        front = [self.front[place] for place in even_indices(len(self.front), int(FRONT_SHARE * most))]
        nearest_plans = [] if self.front else [plan for plan, _ in self.limit_check.nearest_plans()]
        chosen = dict.fromkeys([self.order[0], *front, *nearest_plans, *self.order])
        return [self.plans[index] for index in islice(chosen, most)]


def plan_means(ledger: Ledger, plans: Sequence[LifeTest]) -> Figures:
    figures = ("precision", *LIMITED.values())
    return {plan: {figure: mean_of(ledger, index, figure) for figure in figures} for index, plan in enumerate(plans)}


def stage_replications(stage: int, replications: int) -> int:
    if stage == CONFIRM:
        return replications
    divisor, most = REPLICATIONS[stage]
    return min(max(replications // divisor, FEWEST_REPLICATIONS), most)


def finalists(
    candidates: list[LifeTest] | PlanSpace,
    limits: Mapping[str, float | None],
    most: int,
    top: int,
    replications: int,
    simulate: Simulate,
) -> tuple[list[LifeTest], int]:
    """Return at most `top` plans to confirm, and the number tried: all of a list, or at most `most` of a space."""
    count = most if isinstance(candidates, PlanSpace) else len(candidates)
    # The plans in each stage, times their replications, give the share of the search that each stage ends at.
    entrants = [count * (count > RACERS * top), min(count, RACERS * top) * (count > top), min(count, top)]
    effort = np.cumsum([plans * float(stage_replications(stage, replications)) for stage, plans in enumerate(entrants)])
    done, means = effort / effort[-1], Figures()

    def screen(plans: Sequence[LifeTest]) -> None:
        means.update(plan_means(simulate(plans, SCREEN, done[SCREEN] * (len(means) + len(plans)) / count), plans))

    if isinstance(candidates, PlanSpace):
        screen(candidates.spread(int(GRID_SHARE * most)))
        for rounds_left in range(ROUNDS, 0, -1):
            if plans := _neighbours(candidates, means, limits, most - len(means), rounds_left):
                screen(plans)
    elif entrants[SCREEN]:
        screen(candidates)
    plans = PlanRanking(means, limits).leaders(RACERS * top) if means else list(candidates)
    tried = len(means or plans)
    if len(plans) > top:
        plans = PlanRanking(plan_means(simulate(plans, RACE, done[RACE]), plans), limits).leaders(top)
    return plans, tried


def _neighbours(
    space: PlanSpace, means: Figures, limits: Mapping[str, float | None], plans_left: int, rounds_left: int
) -> list[LifeTest]:
    """Return one round's untried plans: all the best plan's neighbours, then the other leaders' in turn."""
    best, *others = (space.neighbours(plan) for plan in PlanRanking(means, limits).leaders(STARTING_PLANS))
    fresh = [plan for plan in dict.fromkeys(chain(best, *zip_longest(*others))) if plan and plan not in means]
    share = max(plans_left // rounds_left, sum(plan not in means for plan in best), 1)
    return fresh[: min(share, plans_left)]

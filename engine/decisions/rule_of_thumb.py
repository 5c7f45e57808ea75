"""The forecast of a planner with no tool, against which ours are judged, and the score that judges them."""

from math import log1p

import numpy as np
from scipy.special import betainc

from engine.data.history import History
from engine.processes.counts import CountDistribution
from engine.processes.fleet import Period

VARIATION = 0.5  # "give or take half": the coefficient of variation of the next period's rate about the last one's
PRIOR_FAILURES = 0.5  # added to the last period's, as under Jeffreys' prior, so that none does not forecast none


class RuleOfThumb(CountDistribution):
    """The next period will be like the last, give or take half: a negative binomial about the last period's rate.

    That period had `failures` in this `exposure`. If `first_only`, a unit fails at most once.
    """

    def __init__(self, failures: float, exposure: float, period: Period, first_only: bool) -> None:
        cumhazes = (failures + PRIOR_FAILURES) / exposure * period.durations
        mean = (-np.expm1(-cumhazes) if first_only else cumhazes)[None] @ period.counts
        self._size = 1 / (1 / (failures + PRIOR_FAILURES) + VARIATION**2)
        self._chance = self._size / (self._size + mean)
        most = round(period.counts.sum()) if first_only else np.inf
        super().__init__(np.ones(1), mean, mean / self._chance, self._size * np.log(self._chance), most)

    def _cumulative(self, count: int) -> float:
        return float(betainc(self._size, count + 1, self._chance[0]))


def rule_of_thumb(history: History, ago: float, horizon: float, period: Period) -> RuleOfThumb | None:
    """Return the rule's forecast at the time `ago`, or None if no unit was watched in the `horizon` before it."""
    cut, failures = history.as_of(ago, horizon), history.failures_by(ago) - history.failures_by(ago + horizon)
    exposure = cut.exposure_within(horizon)
    return RuleOfThumb(failures, exposure, period, cut.sample.kind == "lifetimes") if exposure else None


def interval_score(lower: int, upper: int, observed: int, level: float) -> float:
    """Return the interval score of Gneiting and Raftery (2007) on ln(1 + count): the width, plus a cost for a miss."""
    low, high, seen = map(log1p, (lower, upper, observed))
    return high - low + 2 / (1 - level) * max(low - seen, seen - high, 0)

"""Try test plans in simulated worlds, all of them on the same random numbers."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import logit

from engine.arrays import Array
from engine.inference.model import Model
from engine.inference.posterior import Posterior
from engine.numerics.accuracy import Accuracy
from engine.planning.resources import Costs
from engine.prediction.intervals import central_logits
from engine.prediction.losses import Loss, Pinball
from engine.prediction.pivot import pivot_for
from engine.prediction.predictive import Predictive
from engine.prediction.targets import Target
from engine.simulation.designs import LifeTest, Skip, posteriors
from engine.simulation.effort import Effort
from engine.simulation.truth import draw_worlds

# Outcomes for each replication, one from each stratum of their distribution. They cost little beside the
# prediction, and take most of the outcome's noise out of a risk.
STRATA = 16


@dataclass(frozen=True)
class Goal:
    """A precise prediction: a small risk under `loss`, or without one, a small ln(upper/lower) at `level`."""

    model: Model
    target: Target
    level: float
    loss: Loss | None

    def obstacle(self, posterior: Posterior) -> str | None:
        """Why the predictor does not exist, if it does not."""
        if self.loss is None or isinstance(self.loss, Pinball):
            return None
        return self.loss.obstacle(Predictive(posterior, self.target.rates, self.target.age, Accuracy()).moments)


@dataclass(frozen=True)
class Usage:
    """Each is (replications,)."""

    failures: Array
    duration: Array
    cost: Array


class Trial:
    """The n-th failure of every plan comes from the same spacing, so plans differ by little more than their merit."""

    def __init__(self, truth: Posterior, goal: Goal, generator: np.random.Generator, count: int, failures: int) -> None:
        self._goal, self._worlds = goal, draw_worlds(truth, generator, count)
        self._places = generator.random((count, STRATA))
        self._spacings = generator.standard_exponential((failures, count)).T

    @cached_property
    def _outcomes(self) -> Array:
        target = self._goal.target
        shares = np.clip((np.arange(STRATA) + self._places) / STRATA, 1e-17, 1 - 1e-16)
        exposures = np.exp(pivot_for(target.rates, np.inf).log_quantiles(logit(shares)))
        ages: Array = target.age + self._worlds.further_life(exposures, target.age)
        return ages

    def usage(self, plan: LifeTest, costs: Costs) -> Usage:
        times = plan.times(self._worlds, self._spacings)
        failures, ends = (times <= plan.time_limit).sum(axis=1), np.minimum(times, plan.time_limit)
        return Usage(failures, ends[:, -1], costs.total(plan.units, failures, ends @ plan.exits, ends[:, -1]))

    def precision(self, plan: LifeTest, accuracy: Accuracy, skip: Skip) -> Array:
        """For each replication; NaN where it has no answer, and infinite past the range of a float."""
        goal, scores = self._goal, np.full(len(self._spacings), np.nan)
        times = plan.times(self._worlds, self._spacings)
        for group in plan.groups(times, Effort.of(goal.model, plan.failures).batch, skip):
            for rows, posterior in posteriors(goal.model, group, skip):
                if goal.obstacle(posterior):
                    skip("does_not_exist", rows)
                    continue
                predictive = Predictive(posterior, goal.target.rates, goal.target.age, accuracy)
                if goal.loss is None:
                    strides, origin = predictive.quantiles(central_logits(goal.level)[1:]), predictive.origin
                    lower, upper = np.logaddexp(np.log(origin), predictive.family.log_elapsed(origin, strides)).T
                    found = upper - lower
                else:
                    found = goal.loss(goal.loss.best(predictive)[:, None], self._outcomes[rows]).mean(axis=1)
                scores[rows] = np.where(np.isnan(found), np.inf, found)
        return scores


def paired_sums(scores: Array) -> Array:
    """For each two plans (rows of `scores`): the replications both answer, and their differences' sum and squares."""
    sums = np.zeros((3, len(scores), len(scores)))
    for index, own in enumerate(scores):
        both = np.isfinite(differences := own - scores)
        differences[~both] = 0.0
        sums[:, index] = both.sum(axis=1), differences.sum(axis=1), np.vecdot(differences, differences)
    return np.clip(sums, -1e300, 1e300)


def told_apart(means: Array, sums: Array) -> Array:
    """Which two plans' mean scores differ by over twice the standard error of that difference, and past rounding."""
    count, total, squares = sums
    errors = np.sqrt(np.maximum(squares - total**2 / count, 0) / (count * (count - 1)))
    apart: Array = np.abs(means[:, None] - means) > 2 * errors + 1e-9 * np.abs(means)
    return apart

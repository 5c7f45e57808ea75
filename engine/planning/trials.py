"""The simulation of test plans under truths drawn from a prior, with common random numbers for all plans."""

from bisect import bisect_left
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from math import inf

import numpy as np
from scipy.special import logit

from engine.arrays import HUGE, Array
from engine.inference.posterior import Posterior
from engine.interruption import cached_property
from engine.models.base import Model
from engine.numerics.accuracy import Accuracy
from engine.planning.resources import Costs, LimitCheck
from engine.prediction.intervals import central_logits
from engine.prediction.losses import Loss
from engine.prediction.pivot import pivot_for
from engine.prediction.predictive import Predictive
from engine.prediction.targets import Target
from engine.simulation.designs import LifeTest, Skip, fits, ignore
from engine.simulation.predictors import loss_tail_index, outcome_moments
from engine.simulation.replications import Draw
from engine.simulation.tallies import Ledger

# Outcomes for each replication, one from each stratum of their distribution. They cost little beside the
# prediction, and take most of the outcome's noise out of a risk.
STRATA = 16
EXTREME_SHARE = 1e-16  # a share of exactly 0 or 1 has no finite quantile
TIE_ERRORS = 2  # standard errors within which two plans tie: a test at about 5%
ROUNDING = 1e-9  # relative; plans that are equal in theory differ by less
# For each limit of a search, the figure that it bounds.
LIMITED = {"budget": "cost", "max_duration": "duration", "max_no_answer": "no_answer"}


@dataclass(frozen=True)
class PlanSimulation:
    """A simulation in which every plan's n-th failure comes from the same exponential draw, so plans compare closely.

    A plan's precision is its risk under `loss` or, without one, ln(upper/lower) of the interval at `level`,
    so less is better. Its figures are tallied under the plan's name.
    """

    truth: Posterior
    model: Model
    target: Target
    level: float
    loss: Loss | None
    costs: Costs
    limits: Mapping[str, float | None]
    most_failures: int

    @property
    def order(self) -> float:
        """The tail index of the precision: the power at which its moments become infinite."""
        moments = outcome_moments(self.truth, self.target.rates, self.target.age > 0)
        return loss_tail_index(self.loss, moments) if self.loss else inf

    def why_no_prediction(self, failures: int) -> str | None:
        """Return why there is no prediction after so many failures with a unit still running; None if there is one."""
        plan = LifeTest((0,) * failures + (1,))
        for times in plan.pilot_times(self.truth):
            stopped = replace(plan, time_limit=float(np.nextafter(times[-1], 0)))
            for group in stopped.groups(times[None], 1, ignore):
                for _, fit in fits(self.model, group, ignore):
                    return self._why_no_predictor(fit.posterior)
        return "The model has no posterior."

    def screen(self, ledger: Ledger, plans: Mapping[str, LifeTest], draws: list[Draw], quick_draws: list[Draw]) -> None:
        """Tally each plan's `LIMITED` figures from `quick_draws` and, if within limits, its precision from `draws`."""
        outcomes = [self._outcomes(draw) for draw in draws]
        for name, plan in plans.items():
            for draw in quick_draws:
                ledger.add(f"{name}/no_answer", self._tally_cost(ledger, name, plan, draw) < self._fewest_failures)
            needs = {limit: np.array([mean_of(ledger, name, figure)]) for limit, figure in LIMITED.items()}
            if LimitCheck(self.limits, needs).met[0]:
                for draw, ages in zip(draws, outcomes, strict=True):
                    self._precision(ledger, name, plan, draw, ages, ignore)
        for tally in ledger.tallies.values():
            tally.largest = []  # only means are wanted, and the tails of thousands of plans would fill the store

    def confirm(self, ledger: Ledger, plans: Mapping[str, LifeTest], draw: Draw) -> None:
        """Tally every figure of every plan, and add the sums for paired comparisons to `ledger.pairs`."""
        outcomes, precisions = self._outcomes(draw), []
        for name, plan in plans.items():
            self._tally_cost(ledger, name, plan, draw)
            precisions.append(self._precision(ledger, name, plan, draw, outcomes, partial(ledger.skip_rows, name=name)))
            ledger.add(f"{name}/no_answer", np.isnan(precisions[-1]))
        ledger.pairs = ledger.pairs + _paired_sums(np.array(precisions))

    @cached_property
    def _fewest_failures(self) -> int:
        """The fewest failures after which there is a prediction."""
        return bisect_left(range(self.most_failures), True, key=lambda failures: not self.why_no_prediction(failures))

    def _why_no_predictor(self, posterior: Posterior) -> str | None:
        if self.loss is None:
            return None
        return self.loss.why_infinite(Predictive(posterior, self.target.rates, self.target.age, Accuracy()).moments)

    def _outcomes(self, draw: Draw) -> Array:
        """Return the ages (replications, strata) at which the predicted failure comes. Only a loss needs them."""
        if self.loss is None:
            return np.zeros(0)
        places = draw.outcome_generator().random((draw.size, STRATA))[draw.rows]
        shares = np.clip((np.arange(STRATA) + places) / STRATA, EXTREME_SHARE, 1 - EXTREME_SHARE)
        cumhazes = np.exp(pivot_for(self.target.rates, inf).log_quantiles(logit(shares)))
        return self.target.age + draw.truths.further_life(cumhazes, self.target.age)

    def _tally_cost(self, ledger: Ledger, name: str, plan: LifeTest, draw: Draw) -> Array:
        """Tally the cost and the duration, and return the failures seen."""
        times = plan.times(draw.truths, draw.spacings)
        failures, ends = plan.failures_seen(times), plan.ends(times)
        ledger.add(f"{name}/cost", self.costs.total(plan.units, failures, plan.time_on_test(times), ends))
        ledger.add(f"{name}/duration", ends)
        return failures

    def _precision(self, ledger: Ledger, name: str, plan: LifeTest, draw: Draw, outcomes: Array, skip: Skip) -> Array:
        """Tally and return the precision: NaN where there is no answer, and infinite past the range of a float."""
        precisions = np.full(len(draw.rows), np.nan)
        for _, group in plan.batches([draw], self.model, skip):
            for rows, fit in fits(self.model, group, skip):
                if self._why_no_predictor(fit.posterior):
                    skip("does_not_exist", rows)
                    continue
                predictive = Predictive(fit.posterior, self.target.rates, self.target.age, ledger.accuracy)
                if self.loss is None:
                    lower, upper = predictive.log_ages(predictive.quantiles(central_logits(self.level)[1:])).T
                    figures = upper - lower
                else:
                    figures = self.loss(self.loss.best(predictive)[:, None], outcomes[rows]).mean(axis=1)
                precisions[rows] = np.where(np.isnan(figures), inf, figures)
        ledger.add(f"{name}/precision", precisions[~np.isnan(precisions)])
        return precisions


def mean_of(ledger: Ledger, name: object, figure: str) -> float:
    """Return the mean of a plan's figure, or infinity if that is unknown, so that the plan ranks last."""
    tally = ledger.tallies[f"{name}/{figure}"]
    return tally.mean if tally.count and not tally.overflows else inf


def _paired_sums(precisions: Array) -> Array:
    """Return, for each pair of plans, the count, sum and sum of squares of their finite differences in precision."""
    sums = np.zeros((3, len(precisions), len(precisions)))
    for index, own in enumerate(precisions):
        both = np.isfinite(differences := own - precisions)
        differences[~both] = 0.0
        sums[:, index] = both.sum(axis=1), differences.sum(axis=1), np.vecdot(differences, differences)
    return np.clip(sums, -HUGE, HUGE)


def differ_significantly(means: Array, sums: Array) -> Array:
    """Return whether each pair of plans differs in mean precision by more than the noise in their `_paired_sums`."""
    count, total, squares = sums
    standard_errors = np.sqrt(np.maximum(squares - total**2 / count, 0) / (count * (count - 1)))
    return np.abs(means[:, None] - means) > TIE_ERRORS * standard_errors + ROUNDING * np.abs(means)

"""Has a reliability been shown, and if not, what test would show it?

A plan is judged by the posterior after hearing only that exactly so many units failed in it. That is the posterior of
a sample in which some chosen units failed, with each life reweighted by the chance that any so many did.
"""

from collections.abc import Callable
from dataclasses import dataclass
from math import ceil, inf, log
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln, logit

from engine import samples
from engine.arrays import BLOCK, Array, log_expm1_exp
from engine.errors import ImpossibleRow, ImproperPosterior
from engine.interface.lives import Lives
from engine.interface.model import Model
from engine.interface.needs import ForMean, Need, Worse
from engine.interface.posterior import Posterior
from engine.interruption import checkpoint, in_blocks
from engine.maintenance.fleet import Period
from engine.maintenance.forecast import forecast
from engine.numerics.accuracy import Accuracy, absolute_gap
from engine.numerics.condense import distinct
from engine.numerics.peaks import Refinement
from engine.numerics.roots import by_secants, solve
from engine.samples import Sample

FINEST, SLACK = 7, 10.0  # a probability is held to 1e-6
MOST_AGES = 100  # in the chance that any so many fail; more are merged with their neighbours, which it hardly feels
SURE = 30.0  # in log odds, so that a certainty can be interpolated
FIRST_STEP, WIDENING, FARTHEST = 0.7, 1.5, 21.0  # of the search, in logarithms; the last is a factor of 1e9
TOLERANCE = 1e-5  # in log odds; the last step all but squares it
ROUNDING = 1e-7  # a number of units that is whole but for this is not rounded up
NEVER = "No {} can show this requirement with {} allowed: at best the probability that it is met reaches {:.3g}. {}"
MORE_EXPOSURE = "Allow fewer failures, lower the requirement, or bring in more of what you know of the part."


class Requirement(NamedTuple):
    time: float
    reliability: float
    confidence: float


class Plan(NamedTuple):
    """Units of these ages, which run for a duration. Its figures are None where `reason` says why there is no plan."""

    units: int | None
    duration: float | None
    reason: str | None = None


@dataclass(frozen=True)
class Trial:
    """Units of these ages, in order, run for a duration, and exactly so many of them fail."""

    ages: Array
    counts: Array
    duration: float
    failures: int

    @property
    def period(self) -> Period:
        return Period(self.ages, 0 * self.ages, self.duration + 0 * self.ages, self.counts)

    @property
    def chosen(self) -> Array:
        """Failures for each row: those of the units in the middle, whose chances are the most typical."""
        before = (self.counts.sum() - self.failures) // 2
        return np.asarray(np.diff(np.clip(self.counts.cumsum() - before, 0, self.failures), prepend=0))

    def after(self, sample: Sample) -> Sample:
        """The sample with this trial's rows added, as if the chosen units had failed."""
        counts, failed = (
            np.append(self.chosen, self.counts - self.chosen),
            np.arange(2 * len(self.ages)) < len(self.ages),
        )
        ages, rows = np.tile(self.ages, 2), counts > 0
        ages = ages[rows]
        return sample.joined(samples.field(ages + self.duration, failed[rows], counts[rows], ages, ages))

    def _log_exposures(self, lives: Lives, ages: Array) -> Array:
        return lives.log_exposure(ages, lives.axis.stride_over(ages, np.full(len(ages), self.duration)))

    def log_chance(self, lives: Lives) -> Array:
        """For a column of lives: that exactly so many fail."""
        ages, counts = self._merged()
        return np.asarray(self._log_ways(lives) - np.exp(self._log_exposures(lives, ages)) @ counts)

    def log_ways_for_each_chosen(self, lives: Lives) -> Array:
        """That chance over the chance that just the chosen ones fail."""
        rows = self.chosen > 0
        return np.asarray(
            self._log_ways(lives) - log_expm1_exp(self._log_exposures(lives, self.ages[rows])) @ self.chosen[rows]
        )

    def _log_ways(self, lives: Lives) -> Array:
        """The sum, over all sets of so many units, of the product of their odds of failing."""
        ages, counts = self._merged()
        log_odds = log_expm1_exp(self._log_exposures(lives, ages))
        ways = np.where(np.arange(self.failures + 1) == 0, 0.0, -inf) + np.zeros((len(log_odds), 1))
        for column, count in zip(log_odds.T, counts.tolist(), strict=True):
            checkpoint()
            before = ways.copy()
            # With one row, only all the failures at once count.
            for taken in range(1 if len(ages) > 1 else max(self.failures, 1), min(self.failures, ceil(count)) + 1):
                term = gammaln(count + 1) - gammaln(taken + 1) - gammaln(count - taken + 1) + taken * column[:, None]
                ways[:, taken:] = np.logaddexp(ways[:, taken:], before[:, :-taken] + term)
        return ways[:, -1]

    def _merged(self) -> tuple[Array, Array]:
        if len(self.ages) <= MOST_AGES:
            return self.ages, self.counts
        cells = np.arange(len(self.ages)) * MOST_AGES // len(self.ages)
        counts = np.bincount(cells, self.counts)
        return np.bincount(cells, self.counts * self.ages) / counts, counts


class Demonstration:
    def __init__(self, model: Model, sample: Sample, requirement: Requirement, accuracy: Accuracy) -> None:
        self._model, self._sample = model.cautious_at(requirement.time), model.as_counted(sample)
        self._requirement, self._accuracy = requirement, accuracy
        self._worse = Worse(
            model.axis.stride_between(0.0, np.array(requirement.time)), log(-log(requirement.reliability))
        )
        self.posterior: Posterior | None = None
        self.improper: ImproperPosterior | None = None
        """Why the last trial that had no posterior had none."""
        try:
            self.posterior = self._model.posterior(self._sample)
        except ImproperPosterior as refusal:
            self.improper = refusal
        self.probability_met = self._probability_met(self.posterior, None, accuracy) if self.posterior else None
        self.demonstrated = self.probability_met is not None and self.probability_met >= requirement.confidence
        self.answerable = self.posterior is not None
        """Whether the sample has a posterior, or would after some trial."""

    def _probability_met(
        self, posterior: Posterior, log_factor: Callable[[Lives], Array] | None, accuracy: Accuracy
    ) -> float:
        def log_mass(step: int, need: Need) -> float:
            total = -inf
            for lives, weights in (each.above(-inf) for each in posterior.components(Refinement(step), need)):
                for block in in_blocks(len(weights), BLOCK // MOST_AGES if log_factor else BLOCK):
                    logs = np.log(weights[block]) + (log_factor(lives[block, None]) if log_factor else 0.0)
                    counted = (
                        lives[block].log_exposure(None, need.stride) > need.log_exposure
                        if isinstance(need, Worse)
                        else True
                    )
                    total = np.logaddexp(total, np.logaddexp.reduce(np.fmax(logs, -inf), where=counted, initial=-inf))
            return total

        def compute(step: int, _: Array | None) -> Array:
            return np.asarray(np.clip(-np.expm1(log_mass(step, self._worse) - log_mass(step, ForMean())), 0, 1))

        return float(accuracy.settle(compute, absolute_gap, *posterior.convergence.for_decision(FINEST, SLACK)))

    def _met_after(self, trial: Trial, accuracy: Accuracy) -> float:
        # Sampling afresh would take long, and would make the search rough.
        if self.posterior and self.posterior.convergence.noise:
            return self._probability_met(self.posterior, trial.log_chance, accuracy)
        try:
            posterior = self._model.posterior(trial.after(self._sample))
        except ImproperPosterior as refusal:
            self.improper = refusal
            return 0.0
        except ImpossibleRow:
            return 0.0
        self.answerable, alike = True, len(trial.ages) == 1 or not trial.failures
        return self._probability_met(posterior, None if alike else trial.log_ways_for_each_chosen, accuracy)

    def _least(self, trial_at: Callable[[float], Trial], start: float, what: str) -> tuple[float, str | None]:
        """The least size at which a trial shows the requirement, by a search in its logarithm; or why there is none."""
        wanted, best = logit(self._requirement.confidence), 0.0

        def excess(log_size: Array) -> Array:
            nonlocal best
            met = np.nan_to_num(self._met_after(trial_at(float(np.exp(log_size))), Accuracy()))
            best = max(best, met)
            return np.asarray(np.clip(logit(met), -SURE, SURE) - wanted)

        here, step = np.array(log(start)), FIRST_STEP
        value = excess(here)
        while True:
            there = here - np.copysign(step, value)
            if abs(there - log(start)) > FARTHEST:
                failures = trial_at(start).failures
                allowed = f"{failures} failure{'s' * (failures != 1)}"
                return (0.0, None) if value >= 0 else (inf, NEVER.format(what, allowed, best, MORE_EXPOSURE))
            if ((other := excess(there)) >= 0) != (value >= 0):
                break
            here, value, step = there, other, step * WIDENING
        between = here + (there - here) * value / (value - other)
        noise = self.posterior.convergence.noise if self.posterior else 0.0
        ends = {"low": min(here, there), "high": max(here, there)}
        size = float(np.exp(solve(by_secants(excess, there, other), between, TOLERANCE + noise, inf, **ends)))
        # Only the accuracy at the answer matters.
        self._met_after(trial_at(size), self._accuracy)
        return size, None

    def _exposure_needed(self, failures: int) -> float:
        """In units run for the required time, under a steady hazard: a start for the search."""
        return (failures - log(1 - self._requirement.confidence)) / -log(self._requirement.reliability)

    def least_duration(self, ages: Array, counts: Array, failures: int) -> Plan:
        (ages,), counts = distinct(ages[None, counts > 0], counts[counts > 0])
        units = round(counts.sum())
        if self.demonstrated and not failures:
            return Plan(units, 0.0)
        if failures >= units:
            return Plan(
                None, None, f"With {failures} allowed to fail among {units}, no unit need survive, which shows nothing."
            )
        start = self._requirement.time * (self._exposure_needed(failures) / units) ** 0.5
        duration, reason = self._least(lambda duration: Trial(ages, counts, duration, failures), start, "duration")
        return Plan(None, None, reason) if reason else Plan(units, duration)

    def fewest_units(self, duration: float, failures: int) -> Plan:
        if self.demonstrated and not failures:
            return Plan(0, duration)

        def trial_with(survivors: float) -> Trial:
            return Trial(np.zeros(1), np.array([failures + survivors]), duration, failures)

        start = self._exposure_needed(failures) * min(self._requirement.time / duration, 1e6)
        survivors, reason = self._least(trial_with, max(start, 1.0), "number of units")
        return Plan(None, None, reason) if reason else Plan(failures + ceil(survivors * (1 - ROUNDING)), duration)


def probability_of_passing(
    truth: Posterior, ages: Array, counts: Array, duration: float, failures: int, accuracy: Accuracy
) -> float:
    """That no more than so many fail."""
    if not duration or not counts.sum():
        return 1.0
    return forecast(truth, Trial(ages[counts > 0], counts[counts > 0], duration, failures).period, accuracy).cumulative(
        failures
    )

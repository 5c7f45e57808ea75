"""Reliability demonstration: whether a requirement has been shown, and if not, the least test that would show it.

A plan is judged by the posterior given only that exactly r units failed in it. That is the posterior of a sample in
which r selected units failed, with each distribution reweighted by the probability that any r did.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from math import ceil, exp, inf, isfinite, log, log1p
from typing import NamedTuple

import numpy as np
from scipy.special import betainc, expit, gammaln, logit, xlogy

from engine.arrays import BLOCK, Array, log_expm1_exp, log_sum
from engine.data import lifetimes
from engine.data.samples import Sample
from engine.distributions.base import Distribution
from engine.errors import ImpossibleRow, ImproperPosterior
from engine.inference.fitting import fit_of
from engine.inference.kept.life_table import refitted
from engine.inference.needs import ForHazardAbove, ForMean, ForMeanLifeBelow, Need
from engine.inference.posterior import DiscretePosterior, Posterior
from engine.interruption import checkpoint, in_blocks
from engine.models.base import Model
from engine.numerics.accuracy import Accuracy, absolute_gap
from engine.numerics.grouping import distinct
from engine.numerics.unimodal import Refinement
from engine.planning.least_size import SizeSearch
from engine.processes.first_failure import FirstFailure
from engine.processes.fleet import Period
from engine.processes.minimal_repair import MinimalRepair

FINEST, SLACK = 7, 10.0  # the last step of refinement, and the factor on the tolerance that holds a probability to 1e-6
ROUGH, ROUGH_SAMPLED = 1, 2  # the steps of refinement that steer the search, for a quadrature and for draws
LEAST_TAIL, TAIL_ERROR = 1e-8, 1e-2  # a confidence within LEAST_TAIL of 0 or 1 is reported as uncertain by TAIL_ERROR
FEWEST_DRAWS = 40.0  # the effective number of reweighted draws below which they say nothing
MOST_AGES = 100  # in P(exactly r units fail); more are grouped with their neighbours, which hardly changes it
ROUNDING = 1e-6  # a number of units that is whole but for this is not rounded up
SHORT_BY = 1e-5  # in log odds: a test of exactly the planned size falls short by up to the search's own tolerance
SAMPLING_MARGIN = 2.0  # times a sampled posterior's accuracy, in log odds: the fit after the test draws other points
MOST_LOG_CUMHAZ = log(10)  # caps the prior's factor in `_reweighted`, for a life that nearly no unit survives
WELL_PAST = 1.25  # times the required time; up to here, a test shows much the same under all usual shapes
FEWEST_FOR_SHAPE = 3  # failures, from which they say more of the shape than the weak prior does
LONGEST_WITHOUT_SHAPE = 10  # times the required time; a longer test would rest almost wholly on the weak prior
TOO_LONG = (
    "With the shape unknown, so few units would have to run for over {} times the required time. Test more units, or "
    "give the shape or a ranges prior for it."
)
LOG_SIZES = -744.0, 709.0  # the range of a float, for the log of a test's size: its duration or its surviving units


class Requirement(NamedTuple):
    """The claim that a share `reliability` survives the age `time`, to be shown with the probability `confidence`.

    With no reliability, it is the claim that the mean life is at least `time`.
    """

    time: float
    reliability: float | None
    confidence: float


class Plan(NamedTuple):
    """A test's number of units and duration, which are None if `reason` says why there is no plan."""

    units: int | None
    duration: float | None
    reason: str | None = None


@dataclass(frozen=True)
class Trial:
    """A test in which `counts` units of these ascending `ages` run for a `duration`, and just r = `failures` fail."""

    ages: Array
    counts: Array
    duration: float
    failures: int
    failed_by: float = inf
    """Where the units are of one age below this, their failures are taken to have come by this age."""

    @property
    def selected(self) -> Array:
        """The number of selected failures in each row. They are the units of middle age, whose risk is most typical."""
        before = (self.counts.sum() - self.failures) // 2
        return np.diff(np.clip(self.counts.cumsum() - before, 0, self.failures), prepend=0)

    def after(self, sample: Sample) -> Sample:
        """Return the sample with this trial's rows added, as if the selected units had failed."""
        counts = np.append(self.selected, self.counts - self.selected)
        rows = np.flatnonzero(counts > 0)
        ages, failed = self.ages[rows % len(self.ages)], rows < len(self.ages)
        early = failed & (len(self.ages) == 1) & (ages < self.failed_by)
        times = np.minimum(ages + self.duration, np.where(early, self.failed_by, inf))
        return sample.joined(lifetimes.field(times, failed, counts[rows], ages, ages))

    def _log_cumhazes(self, distribution: Distribution, ages: Array) -> Array:
        return distribution.log_cumhaz(ages, distribution.axis.log_time_over(ages, np.full(len(ages), self.duration)))

    def log_probability(self, distribution: Distribution) -> Array:
        """Return log P(exactly r units fail) under each of a column of distributions."""
        ages, counts = self._grouped()
        return self._log_ways(distribution) - np.exp(self._log_cumhazes(distribution, ages)) @ counts

    def log_selection_ratio(self, distribution: Distribution) -> Array:
        """Return log P(exactly r units fail) − log P(only the selected r fail)."""
        rows = self.selected > 0
        log_odds = log_expm1_exp(self._log_cumhazes(distribution, self.ages[rows]))
        return self._log_ways(distribution) - log_odds @ self.selected[rows]

    def _log_ways(self, distribution: Distribution) -> Array:
        """Return the log of the sum, over all sets of r units, of the product of their odds of failing."""
        ages, counts = self._grouped()
        log_odds = log_expm1_exp(self._log_cumhazes(distribution, ages))
        ways = np.where(np.arange(self.failures + 1) == 0, 0.0, -inf) + np.zeros((len(log_odds), 1))
        for column, count in zip(log_odds.T, counts.tolist(), strict=True):
            checkpoint()
            before = ways.copy()
            # With one row, only all the failures at once count.
            for taken in range(1 if len(ages) > 1 else max(self.failures, 1), min(self.failures, ceil(count)) + 1):
                term = gammaln(count + 1) - gammaln(taken + 1) - gammaln(count - taken + 1) + taken * column[:, None]
                ways[:, taken:] = np.logaddexp(ways[:, taken:], before[:, :-taken] + term)
        return ways[:, -1]

    def _grouped(self) -> tuple[Array, Array]:
        if len(self.ages) <= MOST_AGES:
            return self.ages, self.counts
        cells = np.arange(len(self.ages)) * MOST_AGES // len(self.ages)
        counts = np.bincount(cells, self.counts)
        return np.bincount(cells, self.counts * self.ages) / counts, counts


class RepairedTrial(Trial):
    """A trial under a constant hazard in which a unit that fails runs on, so that the failures are Poisson."""

    def after(self, sample: Sample) -> Sample:
        failures = np.append(self.failures, np.zeros(len(self.ages) - 1))
        return sample.joined(Sample((self.ages + self.duration)[None], failures, self.counts, self.ages))

    def log_probability(self, distribution: Distribution) -> Array:
        mean = np.exp(self._log_cumhazes(distribution, np.zeros(1)))[:, 0] * self.counts.sum()
        return xlogy(self.failures, mean) - mean - gammaln(self.failures + 1)

    def log_selection_ratio(self, distribution: Distribution) -> Array:
        return np.zeros(distribution.array_shape[0])


@dataclass(frozen=True)
class Reweighted:
    """A posterior whose weights are multiplied by some factors. `unmet` picks out where the requirement is missed."""

    posterior: Posterior
    unmet: ForHazardAbove | ForMeanLifeBelow
    log_factors: tuple[Callable[[Distribution], Array], ...]

    def _log_weights(self, step: int, need: Need) -> Array:
        parts = [np.array([-inf])]
        for component in self.posterior.components(Refinement(step), need):
            distribution, weights = component.above(-inf)
            for block in in_blocks(len(weights), BLOCK // MOST_AGES if self.log_factors else BLOCK):
                logs = np.log(weights[block]) + sum(factor(distribution[block, None]) for factor in self.log_factors)
                if need is self.unmet:
                    logs = np.where(self.unmet.holds(distribution[block]), logs, -inf)
                parts.append(np.fmax(logs, -inf))
        return np.concatenate(parts)

    def at_step(self, step: int) -> float:
        """Return the probability that the requirement is met, at one step of refinement."""
        unmet, whole = (log_sum(self._log_weights(step, need)) for need in (self.unmet, ForMean()))
        return float(np.abs(np.expm1(np.minimum(unmet - whole, 0))))

    def probability_met(self, accuracy: Accuracy) -> float:
        convergence = self.posterior.convergence.for_decision(FINEST, SLACK)
        return float(accuracy.refine(lambda step, _: np.array(self.at_step(step)), absolute_gap, *convergence))

    def effective_draws(self, step: int) -> float:
        logs = self._log_weights(step, ForMean())
        return float(np.exp(2 * log_sum(logs) - log_sum(2 * logs)))


def _is_sampled(posterior: Posterior) -> bool:
    return bool(posterior.convergence.sampling_error) or isinstance(posterior, DiscretePosterior)


def _size(log_size: float) -> float:
    return exp(np.clip(log_size, *LOG_SIZES))


def _as_trial(sample: Sample, failed_by: float) -> Trial | None:
    """Return the sample as a test of fixed length, if it has failures and its other units ran from new to one age."""
    survivors, end = sample.exits - sample.failures, float(sample.oldest[0])
    ran_to_end = survivors.any() and (survivors >= 0).all() and (sample.times[0, survivors > 0] == end).all()
    if not (ran_to_end and sample.failure_count and sample.entry_ages is None):
        return None
    return Trial(np.zeros(1), sample.exits.sum(keepdims=True), end, round(sample.failure_count), failed_by)


class Demonstration:
    """What a sample shows of a requirement, and the least further test that would show it.

    With the posterior of a `kept` fit, the sample is only that fit's life table. If units are `repaired` and run on,
    the model must have a constant hazard.
    """

    def __init__(
        self,
        model: Model,
        sample: Sample,
        requirement: Requirement,
        accuracy: Accuracy,
        kept: Posterior | None = None,
        repaired: bool = False,
    ) -> None:
        if sample.kind == "repairs":
            # Under a constant hazard, only the number of repairs and the time watched matter.
            sample = Sample(sample.times, sample.failures, sample.exits, sample.entry_ages)
        self._repaired, self._trial = repaired, RepairedTrial if repaired else Trial
        self._model, self._sample = model.flat_in_hazard_at(requirement.time), model.censor_other_causes(sample)
        self._requirement, self._accuracy, self._kept = requirement, accuracy, kept
        self._log_age = model.axis.log_time_between(0.0, np.array(requirement.time))
        # Under a constant hazard, the cumulative hazard at the mean life is 1.
        self._cumhaz, of_mean = -log(requirement.reliability or exp(-1)), requirement.reliability is None
        self._unmet = (
            ForMeanLifeBelow(np.log(requirement.time)) if of_mean else ForHazardAbove(self._log_age, log(self._cumhaz))
        )
        self._shape_unknown = len(model.unknowns) > 1 and not model.informed
        # Where only the data tell the shape, running past the required time can't make up for failures before it.
        self._failed_by = requirement.time if self._shape_unknown and not of_mean else inf
        self.fit = None if kept else fit_of(self._model, self._sample)
        self.posterior: Posterior | None = None
        self.improper: ImproperPosterior | None = None
        """Why the last trial that had no posterior had none."""
        try:
            self.posterior = self.fit.posterior if self.fit else self._posterior_with(None)
        except ImproperPosterior as refusal:
            self.improper = refusal
        self.answerable = self.posterior is not None
        """Whether the sample has a posterior, or would after some trial."""
        # Sampling the posterior afresh for each trial would take long, and would make the search rough.
        self._sampled = (
            self.posterior if self.posterior and (self.posterior is kept or _is_sampled(self.posterior)) else None
        )
        self.probability_by_count = self._by_count()
        """The probability that the requirement is met, on the number of failures alone, as a plan is judged."""
        self.probability_met = self._bounded_probability(self.posterior) if self.posterior else None
        probabilities = self.probability_met, self.probability_by_count
        self.demonstrated = any(logit(p or 0.0) >= logit(requirement.confidence) - SHORT_BY for p in probabilities)
        if min(requirement.confidence, 1 - requirement.confidence) < LEAST_TAIL:
            accuracy.record_error(TAIL_ERROR)

    def _posterior_with(self, trial: Trial | None) -> Posterior:
        """Return the posterior of the sample and the trial, or a kept one itself if that can't be fitted again."""
        if not self._kept:
            return fit_of(self._model, trial.after(self._sample) if trial else self._sample).posterior
        rows = trial.after(lifetimes.no_data()) if trial else lifetimes.no_data()
        return refitted(self._kept, self._sample, self._model, rows) or self._kept

    @property
    def ended_at_required_age(self) -> bool:
        """Whether every unit of the sample either failed, or ran to the required age and not much further."""
        sample, time = self._sample, self._requirement.time
        survivors_ages = sample.times[0, sample.exits > sample.failures]
        ended = (survivors_ages >= time).all() and sample.oldest <= WELL_PAST * time
        return bool(ended and self._requirement.reliability)

    def assumes_shape(self, planned_age: float) -> bool:
        """Return whether the sample, or a plan that reaches this age, owes much to the weak prior of the shape."""
        reach = max(planned_age, self._sample.oldest[0])
        rests_on_shape = reach > WELL_PAST * self._failed_by if self._requirement.reliability else self._shape_unknown
        return bool(rests_on_shape and self._sample.failure_count < FEWEST_FOR_SHAPE)

    def _binomial(self, units: float, failures: float) -> float:
        """Return the binomial confidence, P(more than `failures` of the units fail) at the required reliability."""
        unreliability = 1 - (self._requirement.reliability or 0.0)
        return float(betainc(failures + 1, units - failures, unreliability)) if units > failures else 0.0

    def _binomial_bound(self, trial: Trial | None = None) -> float:
        """Return a cap on the confidence from the sample and the trial, given their failures by the required age.

        Where only the data tell the shape, it is the binomial confidence had all other units survived; otherwise 1.
        """
        if self._failed_by == inf:
            return 1.0
        sample = trial.after(self._sample) if trial else self._sample
        early = sample.failures[sample.times[0] <= self._failed_by].sum()
        if not early or (sample.exits < sample.failures).any():
            return 1.0
        added = trial.counts[trial.ages == 0].sum() if trial else 0.0
        return self._binomial(self._sample.exits.sum() + added, early)

    def _by_count(self) -> float | None:
        """Return `probability_by_count`, or None where the sample can't be judged as a test of fixed length."""
        sample = self._sample
        if self._repaired or not (self._requirement.reliability or self.posterior):
            return None
        if not (self.posterior or sample.failure_count) and sample.entry_ages is None and sample.exits.any():
            return self._binomial(sample.exits[sample.times[0] >= self._requirement.time].sum(), 0)
        if self._sampled or self._model.part_names or not (trial := _as_trial(self._sample, self._failed_by)):
            return None
        try:
            posterior = fit_of(self._model, trial.after(lifetimes.no_data())).posterior
        except (ImproperPosterior, ImpossibleRow):
            return None
        return self._bounded_probability(posterior)

    def _bounded_probability(self, posterior: Posterior) -> float:
        return min(self._reweighted(posterior).probability_met(self._accuracy), self._binomial_bound())

    def _reweighted(self, posterior: Posterior, *log_factors: Callable[[Distribution], Array]) -> Reweighted:
        def log_cumhaz(distribution: Distribution) -> Array:
            return np.minimum(distribution.log_cumhaz(None, self._log_age)[:, 0], MOST_LOG_CUMHAZ)

        # A model that can't take a prior flat in the cumulative hazard gets one by weighting each distribution by it.
        if self._model.flat_in_log_hazard:
            log_factors += (log_cumhaz,)
        return Reweighted(posterior, self._unmet, log_factors)

    def _after(self, trial: Trial) -> Reweighted | None:
        """Return the posterior after the trial, or None if it has none or too few reweighted draws support it.

        The plan is refused if that posterior must be sampled and the sample alone has no posterior.
        """
        if self._sampled:
            reweighted = self._reweighted(self._sampled, trial.log_probability)
            return reweighted if reweighted.effective_draws(ROUGH_SAMPLED) >= FEWEST_DRAWS else None
        try:
            posterior = self._posterior_with(trial)
        except ImproperPosterior as refusal:
            self.improper = refusal
            return None
        except ImpossibleRow:
            return None
        if _is_sampled(posterior) and not self.posterior:
            # Its weak prior would be centred on failures that have not happened.
            raise ImproperPosterior(f"The {self._model.name} model can plan a test only once it has a posterior.")
        self.answerable = True
        factors = [trial.log_selection_ratio] if len(trial.ages) != 1 and trial.failures else []
        return self._reweighted(posterior, *factors)

    def _least(self, trial_at: Callable[[float], Trial], start: float, what: str) -> tuple[float, str | None]:
        """Return the least size at which a trial shows the requirement, and the reason if that is infinite."""
        last, any_posterior = Accuracy(), False

        def log_odds(log_size: float, met: Callable[[Reweighted], float]) -> float:
            nonlocal any_posterior
            outcomes = [trial := trial_at(_size(log_size))]
            if trial.failures and len(self._model.unknowns) > 1 and self._sample.exits.any():
                # Late failures can favour a steep hazard, and so the requirement. So a test with none must pass too.
                outcomes.append(replace(trial, failures=0))
            posteriors = [each for each in map(self._after, outcomes) if each]
            if len(posteriors) < len(outcomes):
                return -inf
            any_posterior = True
            return float(logit(min(self._binomial_bound(trial), *(np.nan_to_num(met(each)) for each in posteriors))))

        def rough(log_size: float) -> float:
            return log_odds(log_size, lambda each: each.at_step(ROUGH_SAMPLED if self._sampled else ROUGH))

        def exact(log_size: float) -> float:
            nonlocal last
            last = Accuracy()
            return log_odds(log_size, lambda reweighted: reweighted.probability_met(last))

        noise = self._sampled.convergence.sampling_error if self._sampled else 0.0
        search = SizeSearch(rough, logit(self._requirement.confidence) + SAMPLING_MARGIN * noise)
        log_start = float(np.clip(np.log(start), *LOG_SIZES))
        least = search.least(log_start, exact, noise)
        size = _size(least) if isfinite(least) else exp(least)
        # Only the accuracy at the answer matters.
        self._accuracy.record_error(last.unresolved_error)
        if size < inf:
            return size, None
        return size, self._why_none(what, trial_at(start).failures, expit(search.best) if any_posterior else None)

    def _why_none(self, what: str, failures: int, best: float | None) -> str:
        never = f"No {what} can show this requirement with {failures} failure{'s' * (failures != 1)} allowed"
        if not self._model.unknowns and not self._sampled:
            return f"{never}: the model gives every parameter, and falls short of it."
        if best is None and self.improper:
            return f"{never}, as there would be no posterior. {self.improper.detail}"
        among = ", short of an outcome that today's posterior all but rules out" if self._sampled else ""
        fewer = "Allow fewer failures, lower" if failures else "Lower"
        return (
            f"{never}{among}: at best the probability that it is met reaches about {round(best or 0.0, 3):g}. "
            f"{fewer} the requirement, or bring in more of what you know of the part."
        )

    def _rough_units_needed(self, failures: int) -> float:
        """Return about how many units must run for the required time under a constant hazard, to start a search."""
        return (failures - log1p(-self._requirement.confidence)) / self._cumhaz

    def least_duration(self, ages: Array, counts: Array, failures: int) -> Plan:
        """Return the shortest test of these units that shows the requirement if `failures` of them fail."""
        (ages,), counts = distinct(ages[None, counts > 0], counts[counts > 0])
        units = round(counts.sum())
        if self.demonstrated and not failures:
            return Plan(units, 0.0)
        if not units or (failures >= units and not self._repaired):
            too_few = f"With {failures} allowed to fail among {units}, no unit need survive, which shows nothing."
            return Plan(None, None, too_few)
        start = self._requirement.time * (self._rough_units_needed(failures) / units) ** 0.5
        trial_of = partial(self._trial, ages, counts, failures=failures, failed_by=self._failed_by)
        duration, reason = self._least(trial_of, start, "duration")
        if not reason and ages[0] + duration > LONGEST_WITHOUT_SHAPE * max(self._failed_by, self._sample.oldest[0]):
            reason = TOO_LONG.format(LONGEST_WITHOUT_SHAPE)
        return Plan(None, None, reason) if reason else Plan(units, duration)

    def fewest_units(self, duration: float, failures: int) -> Plan:
        """Return the test of this duration with the fewest new units that shows the requirement if `failures` fail."""
        if self.demonstrated and not failures:
            return Plan(0, duration)

        lost = 0 if self._repaired else failures

        def trial_with(survivors: float) -> Trial:
            return self._trial(np.zeros(1), np.array([lost + survivors]), duration, failures, self._failed_by)

        start = self._rough_units_needed(failures) * min(self._requirement.time / duration, 1e6)
        survivors, reason = self._least(trial_with, max(start, 1.0), "number of units")
        if reason:
            return Plan(None, None, reason)
        # However long the test, only a survivor can show what has not been shown.
        return Plan(lost + max(ceil(survivors - ROUNDING), 0 if self.demonstrated and lost else 1), duration)


def probability_of_passing(
    truth: Posterior,
    ages: Array,
    counts: Array,
    duration: float,
    failures: int,
    accuracy: Accuracy,
    repaired: bool = False,
) -> float:
    """Return the probability of at most so many `failures` within the duration, of units that may be `repaired`."""
    if not duration or not counts.sum():
        return 1.0
    ages, counts = ages[counts > 0], counts[counts > 0]
    period = Period(ages, 0 * ages, duration + 0 * ages, counts)
    return (MinimalRepair if repaired else FirstFailure)().count(truth, period, accuracy).cumulative(failures)

"""The coordinates of one `Family`: one for its multiplier and then one for its baseline, where these are unknown."""

from math import inf, log
from typing import TYPE_CHECKING

import numpy as np
from scipy.special import ndtri

from engine.arrays import Array, Real, log_sum
from engine.data.columns import Covariates
from engine.data.samples import Sample
from engine.data.summary import SampleSummary
from engine.distributions.base import Distribution, Moments
from engine.distributions.composite import Wrapper
from engine.distributions.families.base import TailFacts
from engine.distributions.parametric import Parametric
from engine.interruption import cached_property
from engine.models.coordinates import NO_OFFSET, Coordinates, Offset
from engine.models.priors import WEAK_DEVIATION, WEAK_LOCATION, WEAK_SIGMA, WEAK_SIGMAS
from engine.models.propriety import (
    LEAST_SCALE_SHARE,
    LOG_SHAPE_FLOOR,
    reference_prior_warning,
    tail_facts,
    weak_prior_warning,
)
from engine.numerics.grouping import distinct

if TYPE_CHECKING:
    from engine.models.family import FamilyModel

START_SPREAD = 0.8  # the standard deviation of the starts, on a log scale
HIGHEST_START_Z = 14.0  # the most that a standardised log age may be at a single start; more is all but impossible
NEAR_FAILURES = 0.8  # the share of a part's starting locations that lie among the failures
FAR_START = 1.0  # how far past the oldest log age the rest may lie
LATENT_ACCURACY = 0.04  # replaces `ACCURACY` where it is unknown which part a failure belongs to
# A few failures that happen to lie close give the likelihood a spurious maximum, or spike. A part is on one if it has
# under `SPIKE_SPREAD` of the failures' spread, and at most `SPIKE_FAILURES` within `SPIKE_REACH` of its own spreads.
SPIKE_SPREAD, SPIKE_FAILURES, SPIKE_REACH = 0.1, 5, 3.0
WIDEST_SPIKE = 0.025  # a spike's largest spread (Weibull shape 40), as real wear-out can be under `SPIKE_SPREAD` too
WEAK_SHARE = 0.2  # a posterior with this share of the weak prior's deviation owes it 0.2², or 4%, of its precision
WEAKLY_IDENTIFIED_PART = (
    "The data don't tell it from the other parts well enough to fix its {}, so its parameters, and ages past those "
    "seen, lean on the weak prior. Give the causes of the failures or a prior, or take a simpler model."
)


def location_and_spread(distribution: Distribution) -> tuple[Array, Array]:
    """Return the location and the log spread of log life, for the family inside any wrappers.

    A family that has no location and spread gives 0 for both.
    """
    while isinstance(distribution, Wrapper):
        distribution = distribution.baseline
    assert isinstance(distribution, Parametric)
    family, log_shape = distribution.family, distribution.log_baseline
    if not family.has_location:
        return np.zeros(log_shape.shape), np.zeros(log_shape.shape)
    location = family.log_location(log_shape) - distribution.log_multiplier * np.exp(-log_shape)
    return location, -log_shape / family.spread_power


def _log_failures(sample: Sample) -> tuple[Array, Array]:
    """Return the distinct log ages of the failures, other than any at 0, and the number at each."""
    rows = (sample.failures > 0) & (sample.times[0] > 0)
    (log_ages,), counts = distinct(np.log(sample.times[:, rows]), sample.failures[rows])
    return log_ages, counts


def _log_spread_of_failures(sample: Sample) -> float:
    """Return the log of the standard deviation of the failures' log ages, or ln `WEAK_SIGMA` if none differ."""
    log_ages, counts = _log_failures(sample)
    return log(np.cov(log_ages, aweights=counts, bias=True)) / 2 if len(counts) > 1 else log(WEAK_SIGMA)


class FamilyCoordinates(Coordinates):
    """The first coordinate is the log cumulative hazard at the failures' mean log age, which censored data fix best.

    That log age is the `centre`. The second coordinate is the log baseline or, where the baseline is a threshold,
    ln ln(first failure's age/threshold). `own` summarises the data that are sure to follow this family, as in `Role`.
    """

    def __init__(self, model: "FamilyModel", summary: SampleSummary, own: SampleSummary) -> None:
        self.model, self.family, self.known, self.size = model, model.family, model.known, len(model.unknowns)
        self.summary, self.own = summary, own
        self.prior, self._least_log_baseline = model.prior_for(self.summary), -inf
        mean_log_failure = float(self.summary.mean_log_failure[0])
        self.centre = self._likely_log_life() if np.isnan(mean_log_failure) else mean_log_failure
        if self.known.log_baseline is None and self.summary.youngest_late_entry:
            if self.family.baseline_is_power:
                self._least_log_baseline = LOG_SHAPE_FLOOR
            elif self.family.baseline_is_threshold:
                self._least_log_baseline = float(np.log(self.summary.youngest_entry * LEAST_SCALE_SHARE))

    def _likely_log_life(self) -> float:
        """Return a typical log life under the prior, for a sample with no failure to go by."""
        known = self.known.log_baseline
        log_baseline = np.array([self.prior.likely_baseline if known is None else known])
        log_multiplier, rate = self.prior.likely_multiplier(log_baseline), self.prior.rate(log_baseline)
        if log_multiplier is None and rate is not None:
            log_multiplier = np.log(np.divide(self.prior.shape, rate))
        if log_multiplier is None:
            return float(np.log(self.summary.oldest[0] or 1.0))
        return float(self.family.log_time_to(None, 0.0, log_multiplier, log_baseline)[0])

    def _baseline_coordinate(self, points: Array) -> Array:
        """Return the baseline's coordinate, or the log baseline itself if that is known."""
        return points[:, -1] if self.known.log_baseline is None else np.full(len(points), self.known.log_baseline)

    def _with_prior(self, log_multiplier: Array, log_baseline: Array, log_jacobian: Real) -> tuple[Distribution, Array]:
        """Return the distributions with these parameters, and the prior's log density in the coordinates."""
        log_prior = log_jacobian + self.prior.log_baseline_density(log_baseline)
        log_prior = log_prior + self.prior.log_multiplier_density(log_multiplier[:, None], log_baseline[:, None])[:, 0]
        log_prior = np.where(log_baseline > self._least_log_baseline, log_prior, -inf)
        return Parametric(self.family, log_multiplier, log_baseline), log_prior

    def at(self, points: Array, offset: Offset = NO_OFFSET) -> tuple[Distribution, Array]:
        family, log_baseline, log_jacobian = self.family, self._baseline_coordinate(points), np.zeros(len(points))
        if self.known.log_baseline is None and family.baseline_is_threshold:
            log_first = np.log(self.summary.first_failure) + offset.log_first_failure
            log_baseline, log_jacobian = log_first - np.exp(log_baseline), log_baseline
        elif self.known.log_baseline is None:
            log_baseline = log_baseline + family.spread_power * offset.log_steepness
        if self.known.log_multiplier is not None:
            return self._with_prior(np.full(len(points), self.known.log_multiplier), log_baseline, log_jacobian)
        log_age = np.asarray(self.centre + offset.log_age)
        log_multiplier = family.multiplier_for(None, log_age, points[:, 0] - offset.log_cumhaz, log_baseline)[0]
        if not family.proportional:
            # ln H depends on ln multiplier + baseline·ln age, so d ln multiplier/d ln H is baseline/slope.
            slope = family.log_cumhaz_and_slope(None, log_age, log_multiplier, log_baseline)[1]
            log_jacobian = log_baseline - np.log(slope)
        return self._with_prior(log_multiplier, log_baseline, log_jacobian)

    def log_spread(self, points: Array) -> Array:
        return -self._baseline_coordinate(points) / self.family.spread_power * self.family.has_location

    def starts(self, uniforms: Array, sample: Sample) -> Array:
        family, log_spread = self.family, _log_spread_of_failures(sample)
        failed = max(self.summary.failure_count, 1.0) / max(self.summary.units, 1.0)
        baseline = -family.spread_power * log_spread if family.has_scale else np.mean(self.prior.likely_baseline)
        baseline = log_spread - log(self.summary.failure_count) if family.baseline_is_threshold else baseline
        return np.array([log(failed / 2), baseline])[
            [each is None for each in (self.known.log_multiplier, self.known.log_baseline)]
        ] + START_SPREAD * ndtri(uniforms)

    def single_start(self, sample: Sample) -> Array | None:
        """Start at the ages' rough spread and a Weibull's best fit for it, unless a prior for the life may conflict."""
        if not (self.family.has_location and self.model.vague_multiplier and sample.failure_count):
            return None
        residuals, power = np.log(sample.times[0]) - self.centre, self.family.spread_power
        rows = np.isfinite(residuals) & (sample.exits + sample.failures > 0)
        residuals, failures, exits = residuals[rows], sample.failures[rows], sample.exits[rows]
        squares = failures @ residuals**2 + np.clip(exits - failures, 0, 1) @ np.maximum(residuals, 0) ** 2
        spread = np.sqrt(squares / max(failures.sum() - 1, 1)) or WEAK_SIGMA
        spread = max(spread, residuals.max(initial=0) / HIGHEST_START_Z)
        log_baseline = -power * log(spread) if self.known.log_baseline is None else self.known.log_baseline
        # Given its shape, a Weibull's likeliest cumulative hazard at the centre is failures/Σ exits·e^(shape·residual).
        log_cumhaz = log(sample.failure_count) - log_sum(np.exp(log_baseline / power) * residuals, exits)
        log_cumhaz = np.clip(log_cumhaz, -log(self.summary.units), log(sample.failure_count))
        return np.array([[log_cumhaz, log_baseline][: self.size]])

    @cached_property
    def _tail_facts(self) -> TailFacts:
        listed = None if self.known.log_baseline is None else np.array([self.known.log_baseline])
        least = 0.0 if listed is None else float(np.exp(listed[0]))
        return tail_facts(self.prior, self.known, self.own, listed, least)

    def moments(self, rank: float, units_at_risk: float, covariates: Covariates | None = None) -> Moments:
        return self.family.moments(self._tail_facts, rank, units_at_risk)

    def has_mean(self, parameter: str) -> bool:
        if parameter == self.family.multiplier_name:
            return bool(self.family.multiplier_has_mean(self._tail_facts, self.own))
        lowest, highest = self._tail_facts.baseline_powers
        return lowest < self.family.baseline_power < highest

    def _weakly_identified(self, points: Array, share: float) -> str | None:
        """Return "shape" or "scale" if the posterior keeps over this share of the weak prior's deviation for it."""
        location, log_spread = location_and_spread(self.at(points)[0])
        if self.model.vague_baseline and log_spread.std() > share * WEAK_DEVIATION:
            return "shape"
        return "scale" if self.model.vague_multiplier and location.std() > share * WEAK_LOCATION else None

    def prior_sensitivity(self, points: Array) -> str | None:
        if self.model.weak and self._weakly_identified(points, WEAK_SHARE):
            return weak_prior_warning(self.summary)
        return reference_prior_warning(self.family, self.prior, float(self._baseline_coordinate(points).std()))


class LatentCoordinates(FamilyCoordinates):
    """The coordinates of a part to which any failure may or may not belong.

    The first coordinate is its location less `centre`, in units that grow with its spread as the weak prior's does.
    Where failure times tie, they must have been rounded, and no part may be narrower than that, the `least_gap`.
    """

    accuracy = LATENT_ACCURACY

    def __init__(self, model: "FamilyModel", summary: SampleSummary, own: SampleSummary, least_gap: float) -> None:
        super().__init__(model, summary, own)
        self.least_gap = least_gap

    def at(self, points: Array, offset: Offset = NO_OFFSET) -> tuple[Distribution, Array]:
        if self.known.log_multiplier is not None:
            return super().at(points)
        free_spread = np.exp(self.log_spread(points))
        unit = free_spread + WEAK_LOCATION / WEAK_SIGMAS  # in proportion to the weak prior's deviation
        location = self.centre + offset.log_age + unit * points[:, 0]
        # The rounding is gap/age in log life. Adding it puts that bound at −∞, where no search or proposal meets it.
        spread = free_spread + np.exp(np.log(self.least_gap) - location)
        log_baseline = -self.family.spread_power * np.log(spread)
        log_multiplier = np.exp(log_baseline) * (self.family.log_location(log_baseline) - location)
        return self._with_prior(log_multiplier, log_baseline, log_baseline + np.log(unit * free_spread / spread))

    def starts(self, uniforms: Array, sample: Sample) -> Array:
        points, (log_ages, counts) = super().starts(uniforms, sample), _log_failures(sample)
        if self.size and counts.size:
            points[:, 1:] += self.family.spread_power * START_SPREAD / 2  # a part is narrower than the whole
            shares = np.append(NEAR_FAILURES * counts.cumsum() / counts.sum(), 1.0)
            locations = np.interp(uniforms[:, 0], shares, np.append(log_ages, np.log(sample.oldest[0]) + FAR_START))
            points[:, 0] = (locations - self.centre) / (np.exp(self.log_spread(points)) + WEAK_LOCATION / WEAK_SIGMAS)
        return points

    def single_start(self, sample: Sample) -> None:
        return None

    def on_spike(self, points: Array, sample: Sample) -> Array:
        (location, log_spread), (log_ages, counts) = location_and_spread(self.at(points)[0]), _log_failures(sample)
        narrow = log_spread < min(log(SPIKE_SPREAD) + _log_spread_of_failures(sample), log(WIDEST_SPIKE))
        near = np.abs(log_ages - location[:, None]) < SPIKE_REACH * np.exp(log_spread)[:, None]
        return narrow & (near @ counts <= SPIKE_FAILURES) & (self.known.log_baseline is None)

    def prior_sensitivity(self, points: Array) -> str | None:
        parameter = self._weakly_identified(points, 1 / 2)
        return parameter and WEAKLY_IDENTIFIED_PART.format(parameter)


def time_resolution(sample: Sample) -> float:
    """Return the least gap between different exact failure times: 0 if none are tied, and ∞ if all are at one age."""
    exact = (sample.failures > 0) & ~sample.interval_censored
    ages = np.unique(sample.times[0, exact])
    return float(np.diff(ages).min(initial=inf)) if len(ages) < sample.failures[exact].sum() else 0.0

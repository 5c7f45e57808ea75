"""Models that add one parameter to another: a threshold, or the fraction of units that are defective."""

from dataclasses import dataclass, replace
from math import inf, log
from typing import ClassVar, Self

import numpy as np
from scipy.special import expit

from engine.arrays import Array
from engine.data.columns import Covariates
from engine.data.samples import Sample
from engine.distributions.base import Distribution, Moments
from engine.distributions.delayed import Delayed
from engine.distributions.mixture import Defective
from engine.errors import ImpossibleRow, ImproperPosterior, TooFewFailures
from engine.models.base import WrapperModel
from engine.models.coordinates import NO_OFFSET, Bounded, Coordinates, Offset, Role
from engine.models.priors import BOUND_INCLUDED

THRESHOLD_REACH = 0.999  # the prior ends at this share of the first failure's age, where the likelihood may be ∞
TOP_OF_RANGE = 0.99  # a threshold past this share of its prior's range depends on where that prior ends
FEWEST_DEFECTIVE = 0.1  # the least fraction times the number of units; the data can't tell a smaller one from none
UNIFORM_DEVIATION = 12**-0.5  # the standard deviation of a uniform share
ONLY_FAILURES = "A unit that still runs may be one that never fails, so here only the failed ones count."
UNSEEN_FRACTION = (
    "The failures have not levelled off, so the data say little about the defective fraction, and later ages lean on "
    "its prior. Give the fraction if it is known, or take a plain family."
)
AT_FIRST_FAILURE = (
    "The threshold lies within 1% of the first failure, just before which its prior ends, and the earliest lives "
    "depend on that. If the shape is below 1, the data show no threshold: take a plain or a defective family."
)


@dataclass
class OneParameterWrapper(WrapperModel):
    """The baseline model and one more parameter, which is estimated unless it is `given`."""

    parameter: ClassVar[str]
    given: float | None

    def __post_init__(self) -> None:
        super().__post_init__()
        self.unknowns += [self.parameter] * (self.given is None)
        self.informed, self.flat_prior = self.informed or self.given is not None, self.baseline.flat_prior


class DelayedModel(OneParameterWrapper):
    """A life that starts at a threshold, whose prior is uniform from 0 to just before the first failure."""

    name, parameter = "delayed", "threshold"

    def require_possible(self, sample: Sample) -> None:
        early = (sample.failures > 0) & (sample.times[0] <= (self.given or 0.0))
        if self.given != 0 and early.any():
            limit = "any threshold" if self.given is None else f"the threshold of {self.given:g}"
            row = int(early.argmax())
            raise ImpossibleRow(f"The failure at {sample.times[0, row]:g} is not past {limit}.", row)
        super().require_possible(sample)

    def with_priors_for(self, sample: Sample) -> Self:
        def counted_from(threshold: float) -> Sample:
            return sample.with_ages(lambda ages: np.maximum(ages - threshold, 0))

        if self.given is not None:
            return replace(self, submodels=[self.baseline.with_priors_for(counted_from(self.given))])
        if not sample.failure_count:
            raise TooFewFailures("Nothing has failed, so the data set no upper limit on the threshold.")
        # The latest threshold leaves the least data, so it is tried for refusals. The earliest, 0, leaves the most
        # units entering late, so it decides the prior.
        self.baseline.with_priors_for(counted_from(THRESHOLD_REACH * sample.summary.first_failure[0]))
        return replace(self, submodels=[self.baseline.with_priors_for(sample)])

    def coordinates(self, sample: Sample, role: Role) -> Coordinates:
        highest = sample.summary.first_failure[0] * (THRESHOLD_REACH if role.within_prior else 1.0)
        # With no failure the mean is taken as infinite, so that the threshold makes no `Offset`.
        geometric_mean = np.exp(np.nan_to_num(sample.summary.mean_log_failure[0], nan=inf))
        return ThresholdCoordinates(self.baseline.coordinates(sample, role), self.given, highest, geometric_mean)


class ThresholdCoordinates(Bounded):
    """Coordinates with a threshold below `highest`, for a sample whose ages at failure have this `geometric_mean`."""

    def __init__(self, inner: Coordinates, known: float | None, highest: float, geometric_mean: float) -> None:
        super().__init__(inner, known)
        self.highest, self.geometric_mean = highest, geometric_mean

    def at(self, points: Array, offset: Offset = NO_OFFSET) -> tuple[Distribution, Array]:
        inner, logits, log_prior = self.logits(points)
        threshold = self.highest * expit(logits) if self.known is None else np.full(len(points), self.known)
        # At the mean log age t, ln(t − threshold) is ln t plus this, and its slope in ln t is e^−this.
        log_remaining = np.log1p(-threshold / self.geometric_mean)
        offset = offset._replace(log_age=offset.log_age + log_remaining, log_steepness=log_remaining)
        baseline, inner_prior = self.inner.at(inner, offset)
        return Delayed(baseline, threshold), log_prior + inner_prior

    def moments(self, rank: float, units_at_risk: float, covariates: Covariates | None = None) -> Moments:
        """Return the baseline's moments, with very short lives rarer by one power under a uniform threshold."""
        moments = super().moments(rank, units_at_risk, covariates)
        if self.known == 0:
            return moments
        # A known threshold gives every negative power a mean. Under a free shape `lower` is 0, but the chance of a
        # short life still falls as a power of its logarithm, so that E[1/Y] is finite and the bound 1 is included.
        return moments._replace(lower=inf if self.known else 1 + (moments.lower or BOUND_INCLUDED), finite_rate=True)

    def prior_sensitivity(self, points: Array) -> str | None:
        crowded = self.known is None and expit(np.median(points[:, -1])) > TOP_OF_RANGE
        return AT_FIRST_FAILURE if crowded else super().prior_sensitivity(points)


class DefectiveModel(OneParameterWrapper):
    """A limited failure population (Meeker 1987): only a fraction of the units can fail. Its prior is log-uniform."""

    name, parameter = "defective", "fraction"

    def _surely_defective(self, sample: Sample) -> Sample:
        """Return the sample of the units that are known to be defective."""
        return sample if self.given == 1 else replace(sample, exits=sample.failures)

    def with_priors_for(self, sample: Sample) -> Self:
        """Keep a flat prior only if the failures alone make it proper, since running units may never fail.

        Where they are too few, take the weak prior if inspections show the shape, and otherwise refuse.
        """
        if self.given is None and not sample.exits.sum():
            raise ImproperPosterior("The prior of the fraction takes its range from the number of units.")
        baseline = self.baseline.with_priors_for(sample)
        try:
            if self.baseline.with_priors_for(self._surely_defective(sample)).weak:
                return self.with_weak_prior(sample.summary)
        except ImproperPosterior as refusal:
            if sample.summary.inspections_show_shape:
                return self.with_weak_prior(sample.summary)
            raise type(refusal)(f"{ONLY_FAILURES} {refusal.detail}") from None
        return replace(self, submodels=[baseline])

    def coordinates(self, sample: Sample, role: Role) -> Coordinates:
        inner = self.baseline.coordinates(sample, role._replace(own=self._surely_defective(role.own or sample)))
        return FractionCoordinates(inner, self.given, FEWEST_DEFECTIVE / max(sample.exits.sum(), 1.0))


class FractionCoordinates(Bounded):
    """Coordinates with a defective fraction between `least` and 1."""

    def __init__(self, inner: Coordinates, known: float | None, least: float) -> None:
        super().__init__(inner, known)
        self.least = least

    def at(self, points: Array, offset: Offset = NO_OFFSET) -> tuple[Distribution, Array]:
        inner, logits, log_prior = self.logits(points)
        log_fraction = log(self.least) * expit(-logits) if self.known is None else np.full(len(inner), log(self.known))
        baseline, inner_prior = self.inner.at(inner, offset._replace(log_cumhaz=offset.log_cumhaz + log_fraction))
        return Defective(baseline, log_fraction), log_prior + inner_prior

    def moments(self, rank: float, units_at_risk: float, covariates: Covariates | None = None) -> Moments:
        moments = super().moments(rank, units_at_risk, covariates)
        return moments if self.known == 1 else Moments(moments.lower, 0.0)

    def prior_sensitivity(self, points: Array) -> str | None:
        weakly_identified = self.known is None and expit(points[:, -1]).std() > UNIFORM_DEVIATION / 2
        return UNSEEN_FRACTION if weakly_identified else super().prior_sensitivity(points)

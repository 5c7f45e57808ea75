"""Shared gamma frailty: each level of a factor multiplies any model's hazard by its own Gamma(k, k) variable.

The parameter is the `variation` k^−½, whose prior is exponential with mean 1. The likelihood integrates the frailties
out (Hougaard 2000, chapter 7), so they add one coordinate however many levels there are.
"""

from dataclasses import dataclass, replace
from math import exp
from typing import Self

import numpy as np

from engine.arrays import Array
from engine.data.columns import Covariates
from engine.data.samples import Sample
from engine.data.summary import SampleSummary
from engine.distributions.base import Distribution, Moments
from engine.distributions.frailty import SharedFrailty
from engine.models.base import WrapperModel
from engine.models.coordinates import NO_OFFSET, Coordinates, Extended, Offset, Role
from engine.models.identifiability import design_matrix
from engine.models.propriety import weak_prior_warning
from engine.models.terms import Term

START_VARIATION = 0.5  # the variation from which the search for the mode starts
SMOOTHING_WIDTH = 0.3  # of the prior's kink at no variation; a mode there would otherwise seem far narrower than it is
# Under a flat intercept, the levels' mean rate has a Pareto tail, whose index is their number times k.
LEAST_TAIL_INDEX = 2.0  # below this, that rate has no variance
FEW_LEVELS = "The pooled levels are too few to bound the rate of a new one, or an effect that rests on one of them"


@dataclass
class FrailtyModel(WrapperModel):
    """The baseline model, with a frailty for each level of the factor of a pooled `term`."""

    term: Term

    def __post_init__(self) -> None:
        super().__post_init__()
        self.name, self.log_linear_hazard = self.baseline.name, self.baseline.log_linear_hazard
        self.terms, self.unknowns = [*self.terms, self.term], [*self.unknowns, "variation"]

    def with_priors_for(self, sample: Sample) -> Self:
        model = replace(self, submodels=[self.baseline.with_priors_for(sample)])
        return model.with_weak_prior(sample.summary) if self.rests_on_one_level(sample) else model

    def coordinates(self, sample: Sample, role: Role) -> Coordinates:
        assert sample.covariates
        units, failures = (np.bincount(sample.covariates.levels, each) for each in (sample.exits, sample.failures))
        inner, on_one_level = self.baseline.coordinates(sample, role), self.weak and self.rests_on_one_level(sample)
        return FrailtyCoordinates(self, inner, sample.summary, units, failures, on_one_level)

    def rests_on_one_level(self, sample: Sample) -> bool:
        """Return whether an effect with no range would be unknown without the failures of one of the levels.

        That level's own frailty can then explain any effect away, so a flat prior leaves the effect a very long tail.
        """
        assert sample.covariates
        failed, flat_effects = sample.failures > 0, [effect for effect in self.effects if not effect.term.range]
        if not flat_effects:
            return False
        values = design_matrix(sample, flat_effects)[failed]
        _, first, levels = np.unique(sample.covariates.levels[failed], return_index=True, return_inverse=True)
        # Keep a row for each level, and the columns that are constant within levels. A row of leverage 1 is essential.
        between = values[first][:, (values == values[first][levels]).all(axis=0)]
        return between.shape[1] > 1 and bool(np.isclose(np.vecdot(between, np.linalg.pinv(between).T), 1).any())


class FrailtyCoordinates(Extended):
    """The baseline model's coordinates, and then the variation with an arbitrary sign, so that it can cross 0."""

    def __init__(
        self,
        model: FrailtyModel,
        inner: Coordinates,
        summary: SampleSummary,
        units: Array,
        failures: Array,
        rests_on_one_level: bool = False,
    ) -> None:
        super().__init__(inner, 1)
        self._model, self._summary, self._rests_on_one_level = model, summary, rests_on_one_level
        self.units, self.failures = units, failures
        """The numbers of units and of failures at each level."""

    def at(self, points: Array, offset: Offset = NO_OFFSET) -> tuple[Distribution, Array]:
        (baseline, log_prior), variation = self.inner.at(points[:, :-1], offset), np.abs(points[:, -1])
        if self._model.weak:
            # The weak prior has the factor 1/(1 + H/worst), for the cumulative hazard H at the failures' mean log age
            # and the most failures per unit of any level. That adds 1 to the tail index, and hardly affects a small H.
            log_age = baseline.axis.log_time_between(0.0, np.exp(self._summary.mean_log_failure))
            log_worst = np.log(np.nanmax(self.failures / self.units))
            log_prior = log_prior - np.logaddexp(0, baseline.log_cumhaz(None, log_age) - log_worst)
        return SharedFrailty(baseline, variation), log_prior - variation

    @staticmethod
    def rounding(points: Array) -> Array:
        """Return the term to add to the log prior to smooth its kink at no variation, while searching for a mode."""
        return np.abs(points[:, -1]) - np.hypot(points[:, -1], SMOOTHING_WIDTH)

    def too_few_levels(self, points: Array) -> bool:
        """Return whether, at the median of these points, a flat prior leaves a new level's rate a very long tail."""
        return bool(len(self.units) < LEAST_TAIL_INDEX * np.median(points[:, -1] ** 2))

    def starts(self, uniforms: Array, sample: Sample) -> Array:
        inner, last = self.split(uniforms)
        return np.hstack([self.inner.starts(inner, sample), 2 * START_VARIATION * last])

    def single_start(self, sample: Sample) -> Array | None:
        start = self.inner.single_start(sample)
        return None if start is None else np.append(start, START_VARIATION)[None]

    def moments(self, rank: float, units_at_risk: float, covariates: Covariates | None = None) -> Moments:
        """Claim moments only for a Weibull, and only those that the level's failures ensure, since k may be near 0."""
        moments, upper = super().moments(rank, units_at_risk, covariates), 0.0
        if covariates and self._model.log_linear_hazard and (level := covariates.levels[0]) < len(self.failures):
            upper = min(moments.upper, self.failures[level] * exp(self._model.families[0].known.log_baseline or 0.0))
        return Moments(moments.lower, upper, finite_rate=False)

    def prior_sensitivity(self, points: Array) -> str | None:
        if self._model.weak and (self._rests_on_one_level or self.too_few_levels(points)):
            return weak_prior_warning(self._summary, FEW_LEVELS)
        return super().prior_sensitivity(points)

    def relabellings(self, points: Array) -> list[Array]:
        return [points, points * np.append(np.ones(self.size - 1), -1)]

    def in_order(self, points: Array) -> Array:
        return np.column_stack([points[:, :-1], np.abs(points[:, -1])])

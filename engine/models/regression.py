"""The regression of any model's log life on covariates and factors: an accelerated failure time model."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from math import exp
from typing import NamedTuple, Self

import numpy as np
from scipy.special import ndtri

from engine.arrays import Array, log_sum
from engine.data.columns import Covariates
from engine.data.profiles import CONSTANT
from engine.data.samples import Sample
from engine.data.summary import SampleSummary
from engine.distributions.accelerated import Regression
from engine.distributions.base import Distribution, Moments
from engine.distributions.families.base import TailFacts
from engine.distributions.parametric import Parametric
from engine.errors import ImproperPosterior
from engine.interruption import cached_property
from engine.models.base import WrapperModel
from engine.models.coordinates import NO_OFFSET, Coordinates, Extended, Offset, Role
from engine.models.design import Design
from engine.models.family_coordinates import location_and_spread
from engine.models.identifiability import (
    CovariatePatterns,
    Unbounded,
    design_matrix,
    likelihood_falls_with_shape,
    require_coefficients_bounded,
    require_spread_bounded,
)
from engine.models.priors import WEAK_LOCATION, WEAK_SIGMAS
from engine.models.terms import Term
from engine.numerics.sequences import systematic_resample

ROUGH_SPREAD = 0.5  # the standard deviation of log life that the least-squares start assumes
ROUGH_EFFECT = 5.0  # that start caps the prior standard deviation of a standardised coefficient at this
REGRESSION_ACCURACY = 0.01  # replaces `ACCURACY` for a regression on one family
CONFLICT_DEVIATIONS = 3.0  # a least-squares coefficient so many prior standard deviations out contradicts its range
TYPICAL_FAILURES = 8  # whose mean exposure centres the coordinates, where stresses change
EARLIEST_FAILURES = 64  # failures kept to bound a threshold, since one of them is first under any likely coefficients


@dataclass
class RegressionModel(WrapperModel):
    """The baseline model with `own_terms`. A coefficient's prior is normal if its term has a range, and else flat.

    Where a flat prior may be improper, the coefficients take Zellner's (1986) g-prior, with the weak prior's deviation.
    """

    own_terms: Sequence[Term]
    design: Design | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self.name, self.log_linear_hazard = self.baseline.name, self.baseline.log_linear_hazard
        self.terms, self.effects = self.own_terms, self.design.effects_of(self.own_terms) if self.design else []
        self.flat_effects = [effect for effect in self.effects if not effect.term.range]
        self.design_columns = [effect.design_column for effect in self.effects]
        self.family = self.families[0].family
        if self.family.has_location:
            self.unknowns = ["intercept", *(name for name in self.unknowns if name != self.family.multiplier_name)]
        self.unknowns += [effect.parameter for effect in self.effects]
        self.prior_count += len(self.effects) - len(self.flat_effects)
        self.informed = self.informed or any(term.range for term in self.terms)

    def with_design(self, design: Design) -> Self:
        return replace(self, design=design)

    def with_priors_for(self, sample: Sample) -> Self:
        assert self.design
        family_model = self.families[0]
        require_coefficients_bounded(sample, self.flat_effects, self.design)
        flat_spread = family_model.known.log_baseline is None and family_model.prior_for(sample.summary).flat_baseline
        if flat_spread:
            require_spread_bounded(sample, self.effects, str(self.family.baseline_name))
        may_be_improper = flat_spread or (self.family.scale_free_tail and sample.entry_ages is not None)
        # Only a family with a location has the concave log-likelihood on which the checks above rest.
        proper = self.family.has_location and (
            not may_be_improper or likelihood_falls_with_shape(sample, self.flat_effects, bool(self.design.pooled))
        )
        baseline = self.baseline.with_priors_for(sample)
        return replace(self, submodels=[baseline if proper else baseline.with_weak_prior(sample.summary)])

    def require_maximum(self, sample: Sample) -> None:
        assert self.design
        try:
            require_coefficients_bounded(sample, self.effects, self.design)
        except Unbounded as refusal:
            # The remedy is a range, which gives a posterior but no maximum.
            raise ImproperPosterior(f"The likelihood has no maximum. {refusal.cause}") from None

    def coordinates(self, sample: Sample, role: Role) -> Coordinates:
        family, known = self.family, self.families[0].known
        inner, regular = self.baseline.coordinates(sample, role), family.has_location and not role.latent
        patterns = None
        if regular and known.log_baseline is not None and not sample.has_steps:
            patterns = CovariatePatterns.of(role.own or sample, self.flat_effects, family.scale_free_tail)
        accuracy = REGRESSION_ACCURACY if regular else inner.accuracy
        return RegressionCoordinates(self, inner, sample.summary, LeastSquares.of(self, sample), patterns, accuracy)

    @cached_property
    def coefficient_prior(self) -> tuple[Array, Array]:
        """The median and the standard deviation of each standardised coefficient; 0 and ∞ where it has no range."""
        assert self.design
        return self.design.coefficient_prior(self.effects)

    def prior_deviance(self, distribution: Distribution) -> float:
        assert isinstance(distribution, Regression)
        coefficients = distribution.coefficients[0, self.design_columns]
        return super().prior_deviance(distribution) + float(self.coefficient_deviance(coefficients))

    def coefficient_deviance(self, coefficients: Array) -> Array:
        """Return −2 times the log prior density of standardised coefficients (…, effect), up to a constant."""
        medians, deviations = self.coefficient_prior
        return (((coefficients - medians) / deviations) ** 2).sum(axis=-1)

    def named_parameters(self, baseline: Distribution, coefficients: Array) -> dict[str, Array]:
        """Return the parameters that users know, from the baseline at the mean covariates and standardised effects."""
        assert self.design
        named, effects = baseline.parameters(), coefficients / self.design.spreads
        if self.family.has_location:
            assert isinstance(baseline, Parametric)
            del named[self.family.multiplier_name]
            log_scale = -baseline.log_multiplier * np.exp(-baseline.log_baseline)
            named = {"intercept": log_scale - effects @ self.design.centres} | named
        return named | {effect.parameter: effects[..., effect.design_column] for effect in self.effects}


class LeastSquares(NamedTuple):
    """A rough fit of the failures' log ages, in the standardised covariates of a model's effects."""

    coefficients: Array
    mean_of_failures: Array
    """The mean of each covariate over the failures."""
    mean_squares: Array
    """The mean products, over all units, of the covariates whose coefficients have no range."""
    earliest: Array
    """For a family with a threshold: the log age and then the covariates (failure, 1 + effect) of the earliest."""
    later: "LaterSteps | None" = None
    """Where stresses change: those of `TYPICAL_FAILURES`, and then of the `earliest`. The rest is of first steps."""

    @classmethod
    def of(cls, model: RegressionModel, sample: Sample) -> "LeastSquares":
        """Fit the failures alone, with each coefficient's normal prior as a further observation."""
        (medians, deviations), values = (
            model.coefficient_prior,
            design_matrix(sample.at_first_steps(), model.effects)[:, 1:],
        )
        rows = (sample.failures > 0) & (sample.times[0] > 0)
        counts, log_ages, failed = sample.failures[rows], np.log(sample.times[0, rows]), values[rows]
        mean, flat = counts @ failed / max(counts.sum(), 1), values[:, np.isinf(deviations)]
        centred, precisions = failed - mean, np.minimum(deviations, ROUGH_EFFECT) ** -2.0
        weighted = centred.T * counts / ROUGH_SPREAD**2
        information = weighted @ centred + np.diag(precisions)
        coefficients = np.linalg.solve(information, weighted @ log_ages + precisions * medians)
        first = np.zeros(0, dtype=int)
        if model.family.baseline_is_threshold:
            first = (log_ages - failed @ coefficients).argsort()[:EARLIEST_FAILURES]
        mean_squares = (flat.T * sample.exits) @ flat / sample.exits.sum()
        rough = cls(coefficients, mean, mean_squares, np.column_stack([log_ages[first], failed[first]]))
        if not (sample.has_steps and rows.any()):
            return rough
        order = np.lexsort([log_ages, design_matrix(sample, model.effects)[rows].sum(axis=1)])
        typical = order[systematic_resample(counts[order] / counts.sum(), TYPICAL_FAILURES)]
        return rough._replace(later=LaterSteps.of(sample, np.flatnonzero(rows)[np.append(typical, first)], model))


class LaterSteps(NamedTuple):
    """The `shares` (unit, step) of some units' lives in each step, and their covariates' `changes` from the first."""

    shares: Array
    changes: Array

    @classmethod
    def of(cls, sample: Sample, rows: Array, model: RegressionModel) -> "LaterSteps":
        assert sample.covariates and sample.covariates.steps
        steps = sample.covariates.steps
        profiles, ages = steps.of_rows[rows], sample.times[0, rows, None]
        shares, values = np.diff(np.minimum(steps.starts[profiles], ages) / ages, append=1), steps.values[profiles]
        changes = (values - values[:, :1]) * (profiles != CONSTANT)[:, None, None]
        return cls(shares, changes[..., model.design_columns])

    def log_speeds(self, coefficients: Array) -> Array:
        """Return the log of the mean speed (point, unit) of each unit's clock, over its speed in the first step."""
        return log_sum(np.log(self.shares) - np.tensordot(coefficients, self.changes, (1, 2)))


class RegressionCoordinates(Extended):
    """The baseline model's coordinates, and each coefficient less its least-squares value, in spreads of log life.

    For a location-scale family, the log-likelihood is concave in the coefficients so measured and the shape.
    """

    def __init__(
        self,
        model: RegressionModel,
        inner: Coordinates,
        summary: SampleSummary,
        rough: LeastSquares,
        patterns: CovariatePatterns | None,
        accuracy: float,
    ) -> None:
        super().__init__(inner, len(model.effects))
        self._model, self._summary, self.rough, self.patterns, self.accuracy = model, summary, rough, patterns, accuracy
        medians, deviations = model.coefficient_prior
        self._prior_conflict = (np.abs(self.rough.coefficients - medians) > CONFLICT_DEVIATIONS * deviations).any()
        self._flat = np.isinf(deviations)
        # Under many steps the data fix only a coefficient over the spread. A prior that is flat in the coefficient
        # itself would then pile up at huge spreads, so it is flat in that ratio for a stress that changes.
        changing = rough.later.changes.any(axis=(0, 1)) if rough.later and not model.weak else False
        self._flat_in_own_unit = len(model.effects) - np.count_nonzero(self._flat & changing)

    def at(self, points: Array, offset: Offset = NO_OFFSET) -> tuple[Distribution, Array]:
        model, (inner, departures) = self._model, self.split(points)
        assert model.design
        log_spreads = self.inner.log_spread(inner)
        coefficients = self.rough.coefficients + departures * np.exp(log_spreads)[:, None]
        log_speeds = (
            self.rough.later.log_speeds(coefficients)
            if self.rough.later
            else np.zeros((1, TYPICAL_FAILURES + len(self.rough.earliest)))
        )
        typical, earliest = np.split(log_speeds, [TYPICAL_FAILURES], axis=1)
        offset = offset._replace(
            log_age=offset.log_age - coefficients @ self.rough.mean_of_failures + typical.mean(axis=1)
        )
        if model.family.baseline_is_threshold:
            log_first = (self.rough.earliest[:, 0] + earliest - coefficients @ self.rough.earliest[:, 1:].T).min(
                axis=-1
            )
            offset = offset._replace(log_first_failure=log_first - np.log(self._summary.first_failure))
        baseline, log_prior = self.inner.at(inner, offset)
        # The first term is the Jacobian of measuring each coefficient in spreads.
        log_prior += self._flat_in_own_unit * log_spreads - model.coefficient_deviance(coefficients) / 2
        if model.weak:
            log_prior += self._log_g_prior(baseline, coefficients[:, self._flat])
        by_column = np.zeros((len(points), len(model.design.centres)))
        by_column[:, model.design_columns] = coefficients
        return Regression(baseline, by_column, np.arange(len(points)), model.named_parameters), log_prior

    def _log_g_prior(self, baseline: Distribution, coefficients: Array) -> Array:
        """Return the log density of Zellner's g-prior, which does not depend on which level of a factor comes first."""
        count, squares = coefficients.shape[1], np.vecdot(coefficients @ self.rough.mean_squares, coefficients)
        deviations = WEAK_LOCATION + WEAK_SIGMAS * np.exp(location_and_spread(baseline)[1])
        logs = -squares / deviations**2 / 2 - count * np.log(deviations)
        if self._model.family.scale_free_tail and (entry := self._summary.youngest_late_entry):
            # As in the family's own weak prior, one unit for each coefficient is taken to have survived to that entry.
            logs += count * baseline.log_survival(np.log([entry]))
        return logs

    def _adjusted(self, sample: Sample, coefficients: Array) -> Sample:
        """Return the sample with each age converted, under these coefficients, to the failures' mean covariates."""
        values = design_matrix(sample.at_first_steps(), self._model.effects)[:, 1:] - self.rough.mean_of_failures
        return sample.with_ages(partial(np.multiply, np.exp(-values @ coefficients)))

    def single_start(self, sample: Sample) -> Array | None:
        start = (
            None if self._prior_conflict else self.inner.single_start(self._adjusted(sample, self.rough.coefficients))
        )
        return None if start is None else np.pad(start, ((0, 0), (0, len(self.rough.coefficients))))

    def starts(self, uniforms: Array, sample: Sample) -> Array:
        """Start half at least squares and half within the ranges, where a contradicted range makes a second mode."""
        halves = []
        centres = (
            self.rough.coefficients,
            np.where(self._flat, self.rough.coefficients, self._model.coefficient_prior[0]),
        )
        for half, centre in zip(np.array_split(uniforms, 2), centres, strict=True):
            inner, own = self.split(half)
            inner = self.inner.starts(inner, self._adjusted(sample, centre))
            departures = (centre - self.rough.coefficients) * np.exp(-self.inner.log_spread(inner))[:, None]
            halves.append(np.hstack([inner, departures + ndtri(own) / max(sample.failure_count, 1) ** 0.5]))
        return np.vstack(halves)

    def on_spike(self, points: Array, sample: Sample) -> Array:
        return super().on_spike(points, self._adjusted(sample, self.rough.coefficients))

    def moments(self, rank: float, units_at_risk: float, covariates: Covariates | None = None) -> Moments:
        """Claim no mean where the shape is unknown, and no mean rate, which is infinite far enough from the data."""
        if not (covariates and self.patterns):
            return Moments(0.0, 0.0, finite_rate=False)
        family, known = self._model.family, self._model.families[0].known
        values = np.append(1.0, covariates.values[0, self._model.design_columns][self._flat])
        # These limit the positive and the negative powers of life with means, so they stand for `TailFacts`' counts.
        longest, shortest = (self.patterns.highest_power(sign * values) for sign in (1, -1))
        facts = TailFacts(None, exp(known.log_baseline or 0.0), failures=longest, watched_from_new=shortest)
        moments = family.moments(facts, min(rank, shortest) if family.proportional else rank, units_at_risk)
        return moments._replace(finite_rate=False)

    def has_mean(self, parameter: str) -> bool:
        """Count failures: near a shape of 0, each adds a factor of the shape, and each flat coefficient removes one."""
        model = self._model
        if not model.family.has_location:
            return parameter.startswith("effect") or super().has_mean(parameter)
        bounded = model.weak or parameter == "shape" or not model.families[0].prior_for(self._summary).flat_baseline
        return bounded or not model.families[0].vague_baseline or self._summary.dated_count - self._flat.sum() > 2

"""The fit of a degradation model. Many readings are fitted by a subsample of the units, with a control variate."""

from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from engine.arrays import Array
from engine.data import lifetimes
from engine.data.columns import group_equal_rows, rows_of
from engine.data.readings import Readings
from engine.data.samples import Sample
from engine.errors import ImproperPosterior
from engine.inference.degradation.likelihood import Coordinates, Likelihood, Measured
from engine.inference.degradation.lives import Wear
from engine.inference.degradation.posterior import DegradationPosterior, Learnt
from engine.inference.degradation.residuals import misfit
from engine.inference.degradation.scale import Scale
from engine.inference.estimate import PointEstimate
from engine.inference.fit import Fit
from engine.inference.posterior import Posterior
from engine.inference.sampling.blocks import CONVERGED, MODE_TOLERANCE, MOST_CORRECTIONS, distance_moved
from engine.inference.sampling.subsample import taylor_polynomial
from engine.interruption import cached_property
from engine.models.degradation import DegradationModel, Parameters
from engine.models.design import Design
from engine.models.identifiability import require_coefficients_bounded
from engine.numerics.metropolis import metropolis
from engine.numerics.optimise import Function, Maxima, local_maxima
from engine.numerics.sequences import kronecker_sequence
from engine.numerics.subsampling import subsample

SAMPLED_READINGS = 2500  # the chains take about a second on so many; twice as many or more are subsampled
QUADRATIC_TERMS = 1e8  # the most readings times points for which the control variate has the exact Hessian
ONE_AGE = (
    "All the readings are at one age, so they can't tell wear from differences between new units. Add each unit's "
    "value when new, as a reading at the age 0."
)


class DegradationFit(Fit):
    """A fit to readings, whose posterior is the points of Markov chains."""

    model: DegradationModel
    sample: Readings

    def __init__(self, model: DegradationModel, sample: Readings) -> None:
        self._design = Design.of(model.terms, sample)
        model = replace(model, effects=self._design.effects_of(model.terms))
        super().__init__(model, self._design.with_covariates(sample))
        self._trusted = sample.paths.take(~sample.doubtful)

    @cached_property
    def scale(self) -> Scale:
        if len(np.unique(self._trusted.times)) < 2:
            raise ImproperPosterior(ONE_AGE, "/sample/times")
        return Scale.of(self._trusted, self.sample.screen)

    def measured(self, units: Array) -> Measured:
        """Return all that the filter takes of the units that exit at these rows."""
        assert self.sample.covariates
        return Measured(*self.scale.measured(self.sample.paths.of_units(units)), self.sample.covariates.values[units])

    @cached_property
    def _data(self) -> Measured:
        assert self.sample.covariates
        paths, counts = self.scale.measured(self._trusted)
        units, numbers = np.unique(paths.units, return_inverse=True)
        return Measured(paths._replace(units=numbers), counts, self.sample.covariates.values[units])

    @cached_property
    def wear(self) -> Wear:
        """What the readings teach. The first of its points is the posterior's mode."""
        data, scale = self._data, self.scale
        self._require_terms_told_apart()
        coordinates = Coordinates(self.model, self._design, scale, data)
        exact = rough = Likelihood(coordinates, scale, data, np.ones(len(data.covariates)))
        if len(data.counts) >= 2 * SAMPLED_READINGS:
            lengths, strata = np.bincount(data.paths.units), group_equal_rows(data.covariates > 0)
            worn = data.paths.values[data.paths.is_last]
            units, weights = subsample(lengths, round(SAMPLED_READINGS / lengths.mean()), strata, worn)
            rough = Likelihood(coordinates, scale, data.of_units(units), weights)
        log_posterior, mode = _corrected(coordinates, rough, exact, len(data.counts))
        points = metropolis(log_posterior, mode.points[0], mode.axes[0])
        points[0] = mode.points[0]
        _, means, covariances = rough.given(points)
        means += exact.given(points[:1]).means - means[0]
        errors = np.matvec(np.linalg.cholesky(covariances), ndtri(kronecker_sequence(len(points), 2)))
        at: Parameters = coordinates.at(points)[0]._replace(means=means + errors)
        return Wear(scale, at, self._reach(), self.model.extrapolation_scale)

    def _require_terms_told_apart(self) -> None:
        """Refuse terms that are constant or confounded among the units that were read after the age 0."""
        read = np.isin(np.arange(len(self.sample.exits)), self._trusted.units[self._trusted.times > 0]) * 1.0
        as_failures = replace(self.sample, failures=read, exits=read, last_working=None)
        flat = [effect for effect in self.model.effects if not effect.term.range]
        require_coefficients_bounded(as_failures, flat, self._design)

    def _reach(self) -> float:
        """Return the share of the way to the threshold that two units have come."""
        wear = self.sample.screen.wear(self._trusted.values)
        furthest = np.sort(np.maximum.reduceat(wear, np.flatnonzero(self._trusted.is_first)))
        return float(np.clip(furthest[-2], 0, 1)) if len(furthest) > 1 else 0.0

    def _posterior(self) -> Posterior:
        # Readings show how young units wear, even if none has failed young.
        summary = self.sample.summary._replace(unseen_until=0.0)
        return DegradationPosterior(Learnt(self.model, summary, self._design, self.wear, misfit(self.wear, self._data)))

    def _maximum(self) -> PointEstimate:
        """Return no estimate, and no reason for a warning: the spreads of most samples have a maximum only at 0."""
        return PointEstimate.missing(self.model, self.sample.summary, "")

    def lifetimes(self) -> Sample:
        """Return each unit's pseudo failure time at the mean covariates: the age at which it is likeliest to arrive."""
        units = np.flatnonzero(self.sample.exits)
        data, at = self.measured(units), self.wear.points.take(slice(1))
        passages = self.wear.lives(data, 1)
        ages = (passages.origin + passages.further_life(np.log(2))[0]) * np.exp(-data.covariates @ at.coefficients[0])
        finite = ages < np.inf
        ages, columns = np.where(finite, ages, ages.max(initial=1.0, where=finite)), rows_of(self.sample.columns, units)
        return lifetimes.field(ages, finite, np.ones(len(ages)), columns=columns)


def _corrected(coordinates: Coordinates, rough: Likelihood, exact: Likelihood, size: int) -> tuple[Function, Maxima]:
    """Return a log posterior under the `rough` likelihood that has the `exact` one's mode, and that mode."""

    def plus(correction: Function) -> Function:
        return lambda points: rough(points) + coordinates.log_prior(points) + correction(points)

    log_posterior = plus(lambda _: np.zeros(()))
    found = local_maxima(log_posterior, np.zeros((1, coordinates.size)), MODE_TOLERANCE)
    quadratic = False
    for _ in range(MOST_CORRECTIONS * (rough is not exact)):
        log_posterior = plus(taylor_polynomial(lambda points: exact(points) - rough(points), found, quadratic))
        last, found = found, local_maxima(log_posterior, found.points, MODE_TOLERANCE, found.axes)
        near = distance_moved(last, found) < CONVERGED * np.sqrt(coordinates.size)
        if near and (quadratic or size * coordinates.size**2 > QUADRATIC_TERMS):
            break
        quadratic = near
    return log_posterior, found

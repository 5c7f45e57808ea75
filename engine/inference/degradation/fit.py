"""The fit of a degradation model."""

from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from engine.arrays import Array
from engine.data import lifetimes
from engine.data.columns import group_equal_rows, rows_of
from engine.data.readings import Readings
from engine.data.samples import Sample
from engine.errors import ImproperPosterior
from engine.inference.degradation.kalman import Measured
from engine.inference.degradation.likelihood import Coordinates, PathPosterior
from engine.inference.degradation.lives import Wear
from engine.inference.degradation.posterior import DegradationPosterior, Learnt
from engine.inference.degradation.residuals import misfit
from engine.inference.degradation.scale import Scale
from engine.inference.estimate import PointEstimate
from engine.inference.fit import Fit
from engine.inference.posterior import Posterior
from engine.inference.sampling.blocks import MODE_TOLERANCE
from engine.interruption import cached_property
from engine.models.degradation import DegradationModel, Parameters
from engine.models.design import Design
from engine.models.identifiability import require_coefficients_bounded
from engine.numerics.metropolis import POINTS, metropolis
from engine.numerics.optimise import local_maxima
from engine.numerics.sequences import kronecker_sequence
from engine.numerics.subsampling import subsample

SAMPLED_READINGS = 3000  # the chains take over a second on so many; with more, the posterior is close to normal
# Readings times the square of the number of coordinates. That is 80,000 readings without terms, past which the
# population's parameters are known better than any model holds. Each unit's own life still has all of its readings.
MOST_TERMS = 1e7
NORMAL_TOLERANCE = 0.05  # in log density, so that the normal is centred within a third of a standard deviation
ONE_AGE = (
    "All the readings are at one age, so they can't tell wear from differences between new units. Add each unit's "
    "value when new, as a reading at the age 0."
)


class DegradationFit(Fit):
    """A fit to readings, whose posterior is the points of Markov chains or, for many readings, of a normal."""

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
        self._require_terms_told_apart()
        coordinates, size = Coordinates(self.model, self._design, self.scale, self._data), len(self._data.counts)
        posterior = PathPosterior(coordinates, self.scale, self._at_most(SAMPLED_READINGS))
        found = local_maxima(posterior, np.zeros((1, coordinates.size)), MODE_TOLERANCE)
        if size <= SAMPLED_READINGS:
            points = metropolis(posterior, found.points[0], found.axes[0])
        else:
            posterior = PathPosterior(coordinates, self.scale, self._at_most(MOST_TERMS / coordinates.size**2))
            found = local_maxima(posterior, found.points, NORMAL_TOLERANCE, found.axes)
            points = found.points + ndtri(kronecker_sequence(POINTS, coordinates.size + 2)[:, 2:]) @ found.axes[0]
        points[0] = found.points[0]
        _, means, covariances = posterior.given(points)
        errors = np.matvec(np.linalg.cholesky(covariances), ndtri(kronecker_sequence(len(points), 2)))
        at: Parameters = coordinates.at(points)[0]._replace(means=means + errors)
        return Wear(self.scale, at, self._reach(), self.model.extrapolation_scale)

    def _at_most(self, readings: float) -> Measured:
        """Return the data, or a systematic sample of the units with about so many readings, under all conditions."""
        paths, counts, covariates, _ = data = self._data
        if len(counts) <= readings:
            return data
        units, strata = round(len(covariates) * readings / len(counts)), group_equal_rows(covariates > 0)
        return data.of_units(subsample(np.ones(len(strata)), units, strata, paths.values[paths.is_last])[0])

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

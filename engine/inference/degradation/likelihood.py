"""The prior and the likelihood of a degradation model, in coordinates for a search or a sampler."""

from typing import NamedTuple

import numpy as np

from engine.arrays import Array
from engine.inference.degradation.kalman import Measured, batches_of
from engine.inference.degradation.scale import Scale
from engine.models import degradation as prior
from engine.models.degradation import DegradationModel, Parameters
from engine.models.design import Design

LEAST_SPREAD = 1e-3  # of the way to the threshold: the standard deviation that stands for that of equal readings
LEAST_NOISE = 1e-3  # of the readings' standard deviation, so that paths which are exactly straight have a likelihood
TYPICAL_UNITS = 32  # whose last readings set the unit of the clock


class Coordinates:
    """All the parameters but the two means, with independent normal priors.

    Spreads are measured against the readings, on a clock that is about 1 at a unit's last. So they keep their meaning
    as the powers and the coefficients change.
    """

    def __init__(self, model: DegradationModel, design: Design, scale: Scale, data: Measured) -> None:
        bends, free_value = prior.BENDS, model.value_power is None
        medians, deviations = design.coefficient_prior(model.effects)
        self._medians = np.r_[
            1.0 if model.value_power is None else model.value_power,
            np.zeros(bends),
            np.log(model.time_power or 1.0),
            medians,
            prior.LOG_SPREADS,
        ]
        deviations = np.r_[
            prior.VALUE_POWER_DEVIATION * (free_value and scale.positive),
            np.full(bends, prior.BEND_DEVIATION * free_value),
            prior.LOG_TIME_POWER_DEVIATION * (model.time_power is None),
            np.where(deviations < np.inf, deviations, prior.EFFECT_DEVIATION),
            np.full(len(prior.LOG_SPREADS), prior.LOG_SPREAD_DEVIATION),
        ]
        self._free, self._splits = deviations > 0, np.cumsum([1, bends, 1, len(medians)])
        self._deviations, self.size = deviations[self._free], int(self._free.sum())
        self._spread = max(float(scale.screen.wear(data.paths.values).std()), LEAST_SPREAD)
        last = data.paths.take(data.paths.is_last & (data.paths.times > 0))
        last = last.take(last.times.argsort()[np.linspace(0, len(last.times) - 1, TYPICAL_UNITS).astype(int)])
        self._scale, self._last = scale, (np.log(last.times), data.covariates[last.units])

    def at(self, points: Array) -> tuple[Parameters, Array]:
        """Return the parameters with means of 0, and the prior standard deviations (point, 2) of those means."""
        whole = np.tile(self._medians, (len(points), 1))
        whole[:, self._free] += points
        value_power, bends, log_time_power, coefficients, log_spreads = np.split(whole, self._splits, axis=1)
        time_power, spreads = np.exp(log_time_power[:, 0]), self._spread * np.exp(log_spreads)
        at = Parameters(value_power[:, 0], bends, time_power, coefficients, np.zeros((len(points), 2)), spreads)
        unit = np.sqrt(np.mean(self._scale.clock(*self._last, at) ** 2, axis=0))[:, None]
        spreads /= unit ** np.array([0, 1, 0.5, 1.5, 0])
        spreads[:, -1] = np.hypot(spreads[:, -1], LEAST_NOISE * self._spread)
        deviations = [LEAST_NOISE if self._scale.nominal_start else prior.MEAN_DEVIATION, prior.MEAN_DEVIATION]
        return at, self._spread * np.array(deviations) / unit ** np.arange(2)

    def log_prior(self, points: Array) -> Array:
        return np.asarray(-np.sum((points / self._deviations) ** 2, axis=-1) / 2)


class GivenCoordinates(NamedTuple):
    """At each point: the log-likelihood with the two means integrated out, and their normal posterior."""

    log_likelihood: Array
    means: Array
    covariances: Array


class PathPosterior:
    """The log posterior density of the coordinates, given some units' paths."""

    def __init__(self, coordinates: Coordinates, scale: Scale, data: Measured) -> None:
        self._coordinates, self._scale = coordinates, scale
        self._batches, cells = batches_of(scale, data), scale.place(scale.screen.wear(data.paths.values)).cells
        self._in_cells = np.bincount(cells, minlength=len(scale.shares))

    def __call__(self, points: Array) -> Array:
        return np.asarray(np.fmax(self.given(points).log_likelihood + self._coordinates.log_prior(points), -np.inf))

    def given(self, points: Array) -> GivenCoordinates:
        at, deviations = self._coordinates.at(points)
        products, log_determinants = np.zeros((3, 3, len(points))), np.zeros(len(points))
        for batch in self._batches:
            for block in batch.blocks(at):
                own = at.take(block)
                for _, innovations, variances, _ in batch.updates(own, batch.start(own)):
                    products[..., block] += np.einsum("iup,jup->ijp", innovations, innovations / variances)
                    log_determinants[block] += np.log(variances).sum(axis=0)
        # The quadratic form of the innovations is minimised over the means, in units of their prior deviations.
        slopes = -products[0, 1:].T * deviations
        (a, b), (_, c) = products[1:, 1:] * deviations.T * deviations.T[:, None] + np.eye(2)[..., None]
        determinants = a * c - b * b
        covariances = (np.array([[c, -b], [-b, a]]) / determinants).T
        means = np.matvec(covariances, slopes)
        deviance = log_determinants + np.log(determinants) + products[0, 0] - np.vecdot(means, slopes)
        log_jacobians = self._in_cells @ np.log(self._scale.transformation(at).slopes)
        logs = np.where(deviance > -np.inf, log_jacobians - deviance / 2, np.nan)
        return GivenCoordinates(logs, means * deviations, covariances * deviations[:, None] * deviations[..., None])

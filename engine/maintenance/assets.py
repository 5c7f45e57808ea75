"""Each unit's chance of failing within a horizon, and its remaining life.

Both are smooth in the age, so for a large fleet they are computed at a few ages and interpolated.
"""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import legendre

from engine.arrays import Array
from engine.inference.posterior import Posterior
from engine.maintenance.fleet import Fleet
from engine.numerics.accuracy import Accuracy
from engine.numerics.panels import Gauss, Interpolant, gauss
from engine.prediction.predictive import Predictive
from engine.prediction.rates import ONE_UNIT

FEW = 100
USAGE_ORDERS = (12, 40)
BLOCK = 20_000


class Assets:
    def __init__(self, posterior: Posterior, accuracy: Accuracy) -> None:
        self._posterior, self._family, self._accuracy = posterior, posterior.family, accuracy
        self._tolerance = accuracy.tolerance * posterior.slack
        self._single = posterior.single_node

    def _each(self, ages: Array, answer: Callable[[Predictive, slice], Array]) -> Array:
        """(question, age), from predictive distributions that each take a block of the ages."""
        size = BLOCK if self._single else 16 if self._posterior.cornered else 64
        blocks = [slice(first, first + size) for first in range(0, len(ages), size)]
        predictives = (Predictive(self._posterior, ONE_UNIT, ages[block, None], self._accuracy) for block in blocks)
        return np.concatenate([answer(each, block) for each, block in zip(predictives, blocks, strict=True)]).T

    def _over_ages(self, function: Callable[[Array], Array], ages: Array) -> Callable[[Array], Array]:
        """A stand-in for a function (question, age) across these ages, which are all above zero."""
        family = self._family
        low, high = family.stride_between(0.0, np.array([ages.min(), ages.max()]))
        edges = np.unique([low - 1e-9, *(edge for edge in high - np.array([1.5, 4, 10, 30]) if edge > low + 1), high])
        fitted = Interpolant(lambda strides: function(np.exp(family.log_elapsed(0.0, strides))), edges, self._tolerance)
        if fitted.error > self._tolerance:
            self._accuracy.fell_short(fitted.error)
        return lambda ages: fitted(family.stride_between(0.0, ages))

    def remaining_lives(self, ages: Array, logits: Array) -> Array:
        """(quantile, unit), in units of age."""

        def log_remaining(predictive: Predictive, ages: Array) -> Array:
            log_elapsed = self._family.log_elapsed(predictive.origin, predictive.quantiles(logits))
            logs: Array = np.logaddexp(np.log(predictive.origin - ages[:, None]), log_elapsed)
            return np.clip(logs, -1e3, 1e3)

        def exactly(ages: Array) -> Array:
            return self._each(ages, lambda predictive, block: log_remaining(predictive, ages[block]))

        logs, smooth = np.empty((len(logits), len(ages))), self._interpolable(ages, ages > 0)
        if not smooth.all():
            distinct, position = np.unique(ages[~smooth], return_inverse=True)
            logs[:, ~smooth] = exactly(distinct)[:, position]
        if smooth.any():
            ages = ages[smooth]
            fitted = self._over_ages(exactly, ages)
            logs[:, smooth] = np.hstack([fitted(ages[first : first + BLOCK]) for first in range(0, len(ages), BLOCK)])
        lives: Array = np.exp(logs)
        return lives

    def _interpolable(self, values: Array, smooth: Array) -> Array:
        """The smooth rows, or none if they take few distinct values. A large fleet shows that without a full sort."""
        # A single node costs less to evaluate than to interpolate.
        many = not self._single and any(len(np.unique(values[smooth][:rows])) > FEW for rows in (10 * FEW, None))
        return smooth & many

    def probabilities(self, fleet: Fleet, horizon: float) -> Array:
        ages, durations = fleet.ages, horizon * fleet.usage_rates
        pairs, exposures = ages + 1j * durations, np.zeros(len(ages))
        # Near an onset or an end, the probability has corners in the age.
        smooth = (ages > self._posterior.latest_onset) & (durations > 0) & (ages + durations < 0.9 * self._family.end)
        smooth = self._interpolable(pairs, smooth)
        if not smooth.all():
            distinct, position = np.unique(pairs[~smooth], return_inverse=True)
            exposures[~smooth] = self._exposures(distinct.real, distinct.imag[:, None])[0, position]
        if smooth.any():
            exposures[smooth] = np.exp(self._interpolated(ages[smooth], np.log(durations[smooth])))
        probabilities: Array = -np.expm1(-exposures)
        return probabilities

    def _exposures(self, ages: Array, durations: Array) -> Array:
        """−ln of the probability of surviving each duration (age, question)."""

        def answer(predictive: Predictive, block: slice) -> Array:
            past_onset = np.maximum(durations[block] - (predictive.origin - ages[block, None]), 0)
            strides = self._family.stride_over(predictive.origin, past_onset)
            below, above, _ = predictive.tails(strides, wanted=slice(2), floor=1e-8)
            exposures: Array = np.where(below < 0.5, -np.log1p(-below), -np.log(above))
            return exposures

        return self._each(ages, answer)

    def _interpolated(self, ages: Array, log_durations: Array) -> Array:
        """Log exposures, by panels in the age and one polynomial in the log duration."""
        low, high = log_durations.min(), log_durations.max()
        for order in USAGE_ORDERS if high > low else (1,):
            rule = gauss(order)

            def series(ages: Array, rule: Gauss = rule) -> Array:
                durations = np.broadcast_to(np.exp(rule.spread(low, high)), (len(ages), len(rule.points)))
                coefficients: Array = rule.to_series.T @ np.log(np.clip(self._exposures(ages, durations), 1e-300, 700))
                return coefficients

            rest = np.abs(series(np.quantile(ages, [0, 0.1, 0.5, 1]))[-1]).max() if order > 1 else 0.0
            if rest < self._tolerance:
                break
        else:
            self._accuracy.fell_short(rest)
        fitted = self._over_ages(series, ages)
        places = 2 * (log_durations - low) / (high - low or 1.0) - 1
        blocks = [slice(first, first + BLOCK // 4) for first in range(0, len(ages), BLOCK // 4)]
        return np.concatenate([legendre.legval(places[block], fitted(ages[block]), tensor=False) for block in blocks])

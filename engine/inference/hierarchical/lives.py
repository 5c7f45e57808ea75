"""Each group's posterior of its own scale and shape, under a family with a location and a spread of log life.

Each group's points come from a t distribution about its mode. They give the population's likelihood, and are weighted
by that population's density. A few rough rounds of this place the proposals of the last.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.special import softmax

from engine.arrays import TINY, Array
from engine.data.samples import Sample
from engine.distributions.families.base import Family
from engine.distributions.parametric import Parametric
from engine.inference.hierarchical.likelihood import GroupLikelihood
from engine.inference.hierarchical.population import DEGREES, MODE_TOLERANCE, GroupPoints, Population, log_student
from engine.models.family import FamilyModel
from engine.numerics.optimise import FIRST_AXIS, approach_maxima
from engine.numerics.sequences import student_points

MAKER_DEVIATION = 0.8  # of a true mean life's logarithm about the maker's: wrong fivefold one time in twenty
LONGEST_MEAN = 20.0  # in scales; a maker's figure is not the mean of a tail that no test has seen
ROUGH_ROUNDS, ROUGH_POINTS = 3, 48
ROUGH_THINNING = 8  # the last round has up to so many times a rough round's points
NO_WEIGHT = 1e-30  # a point with less counts for nothing
POINT_TERMS, POINTS = 5e4, (256, 4096)  # groups times points in the last round; the fewest and most points of a group
# Log ages are merged within these widths, over the fourth root of a group's failures, and less where those lie close.
# The last moves a bound by under 1% of a standard deviation.
ROUGH_WIDTH, WIDTH = 0.8, 0.15
LEAST_SPREAD = 0.02  # of a group's log ages at failure; below this they are tied
# Failures that are all tied would drive a shape to infinity, so a steep prior holds its logarithm within these.
LOG_SHAPES, WALL = (-3.0, 4.0), 0.05


@dataclass
class GroupLives:
    """Weighted `lives` (group, point). `probability_worse` is that of failing more than the typical group."""

    lives: Parametric
    weights: Array
    probability_worse: Array

    def take(self, groups: Array | slice) -> "GroupLives":
        return GroupLives(self.lives[groups], self.weights[groups], self.probability_worse[groups])


def fit_groups(model: FamilyModel, sample: Sample, groups: Array, mean_lives: Array) -> GroupLives:
    """Return the posteriors of the rows' `groups`. A maker's mean life, where not NaN, centres a group's prior."""
    return _GroupFit(model, sample, groups, mean_lives).posterior()


class _GroupFit:
    """A group's first coordinate is a quantile of log life near its failures, which they fix whatever the shape.

    As failures grow in number, it is measured in the group's own spreads of log life. The posterior is then nearly
    normal even under late entry, and has no spike at a great shape.
    """

    def __init__(self, model: FamilyModel, sample: Sample, groups: Array, mean_lives: Array) -> None:
        self._family, self._log_shape = model.family, model.known.log_baseline
        self._likelihood = partial(GroupLikelihood, model.family, sample, groups)
        total = partial(np.bincount, groups, minlength=len(mean_lives))
        self._log_oldest = np.log(sample.oldest[0] or 1.0)
        self._shared, self._log_mean_lives = np.isnan(mean_lives), np.nan_to_num(np.log(mean_lives))[:, None]
        failures, units = total(sample.failures), np.maximum(total(sample.exits), 1)
        self._log_ages = np.log(np.maximum(total(sample.exits * sample.times[0]) / units, TINY))

        counts, logs = sample.failures * (sample.times[0] > 0), np.log(np.maximum(sample.times[0], TINY))
        means = total(counts * logs) / total(counts)
        spreads = np.sqrt(total(counts * (logs - means[groups]) ** 2) / total(counts))
        self._widths = np.where(failures > 1, np.fmin(np.fmax(spreads, LEAST_SPREAD), 1), 1) / (1 + failures) ** 0.25
        log_cumhaz = np.log((failures + 0.5) / units / 2) * failures / (failures + 2)
        self._standardised = model.family.multiplier_for(None, np.zeros(1), log_cumhaz, np.zeros(1))[0][:, None]
        self._in_spreads = (failures / (failures + 1))[:, None]
        # A group starts at its failures, or past its ages if it has none.
        self._start = (
            np.where(np.isfinite(means), means, np.maximum(self._log_ages + 1, self._log_oldest)) - self._log_oldest
        )

    def _variables(self, coordinates: Array) -> tuple[Array, Array, Array]:
        """Return the population's variables at these coordinates, and the log multipliers and log shapes."""
        log_shape = (
            coordinates[..., -1] if self._log_shape is None else np.full(coordinates.shape[:-1], self._log_shape)
        )
        variables = coordinates.copy()
        start, spreads = self._start[:, None], np.exp(-self._in_spreads * log_shape)
        variables[..., 0] = start + (coordinates[..., 0] - start) * spreads - self._standardised * np.exp(-log_shape)
        return variables, -np.exp(log_shape) * (variables[..., 0] + self._log_oldest), log_shape

    def _log_own(self, likelihood: GroupLikelihood, log_multiplier: Array, log_shape: Array) -> Array:
        """Return each group's log-likelihood, plus the log of any prior that is not the population's."""
        logs = likelihood(log_multiplier, log_shape) - self._in_spreads * log_shape  # with the Jacobian
        if self._log_shape is None:
            logs -= ((log_shape - np.clip(log_shape, *LOG_SHAPES)) / WALL) ** 2 / 2
        if not self._shared.all():
            gaps = _log_rough_mean(self._family, log_multiplier, log_shape) - self._log_mean_lives
            logs -= np.where(self._shared[:, None], 0.0, (gaps / MAKER_DEVIATION) ** 2 / 2)
        return logs

    def _log_posterior(self, likelihood: GroupLikelihood, population: Population, coordinates: Array) -> Array:
        (variables, *both), (means, deviations) = self._variables(coordinates), population.of_new_group
        squares = ((variables - means) / deviations) ** 2
        squares[..., 0] *= self._shared[:, None]
        return self._log_own(likelihood, *both) - squares.sum(axis=-1) / 2

    def posterior(self) -> GroupLives:
        count, size = len(self._start), 1 + (self._log_shape is None)
        population, rough = Population.before_data(size), self._likelihood(ROUGH_WIDTH * self._widths)
        modes = np.column_stack([self._start, np.zeros(count)])[:, :size]
        axes = np.tile(FIRST_AXIS * np.eye(size), (count, 1, 1))
        fine, most = self._likelihood(WIDTH * self._widths), int(np.clip(POINT_TERMS / count, *POINTS))
        rough_rounds = [(rough, max(ROUGH_POINTS, most // ROUGH_THINNING))] * ROUGH_ROUNDS
        for likelihood, length in [*rough_rounds, (fine, most)]:
            function = partial(self._log_posterior, likelihood, population)
            modes, axes = approach_maxima(function, modes, axes, MODE_TOLERANCE)
            offsets = student_points(count, length, size, DEGREES)
            variables, *both = self._variables(modes[:, None] + offsets @ axes)
            log_weights = np.fmax(self._log_own(likelihood, *both) - log_student(offsets), -np.inf)
            points = GroupPoints(variables, log_weights - log_weights.max(axis=-1, keepdims=True), self._shared)
            population = population.updated(points)
        return self._weighted(points, population, Parametric(self._family, *both))

    def _weighted(self, points: GroupPoints, population: Population, lives: Parametric) -> GroupLives:
        """Average each group's weights over the hyperparameters, and compare it with the typical group at its ages."""
        draws, log_ages = population.draws, self._log_ages[:, None]
        shapes = np.exp(draws[:, 2] if self._log_shape is None else self._log_shape)
        typical = shapes * (log_ages - draws[:, 0] - self._log_oldest)
        own = lives.log_multiplier + np.exp(lives.log_baseline) * log_ages
        weights, worse = np.empty(own.shape), np.empty(len(own))
        for groups in points.blocks(len(draws)):
            joint = softmax(points.log_joint(draws, groups), axis=1) * population.weights
            weights[groups] = joint.sum(axis=-1)
            worse[groups] = joint.sum(axis=(1, 2), where=own[groups, :, None] > typical[groups, None])
        # A point of no weight may have parameters past the floats, so the likeliest takes its place.
        places = np.where(weights > NO_WEIGHT, np.arange(own.shape[1]), weights.argmax(axis=-1, keepdims=True))
        return GroupLives(lives.map_arrays(lambda each: np.take_along_axis(each, places, 1)), weights, worse.clip(0, 1))


def _log_rough_mean(family: Family, log_multiplier: Array, log_shape: Array) -> Array:
    """Return the log mean life, but no more than `LONGEST_MEAN` scales: a loglogistic's may be infinite."""
    return np.fmin(
        family.log_mean_life(log_multiplier, log_shape), np.log(LONGEST_MEAN) - log_multiplier * np.exp(-log_shape)
    )

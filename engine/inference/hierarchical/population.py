"""The population of groups: normal distributions of their locations and their log shapes, with unknown moments.

A *location* is that of log life, less the log of the sample's oldest age. The *hyperparameters* are the mean and the
log standard deviation of the locations, followed by those of the log shapes unless the shape is known.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from engine.arrays import BLOCK, Array, log_sum
from engine.interruption import in_blocks
from engine.numerics.optimise import local_maxima
from engine.numerics.sequences import student_points

# The normal prior of each hyperparameter. The typical life may be anywhere near the ages seen or far beyond them, and
# the typical shape between 0.4 and 6. Groups' lives differ by a factor of 1.1 to 50, and their shapes by 1.1 to 3.
PRIOR_MEANS, PRIOR_DEVIATIONS = np.array([1.0, np.log(0.6), np.log(1.5), np.log(0.3)]), np.array([3.0, 1.0, 0.7, 0.7])
DEGREES = 4  # of the proposals' t distributions, whose tails then outlast a posterior's
MODE_TOLERANCE = 0.05  # in log density: near enough to a mode to centre a proposal on it
DRAWN_TERMS, DRAWS = 3e6, (32, 256)  # draws of the hyperparameters times all points; the fewest and the most draws
MOST_PROPOSALS, LEAST_EFFECTIVE = 4, 0.4  # a proposal is fitted anew while its effective draws are under this share


def log_student(offsets: Array) -> Array:
    """Return the log density, up to a constant, of independent t variables on the last axis."""
    return -(DEGREES + 1) / 2 * np.log1p(offsets**2 / DEGREES).sum(axis=-1)


class GroupPoints(NamedTuple):
    """Each group's `points` (group, point, variable): a location, and then a log shape unless that is known.

    The `log_weights` (group, point) lack only the population's density. A group's location is part of the population
    only where it is `shared`, and otherwise has its own prior in the weights.
    """

    points: Array
    log_weights: Array
    shared: Array

    def log_joint(self, hyperparameters: Array, groups: slice) -> Array:
        """Return the log weights (group, point, draw) of these groups under each draw of the hyperparameters."""
        means, log_deviations = hyperparameters[:, ::2], hyperparameters[:, 1::2]
        precisions, points = np.exp(-2 * log_deviations), self.points[groups]
        # A normal log density is linear in a variable's square, the variable and 1, so one product gives them all.
        powers = np.stack([points**2, points, np.ones_like(points)], axis=-1)
        powers[:, :, 0] *= self.shared[groups, None, None]
        factors = np.stack([-precisions / 2, precisions * means, -precisions * means**2 / 2 - log_deviations], axis=-1)
        logs = powers.reshape(-1, factors[0].size) @ factors.reshape(len(factors), -1).T
        return logs.reshape(*points.shape[:2], -1) + self.log_weights[groups, :, None]

    def blocks(self, draws: int) -> Iterator[slice]:
        return in_blocks(len(self.points), BLOCK // (self.points.shape[1] * draws))

    def log_posterior(self, hyperparameters: Array) -> Array:
        """Return the log posterior density of hyperparameters (draw, hyperparameter), up to a constant."""
        size = hyperparameters.shape[1]
        logs = -(((hyperparameters - PRIOR_MEANS[:size]) / PRIOR_DEVIATIONS[:size]) ** 2).sum(axis=-1) / 2
        for groups in self.blocks(len(logs)):
            logs += log_sum(self.log_joint(hyperparameters, groups).mT).sum(axis=0)
        return np.fmax(logs, -np.inf)


class Population(NamedTuple):
    """The posterior of the hyperparameters, as `draws` (draw, hyperparameter) with their `weights`."""

    draws: Array
    weights: Array

    @classmethod
    def before_data(cls, variables: int) -> "Population":
        means, deviations = PRIOR_MEANS[: 2 * variables], PRIOR_DEVIATIONS[: 2 * variables]
        draws = means + deviations * np.vstack([np.eye(len(means)), -np.eye(len(means))]) * len(means) ** 0.5
        return cls(draws, np.full(len(draws), 1 / len(draws)))

    def updated(self, groups: GroupPoints) -> "Population":
        """Return the posterior that these groups give, by importance sampling about its mode."""
        found = local_maxima(groups.log_posterior, (self.weights @ self.draws)[None], MODE_TOLERANCE)
        centre, axes = found.points[0], found.axes[0]
        count = int(np.clip(DRAWN_TERMS / groups.log_weights.size, *DRAWS))
        offsets = student_points(1, count, len(centre), DEGREES)[0]
        for _ in range(MOST_PROPOSALS):
            draws = centre + offsets @ axes
            weights = softmax(groups.log_posterior(draws) - log_student(offsets))
            if (effective := 1 / (weights @ weights)) > LEAST_EFFECTIVE * count:
                break
            # With few groups the posterior is a funnel, whose mode says little of its bulk. Its moments say more.
            centre = weights @ draws
            scatter = effective * (weights * (draws - centre).T) @ (draws - centre) + len(centre) * axes.T @ axes
            axes = np.linalg.cholesky(scatter / (effective + len(centre))).T
        return Population(draws, weights)

    @property
    def of_new_group(self) -> tuple[Array, Array]:
        """The mean and the standard deviation of each variable of a group that has no data."""
        mean = self.weights @ self.draws[:, ::2]
        return mean, np.sqrt(
            self.weights @ (self.draws[:, ::2] - mean) ** 2 + np.exp(2 * self.weights @ self.draws[:, 1::2])
        )

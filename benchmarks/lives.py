"""Simulated life data. Nothing here comes from the engine, so the engine can be held against it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import betainc, log_ndtr, ndtri_exp


@dataclass(frozen=True)
class Life:
    """A distribution, as its cumulative hazard and the inverse of that."""

    hazard: Callable
    age_at: Callable

    def draw(self, random, size):
        return self.age_at(random.standard_exponential(size))

    def quantile(self, fraction):
        return self.age_at(-np.log1p(-fraction))

    def fails_by(self, time, age=0.0):
        """The chance for a unit that has reached `age`."""
        with np.errstate(divide="ignore", over="ignore"):
            return -np.expm1(self.hazard(np.float64(age)) - self.hazard(np.maximum(time, age)))

    def rank_fails_by(self, time, size, rank, age=0.0):
        """The chance that at least `rank` of `size` such units have failed."""
        return betainc(rank, size - rank + 1, self.fails_by(time, age))


def weibull(shape, scale):
    return Life(lambda age: (age / scale) ** shape, lambda hazard: scale * hazard ** (1 / shape))


def lognormal(mu, sigma):
    return Life(
        lambda age: -log_ndtr((mu - np.log(age)) / sigma), lambda hazard: np.exp(mu - sigma * ndtri_exp(-hazard))
    )


def loglogistic(shape, scale):
    return Life(lambda age: np.log1p((age / scale) ** shape), lambda hazard: scale * np.expm1(hazard) ** (1 / shape))


def gompertz(rate, growth):
    return Life(
        lambda age: rate * np.expm1(growth * age) / growth, lambda hazard: np.log1p(hazard * growth / rate) / growth
    )


def delayed(life, threshold):
    return Life(lambda age: life.hazard(np.maximum(age - threshold, 0)), lambda hazard: threshold + life.age_at(hazard))


def defective(life, fraction):
    return from_hazard(lambda age: -np.log1p(-fraction * life.fails_by(age)))


def competing(*modes):
    return from_hazard(lambda age: sum(mode.hazard(age) for mode in modes))


def mixture(share, first, second):
    return from_hazard(
        lambda age: -np.logaddexp(np.log(share) - first.hazard(age), np.log1p(-share) - second.hazard(age))
    )


def from_hazard(hazard):
    """Inverted by bisection on log ages from -50 to 50. The age is infinite at a hazard that is never reached."""

    def age_at(level):
        log_age = np.zeros(np.shape(level))
        for step in 25 / 2.0 ** np.arange(55):
            log_age += np.where(hazard(np.exp(log_age)) < level, step, -step)
        return np.where(hazard(np.inf) > level, np.exp(log_age), np.inf)

    return Life(hazard, age_at)


def progressive_times(random, life, removals, tests, group_size=1):
    """Run progressive tests unit by unit: (tests, failures)."""
    lives = life.draw(random, (tests, sum(removals) + len(removals), group_size)).min(axis=-1)
    times = np.empty((tests, len(removals)))
    for stage, removed in enumerate(removals):
        times[:, stage] = lives.min(axis=-1)
        lives[np.arange(tests), lives.argmin(axis=-1)] = np.inf
        if removed:
            # A unit's place in the row says nothing of its life, so the first that are left are a random choice.
            lives[np.isfinite(lives).cumsum(axis=-1) <= removed] = np.inf
    return times


def field_rows(random, life, oldest, size):
    """Units that have been in service for any time up to `oldest`: their last ages, and which of them failed."""
    lives, ages = life.draw(random, size), random.uniform(0, oldest, size)
    return np.minimum(lives, ages), lives <= ages

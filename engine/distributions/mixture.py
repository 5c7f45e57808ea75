"""Populations of two kinds of unit: a mixture of two lives, and a life that only a defective fraction has."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from math import inf

import numpy as np

from engine.arrays import LOG_HUGE, LOG_NEGLIGIBLE, Array, Real, log_failed, log_shares, log_softplus
from engine.distributions.axis import Age
from engine.distributions.base import Distribution, Moments
from engine.distributions.composite import Combination, Wrapper
from engine.interruption import cached_property


@dataclass
class Mixture(Combination):
    """Each unit has one of two lives, and the first with these `log_odds`: S = p·S₁ + (1 − p)·S₂."""

    arrays = ("log_odds",)
    log_odds: Array

    @staticmethod
    def joint_moments(each: Sequence[Moments]) -> Moments:
        lower, upper, exponential, finite_rates = zip(*each, strict=True)
        return Moments(min(lower), min(upper), min(exponential), any(finite_rates))

    def _log_shares(self, age: Age) -> tuple[Array, Array]:
        """Return the log share of each kind among the units that reach this age."""
        if age is None:
            return log_shares(self.log_odds)
        first, second = (_cumhaz_by(part, age) for part in self.parts)
        return log_shares(self.log_odds + (second - first))

    def log_cumhaz(self, age: Age, log_time: Array) -> Array:
        return _mixed(self._log_shares(age), [part.log_cumhaz(age, log_time) for part in self.parts])[0]

    def log_cumhaz_and_slope(self, age: Age, log_time: Array) -> tuple[Array, Real]:
        kinds = [part.log_cumhaz_and_slope(age, log_time) for part in self.parts]
        return _mixed_with_slope(self._log_shares(age), kinds)

    def _bracket(self, age: Age, log_cumhaz: Real) -> tuple[Array, Array]:
        log_times = [part.log_time_to(age, log_cumhaz) for part in self.parts]
        return np.fmin(*log_times), np.fmax(*log_times)

    def _log_average(self, first: Array, second: Array) -> Array:
        """Return the log of the mean over new units of a quantity, from its log for each kind."""
        shares = self._log_shares(None)
        return np.logaddexp(shares[0] + first, shares[1] + second)

    def log_survival(self, log_ages: Array) -> Array:
        return self._log_average(*(part.log_survival(log_ages) for part in self.parts))

    def log_density(self, log_ages: Array) -> Array:
        return self._log_average(*(part.log_density(log_ages) for part in self.parts))

    def log_mean_life(self) -> Array:
        return self._log_average(*(part.log_mean_life() for part in self.parts))

    def parameters(self) -> dict[str, Array]:
        return super().parameters() | {"share": np.exp(self._log_shares(None)[0])}


@dataclass
class Defective(Wrapper):
    """A fraction of the units have the baseline life, and the rest never fail: S = 1 − fraction·(1 − S₀)."""

    arrays = ("log_fraction",)
    log_fraction: Array

    @cached_property
    def _log_sound(self) -> Array:
        """The log of the fraction that never fails."""
        return np.log(-np.expm1(self.log_fraction))

    def _log_shares(self, age: Age) -> tuple[Array, Array]:
        """Return the log shares of defective and of sound units among those that reach this age."""
        if age is None:
            return self.log_fraction, self._log_sound
        return log_shares(self.log_fraction - self._log_sound - _cumhaz_by(self.baseline, age))

    def log_cumhaz(self, age: Age, log_time: Array) -> Array:
        return _mixed(self._log_shares(age), [self.baseline.log_cumhaz(age, log_time)])[0]

    def log_cumhaz_and_slope(self, age: Age, log_time: Array) -> tuple[Array, Real]:
        return _mixed_with_slope(self._log_shares(age), [self.baseline.log_cumhaz_and_slope(age, log_time)])

    def log_time_to(self, age: Age, log_cumhaz: Real) -> Array:
        defective, sound = self._log_shares(age)
        # The log shares of the defective units that have then failed, and that are left.
        failed = log_failed(log_cumhaz) - defective
        left = np.log(-np.expm1(sound + np.exp(log_cumhaz))) - np.exp(log_cumhaz) - defective
        reached = (failed < 0) | (sound == -inf)
        return np.where(reached, self.baseline.log_time_to(age, np.where(reached, _log_cumhaz(failed, left), 0.0)), inf)

    def log_survival(self, log_ages: Array) -> Array:
        return np.logaddexp(self._log_sound, self.log_fraction + self.baseline.log_survival(log_ages))

    def log_density(self, log_ages: Array) -> Array:
        return self.log_fraction + self.baseline.log_density(log_ages)

    @property
    def susceptible(self) -> Distribution:
        return self.baseline

    def log_mean_life(self) -> Array:
        return np.where(self.log_fraction < 0, inf, self.baseline.log_mean_life())

    def moments(self, rank: float, units_at_risk: float) -> list[Moments]:
        pairs = zip(self.baseline.moments(rank, units_at_risk), self.log_fraction.flat, strict=True)
        return [Moments(each.lower, 0.0) if log_fraction else each for each, log_fraction in pairs]

    def parameters(self) -> dict[str, Array]:
        return self.baseline.parameters() | {"fraction": np.exp(self.log_fraction)}


def _cumhaz_by(distribution: Distribution, age: Array) -> Array:
    """Return the cumulative hazard from new to this age, kept finite."""
    return np.exp(np.minimum(distribution.log_cumhaz(None, np.log(age)), LOG_HUGE))


def _log_cumhaz(log_failing: Array, log_surviving: Array) -> Array:
    """Return the log cumulative hazard from the log probabilities of failing and of surviving."""
    # Only the lesser has all its digits. H = −ln S = ln(1 + F/S), with F for failing and S for surviving.
    early = np.where(log_failing < LOG_NEGLIGIBLE, log_failing, log_softplus(log_failing - log_surviving))
    return np.where(log_surviving > LOG_NEGLIGIBLE, early, np.log(-log_surviving))


def _mixed(shares: tuple[Array, Array], log_cumhazes: Sequence[Array]) -> tuple[Array, Array]:
    """Return the log cumulative hazard and the log survival of two kinds of unit with these log `shares`.

    If only the first kind's log cumulative hazard is given, the second never fails.
    """
    pairs = list(zip(shares, log_cumhazes, strict=False))
    failing = reduce(np.logaddexp, (share + log_failed(each) for share, each in pairs))
    surviving = np.logaddexp(*(share - np.exp(each) for share, each in pairs), *shares[len(pairs) :])
    return _log_cumhaz(failing, surviving), surviving


def _mixed_with_slope(shares: tuple[Array, Array], kinds: Sequence[tuple[Array, Real]]) -> tuple[Array, Real]:
    """Return the log cumulative hazard of two kinds of unit and its slope, from the same pair for each kind."""
    log_cumhaz, surviving = _mixed(shares, [each for each, _ in kinds])
    # The hazard is the mean of the kinds' hazards, weighted by their shares of the survivors.
    slopes = (
        np.fmax(np.exp(share - np.exp(each) - surviving + each - log_cumhaz) * slope, 0.0)
        for share, (each, slope) in zip(shares, kinds, strict=False)
    )
    return log_cumhaz, sum(slopes)

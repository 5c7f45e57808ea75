"""Priors, as densities in the log multiplier and the log baseline.

All but `Ranges` with a life have the form p(baseline)·multiplier^shape·exp(−rate(baseline)·multiplier).
"""

from collections.abc import Sequence
from math import inf, log, log1p

import numpy as np
from scipy.special import gammaln, ndtri

from engine.arrays import Array, Real
from engine.families import Family, LogLocationScale
from engine.inference.likelihood import Likelihood


class Prior:
    """Flat in both logarithms, unless a subclass says otherwise."""

    shape: Real = 0.0
    conjugate = True
    flat_baseline = False
    """The data alone must bound the baseline."""
    flat_multiplier = True
    """Nothing in the prior keeps the multiplier from being large."""
    bounds_scale = False
    """The scale is below a life that the prior holds in check, however small the shape."""
    listed: Array | None = None
    """The log baselines, where only some are possible."""
    highest = inf
    """An upper bound on the baseline."""

    def rate(self, log_baseline: Array) -> Real | None:
        return None

    def log_baseline_density(self, log_baseline: Array) -> Real:
        return 0.0

    def log_multiplier_density(self, log_multiplier: Array, log_baseline: Array) -> Array:
        """The parameters have the same number of axes, and the last is the multiplier's alone."""
        rate = self.rate(log_baseline[..., 0])
        density: Array = np.asarray(self.shape)[..., None] * log_multiplier
        return density if rate is None else density - np.asarray(rate)[..., None] * np.exp(log_multiplier)

    def likely_baseline(self) -> float | None:
        return None

    def likely_multiplier(self, log_baseline: Array) -> Array | None:
        return None

    def baseline_powers(self, likelihood: Likelihood, multiplier: float | None) -> tuple[float, float]:
        """E[baseline^p] is finite after the data for p strictly between these, where the life's moments turn on it."""
        return -inf, inf


class Gamma(Prior):
    def __init__(self, a: float, b: float) -> None:
        self.shape, self._rate, self.flat_multiplier = a, b, b == 0

    def rate(self, log_baseline: Array) -> Real | None:
        return self._rate or None


class LognormalBaseline(Prior):
    """The reference prior where a flat one would leave the posterior improper."""

    def __init__(self, median: Array, deviation: float) -> None:
        self._median, self.deviation = median, deviation

    def log_baseline_density(self, log_baseline: Array) -> Real:
        median = self._median.reshape(-1, *[1] * (log_baseline.ndim - 1))
        density: Array = -(((log_baseline - median) / self.deviation) ** 2) / 2
        return density


class Soland(Prior):
    """The Weibull shape is one of a list, each with a gamma prior for the multiplier."""

    def __init__(self, shapes: Array, log_weights: Array, a: Array, rates: Array) -> None:
        """`log_weights` include each gamma's normalising constant."""
        kept = log_weights > -inf
        self.listed, self._log_weights, self._rates = np.log(shapes[kept]), log_weights[kept], rates[kept]
        self.shape = float(a[0]) if (a == a[0]).all() else a[kept]
        self.flat_multiplier = not rates.all()

    @classmethod
    def proportional(cls, shapes: Sequence[float], weights: Sequence[float], a: float, b: float) -> "Soland":
        listed = np.array(shapes)
        return cls(listed, np.log(weights) + a * np.log(listed), np.full(len(listed), a), b * listed)

    @classmethod
    def separate(cls, shapes: Sequence[float], weights: Sequence[float], a: Array, b: Array) -> "Soland":
        return cls(np.array(shapes), np.log(weights) + a * np.log(b) - gammaln(a), a, b)

    def rate(self, log_baseline: Array) -> Real | None:
        return self._rates

    def log_baseline_density(self, log_baseline: Array) -> Real:
        return self._log_weights


class GammaGamma(Prior):
    flat_multiplier = False

    def __init__(self, a: float, b: float, c: float, d: float) -> None:
        self.shape, self._a, self._b, self._d = a + c, a, b, d

    def rate(self, log_baseline: Array) -> Real | None:
        rate: Array = self._d + self._b * np.exp(log_baseline)
        return rate

    def log_baseline_density(self, log_baseline: Array) -> Real:
        return self._a * log_baseline


class ParetoScale(Prior):
    def __init__(self, gamma: float, delta: float) -> None:
        self._gamma, self._log_delta = gamma, log(delta)

    def log_baseline_density(self, log_baseline: Array) -> Real:
        density: Array = log_baseline - (self._gamma + 1) * np.logaddexp(0, log_baseline - self._log_delta)
        return density

    def likely_baseline(self) -> float | None:
        return self._log_delta - log(self._gamma)

    def baseline_powers(self, likelihood: Likelihood, multiplier: float | None) -> tuple[float, float]:
        sample = likelihood.sample
        at_birth = float(sample.failures @ (sample.times[0] == 0))
        lowest = at_birth - 1 - (multiplier or 0.0) * likelihood.survivors_from_birth
        return lowest, self._gamma + sample.failure_count


class GammaPareto(Prior):
    flat_multiplier = False

    def __init__(self, a: float, b: float, gamma: float, delta: float) -> None:
        self.shape, self._b, self._gamma, self._log_delta = a + 1, b, gamma, log(delta)

    def rate(self, log_baseline: Array) -> Real | None:
        rate: Array = self._b + self._gamma * np.logaddexp(0, log_baseline - self._log_delta)
        return rate

    def log_baseline_density(self, log_baseline: Array) -> Real:
        density: Array = -np.logaddexp(0, self._log_delta - log_baseline)
        return density

    def likely_baseline(self) -> float | None:
        return self._log_delta

    def baseline_powers(self, likelihood: Likelihood, multiplier: float | None) -> tuple[float, float]:
        # A survivor adds a power of the logarithm near zero: just enough for the reciprocal to have a mean.
        return (-1 - 1e-9 if likelihood.survivors_from_birth else -1.0), inf


class PowerGamma(Prior):
    def __init__(self, a: float, b: float, g: float, h: float | None) -> None:
        self.shape, self._b, self._log_g, self.highest = a + 1, b, log(g), h or inf
        self.flat_baseline = b == 0

    def rate(self, log_baseline: Array) -> Real | None:
        return self._log_g - self._b * log_baseline


class Ranges(Prior):
    """Lognormal in the shape and in the age by which `fraction` have failed; flat in the log of one left out."""

    def __init__(
        self, family: Family, shape: Sequence[float] | None, life: Sequence[float] | None, fraction: float = 0.1
    ) -> None:
        self._shape, self._life = shape and self._normal(*shape), life and self._normal(*life)
        self.flat_baseline = shape is None
        self.conjugate = self.flat_multiplier = life is None
        if life is not None:
            self._score = family.multiplier_for(None, np.zeros(()), log(-log1p(-fraction)), np.zeros(()))[0]
            self.bounds_scale = bool(self._score >= -1e-12)

    @staticmethod
    def _normal(low: float, high: float) -> tuple[float, float]:
        return (log(low) + log(high)) / 2, (log(high) - log(low)) / (2 * float(ndtri(0.975)))

    def log_baseline_density(self, log_baseline: Array) -> Real:
        # Log life is (score − log multiplier)/shape, whence the factor 1/shape.
        if not self._shape:
            return -log_baseline
        return -log_baseline - ((log_baseline - self._shape[0]) / self._shape[1]) ** 2 / 2

    def log_multiplier_density(self, log_multiplier: Array, log_baseline: Array) -> Array:
        if not self._life:
            return np.zeros_like(log_multiplier)
        log_life = (self._score - log_multiplier) * np.exp(-log_baseline)
        density: Array = -(((log_life - self._life[0]) / self._life[1]) ** 2) / 2
        return density

    def likely_baseline(self) -> float | None:
        return self._shape[0] if self._shape else None

    def likely_multiplier(self, log_baseline: Array) -> Array | None:
        return self._score - np.exp(log_baseline) * self._life[0] if self._life else None


def reference(family: Family, oldest: Array) -> Prior:
    """The prior of someone who lets the data speak; for location and spread it makes intervals cover exactly."""
    if isinstance(family, LogLocationScale):
        return Ranges(family, None, None)
    if family.baseline_is_onset:
        return PowerGamma(-1, 0, 1, None)
    return LognormalBaseline(*family.typical_baseline(oldest))

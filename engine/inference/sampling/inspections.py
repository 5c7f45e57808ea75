"""What inspections say of pooled levels' factors: each failure brings 1 − e^(−factor·exposure), which suits no gamma.

Arrays are (point, level) or (point, interval). `shapes` and `rates` are those of the factors before these failures.
"""

from math import pi

import numpy as np
from scipy.special import betaln, digamma, gammaln, zeta

from engine.arrays import HUGE, TINY, Array, log_sum
from engine.numerics.roots import solve

# A level's factor is integrated at even steps of asinh(distance from the mode/(CORE·spread)), between these ends.
CORE, ENDS, MODE_TOLERANCE, WIDEST = 2.0, (-3.0, 2.0), 1e-3, 3.0
SHAPE_TOLERANCE = 1e-2  # in the log variance; the last Newton step squares it
STIRLING = 100.0  # from this shape on, a gamma's normalising constant keeps more digits by its series


class Inspections:
    def __init__(self, counts: Array, first: Array, levels: Array, nodes: int) -> None:
        """The failures of each interval, each level's first interval, and each interval's level.

        With no nodes there is a closed form. It is far faster, and close unless most units fail in one interval.
        """
        self._counts, self._first, self._levels, self._nodes = counts, first, levels, nodes

    def log_chances(self, shapes: Array, rates: Array, cumhazes: Array) -> Array:
        """Of what the inspections found, for each level."""
        if self._nodes:
            return log_sum(self._integrands(shapes, rates, cumhazes)[1])
        factors, cumhazes, powers, decays = self._matched(shapes, rates, cumhazes)
        logs = self._by_level(np.log(-np.expm1(-cumhazes))) + decays + gammaln(powers) - betaln(shapes, powers)
        rates = rates * factors
        return np.asarray(logs - shapes * np.log1p(decays / rates) - powers * np.log(rates + decays))

    def gammas(self, shapes: Array, rates: Array, cumhazes: Array) -> tuple[Array, Array]:
        """Return the shapes and rates of the gammas whose logarithms have the log factors' means and variances.

        A level in which all units failed has a factor with a long upper tail, which would decide its plain moments.
        """
        if not self._nodes:
            factors, _, powers, decays = self._matched(shapes, rates, cumhazes)
            return shapes + powers, rates + decays / factors
        logs, terms = self._integrands(shapes, rates, cumhazes)
        weights = np.exp(terms - log_sum(terms)[..., None])
        means = np.vecdot(weights, logs)
        shapes = _inverse_trigamma(np.vecdot(weights, (logs - means[..., None]) ** 2))
        return shapes, np.exp(digamma(shapes) - means)

    def _by_level(self, terms: Array) -> Array:
        return np.add.reduceat(self._counts * terms, self._first, axis=-1)

    def _under(self, factors: Array, cumhazes: Array) -> Array:
        return np.asarray(np.clip(factors[:, self._levels] * cumhazes, TINY, HUGE**0.5))

    def _derivatives(self, cumhazes: Array) -> tuple[Array, Array]:
        """The slope of each level's log chance in its log factor, and minus the slope of that."""
        slopes = cumhazes / np.expm1(cumhazes)
        return self._by_level(slopes), self._by_level(slopes * np.maximum(cumhazes + slopes - 1, 0))

    def _rough_means(self, shapes: Array, rates: Array, cumhazes: Array) -> Array:
        """With the failures in the middles of their intervals, unless that would lower a factor, as they never do."""
        means = (shapes + self._by_level(np.ones(1))) / (rates + self._by_level(cumhazes) / 2)
        return np.asarray(np.fmax(means, shapes / rates))

    def _matched(self, shapes: Array, rates: Array, cumhazes: Array) -> tuple[Array, Array, Array, Array]:
        """Likely factors, the exposures under them, and the g^power·e^(−decay·g) that has the slope and the curvature
        of the chance there, where g is a factor over the likely one."""
        factors = self._rough_means(shapes, rates, cumhazes)
        cumhazes = self._under(factors, cumhazes)
        slopes, decays = self._derivatives(cumhazes)
        return factors, cumhazes, np.maximum(slopes + decays, TINY), decays

    def _integrands(self, shapes: Array, rates: Array, cumhazes: Array) -> tuple[Array, Array]:
        """Return log factors (point, level, node), and there the log of the gamma's mass times the chance."""
        means = shapes / rates

        def falling(offsets: Array) -> tuple[Array, Array]:
            """Minus the slope of the log integrand in the log factor, and the slope of that."""
            slopes, bends = self._derivatives(self._under(means * np.exp(offsets), cumhazes))
            return shapes * np.expm1(offsets) - slopes, shapes * np.exp(offsets) + bends

        start = np.log(self._rough_means(shapes, rates, cumhazes) / means)
        modes = solve(falling, start, MODE_TOLERANCE, low=0.0, high=np.log1p(self._by_level(np.ones(1)) / shapes))
        spreads = np.fmin(falling(modes)[1] ** -0.5, WIDEST)
        stretched, step = np.linspace(*ENDS, self._nodes, retstep=True)
        offsets = modes + spreads * CORE * np.sinh(stretched)[:, None, None]
        factors = means * np.exp(offsets)
        series = np.log(shapes / (2 * pi)) / 2 - (1 - 1 / (30 * shapes**2)) / (12 * shapes)
        log_tops = np.where(shapes > STIRLING, series, shapes * (np.log(shapes) - 1) - gammaln(shapes))
        terms = np.array([self._by_level(np.log(-np.expm1(-self._under(each, cumhazes)))) for each in factors])
        terms += log_tops + np.log(spreads) + shapes * (offsets - np.expm1(offsets))
        logs = np.moveaxis(np.log(means) + offsets, 0, -1)
        return logs, np.moveaxis(terms, 0, -1) + np.log(CORE * np.cosh(stretched) * step)


def _inverse_trigamma(variances: Array) -> Array:
    """Return the shapes of the gammas whose logarithms have these variances."""

    def excess(log_shapes: Array) -> tuple[Array, Array]:
        shapes = np.exp(log_shapes)
        trigamma = zeta(2, shapes)
        return np.log(variances / trigamma), 2 * shapes * zeta(3, shapes) / trigamma

    # The trigamma function is close to 1/shape + 1/(2·shape²).
    return np.exp(solve(excess, np.log((1 + np.sqrt(1 + 2 * variances)) / (2 * variances)), SHAPE_TOLERANCE))

"""The posterior of a gamma frailty Z where failures are interval-censored, as inspections leave them.

Each such failure has the probability 1 − e^(−Z·H), for the interval's cumulative hazard H, which is not conjugate.
`cumhazes` are (point, interval). `shapes` and `rates` (point, level) give the frailties before these failures.
"""

from math import pi

import numpy as np
from scipy.special import betaln, digamma, gammaln, zeta

from engine.arrays import HUGE, TINY, Array, log_sum
from engine.numerics.roots import solve

# A level's log frailty is integrated at even steps of asinh(distance from the mode/(CORE·spread)), between the `ENDS`.
CORE, ENDS = 2.0, (-3.0, 2.0)
MODE_TOLERANCE, WIDEST = 1e-3, 3.0  # in log frailty: that mode's error, and the cap on the spread (standard deviation)
SHAPE_TOLERANCE = 1e-2  # in the log variance; the last Newton step squares it
STIRLING = 100.0  # from this shape on, a gamma's normalising constant keeps more digits by Stirling's series


class Inspections:
    """Intervals in order of level, with their failure `counts` and their `levels`, and each level's `first` interval.

    With no quadrature `nodes` a closed form is used. It is far faster, and close unless most fail in one interval.
    """

    def __init__(self, counts: Array, first: Array, levels: Array, nodes: int) -> None:
        self._counts, self._first, self._levels, self._nodes = counts, first, levels, nodes

    def log_probabilities(self, shapes: Array, rates: Array, cumhazes: Array) -> Array:
        """Return the log probability (point, level) of the failures, with the frailty integrated out."""
        if self._nodes:
            return log_sum(self._integrands(shapes, rates, cumhazes)[1])
        frailties, cumhazes, powers, decays = self._gamma_kernel(shapes, rates, cumhazes)
        logs = self._by_level(np.log(-np.expm1(-cumhazes))) + decays + gammaln(powers) - betaln(shapes, powers)
        rates = rates * frailties
        return logs - shapes * np.log1p(decays / rates) - powers * np.log(rates + decays)

    def gammas(self, shapes: Array, rates: Array, cumhazes: Array) -> tuple[Array, Array]:
        """Return the shapes and rates of the gammas whose logarithms have the log frailties' means and variances.

        Plain moments would be decided by the long upper tail of a level in which all units failed.
        """
        if not self._nodes:
            frailties, _, powers, decays = self._gamma_kernel(shapes, rates, cumhazes)
            return shapes + powers, rates + decays / frailties
        logs, terms = self._integrands(shapes, rates, cumhazes)
        weights = np.exp(terms - log_sum(terms)[..., None])
        means = np.vecdot(weights, logs)
        shapes = _inverse_trigamma(np.vecdot(weights, (logs - means[..., None]) ** 2))
        return shapes, np.exp(digamma(shapes) - means)

    def _by_level(self, terms: Array) -> Array:
        """Return the sum of the terms over each level's failures, so that terms of 1 count those failures."""
        return np.add.reduceat(self._counts * terms, self._first, axis=-1)

    def _times_frailties(self, frailties: Array, cumhazes: Array) -> Array:
        return np.clip(frailties[:, self._levels] * cumhazes, TINY, HUGE**0.5)

    def _derivatives(self, cumhazes: Array) -> tuple[Array, Array]:
        """Return the first derivative of each level's log probability in its log frailty, and minus the second."""
        slopes = cumhazes / np.expm1(cumhazes)
        return self._by_level(slopes), self._by_level(slopes * np.maximum(cumhazes + slopes - 1, 0))

    def _rough_means(self, shapes: Array, rates: Array, cumhazes: Array) -> Array:
        """Return the mean frailties if failures were at their intervals' middles, but no less than without them."""
        means = (shapes + self._by_level(np.ones(1))) / (rates + self._by_level(cumhazes) / 2)
        return np.fmax(means, shapes / rates)

    def _gamma_kernel(self, shapes: Array, rates: Array, cumhazes: Array) -> tuple[Array, Array, Array, Array]:
        """Return rough frailties, the cumulative hazards under them, and the powers a and decays b of g^a·e^(−b·g).

        That kernel has the probability's slope and curvature at g = 1, where g is a frailty over the rough one.
        """
        frailties = self._rough_means(shapes, rates, cumhazes)
        cumhazes = self._times_frailties(frailties, cumhazes)
        slopes, decays = self._derivatives(cumhazes)
        return frailties, cumhazes, np.maximum(slopes + decays, TINY), decays

    def _integrands(self, shapes: Array, rates: Array, cumhazes: Array) -> tuple[Array, Array]:
        """Return log frailties (point, level, node), and at each the log of the gamma's mass times the probability."""
        means = shapes / rates

        def minus_slope(offsets: Array) -> tuple[Array, Array]:
            """Return minus the slope of the log integrand in the log frailty, and its derivative."""
            slopes, curvatures = self._derivatives(self._times_frailties(means * np.exp(offsets), cumhazes))
            return shapes * np.expm1(offsets) - slopes, shapes * np.exp(offsets) + curvatures

        start = np.log(self._rough_means(shapes, rates, cumhazes) / means)
        modes = solve(minus_slope, start, MODE_TOLERANCE, low=0.0, high=np.log1p(self._by_level(np.ones(1)) / shapes))
        spreads = np.fmin(minus_slope(modes)[1] ** -0.5, WIDEST)
        stretched, step = np.linspace(*ENDS, self._nodes, retstep=True)
        offsets = modes + spreads * CORE * np.sinh(stretched)[:, None, None]
        frailties = means * np.exp(offsets)
        series = np.log(shapes / (2 * pi)) / 2 - (1 - 1 / (30 * shapes**2)) / (12 * shapes)
        log_constants = np.where(shapes > STIRLING, series, shapes * (np.log(shapes) - 1) - gammaln(shapes))
        log_failing = (np.log(-np.expm1(-self._times_frailties(each, cumhazes))) for each in frailties)
        terms = np.array([self._by_level(each) for each in log_failing])
        terms += log_constants + np.log(spreads) + shapes * (offsets - np.expm1(offsets))
        logs = np.moveaxis(np.log(means) + offsets, 0, -1)
        return logs, np.moveaxis(terms, 0, -1) + np.log(CORE * np.cosh(stretched) * step)


def _inverse_trigamma(variances: Array) -> Array:
    """Return the shapes of the gammas whose logarithms have these variances."""

    def excess(log_shapes: Array) -> tuple[Array, Array]:
        shapes = np.exp(log_shapes)
        trigamma = zeta(2, shapes)
        return np.log(variances / trigamma), 2 * shapes * zeta(3, shapes) / trigamma

    # The start solves variance = 1/shape + 1/(2·shape²), which is close to the trigamma function.
    return np.exp(solve(excess, np.log((1 + np.sqrt(1 + 2 * variances)) / (2 * variances)), SHAPE_TOLERANCE))

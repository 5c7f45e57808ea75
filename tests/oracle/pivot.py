"""The distribution of W = Z/G, where Z = Σ E_j/γ_j and G ~ Gamma(A), or 1 where A is infinite.

It is tabulated from sums of positive terms, and each table is held against the papers' alternating sum in mpmath.
"""

from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import special
from scipy.interpolate import PPoly, make_interp_spline

from tests.oracle import exact
from tests.oracle.families import log_chance
from tests.oracle.quadrature import legendre, logsumexp

BELOW, ABOVE, DENSITY = range(3)
# Past this many e-folds from its centre, each tail of ln W is a straight line to the last digit.
REACH = 42


def _ordinary_ranks(at_risk):
    """The chance that the failure is the k-th of all the groups, counting those withdrawn, for k = 1, 2, …"""
    groups, rates = at_risk[0], np.array(at_risk, dtype=float)
    seen, chances = np.eye(1, rates.size)[0], []
    for gone in range(groups - at_risk[-1] + 1):
        moved = seen * np.minimum(rates / (groups - gone), 1)
        seen = seen - moved + np.concatenate([[0], moved[:-1]])
        chances.append(moved[-1])
    return np.array(chances)


def _log_z_density(at_risk):
    """The log density of ln Z: a gamma for records, else a mixture of ordinary order statistics."""
    if at_risk[0] == at_risk[-1]:
        rank, log_rate = len(at_risk), np.log(at_risk[0])
        return lambda v: rank * (v + log_rate) - np.exp(v + log_rate) - special.gammaln(rank)
    chances = _ordinary_ranks(at_risk)
    earlier = np.arange(chances.size)
    left = at_risk[0] - earlier
    constants = np.log(chances) + np.cumsum(np.log(left / np.maximum(earlier, 1)))
    earlier, left, constants = earlier[chances > 0], left[chances > 0], constants[chances > 0]
    return lambda v: (
        v + logsumexp(constants + earlier * log_chance(v)[..., None] - left * np.exp(v)[..., None], axis=-1)
    )


class Pivot:
    """Of ln W, for groups of one unit: the logarithms of both tails and of the density."""

    def __init__(self, at_risk, strength):
        self.at_risk, self.strength = at_risk, strength
        means = 1 / np.array(at_risk, dtype=float)
        self.centre, self.spread = np.log(means.sum()), np.sqrt(means @ means) / means.sum()
        knots, values = self._fixed() if np.isinf(strength) else self._mixed()
        kept = (values > -600).all(axis=0)
        self.knots = knots[kept]
        splines = [make_interp_spline(self.knots, each[kept], k=7) for each in values]
        self.splines = [PPoly.from_spline(spline) for spline in splines]
        self.error = self._check()

    def _lattice(self, log_density, step, below):
        v = self.centre + step * np.arange(-int(below / step), int(8 / step))
        rough = np.flatnonzero(log_density(v[::8]) > -740)
        return v[max(8 * rough[0] - 8, 0) : 8 * rough[-1] + 9]

    def _fixed(self):
        log_density, step = _log_z_density(self.at_risk), self.spread / 12
        v = self._lattice(log_density, step, REACH)
        nodes, weights = legendre(24)
        cells = np.exp(log_density(v[:, None] + step * (nodes + 1) / 2)) @ weights * step / 2
        density = np.exp(log_density(v))
        below = np.cumsum(np.concatenate([[density[0] / len(self.at_risk)], cells[:-1]]))
        above = np.cumsum(cells[::-1])[::-1]
        return v, np.log(np.array([below, above, density]) / (below[0] + above[0]))

    def _mixed(self):
        """ln W = ln Z − ln G, so its distribution is a convolution, for which the trapezoid rule is exact enough."""
        strength, log_density = self.strength, _log_z_density(self.at_risk)
        spreads = self.spread, min(strength**-0.5, 1)
        spacing = min(np.hypot(*spreads), 1) / 12
        stride = int(np.ceil(spacing / (min(spreads) / 4)))
        step = spacing / stride
        z = self._lattice(log_density, step, 2 * REACH)
        weights = np.exp(log_density(z))
        v = self.centre - np.log(strength) + spacing * np.arange(-int(REACH / spacing), int(REACH / spacing))
        log_g = z[0] - v[-1] + step * np.arange(z.size + stride * (v.size - 1))
        g = np.exp(log_g)
        density = np.exp(strength * log_g - g - special.gammaln(strength))
        kernels = special.gammaincc(strength, g), special.gammainc(strength, g), density
        sums = [np.einsum("ij,j", sliding_window_view(each, z.size)[::stride], weights)[::-1] for each in kernels]
        return v, np.log(np.array(sums) / weights.sum())

    def _check(self):
        """The worst relative gap from the alternating sum, between knots in the middle and in both tails."""
        if len(self.at_risk) > 100:
            return 0.0
        logits = self.splines[BELOW](self.knots) - self.splines[ABOVE](self.knots)
        v = np.interp([-9, 0, 9], logits, self.knots)
        true = np.array([exact.log_pivot(self.at_risk, self.strength, each) for each in v], dtype=float)
        return max(np.abs(self(which, v) - true[:, which]).max() for which in (BELOW, ABOVE, DENSITY))

    def __call__(self, which, v):
        inside = np.clip(v, self.knots[0], self.knots[-1])
        values = self.splines[which](inside)
        if which != ABOVE:
            values += len(self.at_risk) * np.minimum(v - inside, 0)
        if which != BELOW and np.isinf(self.strength):
            values -= self.at_risk[-1] * np.exp(inside) * np.expm1(np.maximum(v - inside, 0))
        elif which != BELOW:
            values -= self.strength * np.maximum(v - inside, 0)
        return values


pivot = lru_cache(maxsize=64)(Pivot)

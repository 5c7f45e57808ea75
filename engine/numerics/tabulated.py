"""A distribution known only by its unnormalised density, made as usable as one with a formula."""

import numpy as np

from engine.arrays import Array, log_sum
from engine.interruption import checkpoint
from engine.numerics.panels import gauss
from engine.numerics.peaks import LogDensity, Peak
from engine.numerics.roots import solve

RULE = gauss(8)


def panel_rule(peak: Peak, edges: Array) -> tuple[Array, Array]:
    """Points and log weights of the Gauss panels between `edges`."""
    u = RULE.spread(edges[..., :-1], edges[..., 1:])
    points, log_slope = peak.position(u.reshape(*u.shape[:-2], -1))
    return points, log_slope + np.log(np.diff(edges)[..., None] * RULE.weights).reshape(*u.shape[:-2], -1)


class Tabulated:
    """A stack of distributions, each with a polynomial for its log density on every panel.

    Arguments broadcast against the stack's shape and have one more axis, for several points in each distribution.
    """

    def __init__(self, log_density: LogDensity, peak: Peak, edges: Array) -> None:
        checkpoint()
        self.peak, self._edges = peak, edges
        u = RULE.spread(edges[..., :-1], edges[..., 1:])
        points, log_slope = peak.position(u.reshape(*u.shape[:-2], -1))
        heights = np.where(peak.found, np.fmax(log_density(points) + log_slope, -np.inf), -np.inf).reshape(u.shape)
        log_masses = log_sum(heights, RULE.weights) + np.log(np.diff(edges))
        self.log_mass = log_sum(log_masses)
        total = np.maximum(self.log_mass, -1e300)[..., None]
        masses = np.exp(log_masses - total)
        # No polynomial follows a density off a cliff: a panel that holds one counts as empty within.
        smooth = heights.min(axis=-1, keepdims=True) > heights.max(axis=-1, keepdims=True) - 500
        self._powers = (np.where(smooth, heights - total[..., None], -1e4) @ RULE.to_powers).reshape(-1, 8).T.copy()
        empty = np.zeros_like(masses[..., :1])
        self._below = np.concatenate([empty, masses[..., :-1].cumsum(axis=-1)], axis=-1).ravel()
        self._above = np.concatenate([masses[..., :0:-1].cumsum(axis=-1)[..., ::-1], empty], axis=-1).ravel()
        self._left, self._width = edges[..., :-1].ravel(), np.diff(edges).ravel()
        self._first = np.arange(0, masses.size, masses.shape[-1]).reshape(*masses.shape[:-1], 1)

    def _find(self, u: Array) -> tuple[Array, Array]:
        """The panel that holds each u, and its place there from −1 to 1."""
        panel = self._first + (u[..., None] > self._edges[..., None, 1:-1]).sum(axis=-1)
        return panel, np.fmin(np.fmax(2 * (u - self._left[panel]) / self._width[panel] - 1, -1), 1)

    def _log_height(self, panel: Array, place: Array) -> Array:
        powers = self._powers.take(panel, axis=1)
        height: Array = powers[-1] * place + powers[-2]
        for power in powers[-3::-1]:
            height *= place
            height += power
        return height

    def tails(self, values: Array) -> tuple[Array, Array, Array]:
        """The probabilities below and above each value, and the density there."""
        u = self.peak.u_of(values)
        low, high = self.ends
        tails = np.array([u >= high, u <= low, np.zeros_like(u)], dtype=float)
        covered = (u > low) & (u < high)
        panel, place = (each[covered] for each in self._find(u))
        # Integrate over the shorter tail, so that a small probability keeps its relative accuracy.
        lower = self._below[panel] < self._above[panel]
        end = np.where(lower, -1.0, 1.0)
        heights = np.exp(self._log_height(panel[..., None], RULE.spread(end, place)))
        part = (heights @ RULE.weights) * np.abs(place - end) * self._width[panel] / 2
        tail = np.minimum(np.where(lower, self._below[panel], self._above[panel]) + part, 1.0)
        density = np.exp(self._log_height(panel, place) - self.peak.position(u)[1][covered])
        tails[:, covered] = np.where(lower, tail, 1 - tail), np.where(lower, 1 - tail, tail), density
        return tails[0], tails[1], tails[2]

    def quantiles(self, logits: Array) -> Array:
        """The values at which the log odds of lying below are as given."""

        def excess(u: Array) -> tuple[Array, Array]:
            values, log_slope = self.peak.position(u)
            below, above, density = self.tails(values)
            return np.log(below / above) - logits, density * np.exp(log_slope) / (below * above)

        low, high = self.ends
        return self.peak.position(solve(excess, np.clip(logits / 2, low / 2, high / 2), 1e-6, low=low, high=high))[0]

    def log_density(self, u: Array) -> Array:
        """The log density of u itself."""
        return self._log_height(*self._find(u))

    def member(self, index: int, u: Array) -> tuple[Array, Array]:
        """The points at `u` of one distribution of the stack, and the log density of u there."""
        edges = self._edges.reshape(-1, self._edges.shape[-1])[index]
        panel = self._first.ravel()[index] + edges[1:-1].searchsorted(u)
        place = 2 * (u - self._left[panel]) / self._width[panel] - 1
        return self.peak.member(index, u), self._log_height(panel, place)

    @property
    def ends(self) -> tuple[Array, Array]:
        return self._edges[..., :1], self._edges[..., -1:]

    def rule_above(self, least: Array, width: float) -> tuple[Array, Array]:
        """Points and log probabilities of Gauss panels, at most `width` wide in u, from `least` upwards."""
        low, high = self.ends
        low = np.fmin(np.fmax(self.peak.u_of(least), low), high)
        count = int(np.where(self.peak.found, high - low, 0.0).max() / width) + 1
        shares = RULE.spread(np.arange(count) / count, np.arange(1, count + 1) / count).ravel()
        u = low + (high - low) * shares
        log_measure = np.log((high - low) / count * np.tile(RULE.weights, count))
        return self.peak.position(u)[0], self.log_density(u) + log_measure

    def trapezoid(self, step: float) -> tuple[Array, Array]:
        """Points and log probabilities of an even rule, as fine as is asked, at no further call of the density."""
        low, high = self.ends
        count = int(np.ceil(np.where(self.peak.found, high - low, 1.0).max() / step))
        u = low + (high - low) * ((np.arange(count) + 0.5) / count)
        heights = self.log_density(u)
        return self.peak.position(u)[0], heights - log_sum(heights)[..., None]

"""Tail probabilities, quantiles and quadrature rules of a distribution known only by its unnormalised density."""

import numpy as np
from numpy.polynomial.polynomial import polyval

from engine.arrays import HUGE, Array, log_sum
from engine.interruption import in_blocks
from engine.numerics.panels import gauss
from engine.numerics.roots import solve
from engine.numerics.unimodal import LogDensity, Unimodal

RULE = gauss(8)  # Over two standard deviations, a polynomial of degree seven follows a smooth log density closely.
CLIFF = 500.0  # No polynomial follows a log density that falls this far within one panel.
LOG_EMPTY = -1e4  # Stands for ln 0 in a polynomial: finite, and its exponential is exactly zero.
BLOCK = 200_000  # points at a time, since a likelihood makes a dozen arrays of their size
QUANTILE_TOLERANCE = 1e-6  # In log odds; the last Newton step squares it.


def _panels(edges: Array) -> tuple[Array, Array]:
    """Return the Gauss points and weights of all the panels between `edges`, along the last axis."""
    flat = (*edges.shape[:-1], -1)
    points, weights = RULE.spread(edges[..., :-1], edges[..., 1:]), np.diff(edges)[..., None] * RULE.weights
    return points.reshape(flat), weights.reshape(flat)


def panel_rule(unimodal: Unimodal, edges: Array) -> tuple[Array, Array]:
    """Return the points and log weights of the Gauss panels between `edges`, which are in `unimodal`'s coordinate u."""
    u, weights = _panels(edges)
    points, log_slope = unimodal.position(u)
    return points, log_slope + np.log(weights)


class Tabulated:
    """A stack of distributions, each with a polynomial for its log density on every panel.

    The stack is `unimodal`'s. Arguments broadcast against its shape, with one more axis for the points of each density.
    `edges` and their outermost, `ends`, are in `unimodal`'s coordinate u. `log_mass` is each density's log integral.
    """

    def __init__(self, log_density: LogDensity, unimodal: Unimodal, edges: Array) -> None:
        self.unimodal, self._edges = unimodal, edges
        self.ends = edges[..., :1], edges[..., -1:]
        points, log_slope = unimodal.position(_panels(edges)[0])
        blocks = in_blocks(points.shape[-1], BLOCK // max(points[..., 0].size, 1))
        heights = np.concatenate([log_density(points[..., block]) for block in blocks], axis=-1)
        heights = np.where(unimodal.found, np.fmax(heights + log_slope, -np.inf), -np.inf)
        heights = heights.reshape(*edges.shape[:-1], -1, len(RULE.points))
        log_masses = log_sum(heights, RULE.weights) + np.log(np.diff(edges))
        self.log_mass = log_sum(log_masses)
        total = np.maximum(self.log_mass, -HUGE)[..., None]
        masses = np.exp(log_masses - total)
        smooth = heights.min(axis=-1, keepdims=True) > heights.max(axis=-1, keepdims=True) - CLIFF
        powers = np.where(smooth, heights - total[..., None], LOG_EMPTY) @ RULE.to_powers
        # The panels of the whole stack are numbered in one sequence; `_first` is where each distribution's begin.
        self._powers = powers.reshape(-1, len(RULE.points)).T.copy()
        empty = np.zeros_like(masses[..., :1])
        # The probabilities of all the panels below each panel, and of all those above it.
        self._below = np.concatenate([empty, masses[..., :-1].cumsum(axis=-1)], axis=-1).ravel()
        self._above = np.concatenate([masses[..., :0:-1].cumsum(axis=-1)[..., ::-1], empty], axis=-1).ravel()
        self._left, self._width = edges[..., :-1].ravel(), np.diff(edges).ravel()
        self._first = np.arange(0, masses.size, masses.shape[-1]).reshape(*masses.shape[:-1], 1)

    def _find(self, u: Array) -> tuple[Array, Array]:
        """Return the panel that holds each u, and its place there from −1 to 1."""
        panel = self._first + (u[..., None] > self._edges[..., None, 1:-1]).sum(axis=-1)
        return panel, np.fmin(np.fmax(2 * (u - self._left[panel]) / self._width[panel] - 1, -1), 1)

    def _log_height(self, panel: Array, place: Array) -> Array:
        """Return the normalised log density of u at a place in a panel."""
        return polyval(place, self._powers.take(panel, axis=1), tensor=False)

    def tails(self, values: Array) -> tuple[Array, Array, Array]:
        """Return the probabilities below and above each value, and the density there."""
        u = self.unimodal.u_of(values)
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
        density = np.exp(self._log_height(panel, place) - self.unimodal.position(u)[1][covered])
        tails[:, covered] = np.where(lower, tail, 1 - tail), np.where(lower, 1 - tail, tail), density
        return tails[0], tails[1], tails[2]

    def quantiles(self, logits: Array) -> Array:
        """Return the values at which the log odds of lying below are as given."""

        def excess(u: Array) -> tuple[Array, Array]:
            values, log_slope = self.unimodal.position(u)
            below, above, density = self.tails(values)
            return np.log(below / above) - logits, density * np.exp(log_slope) / (below * above)

        low, high = self.ends
        start = np.clip(logits, low, high) / 2  # A normal's central quantiles are about half their log odds.
        return self.unimodal.position(solve(excess, start, QUANTILE_TOLERANCE, low=low, high=high))[0]

    def log_density(self, u: Array) -> Array:
        """Return the log density of the coordinate u, which includes the Jacobian."""
        return self._log_height(*self._find(u))

    def points_of_one(self, index: int, u: Array) -> tuple[Array, Array]:
        """Return the points at `u` of one distribution of the stack, and the log density of u there."""
        edges = self._edges.reshape(-1, self._edges.shape[-1])[index]
        panel = self._first.ravel()[index] + edges[1:-1].searchsorted(u)
        place = 2 * (u - self._left[panel]) / self._width[panel] - 1
        return self.unimodal.points_of_one(index, u), self._log_height(panel, place)

    def rule_above(self, least: Array, width: float) -> tuple[Array, Array]:
        """Return the points and log probabilities of Gauss panels, at most `width` wide in u, from `least` upwards."""
        low, high = self.ends
        low = np.fmin(np.fmax(self.unimodal.u_of(least), low), high)
        count = int(np.where(self.unimodal.found, high - low, 0.0).max() / width) + 1
        shares, weights = _panels(np.arange(count + 1) / count)
        u = low + (high - low) * shares
        return self.unimodal.position(u)[0], self.log_density(u) + np.log((high - low) * weights)

    def trapezoid(self, step: float) -> tuple[Array, Array]:
        """Return the points and log probabilities of a rule that is evenly spaced in u, by at most `step`."""
        low, high = self.ends
        count = int(np.ceil(np.where(self.unimodal.found, high - low, 1.0).max() / step))
        u = low + (high - low) * ((np.arange(count) + 0.5) / count)
        heights = self.log_density(u)
        return self.unimodal.position(u)[0], heights - log_sum(heights)[..., None]

"""The reference posterior of two parameters on a plain grid of SciPy distributions, and decisions under it.

The coordinates are s, the log spread of log life (for a Gompertz, the log growth), and u, the location of log life in
spreads from a fixed age. A coarse scan finds the box that holds the posterior, and Gauss–Legendre panels fill it.
"""

from functools import cached_property

import numpy as np
from scipy import special, stats

from tests.oracle.data import Data

DEPTH = 24  # The box ends where the density is e^−24 of its top, 4e-11.
SCANS, PANELS, ORDER = 6, 8, 10
WIDEST_PANEL = 0.75  # In s, where a long tail would otherwise leave the peak too few nodes.
LIVES = {
    "weibull": lambda scale, spread: stats.weibull_min(1 / spread, scale=scale),
    "lognormal": lambda scale, spread: stats.lognorm(spread, scale=scale),
    "loglogistic": lambda scale, spread: stats.fisk(1 / spread, scale=scale),
    "pareto": lambda scale, spread: stats.pareto(1 / spread, scale=scale),
}
# The spreads at which some family's mean life becomes infinite, or its hazard at the median stops rising.
CORNERS = np.log([0.5, np.sqrt(2 / np.pi), 1])
# A tanh-sinh rule on (0, 1), for integrals over a life's quantiles.
_STEPS = np.arange(-3.1, 3.11, 0.1)
SHARES = special.expit(np.pi * np.sinh(_STEPS))
SHARE_WEIGHTS = 0.1 * np.pi * np.cosh(_STEPS) * SHARES * SHARES[::-1]


def _panels(low, high, count, corners):
    """Nodes and weights from `low` to `high`, for each row of `corners`."""
    even = np.tile(np.linspace(low, high, count + 1), (len(corners), 1))
    edges = np.sort(np.hstack([even, np.clip(corners, low, high)]))
    nodes, weights = special.roots_legendre(ORDER)
    half = np.diff(edges)[..., None] / 2
    return (edges[:, :-1, None] + half * (nodes + 1)).reshape(len(edges), -1), (half * weights).reshape(len(edges), -1)


class Grid:
    """`kinks` are the ages that will be asked about: a Pareto's survival to each bends as the scale passes it."""

    def __init__(self, sample, model, kinks=()):
        self.family, self.data, self.shape = model["family"], Data(sample), model.get("shape")
        self.origin = self.data.first_failure if self.family == "pareto" else self.data.oldest
        (u_low, u_high), (s_low, s_high) = self._box()
        count = max(PANELS, int((s_high - s_low) / WIDEST_PANEL))
        s, s_weights = (each.T for each in _panels(s_low, s_high, count, CORNERS[None]))
        if self.shape:
            s, s_weights = np.full((1, 1), s_low), 1
        bends = np.log(kinks if self.family == "pareto" else [])
        u, u_weights = _panels(u_low, u_high, PANELS, (bends - self.origin) / np.exp(s))
        log_density = self._log_density(u, s)
        weights = np.exp(log_density - log_density.max()) * u_weights * s_weights
        kept = weights > 1e-15 * weights.sum()
        self.weights = weights[kept] / weights.sum()
        self.life = self._life(u[kept, None], (s + 0 * u)[kept, None])

    def _life(self, u, s):
        if self.family == "gompertz":
            return stats.gompertz(np.exp(-u) / np.expm1(np.exp(s + self.origin)), scale=np.exp(-s))
        return LIVES[self.family](np.exp(self.origin + u * np.exp(s)), np.exp(s))

    def _log_density(self, u, s):
        life, data = self._life(u[..., None], s[..., None]), self.data

        def log_survival(log_age):
            return life.logsf(np.exp(log_age))

        (times, failed), (working, found, inspected), (entered, left, survived) = data.exact, data.spans, data.survived
        total = (
            (life.logpdf(np.exp(times)) - log_survival(times)) @ failed
            + np.log(-np.expm1(log_survival(found) - log_survival(working))) @ inspected
            + (log_survival(left) - log_survival(entered)) @ survived
        )
        # Flat in the location is e^s in u.
        log_prior = stats.norm.logpdf(s, -data.oldest, 2) if self.family == "gompertz" else s
        return np.where(np.isfinite(total), total + log_prior, -np.inf)

    def _box(self):
        spreads = np.array([-22, 5]) - self.origin if self.family == "gompertz" else (-6, 5)
        limits = [(-40, 0 if self.family == "pareto" else 40), [-np.log(self.shape)] * 2 if self.shape else spreads]
        box = limits
        for _ in range(SCANS):
            axes = [np.linspace(*ends, 31) for ends in box]
            log_density = self._log_density(axes[0][:, None], axes[1][None])
            inside = np.nonzero(log_density > log_density.max() - DEPTH)
            # A coarse scan may step over a narrow ridge, so a side that the posterior touches moves well out.
            steps = [(at.min() - (1 if at.min() else 15), at.max() + (1 if at.max() < 30 else 15)) for at in inside]
            box = [
                np.clip(axis[0] + (axis[1] - axis[0]) * np.array(ends), *limit)
                for axis, ends, limit in zip(axes, steps, limits, strict=True)
            ]
        return box

    def chances(self, ages, durations):
        """Of failing within each duration from each age: (nodes, units)."""
        return -np.expm1(self.life.logsf(np.add(ages, durations)) - self.life.logsf(ages))

    def count_probabilities(self, ages, counts, durations):
        """Of 0, 1, 2, … failures in a fleet."""
        total = np.zeros((len(self.weights), sum(counts) + 1))
        total[:, 0] = 1
        for chance in np.repeat(self.chances(ages, durations), counts, axis=1).T[..., None]:
            total = total * (1 - chance) + np.roll(total, 1, axis=1) * chance
        return self.weights @ total

    def cost_rate(self, age, costs, discount=0.0):
        """The mean of a cycle's discounted cost over its discounted length; an infinite age runs to failure."""
        # SciPy's Gompertz has no formula for its mean.
        if age == np.inf and not discount and self.family != "gompertz":
            return costs["failure"] * self.weights @ np.nan_to_num(1 / self.life.mean()[:, 0])

        def length(cycle):
            return -np.expm1(-discount * cycle) / discount if discount else cycle

        survived, failed = self.life.sf(age), self.life.cdf(age)
        lives, masses = np.minimum(self.life.isf(survived + failed * SHARES), age), failed * SHARE_WEIGHTS
        cost = costs["failure"] * (masses * np.exp(-discount * lives)).sum(axis=1)
        duration = (masses * length(lives)).sum(axis=1)
        if age < np.inf:
            cost += costs["planned"] * survived[:, 0] * np.exp(-discount * age)
            duration += survived[:, 0] * length(age)
        return self.weights @ (cost / duration)

    @cached_property
    def probability_wear_out(self):
        ages = self.life.median() * np.array([1 - 1e-4, 1 + 1e-4])
        earlier, later = (self.life.logpdf(ages) - self.life.logsf(ages)).T
        return self.weights @ (later > earlier)

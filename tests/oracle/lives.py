"""A posterior as a flat list of weighted lives, and the counts and costs that follow from them."""

import numpy as np
from numpy.polynomial import chebyshev, hermite_e
from scipy import special

from tests.oracle.quadrature import gauss, legendre, support

NEGLIGIBLE = 1e-14  # A lighter life is left out of a probability.
NEGLIGIBLE_COST = NEGLIGIBLE**1.5  # And out of a cost rate, to which a short life adds far more than its weight.
TERMS_AT_ONCE = 100_000
# A life's survival is integrated on panels that end at these log exposures, and this far below each log age of note.
LOG_EXPOSURES = np.array([-30, -18, -11, -6.5, -3.5, -1.5, 0, 1, 2, 2.8, 3.6])
STEPS_BELOW = np.array([0, 1, 2.5, 5, 9, 15, 24])
EDGE_BISECTIONS = 18  # A panel's edge need only be rough.
# The first five cumulants of a unit's failing, from the powers of its chance; and Sheppard's corrections.
CUMULANTS = np.array([[1, 0, 0, 0, 0], [1, -1, 0, 0, 0], [1, -3, 2, 0, 0], [1, -7, 12, -6, 0], [1, -15, 50, -60, 24]])
SHEPPARD = np.array([0, -1 / 12, 0, 1 / 120, 0])
LEAST_VARIANCE = 4.0  # Of a count, below which its Edgeworth series says nothing.


def bisect(below, shape, steps):
    """The log ages at which `below` turns false. They end near ±745 if it never does, or never is true."""
    middle = np.zeros(shape)
    for step in range(1, steps + 1):
        middle += np.where(below(np.sinh(middle)), 1, -1) * np.arcsinh(745) / 2**step
    return np.sinh(middle)


class Lives:
    """`parameters` is (parameter, life). `log_gain(start, x, *parameters)` is the log exposure between two log ages."""

    def __init__(self, log_gain, parameters, weights, level):
        self.log_gain, self.parameters, self.weights, self.level = log_gain, parameters, weights, level

    def mean(self, figures, width=1, least=NEGLIGIBLE):
        """`figures` takes the parameters as columns, and makes about `width` terms of each life."""
        likely = np.flatnonzero(self.weights > least)
        blocks = np.array_split(likely, min(1 + likely.size * width // TERMS_AT_ONCE, likely.size))
        return sum(self.weights[at] @ figures(*self.parameters[:, at, None]) for at in blocks)

    def chances(self, ages, starts, ends, *life):
        """That units of these ages fail between the two later ones."""
        ages, starts, ends = np.log(ages), np.log(starts), np.log(ends)
        waited = np.where(starts > ages, np.exp(self.log_gain(ages, starts, *life)), 0) if (starts > ages).any() else 0
        return np.nan_to_num(-np.expm1(-np.exp(self.log_gain(starts, ends, *life))) * np.exp(-waited))

    def exact_counts(self, rows, counts, listed):
        """The mean count, and its cumulative probabilities at `listed`, by adding one unit at a time."""

        def figures(*life):
            chances = self.chances(*rows, *life)
            table = np.zeros((max(listed) + 1, len(chances)))
            table[0] = 1
            for chance in np.repeat(chances.T, counts, axis=0):
                failing = table * chance
                table -= failing
                table[1:] += failing[:-1]
            return np.vstack([chances @ counts, table.cumsum(axis=0)[listed]]).T

        return self.mean(figures, max(len(counts), max(listed)))

    def cost_rates(self, ages, costs, discount, corners=lambda *life: []):
        """Of replacing at each age: the mean of a cycle's discounted cost over its discounted length."""
        x = np.log(ages)
        marks = [x.min(), x.max(), *([-np.log(discount)] if discount else [])]
        shared = np.concatenate([x, *(mark - STEPS_BELOW for mark in marks), marks[-1] + np.arange(4.0)])
        shared = np.unique(shared[shared <= x.max()])
        nodes, weights = legendre(6 + 2 * self.level)

        def figures(*life):
            def exposure(at):
                return np.exp(self.log_gain(-np.inf, at, *life))

            count = len(life[0])
            own = bisect(lambda at: exposure(at) < np.exp(LOG_EXPOSURES), (count, len(LOG_EXPOSURES)), EDGE_BISECTIONS)
            typical = own[:, LOG_EXPOSURES == 0]
            edges = np.hstack([own, typical - STEPS_BELOW[2:], np.tile(shared, (count, 1)), *corners(*life)])
            edges = np.sort(np.minimum(edges, x.max()))
            half = np.diff(edges)[..., None] / 2
            at = (edges[:, :-1, None] + half * (nodes + 1)).reshape(count, -1)
            steps = (half * weights).reshape(count, -1) * np.exp(at - discount * np.exp(at))
            gained, ended, before = exposure(at), exposure(x), at[..., None] < x
            working = np.exp(edges[:, :1]) + np.einsum("lp,lpa->la", steps * np.exp(-gained), before)
            failed = np.einsum("lp,lpa->la", steps * -np.expm1(-gained), before)
            # The discounted chance of failing, by parts.
            failures = discount * failed - np.expm1(-ended) * np.exp(-discount * ages)
            return (costs["failure"] * failures + costs["planned"] * np.exp(-ended - discount * ages)) / working

        return self.mean(figures, 30 * len(nodes), NEGLIGIBLE_COST)


class PlainLives(Lives):
    """Of one family. A Pareto's rule is broken at the log ages `kinks`. A gamma multiplier takes a Gauss rule too."""

    def __init__(self, posterior, kinks=()):
        nodes = posterior.nodes_with(kinks)
        a, weights, strength = nodes.a, nodes.weight, nodes.strength
        if np.isfinite(strength).all():

            def log_density(x):
                return strength * x - np.exp(x) - special.gammaln(strength)

            reach = support(log_density, np.log(strength[:, 0]), -1e4, 20, posterior.depth)
            x, log_step = gauss(*reach, posterior.inner_size, since=posterior.from_a(nodes.b) - a)
            a, weights = a + x, weights * np.exp(log_density(x) + log_step)
        self._table, self.log_mass = np.broadcast_arrays(a, nodes.b, weights), nodes.log_mass
        a, b, weights = (each.ravel() for each in self._table)
        super().__init__(posterior.model.family.log_gain, np.array([a, b]), weights, posterior.level)

    def series_counts(self, rows, counts, listed):
        """As `exact_counts`, for a large fleet, by Edgeworth's series; and what its last terms add to each figure.

        At each baseline, the sums over the fleet are taken at Chebyshev points in a.
        """
        points, parts = chebyshev.chebpts1(16 + 6 * self.level), []

        def log_sums(a, b):
            chances = self.chances(*rows, a[:, None], b)
            return np.log(np.array([each @ counts for each in np.cumprod([chances] * 5, axis=0)]) + 1e-300)

        for a, (b, *_), weights in zip(*self._table, strict=True):
            a, weights = a[weights > NEGLIGIBLE], weights[weights > NEGLIGIBLE]
            if a.size > points.size:
                middle, half = (a.max() + a.min()) / 2, np.ptp(a) / 2
                series = chebyshev.chebfit(points, log_sums(middle + half * points, b).T, points.size - 1)
                parts.append([*np.exp(chebyshev.chebval((a - middle) / half, series)), weights])
            elif a.size:
                parts.append([*np.exp(log_sums(a, b)), weights])
        *sums, weights = np.hstack(parts)
        mean, variance, *higher = (CUMULANTS @ sums + SHEPPARD[:, None])[..., None]
        spread = np.sqrt(np.maximum(variance, LEAST_VARIANCE))
        z = np.clip((np.add(listed, 0.5) - mean) / spread, -40, 40)
        third, fourth, fifth = (each / spread**order for order, each in enumerate(higher, 3))
        terms = np.moveaxis(hermite_e.hermevander(z, 8), -1, 0) * np.exp(-z * z / 2) / np.sqrt(2 * np.pi)
        first = third / 6 * terms[2] + fourth / 24 * terms[3] + third**2 / 72 * terms[5]
        last = fifth / 120 * terms[4] + third * fourth / 144 * terms[6] + third**3 / 1296 * terms[8]
        doubts = np.abs(weights @ last) + weights @ ((variance < LEAST_VARIANCE) * terms[0])
        return np.append(weights @ mean, weights @ (special.ndtr(z) - first - last)), np.append(0, doubts)

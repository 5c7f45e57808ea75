"""The distribution of a mixture of sums of independent binomials, from their characteristic functions.

Each component lies in a window about its mean, so its probabilities are a short Fourier series there. Three things
are neglected, each below 1e-8 in cumulative probability whatever the size of the fleet:

- the mass outside the window, at most 2·e^−23 by Bernstein's inequality;
- frequencies where the characteristic function, at most exp(−variance·(1 − cos ω)), is below e^−23;
- the rest of the series of ln(1 + v·(e^iω − 1)) in the lesser chance v of failing or surviving. For v ≤ 0.3 its
  ratio is at most 0.6. Larger chances enter exactly, unless the variance is large enough to damp their error.
"""

from bisect import bisect_left
from typing import Protocol

import numpy as np
from scipy.special import ndtri

from engine.arrays import BLOCK, Array
from engine.interruption import in_blocks

NEGLECTED = 23.0  # e^−23 is 1e-10.
FREQUENCIES = 48  # At no variance does a window have more than 46 that are not neglected.
LARGEST_IN_SERIES = 0.3  # The terms then fall by at least the ratio 0.6.
TERMS = 40  # 0.6^40 is 1e-9.
SERIES_TOLERANCE = 1e-12  # Fewer terms are taken where they leave less than this, summed over all the units.
DAMPING_VARIANCE = 12.0  # The series is worst at v = 1/2 and ω = π, where this variance damps it by e^−24.
SHIFTS = 5  # Windows start at multiples of a fifth of their length, and are longer by that fifth to allow for it.
TIE = 1e-9  # A probability this close to a level reaches it, so that rounding does not decide an exact tie.


class Rows(Protocol):
    @property
    def width(self) -> int: ...

    def __call__(self, components: Array, /) -> tuple[Array, Array]:
        """Each row's cumulative hazard over the horizon, and its number of units: both (component, row)."""


class CountMixture:
    """The number of failures among `units`, mixed over components with these `weights`."""

    def __init__(self, rows: Rows, units: int, weights: Array) -> None:
        self._rows, self.units, self._weights = rows, units, weights
        self._means, self._variances, totals = moments(rows, len(weights))
        self.mean = float(weights @ self._means)
        # Weights sum to 1 only up to rounding, and a certainty must come out exactly.
        self.probability_none = float(np.average(np.exp(-np.maximum(totals, 0)), weights=weights))

        self._by_mean = self._means.argsort()
        self._below = weights[self._by_mean].cumsum()

        # Components share a window where they can, so that one series serves them all.
        # Its length, the period of that series, is odd and rounded up to about a power of √2.
        reach = NEGLECTED / 3 + np.sqrt(NEGLECTED**2 / 9 + 2 * NEGLECTED * self._variances)
        size_class = np.ceil(2 * np.log2(2 * reach * SHIFTS / (SHIFTS - 1) + 2))
        periods = 2 * np.ceil(2 ** (size_class / 2 - 1)) + 1
        pitch = np.floor(periods / SHIFTS)
        starts = pitch * np.floor((self._means - reach) / pitch)
        self._order = np.lexsort([starts, periods])
        periods, starts = periods[self._order], starts[self._order]
        first = np.flatnonzero(np.append(True, (np.diff(periods) != 0) | (np.diff(starts) != 0)))
        self._periods, self._starts = periods[first], starts[first]
        self._masses = np.add.reduceat(weights[self._order], first)
        self._bounds = np.append(first, len(weights))
        self._series: dict[int, Array] = {}
        self._searched: dict[int, float] = {}

    def cumulative(self, count: int) -> float:
        """The probability of at most `count` failures. Only the windows that hold it are ever computed."""
        if count < 1 or count >= self.units:
            return 1.0 if count >= self.units else self.probability_none if count == 0 else 0.0
        covered = np.clip(count + 1 - self._starts, 0, self._periods)
        total = self._masses @ (covered / self._periods)
        windows = np.flatnonzero((covered > 0) & (covered < self._periods))
        if windows.size:
            series = np.array([self._window_series(window) for window in windows.tolist()])
            angles = (2 * np.pi * covered[windows] / self._periods[windows])[:, None] * np.arange(1, FREQUENCIES + 1)
            total += (series * (1 - np.exp(-1j * angles))).real.sum()
        return float(np.clip(total, 0, 1))

    def near(self, probability: float) -> tuple[int, float]:
        """A count near this quantile, and the spread there: that of the component whose mean lies at the quantile."""
        at = self._by_mean[min(self._below.searchsorted(probability), len(self._below) - 1)]
        spread = self._variances[at] ** 0.5
        # That component's own spread counts for half, as the means' spread has usually done the rest.
        return round(np.clip(self._means[at] + np.nan_to_num(ndtri(probability)) * spread / 2, 0, self.units)), spread

    def quantile(self, probability: float) -> int:
        """The smallest count whose cumulative probability reaches `probability`."""

        def reaches(count: int) -> bool:
            if count not in self._searched:
                self._searched[count] = self.cumulative(count)
            return self._searched[count] >= probability - TIE * min(2 * probability, 1)

        # Bracket by doubling a fraction of the spread, and bisect.
        start, spread = self.near(probability)
        low, high, step = start, start, 1 + int(spread / 4)
        while low >= 0 and reaches(low):
            low, high, step = max(low - step, -1), low, 2 * step
        while not reaches(high):
            low, high, step = high, min(high + step, self.units), 2 * step
        return bisect_left(range(high), True, lo=low + 1, key=reaches)

    def _window_series(self, window: int) -> Array:
        """Fourier coefficients of the window's cumulative probability, less its straight line."""
        if window not in self._series:
            members = self._order[self._bounds[window] : self._bounds[window + 1]]
            period, least_variance = self._periods[window], self._variances[members].min()
            angles = 2 * np.pi * np.arange(1, min(FREQUENCIES, period // 2) + 1) / period
            angles = angles[least_variance * (1 - np.cos(angles)) < NEGLECTED]
            total = np.zeros(len(angles), dtype=complex)
            for block in in_blocks(len(members), BLOCK // self._rows.width):
                shifted = self._log_characteristic(members[block], angles) - 1j * angles * self._starts[window]
                total += self._weights[members[block]] @ np.exp(shifted)
            series = 2 * total / (period * (1 - np.exp(-1j * angles)))
            self._series[window] = np.pad(series, (0, FREQUENCIES - len(angles)))
        return self._series[window]

    def _log_characteristic(self, components: Array, angles: Array) -> Array:
        """The log of the count's characteristic function, (component, angle)."""
        exposures, counts = self._rows(components)
        failing, surviving = -np.expm1(-exposures), np.exp(-exposures)
        # A unit that is likely to fail counts as a sure failure, less a rare survival.
        likely, lesser = failing > surviving, np.minimum(failing, surviving)
        turn = np.expm1(1j * angles)
        logs: Array = 1j * np.outer(np.vecdot(likely, counts), angles)

        exact = (lesser > LARGEST_IN_SERIES) & (self._variances[components, None] < DAMPING_VARIANCE)
        component, row = np.nonzero(exact)
        if row.size:
            chance = lesser[component, row, None]
            real, imaginary = 1 + chance * turn.real, chance * turn.imag
            phase = np.arctan2(imaginary, real) * np.where(likely[component, row, None], -1, 1)
            terms = counts[component, row, None] * (np.log(real**2 + imaginary**2) / 2 + 1j * phase)
            starts = np.flatnonzero(np.append(True, np.diff(component) != 0))
            logs[component[starts]] += np.add.reduceat(terms, starts)
            lesser = np.where(exact, 0.0, lesser)

        # The series' terms fall by this ratio. The limits only keep its logarithm finite and negative.
        ratio = min(max(lesser.max() * np.abs(turn).max(), 1e-9), 0.99)
        needed = np.log(SERIES_TOLERANCE / (self.units + 1)) / np.log(ratio)
        orders = np.arange(1, min(needed, TERMS) + 1)
        factors = -((-turn) ** orders[:, None]) / orders[:, None]
        for chances, side in ((lesser * ~likely, factors), (lesser * likely, factors.conj())):
            if chances.any():
                power, sums = np.array(counts), np.empty((len(orders), len(chances)))
                for order in range(len(orders)):
                    power *= chances
                    sums[order] = np.add.reduce(power, axis=-1)
                logs += sums.T @ side
        return logs


def moments(rows: Rows, components: int) -> Array:
    """For each component: the mean and variance of the count, and the exposure of the whole fleet."""
    indices, parts = np.arange(components), []
    for block in in_blocks(components, BLOCK // rows.width):
        exposures, counts = rows(indices[block])
        failing = -np.expm1(-exposures)
        variances = np.maximum(np.vecdot(failing * (1 - failing), counts), 0)
        parts.append([np.vecdot(failing, counts), variances, np.vecdot(exposures, counts)])
    return np.concatenate(parts, axis=1)

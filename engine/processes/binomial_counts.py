"""The distribution of a mixture of sums of independent binomials, from their characteristic functions.

Each component lies in a window about its mean, so its probabilities are a short Fourier series there. Three things
are neglected, each below 1e-8 in cumulative probability whatever the size of the fleet:

- the mass outside the window, at most 2·e^−23 by Bernstein's inequality;
- frequencies where the characteristic function, at most exp(−variance·(1 − cos ω)), is below e^−23;
- the rest of the series of ln(1 + v·(e^iω − 1)) in the lesser chance v of failing or surviving. For v ≤ 0.3 its
  ratio is at most 0.6. Larger chances enter exactly, unless the variance is large enough to damp their error.
"""

from typing import Protocol

import numpy as np

from engine.arrays import BLOCK, Array
from engine.interruption import in_blocks
from engine.processes.counts import FREQUENCIES, FourierMixture

NEGLECTED = 23.0  # Masses and Fourier terms below e^−23, which is 1e-10, are dropped.
LARGEST_IN_SERIES = 0.3  # The largest chance v that enters through the series of the logarithm.
TERMS = 40  # The most terms of that series: 0.6^40 is 1e-9.
SERIES_TOLERANCE = 1e-12  # Fewer terms are taken where they leave less than this, summed over all the units.
DAMPING_VARIANCE = 12.0  # The series is worst at v = 1/2 and ω = π, where this variance damps it by e^−24.
SHIFTS = 5  # Windows start at multiples of a fifth of their length, and are longer by that fifth to allow for it.


class FleetHazards(Protocol):
    """A fleet's rows, of which there are `width`, under each of the components of a mixture."""

    @property
    def width(self) -> int: ...

    def __call__(self, components: Array, /) -> tuple[Array, Array]:
        """Return each row's cumulative hazard over the period, and its number of units: both (component, row)."""


class BinomialMixture(FourierMixture):
    """The number of failures among `units`, mixed over components with these `weights`."""

    def __init__(self, rows: FleetHazards, units: int, weights: Array) -> None:
        means, variances, cumhazes = moments(rows, len(weights))
        super().__init__(weights, means, variances, -cumhazes, units)
        self._rows = rows
        # Components share a window where they can, so that one series serves them all. Its length is odd and rounded
        # up to about a power of √2. The reach solves Bernstein's bound, reach²/(2·variance + 2·reach/3) = NEGLECTED.
        reach = NEGLECTED / 3 + np.sqrt(NEGLECTED**2 / 9 + 2 * NEGLECTED * self.variances)
        size_class = np.ceil(2 * np.log2(2 * reach * SHIFTS / (SHIFTS - 1) + 2))
        lengths = 2 * np.ceil(2 ** (size_class / 2 - 1)) + 1
        pitch = np.floor(lengths / SHIFTS)
        starts = pitch * np.floor((self.means - reach) / pitch)
        self._order = np.lexsort([starts, lengths])
        lengths, starts = lengths[self._order], starts[self._order]
        first = np.flatnonzero(np.append(True, (np.diff(lengths) != 0) | (np.diff(starts) != 0)))
        self._lengths, self._starts = lengths[first], starts[first]
        self._masses = np.add.reduceat(weights[self._order], first)
        self._bounds = np.append(first, len(weights))
        self._series: dict[int, Array] = {}

    def _characteristic(self, windows: Array) -> Array:
        # Only the windows that hold a count which is asked about are ever computed.
        for window in {*windows.tolist()} - self._series.keys():
            components = self._order[self._bounds[window] : self._bounds[window + 1]]
            length, least_variance = self._lengths[window], self.variances[components].min()
            angles = 2 * np.pi * np.arange(1, min(FREQUENCIES, length // 2) + 1) / length
            angles = angles[least_variance * (1 - np.cos(angles)) < NEGLECTED]
            self._series[window] = total = np.zeros(FREQUENCIES, dtype=complex)
            for block in in_blocks(len(components), BLOCK // self._rows.width):
                shifted = self._log_characteristic(components[block], angles) - 1j * angles * self._starts[window]
                total[: len(angles)] += self.weights[components[block]] @ np.exp(shifted)
        return np.array([self._series[window] for window in windows.tolist()])

    def _log_characteristic(self, components: Array, angles: Array) -> Array:
        """Return the log of the count's characteristic function, as (component, angle)."""
        cumhazes, counts = self._rows(components)
        failing, surviving = -np.expm1(-cumhazes), np.exp(-cumhazes)
        # A unit that is likely to fail counts as a sure failure, less a rare survival.
        likely, lesser = failing > surviving, np.minimum(failing, surviving)
        turn = np.expm1(1j * angles)
        logs = 1j * np.outer(np.vecdot(likely, counts), angles)

        exact = (lesser > LARGEST_IN_SERIES) & (self.variances[components, None] < DAMPING_VARIANCE)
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
        needed = np.log(SERIES_TOLERANCE / (self.most + 1)) / np.log(ratio)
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


def moments(rows: FleetHazards, components: int) -> Array:
    """Return the count's mean and variance and the whole fleet's cumulative hazard, as (3, component)."""
    indices, parts = np.arange(components), []
    for block in in_blocks(components, BLOCK // rows.width):
        cumhazes, counts = rows(indices[block])
        failing = -np.expm1(-cumhazes)
        variances = np.maximum(np.vecdot(failing * (1 - failing), counts), 0)
        parts.append([np.vecdot(failing, counts), variances, np.vecdot(cumhazes, counts)])
    return np.concatenate(parts, axis=1)

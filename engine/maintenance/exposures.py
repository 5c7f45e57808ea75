"""The hazard that a fleet's rows accumulate over a horizon, under each of many lives: the rows of a `CountMixture`."""

import numpy as np
from numpy.polynomial import legendre

from engine.arrays import Array
from engine.interface.lives import Lives
from engine.maintenance.fleet import FEW, Fleet
from engine.numerics.panels import gauss

SURE, NEVER = 4.0, -58.0  # beyond these log exposures, not one unit in 1e23 survives, or fails
CELL, CELL_WIDTH = gauss(8), 0.8  # in the log exposure; these keep a count's probabilities to about 1e-8


class Exposures:
    """For a flat array of lives."""

    def __init__(self, lives: Lives, fleet: Fleet, horizon: float) -> None:
        self._lives, self._ages, self._multiples = lives, fleet.ages, lives.multiples()
        self._strides, self._counts = lives.axis.stride_over(fleet.ages, horizon * fleet.usage_rates), fleet.counts
        if self._multiples:
            bases, base, log_factors = self._multiples
            self._shared = bases[:, None].log_exposure(self._ages, self._strides)
            self._counts = np.broadcast_to(fleet.counts, self._shared.shape)
            if len(self._ages) > 2 * FEW:
                least, most = np.full(len(self._shared), np.inf), np.full(len(self._shared), -np.inf)
                np.minimum.at(least, base, log_factors)
                np.maximum.at(most, base, log_factors)
                bounded = np.fmin(np.fmax(self._shared, NEVER - most[:, None]), SURE - least[:, None])
                if CELL.points.size * np.ptp(bounded, axis=-1).max() / CELL_WIDTH < len(self._ages) / 2:
                    self._shared, self._counts = _on_grids(bounded, fleet.counts)
        self.width = self._counts.shape[-1]

    def __call__(self, chosen: Array) -> tuple[Array, Array]:
        if self._multiples:
            base = self._multiples.base[chosen]
            logs, counts = self._shared[base] + self._multiples.log_factors[chosen, None], self._counts[base]
        else:
            logs = self._lives[chosen, None].log_exposure(self._ages, self._strides)
            counts = np.broadcast_to(self._counts, logs.shape)
        return np.exp(np.fmin(logs, 2 * SURE)), counts


class Joined:
    """The rows of several components, one after another."""

    def __init__(self, parts: list[Exposures], sizes: list[int]) -> None:
        self._parts, self._starts, self.width = parts, np.cumsum([0, *sizes]), max(part.width for part in parts)

    def __call__(self, chosen: Array) -> tuple[Array, Array]:
        if len(self._parts) == 1:
            return self._parts[0](chosen)
        rows = np.zeros((2, len(chosen), self.width))
        for part, start, end in zip(self._parts, self._starts, self._starts[1:], strict=False):
            own = (chosen >= start) & (chosen < end)
            rows[:, own, : part.width] = part(chosen[own] - start)
        return rows[0], rows[1]


def _on_grids(log_exposures: Array, counts: Array) -> tuple[Array, Array]:
    """Among multiples of one hazard, a unit's age and usage matter only through its exposure. Condense along that."""
    low = log_exposures.min(axis=-1, keepdims=True)
    span = np.maximum(np.ptp(log_exposures, axis=-1, keepdims=True), CELL_WIDTH / 2)
    cells, order = int(span.max() / CELL_WIDTH) + 1, len(CELL.points)
    masses = np.empty((len(log_exposures), cells, order))
    for mass, positions in zip(masses, (log_exposures - low) / span * cells, strict=True):
        cell = np.minimum(positions.astype(int), cells - 1)
        terms = legendre.legvander(2 * (positions - cell) - 1, order - 1).T
        mass[:] = (CELL.to_series @ [np.bincount(cell, counts * term, cells) for term in terms]).T
    points = low + span * CELL.spread(np.arange(cells) / cells, np.arange(1, cells + 1) / cells).ravel()
    return points, masses.reshape(points.shape)

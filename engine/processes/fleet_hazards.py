"""The cumulative hazards of a fleet's rows in a period under many distributions, for a `BinomialMixture`."""

import numpy as np
from numpy.polynomial import legendre

from engine.arrays import BLOCK, Array
from engine.distributions.base import Distribution, Interpolation, Multiples
from engine.interruption import in_blocks
from engine.numerics.panels import gauss
from engine.processes.binomial_counts import FleetHazards
from engine.processes.fleet import FEW, Period

SURE, NEVER = 4.0, -58.0  # log cumulative hazards: under one unit in 1e23 survives above SURE, or fails below NEVER
MANY_MULTIPLES = 10  # with more multiples than this of each base hazard, it pays to put that base's rows on a grid
CELL, CELL_WIDTH = gauss(8), 0.8  # a grid cell's rule, and its width in log cumulative hazard; good to about 1e-8
GRID_FLOOR = -18.0  # below this log cumulative hazard only the units' total matters, to 1e-8 of their failures
GRID_SPAN = SURE - GRID_FLOOR
GRID_CELLS = int(GRID_SPAN / CELL_WIDTH) + 1
# The log cumulative hazards at the Gauss points of all the cells. Weighted units at these replace the fleet's rows.
GRID = GRID_FLOOR + GRID_SPAN * CELL.spread(np.arange(GRID_CELLS), np.arange(GRID_CELLS) + 1).ravel() / GRID_CELLS
MANY_ROWS = 2 * len(GRID)  # past so many, the grid at least halves the work for each distribution


def hazards_under(distribution: Distribution | Multiples, period: Period) -> FleetHazards:
    """Return the period's cumulative hazards under a flat array of distributions, in the cheapest form."""
    if not isinstance(distribution, Multiples):
        if multiples := distribution.multiples():
            return RowHazards(multiples, period)
        if len(period.ages) > MANY_ROWS and (interpolation := distribution.interpolation()):
            return InterpolatedHazards(interpolation, period)
    return RowHazards(distribution, period)


class RowHazards:
    """The cumulative hazard of each row. Multiples of one hazard share that work, and may share grouped rows."""

    def __init__(self, distribution: Distribution | Multiples, period: Period) -> None:
        if not isinstance(distribution, Multiples):
            distribution = distribution.multiples() or distribution
        self._distributions, self._period, self._counts = distribution, period, period.counts
        if isinstance(self._distributions, Multiples):
            bases, base, log_factors = self._distributions
            self._shared = self._log_cumhazes(bases[:, None])
            self._counts = np.broadcast_to(period.counts, self._shared.shape[1:])
            if len(period.ages) > 2 * FEW and len(self._shared) == 1 and len(base) > MANY_MULTIPLES * len(self._counts):
                least, most = np.full(len(self._counts), np.inf), np.full(len(self._counts), -np.inf)
                np.minimum.at(least, base, log_factors)
                np.maximum.at(most, base, log_factors)
                bounded = np.fmin(np.fmax(self._shared[0], NEVER - most[:, None]), SURE - least[:, None])
                if CELL.points.size * np.ptp(bounded, axis=-1).max() / CELL_WIDTH < len(period.ages) / 2:
                    points, self._counts = _on_grids(bounded, period.counts)
                    self._shared = points[None]
        self.width = self._counts.shape[-1]

    def _log_cumhazes(self, distribution: Distribution) -> Array:
        """Return the log cumulative hazards over each row's duration, and then over its wait if there are any."""
        ages, waits, durations, _, units = self._period
        life, spans = distribution.of_rows(units), [(ages + waits, durations), (ages, waits)][: 1 + bool(waits.any())]
        return np.array([life.log_cumhaz(age, life.axis.log_time_over(age, length)) for age, length in spans])

    def __call__(self, chosen: Array) -> tuple[Array, Array]:
        if isinstance(self._distributions, Multiples):
            base = self._distributions.base[chosen]
            logs, counts = self._shared[:, base] + self._distributions.log_factors[chosen, None], self._counts[base]
        else:
            logs = self._log_cumhazes(self._distributions[chosen, None])
            counts = np.broadcast_to(self._counts, logs.shape[1:])
        cumhazes, *before = np.exp(np.fmin(logs, 2 * SURE))
        if before:
            # This cumulative hazard gives the same probability of failing with no wait.
            chances = -np.expm1(-cumhazes) * np.where(self._period.waits > 0, np.exp(-before[0]), 1.0)
            cumhazes = np.minimum(-np.log1p(-chances), cumhazes)
        return cumhazes, counts


class InterpolatedHazards:
    """The fleet as numbers of units at the points of `GRID`, interpolated between those under a few distributions.

    Each distribution then costs the same, whatever the size of the fleet.
    """

    def __init__(self, interpolation: Interpolation, period: Period) -> None:
        nodes, self._weights = interpolation
        rows, count, masses = RowHazards(nodes, period), self._weights.shape[1], []
        for block in in_blocks(count, BLOCK // rows.width):
            for cumhazes, counts in zip(*rows(np.arange(count)[block]), strict=True):
                positions = (np.clip(np.log(cumhazes), GRID_FLOOR, SURE) - GRID_FLOOR) / GRID_SPAN * GRID_CELLS
                # Rows below the grid move up to its edge, as fewer units with the same total cumulative hazard.
                masses.append(_masses(positions, counts * np.minimum(cumhazes / np.exp(GRID_FLOOR), 1), GRID_CELLS))
        self._masses, self.width = np.array(masses), len(GRID)

    def __call__(self, chosen: Array) -> tuple[Array, Array]:
        counts = self._weights[chosen] @ self._masses
        return np.broadcast_to(np.exp(GRID), counts.shape), counts


class JoinedHazards:
    """The hazards under several arrays of distributions, of these `sizes`, as if under one array."""

    def __init__(self, parts: list[FleetHazards], sizes: list[int]) -> None:
        self._parts, self._starts, self.width = parts, np.cumsum([0, *sizes]), max(part.width for part in parts)

    def __call__(self, chosen: Array) -> tuple[Array, Array]:
        if len(self._parts) == 1:
            return self._parts[0](chosen)
        rows = np.zeros((2, len(chosen), self.width))
        for part, start, end in zip(self._parts, self._starts, self._starts[1:], strict=False):
            own = (chosen >= start) & (chosen < end)
            rows[:, own, : part.width] = part(chosen[own] - start)
        return rows[0], rows[1]


def _on_grids(log_cumhazes: Array, counts: Array) -> tuple[Array, Array]:
    """Return points and counts that group the rows by log cumulative hazard, as only that matters under multiples."""
    low = log_cumhazes.min(axis=-1, keepdims=True)
    span = np.maximum(np.ptp(log_cumhazes, axis=-1, keepdims=True), CELL_WIDTH / 2)
    cells = int(span.max() / CELL_WIDTH) + 1
    points = low + span * CELL.spread(np.arange(cells) / cells, np.arange(1, cells + 1) / cells).ravel()
    return points, np.array([_masses(positions, counts, cells) for positions in (log_cumhazes - low) / span * cells])


def _masses(positions: Array, counts: Array, cells: int) -> Array:
    """Return counts at the Gauss points of `cells` cells of unit width, which keep the sum of any smooth function."""
    cell = np.minimum(positions.astype(int), cells - 1)
    terms = legendre.legvander(2 * (positions - cell) - 1, len(CELL.points) - 1).T
    return (CELL.to_series @ [np.bincount(cell, counts * term, cells) for term in terms]).T.ravel()

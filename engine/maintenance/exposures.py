"""The hazard that a fleet's rows accumulate over a horizon, at each of many pairs of parameters."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.polynomial import legendre

from engine.arrays import Array
from engine.families import Family
from engine.maintenance.fleet import FEW, Fleet
from engine.numerics.panels import gauss

# Beyond these log exposures a unit is sure to fail, or sure not to.
SURE, NEVER = 4.0, -58.0
CELL_WIDTH = 0.8
CELL = gauss(8)


@dataclass(frozen=True)
class Exposures:
    """Rows for `CountMixture`. Component i has the log multiplier `multipliers[i]` and the baseline `slices[i]`."""

    family: Family
    fleet: Fleet
    strides: Array
    log_baselines: Array
    counts: Array
    """(baseline, row)."""
    increments: Array | None = None
    """Where hazards are proportional, the log exposures (baseline, row) at the multiplier 1."""
    multipliers: Array | None = None
    slices: Array | None = None

    @classmethod
    def of(cls, family: Family, fleet: Fleet, horizon: float, log_baselines: Array, least: Array, most: Array) -> Self:
        """The log multiplier lies between `least` and `most` at each baseline."""
        strides = family.stride_over(fleet.ages, horizon * fleet.usage_rates)
        counts = np.broadcast_to(fleet.counts, (len(log_baselines), len(strides)))
        if not family.proportional:
            return cls(family, fleet, strides, log_baselines, counts)
        increments = family.log_exposure(fleet.ages, strides, 0.0, log_baselines[:, None])
        if len(strides) > 2 * FEW:
            bounded = np.fmin(np.fmax(increments, NEVER - most[:, None]), SURE - least[:, None])
            if CELL.points.size * np.ptp(bounded, axis=-1).max() / CELL_WIDTH < len(strides) / 2:
                increments, counts = _on_grids(bounded, fleet.counts)
        return cls(family, fleet, strides, log_baselines, counts, increments)

    @property
    def width(self) -> int:
        return int(self.counts.shape[-1])

    def at(self, multipliers: Array, slices: Array) -> Self:
        return replace(self, multipliers=multipliers, slices=slices)

    def __call__(self, components: Array) -> tuple[Array, Array]:
        assert self.multipliers is not None and self.slices is not None
        multipliers, slices = self.multipliers[components, None], self.slices[components]
        if self.increments is None:
            logs = self.family.log_exposure(
                self.fleet.ages, self.strides, multipliers, self.log_baselines[slices, None]
            )
        else:
            logs = self.increments[slices] + multipliers
        return np.exp(np.fmin(logs, 7.0)), self.counts[slices]


def _on_grids(increments: Array, counts: Array) -> tuple[Array, Array]:
    """At one baseline a unit's age and usage matter only through its increment, so the rows condense along that."""
    low, span = increments.min(axis=-1, keepdims=True), np.ptp(increments, axis=-1, keepdims=True) + 1e-9
    cells, order = int(span.max() / CELL_WIDTH) + 1, len(CELL.points)
    masses = np.empty((len(increments), cells, order))
    for mass, positions in zip(masses, (increments - low) / span * cells, strict=True):
        cell = np.minimum(positions.astype(int), cells - 1)
        sums = [
            np.bincount(cell, counts * term, cells)
            for term in legendre.legvander(2 * (positions - cell) - 1, order - 1).T
        ]
        mass[:] = (CELL.to_series @ sums).T
    points = low + span * CELL.spread(np.arange(cells) / cells, np.arange(1, cells + 1) / cells).ravel()
    return points, masses.reshape(points.shape)

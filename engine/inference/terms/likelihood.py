"""The likelihood under terms, and for a large sample a stand-in that costs far less.

Rows with many values can't be grouped by age. The stand-in is the likelihood of a few hundred weighted rows, plus the
quadratic that gives it the exact height, slopes and curvature at the posterior's mode.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise
from math import inf

import numpy as np

from engine.arrays import BLOCK, TINY, Array
from engine.distributions.base import Lives
from engine.inference.terms.rows import PooledTile, Rows, Tile
from engine.inference.terms.space import Coefficients, Regressed
from engine.interruption import in_blocks
from engine.numerics.optimise import PROBE, SECOND_ORDER, derivatives, stencil_of
from engine.numerics.subsampling import matching, thin

TILE = 2048  # rows, which with a few points fit the processor's cache
EXACT_NODES = 64  # for a pooled level's factor, where it has inspections
REACH = 8.0  # in standard deviations; further out the correction is constant, or it could outweigh a long tail
SINGULAR = 1e-9  # added to the variance of each standardised value, so that a leverage exists


class OfPoints(ABC):
    @abstractmethod
    def at(self, points: Array) -> Array:
        """The log-likelihood at these coordinates."""

    def __call__(self, lives: Lives, count: int) -> Array:
        assert isinstance(lives, Regressed)
        return self.at(lives.table.points[lives.places])


class Likelihood(OfPoints):
    def __init__(self, space: Coefficients, rows: Rows, constant: float = 0.0, nodes: int = EXACT_NODES) -> None:
        self._space, self.rows, self._constant, self._nodes = space, rows, constant, nodes
        starts = np.arange(0, len(rows), TILE)
        if pooled := space.design.pooled is not None:
            starts = np.unique(rows.levels.searchsorted(rows.levels[rows.exits > 0][::TILE]))
        parts = [rows[start:end] for start, end in pairwise([*starts, len(rows)])]
        self._tiles = [PooledTile(space, each, nodes) if pooled else Tile(space, each) for each in parts]
        self.integrals = pooled and not np.isnan(rows.found).all()
        """Whether levels need a quadrature."""

    @classmethod
    def of(cls, space: Coefficients, rows: Rows) -> "Likelihood":
        sample = space.sample
        exact = np.where(sample.inspected, 0.0, sample.failures)
        return cls(space, rows, -exact @ np.log(np.maximum(sample.times[0], TINY)))

    @property
    def width(self) -> int:
        """The number of terms at each point."""
        return sum(tile.width for tile in self._tiles)

    def _in_blocks(self, evaluate: Callable[[Array], Array], tile: Tile, rows: int, points: Array) -> list[Array]:
        nodes = self._nodes * len(tile.levels) if self.integrals and isinstance(tile, PooledTile) else 0
        return [evaluate(points[block]) for block in in_blocks(len(points), BLOCK // 2 // (rows + nodes))]

    def at(self, points: Array) -> Array:
        parts = (np.concatenate(self._in_blocks(tile, tile, tile.width, points)) for tile in self._tiles)
        total = self._constant + sum(parts)
        return np.where(total < inf, total, -inf)

    def factors(self, points: Array, levels: Array) -> Array:
        """The shape and the rate of these pooled levels' factors, (2, point, level). They are distinct and in order."""
        gammas = np.tile(self._space.gamma_shapes(points)[:, None], (2, 1, len(levels)))
        wanted = Likelihood(self._space, self.rows[np.isin(self.rows.levels, levels)], nodes=self._nodes)
        for tile in wanted._tiles:
            assert isinstance(tile, PooledTile)
            gammas[..., levels.searchsorted(tile.levels)] = np.hstack(
                wanted._in_blocks(tile.factors, tile, len(tile.at_risk.rows), points)
            )
        return gammas

    def with_nodes(self, nodes: int) -> "Likelihood":
        return Likelihood(self._space, self.rows, self._constant, nodes)

    def thinned(self, point: Array, count: int, most_levels: float, nodes: int) -> "Likelihood":
        """About so many rows, from so many pooled levels. At this point each level keeps its failures and exposure."""
        rows = self.rows
        exposures = rows.exits * np.concatenate([tile.exposures(point[None])[0] for tile in self._tiles])
        exposures = np.nan_to_num(exposures, posinf=0.0).clip(0)
        events = rows.failures + exposures * (rows.failures.sum() / max(exposures.sum(), TINY))
        if (levels := rows.levels[-1] + 1) > most_levels:
            kept, weights = thin(1 + np.bincount(rows.levels, events), int(most_levels), np.zeros(levels, dtype=int))
            weights = np.bincount(kept, weights, levels)[rows.levels]
            rows, exposures, events = (
                replace(rows, weights=weights)[weights > 0],
                exposures[weights > 0],
                events[weights > 0],
            )
        # A row counts by its leverage, so that the few rows of a rare level or an extreme stress are all kept.
        values = np.column_stack([rows.values, np.nan_to_num(rows.ends, neginf=0.0)])
        information = (values.T * events) @ values / events.sum() + SINGULAR * np.eye(values.shape[1])
        leverages = np.vecdot(values @ np.linalg.inv(information), values)
        kinds = 4 * rows.levels + (rows.exits > 0) * (1 + (rows.failures > 0) + ~np.isnan(rows.found))
        kept, weights = thin(events * leverages, count, kinds)
        scales = matching(weights, kept, rows.failures, kinds), matching(weights, kept, exposures, rows.levels)
        return Likelihood(self._space, rows[kept].scaled(*scales), self._constant, nodes)


class Anchored(OfPoints):
    """A rough log-likelihood with the height and slopes of the exact one at a point, and if `curved` its curvature."""

    def __init__(self, rough: OfPoints, exact: OfPoints, point: Array, axes: Array, curved: bool) -> None:
        size = len(point)
        moves = stencil_of(size, SECOND_ORDER)[: None if curved else 1 + 2 * size]
        errors = exact.at(point + moves @ axes) - rough.at(point + moves @ axes)
        self._slopes = np.diff(errors[1 : 1 + 2 * size].reshape(size, 2))[:, 0] / (2 * PROBE)
        self._bend = derivatives(errors, size, SECOND_ORDER)[1] if curved else np.zeros((size, size))
        self._rough, self._point, self._inverse, self._height = rough, point, np.linalg.inv(axes), errors[0]

    def at(self, points: Array) -> Array:
        moves = (points - self._point) @ self._inverse
        moves *= np.minimum((REACH + len(self._point) ** 0.5) / np.linalg.norm(moves, axis=-1, keepdims=True), 1)
        correction = self._height + moves @ self._slopes - np.vecdot(moves @ self._bend, moves) / 2
        return np.asarray(self._rough.at(points) + correction)

"""The proposal of an importance sampler: a mixture whose components are Student's t along each of their axes."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy.special import beta, ndtr, ndtri, stdtrit

from engine.arrays import BLOCK, TINY, Array
from engine.interruption import cached_property, in_blocks

NORMAL_GRID = np.linspace(-6.5, 6.5, 2049)  # normal quantiles at which Student's are tabulated, since each is slow
INERTIA = 4.0  # in a refit, a component's old covariance counts as this many points times (1 + number of variables)
LEAST_POINTS = 2.0  # a component whose share is worth fewer effective points than this is dropped


@dataclass(frozen=True)
class Proposal:
    """A mixture with `shares` (component), `centres` (component, variable) and `axes` (component, axis, variable).

    A component's draw is its centre plus the sum of its axes, each times an independent standard t variable.
    """

    shares: Array
    centres: Array
    axes: Array
    degrees: int  # of freedom

    def __add__(self, other: "Proposal") -> "Proposal":
        """Return a mixture of the components of both, with their shares as they are."""
        pairs = (self.shares, other.shares), (self.centres, other.centres), (self.axes, other.axes)
        return self.with_components(*map(np.concatenate, pairs))

    def with_total_share(self, total: float) -> "Proposal":
        return replace(self, shares=self.shares * (total / self.shares.sum()))

    def with_components(self, shares: Array, centres: Array, axes: Array) -> "Proposal":
        return Proposal(shares, centres, axes, self.degrees)

    def draw(self, uniforms: Array) -> Array:
        """Transform points of the unit cube into draws. The first coordinate, an extra one, chooses the component."""
        chosen = self.shares.cumsum()[:-1].searchsorted(uniforms[:, 0])
        places = (ndtri(uniforms[:, 1:]) - NORMAL_GRID[0]) / (NORMAL_GRID[1] - NORMAL_GRID[0])
        table, cells = _student_quantiles(self.degrees), places.astype(int)
        points = table[cells] + (places - cells) * np.diff(table)[cells]
        for component in np.unique(chosen):
            own = chosen == component
            points[own] = self.centres[component] + points[own] @ self.axes[component]
        return points

    @cached_property
    def _standardising(self) -> tuple[Array, Array]:
        """The matrices (component, axis, variable) that standardise offsets, and each peak density times its share."""
        at_centre = (self.degrees**0.5 * beta(self.degrees / 2, 0.5)) ** -self.centres.shape[1]
        return np.linalg.inv(self.axes).mT, self.shares * at_centre / np.abs(np.linalg.det(self.axes))

    def densities(self, points: Array) -> Array:
        """Return each component's density times its share, as (component, point)."""
        (matrices, heights), parts = self._standardising, []
        centres = np.matvec(matrices, self.centres)[..., None]
        for block in in_blocks(len(points), BLOCK // self.centres.size):
            t = matrices @ points[block].T - centres
            falls = np.log((1 + t * t / self.degrees).prod(axis=1))
            parts.append(heights[:, None] * np.exp(-(self.degrees + 1) / 2 * falls))
        return np.hstack(parts)

    def density(self, points: Array) -> Array:
        return self.densities(points).sum(axis=0)

    def refitted(self, points: Array, weights: Array) -> "Proposal":
        """Return the mixture after one step of EM towards these points, whose weights sum to 1."""
        densities = self.densities(points)
        # Each point's weight is divided among the components by their responsibilities for it.
        own = densities * (weights / np.maximum(densities.sum(axis=0), TINY))
        shares = own.sum(axis=-1)
        kept = shares >= min(LEAST_POINTS * (weights @ weights), shares.max())
        own, shares, axes = own[kept] / shares[kept, None], shares[kept], self.axes[kept]
        centres = own @ points
        offsets = points - centres[:, None]
        new_weight = 1 / (1 + INERTIA * (1 + points.shape[1]) * np.vecdot(own, own))[:, None, None]
        covariances = new_weight * ((offsets.mT * own[:, None]) @ offsets) + (1 - new_weight) * (axes.mT @ axes)
        return self.with_components(shares / shares.sum(), centres, axes_of(covariances))


@cache
def _student_quantiles(degrees: int) -> Array:
    return np.copysign(stdtrit(degrees, ndtr(-np.abs(NORMAL_GRID))), NORMAL_GRID)


def axes_of(covariances: Array) -> Array:
    """Return the principal axes (…, axis, variable), each one standard deviation long, the longest first."""
    variances, columns = np.linalg.eigh(covariances)
    # The sign of an eigenvector differs between machines, and would change every point.
    columns = columns * np.sign(columns.sum(axis=-2, keepdims=True) + TINY)
    # Quasi-random points are most even in their first dimensions, so these go to the longest axes.
    return (columns * np.sqrt(np.abs(variances))[..., None, :]).mT[..., ::-1, :]

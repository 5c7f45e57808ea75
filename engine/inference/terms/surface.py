"""The summit of the posterior under terms, and of the likelihood."""

from collections.abc import Iterator
from math import log

import numpy as np

from engine.arrays import Array
from engine.inference.built.factors import Factor, LogLikelihood
from engine.inference.quadrature.rules import LEAST_SHAPE
from engine.inference.quadrature.sensitivity import NEAR_SHAPE, NOTICEABLE
from engine.inference.terms.likelihood import Anchored, Likelihood, OfPoints
from engine.inference.terms.rows import Rows
from engine.inference.terms.space import Coefficients
from engine.interruption import cached_property
from engine.numerics.optimise import climb
from engine.numerics.sampler import MANY_MODES, ONE_MODE, Caution
from engine.numerics.summits import FIRST_AXIS, Function, Summits, summits

# Rows, pooled levels and nodes of a stand-in. The later ones are made only if the first is found too coarse.
STAND_INS = ((500, 150, 0), (500, 150, 12), (2000, 600, 24), (8000, 2400, 40))
WORTH_THINNING = 2  # times the rows of a stand-in
ROWS_FOR_FACTORS = 4000  # besides one or two of each level, to give every level's factor at many points
NODES_FOR_FACTORS = 24
FACTOR_ERRORS = (0.005, 0.05)  # in a factor's log mean and log shape; within these, inspections take the closed form
ROUNDED_CORNER = 0.3  # in the variation
EDGE_VARIATIONS = (0.5, 2.0)  # starts: at the least shape, the levels may be alike or far apart
# Few levels leave the variation so open that the intercept's posterior is a long funnel, which needs wide guards.
FEW_LEVELS, FUNNEL = 4, Caution(0.3, 0.5, 3.0, 0.75)
TOLERANCE = 1e-7  # of a climb, in log density
MOST_ANCHORS, MOST_FLAT_ANCHORS = 10, 5  # a flat one takes 2 evaluations for each coordinate, a curved one their square
NEAR, VERY_NEAR = 1.0, 0.003  # moves, in standard deviations, after which a mode and a maximum count as found


class Surface(Factor):
    space: Coefficients
    exact: Likelihood  # type: ignore[assignment]

    def __init__(self, space: Coefficients, rows: Rows, has_posterior: bool) -> None:
        """Stand-ins are anchored at the posterior's mode if there is one, and otherwise at the likelihood's."""
        self.space, self.exact = space, Likelihood.of(space, rows)
        self._has_posterior = has_posterior
        self._point = space.starts(np.zeros(0))
        self._axes = self._first_axes = FIRST_AXIS * np.eye(space.size)[None]
        self.caution = FUNNEL if 0 < len(space.design.pooled_levels) <= FEW_LEVELS else ONE_MODE
        if space.contradicted:
            self.caution = MANY_MODES
        self._stand_ins: dict[tuple[int, int], OfPoints] = {}

    def summits(self, function: Function, tolerance: float = TOLERANCE) -> Summits:
        return summits(function, self._point, min(tolerance, TOLERANCE), self._axes)

    def _rounded(self, log_density: Function) -> Function:
        """The prior has a corner at no variation, where a mode would seem far narrower than it is."""
        if not self.space.design.pooled:
            return log_density
        return lambda at: np.asarray(log_density(at) + np.abs(at[:, -1]) - np.hypot(at[:, -1], ROUNDED_CORNER))

    def modes(self, log_density: Function) -> Summits:
        starts = np.vstack([self._point, self.space.start_at_ranges()])
        axes = np.vstack([self._axes, self._first_axes])[: len(starts)]
        return summits(self._rounded(log_density), starts, TOLERANCE, axes)

    def needs_weak_prior(self) -> bool:
        """Return whether the pooled levels are too few, or the profile next to the least shape is noticeably high.

        Sampled points would tell this too, but their noise would let the order of the rows decide which prior is used.
        """
        space, place = self.space, self.space.count
        if not (space.shape_bounded or space.design.pooled):
            return False
        log_density = self.log_posterior(next(self.stand_ins()))
        top, near = self.modes(log_density), log(LEAST_SHAPE) + NEAR_SHAPE / 2
        if not top.heights.size or space.too_few_levels(top.points[:1]):
            return True
        if not space.shape_bounded:
            return False
        if top.points[0, place] < near:
            return True
        starts = np.delete(top.points[:1], place, axis=1)
        if space.design.pooled:
            starts = np.array([[*starts[0, :-1], variation] for variation in EDGE_VARIATIONS])
        edge = summits(lambda at: self._rounded(log_density)(np.insert(at, place, near, axis=1)), starts, TOLERANCE)
        return bool((edge.heights > top.heights[0] + log(NOTICEABLE)).any())

    def _move(self, likelihood: LogLikelihood) -> float:
        """To the summit under this likelihood. Returns how far that was."""
        has_posterior = self._has_posterior
        found = (
            self.modes(self.log_posterior(likelihood))
            if has_posterior
            else self.summits(self.log_likelihood(likelihood))
        )
        if not found.heights.size:
            return 0.0
        distance = _distance(self._point, found)
        self._point, self._axes = found.points[:1], found.axes[:1]
        return distance

    def stand_ins(self) -> Iterator[OfPoints]:
        for rows, levels, nodes in STAND_INS[0 if self.exact.integrals else 1 :]:
            if (rows, nodes) not in self._stand_ins:
                small = self.exact.width <= WORTH_THINNING * rows and not self.exact.integrals
                self._stand_ins[rows, nodes] = self.exact if small else self._stand_in(rows, levels, nodes)
            yield self._stand_ins[rows, nodes]

    def _stand_in(self, rows: int, levels: int, nodes: int) -> OfPoints:
        # Which rows matter depends on the estimate, so they are chosen twice.
        for _ in range(2):
            thinned = self.exact.thinned(self._point[0], rows, levels, nodes)
            self._move(thinned)
        stand_in: OfPoints = thinned
        curved = False
        for attempt in range(MOST_ANCHORS):
            stand_in = Anchored(thinned, self.exact, self._point[0], self._axes[0], curved)
            near = self._move(stand_in) < NEAR
            if near and curved:
                break
            curved = near or attempt >= MOST_FLAT_ANCHORS
        return stand_in

    def maximum(self) -> Array | None:
        """The point at which the likelihood is greatest, if it has a regular summit."""
        first = likelihood = next(self.stand_ins())
        found = self.summits(likelihood.at)
        for _ in range(MOST_ANCHORS if first is not self.exact else 0):
            if not found.regular.any():
                break
            start, likelihood = found.points, Anchored(first, self.exact, found.points[0], found.axes[0], curved=False)
            found = summits(likelihood.at, start, TOLERANCE, found.axes)
            if not found.regular.any() or _distance(start, found) < VERY_NEAR:
                break
        if not found.regular.any():
            return None
        # Differences of a higher order give the last digits.
        point, axes = found.points[0], found.axes[0]
        return np.asarray(point + climb(lambda moves: likelihood.at(point + moves @ axes), 0 * point)[0] @ axes)

    @cached_property
    def of_levels(self) -> Likelihood:
        """A likelihood that has every pooled level, from which to take their factors."""
        likelihood = self.exact.with_nodes(NODES_FOR_FACTORS)
        if len(self.exact.rows) > WORTH_THINNING * ROWS_FOR_FACTORS:
            likelihood = self.exact.thinned(self._point[0], ROWS_FOR_FACTORS, np.inf, NODES_FOR_FACTORS)
        if not likelihood.integrals:
            return likelihood
        closed, levels = likelihood.with_nodes(0), np.arange(len(self.space.design.pooled_levels))
        (shapes, rates), (rough_shapes, rough_rates) = (
            each.factors(self._point, levels) for each in (likelihood, closed)
        )
        errors = np.log([rough_shapes / rough_rates * rates / shapes, rough_shapes / shapes])
        return closed if (np.abs(errors).max(axis=(1, 2)) < FACTOR_ERRORS).all() else likelihood


def _distance(point: Array, found: Summits) -> float:
    """In the summit's standard deviations."""
    return float(np.linalg.norm((found.points[0] - point) @ np.linalg.inv(found.axes[0])))

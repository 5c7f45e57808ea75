"""A block of parameters whose posterior is independent of all others: its likelihoods, its modes and its maximum."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from math import inf
from typing import Any, NamedTuple, cast

import numpy as np

from engine.arrays import Array
from engine.data.samples import Sample
from engine.distributions.base import Distribution
from engine.distributions.frailty import SharedFrailty
from engine.errors import ImproperPosterior
from engine.inference.sampling.frailty_likelihood import EXACT_NODES, FrailtyLikelihood
from engine.inference.sampling.likelihood import CauseLikelihood, Likelihood
from engine.inference.sampling.subsample import TaylorCorrection, subsampled
from engine.interruption import cached_property
from engine.models.base import ParametricModel
from engine.models.coordinates import Coordinates
from engine.models.frailty import FrailtyCoordinates, FrailtyModel
from engine.models.parts import CompetingModel
from engine.models.propriety import TOO_UNLIKELY
from engine.numerics.optimise import Function, Maxima, local_maxima, maximise
from engine.numerics.sampler import FUNNEL, MANY_MODES, ONE_MODE, Defence
from engine.numerics.sequences import sobol

# Ever closer approximations to a large sample; the later ones are made only if the first is found too coarse.
CELLS = (60, 240, 960)  # into which ages are grouped
SUBSAMPLES = ((500, 150, 0), (500, 150, 12), (2000, 600, 24), (8000, 2400, 40))  # rows, pooled levels and nodes
WORTH_SUBSAMPLING = 2  # times the rows of a subsample
ROWS_FOR_FRAILTIES, NODES_FOR_FRAILTIES = 4000, 24  # besides a row or two for each level, to give all the frailties
FRAILTY_ERRORS = (0.005, 0.05)  # in a frailty's log mean and log shape; within these, inspections take the closed form
SCREENED = 1024  # starts, of which the best of each batch is searched from: that leaves room for minor modes
FEW_SEARCHES, MANY_SEARCHES = 8, 32  # for up to three coordinates, and for more
MODE_TOLERANCE = 0.01  # in log density: near enough to a mode to centre a proposal on it
MAXIMUM_TOLERANCE = 1e-8  # in log-likelihood, which is 1e-4 standard deviations before the last step squares that
RIVAL = 3.0  # a maximum this near the highest under an approximation may be the highest under the exact likelihood
MOST_CORRECTIONS = 10  # Taylor polynomials, each about the point to which the last one led
NEAR, VERY_NEAR = 1.0, 0.003  # moves, in standard deviations, after which a mode and a maximum count as found
FEW_LEVELS = 4  # of a pooled term; so few leave the variation so open that the posterior is a long funnel
NO_VARIATION = 1e-5  # an estimate below this is 0 but for rounding


class Objective(NamedTuple):
    """A likelihood, with any `correction` to its logarithm, as a function of a block's coordinates."""

    coordinates: Coordinates
    likelihood: Likelihood | CauseLikelihood
    correction: Function | None = None

    def _logs(self, points: Array) -> tuple[Array, Array]:
        """Return the log-likelihood and the log prior density at each point."""
        distribution, log_prior = self.coordinates.at(points)
        return self.likelihood(distribution) + (self.correction(points) if self.correction else 0.0), log_prior

    def log_likelihood(self, points: Array) -> Array:
        """Return the log-likelihood at each point."""
        return np.fmax(self._logs(points)[0], -inf)

    def log_posterior(self, points: Array) -> Array:
        """Return the log posterior density at each point, up to a constant."""
        logs = np.add(*self._logs(points))
        return np.where(logs < inf, logs, -inf)


class Block:
    """A model's `coordinates` and their sample. Without a posterior, approximations are centred on the maximum."""

    def __init__(self, model: ParametricModel, coordinates: Coordinates, sample: Sample, has_posterior: bool) -> None:
        self._model, self.coordinates, self._has_posterior = model, coordinates, has_posterior
        self._sample = sample if model.terms else replace(sample, covariates=None)
        self.single_start = coordinates.single_start(self._sample) if coordinates.size else None
        self._found: Maxima | None = None
        self._approximations: list[tuple[Objective, Maxima | None]] = []

    def _objective(
        self, sample: Sample, cells: float = inf, weights: Array | None = None, nodes: int = EXACT_NODES
    ) -> Objective:
        """Return the likelihood of these rows. `cells` groups ages, and `weights` and `nodes` are for pooled levels."""
        model = self._model
        if isinstance(model, FrailtyModel):
            return Objective(self.coordinates, FrailtyLikelihood(model, sample, weights, nodes))
        if isinstance(model, CompetingModel) and sample.causes:
            return Objective(self.coordinates, CauseLikelihood(model, sample, cells))
        return Objective(self.coordinates, Likelihood(model, sample, cells))

    @cached_property
    def exact(self) -> Objective:
        """The exact likelihood."""
        return self._objective(self._sample)

    @property
    def defence(self) -> Defence:
        """How defensively the sampler should cover this block's posterior."""
        if self.single_start is None:
            return MANY_MODES
        pooled = isinstance(self.coordinates, FrailtyCoordinates)
        return FUNNEL if pooled and len(cast(FrailtyCoordinates, self.coordinates).units) <= FEW_LEVELS else ONE_MODE

    def approximations(self) -> Iterator[tuple[Objective, Maxima | None]]:
        """Yield likelihoods that are ever closer to the exact one, each with its modes if there is a posterior."""
        likelihood = self.exact.likelihood
        inspected = isinstance(likelihood, FrailtyLikelihood) and likelihood.has_inspections
        sizes: Sequence[Any] = SUBSAMPLES[0 if inspected else 1 :] if self._sample.covariates else CELLS
        for index, size in enumerate(sizes):
            if index == len(self._approximations):
                if not self._sample.covariates:
                    objective = self._objective(self._sample, size)
                    objective = objective if objective.likelihood.size < likelihood.size else self.exact
                elif inspected or likelihood.size > WORTH_SUBSAMPLING * size[0]:
                    objective = self._corrected_subsample(*size)
                else:
                    objective = self.exact
                self._approximations.append((objective, self._centre(objective) if self._has_posterior else None))
            yield self._approximations[index]

    def _search(self, function: Function, tolerance: float, afresh: bool) -> Maxima:
        """Return a function's local maxima: from the last ones found, or if `afresh` and it may have many, anew."""
        coordinates, found = self.coordinates, self._found
        if found and not (afresh and self.single_start is None):
            return local_maxima(function, found.points, tolerance, found.axes)
        if self.single_start is not None:
            return local_maxima(function, self.single_start, tolerance)
        starts = coordinates.in_order(coordinates.starts(sobol(SCREENED, coordinates.size), self._sample))
        searches = FEW_SEARCHES if coordinates.size <= 3 else MANY_SEARCHES
        best = function(starts).reshape(searches, -1).argmax(axis=-1)
        return local_maxima(
            function, starts.reshape(searches, -1, coordinates.size)[np.arange(searches), best], tolerance
        )

    def _centre(self, objective: Objective) -> Maxima:
        """Return the posterior's modes, or without one the likelihood's, and remember them for later searches."""

        def log_posterior(points: Array) -> Array:
            pooled = isinstance(self.coordinates, FrailtyCoordinates)
            return objective.log_posterior(points) + (FrailtyCoordinates.rounding(points) if pooled else 0.0)

        function = log_posterior if self._has_posterior else objective.log_likelihood
        found = self._search(function, MODE_TOLERANCE, afresh=not self._sample.covariates)
        if not found.values.size:
            raise ImproperPosterior(TOO_UNLIKELY)
        self._found = found
        return found

    def _estimate(self) -> Distribution:
        """Return the distribution (1,) at the last mode found, or else at a start."""
        point = self._found.points if self._found else self.single_start
        if point is None:
            point = self.coordinates.starts(np.full((2, self.coordinates.size), 0.5), self._sample)
        return self.coordinates.at(point[:1])[0]

    def _subsample(self, rows: int, levels: float, nodes: int) -> Objective:
        """Return the likelihood of a subsample, whose rows are those that matter at the last mode found."""
        sample, weights = subsampled(self._sample, self._estimate(), rows, levels)
        return self._objective(sample, rows, weights, nodes)

    def _corrected(self, rough: Objective, at: Maxima, quadratic: bool) -> Objective:
        """Return a rough likelihood plus the Taylor polynomial of its error about the first of these maxima."""

        def error(points: Array) -> Array:
            return self.exact.log_likelihood(points) - rough.log_likelihood(points)

        correction = TaylorCorrection(error, at.points[0], at.axes[0], quadratic)
        return rough._replace(
            correction=partial(_sum, rough.correction, correction) if rough.correction else correction
        )

    def _corrected_subsample(self, rows: int, levels: int, nodes: int) -> Objective:
        """Return a subsample's likelihood that has the exact one's value, gradient and Hessian near its mode."""
        # Which rows matter depends on the estimate, so they are chosen twice.
        self._centre(self._subsample(rows, levels, nodes))
        found, quadratic = self._centre(rough := self._subsample(rows, levels, nodes)), False
        for attempt in range(MOST_CORRECTIONS):
            # A linear correction takes two evaluations for each coordinate, and a quadratic one their square.
            objective, last = self._corrected(rough, found, quadratic), found
            near = _distance(last, found := self._centre(objective)) < NEAR
            if near and quadratic:
                break
            quadratic = near or attempt >= MOST_CORRECTIONS // 2
        return objective

    def has_too_few_levels(self) -> bool:
        """Return whether the block has a frailty whose levels are too few for a flat prior, judged at the mode."""
        if not isinstance(self.coordinates, FrailtyCoordinates):
            return False
        modes = next(self.approximations())[1]
        return bool(modes and self.coordinates.too_few_levels(modes.points[:1]))

    def maximum(self) -> Array | None:
        """Return the point of the likelihood's highest regular maximum, or None if it has none.

        The likelihood of a mixture may also rise without bound elsewhere.
        """
        candidates = [np.zeros(0)]
        if self.coordinates.size:
            objective = next(self.approximations())[0]
            found = self._search(objective.log_likelihood, MAXIMUM_TOLERANCE, afresh=True)
            regular = found.regular & ~self.coordinates.on_spike(found.points, self._sample)
            rivals = regular & (found.values > found.values.max(where=regular, initial=-inf) - RIVAL)
            polished = (
                self._polished(objective, Maxima(*(each[[at]] for each in found))) for at in np.flatnonzero(rivals)
            )
            candidates = [point for point in polished if point is not None]
        heights = self.exact.log_likelihood(np.array(candidates)) if candidates else np.zeros(0)
        return candidates[heights.argmax()] if np.isfinite(heights).any() else None

    def _polished(self, rough: Objective, found: Maxima) -> Array | None:
        """Return the exact likelihood's regular maximum next to one of an approximation, or None if there is none."""
        objective = rough
        for _ in range(0 if rough is self.exact else MOST_CORRECTIONS):
            objective, last = self._corrected(rough, found, quadratic=False), found
            found = local_maxima(objective.log_likelihood, last.points, MAXIMUM_TOLERANCE, last.axes)
            if not found.regular.any():
                return None
            if _distance(last, found) < VERY_NEAR:
                break
        # Differences of a higher order give the last digits.
        point, axes = found.points[0], found.axes[0]
        point = point + maximise(lambda moves: objective.log_likelihood(point + moves @ axes), 0 * point).points @ axes
        if isinstance(self.coordinates, FrailtyCoordinates) and abs(point[-1]) < NO_VARIATION:
            point[-1] = 0.0
        return point

    @cached_property
    def frailty_likelihood(self) -> FrailtyLikelihood:
        """A small likelihood that has every pooled level, from which to take their frailties."""
        many, estimate = (
            len(self._sample.exits) > WORTH_SUBSAMPLING * ROWS_FOR_FRAILTIES,
            cast(SharedFrailty, self._estimate()),
        )
        sample = subsampled(self._sample, estimate, ROWS_FOR_FRAILTIES, inf)[0] if many else self._sample
        careful = FrailtyLikelihood(self._model, sample, nodes=NODES_FOR_FRAILTIES)
        if not careful.has_inspections:
            return careful
        closed, levels = (
            FrailtyLikelihood(self._model, sample, nodes=0),
            np.arange(len(cast(FrailtyCoordinates, self.coordinates).units)),
        )
        (shapes, rates), (rough_shapes, rough_rates) = (each.gammas(estimate, levels) for each in (careful, closed))
        errors = np.log([rough_shapes / rough_rates * rates / shapes, rough_shapes / shapes])
        return closed if (np.abs(errors).max(axis=(1, 2)) < FRAILTY_ERRORS).all() else careful


def _sum(first: Function, second: Function, points: Array) -> Array:
    return first(points) + second(points)


def _distance(start: Maxima, end: Maxima) -> float:
    """Return how far the highest maximum has moved, in its standard deviations."""
    return float(np.linalg.norm((end.points[0] - start.points[0]) @ np.linalg.inv(end.axes[0])))

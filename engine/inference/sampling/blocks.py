"""A block of parameters whose posterior is independent of all others, with its likelihoods and its modes."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from math import inf
from typing import Any, NamedTuple, cast

import numpy as np

from engine.arrays import Array
from engine.data.samples import Sample
from engine.distributions.base import Distribution
from engine.distributions.frailty import SharedFrailty
from engine.errors import ImproperPosterior
from engine.inference.sampling.frailty_likelihood import (
    EXACT_NODES,
    FrailtyLikelihood,
    LevelFrailties,
    cheapest_for_frailties,
)
from engine.inference.sampling.likelihood import CauseLikelihood, Likelihood
from engine.inference.sampling.subsample import subsampled, taylor_polynomial
from engine.interruption import cached_property
from engine.models.base import ParametricModel
from engine.models.coordinates import Coordinates
from engine.models.frailty import FrailtyCoordinates, FrailtyModel
from engine.models.parts import CompetingModel
from engine.models.propriety import TOO_UNLIKELY
from engine.numerics.optimise import Function, Maxima, local_maxima
from engine.numerics.sampler import FUNNEL, MANY_MODES, ONE_MODE, Defence
from engine.numerics.sequences import sobol

# Ever closer approximations to a large sample; the later ones are made only if the first is found too coarse.
CELLS = (60, 240, 960)  # the numbers of cells into which ages are grouped, without covariates
# 0 nodes means the closed form of `Inspections`, so the first subsample is tried only if there are inspections.
SUBSAMPLES = ((500, 150, 0), (500, 150, 12), (2000, 600, 24), (8000, 2400, 40))  # rows, levels, frailty nodes
WORTH_SUBSAMPLING = 2  # a sample is subsampled only if it has over this many times the subsample's rows
ROWS_FOR_FRAILTIES = 4000  # in the subsample that gives every level's frailty, besides a row or two for each level
SCREENED = 1024  # trial starts; a search begins at the best of each batch of them, so that minor modes are found too
FEW_SEARCHES, MANY_SEARCHES = 8, 32  # searches for modes, with up to three coordinates and with more
MODE_TOLERANCE = 0.01  # in log density: near enough to a mode to centre a proposal on it
MOST_CORRECTIONS = 10  # Taylor polynomials, each about the point to which the last one led
CONVERGED = 1.0  # a mode counts as found once a correction moves it by less than this many standard deviations
FEW_LEVELS = 4  # of a pooled term; so few leave the frailties' variance so open that the posterior is a long funnel


class Objective(NamedTuple):
    """A likelihood, with any `corrections` to its logarithm, as a function of a block's coordinates."""

    coordinates: Coordinates
    likelihood: Likelihood | CauseLikelihood
    corrections: tuple[Function, ...] = ()

    def _logs(self, points: Array) -> tuple[Array, Array]:
        """Return the log-likelihood and the log prior density at each point."""
        distribution, log_prior = self.coordinates.at(points)
        return self.likelihood(distribution) + sum(correction(points) for correction in self.corrections), log_prior

    def log_likelihood(self, points: Array) -> Array:
        return np.fmax(self._logs(points)[0], -inf)

    def log_posterior(self, points: Array) -> Array:
        """Return the log posterior density at each point, up to a constant."""
        logs = np.add(*self._logs(points))
        return np.where(logs < inf, logs, -inf)

    def corrected(self, exact: "Objective", at: Maxima, quadratic: bool) -> "Objective":
        """Return this approximate likelihood plus the Taylor polynomial of its error about the first of the maxima."""
        error = taylor_polynomial(lambda each: exact.log_likelihood(each) - self.log_likelihood(each), at, quadratic)
        return self._replace(corrections=(*self.corrections, error))


class Block:
    """A model's `coordinates` and their sample. Without a posterior, approximations are centred on the maximum."""

    def __init__(self, model: ParametricModel, coordinates: Coordinates, sample: Sample, has_posterior: bool) -> None:
        self._model, self.coordinates, self._has_posterior = model, coordinates, has_posterior
        self.sample = sample if model.terms else replace(sample, covariates=None)
        self.single_start = coordinates.single_start(self.sample) if coordinates.size else None
        self._last_modes: Maxima | None = None
        self._approximations: list[tuple[Objective, Maxima | None]] = []

    def _objective(
        self, sample: Sample, cells: float = inf, weights: Array | None = None, nodes: int = EXACT_NODES
    ) -> Objective:
        """Return the likelihood of these rows. `cells` groups ages, and `weights` and `nodes` are for pooled levels."""
        if isinstance(self._model, FrailtyModel):
            return Objective(self.coordinates, FrailtyLikelihood(self._model, sample, weights, nodes))
        if isinstance(self._model, CompetingModel) and sample.causes:
            return Objective(self.coordinates, CauseLikelihood(self._model, sample, cells))
        return Objective(self.coordinates, Likelihood(self._model, sample, cells))

    @cached_property
    def exact(self) -> Objective:
        return self._objective(self.sample)

    @property
    def defence(self) -> Defence:
        """How defensively the sampler should cover this block's posterior."""
        if self.single_start is None:
            return MANY_MODES
        few = isinstance(self.coordinates, FrailtyCoordinates) and len(self.coordinates.units) <= FEW_LEVELS
        return FUNNEL if few else ONE_MODE

    def approximations(self) -> Iterator[tuple[Objective, Maxima | None]]:
        """Yield likelihoods that are ever closer to the exact one, each with its modes if there is a posterior."""
        likelihood = self.exact.likelihood
        inspected = isinstance(likelihood, FrailtyLikelihood) and likelihood.has_inspections
        sizes: Sequence[Any] = SUBSAMPLES[0 if inspected else 1 :] if self.sample.covariates else CELLS
        for index, size in enumerate(sizes):
            if index == len(self._approximations):
                if not self.sample.covariates:
                    objective = self._objective(self.sample, size)
                    objective = objective if objective.likelihood.size < likelihood.size else self.exact
                elif inspected or likelihood.size > WORTH_SUBSAMPLING * size[0]:
                    objective = self._corrected_subsample(*size)
                else:
                    objective = self.exact
                self._approximations.append((objective, self._find_modes(objective) if self._has_posterior else None))
            yield self._approximations[index]

    def search(self, function: Function, tolerance: float, afresh: bool) -> Maxima:
        """Return a function's local maxima, searching from the last modes unless `afresh` and there may be many."""
        coordinates, found = self.coordinates, self._last_modes
        if found and not (afresh and self.single_start is None):
            return local_maxima(function, found.points, tolerance, found.axes)
        if self.single_start is not None:
            return local_maxima(function, self.single_start, tolerance)
        starts = coordinates.in_order(coordinates.starts(sobol(SCREENED, coordinates.size), self.sample))
        searches = FEW_SEARCHES if coordinates.size <= 3 else MANY_SEARCHES
        best = function(starts).reshape(searches, -1).argmax(axis=-1)
        return local_maxima(function, starts[np.arange(searches) * (SCREENED // searches) + best], tolerance)

    def _find_modes(self, objective: Objective) -> Maxima:
        """Return and remember the posterior's modes, or without one the likelihood's. Raises if none is found."""

        def log_posterior(points: Array) -> Array:
            pooled = isinstance(self.coordinates, FrailtyCoordinates)
            return objective.log_posterior(points) + (FrailtyCoordinates.rounding(points) if pooled else 0.0)

        function = log_posterior if self._has_posterior else objective.log_likelihood
        found = self.search(function, MODE_TOLERANCE, afresh=not self.sample.covariates)
        if not found.values.size:
            raise ImproperPosterior(TOO_UNLIKELY)
        self._last_modes = found
        return found

    def _estimate(self) -> Distribution:
        """Return the distribution (1,) at the last mode found, or else at a start."""
        point = self._last_modes.points if self._last_modes else self.single_start
        if point is None:
            point = self.coordinates.starts(np.full((2, self.coordinates.size), 0.5), self.sample)
        return self.coordinates.at(point[:1])[0]

    def _subsample(self, rows: int, levels: float, nodes: int) -> Objective:
        """Return the likelihood of a subsample, whose rows are those that matter at the last mode found."""
        sample, weights = subsampled(self.sample, self._estimate(), rows, levels)
        return self._objective(sample, rows, weights, nodes)

    def _corrected_subsample(self, rows: int, levels: int, nodes: int) -> Objective:
        """Return a subsample's likelihood that has the exact one's value, gradient and Hessian near its mode."""
        # Which rows matter depends on the estimate, so they are chosen twice.
        self._find_modes(self._subsample(rows, levels, nodes))
        found, quadratic = self._find_modes(rough := self._subsample(rows, levels, nodes)), False
        for attempt in range(MOST_CORRECTIONS):
            # A linear correction takes two evaluations for each coordinate, and a quadratic one their square.
            objective, last = rough.corrected(self.exact, found, quadratic), found
            near = distance_moved(last, found := self._find_modes(objective)) < CONVERGED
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

    @cached_property
    def frailties(self) -> LevelFrailties:
        """The frailties of all pooled levels, from few rows."""
        estimate, levels = cast(SharedFrailty, self._estimate()), cast(FrailtyCoordinates, self.coordinates).units
        many = len(self.sample.exits) > WORTH_SUBSAMPLING * ROWS_FOR_FRAILTIES
        sample = subsampled(self.sample, estimate, ROWS_FOR_FRAILTIES, inf)[0] if many else self.sample
        return cheapest_for_frailties(self._model, sample, estimate, np.arange(len(levels)))


def distance_moved(start: Maxima, end: Maxima) -> float:
    """Return how far the highest maximum has moved, in its standard deviations."""
    return float(np.linalg.norm((end.points[0] - start.points[0]) @ np.linalg.inv(end.axes[0])))

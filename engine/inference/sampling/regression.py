"""The posterior and point estimate of a regression: as a whole, under one set of conditions, and for a fleet."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from math import inf, log

import numpy as np

from engine.arrays import BLOCK, Array
from engine.data.columns import Conditions, group_equal_rows
from engine.data.samples import Sample
from engine.distributions.accelerated import FleetDistribution
from engine.distributions.base import Distribution, Moments
from engine.distributions.frailty import GammaMixed, scaled
from engine.inference.estimate import PointEstimate
from engine.inference.posterior import (
    Convergence,
    DiscretePosterior,
    Frailties,
    HeterogeneousPosterior,
    Posterior,
    Support,
)
from engine.inference.quadrature.multipliers import draw_log_gammas
from engine.inference.sampling.draws import FEWEST, GROWTH, USUAL, Draws
from engine.inference.sampling.frailties import (
    DrawnFrailties,
    PooledTerm,
    at_mean_frailties,
    gamma_mixture_quantiles,
    log_gamma_quantiles,
    with_frailties,
)
from engine.inference.sampling.posterior import SampledPosterior
from engine.interruption import cached_property, in_blocks
from engine.models.coordinates import Coordinates
from engine.models.design import Design
from engine.numerics.accuracy import Accuracy
from engine.numerics.far_tail import CAP_RATIO, FarTail, tail_dominates
from engine.numerics.sequences import kronecker_sequence

EVEN_LEVELS = 8  # the most levels whose frailties take quasi-random coordinates; with more, all are drawn at random
FLEET_SLACK = 2  # random frailties are noisier than Sobol ones, so this loosens the accuracy over many levels
MANY_MACHINES = 1000  # beyond these, similar machines share one draw; their own frailties then matter little
MOST_FRAILTIES = 5e6  # points times levels, which are held at once
DRAWN_AT_ONCE = FEWEST * GROWTH  # points; drawn in these blocks, a point's frailties don't depend on how many are asked
LEVEL_TERMS, LEVEL_POINTS = 2e5, (64, USUAL)  # points × levels for frailty quantiles; the fewest and most points
MEAN_TERMS, MEAN_BLOCK = 1e6, 250_000  # points times rows behind their mean cumulative hazards, in all and at once
ONLY_ROW = np.zeros((), dtype=int)  # of one set of conditions, as an index that adds no axis


def _affordable(terms: float, columns: int) -> int:
    """Return a number of points, a power of 2 within `LEVEL_POINTS`, whose product with `columns` is near `terms`."""
    return 2 ** round(np.log2(np.clip(terms / max(columns, 1), *LEVEL_POINTS)))


class RegressionPosterior(SampledPosterior):
    """The posterior of a model with terms. Its own distributions are at the sample's mean covariates."""

    def __init__(self, whole: SampledPosterior, design: Design, pooled: Sequence[PooledTerm]) -> None:
        super().__init__(whole.model, whole.summary, whole.coordinates, whole.draws, whole.warning)
        self.design, self.pooled = design, pooled
        self.moment_matched = cache(partial(_moment_matched, self.coordinates, self.draws))

    def given(self, conditions: Conditions) -> Posterior:
        return AtConditions(self, [conditions])

    def across(self, tables: Sequence[Conditions]) -> Posterior:
        return AcrossFleet(self, tables)

    def levels_of(self, factor: str) -> Sequence[str]:
        return self.design.levels.get(factor, ())

    def frailties(self, logits: Array) -> list[Frailties]:
        found, levels = [], self.design.pooled_levels
        for term in self.pooled:
            points, weights = self.draws.moment_matched(_affordable(LEVEL_TERMS, len(levels)))
            shapes, rates = term.gammas(self.coordinates.at(points)[0], np.arange(len(levels))).mT
            blocks = in_blocks(len(levels), BLOCK // len(points))
            ratios = np.vstack([gamma_mixture_quantiles(shapes[at], rates[at], weights, logits) for at in blocks])
            found.append(Frailties(levels, term.coordinates.units, term.coordinates.failures, ratios, term.part))
        return found


class ForRows(RegressionPosterior):
    """The posterior for the rows of some tables of conditions. Each point has a draw of every level's frailty."""

    def __init__(self, whole: RegressionPosterior, tables: Sequence[Conditions]) -> None:
        super().__init__(whole, whole.design, whole.pooled)
        self.covariates, self._extrapolation = self.design.encode(tables), self.design.extrapolation(tables)
        levels, places = np.unique(self.covariates.levels, return_inverse=True)
        machines = np.concatenate([np.zeros(each.size) if each.machines is None else each.machines for each in tables])
        new = levels >= len(self.design.pooled_levels)
        self._drawn = DrawnFrailties(levels, np.maximum(np.bincount(places, machines) * new, 1), places)
        if self.pooled and machines.any() and len(levels) > MANY_MACHINES:
            # The last coordinate is the frailties' standard deviation. At 1, shape and rate are each 1 more than
            # a level's repairs and its cumulative hazard.
            at_one = self.coordinates.at(np.append(self.draws.mode[:-1], 1.0)[None])[0]
            self._drawn = self._drawn.merged(*self.pooled[0].gammas(at_one, levels)[:, 0] - 1)
        self._log_frailties = np.zeros((len(self.pooled), 0, len(self._drawn.levels)))

    def extrapolation(self) -> str | None:
        return self._extrapolation

    def _gammas(self, distribution: Distribution) -> Array:
        """Return the shapes and the rates (2, term, distribution, frailty) of the frailties that are drawn."""
        return np.stack([term.gammas(distribution, self._drawn.levels) for term in self.pooled], 1) * self._drawn.sizes

    def _for_fleet(self, distribution: Distribution, log_frailties: Array) -> Distribution:
        covariates = self.covariates._replace(levels=self._drawn.of_rows)
        return FleetDistribution(with_frailties(distribution, self.pooled, list(log_frailties)), covariates)

    def _at(self, points: Array, spare: Array) -> Distribution:
        distribution, count, parts = super()._at(points, spare), len(self._drawn.levels), [self._log_frailties]
        size = DRAWN_AT_ONCE if count > EVEN_LEVELS else len(points)
        for first in range(self._log_frailties.shape[1], len(points) if self.pooled else 0, size):
            shapes, rates = self._gammas(distribution[first : first + size])
            if count > EVEN_LEVELS:
                parts.append(draw_log_gammas(shapes, np.random.default_rng(first)) - np.log(rates))
            else:
                uniforms = np.array(np.split(spare[first:], len(self.pooled), axis=1))[..., :count]
                parts.append(log_gamma_quantiles(shapes, uniforms) - np.log(rates))
        self._log_frailties = np.hstack(parts)
        return self._for_fleet(distribution, self._log_frailties)


class AtConditions(ForRows):
    """The posterior for units under one set of conditions."""

    def _at(self, points: Array, spare: Array) -> Distribution:
        return super()._at(points, spare).of_rows(ONLY_ROW)

    def moments(self, rank: float, units_at_risk: float) -> Moments:
        return self.coordinates.moments(rank, units_at_risk, self.covariates)


class AcrossFleet(ForRows, HeterogeneousPosterior):
    """The posterior for a fleet, each of whose rows has conditions of its own."""

    def __init__(self, whole: RegressionPosterior, tables: Sequence[Conditions]) -> None:
        super().__init__(whole, tables)
        self.frailty_groups = self._drawn.of_rows
        self.moment_matched = whole.moment_matched
        if (frailties := len(self._drawn.levels)) > EVEN_LEVELS:
            finest, slack, leap, sampling_error = self.convergence
            finest = min(max(int(log(MOST_FRAILTIES / frailties / FEWEST, GROWTH)), 1), finest)
            self.convergence = Convergence(finest, FLEET_SLACK * slack, leap, FLEET_SLACK * sampling_error)

    @cached_property
    def patterns(self) -> Array:  # type: ignore[override]
        """A number for each kind of row. Levels with equal frailties at two points are taken to have equal data."""
        if len(self.frailty_groups) == 1:
            return np.zeros(1)
        two = self.coordinates.at(self.draws.equally_likely(2, FEWEST))[0]
        levels, places = np.unique(self.covariates.levels, return_inverse=True)
        alike = [group_equal_rows(term.gammas(two, levels).reshape(-1, len(levels)).T)[places] for term in self.pooled]
        return group_equal_rows(np.column_stack([self.covariates.values, self.covariates.profiles, *alike]))

    def draw(self, generator: np.random.Generator, count: int) -> Distribution:
        points, _, weights = self.draws.first(USUAL)
        distribution = self.coordinates.at(points[generator.choice(USUAL, count, p=weights)])[0]
        shapes, rates = self._gammas(distribution) if self.pooled else np.ones((2, 0))
        return self._for_fleet(distribution, draw_log_gammas(shapes, generator) - np.log(rates))[:, None]

    def _future(self, distribution: Distribution, weights: Array) -> Distribution:
        """Return the distributions that units follow from now on, given a weighted flat array of those of the past."""
        return distribution

    def mean_cumhazes(self, rows: Array, ages: Array, log_times: Array, accuracy: Accuracy) -> Array:
        (distribution, weights), parts = self.moment_matched(_affordable(MEAN_TERMS, len(rows))), [np.zeros(0)]
        future = self._future(distribution, weights)
        for block in in_blocks(len(rows), MEAN_BLOCK // len(weights)):
            fleet = at_mean_frailties(distribution, self.pooled, self.covariates.take(rows[block]), future)[:, None]
            cumhazes = np.exp(fleet.of_rows(np.arange(len(ages[block]))).log_cumhaz(ages[block], log_times[block]))
            means = weights @ cumhazes
            # Only a row whose values span the cap's factor can have a far tail, and sorting is slow.
            if (wide := ~(cumhazes.max(axis=0) <= CAP_RATIO * cumhazes.min(axis=0))).any():
                logs = np.log(cumhazes.T[wide])
                log_means = FarTail(logs, weights).log_mean(logs)
                accuracy.tail_left_out |= tail_dominates(np.log(means[wide]), log_means)
                means[wide] = np.exp(log_means)
            parts.append(means)
        return np.concatenate(parts)

    def of_each_row(self, rows: Array, count: int, drift: float) -> Posterior:
        # Matching a covariance needs more points than there are coordinates.
        distribution, weights = self.moment_matched(max(count, 2 * self.coordinates.size))
        covariates, own = self.covariates.take(rows[:, None, None]), self._future(distribution, weights)
        levels, places = np.unique(covariates.levels.ravel(), return_inverse=True)
        for index, term in enumerate(self.pooled):
            shapes, rates = term.gammas(distribution, levels).mT[:, places, None]
            part = scaled(term.frailty_in(own).given(covariates), -np.log(rates))
            if drift:
                # The caller's drift multiplies the hazard given the frailty, so the frailty can't be integrated out.
                part = scaled(part, log_gamma_quantiles(shapes, kronecker_sequence(len(weights), index + 1)[:, -1]))
            own = term.replaced_in(own, part if drift else GammaMixed(part, np.log(shapes)))
        own = own.given(covariates).map_arrays(lambda each: each.reshape(*[1] * (3 - each.ndim), *each.shape))
        posterior = DiscretePosterior(self.model, self.summary, own, np.log(weights)[None, None])
        posterior.convergence = Convergence(sampling_error=self.convergence.sampling_error)
        posterior.support = Support(never_fails=posterior.support.never_fails)
        return posterior


def _moment_matched(coordinates: Coordinates, draws: Draws, count: int) -> tuple[Distribution, Array]:
    """Return a flat array of `count` distributions with the posterior's moments, and their weights."""
    points, weights = draws.moment_matched(count)
    return coordinates.at(points)[0], weights


@dataclass(frozen=True, kw_only=True)
class RegressionEstimate(PointEstimate):
    """A point estimate of a regression. Its own distribution is at the mean covariates and a frailty of 1."""

    design: Design
    pooled: Sequence[PooledTerm]

    def _for_rows(self, tables: Sequence[Conditions]) -> Distribution:
        return at_mean_frailties(self.distribution[0], self.pooled, self.design.encode(tables))[:, None]

    def given(self, conditions: Conditions) -> PointEstimate:
        return replace(self, distribution=self._for_rows([conditions]).of_rows(ONLY_ROW))

    def across(self, tables: Sequence[Conditions]) -> PointEstimate:
        return replace(self, distribution=self._for_rows(tables))

    def converted(self, sample: Sample, target: Distribution | None = None) -> Sample:
        assert sample.covariates
        own, life = self.distribution[0], target or self.distribution[0]
        # The levels' frailties are unknown, so a unit's chance of surviving is taken over them.
        for term in self.pooled if sample.kind == "lifetimes" else ():
            frailty = term.frailty_in(own)
            log_shape = np.log(frailty.gamma_shape)
            own = term.replaced_in(own, GammaMixed(scaled(frailty.baseline, -log_shape), log_shape))
        own, axis = own.given(sample.covariates), self.model.axis

        def convert(ages: Array) -> Array:
            new = axis.duration(0.0, life.log_time_to(None, own.log_cumhaz(None, axis.log_time_between(0.0, ages))))
            # A defective distribution has no age at which more than its fraction has failed.
            return np.where(ages > 0, np.minimum(new, new.max(where=new < inf, initial=0.0)), ages)

        return sample.with_ages(convert)

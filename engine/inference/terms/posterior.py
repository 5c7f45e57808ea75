"""The posterior under terms, as it is for one set of conditions and for a fleet of many."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from math import log

import numpy as np
from scipy.special import expit, gammainc, gammaincinv, gammaln

from engine.arrays import BLOCK, LOG_HUGE, TINY, Array, Real, log_expm1_exp, log_softplus
from engine.columns import Conditions, distinct_rows
from engine.families.base import TailFacts
from engine.families.members import Members
from engine.inference.built.posterior import FEWEST, GROWTH, USUAL, Draws, Sampled
from engine.inference.terms.design import Coded
from engine.inference.terms.propriety import highest_power
from engine.inference.terms.space import Regressed
from engine.inference.terms.surface import Surface
from engine.interface.axis import Age
from engine.interface.lives import Lives, Moments
from engine.interface.model import Model
from engine.interface.posterior import Convergence, Posterior, UnlikeUnits, WeightedLives
from engine.interface.terms import Groups
from engine.interruption import in_blocks
from engine.numerics.roots import solve
from engine.numerics.sequences import evenly_chosen, golden_sequence

FLEET_SLACK = 2  # drawn factors are noisier than even ones, so a count over many levels has this much more room
EVEN_LEVELS = 8  # up to so many levels, their factors are further quasi-random coordinates; more are drawn
MOST_FACTORS = 2.5e7  # points times levels, which are held at once
GROUP_TERMS, GROUP_POINTS = 2e5, (64, 4096)  # points times levels, and the points, behind the levels' own quantiles
GROUP_TOLERANCE = 1e-2  # in log odds; the last Newton step squares it


class UnderTerms(Sampled):
    def __init__(self, model: Model, surface: Surface, draws: Draws) -> None:
        self._surface, self._design, self._coefficients = surface, surface.space.design, surface.space
        super().__init__(model, surface.space.sample, surface.space, draws)

    def given(self, conditions: Conditions) -> Posterior:
        return AtConditions(self, [conditions])

    def across(self, tables: Sequence[Conditions]) -> Posterior:
        return AcrossFleet(self, tables)

    def groups(self, logits: Array) -> Groups | None:
        """Each level's factor is a gamma at each point, so a quantile is that of a mixture of gammas."""
        if not (levels := self._design.pooled_levels):
            return None
        count = 2 ** round(np.log2(np.clip(GROUP_TERMS / len(levels), *GROUP_POINTS)))
        gammas = self._surface.of_levels.factors(self.matched_points(count), np.arange(len(levels)))
        blocks = in_blocks(len(levels), BLOCK // count)
        ratios = np.vstack([_mixed_gamma_quantiles(*gammas[..., block].mT, logits) for block in blocks])
        rows = self._surface.exact.rows
        return Groups(levels, np.bincount(rows.levels, rows.exits), np.bincount(rows.levels, rows.failures), ratios)

    def matched_points(self, count: int) -> Array:
        """Equally likely points, moved so that they have the posterior's mean and covariance exactly."""
        points, _, weights = self._draws.first(USUAL)
        mean, chosen = weights @ points, points[evenly_chosen(weights, count)]
        wanted, own = (
            np.atleast_2d(np.cov(*each, rowvar=False, bias=True, **more))
            for each, more in (([points], {"aweights": weights}), ([chosen], {}))
        )
        whitened = (chosen - chosen.mean(axis=0)) @ np.linalg.inv(np.linalg.cholesky(own)).T
        return np.asarray(mean + whitened @ np.linalg.cholesky(wanted).T)


class ForUnits(UnderTerms):
    def __init__(self, whole: UnderTerms, tables: Sequence[Conditions]) -> None:
        values, levels = whole._design.coded(tables)
        self._levels, places = np.unique(levels, return_inverse=True)
        self._units, self.beyond = Coded(values, places), whole._design.beyond(tables)
        super().__init__(whole.model, whole._surface, whole._draws)

    def _with_factors(self, points: Array, uniforms: Array, generator: np.random.Generator) -> Regressed:
        log_factors = None
        if self._design.pooled:
            log_factors = np.empty((len(points), len(self._levels)))
            for block in in_blocks(len(points), int(MOST_FACTORS / 10) // len(self._levels)):
                shapes, rates = self._surface.of_levels.factors(points[block], self._levels)
                log_factors[block] = _log_gammas(shapes, uniforms[block], generator) - np.log(rates)
        return self._coefficients.place(points)[0].for_fleet(self._units, log_factors)

    def _place(self, points: Array, spare: Array) -> Lives:
        return self._with_factors(points, spare, np.random.default_rng(0))


class AtConditions(ForUnits):
    def _place(self, points: Array, spare: Array) -> Lives:
        return super()._place(points, spare).of_units(np.zeros((), dtype=int))

    def moments(self, rank: float, last_rate: float) -> Moments:
        """The mean rate of failures is taken as finite. Beyond the sample's conditions it is not, but only through
        shapes so near 0 that no point has them."""
        space, rows = self._coefficients, self._surface.exact.rows
        if space.life.known.log_baseline is None:
            return Moments(0.0, 0.0)
        longest, shortest = (highest_power(space, rows, sign * self._units.values[0]) for sign in (1, -1))
        if self._design.pooled:
            # A factor's shape may be as small as its level's failures.
            longest = min(longest, float(rows.failures @ (rows.levels == self._levels[0])))
        shape = float(np.exp(space.life.known.log_baseline))
        facts = TailFacts(None, shape, failures=longest, watched_from_new=shortest)
        moments = space.family.moments(facts, min(rank, shortest) if space.family.proportional else rank, last_rate)
        return moments._replace(finite_rate=True)


class AcrossFleet(ForUnits, UnlikeUnits):
    def __init__(self, whole: UnderTerms, tables: Sequence[Conditions]) -> None:
        super().__init__(whole, tables)
        self.shared = self._units.levels
        if len(self._levels) > EVEN_LEVELS:
            finest, slack, leap, noise = self.convergence
            finest = min(max(int(log(MOST_FACTORS / len(self._levels) / FEWEST, GROWTH)), 2), finest)
            self.convergence = Convergence(finest, FLEET_SLACK * slack, leap, FLEET_SLACK * noise)

    @cached_property
    def kinds(self) -> Array:  # type: ignore[override]
        return distinct_rows(np.column_stack(self._units))

    def draw(self, generator: np.random.Generator, count: int) -> Lives:
        points, _, weights = self._draws.first(USUAL)
        return self._with_factors(points[generator.choice(USUAL, count, p=weights)], np.zeros((count, 0)), generator)[
            :, None
        ]

    def each_unit(self, units: Array, count: int, drift: float) -> Posterior:
        count = max(count, 2 * self._coefficients.size)
        if count not in self._matched:
            self._matched[count] = self._coefficients.place(self.matched_points(count))[0]
        points = self._matched[count].table.points
        members = self._matched[count].for_fleet(self._units, None)[:, None].of_units(units)
        assert isinstance(members, Members)
        log_multipliers, log_shapes = members.log_multiplier.T[:, None], members.log_baseline.T[None]
        lives: Lives = Members(members.family, log_multipliers, log_shapes)
        if self._design.pooled:
            levels, places = np.unique(self._levels[self._units.levels[units]], return_inverse=True)
            shapes, rates = self._surface.of_levels.factors(points, levels).mT[:, places, None]
            if drift:
                # Drift multiplies the hazard under each factor, not the hazard that is left when it is integrated out.
                log_factors = _log_gammas(
                    shapes[:, 0].T, golden_sequence(count)[:, None].repeat(len(units), 1), None
                ).T[:, None]
                lives = Members(members.family, log_multipliers + log_factors - np.log(rates), log_shapes)
            else:
                lives = GammaMixed(members.family, log_multipliers - np.log(rates), log_shapes, np.log(shapes))
        posterior = WeightedLives(self.model, self.sample, lives, np.full((1, 1, count), -log(count)))
        posterior.convergence = Convergence(noise=self.convergence.noise)
        return posterior

    @cached_property
    def _matched(self) -> dict[int, Regressed]:
        return {}


@dataclass
class GammaMixed(Members):
    """One unit's life from its present age, with a standard gamma factor on its hazard integrated out."""

    log_shape: Array

    def exposure(self, age: Age, stride: Array) -> tuple[Array, Real]:
        log_exposure, slope = super().exposure(age, stride)
        mixed = log_softplus(log_exposure)
        return self.log_shape + mixed, slope * np.exp(-np.logaddexp(0, -log_exposure) - mixed)

    def log_exposure(self, age: Age, stride: Array) -> Array:
        return np.asarray(self.log_shape + log_softplus(super().log_exposure(age, stride)))

    def stride(self, age: Age, log_exposure: Real) -> Array:
        return super().stride(age, log_expm1_exp(log_exposure - self.log_shape))


def _log_gammas(shapes: Array, uniforms: Array, generator: np.random.Generator | None) -> Array:
    """Logarithms of standard gamma variables (point, level): at these uniforms if there are enough, or else drawn."""
    if generator and uniforms.shape[1] < shapes.shape[1]:
        # By way of shape + 1, since a draw with a small shape would underflow.
        return np.asarray(
            np.log(generator.standard_gamma(shapes + 1)) - generator.standard_exponential(shapes.shape) / shapes
        )
    uniforms = uniforms[:, : shapes.shape[1]]
    quantiles = gammaincinv(shapes, uniforms)
    return np.where(quantiles > TINY, np.log(quantiles), (np.log(uniforms) + gammaln(shapes + 1)) / shapes)


def _mixed_gamma_quantiles(shapes: Array, rates: Array, logits: Array) -> Array:
    """(level, quantile), of equal mixtures of the gammas (level, point)."""
    shapes, log_rates = shapes[:, None], np.log(rates)[:, None]
    log_constants = gammaln(shapes)

    def excess(logs: Array) -> tuple[Array, Array]:
        scaled = np.clip(logs[..., None] + log_rates, -LOG_HUGE, LOG_HUGE)
        below = gammainc(shapes, np.exp(scaled)).mean(axis=-1)
        density = np.exp(shapes * scaled - np.exp(scaled) - log_constants).mean(axis=-1)
        return np.log(below / (1 - below)) - logits, density / (below * (1 - below))

    means = shapes / rates[:, None]
    mean, variance = means.mean(axis=-1), means.var(axis=-1) + (means**2 / shapes).mean(axis=-1)
    start = np.log(np.maximum(gammaincinv(mean**2 / variance, expit(logits)) * variance / mean, TINY))
    return np.asarray(np.exp(solve(excess, start, GROUP_TOLERANCE, farthest=LOG_HUGE)))

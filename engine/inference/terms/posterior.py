"""The posterior under terms, as it is for one set of conditions and for a fleet of many."""

from collections.abc import Callable, Sequence
from math import log

import numpy as np

from engine.arrays import BLOCK, Array
from engine.data.columns import Conditions, distinct_rows
from engine.distributions.base import Lives, Moments
from engine.distributions.families.base import TailFacts
from engine.distributions.parametric import Members
from engine.inference.built.posterior import FEWEST, GROWTH, USUAL, Draws, Sampled
from engine.inference.posterior import Convergence, Posterior, UnlikeUnits, WeightedLives
from engine.inference.quadrature.multipliers import drawn_log_gammas
from engine.inference.residuals import expected_failures
from engine.inference.terms.factors import DrawnFactors, GammaMixed, log_gammas_at, mixed_quantiles
from engine.inference.terms.propriety import highest_power
from engine.inference.terms.space import Regressed
from engine.inference.terms.surface import Surface
from engine.interruption import cached_property, in_blocks
from engine.models.base import Maximum, Model
from engine.models.design import Coded
from engine.models.terms import Groups
from engine.numerics.accuracy import Accuracy
from engine.numerics.far_tail import CAP_RATIO, FarTail, decides
from engine.numerics.sequences import evenly_chosen, golden_sequence, with_moments

EVEN_LEVELS = 8  # up to so many levels, their factors are further quasi-random coordinates; more are drawn
FLEET_SLACK = 2  # drawn factors are noisier than even ones, so a count over many levels has this much more room
MANY_MACHINES = 1000  # beyond these, like machines share one draw; their own luck is then a small part of the count
MOST_FACTORS = 5e6  # points times levels, which are held at once
FACTORS_AT_ONCE = FEWEST * GROWTH  # points; drawn in these blocks, a point's factors don't depend on how many are asked
GROUP_TERMS, GROUP_POINTS = 2e5, (64, USUAL)  # points times levels, and the points, behind the levels' own quantiles
MEAN_TERMS, MEAN_BLOCK = 1e6, 250_000  # points times units behind their mean exposures, in all and at once
FEW_POINTS = 512  # fewer are chosen by weight, so that none is wasted


class UnderTerms(Sampled):
    def __init__(self, model: Model, surface: Surface, draws: Draws, fit_at: Callable[[Array], Maximum]) -> None:
        self._fit_at = fit_at
        self._surface, self._design, self._coefficients = surface, surface.space.design, surface.space
        super().__init__(model, surface.space.sample, surface.space, draws)

    def expected_failures(self, points: Array) -> Array:
        """A pooled level's factor is taken at its mean."""
        units, log_factors = self._design.of_sample, None
        if levels := len(self._design.pooled_levels):
            units = Coded(units.values, np.minimum(units.levels, levels - 1))  # any further level has no units
            log_factors = np.log(np.divide(*self._surface.of_levels.factors(points, np.arange(levels))))
        lives = self._coefficients.place(points)[0].for_fleet(units, log_factors)[:, None]
        return np.asarray(expected_failures(lives.of_units(np.arange(len(units.levels))), self.sample).sum(axis=-1))

    def mode(self) -> Maximum:
        return self._fit_at(self._draws.mode)

    def given(self, conditions: Conditions) -> Posterior:
        return AtConditions(self, [conditions])

    def across(self, tables: Sequence[Conditions]) -> Posterior:
        return AcrossFleet(self, tables)

    @property
    def mean_exposure_limit(self) -> float:
        """Of repairs, as if each machine had a scale of its own: terms can fit them no more closely than that."""
        sample, life = self.sample, self._coefficients.life
        if life.known.log_baseline is not None or sample.machines is None:
            return self.axis.end
        ends = np.bincount(sample.machines, sample.exits * sample.times[0])[sample.machines]
        rows, oldest = sample.failures > 0, sample.oldest[0]
        return life.family.mean_exposure_limit(oldest, (oldest * sample.times[0] / ends)[rows], sample.failures[rows])

    def groups(self, logits: Array) -> Groups | None:
        """Each level's factor is a gamma at each point, so a quantile is that of a mixture of gammas."""
        if not (levels := self._design.pooled_levels):
            return None
        points, weights = self._few(2 ** round(np.log2(np.clip(GROUP_TERMS / len(levels), *GROUP_POINTS))))
        shapes, rates = self._surface.of_levels.factors(points, np.arange(len(levels))).mT
        blocks = in_blocks(len(levels), BLOCK // len(points))
        ratios = np.vstack([mixed_quantiles(shapes[block], rates[block], weights, logits) for block in blocks])
        rows = self._surface.exact.rows
        return Groups(levels, np.bincount(rows.levels, rows.exits), np.bincount(rows.levels, rows.failures), ratios)

    def _few(self, count: int) -> tuple[Array, Array]:
        """Points and their weights, moved so that they have the mean and the covariance of many more."""
        many, _, many_weights = self._draws.first(USUAL)
        points, _, weights = self._draws.first(count)
        if count < FEW_POINTS:
            points, weights = many[evenly_chosen(many_weights, count)], np.full(count, 1 / count)
        return with_moments(points, weights, many, many_weights), weights


class ForUnits(UnderTerms):
    def __init__(self, whole: UnderTerms, tables: Sequence[Conditions]) -> None:
        super().__init__(whole.model, whole._surface, whole._draws, whole._fit_at)
        values, levels = self._design.coded(tables)
        self._levels, places = np.unique(levels, return_inverse=True)
        self._units, self.beyond = Coded(values, places), self._design.beyond(tables)
        machines = np.concatenate([np.zeros(each.size) if each.machines is None else each.machines for each in tables])
        new = self._levels >= len(self._design.pooled_levels)
        self._drawn = DrawnFactors(self._levels, np.maximum(np.bincount(places, machines) * new, 1), places)
        if machines.any() and len(self._levels) > MANY_MACHINES:
            # At a variation of 1, a level's shape and rate are 1 more than its repairs and its cumulative hazard.
            point = np.append(self._draws.mode[:-1], 1.0)[None]
            self._drawn = self._drawn.merged(*self._surface.of_levels.factors(point, self._levels)[:, 0] - 1)
        self._log_factors = np.zeros((0, len(self._drawn.levels)))

    def _gammas(self, points: Array) -> Array:
        """Return the shape and the rate of each factor that is drawn, (2, point, factor)."""
        return np.asarray(self._surface.of_levels.factors(points, self._drawn.levels) * self._drawn.sizes)

    def _with_factors(self, points: Array, log_factors: Array | None) -> Regressed:
        units = Coded(self._units.values, self._drawn.of_rows)
        return self._coefficients.place(points)[0].for_fleet(units, log_factors)

    def _place(self, points: Array, spare: Array) -> Lives:
        if not self._design.pooled:
            return self._with_factors(points, None)
        count, parts = len(self._drawn.levels), [self._log_factors]
        # Even factors need no blocks.
        size = FACTORS_AT_ONCE if count > EVEN_LEVELS else len(points)
        for first in range(len(self._log_factors), len(points), size):
            shapes, rates = self._gammas(points[first : first + size])
            if count > EVEN_LEVELS:
                parts.append(drawn_log_gammas(shapes, np.random.default_rng(first)) - np.log(rates))
            else:
                parts.append(log_gammas_at(shapes, spare[first:, :count]) - np.log(rates))
        self._log_factors = np.vstack(parts)
        return self._with_factors(points, self._log_factors)


class AtConditions(ForUnits):
    def _place(self, points: Array, spare: Array) -> Lives:
        return super()._place(points, spare).of_units(np.zeros((), dtype=int))

    def moments(self, rank: float, last_rate: float) -> Moments:
        """The mean rate of failures is not taken as finite: beyond the sample's conditions and levels, it is not."""
        space, rows = self._coefficients, self._surface.exact.rows
        if space.life.known.log_baseline is None:
            return Moments(0.0, 0.0, finite_rate=False)
        longest, shortest = (highest_power(space, rows, sign * self._units.values[0]) for sign in (1, -1))
        if self._design.pooled:
            # A factor's shape may be as small as its level's failures.
            longest = min(longest, float(rows.failures @ (rows.levels == self._levels[0])))
        shape = float(np.exp(space.life.known.log_baseline))
        facts = TailFacts(None, shape, failures=longest, watched_from_new=shortest)
        moments = space.family.moments(facts, min(rank, shortest) if space.family.proportional else rank, last_rate)
        return moments._replace(finite_rate=False)


class AcrossFleet(ForUnits, UnlikeUnits):
    def __init__(self, whole: UnderTerms, tables: Sequence[Conditions]) -> None:
        super().__init__(whole, tables)
        self.shared = self._drawn.of_rows
        self._for_single_units: dict[int, tuple[Regressed, Array]] = {}
        if (factors := len(self._drawn.levels)) > EVEN_LEVELS:
            finest, slack, leap, noise = self.convergence
            finest = min(max(int(log(MOST_FACTORS / factors / FEWEST, GROWTH)), 1), finest)
            self.convergence = Convergence(finest, FLEET_SLACK * slack, leap, FLEET_SLACK * noise)

    @cached_property
    def kinds(self) -> Array:  # type: ignore[override]
        """Levels are of one kind if their factors are the same at two points, as they are where their data are."""
        if not self._design.pooled:
            return distinct_rows(self._units.values)
        points, weights = self.points(FEWEST)
        gammas = self._surface.of_levels.factors(points[evenly_chosen(weights, 2)], self._levels)
        kinds_of_levels = distinct_rows(gammas.reshape(-1, len(self._levels)).T)
        return distinct_rows(np.column_stack([self._units.values, kinds_of_levels[self._units.levels]]))

    def draw(self, generator: np.random.Generator, count: int) -> Lives:
        points, _, weights = self._draws.first(USUAL)
        points, log_factors = points[generator.choice(USUAL, count, p=weights)], None
        if self._design.pooled:
            shapes, rates = self._gammas(points)
            log_factors = drawn_log_gammas(shapes, generator) - np.log(rates)
        return self._with_factors(points, log_factors)[:, None]

    def mean_exposures(self, units: Array, ages: Array, strides: Array, accuracy: Accuracy) -> Array:
        points, weights = self._few(2 ** round(np.log2(np.clip(MEAN_TERMS / max(len(units), 1), *GROUP_POINTS))))
        lives, parts = self._coefficients.place(points)[0].for_fleet(self._units, None)[:, None], [np.zeros(0)]
        for block in in_blocks(len(units), MEAN_BLOCK // len(points)):
            exposures = np.exp(lives.of_units(units[block]).log_exposure(ages[block], strides[block]))
            if self._design.pooled:
                levels, places = np.unique(self._levels[self._units.levels[units[block]]], return_inverse=True)
                exposures *= np.divide(*self._surface.of_levels.factors(points, levels))[:, places]
            means = weights @ exposures
            # Only a unit whose values span the cap's factor can have a far tail, and sorting is slow.
            if (wide := ~(exposures.max(axis=0) <= CAP_RATIO * exposures.min(axis=0))).any():
                logs = np.log(exposures.T[wide])
                log_means = FarTail(logs, weights).log_mean(logs)
                accuracy.tail_left_out |= decides(np.log(means[wide]), log_means)
                means[wide] = np.exp(log_means)
            parts.append(means)
        return np.concatenate(parts)

    def each_unit(self, units: Array, count: int, drift: float) -> Posterior:
        # A covariance takes more points than coordinates.
        count = max(count, 2 * self._coefficients.size)
        if count not in self._for_single_units:
            points, weights = self._few(count)
            self._for_single_units[count] = self._coefficients.place(points)[0], weights
        at_points, weights = self._for_single_units[count]
        family, log_shapes = at_points.family, at_points.log_baseline[None, None]
        log_multipliers = (self._units.values[units] @ at_points.table.slopes.T)[:, None]
        lives: Lives = Members(family, log_multipliers, log_shapes)
        if self._design.pooled:
            levels, places = np.unique(self._levels[self._units.levels[units]], return_inverse=True)
            shapes, rates = self._surface.of_levels.factors(at_points.table.points, levels).mT[:, places, None]
            lives = GammaMixed(family, log_multipliers - np.log(rates), log_shapes, np.log(shapes))
            if drift:
                # Drift multiplies the hazard under each factor, and not what is left when that is integrated out.
                lives = Members(
                    family, lives.log_multiplier + log_gammas_at(shapes, golden_sequence(count)), log_shapes
                )
        posterior = WeightedLives(self.model, self.sample, lives, np.log(weights)[None, None])
        posterior.convergence = Convergence(noise=self.convergence.noise)
        return posterior

"""The coordinates of a model with terms, and the lives at them.

A unit's *score* is shape·(log age − location). In the coordinates it is shape·(log age − rough location) less a sum of
the first ones, each times the unit's value; that makes the log-likelihood concave in them and the shape. Then come the
log shape, unless it is known, and a pooled term's variation, whose sign means nothing.
"""

from dataclasses import dataclass, replace
from math import inf, log
from typing import Any

import numpy as np
from scipy.special import ndtri

from engine.arrays import Array, log_sum
from engine.data.columns import distinct_rows
from engine.data.samples import Sample
from engine.distributions.base import Lives, Moments
from engine.distributions.parametric import Members
from engine.inference.built.spaces import Space
from engine.inference.quadrature.rules import FLATTEST, LEAST_SHAPE
from engine.inference.quadrature.sensitivity import NEAR_SHAPE, weak_prior_used
from engine.interruption import cached_property
from engine.models.design import Coded, Design
from engine.models.family import FamilyModel
from engine.models.priors import WEAK_LOCATION, WEAK_SIGMAS, entry_survived

ROUGH_SPREAD, ROUGH_EFFECT = 0.5, 5.0  # of log life, and of a standardised effect, in fitting the rough location
ACCURACY = 0.01  # stated, as a share of the width of a 95% interval
CONTRADICTED = 3.0  # of a range's standard deviations
FIRST_VARIATION = 0.5
LEAST_VARIATION = 1e-6  # stands for 0, where a gamma's shape would be infinite
# Far past its scale a loglogistic's hazard no longer depends on it, so late entries leave a flat prior improper there.
# The first bounds the score at the failures' centre; a unit that entered at a score above the second is near that edge.
HIGHEST_SCORE, NEAR_SCORE = 14.0, 7.0
EDGE_ROWS = 200  # the late entries, evenly spread in the order of their scores, that are looked at for that edge
# Under a flat intercept, the levels' mean rate has a Pareto tail, whose index is their number times the gamma shape.
LEAST_TAIL_INDEX = 2.0  # below this, that rate has no variance
FEW_LEVELS = "The pooled levels are too few to bound the rate of a new one, or an effect that rests on one of them"


class Coefficients(Space):
    accuracy = ACCURACY

    def __init__(self, life: FamilyModel, design: Design, sample: Sample) -> None:
        self.life, self.family, self.design, self.sample = life, life.family, design, sample
        self.count, self._known_shape = 1 + len(design.effects), life.known.log_baseline
        self.size = self.count + (self._known_shape is None) + (design.pooled is not None)
        self._prior = life.prior_for(sample)
        ranges = [term.range or (-inf, inf) for term in design.effect_terms]
        low, high = np.reshape(ranges, (-1, 2)).T * design.spreads
        self.flat = np.append(True, np.isinf(low))
        """Which coefficients have no range."""
        self._medians = np.append(0.0, np.nan_to_num((low + high) / 2))
        self._deviations = np.append(inf, (high - low) / (2 * ndtri(0.975)))
        self.rough = self._rough_coefficients()
        self._open_edge = not (life.weak or self._closed_by_data())
        self._least_log_shape = -inf if sample.entry_ages is None or self._known_shape is not None else FLATTEST
        self.shape_bounded = self._open_edge and life.vague_spread
        if self.shape_bounded:
            self._least_log_shape = log(LEAST_SHAPE)

    def _closed_by_data(self) -> bool:
        """Return whether the likelihood is sure to fall towards the edge at which most units die young.

        Each failure of known age makes it fall with the shape, unless the hazard under its conditions is free to grow.
        Only units that were watched from new stop that, and a pooled level's factor can undo what other levels say.
        """
        sample, values = self.sample, self.design.of_sample.values[:, self.flat]
        dated = sample.dated_failures
        if sample.entry_ages is not None:
            new, kinds = sample.entry_ages == 0, distinct_rows(values)
            watched = new & (sample.exits > 0) & (sample.survived_to[0] > 0)
            if self.design.pooled or not np.isin(kinds[dated > 0], kinds[watched]).all():
                dated = dated * new
                if not dated.any() or np.linalg.matrix_rank(values[dated > 0]) < self.flat.sum():
                    return False
        return bool(dated.sum() > self.flat.sum() or not self.life.vague_spread)

    def too_few_levels(self, points: Array) -> bool:
        """Return whether, at the median of these points, a flat prior leaves a new level's rate a very long tail."""
        if not self.design.pooled:
            return False
        tail_index = len(self.design.pooled_levels) * np.median(self.gamma_shapes(points))
        return bool(tail_index < LEAST_TAIL_INDEX) or self._rests_on_one_level

    @cached_property
    def _rests_on_one_level(self) -> bool:
        """Return whether an effect with no range would be unknown without the failures of one pooled level.

        That level's own factor can then explain any effect away, so a flat prior leaves the effect a very long tail.
        """
        failed, rows = self.sample.failures > 0, self.design.of_sample
        values = rows.values[failed][:, self.flat]
        _, first, levels = np.unique(rows.levels[failed], return_index=True, return_inverse=True)
        between = values[first][:, (values == values[first][levels]).all(axis=0)]
        leverages = np.vecdot(between, np.linalg.pinv(between).T)
        return between.shape[1] > 1 and bool(np.isclose(leverages, 1).any())

    def _rough_coefficients(self) -> Array:
        """Least squares on the failures alone, with the ranges as further rows."""
        rows = (self.sample.failures > 0) & (self.sample.times[0] > 0)
        values, counts = self.design.of_sample.values[rows], self.sample.failures[rows] / ROUGH_SPREAD**2
        precisions = np.minimum(self._deviations, ROUGH_EFFECT) ** -2.0
        medians = np.append(np.nan_to_num(self.sample.mean_log_failure), self._medians[1:])
        information = (values.T * counts) @ values + np.diag(precisions)
        totals = (counts * np.log(self.sample.times[0, rows])) @ values + precisions * medians
        return np.linalg.solve(information, totals)

    def residuals(self, ages: Array) -> Array:
        """The log ages of the sample's rows, less their rough locations."""
        return np.asarray(np.log(ages) - self.design.of_sample.values @ self.rough)

    def starts(self, uniforms: Array) -> Array:
        """One serves, since the likelihood has one summit."""
        sample, residuals = self.sample, self.residuals(self.sample.times[0])
        rows = np.isfinite(residuals) & (sample.exits + sample.failures > 0)
        residuals, failures, exits = residuals[rows], sample.failures[rows], sample.exits[rows]
        squares = failures @ residuals**2 + np.clip(exits - failures, 0, 1) @ np.maximum(residuals, 0) ** 2
        spread = np.sqrt(squares / max(failures.sum() - self.count, 1)) or ROUGH_SPREAD
        spread = max(spread, residuals.max() / HIGHEST_SCORE)  # tied failures would leave any survivor impossible
        log_shape = -log(spread) if self._known_shape is None else self._known_shape
        intercept = log_sum(np.exp(log_shape) * residuals, exits) - log(max(sample.failure_count, 1))
        rest = [log_shape] * (self._known_shape is None) + [FIRST_VARIATION] * (self.design.pooled is not None)
        return np.concatenate([[min(intercept, log(exits.sum()))], np.zeros(self.count - 1), rest])[None]

    @property
    def contradicted(self) -> bool:
        """Whether the data lie far outside a range, which bends the posterior in these coordinates."""
        return bool((np.abs(self.rough - self._medians) > CONTRADICTED * self._deviations).any())

    def start_at_ranges(self) -> Array:
        """Where the data contradict a range, the posterior has a second mode: in the range, with a wide spread."""
        if self.flat.all() or self._known_shape is not None:
            return np.zeros((0, self.size))
        values, failures = self.design.of_sample.values, self.sample.failures
        moves = np.where(self.flat, 0.0, self._medians - self.rough)
        moves[0] = -np.average(values @ moves, weights=failures)
        start = self.starts(np.zeros(0))
        log_shape = -np.log(np.exp(-2 * start[0, self.count]) + np.average((values @ moves) ** 2, weights=failures)) / 2
        start[0, : self.count] += np.exp(log_shape) * moves
        start[0, self.count] = log_shape
        return start

    def log_shapes(self, points: Array) -> Array:
        return points[:, self.count] if self._known_shape is None else np.full(len(points), self._known_shape)

    def coefficients(self, points: Array) -> Array:
        """Of the location, on the standardised values."""
        return np.asarray(self.rough + points[:, : self.count] * np.exp(-self.log_shapes(points))[:, None])

    def gamma_shapes(self, points: Array) -> Array:
        """Of a pooled level's factor, before its own data."""
        return np.asarray(np.maximum(np.abs(points[:, -1]), LEAST_VARIATION) ** -2.0)

    def range_deviances(self, points: Array) -> Array:
        """Return the sum of the squared standard scores of the coefficients within their ranges."""
        return np.asarray((((self.coefficients(points) - self._medians) / self._deviations) ** 2).sum(axis=-1))

    def place(self, points: Array) -> tuple["Regressed", Array]:
        log_shapes, coefficients = self.log_shapes(points), self.coefficients(points)
        # The family's own prior is flat in one location, which is worth one of the factors 1/shape.
        log_prior = self._prior.log_baseline_density(log_shapes) - (self.count - 1) * log_shapes
        log_prior = log_prior - self.range_deviances(points) / 2
        if self.design.pooled:
            log_prior -= np.abs(points[:, -1])
        if self.life.weak:
            log_prior += self._log_weak_prior(coefficients, log_shapes)
        log_prior[log_shapes < self._least_log_shape] = -inf
        if self._open_edge and self.family.forgets_scale:
            log_prior[-points[:, 0] > HIGHEST_SCORE] = -inf
        slopes = -np.exp(log_shapes)[:, None] * coefficients
        return Regressed(
            self.family, slopes[:, 0], log_shapes, Table(self, points, slopes), np.arange(len(points))
        ), log_prior

    def _log_weak_prior(self, coefficients: Array, log_shapes: Array) -> Array:
        """Return the log density of Zellner's g-prior on the coefficients that have no range.

        It asks that the rows' locations lie about the mean log failure, whichever level of a factor comes first.
        """
        offsets = (coefficients - self.sample.mean_log_failure * np.eye(1, self.count))[:, self.flat]
        deviations = WEAK_LOCATION + WEAK_SIGMAS * np.exp(-log_shapes)
        squares = np.vecdot(offsets @ self._mean_squares, offsets)
        logs = -squares / deviations**2 / 2 - self.flat.sum() * np.log(deviations)
        if age := entry_survived(self.family, self.sample):
            # One unit for each coefficient, at the mean conditions, since each can carry some rows to that edge.
            logs -= self.flat.sum() * np.logaddexp(0, np.exp(log_shapes) * (log(age) - coefficients[:, 0]))
        if self.design.pooled:
            # It adds 1 to the tail's index, and leaves any mean rate alone that is well below the worst level's.
            logs -= np.logaddexp(0, np.exp(log_shapes) * -offsets[:, 0] - self._log_most_failures_per_unit)
        return np.asarray(logs)

    @cached_property
    def _log_most_failures_per_unit(self) -> float:
        """Return the log of the greatest number of failures for each unit at a pooled level."""
        levels, sample = self.design.of_sample.levels, self.sample
        return float(np.log(np.nanmax(np.bincount(levels, sample.failures) / np.bincount(levels, sample.exits))))

    @cached_property
    def _mean_squares(self) -> Array:
        values, units = self.design.of_sample.values[:, self.flat], self.sample.exits
        return np.asarray((values.T * units) @ values / units.sum())

    def at_edge(self, points: Array) -> Array:
        if not self._open_edge:
            return super().at_edge(points)
        log_shapes, entries = self.log_shapes(points), self.sample.entry_ages
        near = log_shapes < self._least_log_shape + NEAR_SHAPE
        if self.family.forgets_scale and entries is not None:
            residuals, values = self.residuals(entries), self.design.of_sample.values
            late, middle = np.flatnonzero(entries), np.median(points, axis=0)[None]
            order = (np.exp(self.log_shapes(middle)) * residuals - values @ middle[0, : self.count])[late].argsort()
            rows = late[order[np.linspace(0, len(late) - 1, min(len(late), EDGE_ROWS)).astype(int)]]
            scores = np.outer(np.exp(log_shapes), residuals[rows]) - points[:, : self.count] @ values[rows].T
            near |= scores.max(axis=-1) > NEAR_SCORE
        return np.asarray(near)

    def doubt(self, points: Array) -> str | None:
        return (
            weak_prior_used(self.sample, FEW_LEVELS if self.too_few_levels(points) else None)
            if self.life.weak
            else None
        )

    def moments(self, rank: float, last_rate: float) -> Moments:
        """Where the shape is unknown, none exists. Otherwise they turn on the conditions."""
        return Moments(0.0, 0.0)

    def has_mean(self, parameter: str) -> bool:
        """Near a shape of 0, each failure brings a factor of the shape and each flat coefficient takes one away. The
        spread, and with it a flat coefficient, grows as 1/shape."""
        bounded = not self.life.vague_spread or self._open_edge or self.life.weak or parameter in ("shape", "variation")
        return bounded or self.sample.dated_count - self.flat.sum() > 1

    def relabellings(self, points: Array) -> list[Array]:
        return [points, points * np.append(np.ones(self.size - 1), -1)] if self.design.pooled else [points]

    def in_order(self, points: Array) -> Array:
        return np.column_stack([points[:, :-1], np.abs(points[:, -1])]) if self.design.pooled else points


@dataclass(frozen=True)
class Table:
    """What many arrays of lives share: a row for each point, and the units that they may be asked about."""

    space: Coefficients
    points: Array
    slopes: Array
    """Of the log multiplier in each standardised value."""
    units: Coded | None = None
    log_factors: Array | None = None
    """(point, level of those units)."""

    @cached_property
    def parameters(self) -> dict[str, Array]:
        space, design, family = self.space, self.space.design, self.space.family
        coefficients = space.coefficients(self.points)
        effects = coefficients[:, 1:] / design.spreads
        found = {"intercept": coefficients[:, 0] - effects @ design.centres}
        if family.baseline_name:
            found[family.baseline_name] = np.exp(family.baseline_power * space.log_shapes(self.points))
        found |= {"variation": np.abs(self.points[:, -1])} if design.pooled else {}
        return found | {effect.parameter: values for effect, values in zip(design.effects, effects.T, strict=True)}


@dataclass
class Regressed(Members):
    """As an array of lives, these are at the mean of the sample's values, with a pooled factor of 1."""

    table: Table
    places: Array

    def __getitem__(self, index: Any) -> "Regressed":
        return Regressed(
            self.family, self.log_multiplier[index], self.log_baseline[index], self.table, self.places[index]
        )

    def for_fleet(self, units: Coded, log_factors: Array | None) -> "Regressed":
        return replace(self, table=replace(self.table, units=units, log_factors=log_factors))

    def of_units(self, units: Array | None) -> Lives:
        table = self.table
        assert table.units is not None and units is not None
        slopes, values = table.slopes[self.places], table.units.values[units]
        # For a column of lives and a row of units, a product of matrices is many times as fast.
        crossed = units.ndim == 1 and self.places.shape[-1:] == (1,)
        log_multipliers = slopes[..., 0, :] @ values.T if crossed else np.vecdot(slopes, values)
        if table.log_factors is not None:
            log_multipliers += table.log_factors[self.places, table.units.levels[units]]
        return Members(self.family, log_multipliers, self.log_baseline)

    def multiples(self) -> None:
        """Units differ in more than their age."""

    def blends(self) -> None:
        """Lives differ in more than their multiplier."""

    def parameters(self) -> dict[str, Array]:
        return {name: self.parameter(name) for name in self.table.parameters}

    def parameter(self, name: str) -> Array:
        return np.asarray(self.table.parameters[name][self.places])

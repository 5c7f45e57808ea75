"""The log-likelihood of a few thousand rows at a time, at many points."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from math import pi

import numpy as np
from scipy.special import betaln, gammaln

from engine.arrays import LOG_HUGE, TINY, Array, log_failed, log_sum
from engine.inference.terms.space import Coefficients
from engine.numerics.roots import solve

ZERO = np.zeros(())
NARROW = 1e-7  # in log age; a shorter inspection interval is widened to this, as a difference would lose its digits
# A level's factor is integrated at even steps of asinh(distance from the mode/(CORE·spread)), between these ends.
CORE, ENDS, MODE_TOLERANCE, WIDEST = 2.0, (-3.0, 2.0), 1e-3, 3.0
STIRLING = 100.0  # from this shape on, a gamma's normalising constant keeps more digits by its series


@dataclass(frozen=True)
class Rows:
    """Columns, in the order of their levels. Log ages are less each row's rough location."""

    values: Array
    levels: Array
    entries: Array
    ends: Array
    """Where the row was last seen working."""
    found: Array
    """Where an inspection found its failures; NaN for other rows."""
    failures: Array
    exits: Array
    weights: Array
    """The number of levels that the row's level stands for."""

    @classmethod
    def of(cls, space: Coefficients) -> "Rows":
        sample, (values, levels) = space.sample, space.design.of_sample
        exact = (sample.failures > 0) & ~sample.inspected
        entries = space.residuals(np.zeros(len(exact)) if sample.entry_ages is None else sample.entry_ages)
        ends = space.residuals(np.where(exact, np.maximum(sample.times[0], TINY), sample.survived_to[0]))
        found = np.where(sample.inspected, np.maximum(space.residuals(sample.times[0]), ends + NARROW), np.nan)
        rows = cls(values, levels, entries, ends, found, sample.failures, sample.exits, np.ones(len(exact)))
        order = levels.argsort(kind="stable")
        return rows[order[(sample.exits + sample.failures)[order] > 0]]

    def __getitem__(self, index: Array | slice) -> "Rows":
        return Rows(*(getattr(self, column.name)[index] for column in fields(self)))

    def __len__(self) -> int:
        return len(self.levels)

    @cached_property
    def exact(self) -> Array:
        """The failures of known age."""
        return np.where(np.isnan(self.found), self.failures, 0.0)

    def scaled(self, failures: Array, exits: Array) -> "Rows":
        return replace(self, failures=self.failures * failures, exits=self.exits * exits)


class Tile:
    """Without a pooled term. The constant that turns densities of the log age into those of the age is left out."""

    def __init__(self, space: Coefficients, rows: Rows) -> None:
        self._space, self._family, self.rows = space, space.family, rows
        late, self._inspected = rows.entries > -np.inf, rows[~np.isnan(rows.found) & (rows.failures > 0)]
        self._late, self._exact = rows[late], rows[rows.exact > 0]
        self._running, self._late_places = rows[rows.exits != rows.exact], np.flatnonzero(late)

    def _scores(self, points: Array, rows: Rows, ages: Array) -> Array:
        shapes = np.exp(self._space.log_shapes(points))[:, None]
        return np.asarray(shapes * ages - points[:, : self._space.count] @ rows.values.T)

    def _log_survival(self, points: Array, rows: Rows, ages: Array) -> Array:
        return self._family.log_survival(ZERO, self._scores(points, rows, ages), ZERO)

    def exposures(self, points: Array) -> Array:
        """(point, row): what each of a row's units was seen to survive."""
        exposures = -self._log_survival(points, self.rows, self.rows.ends)
        exposures[:, self._late_places] += self._log_survival(points, self._late, self._late.entries)
        return exposures

    def _within_intervals(self, points: Array) -> Array:
        """The exposures between the inspections at which failures were found."""
        rows = self._inspected
        return np.asarray(self._log_survival(points, rows, rows.ends) - self._log_survival(points, rows, rows.found))

    def __call__(self, points: Array) -> Array:
        exact, running, late = self._exact, self._running, self._late
        total = self._family.log_density(ZERO, self._scores(points, exact, exact.ends), ZERO) @ exact.failures
        total += self._space.log_shapes(points) * exact.failures.sum()
        total += self._log_survival(points, running, running.ends) @ (running.exits - running.exact)
        if len(late):
            total -= self._log_survival(points, late, late.entries) @ late.exits
        if len(self._inspected):
            total += np.log(-np.expm1(-self._within_intervals(points))) @ self._inspected.failures
        return np.asarray(total)


class PooledTile(Tile):
    """Whole levels, each with its gamma factor integrated out. That takes so many `nodes` where it has inspections."""

    def __init__(self, space: Coefficients, rows: Rows, nodes: int) -> None:
        super().__init__(space, rows)
        self.levels, self._starts = np.unique(rows.levels, return_index=True)
        self._failures, self._weights = np.add.reduceat(rows.exact, self._starts), rows.weights[self._starts]
        # A machine's exposure is all in its last row.
        self.at_risk = Tile(space, rows[rows.exits > 0])
        self._first_at_risk = self.at_risk.rows.levels.searchsorted(self.levels)
        self._counts, places = np.unique(self._failures, return_inverse=True)
        self._levels_with_count = np.bincount(places, self._weights)
        counts = self._exact.failures * self._exact.weights
        self._sums = counts.sum(), counts @ self._exact.ends, counts @ self._exact.values

        inspected = self.levels.searchsorted(self._inspected.levels)
        self._with_intervals, self._first_intervals, self._of_interval = np.unique(inspected, True, True)
        stretched, step = np.linspace(*ENDS, nodes, retstep=True)
        self._nodes, self._log_steps = CORE * np.sinh(stretched), np.log(CORE * np.cosh(stretched) * step)

    def _gammas(self, points: Array) -> tuple[Array, Array]:
        """The shape that each factor has before any data, and each level's total exposure."""
        exposures = np.add.reduceat(
            self.at_risk.exposures(points) * self.at_risk.rows.exits, self._first_at_risk, axis=1
        )
        return self._space.gamma_shapes(points)[:, None], np.maximum(exposures, 0)

    def __call__(self, points: Array) -> Array:
        (count, ages, values), log_shapes = self._sums, self._space.log_shapes(points)
        total = count * log_shapes + np.exp(log_shapes) * ages - points[:, : self._space.count] @ values
        prior, exposures = self._gammas(points)
        # ln Γ(prior + n)/(Γ(prior)·prior^n), which tends to 0 as the levels grow alike.
        rising = np.where(self._counts > 0, gammaln(self._counts) - betaln(prior, self._counts), 0.0)
        total += (rising - self._counts * np.log(prior)) @ self._levels_with_count
        total -= ((prior + self._failures) * np.log1p(exposures / prior)) @ self._weights
        if len(self._inspected):
            terms = self._integrands(points, prior + self._failures, prior + exposures)[1]
            total += log_sum(terms) @ self._weights[self._with_intervals]
        return np.asarray(total)

    def _integrands(self, points: Array, shapes: Array, rates: Array) -> tuple[Array, Array]:
        """Log factors (point, level with intervals, node), and there the log of the gamma's mass times the chance of
        what the inspections found."""
        shapes, rates = shapes[:, self._with_intervals], rates[:, self._with_intervals]
        log_means, counts, level = np.log(shapes / rates), self._inspected.failures, self._of_interval
        log_exposures = np.fmin(np.log(self._within_intervals(points)), LOG_HUGE / 2) + log_means[:, level]

        def by_level(terms: Array) -> Array:
            return np.add.reduceat(terms, self._first_intervals, axis=1)

        def falling(offsets: Array) -> tuple[Array, Array]:
            """Minus the slope of the log integrand in the log factor, and the slope of that."""
            exposures = np.maximum(np.exp(log_exposures + offsets[:, level]), TINY)
            pull = exposures / np.expm1(exposures)
            slopes = shapes * np.expm1(offsets) - by_level(counts * pull)
            return slopes, shapes * np.exp(offsets) + by_level(counts * pull * (exposures + pull - 1))

        highest = np.log1p(by_level(counts[None]) / shapes)
        modes = solve(falling, highest / 2, MODE_TOLERANCE, low=0.0, high=highest)
        spreads = np.fmin(falling(modes)[1] ** -0.5, WIDEST)[..., None]
        offsets = modes[..., None] + spreads * self._nodes
        series = np.log(shapes / (2 * pi)) / 2 - (1 - 1 / (30 * shapes**2)) / (12 * shapes)
        log_tops = np.where(shapes > STIRLING, series, shapes * (np.log(shapes) - 1) - gammaln(shapes))
        terms = by_level(counts[:, None] * log_failed(log_exposures[..., None] + offsets[:, level]))
        terms += log_tops[..., None] + shapes[..., None] * (offsets - np.expm1(offsets))
        return log_means[..., None] + offsets, terms + np.log(spreads) + self._log_steps

    def factors(self, points: Array) -> Array:
        """The shape and the rate of each level's factor given its data, (2, point, level). With inspections it is not
        quite a gamma, and that with its mean and variance stands for it."""
        prior, exposures = self._gammas(points)
        gammas = np.array([prior + self._failures, prior + exposures])
        if len(self._inspected):
            log_factors, terms = self._integrands(points, *gammas)
            weights, factors = np.exp(terms - log_sum(terms)[..., None]), np.exp(log_factors)
            means = np.vecdot(weights, factors)
            rates = means / np.vecdot(weights, (factors - means[..., None]) ** 2)
            gammas[..., self._with_intervals] = means * rates, rates
        return gammas

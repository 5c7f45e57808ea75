"""The log-likelihood of a few thousand rows at a time, at many points."""

from dataclasses import dataclass, fields, replace

import numpy as np
from scipy.special import betaln, gammaln

from engine.arrays import TINY, Array
from engine.data.columns import distinct_rows
from engine.inference.terms.inspections import Inspections
from engine.inference.terms.space import Coefficients
from engine.interruption import cached_property

ZERO = np.zeros(())
NARROW = 1e-7  # in log age; a shorter inspection interval is widened to this, as a difference would lose its digits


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
        self.width = len(rows)
        """The number of terms that the likelihood has at each point."""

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
    """Whole levels, each with its gamma factor integrated out. `nodes` are as for `Inspections`."""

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
        self._with_intervals, first, places = np.unique(inspected, return_index=True, return_inverse=True)
        self._inspections = Inspections(self._inspected.failures, first, places, nodes)
        self.width, self._alike = len(self.at_risk.rows), None
        if self.width == len(self.levels) and not len(self._inspected):
            # Each level is one row, as a machine is. In a register most are like many others, and count once.
            own = self.at_risk.rows
            kinds = distinct_rows(np.column_stack([own.values, own.entries, own.ends, own.exits, self._failures]))
            first = np.unique(kinds, return_index=True)[1]
            self._alike = Tile(space, own[first]), self._failures[first], np.bincount(kinds, self._weights)
            self.width = len(first)

    def _gammas(self, points: Array) -> tuple[Array, Array]:
        """The shape that each factor has before any data, and each level's total exposure."""
        exposures = np.add.reduceat(
            self.at_risk.exposures(points) * self.at_risk.rows.exits, self._first_at_risk, axis=1
        )
        return self._space.gamma_shapes(points)[:, None], np.maximum(exposures, 0)

    def __call__(self, points: Array) -> Array:
        (count, ages, values), log_shapes = self._sums, self._space.log_shapes(points)
        total = count * log_shapes + np.exp(log_shapes) * ages - points[:, : self._space.count] @ values
        if self._alike:
            tile, failures, weights = self._alike
            prior, exposures = (
                self._space.gamma_shapes(points)[:, None],
                tile.exposures(points).clip(0) * tile.rows.exits,
            )
        else:
            (prior, exposures), failures, weights = self._gammas(points), self._failures, self._weights
        # ln Γ(prior + n)/(Γ(prior)·prior^n), which tends to 0 as the levels grow alike.
        rising = np.where(self._counts > 0, gammaln(self._counts) - betaln(prior, self._counts), 0.0)
        total += (rising - self._counts * np.log(prior)) @ self._levels_with_count
        total -= ((prior + failures) * np.log1p(exposures / prior)) @ weights
        if len(self._inspected):
            log_chances = self._inspections.log_chances(
                *self._before(points, prior + self._failures, prior + exposures)
            )
            total += log_chances @ self._weights[self._with_intervals]
        return np.asarray(total)

    def _before(self, points: Array, shapes: Array, rates: Array) -> tuple[Array, Array, Array]:
        """The gammas of the levels that have intervals, from all their other data; and those intervals' exposures."""
        return shapes[:, self._with_intervals], rates[:, self._with_intervals], self._within_intervals(points)

    def factors(self, points: Array) -> Array:
        """The shape and the rate of each level's factor given its data, (2, point, level)."""
        prior, exposures = self._gammas(points)
        gammas = np.array([prior + self._failures, prior + exposures])
        if len(self._inspected):
            gammas[..., self._with_intervals] = self._inspections.gammas(*self._before(points, *gammas))
        return gammas

"""The likelihood under a shared gamma frailty, with each level's frailty integrated out.

Each level's frailty has the prior Gamma(k, k), with mean 1. Given d exact failures or counted repairs and the
cumulative hazard H, it is Gamma(k + d, k + H), and the product of the level's hazards is multiplied by
Γ(k + d)/Γ(k) · k^k/(k + H)^(k + d) (Hougaard 2000, section 7.3). A `column` is an array (distribution, 1).
"""

from typing import NamedTuple, cast

import numpy as np
from scipy.special import betaln, gammaln

from engine.arrays import BLOCK, Array, Real
from engine.data.columns import group_equal_rows
from engine.data.samples import Sample
from engine.distributions.base import Distribution
from engine.distributions.frailty import SharedFrailty
from engine.inference.sampling.inspections import Inspections
from engine.inference.sampling.likelihood import Likelihood, Rows
from engine.interruption import in_blocks
from engine.models.base import ParametricModel

EXACT_NODES = 64  # of the quadrature over the frailty of a level that has inspections
NODES_FOR_FRAILTIES = 24  # of that quadrature, where only the frailties' own posteriors are wanted
FRAILTY_ERRORS = (0.005, 0.05)  # in a frailty's log mean and log shape; within these, inspections take the closed form


class Levels:
    """The rows of some pooled levels: `survivals`, `inspected` intervals, and other `failures` by level number.

    Each level must have a survival row. `nodes` is the size of the quadrature of `Inspections`.
    """

    def __init__(self, survivals: Rows, inspected: Rows, failures: Array, nodes: int) -> None:
        self.all_failures, self.nodes = failures, nodes
        self.survivals = survivals.take(survivals.levels.argsort(kind="stable"))
        self.inspected = inspected.take(inspected.levels.argsort(kind="stable"))
        self.numbers, self._first_rows = np.unique(self.survivals.levels, return_index=True)
        self.failures, places = failures[self.numbers], self.numbers.searchsorted(self.inspected.levels)
        self.with_intervals, first, places = np.unique(places, return_index=True, return_inverse=True)
        self._inspections = Inspections(self.inspected.weights, first, places, nodes)
        self.size = len(survivals.weights) + len(inspected.weights) + nodes * len(first)

    def only(self, numbers: Array) -> "Levels":
        """Return the data of the levels with these numbers."""
        survivals, inspected = (rows.take(np.isin(rows.levels, numbers)) for rows in (self.survivals, self.inspected))
        return Levels(survivals, inspected, self.all_failures, self.nodes)

    def cumhazes(self, column: Distribution) -> Array:
        """Return each level's total cumulative hazard (distribution, level), at a frailty of 1."""
        logs = self.survivals.values(lambda life, log_ages: life.log_survival(log_ages), column)
        return np.maximum(np.add.reduceat(logs * -self.survivals.weights, self._first_rows, axis=1), 0)

    def _before_inspections(self, column: SharedFrailty, cumhazes: Array) -> tuple[Array, Array, Array]:
        """Return the frailty shapes and rates of levels with intervals, from their other data; and the intervals' H."""
        within = self.inspected.values(lambda life, ends: np.subtract(*map(life.log_survival, ends)), column)
        k, levels = column.gamma_shape, self.with_intervals
        return k + self.failures[levels], k + cumhazes[:, levels], within

    def log_inspections(self, column: SharedFrailty, cumhazes: Array) -> Array:
        """Return the log probability (distribution, level with intervals) of what the inspections found."""
        return self._inspections.log_probabilities(*self._before_inspections(column, cumhazes))

    def gammas(self, column: SharedFrailty) -> Array:
        """Return the shape and the rate (2, distribution, level) of each level's frailty, given its data."""
        cumhazes = self.cumhazes(column)
        gammas = np.array([column.gamma_shape + self.failures, column.gamma_shape + cumhazes])
        if self.with_intervals.size:
            gammas[..., self.with_intervals] = self._inspections.gammas(*self._before_inspections(column, cumhazes))
        return gammas


class LevelFrailties(NamedTuple):
    """The data that give each level's frailty. Each level has those of the one in `levels` that it is the `same_as`."""

    levels: Levels
    same_as: Array

    def gammas(self, frailty: SharedFrailty, levels: Array) -> Array:
        """Return the shape and the rate (2, distribution, level) of these levels' frailties, for a flat array.

        A level that the sample lacks keeps the prior.
        """
        gammas, seen = np.tile(frailty.gamma_shape[:, None], (2, 1, len(levels))), levels < len(self.same_as)
        if seen.any():
            numbers, places = np.unique(self.same_as[levels[seen]], return_inverse=True)
            data = self.levels.only(numbers)
            for block in in_blocks(gammas.shape[1], BLOCK // data.size):
                gammas[:, block, seen] = data.gammas(cast(SharedFrailty, frailty[block, None]))[..., places]
        return gammas


class FrailtyLikelihood(Likelihood):
    """The marginal likelihood of a `SharedFrailty`. `level_weights` says how many levels each one stands for."""

    _rows_at_once = BLOCK

    def __init__(
        self, model: ParametricModel, sample: Sample, level_weights: Array | None = None, nodes: int = EXACT_NODES
    ) -> None:
        assert sample.covariates
        levels, exiting = sample.covariates.levels, np.flatnonzero(sample.exits)
        count = levels.max() + 1
        weights = np.ones(count) if level_weights is None else level_weights
        super().__init__(model, sample, weights=weights[levels])
        # A count of repairs is conjugate to the frailty. A failure that an inspection found is not.
        inspected = self.intervals.take(slice(None if sample.kind == "lifetimes" else 0))
        inspected = inspected._replace(weights=inspected.weights / weights[inspected.levels])
        self.intervals = self.intervals.take(slice(len(inspected.weights), None))
        failures = np.bincount(levels, sample.failures) - np.bincount(inspected.levels, inspected.weights, count)
        self.has_inspections, same_as = bool(inspected.weights.size), np.arange(count)
        if len(exiting) == len(np.unique(levels[exiting])) and not self.has_inspections:
            # Each level is one row, as a machine is. In a register most are like many others, and count once.
            own = sample.entries, sample.survived_to[0], sample.exits, failures[levels], *sample.covariates.values.T
            own += (sample.covariates.profiles,)
            alike = group_equal_rows(np.transpose([each[exiting] for each in own]))
            same_as[levels[exiting]] = levels[exiting][np.unique(alike, return_index=True)[1]][alike]
        self.survivals = self.survivals.take(same_as[self.survivals.levels] == self.survivals.levels)
        self._levels = Levels(self.survivals, inspected, failures, nodes)
        self.frailties = LevelFrailties(self._levels, same_as)
        self._weights = np.bincount(same_as, weights[:count])[self._levels.numbers]
        self._counts, places = np.unique(self._levels.failures, return_inverse=True)
        self._levels_with_count = np.bincount(places, self._weights)

    @property
    def size(self) -> int:
        return len(self.failures.weights) + len(self.intervals.weights) + self._levels.size

    def _of_column(self, column: Distribution) -> Real:
        assert isinstance(column, SharedFrailty)
        levels, k, cumhazes = self._levels, column.gamma_shape, self._levels.cumhazes(column)
        total = self.failures.total(self._of_failure, column) + self.intervals.total(self._of_interval, column)
        # This is ln Γ(k + d)/Γ(k), by way of the beta function, which keeps its digits when k is huge.
        rising = np.where(self._counts > 0, gammaln(self._counts) - betaln(k, self._counts), 0.0)
        total = total + (rising - self._counts * np.log(k)) @ self._levels_with_count
        total -= ((k + levels.failures) * np.log1p(cumhazes / k)) @ self._weights
        if self.has_inspections:
            total += levels.log_inspections(column, cumhazes) @ self._weights[levels.with_intervals]
        return total


def cheapest_for_frailties(
    model: ParametricModel, sample: Sample, estimate: SharedFrailty, levels: Array
) -> LevelFrailties:
    """Return the frailties, with inspections in closed form if that is accurate at the `estimate`."""
    careful = FrailtyLikelihood(model, sample, nodes=NODES_FOR_FRAILTIES)
    if not careful.has_inspections:
        return careful.frailties
    closed = FrailtyLikelihood(model, sample, nodes=0)
    (shapes, rates), (rough_shapes, rough_rates) = (
        each.frailties.gammas(estimate, levels) for each in (careful, closed)
    )
    errors = np.log([rough_shapes / rough_rates * rates / shapes, rough_shapes / shapes])
    return (closed if (np.abs(errors).max(axis=(1, 2)) < FRAILTY_ERRORS).all() else careful).frailties

"""Turn slices into the weighted distributions that a question needs, by placing nodes along the multiplier.

A spread is a standard deviation. The pivot is the log of the cumulative hazard that is reached at a predicted failure.
"""

from math import inf

import numpy as np

from engine.arrays import Array
from engine.distributions.axis import Age
from engine.distributions.families.base import Family, Region
from engine.distributions.parametric import Parametric
from engine.inference.needs import ForCount, ForFailure
from engine.inference.posterior import Component
from engine.inference.quadrature.multipliers import Conjugate, modes
from engine.inference.quadrature.rules import Slices
from engine.numerics.tabulated import RULE, Tabulated
from engine.numerics.unimodal import Refinement

# Distances are in standard deviations of the log multiplier. A trapezoid rule with a step of 1 errs by about 1e-8.
TRAPEZOID_STEP, PANEL_WIDTH = 1.0, 2.0  # before refinement
FAILURE_STEP = 0.9  # the step for a failure's distribution, whose tails are held to their relative accuracy
TOO_SHARP = 1.5  # where the multiplier's spread is this many of the pivot's, a rule over the pivot is the shorter
TRIAL_POINTS = 25  # along each slice, to see how fast a count's mean changes
# In spreads of the count: a panel's length before refinement, its least, and what a multiplier's spread counts as.
COUNT_PANEL, LEAST_COUNT_PANEL, OWN_SPREAD = 5.5, 3.0, 1.5
NEGLIGIBLE_SLICE, NEGLIGIBLE_DENSITY = 1e-14, 1e-9  # far below the 1e-6 to which counts are held


class Nodes:
    """The ways to place nodes in each of the `slices`, each of which returns a posterior's components."""

    def __init__(self, family: Family, slices: Slices, refinement: Refinement) -> None:
        self._family, self._slices, self._refinement = family, slices, refinement
        self._baseline = slices.log_baseline[..., None]

    def one_per_slice(self) -> list[Component]:
        """Return one distribution per slice: at a tabulated multiplier's mode, or else exact, with a `gamma_shape`."""
        slices, multipliers = self._slices, self._slices.multipliers
        if isinstance(multipliers, Tabulated):
            return [Component(Parametric(self._family, modes(multipliers), slices.log_baseline), slices.log_weights)]
        distribution = Parametric(self._family, -multipliers.log_rate, slices.log_baseline)
        if isinstance(multipliers.shape, float):
            return [Component(distribution, slices.log_weights, multipliers.shape)]
        alike = {shape: multipliers.shape == shape for shape in multipliers.shape.tolist()}
        return [Component(distribution[..., at], slices.log_weights[..., at], shape) for shape, at in alike.items()]

    def _weighted(self, log_multipliers: Array, log_weights: Array) -> list[Component]:
        log_weights = np.fmax(log_weights + self._slices.log_weights[..., None], -inf)
        return [Component(Parametric(self._family, log_multipliers, self._baseline), log_weights)]

    def trapezoid(self, step: float = TRAPEZOID_STEP) -> list[Component]:
        table, step = self._slices.table(self._refinement), step / self._refinement.fineness
        return self.one_per_slice() if table is None else self._weighted(*table.trapezoid(step))

    def within(self, region: Region) -> list[Component]:
        """Return distributions on Gauss panels that start at the region's least multiplier."""
        table, width = self._slices.table(self._refinement), PANEL_WIDTH / self._refinement.fineness**0.5
        least = region.least_multiplier(self._baseline)
        return self.one_per_slice() if table is None else self._weighted(*table.rule_above(least, width))

    def for_failure(self, need: ForFailure) -> list[Component]:
        table, family = self._slices.multipliers, self._family
        if isinstance(table, Conjugate):
            return self.one_per_slice()
        # The change in the log cumulative hazard across one spread of the multiplier, over the spread of the pivot.
        low, high = np.split(table.unimodal.position(np.array([-0.5, 0.5]))[0], 2, axis=-1)
        age = None if need.age is None else need.age[..., None, None]
        log_time = family.log_time_to(age, need.centre, low, self._baseline)
        rise = family.log_cumhaz(age, log_time, high, self._baseline)[..., 0] - need.centre
        sharpness = np.vecdot(np.nan_to_num(rise, posinf=0, neginf=0), self._slices.weights).mean() / need.spread
        if sharpness <= TOO_SHARP:
            return self.trapezoid(FAILURE_STEP / np.hypot(1, sharpness))

        def cumhaz_tails(age: Age, log_times: Array, log_cumhazes: Array) -> Array:
            log_multiplier, slope = family.multiplier_for(age, log_times, log_cumhazes, self._baseline)
            # The cumulative hazard is above a value exactly when the multiplier is above the one that gives it.
            below, above, density = table.tails(log_multiplier)
            return np.array([above, below, density * slope])

        return [self.one_per_slice()[0]._replace(cumhaz_tails=cumhaz_tails)]

    def for_count(self, need: ForCount) -> list[Component]:
        """Return distributions on Gauss panels of equal length, in spreads of the multiplier and the count together."""
        table = self._slices.table(self._refinement)
        if table is None:
            return self.one_per_slice()
        low, high = table.ends
        trials, shares = low + (high - low) * np.linspace(0, 1, TRIAL_POINTS), self._slices.weights[0, 0]
        kept = np.flatnonzero(shares > NEGLIGIBLE_SLICE)
        tried = Parametric(self._family, np.nan_to_num(table.unimodal.position(trials)[0]), self._baseline)
        count_shifts, affordable = need.count_moves(tried[0, 0, kept], (len(kept), TRIAL_POINTS))
        # The count needs resolving only where there is weight to misplace.
        densities = (np.exp(table.log_density(trials))[0, 0] * shares[:, None])[kept]
        count_shifts = np.where(np.maximum(densities[:, 1:], densities[:, :-1]) > NEGLIGIBLE_DENSITY, count_shifts, 0.0)
        lengths = np.nan_to_num(np.hypot(OWN_SPREAD * np.diff(trials[0, 0, kept]), count_shifts))
        panel = max(COUNT_PANEL / self._refinement.fineness**0.5, LEAST_COUNT_PANEL)
        panel = max(panel, lengths.sum() * len(RULE.points) / affordable)

        parts = []
        for index, marks in zip(kept.tolist(), np.pad(lengths.cumsum(axis=-1), ((0, 0), (1, 0))), strict=True):
            edges = np.interp(np.linspace(0, marks[-1], int(marks[-1] / panel) + 2), marks, trials[0, 0, index])
            multipliers, log_density = table.points_of_one(index, RULE.spread(edges[:-1], edges[1:]).ravel())
            log_weights = log_density + np.log(shares[index] * np.outer(np.diff(edges), RULE.weights).ravel())
            parts.append([multipliers, np.full_like(multipliers, self._baseline[0, 0, index, 0]), log_weights])
        multipliers, baselines, log_weights = np.concatenate(parts, axis=1)[:, None, None]
        return [Component(Parametric(self._family, multipliers, baselines), log_weights)]

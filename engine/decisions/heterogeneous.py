"""Fleets whose rows differ in their conditions, so that neither a polynomial nor a polyline in the age follows them."""

from collections.abc import Callable

import numpy as np
from scipy.special import expit

from engine.arrays import BLOCK, TINY, Array
from engine.data.columns import distinct_rows
from engine.inference.needs import Sketch
from engine.inference.posterior import UnlikeUnits
from engine.interruption import in_blocks
from engine.numerics.accuracy import Accuracy
from engine.numerics.quantiles import LOGIT_WIDTH
from engine.numerics.sequences import evenly_chosen
from engine.numerics.subsampling import matching, thin
from engine.numerics.unimodal import Refinement
from engine.prediction.predictive import Predictive
from engine.prediction.rates import ONE_UNIT
from engine.processes.fleet import Fleet, Period, RepairPeriod
from engine.processes.fleet_hazards import Exposures
from engine.processes.minimal_repair import log_repairs

KEPT_ROWS = 400  # of a large period, besides one for each pooled level
PILOTS = 32  # lives under which the kept rows have the whole period's expected count
ROUNDS = 4  # of matching those counts
NOISE = 1e-3  # of the greatest: lesser differences between those lives' counts are not worth matching
# Lives for each unit. The fewest that agree with the most on a few units serve for all that are no more uncertain.
LIVES, LIVES_FOR_CHANCES, CHECKED = (8, 32, 128, 512, 2048), (8, 32, 128, 512, 2048, 8192), 12
BANDS = (0.1, 0.25, 0.6)  # of the standard deviation of a unit's log hazard
FEW = 48  # units, which take the most lives without a check
MOST_WORK = 2000  # units with the most lives, or as many lives among more units: a few seconds
SPARE = 2  # the stated accuracy is this many times the tolerances below
LIFE_TOLERANCE = 0.005  # of the width of the 95% interval of the log remaining life
CHANCE_TOLERANCE, FAR_OUT = 0.004, 3.0  # in the log odds of failing; and the log odds at which it has doubled


def thinned(period: Period, posterior: UnlikeUnits) -> Period:
    """A weighted sample of the rows, each kept as often as it is likely to fail."""
    assert period.units is not None
    groups = np.unique(posterior.shared[period.units], return_inverse=True)[1]
    if len(groups) <= 2 * KEPT_ROWS + groups.max():
        return period
    lives, weights = posterior.components(Refinement(0), Sketch())[0].above(-np.inf)
    lives = lives[evenly_chosen(weights, PILOTS)]

    def chances(rows: Period) -> Array:
        if isinstance(rows, RepairPeriod):
            return np.asarray(np.exp(log_repairs(lives[:, None], rows)) * rows.counts)
        return np.asarray(-np.expm1(-Exposures(lives, rows)(np.arange(PILOTS))[0]) * rows.counts)

    blocks = (chances(period.take(block)) for block in in_blocks(len(groups), BLOCK // PILOTS))
    totals, means = map(list, zip(*((each.sum(axis=1), each.mean(axis=0)) for each in blocks), strict=True))
    expected = np.concatenate(means)
    kept, weights = thin(expected, KEPT_ROWS, groups)
    rows, weights = period.take(kept), matching(weights, kept, expected, groups)
    if not groups.any():
        # The least change to the weights that gives each of those lives its exact count.
        terms, freedom = chances(rows), np.sqrt(np.maximum(weights - 1, 0) / np.maximum(expected[kept], TINY))
        for _ in range(ROUNDS):
            change = freedom * np.linalg.lstsq(terms * freedom, np.sum(totals, axis=0) - terms @ weights, NOISE)[0]
            # A weight stops at 0, and in the next round the others make up for that.
            weights = np.maximum(weights + change, 0)
            freedom *= weights > 0
        weights = matching(weights, kept, expected, groups)
    return rows._replace(counts=rows.counts * weights)


class UnlikeAssets:
    """As `Assets`, for the rows of the fleet that the posterior is for."""

    def __init__(self, posterior: UnlikeUnits, accuracy: Accuracy, drift: float = 0.0) -> None:
        self._posterior, self._accuracy, self._drift = posterior, accuracy, drift

    def probabilities(self, fleet: Fleet, horizon: float) -> Array:
        strides = np.log(horizon * fleet.usage_rates)

        def log_odds(predictive: Predictive, units: Array) -> Array:
            below, above, _ = predictive.tails(strides[units, None])
            return np.asarray(np.log(below / above))

        def tolerances(logits: Array) -> Array:
            return np.asarray(CHANCE_TOLERANCE * (1 + np.nan_to_num(np.abs(logits)) / FAR_OUT))

        logits = self._each(fleet, np.arange(len(strides)), log_odds, LIVES_FOR_CHANCES, tolerances)
        return np.asarray(expit(logits[:, 0]))

    def remaining_lives(self, fleet: Fleet, units: Array, logits: Array) -> Array:
        def tolerances(logs: Array) -> Array:
            return np.asarray(LIFE_TOLERANCE * LOGIT_WIDTH * np.ptp(logs, axis=-1, keepdims=True) / np.ptp(logits))

        return np.asarray(np.exp(self._each(fleet, units, lambda each, _: each.quantiles(logits), LIVES, tolerances)).T)

    def _each(
        self,
        fleet: Fleet,
        units: Array,
        answer: Callable[[Predictive, Array], Array],
        counts: tuple[int, ...],
        tolerances: Callable[[Array], Array],
    ) -> Array:
        """(unit, question)."""
        posterior, ages = self._posterior, fleet.ages

        def under(count: int, units: Array) -> Array:
            parts = []
            for block in (units[each] for each in in_blocks(len(units), max(BLOCK // 3 // count, CHECKED))):
                lives = posterior.each_unit(block, count, self._drift)
                parts.append(answer(Predictive(lives, ONE_UNIT, ages[block, None], self._accuracy, self._drift), block))
            return np.vstack(parts)

        rows = np.column_stack([posterior.kinds[units], ages[units], fleet.usage_rates[units]])
        _, first, place = np.unique(distinct_rows(rows), return_index=True, return_inverse=True)
        units = units[first]
        if len(units) <= FEW:
            return np.asarray(under(counts[-1], units)[place])
        affordable = [count for count in counts if count <= max(counts[-1] * MOST_WORK / len(units), counts[1])]

        def of_band(band: Array) -> Array:
            checked = band[np.unique(np.linspace(0, 1, CHECKED) ** 0.5 * (len(band) - 1) // 1).astype(int)]
            best = under(counts[-1], checked)
            if len(checked) == len(band):
                return best
            for count in affordable:
                errors = np.nan_to_num(under(count, checked) - best, posinf=0.0, neginf=0.0)
                # All units have the same few lives, so much of the error is common to them.
                common = np.median(errors, axis=0)
                if (excess := np.nan_to_num(np.abs(errors - common) / tolerances(best)).max()) <= 1:
                    break
            if excess > SPARE:
                self._accuracy.fell_short(excess / SPARE * posterior.convergence.noise)
            return np.asarray(under(count, band) - common)

        doubts = self._doubts(units, ages[units])
        order = doubts.argsort()
        parts = [of_band(band) for band in np.split(units[order], doubts[order].searchsorted(BANDS)) if len(band)]
        return np.asarray(np.vstack(parts)[order.argsort()][place])

    def _doubts(self, units: Array, ages: Array) -> Array:
        """The standard deviation of each unit's log cumulative hazard: at its age, or if new at the oldest seen."""
        strides, parts = np.log(np.where(ages > 0, ages, self._posterior.sample.oldest[0]))[:, None, None], []
        for block in in_blocks(len(units), BLOCK // LIVES[1]):
            lives = self._posterior.each_unit(units[block], LIVES[0], 0.0).components(Refinement(0), Sketch())[0].lives
            parts.append(lives.log_exposure(None, strides[block]).std(axis=-1)[:, 0])
        return np.concatenate(parts)

"""Fleets whose rows differ in their conditions, so that neither a polynomial nor a polyline in the age follows them."""

from collections.abc import Callable

import numpy as np
from scipy.special import expit

from engine.arrays import BLOCK, Array
from engine.data.columns import distinct_rows
from engine.decisions.assets import Assets
from engine.inference.needs import ForStart
from engine.inference.posterior import HeterogeneousPosterior, Posterior
from engine.interruption import in_blocks
from engine.numerics.accuracy import Accuracy
from engine.numerics.quantiles import LOGIT_WIDTH
from engine.numerics.unimodal import Refinement
from engine.prediction.predictive import Predictive
from engine.prediction.rates import ONE_UNIT
from engine.processes.fleet import Fleet

# Lives for each unit. The fewest that agree with the most on a few units serve for all that are no more uncertain.
LIVES, LIVES_FOR_CHANCES, CHECKED = (8, 32, 128, 512, 2048), (8, 32, 128, 512, 2048, 8192), 12
BANDS = (0.1, 0.25, 0.6)  # of the standard deviation of a unit's log hazard
FEW = 48  # units, which take the most lives without a check
MOST_WORK = 2000  # units with the most lives, or as many lives among more units: a few seconds
SPARE = 2  # the stated accuracy is this many times the tolerances below
LIFE_TOLERANCE = 0.005  # of the width of the 95% interval of the log remaining life
CHANCE_TOLERANCE, FAR_OUT = 0.004, 3.0  # in the log odds of failing; and the log odds at which it has doubled


class HeterogeneousAssets:
    """As `Assets`, for the rows of the fleet that the posterior is for."""

    def __init__(self, posterior: HeterogeneousPosterior, accuracy: Accuracy, drift: float = 0.0) -> None:
        self._posterior, self._accuracy, self._drift = posterior, accuracy, drift

    def probabilities(self, fleet: Fleet, horizon: float) -> Array:
        log_times = self._posterior.axis.log_time_over(fleet.ages, horizon * fleet.usage_rates)

        def log_odds(predictive: Predictive, units: Array) -> Array:
            below, above, _ = predictive.tails(log_times[units, None])
            return np.asarray(np.log(below / above))

        def tolerances(logits: Array) -> Array:
            return np.asarray(CHANCE_TOLERANCE * (1 + np.nan_to_num(np.abs(logits)) / FAR_OUT))

        logits = self._each(fleet, np.arange(len(log_times)), log_odds, LIVES_FOR_CHANCES, tolerances)
        return np.asarray(expit(logits[:, 0]))

    def remaining_lives(self, fleet: Fleet, units: Array, logits: Array) -> Array:
        def tolerances(logs: Array) -> Array:
            return np.asarray(LIFE_TOLERANCE * LOGIT_WIDTH * np.ptp(logs, axis=-1, keepdims=True) / np.ptp(logits))

        log_times = self._each(fleet, units, lambda each, _: each.quantiles(logits), LIVES, tolerances).T
        return self._posterior.axis.duration(fleet.ages[units], log_times)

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
                distribution = posterior.of_each_row(block, count, self._drift)
                parts.append(
                    answer(Predictive(distribution, ONE_UNIT, ages[block, None], self._accuracy, self._drift), block)
                )
            return np.vstack(parts)

        rows = np.column_stack([posterior.patterns[units], ages[units], fleet.usage_rates[units]])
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
                self._accuracy.record_error(excess / SPARE * posterior.convergence.sampling_error)
            return np.asarray(under(count, band) - common)

        warnings = self._doubts(units, ages[units])
        order = warnings.argsort()
        parts = [of_band(band) for band in np.split(units[order], warnings[order].searchsorted(BANDS)) if len(band)]
        return np.asarray(np.vstack(parts)[order.argsort()][place])

    def _doubts(self, units: Array, ages: Array) -> Array:
        """The standard deviation of each unit's log cumulative hazard: at its age, or if new at the oldest seen."""
        log_times, parts = (
            self._posterior.axis.log_time_between(
                0.0, np.where(ages > 0, ages, self._posterior.summary.oldest)[:, None, None]
            ),
            [],
        )
        for block in in_blocks(len(units), BLOCK // LIVES[1]):
            distribution = (
                self._posterior.of_each_row(units[block], LIVES[0], 0.0)
                .components(Refinement(0), ForStart())[0]
                .distribution
            )
            parts.append(distribution.log_cumhaz(None, log_times[block]).std(axis=-1)[:, 0])
        return np.concatenate(parts)


def assets_under(posterior: Posterior, accuracy: Accuracy, drift: float = 0.0) -> "Assets | HeterogeneousAssets":
    """Return the assessment of single units that suits the posterior, whose fleet may be heterogeneous."""
    if isinstance(posterior, HeterogeneousPosterior):
        return HeterogeneousAssets(posterior, accuracy, drift)
    return Assets(posterior, accuracy, drift)

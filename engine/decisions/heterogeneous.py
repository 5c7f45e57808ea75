"""The risks of single units in a heterogeneous fleet, where no interpolation in the age can follow them."""

from collections.abc import Callable

import numpy as np
from scipy.special import expit

from engine.arrays import BLOCK, Array
from engine.data.columns import group_equal_rows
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

# Numbers of posterior points to try for each unit's remaining life, and for its probability. A band of units takes the
# smallest number whose answers agree with those of the largest on `CHECKED` of its units.
POINTS, POINTS_FOR_PROBABILITIES, CHECKED = (8, 32, 128, 512, 2048), (8, 32, 128, 512, 2048, 8192), 12
BANDS = (0.1, 0.25, 0.6)  # the bands' edges, in the posterior standard deviation of a unit's log cumulative hazard
FEW = 48  # up to so many distinct units all take the largest number of points, without a check
MOST_WORK = 2000  # units; the budget is the work of so many at the largest number of points: a few seconds
MARGIN = 2  # the stated accuracy is this many times the tolerances below
LIFE_TOLERANCE = 0.005  # of the width of the 95% interval of the log remaining life
LOGIT_TOLERANCE, FAR_OUT = 0.004, 3.0  # in the log odds of failing; and the log odds at which that doubles


class HeterogeneousAssets:
    """The counterpart of `Assets` for the rows of the heterogeneous fleet that the posterior is for."""

    def __init__(self, posterior: HeterogeneousPosterior, accuracy: Accuracy, drift: float = 0.0) -> None:
        self._posterior, self._accuracy, self._drift = posterior, accuracy, drift

    def probabilities(self, fleet: Fleet, horizon: float) -> Array:
        log_times = self._posterior.axis.log_time_over(fleet.ages, horizon * fleet.usage_rates)

        def log_odds(predictive: Predictive, units: Array) -> Array:
            below, above, _ = predictive.tails(log_times[units, None])
            return np.log(below / above)

        def tolerances(logits: Array) -> Array:
            return LOGIT_TOLERANCE * (1 + np.nan_to_num(np.abs(logits)) / FAR_OUT)

        logits = self._answers(fleet, np.arange(len(log_times)), log_odds, POINTS_FOR_PROBABILITIES, tolerances)
        return expit(logits[:, 0])

    def remaining_lives(self, fleet: Fleet, units: Array, logits: Array) -> Array:
        """Return quantiles (logit, unit) of the remaining life of these rows of the fleet, in units of age."""

        def tolerances(logs: Array) -> Array:
            return LIFE_TOLERANCE * LOGIT_WIDTH * np.ptp(logs, axis=-1, keepdims=True) / np.ptp(logits)

        log_times = self._answers(fleet, units, lambda each, _: each.quantiles(logits), POINTS, tolerances).T
        return self._posterior.axis.duration(fleet.ages[units], log_times)

    def _answers(
        self,
        fleet: Fleet,
        units: Array,
        answer: Callable[[Predictive, Array], Array],
        point_counts: tuple[int, ...],
        tolerances: Callable[[Array], Array],
    ) -> Array:
        """Return `answer` as (unit, figure), from the fewest `point_counts` that meet `tolerances`, within budget."""
        posterior, ages = self._posterior, fleet.ages

        def under(count: int, units: Array) -> Array:
            parts = []
            for block in (units[each] for each in in_blocks(len(units), max(BLOCK // 3 // count, CHECKED))):
                own = posterior.of_each_row(block, count, self._drift)
                parts.append(answer(Predictive(own, ONE_UNIT, ages[block, None], self._accuracy, self._drift), block))
            return np.vstack(parts)

        rows = np.column_stack([posterior.patterns[units], ages[units], fleet.usage_rates[units]])
        _, first, place = np.unique(group_equal_rows(rows), return_index=True, return_inverse=True)
        units = units[first]
        if len(units) <= FEW:
            return under(point_counts[-1], units)[place]
        affordable = [
            count for count in point_counts if count <= max(point_counts[-1] * MOST_WORK / len(units), point_counts[1])
        ]

        def of_band(band: Array) -> Array:
            checked = band[np.unique(np.linspace(0, 1, CHECKED) ** 0.5 * (len(band) - 1) // 1).astype(int)]
            best = under(point_counts[-1], checked)
            if len(checked) == len(band):
                return best
            allowed = posterior.unit_slack * tolerances(best)
            for count in affordable:
                errors = np.nan_to_num(under(count, checked) - best, posinf=0.0, neginf=0.0)
                # All units have the same few points, so much of the error is common to them.
                common = np.median(errors, axis=0)
                if (excess := np.nan_to_num(np.abs(errors - common) / allowed).max()) <= 1:
                    break
            if excess > MARGIN:
                self._accuracy.record_error(excess / MARGIN * posterior.convergence.sampling_error)
            return under(count, band) - common

        deviations = self._log_cumhaz_deviations(units, ages[units])
        order = deviations.argsort()
        parts = [of_band(band) for band in np.split(units[order], deviations[order].searchsorted(BANDS)) if len(band)]
        return np.vstack(parts)[order.argsort()][place]

    def _log_cumhaz_deviations(self, units: Array, ages: Array) -> Array:
        """Return the standard deviation of each unit's log cumulative hazard at its age (the oldest seen if new)."""
        posterior, parts = self._posterior, []
        log_ages = posterior.axis.log_time_between(0.0, np.where(ages > 0, ages, posterior.summary.oldest))
        for block in in_blocks(len(units), BLOCK // POINTS[1]):
            component = posterior.of_each_row(units[block], POINTS[0], 0.0).components(Refinement(0), ForStart())[0]
            parts.append(component.distribution.log_cumhaz(None, log_ages[block, None, None]).std(axis=-1)[:, 0])
        return np.concatenate(parts)


def assets_under(posterior: Posterior, accuracy: Accuracy, drift: float = 0.0) -> Assets | HeterogeneousAssets:
    """Return the assessment of single units that suits the posterior, whose fleet may be heterogeneous."""
    if isinstance(posterior, HeterogeneousPosterior):
        return HeterogeneousAssets(posterior, accuracy, drift)
    return Assets(posterior, accuracy, drift)

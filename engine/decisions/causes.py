"""How the expected failures of a period divide among the failure modes."""

import numpy as np

from engine.arrays import BLOCK, Array
from engine.inference.posterior import Posterior
from engine.interruption import in_blocks
from engine.numerics.accuracy import Accuracy, absolute_gap
from engine.numerics.unimodal import Refinement
from engine.processes.base import SLACK, Process
from engine.processes.first_failure import FirstFailure
from engine.processes.fleet import Period
from engine.processes.renewal import Renewal

# Parts of the period at step 0, and the factor for each step. Under one distribution they must reach eight digits;
# under many they need two, and refinement adds distributions instead.
STEPS, GROWTH, GROWTH_UNDER_MANY, FINEST = 8, 4, 1.5, 5
TIME_LEFT = 2 / 3  # of the period, for a typical spare that fails: those fitted early are the likelier to


def expected_by_cause(
    posterior: Posterior, process: Process, period: Period, total: float, accuracy: Accuracy
) -> Array:
    """Return how a period's `total` of expected failures divides among the modes.

    The failures of spares are divided as for new units with a typical part of the period left.
    """
    first = _first_failures(posterior, period, accuracy)
    if not isinstance(process, Renewal):
        return total * first / (first.sum() or 1.0)
    spans = period.waits + period.durations
    new = period._replace(ages=0 * spans, waits=0 * spans, durations=TIME_LEFT * spans)
    of_spares = _first_failures(posterior, new, accuracy)
    both = first + max(total - first.sum(), 0) * of_spares / (of_spares.sum() or 1.0)
    return total * both / (both.sum() or 1.0)


def _first_failures(posterior: Posterior, period: Period, accuracy: Accuracy) -> Array:
    """Return the expected first failures of each mode, refined until their shares converge."""

    def compute(step: int, _: Array | None) -> Array:
        ages, waits, durations, counts, units = FirstFailure().grouped(period, posterior, Refinement(step))
        starts, total = ages + waits, np.zeros(len(posterior.model.part_names))
        steps = 4 * round(STEPS / 4 * (GROWTH if posterior.closed_form else GROWTH_UNDER_MANY) ** step)
        for distribution, weights in posterior.flat_components(Refinement(step)):
            for block in in_blocks(len(weights), BLOCK // (len(counts) * steps)):
                column = distribution[block, None].of_rows(units)
                reaching = np.exp(np.fmin(column.log_survival(np.log(starts)) - column.log_survival(np.log(ages)), 0))
                incidences = column.cumulative_incidence(starts, starts + durations, steps) * reaching
                total += incidences @ counts @ weights[block]
        return total

    def gap(coarse: Array, fine: Array) -> Array:
        return absolute_gap(coarse / (coarse.sum() or 1.0), fine / (fine.sum() or 1.0))

    return accuracy.refine(compute, gap, *posterior.convergence.for_decision(FINEST, SLACK))

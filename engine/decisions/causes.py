"""How the expected failures of a period divide among the failure modes."""

import numpy as np

from engine.arrays import BLOCK, Array
from engine.decisions.forecast import SLACK, condensed
from engine.inference.posterior import Posterior
from engine.interruption import in_blocks
from engine.numerics.accuracy import Accuracy, absolute_gap
from engine.numerics.unimodal import Refinement
from engine.processes.fleet import Period

# Parts of the period at step 0, and the factor for each step. Under one life they must reach eight digits; under
# many they need two, and it is the lives that multiply.
STEPS, GROWTH, GROWTH_UNDER_MANY, FINEST = 8, 4, 1.5, 5


def shares_by_cause(posterior: Posterior, period: Period, accuracy: Accuracy) -> Array:
    """They sum to 1, or are all 0 where nothing can fail."""

    def compute(step: int, _: Array | None) -> Array:
        ages, waits, durations, counts, _ = condensed(period, posterior, Refinement(step))
        starts, total = ages + waits, np.zeros(len(posterior.model.parts))
        steps = 4 * round(STEPS / 4 * (GROWTH if posterior.closed_form else GROWTH_UNDER_MANY) ** step)
        for lives, weights in posterior.flat_lives(Refinement(step)):
            for block in in_blocks(len(weights), BLOCK // (len(counts) * steps)):
                column = lives[block, None]
                reaching = np.exp(np.fmin(column.log_survival(np.log(starts)) - column.log_survival(np.log(ages)), 0))
                total += (
                    (column.chances_by_cause(starts, starts + durations, steps) * reaching) @ counts @ weights[block]
                )
        return total / (total.sum() or 1.0)

    return accuracy.settle(compute, absolute_gap, *posterior.convergence.for_decision(FINEST, SLACK))

"""Whether there is wear-out at all."""

from math import inf, isinf

import numpy as np

from engine.arrays import Array, log_sum
from engine.inference.posterior import Posterior, Slices
from engine.numerics.accuracy import Accuracy, absolute_gap
from engine.numerics.peaks import Refinement
from engine.numerics.tabulated import panel_rule


def probability_wear_out(posterior: Posterior, accuracy: Accuracy) -> float:
    """The posterior probability that the hazard is rising at the median life."""
    family, known = posterior.family, posterior.model.log_multiplier
    if isinf(family.wears_out_above):
        return float(family.wears_out_above < 0)

    def compute(step: int, _: Array | None) -> Array:
        slices = _split_slices(posterior, Refinement(step))
        least = family.least_wearing_multiplier(slices.log_baseline)
        rising = (slices.log_baseline > family.wears_out_above) * 1.0
        if least is not None:
            rising *= (
                least < known
                if known is not None
                else np.nan_to_num(slices.multipliers.tails(least[..., None])[1][..., 0])
            )
        probability: Array = np.vecdot(rising, slices.weights)
        return probability

    return min(accuracy.settle(compute, absolute_gap, min(posterior.finest, 6), slack=30.0).item(), 1.0)


def _split_slices(posterior: Posterior, refinement: Refinement) -> Slices:
    """A rule with no panel across the baseline at which wear-out begins."""
    if posterior.listed is not None:
        return posterior.slices(refinement)
    edges = posterior.peak.edges(refinement, np.full((1, 1, 1), posterior.family.wears_out_above))
    log_baseline, log_measure = panel_rule(posterior.peak, edges)
    log_density, multipliers = posterior.integrate_multiplier(log_baseline, refinement)
    log_weights = np.fmax(log_density + log_measure, -inf)
    return Slices(log_baseline, log_weights - log_sum(log_weights)[..., None], multipliers)

"""Posterior means over a region of the parameters, by rules whose panels end at the region's edge."""

from collections.abc import Callable
from math import inf, isinf

import numpy as np

from engine.arrays import Array, log_sum
from engine.families import Region
from engine.inference.multipliers import Conjugate
from engine.inference.posterior import Posterior, Slices
from engine.numerics.peaks import Refinement
from engine.numerics.tabulated import panel_rule


def mean_within(
    posterior: Posterior, region: Region, log_value: Callable[[Array, Array], Array], refinement: Refinement
) -> float:
    """The mean of a function of (log multiplier, log baseline) that is zero outside the region, for one sample."""
    if region.least_baseline == inf:
        return 0.0
    slices = _slices_ending_at(posterior, region.least_baseline, refinement)
    baseline, law = slices.log_baseline[..., None], slices.multipliers
    least = np.full_like(baseline, -inf) if region.least_multiplier is None else region.least_multiplier(baseline)
    if isinstance(law, Conjugate) and law.fixed:
        multiplier = -law.log_rate[..., None]
        log_weights = np.where(multiplier > least, 0.0, -inf)
    else:
        table = law.tabulate(refinement) if isinstance(law, Conjugate) else law
        multiplier, log_weights = table.rule_above(least, 2 / refinement.fineness**0.5)
    terms = log_weights + slices.log_weights[..., None] + log_value(multiplier, baseline)
    return float(np.nansum(np.exp(np.where(baseline > region.least_baseline, terms, -inf))))


def _slices_ending_at(posterior: Posterior, log_baseline: float, refinement: Refinement) -> Slices:
    if posterior.listed is not None or isinf(log_baseline):
        return posterior.slices(refinement)
    points, log_measure = panel_rule(posterior.peak, posterior.peak.edges(refinement, np.full((1, 1, 1), log_baseline)))
    log_density, multipliers = posterior.integrate_multiplier(points, refinement)
    log_weights = np.fmax(log_density + log_measure, -inf)
    return Slices(points, log_weights - log_sum(log_weights)[..., None], multipliers)

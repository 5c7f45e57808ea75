"""Detect when an answer depends on a part of the reference prior that is there only to make it proper."""

from math import log

import numpy as np

from engine.errors import ImproperPosterior
from engine.inference.quadrature.nodes import Nodes
from engine.inference.quadrature.rules import Rules
from engine.models.priors import FlatInHazard, Lognormals, Prior
from engine.models.propriety import LATE_ENTRY, reference_prior_warning
from engine.numerics.unimodal import Refinement

ROUGH = Refinement(2)  # the rule on which most answers converge, so it is usually cached
NOTICEABLE, DECISIVE = 1e-3, 0.05  # weights near a bound that alter a 95% limit's second digit, and that decide it
NEAR_SHAPE, NEAR_SCALE = log(2), log(10)  # log distances that count as near a bound; scales range far more widely
HARMLESS_CUT = 1e-4  # the greatest density at the prior's cut-off that is harmless, as a share of the peak
SHORT_TEST = (
    "The test ends so far short of the required time that a large shape could hide all the failures beyond it. "
    "Run for longer, narrow the range of the shape, or give the shape."
)


def _weight_at_bounds(rules: Rules) -> float:
    """Return the larger posterior probability next to either parameter's lower bound, which keeps it proper."""
    lowest, weight = rules.domain.low, 0.0
    if lowest is not None:
        slices, distance = rules.slices(ROUGH), NEAR_SCALE if rules.unknown_threshold else NEAR_SHAPE
        weight = slices.weights[slices.log_baseline < lowest + distance].sum()
    if rules.least_scale:
        [nodes] = Nodes(rules.family, rules.slices(ROUGH), ROUGH).trapezoid()
        near = np.log(nodes.distribution.parameters()["scale"] / rules.least_scale) < NEAR_SCALE
        weight = max(weight, np.exp(nodes.log_weights[near]).sum())
    return weight


def weak_prior(rules: Rules) -> Prior | None:
    """Return the prior with its flat parts made proper, if a location-scale family has weight next to a bound."""
    if isinstance(rules.prior, Lognormals) and rules.family.is_log_location_scale:
        return rules.prior.with_weak_prior(rules.summary) if _weight_at_bounds(rules) >= NOTICEABLE else None
    return None


def prior_sensitivity(rules: Rules) -> str | None:
    """Return a warning if the reference prior's finite spread, or one of its bounds, affects the posterior."""
    if rules.prior.reference_deviation:
        slices = rules.slices(ROUGH)
        weights, log_baseline = slices.weights[0, 0], slices.log_baseline[0, 0]
        deviation = np.sqrt(weights @ (log_baseline - weights @ log_baseline) ** 2)
        return reference_prior_warning(rules.family, rules.prior, deviation)
    if (weight := _weight_at_bounds(rules)) < NOTICEABLE:
        return None
    verdict = "Do not rely on these figures" if weight > DECISIVE else "Lower bounds may be far too low"
    return (
        f"{LATE_ENTRY}, and only an arbitrary bound in the prior does: {weight:.1%} of the posterior lies next to it. "
        f"{verdict}."
    )


def require_cut_harmless(rules: Rules) -> None:
    """Refuse a posterior whose largest shapes are held down only by the cut in a demonstration's prior."""
    if isinstance(rules.prior, FlatInHazard) and rules.listed is None and rules.summary.oldest < rules.prior.time:
        log_density = rules.integrate_multiplier(rules.prior.log_baselines_to_cut[None, None], Refinement(0))[0].ravel()
        if log_density[-1] > log_density.max() + log(HARMLESS_CUT):
            raise ImproperPosterior(SHORT_TEST)

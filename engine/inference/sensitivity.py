"""Tell when an answer leans on a part of the reference prior that is there only to make it proper."""

import numpy as np

from engine.inference.posterior import Posterior
from engine.inference.priors import LognormalBaseline
from engine.numerics.peaks import Refinement

NOTICEABLE, DECISIVE = 1e-3, 0.05


def prior_dependence(posterior: Posterior) -> str | None:
    prior, name = posterior.prior, posterior.family.baseline_name
    lowest = posterior.domain.low
    if lowest is None and not posterior.least_scale and not isinstance(prior, LognormalBaseline):
        return None
    refinement = Refinement(2)
    slices = posterior.slices(refinement)
    weights, log_baseline = slices.weights[0, 0], slices.log_baseline[0, 0]
    if isinstance(prior, LognormalBaseline):
        deviation = np.sqrt(weights @ (log_baseline - weights @ log_baseline) ** 2)
        if deviation < prior.deviation / 2:
            return None
        return (
            f"The data say little about the {name}, so the answer leans on the reference prior for it. "
            f"Give the {name} if it is known, or use a simpler family."
        )
    near_bound = 0.0
    if lowest is not None:
        near_bound = weights @ (log_baseline < lowest + np.log(10 if posterior.cornered else 2))
    if posterior.least_scale:
        nodes = posterior.nodes(slices, refinement)
        log_scale = posterior.family.log_named_multiplier(nodes.log_multiplier, nodes.log_baseline)
        near_bound = max(near_bound, np.exp(nodes.log_weights[log_scale < np.log(10 * posterior.least_scale)]).sum())
    if near_bound < NOTICEABLE:
        return None
    verdict = "Do not rely on these figures" if near_bound > DECISIVE else "Lower bounds may be far too low"
    return (
        "Every unit entered late, so the data can't rule out that most units die young, and only an arbitrary bound "
        f"in the prior does: {near_bound:.1%} of the posterior lies next to it. {verdict}."
    )

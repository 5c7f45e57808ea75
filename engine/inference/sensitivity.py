"""Tell when an answer leans on a part of the reference prior that is there only to make it proper."""

import numpy as np

from engine.inference.posterior import LEAST_SHAPE, Posterior
from engine.inference.priors import LognormalBaseline
from engine.numerics.peaks import Refinement

NOTICEABLE = 1e-3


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
    late = "Every unit entered late, and the data don't rule out"
    if lowest is not None and weights @ (log_baseline < lowest + np.log(10 if posterior.cornered else 2)) > NOTICEABLE:
        bound = f"{np.exp(lowest):.3g}" if posterior.cornered else f"{LEAST_SHAPE:g} (sigma {1 / LEAST_SHAPE:g})"
        remedy = "Give the scale if it is known." if posterior.cornered else "A ranges prior replaces that bound."
        return f"{late} the bound of {bound} that keeps the posterior of the {name} proper. {remedy}"
    if posterior.least_scale:
        nodes = posterior.nodes(slices, refinement)
        log_scale = posterior.family.log_named_multiplier(nodes.log_multiplier, nodes.log_baseline)
        if np.exp(nodes.log_weights[log_scale < np.log(10 * posterior.least_scale)]).sum() > NOTICEABLE:
            return (
                f"{late} the bound of {posterior.least_scale:.3g} that keeps the posterior of the scale proper. "
                "A ranges prior with a life replaces that bound."
            )
    return None

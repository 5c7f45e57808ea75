"""The warnings that analyses share."""

import json

import numpy as np

from engine.checking.goodness import Goodness, goodness_of_fit
from engine.families import Family
from engine.inference.maximum import Maximum
from engine.inference.posterior import Posterior
from engine.inference.sensitivity import prior_dependence
from engine.numerics.accuracy import Accuracy
from schemas.base import Notice
from schemas.inference import workable_model

EXTRAPOLATION = 1.25
POOR_FIT = 0.05
# Below these counts, with one and with two unknown parameters, the prior and the family say as much as the data.
ENOUGH_FAILURES = {1: 3, 2: 5}


def readable(age: float) -> str:
    if age == np.inf:
        return "past the range of a float"
    return f"{float(f'{age:.4g}'):,.0f}" if 1e4 <= age < 1e12 else f"{age:.4g}"


def about_posterior(posterior: Posterior, accuracy: Accuracy) -> list[Notice]:
    notices = []
    failures, unknowns = posterior.sample.failure_count, posterior.model.unknowns
    if unknowns and posterior.sample.exits.size and failures < ENOUGH_FAILURES[unknowns]:
        notices.append(
            Notice(
                code="few_failures",
                message=f"The sample has {failures:g} failure{'s' * (failures != 1)}, too few to check the family. The "
                "intervals allow for the small sample, but not for a wrong family or prior; try others and compare.",
            )
        )
    if reason := prior_dependence(posterior):
        if posterior.likelihood.youngest_entry:
            model = json.dumps(workable_model(posterior.sample))
            reason += f" Bring in what you know of the part, with a model such as {model}"
        notices.append(Notice(code="prior_sensitive", message=reason))
    return notices + about_accuracy(accuracy)


def about_decision(posterior: Posterior, maximum: Maximum, accuracy: Accuracy) -> list[Notice]:
    """A decision is often asked for with no look at the fit, so the test of fit comes along."""
    test = goodness_of_fit(posterior.model, maximum, posterior.sample)
    return about_fit(test, posterior.family) + about_posterior(posterior, accuracy)


def about_fit(test: Goodness | None, family: Family) -> list[Notice]:
    if test is None or test.p_value >= POOR_FIT:
        return []
    worst = int(np.abs(np.log(np.maximum(test.hazard_ratios, 1e-3))).argmax())
    p_value = f"p = {test.p_value:.2g}" if test.p_value > 1e-6 else "p < 1e-6"
    message = (
        f"The {family.name} does not describe these data well ({p_value}): "
        f"between the ages {readable(test.edges[worst])} and {readable(test.edges[worst + 1])}, units fail at "
        f"{test.hazard_ratios[worst]:.2g} times the fitted rate. Try /v1/compare, and look for mixed populations or "
        "failure modes to analyse apart."
    )
    return [Notice(code="poor_fit", message=message)]


def about_accuracy(accuracy: Accuracy) -> list[Notice]:
    if not accuracy.shortfall:
        return []
    message = f"The quadrature did not settle: some figures may be off by about {accuracy.shortfall:.0e}, relatively."
    return [Notice(code="reduced_accuracy", message=message)]


def about_reach(posterior: Posterior, age: float, what: str) -> list[Notice]:
    oldest = float(posterior.sample.oldest[0])
    if not (posterior.model.unknowns and posterior.sample.exits.size and age > EXTRAPOLATION * oldest):
        return []
    message = (
        f"{what} {readable(age)}, but the oldest unit in the sample reached {readable(oldest)}. That far out, the "
        "answer rests on the family and not on the data: wear-out that has not yet shown would change it."
    )
    return [Notice(code="extrapolation", message=message)]


def about_range(any_null: bool) -> list[Notice]:
    message = (
        "Some figures are past the range of a float and are given as null. More failures or a prior bring them in."
    )
    return [Notice(code="out_of_range", message=message)] if any_null else []

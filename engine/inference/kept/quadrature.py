"""The posterior of one family is kept as its likelihood, in the fewest weighted ages that give it."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from engine.arrays import Array
from engine.data.summary import SampleSummary
from engine.distributions.axis import TimeAxis
from engine.distributions.parametric import Parametric
from engine.errors import ImproperPosterior
from engine.inference.estimate import PointEstimate
from engine.inference.kept.record import Plain, Record, plain
from engine.inference.quadrature import spans
from engine.inference.quadrature.fit import EVIDENCE
from engine.inference.quadrature.grouped_intervals import FITTED_AT
from engine.inference.quadrature.likelihood import Likelihood
from engine.inference.quadrature.maximum import with_surroundings
from engine.inference.quadrature.posterior import QuadraturePosterior
from engine.inference.quadrature.rules import Rules
from engine.inference.quadrature.spans import Spans
from engine.interruption import checkpoint
from engine.models.family import FamilyModel
from engine.numerics.grouping import gauss_rule_of

ORDERS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64)  # of the Gauss rules that are tried in turn
# The error allowed in the log-likelihood, which moves a bound by about as many standard deviations. It grows as the
# cube of the fall in log density past `CORE_DEPTH`, where the posterior has a millionth of its weight.
TOLERANCE, CORE_DEPTH = 1e-4, 14.0


def keep_quadrature(posterior: QuadraturePosterior) -> Plain:
    likelihood = _reduced(posterior.rules)
    return {
        "failures": _keep_spans(likelihood.failures),
        "intervals": [_keep_spans(each) for each in likelihood.intervals],
        "survivals": _keep_spans(likelihood.survivals),
        "weak": bool(posterior.warning or getattr(posterior.model, "weak", False)),
        "warning": posterior.warning,
    }


def restore_quadrature(model: FamilyModel, summary: SampleSummary, kept: Record) -> QuadraturePosterior:
    failures, survivals = (_restore_spans(kept.part(name)) for name in ("failures", "survivals"))
    intervals = [_restore_spans(each) for each in kept.parts("intervals")]
    likelihood, prior = (
        Likelihood(model.family, model.known, summary, failures, intervals, survivals),
        model.prior_for(summary),
    )
    rules = Rules(likelihood, prior.with_weak_prior(summary) if kept.value("weak", bool) else prior)
    return QuadraturePosterior(model, rules, kept.optional("warning", str))


def keep_family_maximum(maximum: PointEstimate) -> Plain:
    best = maximum.distribution
    assert isinstance(best, Parametric)
    return {"logs": [best.log_multiplier.item(), best.log_baseline.item()], "at_first_failure": bool(maximum.at_bounds)}


def restore_family_maximum(posterior: QuadraturePosterior, log_likelihood: Array, kept: Record) -> PointEstimate:
    likelihood = posterior.rules.likelihood
    best = Parametric(likelihood.family, *np.reshape(kept.values("logs", float), (2, 1, 1)))
    maximum = PointEstimate(posterior.model, posterior.summary, best, log_likelihood, np.array([True]))
    return with_surroundings(maximum, likelihood, kept.value("at_first_failure", bool))


def _keep_spans(spans: Spans) -> Plain:
    ages = {} if spans.ages is None else {"ages": plain(spans.ages)}
    return ages | {"log_times": plain(spans.log_times), "weights": plain(spans.weights)}


def _restore_spans(kept: Record) -> Spans:
    weights = kept.array("weights", None)
    ages = kept.array("ages", 1, len(weights)) if "ages" in kept else None
    return Spans(ages, kept.array("log_times", 1, len(weights)), weights)


def _reduced(rules: Rules) -> Likelihood:
    """Return the likelihood with each sum over ages replaced by the lowest Gauss rule that keeps the posterior.

    Failures between two inspections have two ages each, and stay as they are.
    """
    (*grid, log_density), whole, axis = rules.grid(FITTED_AT), rules.likelihood, rules.family.axis
    exact, allowed = whole(*grid), TOLERANCE * np.maximum((log_density.max() - log_density) / CORE_DEPTH, 1.0) ** 3

    def least(spans: Spans, with_spans: Callable[[Spans], Likelihood]) -> Spans:
        for order in ORDERS:
            checkpoint()
            if len((fewer := _gauss_spans(axis, spans, order)).weights) >= len(spans.weights):
                break
            if (np.abs(with_spans(fewer)(*grid) - exact) <= allowed)[np.isfinite(exact + allowed)].all():
                return fewer
        return spans

    def least_intervals(own: Spans) -> Spans:
        others = [each for each in whole.intervals if each is not own]
        return least(own, lambda spans: whole.with_intervals([*others, spans])) if own.ages is None else own

    reduced = replace(
        whole,
        failures=least(whole.failures, lambda spans: replace(whole, failures=spans)),
        intervals=[least_intervals(each) for each in whole.intervals],
        survivals=least(whole.survivals, lambda spans: replace(whole, survivals=spans)),
    )
    # Under late entry the rules subtract, and could make a second mode beyond the grid.
    with suppress(ImproperPosterior):
        masses = [each.slices(EVIDENCE).log_mass.item() for each in (rules, Rules(reduced, rules.prior))]
        if np.ptp(masses) < 10 * TOLERANCE:
            return reduced
    return whole


def _gauss_spans(axis: TimeAxis, given: Spans, order: int) -> Spans:
    """Return Gauss rules of this order for the positive weights and for the negative ones."""
    from_zero = spans.joined(axis, given)
    log_times, weights = from_zero.log_times[0], from_zero.weights
    finite = np.isfinite(log_times)
    parts = [(log_times[~finite], weights[~finite])]
    for sign in (1, -1):
        own = finite & (sign * weights > 0)
        points, masses = gauss_rule_of(log_times[own], sign * weights[own], order)
        parts.append((points, sign * masses))
    log_times, weights = np.hstack(parts)
    return Spans(None, log_times[None], weights)

"""Reasons to read an answer with care. Every analysis passes what it found through `WARNINGS`."""

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from engine.checking.goodness import Goodness
from engine.checking.shapes import ShapeTest
from engine.distributions.base import part_parameter
from engine.inference.degradation.posterior import DegradationPosterior
from engine.inference.posterior import Posterior
from engine.numerics.accuracy import Accuracy
from schemas.base import Notice, NoticeCode
from schemas.fleet import FleetRows
from service.analyses import wear
from service.analyses.basis import Basis
from service.analyses.populations import p_value_in_words
from service.analyses.words import some_of

EXTRAPOLATION = 1.25  # times the oldest age seen; nearer than this, the data still hold the curve in place
POOR_FIT = 0.05  # the customary level of a test
PRIOR_CONFLICT = 0.01  # a prior is meant to pull the answer, so only a plain disagreement counts
FAILURES_PER_UNKNOWN = 2  # with no more than these, the prior and the family say as much as the data
ENOUGH_TO_RANK = 20  # failures; with fewer, families of similar shape can't be told apart
WIDE_PARTING = 0.25  # of the model's interval; this best told its hits from its misses on real fleets
LEAST_RATIO = 1e-3  # stands for a band with no failures, so that a band with far too many can still be the worst


class Parting(NamedTuple):
    """How far a robust median lies from the model's, in widths of the model's 95% interval; and where."""

    departure: float
    horizon: float
    median: int
    robust_median: int


@dataclass
class Findings:
    """What an analysis found. It leaves out what it did not compute."""

    basis: Basis | None = None
    posterior: Posterior | None = None
    """That of the basis, for the units that were asked about."""
    accuracy: Accuracy | None = None
    reached: Mapping[str, float] = field(default_factory=dict)
    """The ages that the answer speaks of, most telling first, each under the words that introduce it."""
    overflowed: bool = False
    """Whether a figure is null because it is infinite, or past the range of a float."""
    test: Goodness | None = None
    family: str = ""
    """The name of the family that was tested."""
    no_maximum: str | None = None
    no_posterior: str | None = None
    """Like `no_maximum`, the reason why there is none."""
    ranked_on: int | None = None
    """The number of failures behind a ranking of models."""
    parting: Parting | None = None
    shapes: ShapeTest | None = None
    infinite_mean: bool = False
    """Whether an expected number of repairs is null because it is infinite."""
    new_machines: Sequence[str] = ()
    """The ids that were asked about and that the sample lacks."""
    family_matters: bool = True
    """False for a demonstration whose answer is close to the binomial one."""
    shape_assumed: bool = False
    """Whether a demonstration credits running past the required age, with no shape given and too few failures."""
    constant_hazard_assumed: bool = False
    """Whether a mean life is demonstrated under the exponential, by units that don't reach it."""
    undated: bool = False
    """Whether a history had to be cut at ages, for want of dates."""
    fleet: FleetRows | None = None
    overdue: Sequence[str | int] = ()
    """The units whose time to act has passed since their last reading."""
    doubtful_dates: bool = False
    """Whether robust figures were made without the sample's dates, which can't be right."""


def warnings_for(found: Findings) -> list[Notice]:
    notices = [Notice(code=code, message=message) for code, warning in WARNINGS if (message := warning(found))]
    if isinstance(found.posterior, DegradationPosterior) and found.basis:
        notices += wear.notices(found.posterior, found.basis.rows, found.fleet, found.overdue)
    differences = found.basis.differences_left_out if found.basis and found.posterior else []
    return notices + [Notice(code="mixed_population", message=message) for message in differences]


def decision_findings(
    basis: Basis, posterior: Posterior, accuracy: Accuracy, reached: Mapping[str, float], overflowed: bool = False
) -> Findings:
    """A decision is often asked for with no look at the fit, so the test of fit comes along."""
    return Findings(basis, posterior, accuracy, reached, overflowed, *basis.test)


def _extrapolation(found: Findings) -> str | None:
    if not (posterior := _learnt_from_data(found)):
        return None
    if beyond := posterior.extrapolation():
        return (
            f"{beyond} Out there the answer rests on the form of the term and not on the data: another way "
            "of failing may take over."
        )
    if isinstance(posterior, DegradationPosterior):
        return None
    oldest = float(posterior.summary.oldest[0])
    for words, age in found.reached.items():
        if age > EXTRAPOLATION * oldest and not (age == np.inf and posterior.support.never_fails):
            return (
                f"{words} {_readable(age)}, but the oldest unit in the sample reached {_readable(oldest)}. That far "
                "out, the answer rests on the family and not on the data: wear-out that has not yet shown would "
                "change it."
            )
    return None


def _poor_fit(found: Findings) -> str | None:
    if (test := found.test) is None or test.p_value >= POOR_FIT:
        return None
    worst = int(np.abs(np.log(np.maximum(test.hazard_ratios, LEAST_RATIO))).argmax())
    advice = 'Try /v1/compare with "extended": true, which adds thresholds, weak subpopulations and failure modes.'
    if found.basis and found.basis.maximum.summary.kind == "repairs":
        advice = 'Try /v1/compare, or the model {"family": "flexible"}, whose rate of repairs may take any course.'
    return (
        f"The {found.family} does not describe these data well ({p_value_in_words(test.p_value)}): "
        f"between the ages {_readable(test.edges[worst])} and {_readable(test.edges[worst + 1])}, units fail at "
        f"{test.hazard_ratios[worst]:.2g} times the fitted rate. {advice}"
    )


def _few_failures(found: Findings) -> str | None:
    if not (found.family_matters and (posterior := _learnt_from_data(found))):
        return None
    if isinstance(posterior, DegradationPosterior):
        return None
    model, by_cause = posterior.model, posterior.summary.failures_by_cause
    needs = [("The sample", posterior.summary.failure_count, len(model.unknowns))]
    for index, name in enumerate(model.part_names):
        unknowns = sum(each.startswith(part_parameter(index, "")) for each in model.unknowns)
        needs += (
            [(f'The mode "{name}"', by_cause.get(name, 0.0), unknowns)]
            if name and unknowns and by_cause.keys() - {None}
            else []
        )
    for subject, failures, unknowns in needs:
        if failures <= FAILURES_PER_UNKNOWN * unknowns:
            return (
                f"{subject} has {failures:g} failure{'s' * (failures != 1)}, too few to check the family. The "
                "intervals allow for the small sample, but not for a wrong family or prior; try others and compare."
            )
    return None


def _shapes_differ(found: Findings) -> str | None:
    if not found.shapes or found.shapes.p_value >= POOR_FIT:
        return None
    return (
        f"One shape for all conditions is not credible ({p_value_in_words(found.shapes.p_value)}), so units may "
        "fail in different ways under them. Compare the slopes of the plots, and leave out conditions unlike those in "
        "use."
    )


def _few_to_rank(found: Findings) -> str | None:
    if (failures := found.ranked_on) is None or failures >= ENOUGH_TO_RANK:
        return None
    return (
        f"With {failures} failure{'s' * (failures != 1)}, chance can change this ranking. "
        "Prefer the family that the failure mechanism suggests, and see whether your decision depends on it."
    )


def _prior_sensitive(found: Findings) -> str | None:
    if not (found.posterior and found.basis and (reason := found.posterior.prior_sensitivity())):
        return None
    if not found.posterior.summary.youngest_entry:
        return reason
    if found.posterior.model.terms:
        return f"{reason} Bring in what you know of the part, with ranges for the shape or sigma and the terms."
    model = json.dumps(found.basis.workable_model)
    return f"{reason} Bring in what you know of the part, with a model such as {model}"


def _shape_assumed(found: Findings) -> str | None:
    if not found.shape_assumed:
        return None
    return (
        "What this test shows, of a mean life or of an age that it runs well past, turns on the shape. These figures "
        "take a weak prior, under which a Weibull's is between 0.3 and 14. Give the shape or its range if you know it."
    )


def _constant_hazard_assumed(found: Findings) -> str | None:
    if not found.constant_hazard_assumed:
        return None
    return (
        "No unit reaches the required mean life, so this rests on a constant hazard. If units wear out, their mean "
        "life may be far shorter: give a model with the shape that you expect."
    )


def _prior_conflict(found: Findings) -> str | None:
    if not (found.posterior and found.basis and (p_value := found.basis.prior_p_value) < PRIOR_CONFLICT):
        return None
    return (
        f"The data contradict your prior ({p_value_in_words(p_value)}), so these figures may describe neither well. "
        "Check the prior and its unit of time, and compare with the answer that you get without it."
    )


def _new_machines(found: Findings) -> str | None:
    if not (ids := found.new_machines):
        return None
    return f"The sample lacks {len(ids):,} of the ids asked about, which are taken as new machines: {some_of(ids)}."


def _reduced_accuracy(found: Findings) -> str | None:
    shortfall, posterior = found.accuracy.unresolved_error if found.accuracy else 0.0, found.posterior
    if posterior and (noise := posterior.convergence.sampling_error):
        if not (shortfall or posterior.weight_error > noise):
            return None
        error = min(max(shortfall, posterior.weight_error), 1)
        return (
            f"The sampled posterior did not settle: some figures may be off by about {error:.0%} of the "
            "width of their 95% interval. A simpler model, a known parameter or a prior would steady them."
        )
    if not shortfall:
        return None
    return f"The quadrature did not settle: some figures may be off by about {shortfall:.0e}, relatively."


def _tail_left_out(found: Findings) -> str | None:
    if not (found.accuracy and found.accuracy.tail_left_out):
        return None
    return (
        "The data leave a small chance that failures come many times faster than is likely, and that chance alone "
        "would decide the mean. The expected counts and cost rates here leave out rates above about ten times their "
        "90th percentile."
    )


def _infinite_mean(found: Findings) -> str | None:
    if not (found.infinite_mean and found.posterior):
        return None
    return (
        f"Past the age {_readable(found.posterior.mean_cumhaz_limit)} the expected number of repairs is infinite, "
        "and is given as null: so few repairs can't rule out a rate that explodes after the oldest age seen. The "
        "other figures hold. For a mean, take a shorter horizon or give the shape."
    )


def _out_of_range(found: Findings) -> str | None:
    if not found.overflowed or _never_fails(found):
        return None
    return "Some figures are past the range of a float and are given as null. More failures or a prior bring them in."


def _never_fails(found: Findings) -> str | None:
    if found.overflowed and isinstance(found.posterior, DegradationPosterior):
        return wear.NO_BOUND
    if not (found.overflowed and found.posterior and found.posterior.support.never_fails):
        return None
    return (
        "Under this model some units may never fail, so an age that is never reached is given as null. "
        "Ask for the probability of failing by a given time instead."
    )


def _robust_disagrees(found: Findings) -> str | None:
    if not (parting := found.parting) or parting.departure <= WIDE_PARTING:
        return None
    return (
        f"At the horizon {_readable(parting.horizon)}, the {found.family} expects about {parting.median:,} failures "
        f"and the robust forecast about {parting.robust_median:,}. On real fleets, the model's own interval has "
        "usually missed when the two were this far apart. Plan by the robust figures; try /v1/backtest."
    )


def _no_dates(found: Findings) -> str | None:
    if not found.undated:
        return None
    return (
        "The sample has no ended_ago, so every unit is cut at the same age, counted back from the oldest. That is "
        "right if all began together. Otherwise give ended_ago, or import a file with dates."
    )


def _doubtful_dates(found: Findings) -> str | None:
    if not found.doubtful_dates:
        return None
    return (
        "The robust figures leave the sample's dates out, since by them all failures came at once, or most units in "
        "service were last seen long ago. ended_ago is the time since a row's last age: 0 for a unit in service. Give "
        "each such unit, and each machine that is repaired, a row for its age today."
    )


# Each code, with a function that gives its message, or None where it does not apply.
WARNINGS: list[tuple[NoticeCode, Callable[[Findings], str | None]]] = [
    ("extrapolation", _extrapolation),
    ("extrapolation", _constant_hazard_assumed),
    ("poor_fit", _poor_fit),
    ("poor_fit", _shapes_differ),
    ("no_maximum", lambda found: found.no_maximum),
    ("posterior_improper", lambda found: found.no_posterior),
    ("few_failures", _few_failures),
    ("few_failures", _few_to_rank),
    ("prior_sensitive", _prior_sensitive),
    ("prior_sensitive", _shape_assumed),
    ("prior_conflict", _prior_conflict),
    ("new_machines", _new_machines),
    ("reduced_accuracy", _reduced_accuracy),
    ("far_tail", _tail_left_out),
    ("far_tail", _infinite_mean),
    ("out_of_range", _out_of_range),
    ("never_fails", _never_fails),
    ("robust_disagrees", _robust_disagrees),
    ("no_dates", _no_dates),
    ("no_dates", _doubtful_dates),
]


def _learnt_from_data(found: Findings) -> Posterior | None:
    """The posterior, if it has both a sample and something to estimate from it."""
    posterior = found.posterior
    return posterior if posterior and posterior.model.unknowns and posterior.summary.units else None


def _readable(age: float) -> str:
    if age == np.inf:
        return "past the range of a float"
    return f"{float(f'{age:.4g}'):,.0f}" if 1e4 <= age < 1e12 else f"{age:.4g}"

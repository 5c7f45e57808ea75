"""The posterior of a request's sample and model, with refusals that name the field at fault and a way out."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from engine.arrays import HUGE, TINY
from engine.data import lifetimes, samples
from engine.errors import ImpossibleRow, ImproperPosterior, InvalidRequest
from engine.inference.average import AveragePosterior
from engine.inference.fit import Fit
from engine.inference.fitting import fit_of
from engine.inference.posterior import Posterior
from engine.models.base import Model as EngineModel
from engine.models.terms import Term
from schemas.built import CompetingModel
from schemas.inference import ModelWeight, terms_pointer
from schemas.models import AverageModel, Model
from schemas.observed import NO_SAMPLE
from schemas.samples import Sample
from service.analyses.rows import rows_of

MOST_SUGGESTED = 8  # modes in a model that a message spells out


def checked_fit(sample: Sample | None, model: Model) -> Fit:
    """Return the fit of a request's model to its sample, or refuse it if there is no posterior."""
    with explained(sample, model):
        return fit_of(model.to_engine(), (sample or NO_SAMPLE).to_engine()).require_posterior()


def model_weights(model: Model, posterior: Posterior | None) -> list[ModelWeight] | None:
    if not (isinstance(model, AverageModel) and isinstance(posterior, AveragePosterior)):
        return None
    return rows_of(ModelWeight, model=model.models, weight=posterior.model_weights)


def truth_of(truth: Model) -> Posterior:
    """What to draw the true parameters from."""
    model = truth.to_engine()
    try:
        return fit_of(model, lifetimes.no_data()).posterior
    except ImproperPosterior:
        raise InvalidRequest(
            f"To simulate from it, the truth must give {' and '.join(model.unknowns)}, or a proper prior to draw from.",
            "/truth",
        ) from None


@contextmanager
def explained(sample: Sample | None, model: Model) -> Iterator[None]:
    """Point the engine's refusals at the field that was sent, and add the way out."""
    given = sample or NO_SAMPLE
    try:
        yield
    except ImpossibleRow as refusal:
        raise InvalidRequest(refusal.detail, given.pointer_to(refusal.row)) from None
    except ImproperPosterior as refusal:
        if refusal.pointer:
            raise
        if model.all_terms and (given.to_engine().failure_count or model.family == "degradation"):
            raise ImproperPosterior(refusal.detail, terms_pointer(model)) from None
        observed = given.to_engine()
        by_mode = isinstance(model, CompetingModel) and observed.causes and workable_modes(observed)
        way_out = f"a model such as {json.dumps(by_mode or workable_model(observed))}"
        if sample is None:
            cause = "There is no sample, so the model must give every parameter or a proper prior."
            raise ImproperPosterior(f"{cause} Add a sample, or use {way_out}", "/sample") from None
        detail = f"{refusal.detail} Bring in what you know of the part, with {way_out}"
        raise ImproperPosterior(detail, "/model") from None


def model_with_term(model: EngineModel, new: Term) -> dict[str, Any]:
    """Return a model with one more term: of the same family if that is a usual one, and otherwise a Weibull.

    A pooled term replaces any other.
    """
    if model.name == "degradation" and new.kind == "pooled":
        new = new._replace(kind="factor")
    usual = ("exponential",) if new.kind == "pooled" else ("exponential", "lognormal", "loglogistic", "degradation")
    terms = [*(term for term in model.terms if not term.kind == new.kind == "pooled"), new]
    sent = {(term.kind, term.column): term.as_sent() for term in terms}
    return {"family": model.name if model.name in usual else "weibull", "terms": list(sent.values())}


def workable_modes(observed: samples.Sample) -> dict[str, Any] | None:
    """A competing model that has a posterior on this sample: a mode whose shape can't be learnt is given a range."""
    modes: list[dict[str, Any]] = []
    names = [name for name in observed.failures_by_cause() if name is not None]
    for name in names[: MOST_SUGGESTED + 1]:
        own = observed.rows_of([name]) & (observed.interval_starts[0] > 0)
        learnt = len(set(observed.times[0, own].tolist())) > 1
        modes.append(
            {"name": name} if learnt else {"name": name, "life": workable_model(observed.with_only_causes([name]))}
        )
    if not any("life" in mode for mode in modes):
        return {"family": "competing"}
    return {"family": "competing", "modes": modes} if len(modes) <= MOST_SUGGESTED else None


def workable_model(observed: samples.Sample) -> dict[str, Any]:
    """A model that has a posterior on this sample; its numbers are for the user to replace."""
    entries = observed.at_risk[0]
    if entries.size and not observed.failure_count:
        return {"family": "weibull", "shape": 2, "prior": {"kind": "gamma", "a": 1, "b": 0}}
    if observed.failures @ (observed.times[0] == 0):
        mean = {"a": 1, "b": 0} if entries.size else {"a": 1, "b": 1000}
        return {"family": "exponential", "prior": {"kind": "gamma", **mean}}
    prior: dict[str, Any] = {"kind": "ranges", "shape": [1, 4]}
    # Unless some unit was watched from new, only the prior can rule out very short lives.
    if entries.all():
        life = min(max(float(observed.oldest[0]), TINY), HUGE) if observed.oldest[0] else 1000.0
        prior["life"] = [float(f"{life / 100:.1g}"), float(f"{life * 10:.1g}")]
    return {"family": "weibull", "prior": prior}

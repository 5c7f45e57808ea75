"""The choice of how to keep each kind of posterior and maximum."""

import numpy as np

from engine.data.summary import SampleSummary
from engine.inference.average import AveragePosterior
from engine.inference.degradation.posterior import DegradationPosterior
from engine.inference.estimate import PointEstimate
from engine.inference.kept import quadrature, sampled
from engine.inference.kept.degradation import keep_degradation, restore_degradation
from engine.inference.kept.flexible import keep_flexible, restore_flexible
from engine.inference.kept.record import Plain, Record, plain
from engine.inference.laplace import FlexiblePosterior
from engine.inference.posterior import Posterior
from engine.inference.quadrature.posterior import QuadraturePosterior
from engine.models.average import AverageModel
from engine.models.base import CompositeModel, Model
from engine.models.degradation import DegradationModel
from engine.models.family import FamilyModel
from engine.models.flexible import FlexibleModel


def keep_posterior(posterior: Posterior) -> Plain:
    """Return a record of the posterior that a fit gives, from which its model and summary restore it."""
    match posterior:
        case QuadraturePosterior():
            return quadrature.keep_quadrature(posterior)
        case FlexiblePosterior():
            return keep_flexible(posterior)
        case DegradationPosterior():
            return keep_degradation(posterior)
        case AveragePosterior():
            members = [keep_posterior(each) for each in posterior.members]
            return {"members": members, "weights": plain(posterior.model_weights), "warning": posterior.warning}
    assert isinstance(posterior, sampled.Composite)
    return sampled.keep_sampled(posterior)


def restore_posterior(model: Model, summary: SampleSummary, kept: Record) -> Posterior:
    match model:
        case FamilyModel():
            return quadrature.restore_quadrature(model, summary, kept)
        case FlexibleModel():
            return restore_flexible(model, summary, kept)
        case DegradationModel():
            return restore_degradation(model, summary, kept)
        case AverageModel():
            pairs = zip(model.models, kept.parts("members"), strict=True)
            members = [restore_posterior(each, summary, own) for each, own in pairs]
            weights = kept.finite("weights", len(members))
            return AveragePosterior(model, summary, members, weights, kept.optional("warning", str))
    assert isinstance(model, CompositeModel)
    return sampled.restore_sampled(model, summary, kept)


def keep_maximum(maximum: PointEstimate) -> Plain:
    if not maximum.exists[0]:
        return {"reason": maximum.reason}
    keep = sampled.keep_composite_maximum if maximum.position else quadrature.keep_family_maximum
    return {"log_likelihood": float(maximum.log_likelihood[0]), **keep(maximum)}


def restore_maximum(posterior: Posterior, kept: Record) -> PointEstimate:
    if (reason := kept.optional("reason", str)) is not None:
        return PointEstimate.missing(posterior.model, posterior.summary, reason)
    log_likelihood = np.array([kept.number("log_likelihood")])
    if isinstance(posterior, QuadraturePosterior):
        return quadrature.restore_family_maximum(posterior, log_likelihood, kept)
    assert isinstance(posterior, sampled.Composite)
    return sampled.restore_composite_maximum(posterior, log_likelihood, kept)

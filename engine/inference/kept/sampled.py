"""The posterior and the maximum of a composite model or a regression, as they are kept."""

import numpy as np

from engine.arrays import Array
from engine.data.summary import SampleSummary
from engine.inference.estimate import PointEstimate
from engine.inference.kept.coordinates import keep_coordinates, restore_coordinates
from engine.inference.kept.design import keep_design, restore_design
from engine.inference.kept.draws import keep_draws, restore_draws
from engine.inference.kept.levels import keep_frailties, restore_frailties
from engine.inference.kept.record import Plain, Record, plain
from engine.inference.sampling.draws import FEWEST, GROWTH, USUAL
from engine.inference.sampling.frailties import PooledTerm
from engine.inference.sampling.posterior import KnownPosterior, SampledPosterior
from engine.inference.sampling.regression import EVEN_LEVELS, RegressionEstimate, RegressionPosterior
from engine.models.base import CompositeModel, ParametricModel
from engine.models.coordinates import Coordinates
from engine.models.frailty import FrailtyCoordinates
from engine.models.parts import PartsCoordinates

LIKELY_POINTS = 256  # of the posterior, at which each level's few ages must give its frailty

Composite = SampledPosterior | KnownPosterior


def keep_sampled(posterior: Composite) -> Plain:
    kept = {"coordinates": keep_coordinates(posterior.coordinates)}
    if isinstance(posterior, KnownPosterior):
        return kept
    # Only a hard posterior takes more points than those of the last refinement, and then its fit has drawn them.
    count = max(FEWEST * GROWTH**posterior.convergence.finest, len(posterior.draws.drawn.points))
    draws = keep_draws(posterior.draws, posterior.coordinates, count)
    return kept | {"draws": draws, "warning": posterior.warning} | _keep_terms(posterior)


def _keep_terms(posterior: SampledPosterior) -> Plain:
    if not isinstance(posterior, RegressionPosterior):
        return {}
    likely = posterior.coordinates.at(posterior.draws.equally_likely(LIKELY_POINTS, USUAL))[0]
    pooled = [keep_frailties(term.frailties, term.frailty_in(likely)) for term in posterior.pooled]
    return keep_design(posterior.design) | {"pooled": pooled}


def restore_sampled(model: CompositeModel, summary: SampleSummary, kept: Record) -> Composite:
    design = restore_design(model.terms, kept) if model.terms else None
    model = model.with_design(design) if design else model
    coordinates = restore_coordinates(model, kept.part("coordinates"))
    if not model.unknowns:
        return KnownPosterior(model, summary, coordinates)
    places = _pooled_parts(coordinates)
    draws = restore_draws(coordinates, EVEN_LEVELS * len(places), kept.part("draws"))
    posterior = SampledPosterior(model, summary, coordinates, draws, kept.optional("warning", str))
    if not design:
        return posterior
    sizes = len(design.pooled_levels), len(design.centres)
    pairs = zip(kept.parts("pooled"), places, strict=True)
    return RegressionPosterior(
        posterior, design, [PooledTerm(restore_frailties(own, *sizes), *at) for own, at in pairs]
    )


def _pooled_parts(coordinates: Coordinates) -> list[tuple[FrailtyCoordinates, int | None]]:
    """Return the coordinates of each pooled term, with the index of its failure mode if the model has several."""
    parts = enumerate(coordinates.parts) if isinstance(coordinates, PartsCoordinates) else [(None, coordinates)]
    return [(part, index) for index, part in parts if isinstance(part, FrailtyCoordinates)]


def keep_composite_maximum(maximum: PointEstimate) -> Plain:
    assert maximum.position
    return {"coordinates": keep_coordinates(maximum.position[0]), "point": plain(maximum.position[1])}


def restore_composite_maximum(posterior: Composite, log_likelihood: Array, kept: Record) -> PointEstimate:
    assert isinstance(posterior.model, ParametricModel)
    coordinates = restore_coordinates(posterior.model, kept.part("coordinates"))
    distribution = coordinates.at(kept.array("point", 1, coordinates.size))[0][:, None]
    fields = posterior.model, posterior.summary, distribution, log_likelihood, np.array([True])
    if isinstance(posterior, RegressionPosterior):
        return RegressionEstimate(*fields, design=posterior.design, pooled=posterior.pooled)
    return PointEstimate(*fields)

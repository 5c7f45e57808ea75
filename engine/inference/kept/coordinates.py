"""The coordinates of a composite model are kept as the few statistics of the sample that placed them."""

from dataclasses import replace

from engine.data.summary import SampleSummary
from engine.inference.kept.record import Malformed, Plain, Record, plain, rounded
from engine.inference.kept.summary import keep_summary, restore_summary
from engine.models.base import CompositeModel, ParametricModel
from engine.models.coordinates import Coordinates, Extended
from engine.models.family import FamilyModel
from engine.models.family_coordinates import FamilyCoordinates, LatentCoordinates
from engine.models.frailty import FrailtyCoordinates, FrailtyModel
from engine.models.identifiability import CovariatePatterns
from engine.models.parts import MixtureModel, PartsCoordinates, PartsModel, ShareCoordinates
from engine.models.regression import TYPICAL_FAILURES, LaterSteps, LeastSquares, RegressionCoordinates, RegressionModel
from engine.models.wrappers import DefectiveModel, DelayedModel, FractionCoordinates, ThresholdCoordinates


def keep_coordinates(coordinates: Coordinates) -> Plain:
    """Return a record for the model's own coordinates, whose `parts` are those of its submodels."""
    match coordinates:
        case FamilyCoordinates(model=model, summary=summary, own=own):
            gap = coordinates.least_gap if isinstance(coordinates, LatentCoordinates) else None
            return {"summary": keep_summary(summary), "own": keep_summary(own), "weak": model.weak, "least_gap": gap}
        case ShareCoordinates():
            return keep_coordinates(coordinates.inner)
        case PartsCoordinates(parts=parts, exchangeable=exchangeable):
            return {"parts": [keep_coordinates(part) for part in parts], "exchangeable": list(exchangeable)}
    assert isinstance(coordinates, Extended)
    return {"parts": [keep_coordinates(coordinates.inner)], **_statistics(coordinates)}


def _statistics(coordinates: Extended) -> Plain:
    match coordinates:
        case ThresholdCoordinates():
            return {"highest": float(coordinates.highest), "geometric_mean": float(coordinates.geometric_mean)}
        case FractionCoordinates():
            return {"least": float(coordinates.least)}
        case FrailtyCoordinates():
            return {"units": plain(coordinates.units), "failures": plain(coordinates.failures)}
    assert isinstance(coordinates, RegressionCoordinates)
    rough, patterns = coordinates.rough, coordinates.patterns
    return {
        "accuracy": coordinates.accuracy,
        "coefficients": plain(rough.coefficients),
        "mean_of_failures": plain(rough.mean_of_failures),
        "mean_squares": rounded(rough.mean_squares),
        "earliest": plain(rough.earliest),
        "later": rough.later and {"shares": plain(rough.later.shares), "changes": plain(rough.later.changes)},
        "patterns": patterns and dict(zip(("values", "bounds", "total"), map(plain, patterns), strict=True)),
    }


def restore_coordinates(model: ParametricModel, kept: Record) -> Coordinates:
    return _restored(model, kept)[1]


def _restored(model: ParametricModel, kept: Record) -> tuple[ParametricModel, Coordinates]:
    """Return the model, with the weak prior wherever it had that, and its coordinates."""
    if isinstance(model, FamilyModel):
        summary, own = (restore_summary(kept.part(name)) for name in ("summary", "own"))
        model = model.with_weak_prior(summary) if kept.value("weak", bool) else model
        if (gap := kept.optional("least_gap", float)) is None:
            return model, FamilyCoordinates(model, summary, own)
        return model, LatentCoordinates(model, summary, own, gap)
    assert isinstance(model, CompositeModel)
    pairs = zip(model.submodels, kept.parts("parts"), strict=True)
    submodels, parts = zip(*(_restored(each, own) for each, own in pairs), strict=True)
    model = replace(model, submodels=submodels)
    return model, _around(model, list(parts), _summary_within(parts[0]), kept)


def _summary_within(coordinates: Coordinates) -> SampleSummary:
    """Return the summary of the sample that the innermost family was fitted to, as a wrapper of it is."""
    while not isinstance(coordinates, FamilyCoordinates):
        assert isinstance(coordinates, Extended | PartsCoordinates)
        coordinates = coordinates.inner if isinstance(coordinates, Extended) else coordinates.parts[0]
    return coordinates.summary


def _around(model: CompositeModel, parts: list[Coordinates], summary: SampleSummary, kept: Record) -> Coordinates:
    """Return a composite's coordinates, from those of its submodels."""
    match model:
        case PartsModel():
            if not set(exchangeable := kept.values("exchangeable", int)) <= set(range(len(parts))):
                raise Malformed("There is no such part.")
            joined = PartsCoordinates(parts, model.names, exchangeable)
            return ShareCoordinates(joined, model.share) if isinstance(model, MixtureModel) else joined
        case DelayedModel():
            bounds = (kept.value(name, float) for name in ("highest", "geometric_mean"))
            return ThresholdCoordinates(parts[0], model.given, *bounds)
        case DefectiveModel():
            return FractionCoordinates(parts[0], model.given, kept.number("least", above=0.0))
        case FrailtyModel():
            units = kept.array("units", None)
            return FrailtyCoordinates(model, parts[0], summary, units, kept.array("failures", len(units)))
    assert isinstance(model, RegressionModel)
    effects, flat, patterns = len(model.effects), len(model.flat_effects), None
    rough = LeastSquares(
        kept.finite("coefficients", effects),
        kept.array("mean_of_failures", effects),
        kept.array("mean_squares", flat, flat),
        kept.array("earliest", None, 1 + effects),
    )
    if "later" in kept:
        shares = (own := kept.part("later")).finite("shares", TYPICAL_FAILURES + len(rough.earliest), None)
        rough = rough._replace(later=LaterSteps(shares, own.finite("changes", *shares.shape, effects)))
    if "patterns" in kept:
        values = (own := kept.part("patterns")).array("values", 1 + flat, None)
        patterns = CovariatePatterns(values, own.array("bounds", values.shape[1]), own.array("total", 1 + flat))
    return RegressionCoordinates(model, parts[0], summary, rough, patterns, kept.value("accuracy", float))

"""The choice of a method of inference for each kind of model."""

from engine.data.readings import Readings
from engine.data.samples import Sample
from engine.inference.average import AverageFit
from engine.inference.degradation.fit import DegradationFit
from engine.inference.fit import Fit
from engine.inference.laplace import LaplaceFit
from engine.inference.quadrature.fit import QuadratureFit
from engine.inference.sampling.fit import SampledFit
from engine.models.average import AverageModel
from engine.models.base import CompositeModel, Model
from engine.models.degradation import DegradationModel
from engine.models.family import FamilyModel
from engine.models.flexible import FlexibleModel


def fit_of(model: Model, sample: Sample) -> Fit:
    """Return the fit of a model to a sample, or to a batch of samples if the model is one family or flexible."""
    match model:
        case FamilyModel():
            return QuadratureFit(model, sample)
        case FlexibleModel():
            return LaplaceFit(model, sample)
        case AverageModel():
            return AverageFit(model, sample, fit_of)
        case DegradationModel():
            assert isinstance(sample, Readings)
            return DegradationFit(model, sample)
    assert isinstance(model, CompositeModel)
    return SampledFit(model, sample)

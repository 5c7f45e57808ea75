"""Rank regression: the straight line through a probability plot that makes the squared errors in log time least."""

import numpy as np

from engine.arrays import Array
from engine.distributions.parametric import Parametric
from engine.models.base import Model
from engine.models.family import FamilyModel


def rank_regression(model: Model, log_times: Array, log_cumhazes: Array) -> Parametric | None:
    """Return the line, or None unless the model is one family that plots straight and has an unknown multiplier."""
    if not isinstance(model, FamilyModel):
        return None
    family, known = model.family, model.known
    straight = family.is_log_location_scale or family.baseline_is_threshold or family.constant_hazard
    if not straight or known.log_multiplier is not None or len(log_times) < known.count(None):
        return None  # a line needs at least one point for each unknown parameter
    if family.baseline_is_threshold:
        # ln time = ln threshold + cumulative hazard/multiplier.
        cumhazes, log_threshold = np.exp(log_cumhazes), known.log_baseline
        if log_threshold is None:
            log_threshold = log_times.mean() - _slope(cumhazes, log_times) * cumhazes.mean()
        slope = cumhazes @ (log_times - log_threshold) / (cumhazes @ cumhazes)
        return Parametric(family, -np.log([slope]), np.array([log_threshold]))
    # ln time = (z − log multiplier)/shape, where z is the standardised log age.
    z = family.multiplier_for(None, np.zeros(()), log_cumhazes, np.zeros(()))[0]
    log_shape = -np.log(_slope(z, log_times)) if known.log_baseline is None else known.log_baseline
    return Parametric(family, np.array([z.mean() - np.exp(log_shape) * log_times.mean()]), np.array([log_shape]))


def _slope(x: Array, y: Array) -> float:
    centred = x - x.mean()
    return float(centred @ (y - y.mean()) / (centred @ centred))

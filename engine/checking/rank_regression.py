"""Rank regression: the straight line through a probability plot that makes the squared errors in log time least."""

import numpy as np

from engine.arrays import Array
from engine.distributions.families.base import Family
from engine.distributions.parametric import Members
from engine.inference.quadrature.likelihood import Known


def rank_regression(family: Family, known: Known, log_times: Array, log_exposures: Array) -> Members | None:
    """None where the family is not a straight line in log time, or the points don't fix one."""
    straight = family.location_and_spread or family.baseline_is_onset or family.steady
    if not straight or known.log_multiplier is not None or len(log_times) < known.count(None):
        return None
    if family.baseline_is_onset:
        # ln time = ln onset + exposure/multiplier.
        exposures, log_onset = np.exp(log_exposures), known.log_baseline
        if log_onset is None:
            log_onset = log_times.mean() - _slope(exposures, log_times) * exposures.mean()
        slope = exposures @ (log_times - log_onset) / (exposures @ exposures)
        return Members(family, -np.log([slope]), np.array([log_onset]))
    # ln time = (score − log multiplier)/shape.
    scores = family.multiplier_for(None, np.zeros(()), log_exposures, np.zeros(()))[0]
    log_shape = -np.log(_slope(scores, log_times)) if known.log_baseline is None else known.log_baseline
    return Members(family, np.array([scores.mean() - np.exp(log_shape) * log_times.mean()]), np.array([log_shape]))


def _slope(across: Array, up: Array) -> float:
    centred = across - across.mean()
    return float(centred @ (up - up.mean()) / (centred @ centred))

"""Random parameters from a posterior, or from a prior as the posterior of no data."""

import numpy as np

from engine.arrays import Array
from engine.inference.multipliers import Conjugate
from engine.inference.posterior import Posterior
from engine.inference.summaries import Summaries
from engine.numerics.accuracy import Accuracy
from engine.numerics.peaks import Refinement

BLOCK = 1000


def draw_parameters(posterior: Posterior, generator: np.random.Generator, count: int) -> tuple[Array, Array]:
    """Log multipliers and log baselines, each (count,), from the posterior of one sample."""
    refinement = Refinement(1)
    if posterior.listed is not None:
        slices = posterior.slices(refinement)
        chosen = generator.choice(len(posterior.listed), count, p=slices.weights[0, 0] / slices.weights.sum())
        log_baselines, law = posterior.listed[chosen], slices.multipliers
        if isinstance(law, Conjugate):
            shapes = np.broadcast_to(law.shape, posterior.listed.shape)[chosen]
            return _log_gammas(generator, shapes) - law.log_rate[0, 0, chosen], log_baselines
        return law.quantiles(generator.logistic(size=count))[0, 0, 0], log_baselines

    log_baselines = Summaries(posterior, Accuracy(1e-4)).log_baselines(generator.logistic(size=count))[0]
    log_multipliers = []
    for first in range(0, count, BLOCK):
        block = log_baselines[first : first + BLOCK]
        law = posterior.integrate_multiplier(block[None, None], refinement)[1]
        if isinstance(law, Conjugate):
            log_multipliers.append(_log_gammas(generator, np.full(len(block), law.shape)) - law.log_rate[0, 0])
        else:
            log_multipliers.append(law.quantiles(generator.logistic(size=(len(block), 1)))[0, 0, :, 0])
    return np.concatenate(log_multipliers), log_baselines


def _log_gammas(generator: np.random.Generator, shapes: Array) -> Array:
    """By way of shape + 1, since a draw with a small shape would underflow. An infinite shape stands for 1."""
    if np.isinf(shapes).all():
        return np.zeros(len(shapes))
    logs: Array = np.log(generator.standard_gamma(shapes + 1)) - generator.standard_exponential(len(shapes)) / shapes
    return logs

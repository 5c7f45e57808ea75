"""The distribution of the log multiplier at each baseline: gamma where the prior is conjugate, else a table."""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammainc, gammaincc, gammaln

from engine.arrays import LOG_HUGE, Array, Real
from engine.numerics.gamma_tails import LARGE_SHAPE, large_gamma_tails
from engine.numerics.tabulated import Tabulated
from engine.numerics.unimodal import Refinement, Unimodal

COMPLEMENT_LIMIT = 0.99  # up to here, 1 − below loses under two digits


@dataclass(frozen=True)
class Conjugate:
    """A Gamma(shape, rate) multiplier for each baseline. An infinite shape means that it is fixed at 1/rate."""

    shape: Real
    log_rate: Array

    @property
    def fixed(self) -> bool:
        return isinstance(self.shape, float) and self.shape == np.inf

    def tails(self, log_multiplier: Array) -> tuple[Array, Array, Array]:
        """Return the probabilities below and above, and the density, at log multipliers on a further axis."""
        shape = np.asarray(self.shape)[..., None]
        log_scaled = np.minimum(log_multiplier + self.log_rate[..., None], LOG_HUGE)
        scaled = np.exp(log_scaled)
        log_density = shape * log_scaled - scaled - gammaln(shape)
        if shape.min() >= LARGE_SHAPE:
            return *large_gamma_tails(shape, log_scaled - np.log(shape)), np.exp(log_density)
        # With a small shape, a value that underflows can still have much of the probability below it.
        vanishing = log_scaled < -LOG_HUGE
        below = np.where(vanishing, np.exp(log_density) / shape, gammainc(shape, scaled))
        # The gamma functions are most of a batch's time, so the second is called only where it is needed.
        above, far = 1 - below, (below > COMPLEMENT_LIMIT) & ~vanishing
        above[far] = gammaincc(np.broadcast_to(shape, far.shape)[far], np.broadcast_to(scaled, far.shape)[far])
        return below, above, np.exp(log_density)

    def tabulate(self, refinement: Refinement) -> Tabulated:
        """Return the log multiplier's distribution as a table. The multiplier must not be `fixed`."""
        shape = np.asarray(self.shape)[..., None]
        mode = np.log(shape) - self.log_rate[..., None]

        def log_density(log_multiplier: Array) -> Array:
            offset = log_multiplier - mode
            return shape * (offset - np.expm1(offset))

        unimodal = Unimodal(log_density, mode[..., 0])
        # The formula costs little, so its panels are halved.
        edges = unimodal.edges(refinement)
        halves = np.concatenate([edges, (edges[..., 1:] + edges[..., :-1]) / 2], axis=-1)
        return Tabulated(log_density, unimodal, np.sort(halves))


Multipliers = Conjugate | Tabulated


def modes(multipliers: Multipliers) -> Array:
    """Return the mode of the log multiplier at each baseline."""
    if isinstance(multipliers, Tabulated):
        return multipliers.unimodal.position(np.zeros(1))[0][..., 0]
    return (0.0 if multipliers.fixed else np.log(multipliers.shape)) - multipliers.log_rate


def draw_log_gammas(shapes: Array, generator: np.random.Generator) -> Array:
    """Return the logs of Gamma(shape, 1) draws, as Gamma(shape + 1)·U^(1/shape), which avoids underflow."""
    return np.log(generator.standard_gamma(shapes + 1)) - generator.standard_exponential(shapes.shape) / shapes

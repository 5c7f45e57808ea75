"""What lives that are made of other lives share. All the arrays of one, its parts' included, have the same shape."""

from collections.abc import Sequence
from functools import reduce
from math import inf, log

import numpy as np

from engine.arrays import LOG_HUGE, LOG_NEGLIGIBLE, Array, Real, log_failed, log_softplus
from engine.distributions.axis import TimeAxis
from engine.distributions.base import Lives

NUDGE, ROUNDING = 1e-3, 1e-9  # a share of the median over which to see the hazard rise, and a rise that is none


class Built(Lives):
    axis = TimeAxis()

    def wearing_out(self, oldest: float) -> Array:
        median = np.exp(self.stride(None, log(log(2))))
        before, after = (self.log_exposure(median * start, np.log(median * NUDGE)) for start in (1 - NUDGE, 1))
        return np.where(median < inf, after > before + ROUNDING, self.worsening(oldest))


def cumulative_hazard(lives: Lives, age: Array) -> Array:
    return np.asarray(np.exp(np.minimum(lives.log_exposure(None, np.log(age)), LOG_HUGE)))


def shares_from(log_odds: Array) -> tuple[Array, Array]:
    """The log shares of two kinds of unit, from the log odds of the first."""
    return -np.logaddexp(0, -log_odds), -np.logaddexp(0, log_odds)


def exposure_from(log_failing: Array, log_surviving: Array) -> Array:
    """The log exposure, from two chances of which only the lesser has all its digits."""
    early = np.where(log_failing < LOG_NEGLIGIBLE, log_failing, log_softplus(log_failing - log_surviving))
    return np.where(log_surviving > LOG_NEGLIGIBLE, early, np.log(-log_surviving))


def blend(log_shares: tuple[Array, Array], log_exposures: Sequence[Array]) -> tuple[Array, Array]:
    """The log exposure and log survival of two kinds of unit together. A second that has no exposure never fails."""
    pairs = list(zip(log_shares, log_exposures, strict=False))
    failing = reduce(np.logaddexp, (share + log_failed(each) for share, each in pairs))
    surviving = np.logaddexp(*(share - np.exp(each) for share, each in pairs), *log_shares[len(pairs) :])
    return exposure_from(failing, surviving), surviving


def blend_with_slope(log_shares: tuple[Array, Array], exposures: Sequence[tuple[Array, Real]]) -> tuple[Array, Real]:
    log_exposure, surviving = blend(log_shares, [each for each, _ in exposures])
    slopes = (
        np.fmax(np.exp(share - np.exp(each) - surviving + each - log_exposure) * slope, 0.0)
        for share, (each, slope) in zip(log_shares, exposures, strict=False)
    )
    return log_exposure, sum(slopes)

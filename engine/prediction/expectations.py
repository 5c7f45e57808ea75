"""Generalised means of a future life: ψ⁻¹(ln E[exp(κ·ψ(Y))]/κ), with ψ the logarithm or the identity.

Integrating by parts about the median m gives

    E[e^(κψ)] = e^(κψ(m)) + κ·(∫ above m of e^(κψ)·ψ′·P(Y > y) − ∫ below m of e^(κψ)·ψ′·P(Y ≤ y)).

Both integrands are positive, the difference can't cancel (half the probability lies on the larger side), a small κ
loses no digits, and clamping the life only moves the limits.
"""

from collections.abc import Callable
from math import log

import numpy as np

from engine.arrays import Array
from engine.numerics.panels import log_integral
from engine.prediction.predictive import Predictive

# ψ and ln dψ/dstride, at some strides.
Transform = Callable[[Array], tuple[Array, Array]]

EDGES = np.array([0, 0.05, 0.13, 0.3, 1.0])
CLAMPED_EDGES = np.array([0, 0.35, 1.0])
FARTHEST = 17.0
# Even in asinh(log odds/4), out to log odds of about 49.
QUANTILE_RULE = np.linspace(-3.2, 3.2, 33)


def power_mean(predictive: Predictive, power: float, ends: Array | None) -> Array:
    family, origin = predictive.family, predictive.origin

    def log_time(strides: Array) -> tuple[Array, Array]:
        value = np.logaddexp(np.log(origin), family.log_elapsed(origin, strides))
        return value, family.log_pace(origin, strides) - value

    mean: Array = np.exp(_generalised_mean(predictive, log_time, power, ends, lambda _: np.ones(1)))
    return mean


def exponential_mean(predictive: Predictive, rate: float, ends: Array | None) -> Array:
    family, origin = predictive.family, predictive.origin

    def elapsed(strides: Array) -> tuple[Array, Array]:
        return np.exp(family.log_elapsed(origin, strides)), family.log_pace(origin, strides)

    if ends is not None and rate > 0:
        # A steep exponential sees only the last of the range, which would be too thin for any panel of the whole.
        nearest = elapsed(ends[:, 1:])[0] - (45 - predictive.mixture(1).log_tails(ends[:, 1:])[1]) / rate
        start = np.minimum(family.stride_over(origin, np.maximum(nearest, 0)), ends[:, 1:])
        ends = np.hstack([np.fmax(ends[:, :1], start), ends[:, 1:]])
    mean: Array = origin[:, 0] + _generalised_mean(predictive, elapsed, rate, ends, lambda mean: mean + origin[:, 0])
    return mean


def _over_quantiles(
    predictive: Predictive, transform: Transform, tilt: float, unit: Callable[[Array], Array]
) -> Array | None:
    """For a batch with one node each, quantiles cost next to nothing: average over them, if that settles."""
    if len(predictive.origin) == 1 or not predictive.posterior.single_node:
        return None
    values = transform(predictive.quantiles(4 * np.sinh(QUANTILE_RULE)))[0]
    centre = values[:, len(QUANTILE_RULE) // 2]
    weights = np.cosh(QUANTILE_RULE) / (1 + np.cosh(4 * np.sinh(QUANTILE_RULE)))
    rises = np.expm1(tilt * (values - centre[:, None]))
    fine, coarse, short = (
        centre + np.log1p(rises[:, part] @ weights[part] / weights[part].sum()) / tilt
        for part in (slice(None), slice(None, None, 2), slice(2, -2))
    )
    error = np.maximum(np.abs(coarse - fine), 100 * np.abs(short - fine))
    return fine if (error <= predictive.accuracy.tolerance * unit(fine)).all() else None


def _generalised_mean(
    predictive: Predictive, transform: Transform, tilt: float, ends: Array | None, unit: Callable[[Array], Array]
) -> Array:
    """ln E[exp(tilt·ψ)]/tilt; its error is judged against `unit` of it."""
    if ends is None and (quick := _over_quantiles(predictive, transform, tilt, unit)) is not None:
        return quick
    lower, middle, upper = np.split(predictive.quantiles(np.array([-1.0, 0.0, 1.0])), 3, axis=-1)
    spread = np.clip((upper - lower) / 2, 1e-12, 2.0)
    # Any pivot will do at which ψ is a float, and at least half the probability lies on the side that matters.
    middle = np.minimum(middle, 690.0) if ends is None else np.clip(middle, ends[:, :1], ends[:, 1:])
    if ends is None:
        reaches, edges = [np.full_like(middle, FARTHEST)] * 2, EDGES
    else:
        reaches = [np.fmin(np.arcsinh(np.abs(end[:, None] - middle) / spread), 40.0) for end in ends.T]
        edges = CLAMPED_EDGES
    centre = transform(middle)[0][:, 0]

    def compute(step: int, _: Array | None) -> Array:
        mixture = predictive.mixture(step, deep=ends is None and _unbounded(predictive, tilt))

        def log_side(side: int) -> Array:
            def log_integrand(share: Array) -> Array:
                u = reaches[side] * share
                strides = middle + (2 * side - 1) * spread * np.sinh(u)
                log_tail = mixture.log_tails(strides)[side]
                value, log_slope = transform(strides)
                terms = tilt * value + log_slope + log_tail + np.log(reaches[side] * spread * np.cosh(u))
                return np.where((log_tail > -1e150) & (terms < np.inf), terms, -np.inf)

            total, error = log_integral(
                log_integrand, edges, predictive.accuracy.tolerance * predictive.posterior.slack / 10
            )
            if error > 10 * predictive.accuracy.tolerance * predictive.posterior.slack:
                predictive.accuracy.fell_short(error)
            return total + log(abs(tilt))

        below, above = log_side(0), log_side(1)
        gain, loss = (above, below) if tilt > 0 else (below, above)
        log_centre = tilt * centre
        modest = centre + np.log1p(np.exp(gain - log_centre) - np.exp(loss - log_centre)) / tilt
        return np.where(gain - log_centre > 37, gain / tilt, modest)

    return predictive.settle(compute, lambda coarse, fine: np.abs(coarse - fine) / unit(fine))


def _unbounded(predictive: Predictive, tilt: float) -> bool:
    """Whether a far corner of the posterior could outweigh its own improbability."""
    return tilt > 0 or predictive.moments.lower > 0

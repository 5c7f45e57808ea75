"""Generalised means of a future life Y: ψ⁻¹(ln E[exp(κ·ψ(Y))]/κ), with ψ the logarithm or the identity.

The code calls κ the `tilt`. Integrating by parts about the median m gives

    E[e^(κψ)] = e^(κψ(m)) + κ·(∫ above m of e^(κψ)·ψ′·P(Y > y) − ∫ below m of e^(κψ)·ψ′·P(Y ≤ y)).

Both integrands are positive, the difference can't cancel (half the probability lies on the larger side), a small κ
loses no digits, and clamping the life only moves the limits.
"""

from collections.abc import Callable
from math import log

import numpy as np

from engine.arrays import HUGE, LOG_NEGLIGIBLE, Array
from engine.numerics.accuracy import absolute_gap
from engine.numerics.panels import log_integral
from engine.prediction.predictive import Predictive

# Takes log times, and returns ψ and the log of its derivative in the log time.
Transform = Callable[[Array], tuple[Array, Array]]

# Each side is integrated in asinh(distance from the median, in spreads), up to a reach. A spread is half the log time
# between the quantiles of log odds ±1. The edges are those of the first panels, as shares of the reach.
EDGES, CLAMPED_EDGES = np.array([0, 0.05, 0.13, 0.3, 1.0]), np.array([0, 0.35, 1.0])
REACH, CLAMPED_REACH = 17.0, 40.0  # 17 is 1e7 spreads, for a tail that barely converges; 40 is past any clamp
LEAST_SPREAD, MOST_SPREAD = 1e-12, 2.0  # above the rounding of a log time; within the scale of changes in e^(κψ)
HIGHEST_MEDIAN = 690.0  # as a log time, so that the time is still a float after scaling
LOG_IGNORED = 45.0  # where the log integrand is this much below its value at the upper clamp, it adds nothing
# A rule over quantiles, even in asinh(log odds/4), out to log odds of about 49.
QUANTILE_RULE, LOGIT_SCALE = np.linspace(-3.2, 3.2, 33), 4.0
MARGIN = 10  # the panels' error estimate is rough, so they aim this far below the tolerance and warn this far above it


def power_mean(predictive: Predictive, power: float, ends: Array | None) -> Array:
    """Return E[Y^power]^(1/power) for each sample, with Y clamped to the log times `ends` (samples, 2), if any."""

    def log_age(log_times: Array) -> tuple[Array, Array]:
        value = predictive.log_ages(log_times)
        return value, predictive.axis.log_slope(predictive.origin, log_times) - value

    return np.exp(_generalised_mean(predictive, log_age, power, ends, lambda _: np.ones(1)))


def exponential_mean(predictive: Predictive, rate: float, ends: Array | None) -> Array:
    """Return ln E[e^(rate·Y)]/rate for each sample, with Y clamped to the log times `ends` (samples, 2), if any."""
    axis, origin = predictive.axis, predictive.origin

    def elapsed(log_times: Array) -> tuple[Array, Array]:
        return axis.duration(origin, log_times), axis.log_slope(origin, log_times)

    if ends is not None and rate > 0:
        # A steep exponential sees only the last of the range, which would be too thin for any panel of the whole.
        nearest = elapsed(ends[:, 1:])[0] - (LOG_IGNORED - predictive.mixture(1).log_tails(ends[:, 1:])[1]) / rate
        start = np.minimum(axis.log_time_over(origin, np.maximum(nearest, 0)), ends[:, 1:])
        ends = np.hstack([np.fmax(ends[:, :1], start), ends[:, 1:]])
    return origin[:, 0] + _generalised_mean(predictive, elapsed, rate, ends, lambda mean: mean + origin[:, 0])


def _over_quantiles(
    predictive: Predictive, transform: Transform, tilt: float, error_scale: Callable[[Array], Array]
) -> Array | None:
    """Return the generalised mean as an average over quantiles, or None if that average has not converged.

    It is also None except for a batch of samples whose quantiles have a closed form, and so cost next to nothing.
    """
    if len(predictive.origin) == 1 or not predictive.posterior.closed_form:
        return None
    logits = LOGIT_SCALE * np.sinh(QUANTILE_RULE)
    values = transform(predictive.quantiles(logits))[0]
    centre = values[:, len(QUANTILE_RULE) // 2]
    weights = np.cosh(QUANTILE_RULE) / (1 + np.cosh(logits))  # the logistic density times the slope of the sinh
    rises = np.expm1(tilt * (values - centre[:, None]))
    fine, coarse, short = (
        centre + np.log1p(rises[:, part] @ weights[part] / weights[part].sum()) / tilt
        for part in (slice(None), slice(None, None, 2), slice(2, -2))
    )
    error = np.maximum(np.abs(coarse - fine), MARGIN**2 * np.abs(short - fine))
    return fine if (error <= predictive.accuracy.tolerance * error_scale(fine)).all() else None


def _generalised_mean(
    predictive: Predictive, transform: Transform, tilt: float, ends: Array | None, error_scale: Callable[[Array], Array]
) -> Array:
    """Return ln E[exp(tilt·ψ)]/tilt. Its error is taken relative to `error_scale` of the result."""
    if ends is None and (quick := _over_quantiles(predictive, transform, tilt, error_scale)) is not None:
        return quick
    lower, middle, upper = np.split(predictive.quantiles(np.array([-1.0, 0.0, 1.0])), 3, axis=-1)
    spread = np.clip((upper - lower) / 2, LEAST_SPREAD, MOST_SPREAD)
    # Any point will do for the median at which ψ is a float, and half the probability lies on the side that matters.
    middle = np.minimum(middle, HIGHEST_MEDIAN) if ends is None else np.clip(middle, ends[:, :1], ends[:, 1:])
    if ends is None:
        reaches, edges = [np.full_like(middle, REACH)] * 2, EDGES
    else:
        reaches = [np.fmin(np.arcsinh(np.abs(end[:, None] - middle) / spread), CLAMPED_REACH) for end in ends.T]
        edges = CLAMPED_EDGES
    centre = transform(middle)[0][:, 0]
    slack = predictive.posterior.convergence.slack
    tolerance = predictive.accuracy.tolerance * slack
    # The posterior's far tail may dominate the mean, however improbable it is.
    deep = ends is None and (tilt > 0 or predictive.moments.lower > 0)

    def compute(step: int, _: Array | None) -> Array:
        mixture = predictive.mixture(step, deep)

        def log_side(side: int) -> Array:
            def log_integrand(share: Array) -> Array:
                u = reaches[side] * share
                log_times = middle + (2 * side - 1) * spread * np.sinh(u)
                log_tail = mixture.log_tails(log_times)[side]
                value, log_slope = transform(log_times)
                terms = tilt * value + log_slope + log_tail + np.log(reaches[side] * spread * np.cosh(u))
                return np.where((log_tail > -(HUGE**0.5)) & (terms < np.inf), terms, -np.inf)

            total, error = log_integral(log_integrand, edges, tolerance / MARGIN)
            if error > tolerance * MARGIN:
                predictive.accuracy.record_error(error)
            return total + log(abs(tilt))

        below, above = log_side(0), log_side(1)
        gain, loss = (above, below) if tilt > 0 else (below, above)
        # Both sides can be empty only between clamps; otherwise no probability could be computed.
        log_centre = np.where((ends is None) & (gain == -np.inf) & (loss == -np.inf), np.nan, tilt * centre)
        about_centre = centre + np.log1p(np.exp(gain - log_centre) - np.exp(loss - log_centre)) / tilt
        return np.where(log_centre - gain < LOG_NEGLIGIBLE, gain / tilt, about_centre)

    gaps: list[Array] = []

    def gap(coarse: Array, fine: Array) -> Array:
        # Next to a clamp, rules may converge slowly and then agree by chance. So where the last gap had hardly fallen,
        # and the rules have no slack, the next must be smaller than usual.
        gaps.append(absolute_gap(coarse, fine) / error_scale(fine))
        stalled = ends is not None and slack <= 1 and len(gaps) > 2 and gaps[-2] > gaps[-3] / MARGIN
        return np.where(stalled, MARGIN * gaps[-1], gaps[-1])

    return predictive.refine(compute, gap)

"""Either tail of W = Z/G as `pivot` defines it, to full relative accuracy, by inverting a moment generating function.

Z − wG has the transform M(t) = Π rate/(rate − t) · (1 + wt)^−shape, or e^(−wt) in place of the last factor where
G = 1. The integral of M(t)/t upward through a real t gives P(W > w) for t > 0 and −P(W ≤ w) for t < 0. Through the
saddle point the integrand neither oscillates nor cancels, unlike the alternating sum of the textbooks, and on a
hyperbola, t = saddle + width·(tilt·(cosh u − 1) + i·sinh u), the trapezoid rule in u converges geometrically.
"""

from dataclasses import dataclass
from math import inf, isinf

import numpy as np
from scipy.special import expit, log1p

from engine.arrays import LOG_NEGLIGIBLE, Array
from engine.interruption import checkpoint
from engine.numerics.roots import solve
from engine.prediction.rates import Rates, quick_log

TILT = 0.3  # Leaning to the side where the integrand decays saves two fifths of the terms of an upright line.
STEP = 0.07  # In u. At 0.1 a quarter of the contours need a second try; 0.05 is no more accurate.
# Tilts and steps to fall back on, for rates of such different sizes that the first hyperbola suits only some.
OTHER_CONTOURS = ((TILT, 0.05), (-TILT, 0.05), (0.0, 0.025), (0.1, 0.02), (-0.1, 0.02), (0.0, 0.004))
HALF_RULE_AGREEMENT = 2e-5  # Relative, with the sum at twice the step. Halving the step squares the error, to 4e-10.
NEGLIGIBLE_TERM = 1e-14  # Of the integrand at the saddle: little more than the rounding of the sum.
STRETCHES = 3.2, 2.4  # Lengths in u of the first and of each later block of terms. A Gaussian integrand needs 2.8.
LONGEST = 60.0  # In u, which is 6e25 widths. A contour that has not ended by then is given up.
SIZE_PENALTY = 1e-9  # A sound sum is near 1. This share of it counts as error, which rejects a contour that blew up.
SADDLE_TOLERANCE = 0.1  # In widths. Any crossing point gives the same integral, so it need only be near the saddle.
LARGE_POWER = 200.0  # Up to this power, the rounding of a plain ln(1 + x) stays near 1e-14.


@dataclass(frozen=True)
class Saddle:
    """The saddle `point` for each `ratio` w, and its distances to the pole at 1 and the branch point at −1/w.

    The distances are kept because they can be too small to find by subtraction.
    """

    point: Array
    to_pole: Array
    to_branch: Array
    ratio: Array

    def __getitem__(self, chosen: Array) -> "Saddle":
        return Saddle(self.point[chosen], self.to_pole[chosen], self.to_branch[chosen], self.ratio[chosen])


def pivot_log_cumhaz(rates: Rates, shape: float, log_ratio: Array) -> tuple[Array, float]:
    """Return ln(−ln P(W > w)) at ln w, with W in units of 1/last rate, and an estimate of the worst error."""
    ratio = np.exp(log_ratio)
    # Integrate whichever tail is about the smaller, since the other follows from it without cancellation.
    upper = ratio > rates.mean_and_variance[0] / (1 if isinf(shape) else shape + 1)
    saddle = _find_saddle(rates, shape, ratio, upper)
    tilt = TILT if isinf(shape) else TILT * (shape - rates.rank) / (shape + rates.rank)
    integral, error = _integrate(rates, shape, saddle, tilt, STEP)
    for tilt, step in OTHER_CONTOURS:
        poor = np.flatnonzero(error > HALF_RULE_AGREEMENT)
        if not poor.size:
            break
        other, other_error = _integrate(rates, shape, saddle[poor], tilt, step)
        better = other_error < error[poor]
        integral[poor[better]], error[poor[better]] = other[better], other_error[better]

    point = saddle.point
    log_pole = np.where(np.abs(point) < 0.5, np.log1p(-point), np.log(saddle.to_pole))
    log_transform = -rates.repeats * log_pole - rates.log_product(np.ones_like(point), point[:, None])[:, 0]
    if isinf(shape):
        log_transform -= ratio * point
    else:
        near = ratio * point > -0.5
        log_transform -= shape * np.where(near, np.log1p(ratio * point), np.log(ratio * saddle.to_branch))
    log_tail = log_transform + np.log(integral / np.abs(point))
    from_lower = np.where(log_tail < LOG_NEGLIGIBLE, log_tail, np.log(-np.log1p(-np.exp(log_tail))))
    return np.where(upper, np.log(-log_tail), from_lower), float(error.max()) ** 2


def _slope_parts(rates: Rates, shape: float, saddle: Saddle) -> tuple[Array, Array, Array, Array]:
    """Return the positive and negative parts of the slope of ln |M(t)/t|, and the part of each in the curvature."""
    rising, rising_curvature = rates.reciprocal_sums(saddle.to_pole)
    falling = saddle.ratio if isinf(shape) else shape / saddle.to_branch
    origin = 1 / saddle.point
    below, above = np.maximum(-origin, 0), np.maximum(origin, 0)
    return rising + below, falling + above, rising_curvature + below**2, falling / saddle.to_branch + above**2


def _find_saddle(rates: Rates, shape: float, ratio: Array, upper: Array) -> Saddle:
    """Return the point where the slope is 0, by solving for the logit of its place between two singularities."""

    def place(logit: Array) -> tuple[Saddle, Array]:
        """Return the point at this logit, and its derivative in the logit."""
        share, rest = expit(logit), expit(-logit)
        if isinf(shape):
            point = np.where(upper, share, -np.exp(-logit) / ratio)
            to_branch, derivative = np.full_like(ratio, inf), np.where(upper, share * rest, -point)
        else:
            point = np.where(upper, share, -rest / ratio)
            to_branch = np.where(upper, share + 1 / ratio, share / ratio)
            derivative = share * rest / np.where(upper, 1.0, ratio)
        return Saddle(point, np.where(upper, rest, 1 - point), to_branch, ratio), derivative

    def imbalance(logit: Array) -> tuple[Array, Array]:
        saddle, derivative = place(logit)
        rising, falling, rising_curvature, falling_curvature = _slope_parts(rates, shape, saddle)
        return np.log(rising / falling), (rising_curvature / rising + falling_curvature / falling) * derivative

    if isinf(shape):
        start = np.where(upper, np.log1p(ratio / rates.rank), -np.log(rates.rank + 1))
    else:
        start = np.where(upper, 0.0, np.log(shape / (rates.rank + 1)))
    return place(solve(imbalance, start, SADDLE_TOLERANCE / np.sqrt(rates.rank + 1)))[0]


def _integrate(rates: Rates, shape: float, saddle: Saddle, tilt: float, step: float) -> tuple[Array, Array]:
    """Return (1/2πi)∫ of the integrand over its value at the saddle, and the relative change at twice the step."""
    width = 1 / np.sqrt(np.add(*_slope_parts(rates, shape, saddle)[2:]))
    # By symmetry only u ≥ 0 is summed. The term at u = 0 is 1, and has half the weight.
    # The alternating sum is the difference between the rule at twice the step and this one.
    total, alternating = np.full((2, len(width)), -0.5)
    unfinished = np.arange(len(width))
    first, (count, later_count) = 0, (2 * round(stretch / step / 2) for stretch in STRETCHES)
    while unfinished.size and first * step < LONGEST:
        checkpoint()
        u = step * np.arange(first, first + count)
        here = saddle[unfinished]
        shift = width[unfinished, None] * (tilt * (np.cosh(u) - 1) + 1j * np.sinh(u))
        exponent = -rates.log_product(here.to_pole, shift)
        exponent -= _times_log1p(rates.repeats, -shift / here.to_pole[:, None])
        if isinf(shape):
            exponent -= here.ratio[:, None] * shift
        else:
            exponent -= _times_log1p(shape, shift / here.to_branch[:, None])
        terms = np.exp(exponent) * (tilt * np.sinh(u) + 1j * np.cosh(u)) / (1 + shift / here.point[:, None])
        # Once the integrand is negligible the contour could go straight up, where it only falls further.
        ended = np.logical_or.accumulate(np.abs(terms) < NEGLIGIBLE_TERM, axis=-1)
        parts = np.where(ended, 0.0, terms.imag)
        total[unfinished] += parts.sum(axis=-1)
        alternating[unfinished] += parts[:, ::2].sum(axis=-1) - parts[:, 1::2].sum(axis=-1)
        unfinished = unfinished[~ended[:, -1] & np.isfinite(total[unfinished])]
        first, count = first + count, later_count
    error = np.abs(alternating / total) + SIZE_PENALTY * np.abs(total * step)
    error[unfinished] = inf
    return total * width * step / np.pi, np.where((total > 0) & (error < inf), error, inf)


def _times_log1p(power: float, values: Array) -> Array:
    """Return power·ln(1 + values). The complex `log1p` is slow, so only powers that magnify rounding use it."""
    return power * (log1p(values) if power > LARGE_POWER else quick_log(1 + values))

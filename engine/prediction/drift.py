"""Drift: the whole fleet's future hazard is multiplied by exp(drift·T), where T has Student's t distribution."""

from collections.abc import Callable

import numpy as np
from scipy.special import betaln

from engine.arrays import LOG_HUGE, Array
from engine.numerics.panels import ORDER, Interpolant, gauss

DEGREES = 4  # of freedom of T; a real fleet's hazard strays further than a normal's tails would allow
# Edges of panels that widen with the distance from where an integrand changes fast, out to ±1e12.
WIDENING_EDGES = np.sinh(np.arange(-28.5, 29, 0.75))
TABLE_EDGES = np.array([-19.0, -12, -7, -4, -2, 0, 2, 4, 7, 12, 19])  # first panels, in asinh(ln w − centre)
TOLERANCE = 1e-10  # the same as for a pivot's table


def log_density(t: Array) -> Array:
    """Return the log density of T."""
    return -(DEGREES + 1) / 2 * np.log1p(t * t / DEGREES) - betaln(DEGREES / 2, 0.5) - np.log(DEGREES) / 2


def with_drift(pivot: Callable[[Array], Array], centre: float, drift: float) -> tuple[Callable[[Array], Array], float]:
    """Return the log cumulative hazard of W/exp(drift·T) as a function of ln w, and that function's error.

    W is the pivot without drift. `pivot` gives ln(−ln P(W > w)) from ln w, and `centre` is a typical value of ln W.
    """
    rule = gauss(ORDER)

    def convolved(stretched: Array) -> Array:
        offsets = np.sinh(stretched)[:, None]
        # The integrand in T changes fast where T is near 0, and where the pivot is near its centre.
        edges = np.sort(np.hstack(np.broadcast_arrays(WIDENING_EDGES, (WIDENING_EDGES - offsets) / drift)))
        t = rule.spread(edges[:, :-1], edges[:, 1:])
        weights = np.exp(log_density(t)) * np.diff(edges)[..., None] * rule.weights
        cumhazes = np.exp(np.minimum(pivot(centre + offsets[..., None] + drift * t), LOG_HUGE))
        below, above = ((weights * each).sum(axis=(1, 2)) for each in (-np.expm1(-cumhazes), np.exp(-cumhazes)))
        return np.log(np.where(below < above, -np.log1p(-below), -np.log(above)))

    fitted = Interpolant(convolved, TABLE_EDGES, TOLERANCE)
    return lambda log_ratios: fitted(np.arcsinh(log_ratios - centre)), fitted.error

"""A piecewise-constant hazard, whose logarithm has a Gaussian prior: a trend plus a random walk over narrow bands.

With t the oldest age seen, the walk runs in u = ln(1 + age/(0.1·t)), which is linear for young units and logarithmic
for old ones. Its *roughness* is its standard deviation over one unit of u. Ages here are in units of t.
"""

import numpy as np

from engine.arrays import Array
from engine.models.base import Model

YOUNG = 0.1  # the 0.1 in u; below this age, bands are about equally long
SEEN_BANDS = 30  # the number of bands up to t, which have equal widths in u
# Only the prior shapes the bands past t, so each is `WIDENING` times as wide as the one before, out to about 100·t.
LATER_BANDS, WIDENING = 14, 1.2
# The prior's standard deviations, chosen on real fleets: of the level, and of the slopes in ln age and in u.
LEVEL, SLOPE_IN_LOG_AGE, SLOPE_IN_U = 10.0, 1.0, 2.0
ROUGHNESSES = 0.05 * 2 ** (np.arange(9) / 2)  # equally likely under the prior
POINTS = 1024  # draws from the posterior, which fix a forecast's 95% bounds to a few percent

# Each band's `WIDTHS` and `_MIDDLES` are in u, and its `STARTS` and `MIDDLE_AGES` are ages.
WIDTHS = np.log1p(1 / YOUNG) / SEEN_BANDS * np.append(np.ones(SEEN_BANDS), WIDENING ** np.arange(1, LATER_BANDS + 1))
_MIDDLES = WIDTHS.cumsum() - WIDTHS / 2
STARTS, MIDDLE_AGES = YOUNG * np.expm1([_MIDDLES - WIDTHS / 2, _MIDDLES])


def _prior_precisions() -> Array:
    """Return the prior's precision matrix of the log hazards about the log mean rate, for each roughness."""
    trends = np.array([SLOPE_IN_LOG_AGE * np.log(MIDDLE_AGES), SLOPE_IN_U * _MIDDLES])
    trends -= trends[:, :SEEN_BANDS].mean(axis=-1, keepdims=True)
    walk = np.minimum.outer(_MIDDLES, _MIDDLES)
    return np.linalg.inv(LEVEL**2 + trends.T @ trends + ROUGHNESSES[:, None, None] ** 2 * walk)


PRECISIONS = _prior_precisions()


class FlexibleModel(Model):
    """The flexible family, which has no named parameters."""

    name, node_count, flat_in_log_hazard = "flexible", POINTS, True

    def __init__(self) -> None:
        # These are no parameters. Callers count them, and two say that the hazard's level and its form are both learnt.
        self.unknowns = ["level", "course"]

"""The highest regular maximum of a built life's likelihood, which may also rise without bound elsewhere."""

from collections.abc import Sequence

import numpy as np

from engine.arrays import Array
from engine.data.samples import Sample
from engine.inference.built.factors import Factor
from engine.inference.built.spaces import Space
from engine.inference.quadrature.maximum import no_maximum
from engine.models.base import Maximum, Model
from engine.numerics.summits import summits

TOLERANCE = 1e-8  # in log-likelihood, which is 1e-4 standard deviations before the last step squares that
RIVAL = 3.0  # a maximum this near the highest under a grouped likelihood may be the highest under the exact one
NO_FAILURE = "Nothing has failed, so the likelihood keeps rising as the life grows."
NO_SUMMIT = (
    "The likelihood has no regular maximum: it only rises towards an edge, where a parameter meets its bound, a part "
    "has no say or can't be told from another, or a part shrinks onto a few failures."
)


def maximise(model: Model, sample: Sample, space: Space, factors: Sequence[Factor]) -> Maximum:
    if space.size and not sample.failure_count:
        return no_maximum(model, sample, NO_FAILURE)
    found = [_highest(factor) for factor in factors]
    if any(point is None for point, _ in found):
        return no_maximum(model, sample, NO_SUMMIT)
    points, heights = zip(*found, strict=True)
    lives = space.place(space.in_order(np.concatenate(points)[None]))[0]
    return Maximum(model, sample, lives[:, None], np.array([sum(heights)]), np.array([True]), "")


def _highest(factor: Factor) -> tuple[Array | None, float]:
    exact = factor.log_likelihood(factor.exact)
    if not factor.space.size:
        height = float(exact(np.zeros((1, 0)))[0])
        return np.zeros(0) if np.isfinite(height) else None, height
    grouped = next(factor.stand_ins())
    found = factor.summits(factor.log_likelihood(grouped), TOLERANCE)
    found = found._replace(regular=found.regular & ~factor.space.on_spike(found.points))
    if grouped is not factor.exact and found.regular.any():
        rivals = found.regular & (found.heights > found.heights[found.regular][0] - RIVAL)
        found = summits(exact, factor.space.in_order(found.points[rivals]), TOLERANCE, found.axes[rivals])
    if not found.regular.any():
        return None, 0.0
    return found.points[found.regular][0], float(found.heights[found.regular][0])

"""The checks that a sampled posterior must pass before any answer is taken from it."""

from collections.abc import Callable

import numpy as np

from engine.errors import ImproperPosterior
from engine.inference.built.posterior import Sampled
from engine.inference.sensitivity import NOTICEABLE
from engine.numerics.sequences import evenly_chosen

CHECKED_POINTS = 4096  # most answers need these anyway
LEAST_EFFECTIVE = 0.02  # share of those points; a sound posterior keeps over a tenth, and a collapsed one a few points
LEAST_DEVIATION = 1e-11  # relative to a coordinate; even 1e15 failures leave one of 3e-8
COUNTED_POINTS = 3  # the median over so many lives is not thrown by one from a tail
# The failures that the fit expects and those seen may differ by this factor, after adding this many to each for chance.
MOST_RATIO, CHANCE = 4.0, 2.0
WAY_OUT = "Take a simpler model, or give the shape or a ranges prior for it."


def checked(usual: Callable[[], Sampled], careful: Callable[[], Sampled]) -> Sampled:
    """Return the `usual` posterior if it is sound, and otherwise the `careful` one, or refuse with the cause.

    The careful one has the weak prior in place of a flat one, so it has no improper edge, and a wider proposal.
    """
    posterior = usual()
    points, weights = posterior.points(CHECKED_POINTS)
    if weights @ posterior.space.at_edge(points) < NOTICEABLE and not _fault(posterior):
        return posterior
    posterior = careful()
    if fault := _fault(posterior):
        raise ImproperPosterior(f"The posterior of this model can't be computed from these data: {fault}. {WAY_OUT}")
    return posterior


def _fault(posterior: Sampled) -> str | None:
    points, weights = posterior.points(CHECKED_POINTS)
    if not 1 / (weights @ weights) > LEAST_EFFECTIVE * CHECKED_POINTS:
        return "nearly all its weight falls on a few of the sampled points"
    mean = weights @ points
    if not (np.sqrt(weights @ (points - mean) ** 2) > LEAST_DEVIATION * (1 + np.abs(mean))).all():
        return "it has shrunk onto one value of a parameter"
    if posterior.model.informed:
        # What the user has given may rightly disagree with the data, and a warning says so.
        return None
    seen = posterior.sample.failure_count
    expected = np.median(posterior.expected_failures(points[evenly_chosen(weights, COUNTED_POINTS)]))
    if not 1 / MOST_RATIO < (expected + CHANCE) / (seen + CHANCE) < MOST_RATIO:
        return f"it expects {expected:.3g} failures in the sample, which has {seen:g}"
    return None

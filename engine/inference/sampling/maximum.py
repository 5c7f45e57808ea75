"""The maximum of a block's likelihood, which is found under an approximation and then corrected to the exact one."""

from math import inf

import numpy as np

from engine.arrays import Array
from engine.inference.sampling.blocks import MOST_CORRECTIONS, Block, Objective, distance_moved
from engine.models.frailty import FrailtyCoordinates
from engine.numerics.optimise import Maxima, local_maxima, maximise

TOLERANCE = 1e-8  # in log-likelihood, which is 1e-4 standard deviations before the last step squares that
RIVAL = 3.0  # in log-likelihood; a maximum this near the highest under an approximation may truly be the highest
CONVERGED = 0.003  # a maximum counts as found once a correction moves it by less than this many standard deviations
NO_VARIATION = 1e-5  # a frailty standard deviation (the last coordinate) below this is 0 but for rounding


def regular_maximum(block: Block) -> Array | None:
    """Return the point of the highest regular maximum, if any.

    The likelihood must fall in every direction from it, and no part may have shrunk onto a few failures there.
    """
    candidates = [np.zeros(0)]
    if block.coordinates.size:
        objective = next(block.approximations())[0]
        found = block.search(objective.log_likelihood, TOLERANCE, afresh=True)
        regular = found.regular & ~block.coordinates.on_spike(found.points, block.sample)
        rivals = np.flatnonzero(regular & (found.values > found.values.max(where=regular, initial=-inf) - RIVAL))
        refined = (_refined(objective, block.exact, Maxima(*(each[[at]] for each in found))) for at in rivals)
        candidates = [point for point in refined if point is not None]
    heights = block.exact.log_likelihood(np.array(candidates)) if candidates else np.zeros(0)
    return candidates[heights.argmax()] if np.isfinite(heights).any() else None


def _refined(rough: Objective, exact: Objective, found: Maxima) -> Array | None:
    """Return the exact likelihood's regular maximum next to one of an approximation, or None if there is none."""
    objective = rough
    for _ in range(0 if rough is exact else MOST_CORRECTIONS):
        objective, last = rough.corrected(exact, found, quadratic=False), found
        found = local_maxima(objective.log_likelihood, last.points, TOLERANCE, last.axes)
        if not found.regular.any():
            return None
        if distance_moved(last, found) < CONVERGED:
            break
    # Differences of a higher order give the last digits.
    point, axes = found.points[0], found.axes[0]
    point = point + maximise(lambda moves: objective.log_likelihood(point + moves @ axes), 0 * point).points @ axes
    if isinstance(exact.coordinates, FrailtyCoordinates) and abs(point[-1]) < NO_VARIATION:
        point[-1] = 0.0
    return point

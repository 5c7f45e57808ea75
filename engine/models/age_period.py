"""The prior of an age-period model, in which the log hazard is f(age) + g(date) (Clayton and Schifflers 1987).

Ages are in units of the oldest seen, and dates in units of the history's length. f is a level, a slope in
u = ln(1 + age/0.1) and a random walk in u. g is a random walk in the date, plus a shock in each period. The standard
deviations were chosen on real fleets, and docs/calibration.md has the figures.
"""

from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from engine.arrays import Array
from engine.models.flexible import YOUNG

BANDS, PERIODS = 20, 16  # up to the oldest age, of equal width in u; and over the history, of equal length
WIDTH = np.log1p(1 / YOUNG) / BANDS
MIDDLES = WIDTH * (np.arange(BANDS) + 0.5)  # in u
STARTS = YOUNG * np.expm1(MIDDLES - WIDTH / 2)  # as ages

# Standard deviations of f's level: where nothing is known of it, and where it only corrects a model of the user's.
VAGUE_LEVEL, MODEL_LEVEL = 10.0, 0.2
SLOPE = 4.0  # a Weibull's slope is a little over its shape less 1
# The standard deviations that the data choose among, with their prior probabilities. A rough history is the exception.
AGE_WALKS = {0.1: 0.85, 0.6: 0.15}  # over one unit of u
CALENDAR_WALKS = {0.15: 0.425, 0.5: 0.425, 1.2: 0.15}  # over the whole history
SHOCKS = {0.05: 0.425, 0.25: 0.425, 0.7: 0.15}


class Priors(NamedTuple):
    """Normal priors of mean 0, with their `probabilities`, and the variances of g's `walks` and `shocks` in each.

    The unknowns are f in each band, g in each period, the present value of g's walk, and the slope of f.
    """

    probabilities: Array
    walks: Array
    shocks: Array
    covariances: Array


def age_period_priors(bands: int) -> Priors:
    """Return the priors for a table of `BANDS` bands; or of one, whose exposure is a model's expected failures."""
    choices = np.array(list(product(AGE_WALKS.items(), CALENDAR_WALKS.items(), SHOCKS.items())))
    (of_age, walks, shocks), probabilities = choices[..., 0].T ** 2, choices[..., 1].prod(axis=-1)
    u, dates = MIDDLES[:bands], np.append(np.arange(PERIODS) + 0.5, PERIODS) / PERIODS
    # The calendar's walk is measured from its mean over the history, which leaves the level to f.
    centring = np.eye(PERIODS + 1) - (dates < 1) / PERIODS
    calendar, past = centring @ np.minimum.outer(dates, dates) @ centring.T, np.diag(1.0 * (dates < 1))
    level, slope = VAGUE_LEVEL if bands > 1 else MODEL_LEVEL, SLOPE * np.r_[u - u.mean(), 0 * dates, 1]
    covariances = [
        block_diag(level**2 + age * np.minimum.outer(u, u), walk * calendar + shock * past, 0) + np.outer(slope, slope)
        for age, walk, shock in zip(of_age, walks, shocks, strict=True)
    ]
    return Priors(probabilities, walks, shocks, np.array(covariances))

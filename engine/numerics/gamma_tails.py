"""The tails of a gamma distribution of large shape, by Temme's expansion (NIST DLMF, section 8.12).

SciPy sums a series there whose length grows with the root of the shape, and takes over ten times as long.
"""

import numpy as np
from numpy.polynomial.polynomial import polyval
from scipy.special import ndtr

from engine.arrays import Array

LARGE_SHAPE = 5000.0  # From here, the expansion's third term is below 1e-12 of a tail.
NEAR_CENTRE = 0.1  # For |eta| below this, the closed forms of its terms cancel, and their Taylor series serve.
# The Taylor coefficients of the first two terms, in rising powers of the expansion's variable eta.
FIRST_TERM = (-1 / 3, 1 / 12, -2 / 135, 1 / 864, 1 / 2835, -139 / 777600, 1 / 25515)
SECOND_TERM = (-1 / 540, -1 / 288, 1 / 378, -77 / 77760)


def large_gamma_tails(shape: Array, log_ratio: Array) -> tuple[Array, Array]:
    """Return the probabilities below and above shape·e^`log_ratio`, for a gamma distribution of scale 1."""
    excess = np.expm1(log_ratio)
    eta = np.copysign(np.sqrt(2 * (excess - log_ratio)), log_ratio)
    terms = polyval(eta, FIRST_TERM) + polyval(eta, SECOND_TERM) / shape
    if (far := np.abs(eta) > NEAR_CENTRE).any():
        second = eta**-3 - excess**-3 - excess**-2 - 1 / (12 * excess)
        terms = np.where(far, 1 / excess - 1 / eta + second / shape, terms)
    z = eta * np.sqrt(shape)
    rest = terms * np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi * shape)
    return np.maximum(ndtr(z) - rest, 0.0), np.maximum(ndtr(-z) + rest, 0.0)

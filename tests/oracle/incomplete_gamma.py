"""The gamma distribution of shape k and scale 1 at the age e^z, in logarithms.

SciPy's ratios serve until a tail leaves the floats. That far out, a few terms of its continued fraction are exact.
"""

import numpy as np
from scipy import special

TINY, TERMS = 1e-250, 24
SMALL_Z = -40  # Below this, P is the first term of its series.


def _log_density(k, z):
    """Of the log age. Written about the mode, so that a large shape cancels no digits."""
    step, large = z - np.log(k), np.maximum(k, 100)
    stirling = np.log(large / (2 * np.pi)) / 2 - (1 / 12 - (1 / 360 - 1 / (1260 * large**2)) / large**2) / large
    return np.where(k < 100, k * z - np.exp(z) - special.gammaln(k), stirling - k * (np.expm1(step) - step))


def _upper_fraction(k, y):
    """The log age's density over Q."""
    tail = 0
    for term in range(TERMS, 0, -1):
        tail = term * (k - term) / (y + 2 * term + 1 - k + tail)
    return y + 1 - k + tail


def _lower_fraction(k, y):
    """The log age's density over P."""
    tail = 0
    for term in range(2 * TERMS, 0, -1):
        tail = (-(k + term // 2) if term % 2 else term // 2) * y / (k + term + tail)
    return k + tail


def _log_tails(k, z):
    """ln P and ln Q, each from the smaller of the two."""
    k, z = np.broadcast_arrays(np.asarray(k, float), np.asarray(z, float))
    shape, k, z = k.shape, k.ravel(), z.ravel()
    y = np.exp(z)
    log_p = k * z - special.gammaln(k + 1)
    log_p[z >= SMALL_Z] = np.log(special.gammainc(k[z >= SMALL_Z], y[z >= SMALL_Z]))
    if (far := (z >= SMALL_Z) & (log_p < np.log(TINY))).any():
        log_p[far] = _log_density(k[far], z[far]) - np.log(_lower_fraction(k[far], y[far]))
    log_q = np.where(log_p < -1, np.log1p(-np.exp(log_p)), np.log(-np.expm1(log_p)))
    upper = (z >= SMALL_Z) & (log_p > -0.1)
    log_q[upper] = np.log(special.gammaincc(k[upper], y[upper]))
    if (far := (log_q < np.log(TINY)) & (y < np.inf)).any():
        log_q[far] = _log_density(k[far], z[far]) - np.log(_upper_fraction(k[far], y[far]))
    return log_p.reshape(shape), log_q.reshape(shape)


def log_exposure(k, z):
    log_p, log_q = _log_tails(k, z)
    return np.where(log_p < -40, log_p, np.where(z > 700, z, np.log(-log_q)))


def log_exposure_slope(k, z):
    """The logarithm of the age times the hazard."""
    k, z = np.broadcast_arrays(k, z)
    log_q = _log_tails(k, z)[1]
    slope = np.array(_log_density(k, z) - log_q)
    if (far := log_q < np.log(TINY)).any():
        slope[far] = np.where(z[far] > 700, z[far], np.log(_upper_fraction(k[far], np.exp(z[far]))))
    return slope


def log_age_at(k, log_exposure):
    exposure = np.exp(log_exposure)
    p = -np.expm1(-exposure)
    log_p = np.where(p < 0.5, np.log(p), np.log1p(-np.exp(-exposure)))
    series = (log_p + special.gammaln(k + 1)) / k
    y = np.where(p < 0.5, special.gammaincinv(k, p), special.gammainccinv(k, np.exp(-exposure)))
    return np.where(series < SMALL_Z, series, np.log(y))

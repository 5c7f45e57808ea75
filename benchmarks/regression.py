"""The Weibull whose log scale is linear in some columns. Nothing here comes from the engine."""

import numpy as np
from scipy.optimize import minimize

from benchmarks.lives import weibull

OVENS, USE = np.array([80.0, 100.0, 120.0]), 40.0  # °C
UNITS, FAILURES = 8, 4  # in each oven
ARRHENIUS = {"family": "weibull", "terms": [{"kind": "arrhenius", "column": "celsius"}]}


def arrhenius(celsius):
    return 11604.518 / (celsius + 273.15)


def life_at(celsius):
    return weibull(2.0, np.exp(-15 + 0.7 * arrhenius(celsius)))


def oven_test(random):
    """A field sample from ovens that each stop at a set number of failures."""
    lives = np.sort(life_at(OVENS[:, None]).draw(random, (len(OVENS), UNITS)))
    return {
        "kind": "field",
        "times": np.minimum(lives, lives[:, [FAILURES - 1]]).ravel().tolist(),
        "failed": np.tile(np.arange(UNITS) < FAILURES, len(OVENS)).tolist(),
        "covariates": {"celsius": OVENS.repeat(UNITS).tolist()},
    }


def maximum(times, failed, design):
    """The coefficients and log spread at the maximum of the likelihood, and the inverse observed information."""
    log_times = np.log(times)

    def scores(point):
        return (log_times - design @ point[:-1]) * np.exp(-point[-1])

    def loss(point):
        z = scores(point)
        surplus = failed - np.exp(z)
        slopes = np.append(surplus @ design * np.exp(-point[-1]), surplus @ z + failed.sum())
        return np.exp(z).sum() - failed @ (z - point[-1]), slopes

    def information(point):
        z = scores(point)
        surplus, columns = failed - np.exp(z), np.column_stack([design * np.exp(-point[-1]), z])
        matrix = columns.T * np.exp(z) @ columns
        matrix[-1] -= surplus @ columns
        matrix[:-1, -1] = matrix[-1, :-1]
        return matrix

    start = np.append(np.linalg.lstsq(design, log_times)[0], 0.0)
    found = minimize(loss, start, jac=True, hess=information, method="trust-exact")
    covariance = np.linalg.inv(information(found.x))
    if not abs(found.jac @ covariance @ found.jac) < 1e-6:
        raise ArithmeticError("The climb stopped short of the maximum.")
    return found.x, covariance

"""A fleet of 1.6 million units with 14 failures, like Device J at 40 months (Meeker, Escobar and Pascual, 2021)."""

import csv

import numpy as np
from scipy.optimize import brentq

from benchmarks.lives import weibull

SHAPE, SCALE = 16.5, 62.7
# Monthly cohorts, youngest first; production started slowly.
COHORTS = np.array([44_000] * 36 + [3000, 2500, 1000, 500])
FAILURES, ROWS = 14, 47
HORIZON = 29


def read(path):
    """A CSV file with the columns time, event (1 is a failure) and count."""
    with path.open(newline="") as file:
        rows = [[float(row[name]) for name in ("time", "event", "count")] for row in csv.DictReader(file)]
    times, events, counts = np.transpose(rows)
    return times, events == 1, counts.astype(int)


def stand_in(random):
    """Simulated again and again, until it has that table's failures, rows and fitted shape."""
    ages, life = np.arange(1.0, len(COHORTS) + 1), weibull(SHAPE, SCALE)
    while True:
        lost = random.binomial(COHORTS, life.fails_by(ages))
        if lost.sum() != FAILURES:
            continue
        lives = life.quantile(random.random(FAILURES) * life.fails_by(ages.repeat(lost)))
        months, failures = np.unique(lives.round(), return_counts=True)
        times, counts = np.append(months, ages), np.append(failures, COHORTS - lost)
        failed = np.arange(len(times)) < len(months)
        if len(times) == ROWS and abs(fitted(times, failed, counts)[0] - SHAPE) < 0.5:
            return times, failed, counts


def fitted(times, failed, counts):
    """The Weibull's maximum-likelihood shape and scale, from its profile score."""
    logs = np.log(times / times.max())

    def score(shape):
        exposed = np.average(logs, weights=counts * np.exp(shape * logs))
        return 1 / shape + np.average(logs, weights=counts * failed) - exposed

    shape = brentq(score, 0.01, 1000)
    return shape, times.max() * (counts @ np.exp(shape * logs) / (counts @ failed)) ** (1 / shape)

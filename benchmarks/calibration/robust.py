"""What the robust forecast costs a fleet that does follow its Weibull: in the interval's width, and in stock."""

import json
from functools import reduce

import numpy as np
from scipy.signal import fftconvolve
from scipy.stats import binom

from benchmarks.calibration.schemes import COHORTS, one_cohort
from benchmarks.lives import weibull
from benchmarks.report import table
from benchmarks.speed.requests import encode, respond
from schemas.forecast import ForecastRequest

TRUTH = weibull(2, 1500)
FLEETS = {10: 200, 50: 100, 500: 50}  # how many are drawn, by their expected failures so far
UNITS_PER_FAILURE = 50
HORIZONS = (0.1, 0.5)  # in ages of the oldest cohort
HEAD = ["failures so far", "horizon", "covered: model", "robust", "width, robust ÷ model", "95% stock, robust ÷ model"]


def _figures(forecast, masses):
    """The chance that the true count, which has these masses, is covered; the width; and the stock."""
    lower, upper = forecast["lower"], forecast["upper"]
    return masses[lower : upper + 1].sum(), upper - lower, forecast["spares"][0]["stock"]


def _scores(random, failures):
    """For one fleet, (horizon, model or robust, figure)."""
    times = []
    while len(times) < 2:  # fewer failures may give no posterior
        times, ages, running, oldest = one_cohort(random, TRUTH, failures, COHORTS, UNITS_PER_FAILURE * failures)
    failed, counts = np.arange(len(times) + COHORTS) < len(times), np.append(np.ones(len(times), int), running)
    sample = {"kind": "field", "times": np.append(times, ages), "failed": failed, "counts": counts}
    asked = {"horizons": oldest * np.array(HORIZONS), "service_levels": [0.95], "replaced": False}
    body = encode({"sample": sample, "model": {"family": "weibull"}} | asked)
    scores = []
    for row in json.loads(respond(ForecastRequest, body))["forecasts"]:
        chances = TRUTH.fails_by(ages + row["horizon"], ages)
        masses = reduce(fftconvolve, (binom.pmf(range(n + 1), n, p) for n, p in zip(running, chances, strict=True)))
        scores.append([_figures(row, masses), _figures(row["robust"], masses)])
    return scores


def report(seed, effort):
    rows = []
    for failures, fleets in FLEETS.items():
        random = np.random.default_rng([seed, failures])
        means = np.mean([_scores(random, failures) for _ in range(max(round(fleets * effort), 1))], axis=0)
        for horizon, (model, robust) in zip(HORIZONS, means, strict=True):
            ratios = (f"{ratio:.2f}" for ratio in robust[1:] / model[1:])
            rows.append([str(failures), f"{horizon:g}", f"{model[0]:.1%}", f"{robust[0]:.1%}", *ratios])
    return table(HEAD, rows)

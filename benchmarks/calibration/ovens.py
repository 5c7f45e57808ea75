"""Coverage at use conditions, far below the ovens of a small accelerated test."""

import sys

import numpy as np
from scipy.special import ndtri

from benchmarks import regression
from benchmarks.calibration.built import percent
from benchmarks.calibration.coverage import LEVEL, TAILS, mean_and_error
from benchmarks.regression import USE, arrhenius
from benchmarks.report import table
from engine.arrays import quietly
from engine.numerics.accuracy import Accuracy
from engine.prediction import summaries
from engine.prediction.intervals import Interval, central_logits, median_and_bounds
from engine.prediction.predictive import Predictive
from engine.prediction.rates import ONE_UNIT
from schemas.fit import FitRequest
from service.analyses.inference import checked_fit

SAMPLES, LEAST_SAMPLES = 2500, 50
FRACTION = 0.1
MOST_ERRORS = 4
NAMES = ("B10 life", "Lifecast"), ("", "Wald"), ("one new unit's life", "Lifecast"), ("", "plug-in")


@quietly
def ours(sample):
    """The bounds of the B10 life, and those of a new unit's life."""
    body = {"sample": sample, "model": regression.ARRHENIUS, "conditions": {"celsius": USE}}
    request, accuracy = FitRequest.model_validate(body), Accuracy()
    posterior = checked_fit(request.sample, request.model).posterior.given(request.asked)
    [[_, *b10]] = summaries.life_quantiles(posterior, np.array([FRACTION]), central_logits(LEVEL), accuracy)
    _, [bounds] = median_and_bounds(Predictive(posterior, ONE_UNIT, 0.0, accuracy), [Interval("equal_tailed", LEVEL)])
    return b10, np.ravel(bounds)


def classical(sample):
    """Wald's bounds, taken on the log of the B10 life, and the plug-in's."""
    stresses = arrhenius(np.array(sample["covariates"]["celsius"])) - arrhenius(USE)
    design = np.column_stack([np.ones(len(stresses)), stresses])
    (location, _, log_spread), covariance = regression.maximum(sample["times"], np.array(sample["failed"]), design)
    offset, *offsets = np.exp(log_spread) * np.log(-np.log1p(-np.array([FRACTION, *TAILS])))
    slopes = np.array([1, 0, offset])
    error = np.sqrt(slopes @ covariance @ slopes)
    return np.exp(location + offset + error * ndtri(TAILS)), np.exp(location + np.array(offsets))


def misses(sample):
    """For each of `NAMES`, the chances that the truth lies below the interval and above it."""
    truth, ((b10, life), (wald, plug_in)) = regression.life_at(USE), (ours(sample), classical(sample))
    below = [*(np.greater([b10, wald], truth.quantile(FRACTION))), *truth.fails_by(np.array([life, plug_in]))]
    if not np.isfinite([b10, wald, life, plug_in]).all():
        sys.exit("FAILED: an interval of the accelerated test is not a number")
    return [(lower, 1 - upper) for lower, upper in below]


def report(seed, effort):
    random, count = np.random.default_rng(seed), max(round(SAMPLES * effort), LEAST_SAMPLES)
    missed = np.array([misses(regression.oven_test(random)) for _ in range(count)]).transpose(1, 2, 0)
    rows = []
    for names, (below, above) in zip(NAMES, missed, strict=True):
        covered = 1 - below - above
        rows.append([*names, *map(percent, (covered, below, above))])
        mean, error = mean_and_error(covered)
        # A few samples may all be covered, and so show no error at all.
        if "Lifecast" in names and abs(mean - LEVEL) > MOST_ERRORS * max(error, 0.1 / np.sqrt(count)):
            sys.exit(f"FAILED: the interval for the {names[0]} at use conditions is exact, but covered {mean:.1%}")
    return table([f"of ({count:,} tests)", "interval", "covered", "truth below", "truth above"], rows)

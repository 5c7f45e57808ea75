"""A Weibull fit with its posterior on many distinct rows, beside the peers' maximum-likelihood fits alone."""

import json
import tracemalloc
from dataclasses import replace
from functools import partial

import numpy as np

from benchmarks.lives import field_rows, weibull
from benchmarks.speed import peers
from benchmarks.speed.race import Contender, Ratio, race, require_close
from benchmarks.speed.requests import encode, field_sample, respond
from engine.arrays import quietly
from engine.data import lifetimes
from engine.distributions.families import Weibull
from engine.inference.fitting import fit_of
from engine.models.family import FamilyModel
from engine.numerics.accuracy import Accuracy
from engine.prediction.intervals import central_logits
from schemas.fit import FitRequest

ROWS = 100_000
TRUTH, OLDEST = (1.5, 1000), 2000
NAMES = ("shape", "scale")


def draw(random, rows=ROWS):
    """About half have failed."""
    return field_rows(random, weibull(*TRUTH), OLDEST, rows)


@quietly
def in_engine(data):
    """The estimate and the posterior medians; the means and 95% intervals are computed too."""
    times, failed = data
    fit = fit_of(FamilyModel(Weibull()), lifetimes.field(times, failed, np.ones(len(times))))
    named, summaries = fit.maximum.parameters(), fit.posterior.parameters(central_logits(0.95), Accuracy())
    return [named[name][0] for name in NAMES], [summaries[name][1][0, 0] for name in NAMES]


def estimate(result):
    maximum, medians = result
    require_close("the posterior medians and the maximum", medians, maximum, 1e-3)
    return maximum


def estimate_in(text):
    return [json.loads(text)["maximum_likelihood"]["parameters"][name] for name in NAMES]


def allocated(data):
    """The most bytes held at once by the fit itself; NumPy reports its arrays to tracemalloc."""
    tracemalloc.start()
    try:
        in_engine(data)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def measure(rounds):
    ours = Contender(in_engine, keep=estimate)
    whole = Contender(partial(respond, FitRequest), lambda data: encode({"sample": field_sample(*data)}), estimate_in)
    run = race({"engine": ours, "request": whole} | {name: peers.peer(name) for name in peers.FITS}, draw, rounds)
    for name, tolerance in (peers.TOLERANCES | {"request": 1e-8}).items():
        run.require_agreement("engine", [name], tolerance)
    work = f"fit, {ROWS:,} rows"
    for name in peers.FITS:
        yield run.ratio(work, name, "request", at_least=2)

    large, small = f"{10 * ROWS:,} rows", f"{ROWS:,} rows"
    tenth = replace(whole, prepare=lambda data: whole.prepare([column[:ROWS] for column in data]))
    run = race({large: whole, small: tenth}, partial(draw, rows=10 * ROWS), rounds)
    require_close("a million rows and the truth", run.answers[large], [TRUTH] * rounds, 0.01)
    yield run.ratio("the same fit", large, small, at_most=12)
    peaks = ([allocated([each[:rows] for each in data]) for data in run.data[:3]] for rows in (10 * ROWS, ROWS))
    yield Ratio("fit in the engine, memory", f"{large} ÷ {small}", *peaks, at_most=12, unit="B")

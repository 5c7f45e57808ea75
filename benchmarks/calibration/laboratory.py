"""Coverage after a step-stress test, and of predictions under each rule for stopping a hybrid test."""

import json
import sys

import numpy as np

from benchmarks import laboratory
from benchmarks.calibration.built import percent
from benchmarks.lives import weibull
from benchmarks.report import table
from benchmarks.speed.requests import encode, respond
from engine.errors import ImproperPosterior
from schemas.fit import FitRequest
from schemas.predict import PredictRequest

STEP_TESTS, HYBRID_TESTS, LEAST_SAMPLES = 1000, 1000, 50
UNITS, FRACTION = 30, 0.1
LIFE, TIME_LIMIT = weibull(2, 1), 0.8  # about half the tests reach their last planned failure by then
PROMISED, MOST_ERRORS = (0.93, 0.97), 2


def b10_held(random):
    sample = laboratory.step_stress_test(random, UNITS)
    body = {"sample": sample, "model": laboratory.POWER_LAW, "conditions": {"volts": laboratory.USE}}
    [life] = json.loads(respond(FitRequest, encode(body | {"fractions": [FRACTION]})))["lives"]
    return life["lower"] <= laboratory.LIFE_IN_USE.quantile(FRACTION) <= (life["upper"] or np.inf)


def chance_within(sample, target, size, rank, age):
    [prediction] = json.loads(respond(PredictRequest, encode({"sample": sample, "target": target})))["predictions"]
    [interval] = prediction["intervals"]
    return np.ptp(LIFE.rank_fails_by(np.array([interval["lower"], interval["upper"] or np.inf]), size, rank, age))


def predictions_held(random, rule):
    """The true chances of the intervals for three failures, of which the last needs a unit to be left running."""
    run = laboratory.hybrid_test(random, LIFE, laboratory.REMOVALS, TIME_LIMIT, **rule)
    sample = {"kind": "hybrid", "times": run.times, "removals": laboratory.REMOVALS, "time_limit": TIME_LIMIT} | rule
    chances = [np.nan] * 3
    try:
        chances[0] = chance_within(sample, {"kind": "future_sample", "size": 10, "ranks": [5]}, 10, 5, 0.0)
    except ImproperPosterior:
        return chances
    if size := run.withdrawn[0]:
        chances[1] = chance_within(sample, {"kind": "withdrawn", "stage": 1, "ranks": [size]}, size, size, run.times[0])
    if run.left:
        chances[2] = chance_within(sample, {"kind": "still_running", "ranks": [1]}, run.left, 1, run.end)
    return chances


def judged(name, chances):
    chances = chances[~np.isnan(chances)]
    slack = MOST_ERRORS * max(chances.std(), 0.1) / np.sqrt(len(chances))
    if not PROMISED[0] - slack <= chances.mean() <= PROMISED[1] + slack:
        sys.exit(f"FAILED: {name} covered {chances.mean():.1%}")
    return percent(chances)


def report(seed, effort):
    random = np.random.default_rng(seed)
    steps, hybrids = (max(round(count * effort), LEAST_SAMPLES) for count in (STEP_TESTS, HYBRID_TESTS))
    rows = []
    for name, rule in laboratory.RULES.items():
        chances = np.array([predictions_held(random, rule) for _ in range(hybrids)])
        rows.append([name, *(judged(name, each) for each in chances.T)])
    head = [f"rule ({hybrids:,} tests)", "5th of 10 new units", "last of a withdrawn pair", "next running unit"]
    b10 = judged("the B10 life", np.array([b10_held(random) for _ in range(steps)], dtype=float))
    return f"{table(head, rows)}\n\nThe B10 life in use, over {steps:,} step-stress tests of {UNITS} units: {b10}."

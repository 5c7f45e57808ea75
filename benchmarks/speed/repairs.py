"""Whole requests about repairs and demonstrations, against their targets. In processor time."""

import json
import time
from functools import partial

import numpy as np
from scipy.stats import binom

from benchmarks.machines import COMMON, HORIZON, POOLED, SHAPE, Machines
from benchmarks.speed.race import Contender, Ratio, race, require_close
from benchmarks.speed.requests import encode, field_sample, respond
from schemas.backtest import BacktestRequest
from schemas.demonstration import DemonstrationRequest
from schemas.fit import CompareRequest, FitRequest
from schemas.forecast import ForecastRequest
from schemas.maintenance import AssessRequest, ReplacementRequest
from schemas.predict import PredictRequest

# Machines, and the mean repairs of each.
FEW, MANY = (20, 10), (10_000, 99)
MODELS = {"common": (COMMON, 0.0, 0.2), "pooled": (POOLED, 0.7, 1)}  # with the machines' variation, and the target
USUAL_SECONDS, MOST_SECONDS = 0.2, 10
QUESTIONS = {
    "fit": (FitRequest, {}),
    "forecast": (ForecastRequest, {"horizons": [HORIZON], "service_levels": [0.95]}),
    "assess": (AssessRequest, {"horizon": HORIZON}),
    "predict": (PredictRequest, {"target": {"kind": "next_repairs", "id": 0, "count": 3}}),
    "replacement": (ReplacementRequest, {"costs": {"planned": 10, "failure": 1}}),
    "backtest": (BacktestRequest, {"horizon": HORIZON, "cuts": [HORIZON]}),
}
REQUIREMENT, ALLOWED = {"time": 1000, "reliability": 0.9, "confidence": 0.9}, [0, 1, 2]
KNOWN = {"family": "weibull", "shape": 2}
RANGED = {"family": "weibull", "prior": {"kind": "ranges", "shape": [1.5, 3]}}


def contender(request_type, body_of):
    return Contender(partial(respond, request_type), lambda data: encode(body_of(data)), json.loads)


def within(work, run, seconds):
    for name, times in run.seconds.items():
        yield Ratio(work, f"{name} ÷ {seconds} s", times, [seconds] * len(times), at_most=1)


def history(size, variation, random):
    """The total of repairs is fixed, so that every round has the same number of rows."""
    drawn, total = Machines.draw(random, *size, variation), np.prod(size)
    machines = Machines(drawn.ages, drawn.multipliers * total / drawn.expected_so_far.sum())
    return machines, machines.sample(random, random.multinomial(total, machines.expected_so_far / total))


def asking(model, name):
    request_type, fields = QUESTIONS[name]
    return contender(request_type, lambda data: {"sample": data[1], "model": model, **fields})


def expected(run):
    return [answer["forecasts"][0]["expected"] for answer in run.answers["forecast"]]


def few_repairs(rounds):
    for kind, (model, variation, seconds) in MODELS.items():
        contenders = {name: asking(model, name) for name in QUESTIONS}
        if model is COMMON:
            contenders["compare"] = contender(CompareRequest, lambda data: {"sample": data[1]})
        run = race(contenders, partial(history, FEW, variation), rounds, time.process_time)
        sums = [sum(asset["expected"] for asset in answer["assets"]) for answer in run.answers["assess"]]
        require_close(f"{kind}: the forecast and the machines' sum", expected(run), sums, 0.01)
        yield from within(f"{np.prod(FEW)} repairs, {kind}", run, seconds)


def many_repairs():
    for kind, (model, variation, _) in MODELS.items():
        contenders = {name: asking(model, name) for name in ("fit", "forecast")}
        run = race(contenders, partial(history, MANY, variation), 1, time.process_time)
        shape = run.answers["fit"][0]["posterior"]["shape"]["median"]
        truth = [SHAPE, run.data[0][0].expected(HORIZON).sum()]
        require_close(f"{kind}: the shape and the forecast, and the truth", [shape, *expected(run)], truth, 0.01)
        yield from within(f"{np.prod(MANY):,} repairs, {kind}", run, MOST_SECONDS)


def in_progress(random):
    """Of 30 units one has failed, too soon for the requirement to be shown."""
    age = random.uniform(600, 900)
    return field_sample([random.uniform(0, age), age], [True, False]) | {"counts": [1, 29]}


def demonstrations(rounds):
    def planning(model, fields_of):
        body = {"requirement": REQUIREMENT, "model": model, "allowed_failures": ALLOWED}
        return contender(DemonstrationRequest, lambda sample: body | fields_of(sample))

    for kind, model in {"shape known": KNOWN, "shape in a range": RANGED}.items():
        contenders = {
            "units": planning(model, lambda sample: {"duration": 2 * sample["times"][1]}),
            "duration": planning(model, lambda _: {"units": 30}),
            "running on": planning(model, lambda sample: {"sample": sample}),
        }
        run = race(contenders, in_progress, rounds, time.process_time)
        if model is KNOWN:
            ages = np.array([plan["duration"] for plan in run.answers["duration"][0]["plans"]]) / REQUIREMENT["time"]
            risks = binom.cdf(ALLOWED, 30, 1 - REQUIREMENT["reliability"] ** ages ** KNOWN["shape"])
            require_close("the plans' binomial risks", risks, [1 - REQUIREMENT["confidence"]] * len(ALLOWED), 1e-4)
        yield from within(f"three demonstration plans, {kind}", run, USUAL_SECONDS)


def measure(rounds):
    yield from few_repairs(rounds)
    yield from demonstrations(rounds)
    yield from many_repairs()

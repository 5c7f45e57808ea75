"""Remaining lives from readings: time and coverage beside SurPyval's, and the costs of the largest and the least."""

import json
import warnings
from functools import partial

import numpy as np
from surpyval.degradation import DegradationAnalysis, WienerProcess

from benchmarks.speed.race import Contender, Ratio, race
from benchmarks.speed.requests import encode, peak_memory, respond
from schemas.fit import FitRequest
from schemas.maintenance import AssessRequest
from tests.wear import SHAPES, held, worn

LEVEL, UNTIL = 0.9, (0.4, 1.4)


def ours(units):
    return json.loads(respond(AssessRequest, encode({"sample": units.sample, "horizon": 100, "level": LEVEL})))[
        "assets"
    ]


def _theirs(interval_by, units):
    """The units in service as an assessment lists them. Their values are made to rise from 0, as its processes need."""
    start, threshold, _ = next(each for each in SHAPES.values() if each[1] == units.sample["threshold"])
    ids, times, values = (np.array(units.sample[name]) for name in ("ids", "times", "values"))
    wear, assets = (values - start) / (threshold - start), []
    with warnings.catch_warnings(action="ignore"):
        interval_of = interval_by(times, wear, ids)
        for unit in np.setdiff1d(ids, ids[wear >= 1]):
            lower, upper = interval_of(times[ids == unit], wear[ids == unit])
            assets.append(
                {"id": unit, "age": times[ids == unit][-1], "remaining_life": {"lower": lower, "upper": upper}}
            )
    return assets


def best_path(times, wear, ids):
    model = DegradationAnalysis.fit(times, wear, ids, threshold=1.0, path="best")
    return lambda times, wear: model.predict_rul(times, wear, alpha_ci=1 - LEVEL, random_state=0).rul_interval


def wiener(times, wear, ids):
    model = WienerProcess.fit(times, wear, ids, threshold=1.0)
    return lambda _, wear: model.predict_rul(wear[-1], alpha_ci=1 - LEVEL).rul_interval


def against_surpyval(rounds):
    peers = {"SurPyval's best path": partial(_theirs, best_path), "SurPyval's Wiener process": partial(_theirs, wiener)}
    for shape in SHAPES:
        contenders = {name: Contender(run) for name, run in ({"Lifecast": ours} | peers).items()}
        run = race(contenders, partial(worn, units=50, readings=20, shape=shape, until=UNTIL), rounds)
        for name in peers:
            yield run.ratio(f"remaining lives of 50 units, {shape}", name, "Lifecast")
        for name, answers in run.answers.items():
            shares = [held(assets, units.lives).mean() for assets, units in zip(answers, run.data, strict=True)]
            yield Ratio(f"their coverage, {shape}", f"{name} ÷ stated", shares, [LEVEL] * rounds, unit="%")


def _fit_of(units, readings):
    return lambda random: encode({"sample": worn(random, units, readings, until=(0.5, 0.5)).sample})


def _one_unit(random):
    units = worn(random, 50, 20, until=(0.5, 0.5))
    fitted = json.loads(respond(FitRequest, encode({"sample": units.sample, "keep": True})))["fitted"]
    return encode({"fitted": fitted, "fleet": {"readings": units.of_units(0)}, "horizon": 100, "risk": 0.01})


def measure(rounds):
    yield from against_surpyval(rounds)
    for work, request_type, draw, most, times in (
        ("fit of 50 units with 20 readings each", FitRequest, _fit_of(50, 20), 1, rounds),
        ("one unit from a kept fit, at first sight", AssessRequest, _one_unit, 0.03, rounds),
        ("fit of 10,000 units with 50 readings each", FitRequest, _fit_of(10_000, 50), 20, 1),
    ):
        run = race({"Lifecast": Contender(partial(respond, request_type), keep=len)}, draw, times)
        yield Ratio(work, f"time ÷ {most} s", run.seconds["Lifecast"], [most] * times, at_most=1)
    yield Ratio(work, "memory ÷ 1 GiB", [peak_memory(FitRequest, run.data[0])], [2**30], at_most=1, unit="B")

"""A step-stress fit and an accelerated plan, against their targets. In processor time."""

import json
import time
from functools import partial

from benchmarks import laboratory
from benchmarks.speed.race import Contender, race
from benchmarks.speed.requests import encode, respond
from benchmarks.speed.terms import FIT, within
from schemas.accelerated import EXAMPLE, AcceleratedRequest

UNITS, FIT_SECONDS, PLAN_SECONDS = 100, 0.5, 0.2


def step_stress(random):
    sample = laboratory.step_stress_test(random, UNITS)
    return {"sample": sample, "model": laboratory.POWER_LAW, "conditions": {"volts": laboratory.USE}}


def plan(random):
    return EXAMPLE | {"shape": random.uniform(1, 4), "units": int(random.integers(20, 300))}


def measure(rounds):
    run = race({"fit": FIT}, step_stress, rounds, time.process_time)
    yield within(f"step stress, {UNITS} units", run, "fit", FIT_SECONDS)
    planner = Contender(partial(respond, AcceleratedRequest), encode, json.loads)
    yield within("accelerated test", race({"plan": planner}, plan, rounds, time.process_time), "plan", PLAN_SECONDS)

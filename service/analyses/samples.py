"""Samples made from a sequence of observations, or from a known truth."""

import secrets

import numpy as np

from engine.arrays import quietly
from engine.data.lifetimes import upper_records
from engine.simulation.designs import endless_test_refusal
from schemas.base import finite
from schemas.designs import SimulateAnswer, SimulateRequest
from schemas.limits import Limits
from schemas.samples import RecordsAnswer, RecordsRequest, RecordsSample
from service.analyses.inference import truth_of


def records(request: RecordsRequest, limits: Limits) -> RecordsAnswer:
    request.check(limits)
    values, positions = upper_records(request.sequence, request.k)
    return RecordsAnswer(sample=RecordsSample(kind="records", values=values, k=request.k), positions=positions)


@quietly
def simulate(request: SimulateRequest, limits: Limits) -> SimulateAnswer:
    request.design.check(limits)
    seed = secrets.randbits(32) if request.seed is None else request.seed
    generator, design = np.random.default_rng(seed), request.design.to_engine()
    truth = truth_of(request.truth)
    worlds = truth.draw(generator, 1)
    times = np.maximum.accumulate(design.times(worlds, design.spacings(generator, 1)), axis=1)
    if not design.within_floats(times)[0]:
        raise endless_test_refusal(truth)
    drawn = worlds.parameters()
    parameters = {name: finite(value.item()) for name, value in drawn.items()} | request.truth.known
    return SimulateAnswer(
        sample=request.design.observe(design.seen(times)[0].tolist()), parameters=parameters, seed=seed
    )

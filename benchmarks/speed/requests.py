"""Lifecast's side of a race, from the bytes of a request to the bytes of its answer."""

import json
import multiprocessing
import resource
import sys
from concurrent.futures import ProcessPoolExecutor

from pydantic_core import from_json

from schemas.accelerated import AcceleratedRequest
from schemas.backtest import BacktestRequest
from schemas.demonstration import DemonstrationRequest
from schemas.fit import CompareRequest, FitRequest
from schemas.forecast import ForecastRequest
from schemas.groups import GroupsRequest
from schemas.inspection import InspectionRequest
from schemas.limits import Limits
from schemas.maintenance import AssessRequest, ReplacementRequest
from schemas.predict import PredictRequest
from schemas.programme import ProgrammeRequest
from schemas.spares import SparesRequest
from service.analyses.accelerated import plan_accelerated
from service.analyses.backtests import backtest
from service.analyses.demonstration import demonstrate
from service.analyses.fitting import compare, fit
from service.analyses.forecasts import forecast
from service.analyses.groups import groups
from service.analyses.inspection import inspection
from service.analyses.maintenance import assess, replacement
from service.analyses.predictions import predict
from service.analyses.programme import programme
from service.analyses.spares import plan_spares

ANALYSES = {
    PredictRequest: predict,
    FitRequest: fit,
    ForecastRequest: forecast,
    AssessRequest: assess,
    CompareRequest: compare,
    BacktestRequest: backtest,
    ReplacementRequest: replacement,
    DemonstrationRequest: demonstrate,
    GroupsRequest: groups,
    SparesRequest: plan_spares,
    AcceleratedRequest: plan_accelerated,
    ProgrammeRequest: programme,
    InspectionRequest: inspection,
}


def encode(body):
    return json.dumps(body, default=lambda array: array.tolist()).encode()


def field_sample(times, failed):
    return {"kind": "field", "times": times, "failed": failed}


def respond(request_type, content):
    """What the service does with a body, less HTTP."""
    request = request_type.model_validate(from_json(content))
    return ANALYSES[request_type](request, Limits()).model_dump_json()


def empty_caches():
    for name, module in list(sys.modules.items()):
        if name.startswith(("engine.", "schemas.", "service.analyses.")):
            for member in vars(module).values():
                if hasattr(member, "cache_clear"):
                    member.cache_clear()


def peak_memory(request_type, content):
    """The most bytes resident in a new process that answers this request, the interpreter included."""
    # A process that was forked or spawned from this one would inherit its peak.
    with ProcessPoolExecutor(1, multiprocessing.get_context("forkserver")) as pool:
        return pool.submit(_respond_and_weigh, request_type, content).result()


def _respond_and_weigh(request_type, content):
    respond(request_type, content)
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)

"""Send one request to the product, and its answer to the oracle."""

from dataclasses import dataclass
from time import process_time

import numpy as np

from schemas.fit import FitRequest
from schemas.forecast import ForecastRequest
from schemas.limits import Limits
from schemas.maintenance import AssessRequest, ReplacementRequest
from schemas.predict import PredictRequest
from service.analyses.fitting import fit
from service.analyses.forecasts import forecast
from service.analyses.maintenance import assess, replacement
from service.analyses.predictions import predict
from tests.accuracy.fits import FitJudge
from tests.accuracy.fleets import AssessmentJudge, ForecastJudge, ReplacementJudge
from tests.accuracy.judge import Finding
from tests.accuracy.predictions import PredictionJudge
from tests.accuracy.sampled import SampledJudge
from tests.oracle.sampled import kind_of

ROUTES = {
    "predict": (PredictRequest, PredictionJudge, predict),
    "fit": (FitRequest, FitJudge, fit),
    "forecast": (ForecastRequest, ForecastJudge, forecast),
    "assess": (AssessRequest, AssessmentJudge, assess),
    "plan/replacement": (ReplacementRequest, ReplacementJudge, replacement),
}


@dataclass(frozen=True)
class Trial:
    findings: list[Finding]
    warned: bool
    """Whether the answer carried `reduced_accuracy`."""
    seconds: float
    """Of processor time, in the product."""


def answer(path, body):
    request_type, _, analysis = ROUTES[path]
    return analysis(request_type.model_validate(body), Limits()).model_dump(mode="json")


def judge(path, body, answered):
    # The oracle works in logarithms, where infinities are ordinary values.
    with np.errstate(all="ignore"):
        return (SampledJudge if kind_of(body) else ROUTES[path][1])(body).run(answered)


def try_request(path, body):
    started = process_time()
    answered = answer(path, body)
    seconds = process_time() - started
    warned = any(warning["code"] == "reduced_accuracy" for warning in answered["warnings"])
    return Trial(judge(path, body, answered), warned, seconds)

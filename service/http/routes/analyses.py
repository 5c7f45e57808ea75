"""The routes that compute an answer from the request alone."""

from fastapi import APIRouter, Request, Response

from schemas.backtest import BacktestAnswer, BacktestRequest
from schemas.check import CheckAnswer, CheckRequest
from schemas.demonstration import DemonstrationAnswer, DemonstrationRequest
from schemas.fit import CompareAnswer, CompareRequest, FitAnswer, FitRequest
from schemas.forecast import ForecastAnswer, ForecastRequest
from schemas.groups import GroupsAnswer, GroupsRequest
from schemas.inspection import InspectionAnswer, InspectionRequest
from schemas.maintenance import (
    AssessAnswer,
    AssessRequest,
    ReplacementAnswer,
    ReplacementRequest,
)
from schemas.predict import BatchAnswer, BatchRequest, PredictAnswer, PredictRequest
from schemas.programme import ProgrammeAnswer, ProgrammeRequest
from schemas.samples import RecordsAnswer, RecordsRequest
from schemas.spares import SparesAnswer, SparesRequest
from service.analyses import (
    backtests,
    demonstration,
    fitting,
    forecasts,
    groups,
    inspection,
    maintenance,
    monitoring,
    predictions,
    programme,
    samples,
    spares,
)
from service.http.answers import CSV_RESPONSE
from service.http.bodies import JsonRoute
from service.http.execution import analyse

router = APIRouter(prefix="/v1", route_class=JsonRoute)


@router.post("/predict", response_model=PredictAnswer, responses=CSV_RESPONSE, tags=["Prediction"])
async def predict(body: PredictRequest, request: Request) -> Response:
    """Predict failures of a future sample, of withdrawn or running units, or the next records or repairs."""
    return await analyse(request, predictions.predict, body)


@router.post("/predict/batch", response_model=BatchAnswer, responses=CSV_RESPONSE, tags=["Prediction"])
async def predict_batch(body: BatchRequest, request: Request) -> Response:
    """Answer many prediction requests at once, each with its result or its problem."""
    return await analyse(request, predictions.predict_batch, body)


@router.post("/fit", response_model=FitAnswer, responses=CSV_RESPONSE, tags=["Models"])
async def fit(body: FitRequest, request: Request) -> Response:
    """Estimate a model by maximum likelihood and posterior, with B-lives, a probability plot and a test of fit."""
    return await analyse(request, fitting.fit, body)


@router.post("/compare", response_model=CompareAnswer, responses=CSV_RESPONSE, tags=["Models"])
async def compare(body: CompareRequest, request: Request) -> Response:
    """Rank families on one sample, best first."""
    return await analyse(request, fitting.compare, body)


@router.post("/forecast", response_model=ForecastAnswer, responses=CSV_RESPONSE, tags=["Maintenance"])
async def forecast(body: ForecastRequest, request: Request) -> Response:
    """Forecast the number of failures in a fleet over each horizon, and the spares for each service level."""
    return await analyse(request, forecasts.forecast, body)


@router.post("/backtest", response_model=BacktestAnswer, responses=CSV_RESPONSE, tags=["Maintenance"])
async def backtest(body: BacktestRequest, request: Request) -> Response:
    """Cut a history at past dates, and hold the forecasts that it would have given against what followed."""
    return await analyse(request, backtests.backtest, body)


@router.post("/assess", response_model=AssessAnswer, responses=CSV_RESPONSE, tags=["Maintenance"])
async def assess(body: AssessRequest, request: Request) -> Response:
    """Give each asset's probability of failing within the horizon and its remaining life, riskiest first."""
    return await analyse(request, maintenance.assess, body)


@router.post("/check", response_model=CheckAnswer, responses=CSV_RESPONSE, tags=["Maintenance"])
async def check(body: CheckRequest, request: Request) -> Response:
    """Hold the failures since a kept fit against those that it expects, for the fleet and for each group."""
    return await analyse(request, monitoring.check, body)


@router.post("/plan/replacement", response_model=ReplacementAnswer, responses=CSV_RESPONSE, tags=["Maintenance"])
async def plan_replacement(body: ReplacementRequest, request: Request) -> Response:
    """Find the replacement age with the least expected cost rate, or say that running to failure is best."""
    return await analyse(request, maintenance.replacement, body)


@router.post("/plan/programme", response_model=ProgrammeAnswer, responses=CSV_RESPONSE, tags=["Maintenance"])
async def plan_programme(body: ProgrammeRequest, request: Request) -> Response:
    """List which assets to replace in which period under a budget, with the spending and failures to expect."""
    return await analyse(request, programme.programme, body)


@router.post("/plan/inspection", response_model=InspectionAnswer, responses=CSV_RESPONSE, tags=["Maintenance"])
async def plan_inspection(body: InspectionRequest, request: Request) -> Response:
    """Find the interval between tests for a hidden failure, for an availability or at least cost."""
    return await analyse(request, inspection.inspection, body)


@router.post("/groups", response_model=GroupsAnswer, responses=CSV_RESPONSE, tags=["Maintenance"])
async def fit_groups(body: GroupsRequest, request: Request) -> Response:
    """Give each part, lot or site its life, forecast and replacement age. Each borrows from the others."""
    return await analyse(request, groups.groups, body)


@router.post("/plan/spares", response_model=SparesAnswer, responses=CSV_RESPONSE, tags=["Maintenance"])
async def plan_spares(body: SparesRequest, request: Request) -> Response:
    """Find each part's stock and order, for a service level or under a budget."""
    return await analyse(request, spares.plan_spares, body)


@router.post("/plan/demonstration", response_model=DemonstrationAnswer, responses=CSV_RESPONSE, tags=["Planning"])
async def plan_demonstration(body: DemonstrationRequest, request: Request) -> Response:
    """Say whether a test has shown a reliability, and find the units or the duration that would."""
    return await analyse(request, demonstration.demonstrate, body)


@router.post("/samples/records", response_model=RecordsAnswer, tags=["Samples"])
async def extract_records(body: RecordsRequest, request: Request) -> Response:
    """Take the upper k-records from a sequence, as a sample that any other route accepts."""
    return await analyse(request, samples.records, body)

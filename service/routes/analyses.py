"""The routes that compute an answer from the request alone."""

from fastapi import APIRouter, Request, Response

from schemas.compare import CompareAnswer, CompareRequest
from schemas.fit import FitAnswer, FitRequest
from schemas.predict import PredictRequest
from schemas.predictions import PredictAnswer
from schemas.samples import RecordsAnswer, RecordsRequest
from service.answers import CSV_RESPONSE
from service.execution import analyse

router = APIRouter()


@router.post("/predict", response_model=PredictAnswer, responses=CSV_RESPONSE, tags=["Prediction"])
async def predict(body: PredictRequest, request: Request) -> Response:
    """Predict failures of a future sample, of withdrawn or running units, or the next records."""
    return await analyse(request, body)


@router.post("/fit", response_model=FitAnswer, responses=CSV_RESPONSE, tags=["Models"])
async def fit(body: FitRequest, request: Request) -> Response:
    """Estimate a model by maximum likelihood and posterior, with B-lives, a probability plot and a test of fit."""
    return await analyse(request, body)


@router.post("/compare", response_model=CompareAnswer, responses=CSV_RESPONSE, tags=["Models"])
async def compare(body: CompareRequest, request: Request) -> Response:
    """Rank families on one sample, best first."""
    return await analyse(request, body)


@router.post("/samples/records", response_model=RecordsAnswer, tags=["Samples"])
async def extract_records(body: RecordsRequest, request: Request) -> Response:
    """Take the upper k-records from a sequence, as a sample that any other route accepts."""
    return await analyse(request, body)

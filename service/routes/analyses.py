"""The routes that compute an answer from the request alone."""

from fastapi import APIRouter, Request, Response

from schemas.samples import RecordsAnswer, RecordsRequest
from service.execution import analyse

router = APIRouter()


@router.post("/samples/records", response_model=RecordsAnswer, tags=["Samples"])
async def extract_records(body: RecordsRequest, request: Request) -> Response:
    """Take the upper k-records from a sequence, as a sample that any other route accepts."""
    return await analyse(request, body)

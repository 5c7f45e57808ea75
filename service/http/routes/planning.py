"""The routes for use before there are any data."""

from fastapi import APIRouter, Request, Response

from schemas.accelerated import AcceleratedAnswer, AcceleratedRequest
from schemas.designs import SimulateAnswer, SimulateRequest
from schemas.planning import PlanTestAnswer, PlanTestRequest
from service.analyses import accelerated, planning, samples
from service.http.answers import CSV_RESPONSE
from service.http.bodies import JsonRoute
from service.http.execution import analyse

router = APIRouter(prefix="/v1", route_class=JsonRoute)


@router.post("/plan/test", response_model=PlanTestAnswer, responses=CSV_RESPONSE, tags=["Planning"])
async def plan_test(body: PlanTestRequest, request: Request) -> Response:
    """Choose how many failures a life test should wait for, under limits on risk, cost and duration."""
    return await analyse(request, planning.plan_test, body)


@router.post("/plan/accelerated", response_model=AcceleratedAnswer, responses=CSV_RESPONSE, tags=["Planning"])
async def plan_accelerated(body: AcceleratedRequest, request: Request) -> Response:
    """Choose the stresses of an accelerated test and the units at each, for the most precise B-life in use."""
    return await analyse(request, accelerated.plan_accelerated, body)


@router.post("/samples/simulate", response_model=SimulateAnswer, tags=["Samples"])
async def simulate_sample(body: SimulateRequest, request: Request) -> Response:
    """Draw a sample of any design from a known truth, as a sample that any other route accepts."""
    return await analyse(request, samples.simulate, body)

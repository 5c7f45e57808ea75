"""The studies that run as background jobs."""

from collections.abc import Callable
from typing import Any

from schemas.studies import StudyRequest
from service.analyses.studies.base import Job
from service.analyses.studies.estimation import EstimationJob
from service.analyses.studies.fleet import FleetJob
from service.analyses.studies.prediction import PredictionJob
from service.analyses.studies.search import SearchJob

JOBS: dict[str, Callable[[Any], Job[Any]]] = {
    "prediction_study": PredictionJob,
    "estimation_study": EstimationJob,
    "fleet_simulation": FleetJob,
    "plan_search": SearchJob,
}


def job_for(request: StudyRequest) -> Job[Any]:
    return JOBS[request.kind](request)

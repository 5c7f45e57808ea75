"""The kinds of background job, and their results."""

from typing import Annotated

from pydantic import Field
from typing_extensions import TypeAliasType

from schemas.studies.estimation import EstimationStudy, EstimationStudyResult
from schemas.studies.fleet import FleetSimulation, FleetSimulationResult
from schemas.studies.prediction import PredictionStudy, PredictionStudyResult
from schemas.studies.search import PlanSearch, PlanSearchResult

StudyRequest = TypeAliasType(
    "StudyRequest",
    Annotated[PredictionStudy | EstimationStudy | PlanSearch | FleetSimulation, Field(discriminator="kind")],
)
StudyResult = TypeAliasType(
    "StudyResult",
    Annotated[
        PredictionStudyResult | EstimationStudyResult | PlanSearchResult | FleetSimulationResult,
        Field(discriminator="kind"),
    ],
)

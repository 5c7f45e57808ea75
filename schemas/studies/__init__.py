"""The kinds of background job, and their results."""

from typing import Annotated

from pydantic import Field
from typing_extensions import TypeAliasType

from schemas.studies.prediction import PredictionStudy, PredictionStudyResult

StudyRequest = TypeAliasType("StudyRequest", Annotated[PredictionStudy, Field(discriminator="kind")])
StudyResult = TypeAliasType("StudyResult", Annotated[PredictionStudyResult, Field(discriminator="kind")])

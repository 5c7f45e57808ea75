"""A fit that its user keeps, and sends in place of a sample and a model."""

from typing import Annotated, Any, Self

from pydantic import Field, ModelWrapValidatorHandler, ValidationError, model_validator

from engine.data.summary import DataKind
from schemas.base import Schema, fault, omitted
from schemas.models import Model
from schemas.readings import UsualReadings
from schemas.samples import Summary
from schemas.units import TimeUnit

FORMAT = 1
LONGEST_DATA = 2**24  # characters; a pooled term of the most levels takes about half of these
WAY_OUT = "Send it whole, as /v1/fit gave it, or fit again with keep."


class Fitted(Schema):
    """What /v1/fit gives with `keep`. Store it, and send it back unchanged."""

    format: int
    """Every later release reads this format."""
    model: Model
    summary: Summary
    kind: DataKind
    time_unit: TimeUnit | None = omitted()
    readings: UsualReadings | None = omitted()
    """For the `degradation` model."""
    data: Annotated[str, Field(strict=True, max_length=LONGEST_DATA)]
    """Opaque: the posterior, what robust figures need, and what the warnings say of the sample."""

    @model_validator(mode="wrap")
    @classmethod
    def _whole(cls, sent: Any, handler: ModelWrapValidatorHandler[Self]) -> Self:
        """Say what has happened to the fit as a whole, since its user wrote none of its fields."""
        if isinstance(sent, dict) and isinstance(number := sent.get("format"), int | float) and number > FORMAT:
            detail = f"This kept fit has a later format than {FORMAT}, the latest that this release reads."
            raise fault(f"{detail} Upgrade Lifecast, or fit again with keep.", "format")
        try:
            return handler(sent)
        except ValidationError as error:
            first = error.errors(include_input=False)[0]
        if first["loc"] == ("data",) and first["type"] == "string_too_long":
            raise fault(f"This kept fit is oversized: its data may have {LONGEST_DATA:,} characters. {WAY_OUT}")
        if not first["loc"]:
            raise fault("fitted is the JSON object of that name in the answer of /v1/fit with keep.")
        raise fault(f"This kept fit has been cut short or edited, at {str(first['loc'][0])[:40]}. {WAY_OUT}")

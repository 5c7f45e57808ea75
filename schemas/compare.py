"""POST /v1/compare."""

from pydantic import ConfigDict, Field, TypeAdapter

from schemas.base import Notice, Row, Schema
from schemas.examples import FIELD_SAMPLE
from schemas.inference import check_sample
from schemas.limits import Limits
from schemas.models import Model
from schemas.samples import Sample, Summary

# Burr XII and Beta are left out, as their fit depends on the unit of time or on a limit that only the user knows.
FAMILIES = ("weibull", "lognormal", "loglogistic", "exponential", "gompertz", "lomax", "pareto")
_MODELS = TypeAdapter(list[Model])


class Ranked(Schema):
    """The figures are null for a model that could not be fitted."""

    model: Model
    parameters: dict[str, float | None] | None = None
    log_likelihood: float | None = None
    aic: float | None = None
    aicc: float | None = None
    bic: float | None = None
    weight: float | None = None
    """The Akaike weight: this model's share of the support among those compared."""
    p_value: float | None = None
    """Of the test of fit in /v1/fit. The best of several models may still fit badly."""
    reason: str | None = None


class CompareAnswer(Schema):
    summary: Summary
    ranking: list[Ranked]
    """Best first, by AICc."""
    model: Model | None
    """The best one."""
    warnings: list[Notice]

    def table(self) -> list[Row]:
        return [
            {"family": each.model.family, **each.model_dump(exclude={"model", "parameters"}), **(each.parameters or {})}
            for each in self.ranking
        ]


class CompareRequest(Schema):
    """Rank models by their maximised likelihood, less a penalty for each parameter. Priors play no part."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"sample": FIELD_SAMPLE}]})

    sample: Sample
    models: list[Model] = Field(
        default_factory=lambda: _MODELS.validate_python([{"family": name} for name in FAMILIES]),
        min_length=1,
        max_length=100,
        fail_fast=True,
    )
    """Default: each family that does not depend on the unit of time."""

    def check(self, limits: Limits) -> None:
        check_sample(self.sample, self.models, limits)

"""What the requests and answers about a sample under a model share."""

from collections.abc import Sequence
from typing import Self

from pydantic import Field, model_validator

from schemas.base import Notice, Schema, omitted
from schemas.families import default_model
from schemas.limits import Limits
from schemas.models import Model
from schemas.samples import NO_SAMPLE, Sample


class ModelWeight(Schema):
    model: Model
    weight: float
    """The posterior probability that this model is the one that holds."""


class ModelAnswer(Schema):
    model: Model
    """The model that was used, with its defaults filled in."""
    warnings: list[Notice]
    weights: list[ModelWeight] | None = omitted()
    """For an `average`."""


class ModelRequest(Schema):
    sample: Sample | None = None
    """May be left out if every parameter is known, or the prior is proper."""
    model: Model = Field(default_factory=default_model)

    @model_validator(mode="after")
    def _with_causes(self) -> Self:
        self.model = self.model.with_causes((self.sample or NO_SAMPLE).causes)
        return self

    def check(self, limits: Limits) -> None:
        """Refuse what is past a limit on size, before any work starts."""
        if self.sample is not None:
            check_sample(self.sample, [self.model], limits)


def check_sample(sample: Sample, models: Sequence[Model], limits: Limits) -> None:
    sample.check(limits)
    costly = sum(model.has_free_shape for model in models)
    advice = "Each counts once for every model with an unknown shape. Round the ages so that rows coincide."
    limits.require("inspection_intervals", costly and costly * sample.inspection_intervals(), "/sample", advice)

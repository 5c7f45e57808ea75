"""What the requests and answers about a sample under a model share."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Self, cast

import numpy as np
from pydantic import Field, model_validator

from engine.data import columns
from engine.errors import InvalidRequest
from engine.models.design import require_clear_unit
from schemas.base import Notice, Schema, fault, omitted
from schemas.columns import Conditions, conditions_of
from schemas.families import DegradationModel, default_model
from schemas.kept import Fitted
from schemas.limits import Limits
from schemas.models import Model
from schemas.observed import NO_SAMPLE
from schemas.readings import ReadingsSample
from schemas.samples import Sample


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
    time_unit: str | None = omitted()
    """The unit of the ages, if the sample or the kept fit has one."""


class WithModel(Schema):
    """A request that has a sample and a model."""

    if TYPE_CHECKING:
        # Each request declares these itself, with its own description and in its own place among the fields.
        sample: Sample | None
        model: Model

    @property
    def leaves_model_open(self) -> bool:
        """Whether the analysis may choose the model that suits the sample."""
        return "model" not in self.model_fields_set

    @property
    def data(self) -> Sample | Fitted | None:
        """What is known of the units' lives: a sample, or a kept fit of one."""
        return self.sample

    @property
    def age_unit(self) -> str | None:
        return self.data.time_unit if self.data else None

    @property
    def of_repairs(self) -> bool:
        return self.data is not None and self.data.kind == "repairs"

    @property
    def of_wear(self) -> bool:
        """Whether the model follows units' readings, and not their ages alone."""
        return isinstance(self.model, DegradationModel)

    def with_model(self, model: Model) -> Self:
        """Return the request under this model, with nothing kept that was worked out under another."""
        if model is self.model:
            return self
        fields: dict[str, Any] = {name: getattr(self, name) for name in type(self).model_fields} | {"model": model}
        return cast(Self, type(self).model_construct(self.model_fields_set, **fields))

    def complete_model(self) -> None:
        """Fill in the defaults that depend on the sample, and refuse a model of readings without any."""
        of_readings = self.sample is not None and self.sample.kind == "readings"
        if "model" in self.model_fields_set:
            self.model = self.model.with_causes((self.sample or NO_SAMPLE).causes)
        elif of_readings:
            self.model = DegradationModel(family="degradation")
        if self.of_wear and not of_readings:
            detail = 'The degradation model needs a sample of the kind "readings". For ages alone, take weibull.'
            raise fault(detail, "model", "family")

    def check(self, limits: Limits) -> None:
        """Refuse what is past a limit on size, before any work starts."""
        if self.sample is not None:
            check_sample(self.sample, [self.model], limits)


class ModelRequest(WithModel):
    sample: Sample | None = None
    """May be left out if every parameter is known, or the prior is proper."""
    model: Model = Field(default_factory=default_model)
    """Default: `degradation` for readings, and else a Weibull. Except in a fit, that is pooled by `unit` for the
    repairs of several machines, and has competing modes where the sample's modes plainly differ."""
    fitted: Fitted | None = omitted()
    """A kept fit, in place of `sample` and `model`."""

    @property
    def data(self) -> Sample | Fitted | None:
        return self.sample or self.fitted

    @model_validator(mode="after")
    def _with_causes(self) -> Self:
        if self.fitted:
            if self.sample or "model" in self.model_fields_set:
                raise fault("A kept fit holds its model and stands for its sample. Send it without either.", "fitted")
            self.model = self.fitted.model
            return self
        if self.model.all_terms and not self.sample:
            raise fault("A model with terms needs a field sample that has their columns.", "sample")
        self.complete_model()
        return self


class AtConditions(ModelRequest):
    conditions: Conditions | None = None
    """For a model with terms: the units that the question is about, as a value for each column. Leaving out a pooled
    column means a new level."""

    @property
    def asked(self) -> columns.Conditions:
        return conditions_of(self.conditions, self.model.all_terms)


def check_terms(sample: Sample, model: Model, limits: Limits) -> None:
    pointer, coefficients = terms_pointer(model), 0
    limits.require("terms", len(model.all_terms), pointer)
    for path, term in model.placed_terms.items():
        column = sample.to_engine().columns.get(term.column)
        if isinstance(column, np.ndarray):
            require_clear_unit(term.to_engine(), column[sample.to_engine().exits > 0], f"/model{path}/unit")
        levels = len(column.levels) if isinstance(column, columns.Labels) and term.takes_labels else 2
        if term.kind == "pooled":
            limits.require("levels", levels, pointer, f'They are those of "{term.column}"; merge the rare ones.')
            continue
        coefficients += levels - 1
        advice = f'A factor has one for each level but the first; make "{term.column}" pooled, or leave it out.'
        limits.require("coefficients", coefficients, pointer, advice)


def terms_pointer(model: Model) -> str:
    """Return the JSON pointer to the model's list of terms, or to the model if it has several lists."""
    lists = {path.rpartition("/")[0] for path in model.placed_terms}
    return f"/model{lists.pop()}" if len(lists) == 1 else "/model"


def check_sample(sample: Sample, models: Sequence[Model], limits: Limits) -> None:
    sample.check(limits)
    for model in models:
        check_terms(sample, model, limits)
        if sample.kind == "repairs" and not model.takes_repairs:
            detail = f"The {model.family} model is of lives that end, so it can't describe repairs."
            raise InvalidRequest(f"{detail} Take weibull, exponential or gompertz.", "/model/family")
        if getattr(sample, "profiles", None) and model.all_terms and model.to_engine().axis.end < np.inf:
            raise InvalidRequest("A life with a fixed limit has no clock that a stress can speed up.", "/model/family")
        if isinstance(model, DegradationModel) and isinstance(sample, ReadingsSample):
            sample.require_powers(model.value_power)
    costly = sum(model.finds_intervals_costly for model in models)
    advice = "Each counts once for every built or Pareto model. Round the ages so that rows coincide."
    limits.require("inspection_intervals", costly and costly * sample.inspection_intervals(), "/sample", advice)

"""POST /v1/predict and /v1/predict/batch."""

from collections.abc import Iterator
from typing import Self

import numpy as np
from pydantic import ConfigDict, Field, JsonValue, SkipValidation, ValidationError, model_validator

from engine.data.columns import Conditions, rows_of
from engine.errors import Refusal
from engine.interruption import checkpoint
from schemas.base import Age, Count, Id, Positive, Row, Schema, fault, omitted
from schemas.examples import LIFE_TEST
from schemas.inference import AtConditions, ModelAnswer
from schemas.limits import Limits
from schemas.losses import ClassicalName, Interval, Loss, default_intervals
from schemas.models import require_plain
from schemas.problems import Problem
from schemas.targets import FutureSample, NextRepairs, Target

EXAMPLE: JsonValue = {
    "sample": LIFE_TEST,
    "target": {"kind": "future_sample", "size": 10, "ranks": [5]},
    "losses": [{"kind": "absolute"}, {"kind": "squared"}],
}
_ITEM: dict[str, JsonValue] = {"sample": LIFE_TEST, "target": {"kind": "future_sample", "size": 10, "ranks": [1]}}
BATCH_EXAMPLE: JsonValue = {"requests": [{"id": "a", **_ITEM}, {"id": "b", **_ITEM, "model": {"family": "lognormal"}}]}


class PredictedInterval(Interval):
    lower: float | None
    upper: float | None


class Clamped(Schema):
    """The predictor for the life clamped to its 0.0001 and 0.9999 quantiles, or to the horizon."""

    lower: float
    upper: float
    value: float | None


class PointPrediction(Schema):
    loss: Loss
    value: float | None
    reason: str | None
    """Why the value is null."""
    clamped: Clamped | None


class ClassicalPrediction(Schema):
    value: float | None
    reason: str | None
    parameters: dict[str, float | None] | None = omitted()
    """For `mlp`: the predictive maximum-likelihood estimate."""


class ClassicalPredictions(Schema):
    mlp: ClassicalPrediction | None = omitted()
    bup: ClassicalPrediction | None = omitted()
    cmp: ClassicalPrediction | None = omitted()


class Survival(Schema):
    time: float
    probability: float | None
    """That the failure comes after this time."""


class CurvePoint(Schema):
    time: float | None
    survival: float
    density: float | None


class Prediction(Schema):
    """Predictions are ages, not remaining lives."""

    stage: int | None
    rank: int
    median: float | None
    intervals: list[PredictedInterval]
    points: list[PointPrediction]
    classical: ClassicalPredictions
    survival: list[Survival]
    curve: list[CurvePoint]

    def cells(self) -> Iterator[tuple[str, float | None]]:
        yield from (("stage", self.stage), ("rank", self.rank), ("median", self.median))
        for interval in self.intervals:
            name = f"{interval.kind}_{interval.level!r}"
            yield from ((f"{name}_lower", interval.lower), (f"{name}_upper", interval.upper))
        for point in self.points:
            name = "_".join(str(part) for _, part in point.loss)
            yield name, point.value
            yield f"{name}_clamped", point.clamped.value if point.clamped else None
        yield from ((name, each.value) for name, each in self.classical if each)
        yield from ((f"survival_{each.time!r}", each.probability) for each in self.survival)


class PredictAnswer(ModelAnswer):
    predictions: list[Prediction]
    """By stage, then rank."""

    def table(self) -> list[Row]:
        return [dict(prediction.cells()) for prediction in self.predictions]


class PredictRequest(AtConditions):
    """Predict future failure times, with the uncertainty of the parameters carried through."""

    model_config = ConfigDict(json_schema_extra={"examples": [EXAMPLE]})

    target: Target
    intervals: list[Interval] = Field(default_factory=default_intervals, fail_fast=True)
    """Default: equal-tailed at 0.95."""
    losses: list[Loss] = Field(default=[], fail_fast=True)
    classical: list[ClassicalName] = Field(default=[], fail_fast=True)
    """The maximum-likelihood, best unbiased and conditional median predictors."""
    times: list[Age] = Field(default=[], fail_fast=True)
    """Where to give the probability that the failure comes later."""
    curve_points: Count = 0
    """How many points of survival and density to return, even in log odds from the 0.001 to the 0.999 quantile."""
    horizon: Positive | None = None
    """Replaces the upper end of `clamped`."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.classical:
            require_plain(self.model, "classical", use="for the classical predictors")
        new_machine = isinstance(self.target, NextRepairs) and self.target.id is None and self.of_repairs
        if self.fitted and not (new_machine or isinstance(self.target, FutureSample)):
            detail = "A kept fit holds no units, so it predicts a future_sample, or a new machine's next_repairs."
            raise fault(f"{detail} For units in service, use /v1/assess with a fleet.", "target")
        return self

    @property
    def leaves_model_open(self) -> bool:
        """The classical predictors take only a plain family."""
        return super().leaves_model_open and not self.classical

    @property
    def asked(self) -> Conditions:
        """A machine of the sample is under its own conditions, except for those that are given."""
        given = super().asked
        row = self.target.row_in(self.sample) if isinstance(self.target, NextRepairs) else None
        own = rows_of(self.sample.to_engine().columns, np.array([row])) if self.sample and row is not None else {}
        return given._replace(columns={**own, **given.columns})

    @property
    def figures_each(self) -> int:
        return self.curve_points + len(self.times) + 2 * len(self.intervals) + len(self.losses)

    def check(self, limits: Limits) -> None:
        super().check(limits)
        figures = self.target.check(limits, self.sample) * self.figures_each
        limits.require("figures", figures, "", "Ask for fewer ranks, curve points, times, intervals or losses.")


class BatchItem(PredictRequest):
    """A request to /v1/predict, with an id."""

    model_config = ConfigDict(json_schema_extra=None)

    id: Id


class BatchResult(Schema):
    """Either `result` or `problem` is null."""

    id: str | int | None
    result: PredictAnswer | None = None
    problem: Problem | None = None


class BatchAnswer(Schema):
    results: list[BatchResult]
    """In the order of the requests."""

    def table(self) -> list[Row]:
        return [
            {"id": each.id, "problem": each.problem.detail if each.problem else None, **row}
            for each in self.results
            for row in (each.result.table() if each.result else [{}])
        ]


class BatchRequest(Schema):
    """Many predictions in one call. A bad item gets its own problem, and does not fail the others."""

    model_config = ConfigDict(json_schema_extra={"examples": [BATCH_EXAMPLE]})

    requests: list[SkipValidation[BatchItem]] = Field(min_length=1)

    def checked_items(self, limits: Limits) -> list[BatchItem | Problem]:
        """Each item, or what is wrong with it. The limits hold for each, and for the good ones together."""
        limits.require("predictions", len(self.requests), "/requests")
        items: list[BatchItem | Problem] = []
        predictions = figures = 0
        for sent in self.requests:
            checkpoint()
            try:
                item = BatchItem.model_validate(sent)
                item.check(limits)
                count = len(item.target.to_engine(item.sample))
                predictions, figures = predictions + count, figures + count * item.figures_each
                items.append(item)
            except ValidationError as error:
                items.append(Problem.from_validation(error.errors(), sent))
            except Refusal as refusal:
                items.append(Problem.from_refusal(refusal))
            limits.require("predictions", predictions, "/requests")
            limits.require("figures", figures, "/requests")
        return items

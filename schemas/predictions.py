"""The answer to a prediction request."""

from collections.abc import Iterator

from schemas.base import Row, Schema, omitted
from schemas.inference import ModelAnswer
from schemas.losses import Interval, Loss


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

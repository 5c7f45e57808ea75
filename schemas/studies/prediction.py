"""The job kind `prediction_study`."""

from collections.abc import Iterator
from typing import Literal, Self

from pydantic import Field, model_validator

from schemas.base import Positive, Row, Schema, fault, omitted
from schemas.families import default_model
from schemas.losses import ClassicalName, Interval, Loss, default_intervals
from schemas.models import Model, Truth, require_plain
from schemas.samples import Sample
from schemas.studies.base import Coverage, Figure, Skipped, StudyAnswer, columns
from schemas.studies.stresses import StudyDesign, StudyOfDesign
from schemas.targets import Target


class IntervalScore(Coverage, Interval):
    plug_in: Coverage
    """The same interval with the maximum-likelihood estimate taken for the truth."""


class Errors(Schema):
    """Of the prediction less the outcome. The figures are null if the predictor existed in no replication."""

    bias: Figure | None
    mspe: Figure | None
    """The mean squared prediction error."""
    reason: str | None
    """Why the predictor does not exist, in some replications or in all."""
    skipped: Skipped
    """Replications that are left out of these figures alone."""


class Risk(Errors):
    risk: Figure | None
    """The mean loss."""


class PointScore(Risk):
    loss: Loss
    clamped: Risk | None
    """Where the predictor does not always exist: the figures with its clamped value standing in for it."""


class ClassicalScores(Schema):
    mlp: Errors | None = omitted()
    bup: Errors | None = omitted()
    cmp: Errors | None = omitted()


class PredictionScore(Schema):
    stage: int | None
    rank: int
    replications: int
    """Those in which this prediction was made."""
    skipped: Skipped
    median: Errors
    intervals: list[IntervalScore]
    points: list[PointScore]
    classical: ClassicalScores

    def rows(self) -> Iterator[Row]:
        points: list[tuple[str, Errors | None]] = [("median", self.median)]
        for point in self.points:
            name = "_".join(str(part) for _, part in point.loss)
            points += [(name, point), (f"{name}_clamped", point.clamped)]
        for interval in self.intervals:
            name = f"{interval.kind}_{interval.level!r}"
            yield from (self._row(name, interval), self._row(f"{name}_plug_in", interval.plug_in))
        yield from (self._row(name, errors) for name, errors in [*points, *self.classical] if errors)

    def _row(self, name: str, score: Coverage | Errors) -> Row:
        figures = {each: getattr(score, each, None) for each in ("coverage", "width", "bias", "mspe", "risk")}
        used = self.replications - sum(score.skipped.values())
        heading: Row = {"stage": self.stage, "rank": self.rank, "predictor": name, "replications": used}
        return heading | columns(**figures) | {"reason": getattr(score, "reason", None)}


class PredictionStudyResult(StudyAnswer):
    kind: Literal["prediction_study"]
    predictions: list[PredictionScore]
    """By stage, then rank."""

    def table(self) -> list[Row]:
        return [row for prediction in self.predictions for row in prediction.rows()]


class PredictionStudy(StudyOfDesign):
    """How well do the intervals and predictors of /v1/predict do, on data from a known truth?"""

    kind: Literal["prediction_study"]
    truth: Truth
    """A model with every parameter known, or with a proper prior to draw them from in each replication."""
    design: StudyDesign | None = None
    """How each replication's sample is observed."""
    sample: Sample | None = None
    """In place of `design`: one fixed sample, so that only the predicted failures are simulated."""
    model: Model = Field(default_factory=default_model)
    target: Target
    intervals: list[Interval] = Field(default_factory=default_intervals, fail_fast=True)
    """Default: equal-tailed at 0.95."""
    losses: list[Loss] = Field(default=[], fail_fast=True)
    classical: list[ClassicalName] = Field(default=[], fail_fast=True)
    horizon: Positive | None = None
    """Replaces the upper end of a clamped predictor."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.design is None) == (self.sample is None):
            raise fault("Give either a design or one fixed sample.", "design")
        if self.classical:
            require_plain(self.model, "classical", use="for the classical predictors")
        self.require_suitable(self.model)
        return self

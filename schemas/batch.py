"""POST /v1/predict/batch."""

from pydantic import ConfigDict, Field, JsonValue, SkipValidation, ValidationError

from engine.errors import Refusal
from engine.interruption import checkpoint
from schemas.base import Id, Row, Schema
from schemas.examples import LIFE_TEST
from schemas.limits import Limits
from schemas.predict import PredictAnswer, PredictRequest
from schemas.problems import Problem

_ITEM: dict[str, JsonValue] = {"sample": LIFE_TEST, "target": {"kind": "future_sample", "size": 10, "ranks": [1]}}
EXAMPLE: JsonValue = {"requests": [{"id": "a", **_ITEM}, {"id": "b", **_ITEM, "model": {"family": "lognormal"}}]}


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

    model_config = ConfigDict(json_schema_extra={"examples": [EXAMPLE]})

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

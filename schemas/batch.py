"""POST /v1/predict/batch."""

from typing import Any

from pydantic import ConfigDict, Field, JsonValue, PrivateAttr, SkipValidation, ValidationError

from engine.errors import Refusal
from schemas.base import Analysis, Id, Row, Schema
from schemas.examples import LIFE_TEST
from schemas.limits import Limits
from schemas.predict import PredictRequest
from schemas.predictions import PredictAnswer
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


class BatchRequest(Analysis):
    """Many predictions in one call. A bad item gets its own problem, and does not fail the others."""

    model_config = ConfigDict(json_schema_extra={"examples": [EXAMPLE]})

    requests: list[SkipValidation[BatchItem]] = Field(min_length=1)
    _items: list[BatchItem | Problem] = PrivateAttr(default_factory=list)

    def check(self, limits: Limits) -> float:
        limits.require("predictions", len(self.requests), "/requests")
        self._items, seconds, predictions = [], 0.0, 0
        for sent in self.requests:
            try:
                item = BatchItem.model_validate(sent)
                seconds += limits.admit(item.check(limits))
                predictions += len(item.targets)
                self._items.append(item)
            except ValidationError as error:
                self._items.append(Problem.from_validation(error.errors(), sent))
            except Refusal as refusal:
                self._items.append(Problem.from_refusal(refusal))
            limits.require("predictions", predictions, "/requests")
        return seconds

    def answer(self) -> BatchAnswer:
        if not self._items:
            self.check(Limits())
        return BatchAnswer(results=[self._result(index, item) for index, item in enumerate(self._items)])

    def _result(self, index: int, item: BatchItem | Problem) -> BatchResult:
        if isinstance(item, BatchItem):
            try:
                return BatchResult(id=item.id, result=item.answer())
            except Refusal as refusal:
                item = Problem.from_refusal(refusal)
        for fault in item.errors:
            fault.pointer = f"/requests/{index}{fault.pointer}"
        return BatchResult(id=_id_of(self.requests[index]), problem=item)


def _id_of(sent: Any) -> str | int | None:
    found = sent.get("id") if isinstance(sent, dict) else getattr(sent, "id", None)
    return found if type(found) in (str, int) else None

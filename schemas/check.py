"""POST /v1/check."""

from math import isclose
from typing import Literal, Self

from pydantic import ConfigDict, JsonValue, model_validator

from schemas.base import Probability, Row, Schema, fault, omitted
from schemas.columns import Name
from schemas.examples import KEPT_FIT
from schemas.grouping import require_factor
from schemas.inference import ModelAnswer
from schemas.kept import Fitted
from schemas.limits import Limits
from schemas.samples import Sample

SINCE: JsonValue = {
    "kind": "field",
    "times": [1900, 2400, 2500],
    "failed": [True, True, False],
    "counts": [1, 1, 30],
    "entry_ages": [1500, 1500, 1500],
}


class Verdict(Schema):
    observed: int
    expected: float | None
    """The posterior mean of the cumulative hazard, summed over the time watched; null where that is infinite."""
    lower: int
    upper: int
    changed: Literal["worse", "better"] | None
    """Whether the observed failures lie above these bounds, or below them."""


class GroupVerdict(Verdict):
    name: str


class CheckAnswer(ModelAnswer, Verdict):
    level: float
    groups: list[GroupVerdict] | None = omitted()
    """With `by`: a row for each level of that factor, in order of name."""

    def table(self) -> list[Row]:
        """The whole fleet's row has no name, and comes first."""
        whole: Row = {"name": None} | self.model_dump(include=set(Verdict.model_fields))
        return [whole, *({"name": group.name} | dict(group) for group in self.groups or ())]


class CheckRequest(Schema):
    """Does the fleet still behave as it was fitted, and which group doesn't?"""

    model_config = ConfigDict(json_schema_extra={"examples": [{"fitted": KEPT_FIT, "sample": SINCE}]})

    fitted: Fitted
    sample: Sample
    """What has happened since. Its `entry_ages` are the ages at which the fit left off."""
    level: Probability = 0.95
    by: Name | None = None
    """A factor of the sample, or `unit` for its ids."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.sample.kind == "repairs") != (self.fitted.kind == "repairs"):
            raise fault(f"The fit is of {self.fitted.kind}, so what has happened since must be too.", "sample", "kind")
        usual = self.fitted.readings
        if usual and self.sample.kind == "readings" and not isclose(self.sample.threshold, usual.threshold):
            raise fault(
                f"The fit is for the threshold {usual.threshold:g}, so this must be too.", "sample", "threshold"
            )
        if self.by is not None:
            require_factor(self.sample, self.by)
        return self

    def check(self, limits: Limits) -> None:
        self.sample.check(limits)
        limits.require("future_units", self.sample.to_engine().exits.sum(), "/sample")

"""POST /v1/groups."""

from typing import Literal, Self

from pydantic import ConfigDict, Field, JsonValue, model_validator

from schemas.base import NonNegative, Notice, Probability, Row, Schema, omitted
from schemas.columns import Name
from schemas.examples import PARTS_SAMPLE
from schemas.families import default_model
from schemas.fit import Bounds, Life
from schemas.fleet import WithUsage
from schemas.forecast import Forecast
from schemas.grouping import labels_of, require_factor, require_group_model
from schemas.inference import ModelAnswer
from schemas.limits import Limits
from schemas.maintenance import ReplacementCosts
from schemas.models import Model
from schemas.samples import Sample

EXAMPLE: JsonValue = {"sample": PARTS_SAMPLE, "by": "part", "horizon": 200, "costs": {"planned": 1, "failure": 8}}
MOST_FRACTIONS = 20


class GroupPolicy(Schema):
    """The fields are those of /v1/plan/replacement."""

    policy: Literal["replace_at_age", "run_to_failure"]
    age: float | None
    cost_rate: float | None
    run_to_failure_cost_rate: float | None
    saving: float
    probability_wear_out: float


class GroupAnswer(Schema):
    """One part, lot or site."""

    name: str
    units: int
    failures: int
    posterior: dict[str, Bounds]
    """Of each parameter."""
    lives: list[Life]
    forecast: Forecast
    """For its units in service: the model's own figures, and the `robust` ones beside them."""
    probability_worse: float
    """That its units fail more than the typical group's would, by the mean of their ages."""
    replacement: GroupPolicy | None
    """null with no `costs`."""
    warnings: list[Notice]

    def cells(self) -> Row:
        row: Row = self.model_dump(include={"name", "units", "failures", "probability_worse"})
        for life in self.lives:
            row |= {f"life_{life.fraction!r}_{name}": getattr(life, name) for name in Bounds.model_fields}
        row |= {name: cell for name, cell in self.forecast.cells().items() if name != "plug_in_expected"}
        row |= {f"replacement_{name}": cell for name, cell in self.replacement or ()}
        return row | {"warnings": " ".join(each.code for each in self.warnings)}


class GroupsAnswer(ModelAnswer):
    level: float
    groups: list[GroupAnswer]
    """In order of name."""
    horizon_unit: str | None = omitted()
    """The request's own `time_unit`, in which the horizon is."""

    def table(self) -> list[Row]:
        return [group.cells() for group in self.groups]


class GroupsRequest(WithUsage):
    """A life, a forecast and a replacement age for each part, lot or site."""

    model_config = ConfigDict(json_schema_extra={"examples": [EXAMPLE]})

    sample: Sample
    by: Name
    """The factor whose levels are the groups, or `unit` for the ids."""
    model: Model = Field(default_factory=default_model)
    """The family of every group: weibull, lognormal, loglogistic or exponential, with any known shape."""
    horizon: NonNegative
    fractions: list[Probability] = Field(default=[0.1, 0.5], max_length=MOST_FRACTIONS, fail_fast=True)
    """Fractions failed at which to give the life."""
    level: Probability = 0.95
    """The probability of each interval."""
    costs: ReplacementCosts | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        require_factor(self.sample, self.by)
        require_group_model(self.model)
        return self

    def check(self, limits: Limits) -> None:
        super().check(limits)
        limits.require("groups", len(labels_of(self.sample, self.by).levels), "/by", "Merge the rare ones.")
        limits.require("future_units", self.sample.to_engine().exits.sum(), "/sample")

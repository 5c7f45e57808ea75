"""Maintenance: POST /v1/assess and /v1/plan/replacement."""

from collections.abc import Iterable
from typing import Any, Literal, NotRequired, Self

from pydantic import ConfigDict, JsonValue, StrictBool, model_validator
from typing_extensions import TypedDict

from schemas.base import NonNegative, Positive, PositiveCount, Probability, Row, Schema, fault, omitted
from schemas.examples import FIELD_SAMPLE
from schemas.fleet import FleetRequest, check_fleet
from schemas.inference import AtConditions, ModelAnswer
from schemas.limits import Limits

ASSESS_EXAMPLE: JsonValue = {
    "sample": FIELD_SAMPLE,
    "fleet": {"ages": [400, 2600, 1500], "usage_rates": [1, 0.5, 2], "ids": ["P-101", "P-102", "P-103"]},
    "horizon": 250,
}
REPLACEMENT_EXAMPLE: JsonValue = {"sample": FIELD_SAMPLE, "costs": {"planned": 800, "failure": 9000}}


# There may be a million of these rows, and a dictionary takes a third of the time of a model.
class RemainingLife(TypedDict):
    """In units of age; null where it has no bound, or is past the range of a float. A warning says which."""

    median: float | None
    lower: float | None
    upper: float | None


class Asset(TypedDict):
    """A row of the fleet. `row` is its index, from 0, in the fleet or sample that was sent.

    For a sample of repairs, `probability` is that of at least one, `remaining_life` is the time to the next, and
    `expected` is their number. Where the fleet has ids, `new` says whether the sample lacks this one. The row's
    `covariates` and `factors` are there if the fleet, or the sample that stands for it, has any.

    With a `risk`, `act_within` is the time, in the unit of the horizon, by which the probability of failing reaches it:
    null if it never does. Under `degradation`, all times count from the row's age, which is that of its last reading;
    where the readings have `ended_ago`, `read_ago` says how long ago that was, in units of age.
    """

    id: str | int | None
    row: int
    age: float
    count: int
    probability: float
    remaining_life: RemainingLife
    act_within: NotRequired[float | None]
    read_ago: NotRequired[float]
    expected: NotRequired[float | None]
    new: NotRequired[bool]
    covariates: NotRequired[dict[str, float]]
    factors: NotRequired[dict[str, str]]


class AssessAnswer(ModelAnswer):
    horizon: float
    level: float
    # Rows are made as they are written, once, so that they neither fill memory nor keep the garbage collector busy.
    assets: Iterable[Asset]
    """Riskiest first: by each unit's probability of failing within the horizon."""
    robust_method: str | None
    """How the figures were made robust, in words; null where they are the model's own."""
    horizon_unit: str | None = omitted()
    """The request's own `time_unit`, in which the horizon is. Ages and remaining lives are in the answer's."""

    def table(self) -> list[Row]:
        rows: list[Any] = list(self.assets)
        names = [f"remaining_life_{name}" for name in RemainingLife.__annotations__]
        for row in rows:
            row.update(zip(names, row.pop("remaining_life").values(), strict=True))
            for name, cell in [*row.pop("covariates", {}).items(), *row.pop("factors", {}).items()]:
                row[f"{name} (other)" if name in row else name] = cell
        return rows


class AssessRequest(FleetRequest):
    """Rank the units of a fleet by their risk of failing, with each one's remaining life."""

    model_config = ConfigDict(json_schema_extra={"examples": [ASSESS_EXAMPLE]})

    lists_failed_units = True

    horizon: NonNegative
    top: PositiveCount | None = None
    """List only this many of the riskiest rows. Default: all."""
    risk: Probability | None = None
    """Also give each asset's `act_within`: when to inspect it next, so that it fails first with this probability."""
    robust: StrictBool | None = None
    """Whether the figures are robust, as in a forecast, or the model's own. Default: robust unless a `model` is named.
    With no sample they are the model's own."""

    def check(self, limits: Limits) -> None:
        super().check(limits)
        check_fleet(self.rows.units, limits, self.horizon, "/horizon")


class ReplacementCosts(Schema):
    planned: Positive
    """Of replacing a working unit."""
    failure: Positive
    """Of a failure, its replacement included."""

    @model_validator(mode="after")
    def _comparable(self) -> Self:
        if not 1e-30 < self.planned / self.failure < 1e30:
            raise fault("One cost is over 1e30 times the other; check that they are in the same currency.", "planned")
        return self


class PlugInPolicy(Schema):
    """The answer of a tool that takes the maximum-likelihood estimate as the truth."""

    age: float | None
    cost_rate: float | None
    """As that tool would state it."""
    expected_cost_rate: float | None
    """What its age costs once the uncertainty is allowed for."""


class CostPoint(Schema):
    age: float | None
    cost_rate: float | None
    plug_in_cost_rate: float | None


class ReplacementAnswer(ModelAnswer):
    policy: Literal["replace_at_age", "run_to_failure"]
    age: float | None
    cost_rate: float | None
    """The posterior mean cost for each unit of age, under the best policy. For a machine whose repairs grow rarer, it
    is that of its repairs at the oldest age seen."""
    run_to_failure_cost_rate: float | None
    reason: str | None = omitted()
    """Why that rate is null, for a machine that is repaired."""
    saving: float
    """As a fraction of the run-to-failure rate."""
    probability_wear_out: float
    """The posterior probability that the hazard is rising at the median life."""
    plug_in: PlugInPolicy | None
    """null where the likelihood has no maximum."""
    curve: list[CostPoint]

    def table(self) -> list[Row]:
        advice: Row = {"policy": self.policy, "recommended_age": self.age, "recommended_cost_rate": self.cost_rate}
        return [dict(point) | advice for point in self.curve]


class ReplacementRequest(AtConditions):
    """Find the age at which replacing a working unit costs least in the long run."""

    model_config = ConfigDict(json_schema_extra={"examples": [REPLACEMENT_EXAMPLE]})

    costs: ReplacementCosts
    discount_rate: NonNegative = 0.0
    """Continuous, for each unit of age."""

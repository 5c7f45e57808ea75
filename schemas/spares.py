"""POST /v1/plan/spares."""

from typing import Annotated, Self

from pydantic import ConfigDict, Field, JsonValue, StrictBool, model_validator

from schemas.base import Count, NonNegative, Notice, Positive, Probability, Row, Schema, fault, omitted
from schemas.columns import Label, Name
from schemas.examples import PARTS_SAMPLE
from schemas.families import default_model
from schemas.fleet import WithUsage
from schemas.grouping import require_factor, require_group_model
from schemas.limits import Limits
from schemas.models import Model
from schemas.observed import require_columns
from schemas.samples import Sample
from schemas.units import TimeUnit

EXAMPLE: JsonValue = {
    "sample": PARTS_SAMPLE,
    "by": "part",
    "parts": {"names": ["belt", "seal", "gear"], "prices": [20, 45, 900], "lead_times": [100, 100, 400]},
    "budget": 500,
}
Amount = Annotated[float, Field(strict=True, ge=1e-12, le=1e15)]  # so that totals and ratios stay within the floats
OPTIONAL_COLUMNS = ("on_hand", "on_order", "importance", "installed", "mean_lives")


class Parts(Schema):
    """The parts to stock, as columns."""

    names: list[Label] = Field(min_length=1, fail_fast=True)
    """As the sample's factor `by` spells them."""
    prices: list[Annotated[Positive, Field(le=1e15)]] = Field(fail_fast=True)
    lead_times: list[NonNegative] = Field(fail_fast=True)
    """The time from an order to its delivery."""
    on_hand: list[Count] | None = omitted(fail_fast=True)
    on_order: list[Count] | None = omitted(fail_fast=True)
    """Like `on_hand`, it is taken off the order."""
    importance: list[Amount] | None = omitted(fail_fast=True)
    """What a shortage of each counts for, under a budget. Default: 1."""
    installed: list[Count | None] | None = omitted(fail_fast=True)
    """The units in service, for a maker's figure."""
    mean_lives: list[Positive | None] | None = omitted(fail_fast=True)
    """The maker's figure, in the unit of age. It is the centre of the part's prior, and its history takes over."""
    time_unit: TimeUnit | None = omitted()
    """The unit of the lead times. Default: the request's."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        require_columns(self, "names", "prices", "lead_times", *OPTIONAL_COLUMNS)
        seen: set[str] = set()
        for index, name in enumerate(map(str, self.names)):
            if name in seen:
                raise fault(f'The part "{name}" is listed twice. Give each part one entry.', "names", index)
            seen.add(name)
        return self


class PartStock(Schema):
    name: str
    failures: int
    """Or issues, in its history."""
    expected: float
    """The mean demand over its lead time and the review period."""
    stock: int
    """The number to have on hand and on order."""
    order: int
    """The stock, less what is on hand and on order; 0 if those are more."""
    service_level: float
    """The probability that the stock covers the demand."""
    expected_short: float
    """The mean demand that the stock leaves unfilled."""
    price: float
    order_cost: float


class CurveCost(Schema):
    cost: float
    expected_short: float


class SparesAnswer(Schema):
    parts: list[PartStock]
    """In the order given."""
    cost: float
    """Of the stocks."""
    order_cost: float
    """Of the orders."""
    expected_short: float
    """The sum over the parts, whatever their importance."""
    curve: list[CurveCost]
    """The shortage that the best stocks leave at each of some costs, on which to choose a budget."""
    model: Model | None
    """The family of the parts' lives; null where their demand came from a fading memory, or from makers' figures."""
    warnings: list[Notice]
    time_unit: str | None = omitted()
    """The unit of the ages, if the sample has one."""

    def table(self) -> list[Row]:
        return [dict(part) for part in self.parts]


class SparesRequest(WithUsage):
    """The stock and the order of each part, for a service level or under a budget."""

    model_config = ConfigDict(json_schema_extra={"examples": [EXAMPLE]})

    sample: Sample | None = None
    """Lives, repairs or issues from stores. May be left out if every part has a mean life."""
    by: Name | None = None
    """The factor that names the parts, or `unit` for the ids. Default: the one that has most of the listed names."""
    model: Model = Field(default_factory=default_model)
    """The family of every part, as in /v1/groups. Default: the Weibull; but for repairs and issues, no family."""
    parts: Parts
    review_period: NonNegative = 0.0
    """The time between two orders, which is added to each lead time."""
    service_level: Probability | None = None
    """The probability with which each part's stock is to cover its demand. Give this or a budget."""
    budget: Annotated[NonNegative, Field(le=1e30)] | None = None
    """The most that all the stocks may cost, with what is on hand and on order."""
    robust: StrictBool = True
    """Allow for change, for demand in batches and for a maker's figure being wrong."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.service_level is None) == (self.budget is None):
            raise fault("Give a service_level or a budget, and not both.", "budget")
        if self.by is not None and self.sample:
            require_factor(self.sample, self.by)
        require_group_model(self.model)
        return self

    def check(self, limits: Limits) -> None:
        super().check(limits)
        limits.require("groups", len(self.parts.names), "/parts/names")

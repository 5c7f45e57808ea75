"""Units in service now, and what the analyses of a fleet share."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from engine.arrays import Array
from engine.errors import InvalidRequest
from engine.families import Family
from engine.maintenance.fleet import Fleet as Units
from schemas.base import Age, Count, Id, NonNegative, Probability, Schema, fault
from schemas.inference import ModelRequest
from schemas.limits import Limits
from schemas.samples import NO_SAMPLE, Sample, column, require_columns


class Fleet(Schema):
    """Units in service, as columns. Their ages don't update the posterior: the sample does."""

    ages: list[Age] = Field(min_length=1, fail_fast=True)
    counts: list[Count] | None = Field(default=None, fail_fast=True)
    """The units in each row. Default: 1."""
    usage_rates: list[NonNegative] | None = Field(default=None, fail_fast=True)
    """Age gained in each unit of the horizon. Default: 1."""
    ids: list[Id] | None = Field(default=None, fail_fast=True)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        require_columns(len(self.ages), "ages", counts=self.counts, usage_rates=self.usage_rates, ids=self.ids)
        if self.counts is not None and not any(self.counts):
            raise fault("Every count is 0, so the fleet has no units.", "counts")
        return self


@dataclass(frozen=True)
class FleetRows:
    """A fleet with the rows, and their ids, that its units came from in the request."""

    units: Units
    rows: Array
    ids: list[Id] | None


def fleet_of(given: Fleet | None, sample: Sample | None, family: Family) -> FleetRows:
    """The fleet as given, or else the sample's running units."""
    if given is not None:
        rows = len(given.ages)
        ages, counts, ids = np.array(given.ages), column(given.counts, 1, rows), given.ids
        rates = column(given.usage_rates, 1, rows)
        if ages.max() >= family.end:
            raise InvalidRequest(f"No unit reaches the limit of {family.end:g}.", f"/fleet/ages/{ages.argmax()}")
    else:
        ages, counts, ids = (sample or NO_SAMPLE).in_service()
        rates = np.ones(len(ages))
    present = np.flatnonzero(counts)
    if not present.size:
        raise InvalidRequest('No unit of the sample is still running. Give a fleet, such as {"ages": [0]}.', "/fleet")
    return FleetRows(Units(ages[present], counts[present], rates[present]), present, ids)


class FleetRequest(ModelRequest):
    fleet: Fleet | None = None
    """Default: the running units of a field or hybrid sample."""
    level: Probability = 0.95

    @cached_property
    def rows(self) -> FleetRows:
        return fleet_of(self.fleet, self.sample, self.model.engine_family())

    def check_fleet(self, limits: Limits, horizon: float, pointer: str) -> None:
        super().check(limits)
        limits.require("rows", len(self.fleet.ages) if self.fleet else 0, "/fleet/ages")
        units = self.rows.units
        limits.require("future_units", units.counts.sum(), "/fleet")
        if not float(units.ages.max()) + horizon * float(units.usage_rates.max()) < np.inf:
            raise InvalidRequest("The ages reached over this horizon are past the range of a float.", pointer)

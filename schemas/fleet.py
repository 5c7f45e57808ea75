"""The units that a forecast, an assessment or a simulation is about."""

from typing import Annotated, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from engine.arrays import Array
from engine.data.columns import Conditions, Labels, new_labels, rows_of
from engine.data.repairs import MACHINE
from engine.errors import InvalidRequest
from engine.interruption import cached_property
from engine.processes.fleet import Fleet as Units
from schemas.base import Age, Count, Id, NonNegative, Probability, fault
from schemas.columns import Table
from schemas.inference import ModelRequest
from schemas.limits import Limits
from schemas.models import Model
from schemas.observed import NO_SAMPLE, column, require_columns
from schemas.samples import Sample

NEW_MACHINE = "\0new "  # begins a name that no sample's machine has
MOST_DRIFT = 3.0  # the hazard is then uncertain by a factor of 4,000 either way, so more is surely a mistake


class Fleet(Table):
    """Units in service, as columns. Their ages don't update the posterior: the sample does."""

    ages: list[Age] = Field(min_length=1, fail_fast=True)
    counts: list[Count] | None = Field(default=None, fail_fast=True)
    """The units in each row. Default: 1."""
    usage_rates: list[NonNegative] | None = Field(default=None, fail_fast=True)
    """Age gained in each unit of the horizon. Default: 1."""
    ids: list[Id] | None = Field(default=None, fail_fast=True)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        require_columns(self, "ages", "counts", "usage_rates", "ids")
        self.require_rows(len(self.ages), "ages")
        if self.counts is not None and not any(self.counts):
            raise fault("Every count is 0, so the fleet has no units.", "counts")
        return self


class FleetRows(NamedTuple):
    """A fleet with the rows, and their ids, that its units came from in the request."""

    units: Units
    rows: Array
    ids: list[Id] | None
    conditions: Conditions
    new: Array | None
    """For machines that are given by their ids: which of them the sample lacks."""

    @property
    def new_ids(self) -> list[str]:
        return [] if self.new is None or not self.ids else [str(self.ids[row]) for row in self.rows[self.new].tolist()]


def fleet_of(given: Fleet | None, sample: Sample | None, model: Model, may_be_empty: bool = False) -> FleetRows:
    """The fleet as given, or else the sample's units in service."""
    if given is not None:
        rows = len(given.ages)
        ages, counts, ids = np.array(given.ages), column(given.counts, 1, rows), given.ids
        rates = column(given.usage_rates, 1, rows)
        if ages.max() >= (end := model.to_engine().axis.end):
            raise InvalidRequest(f"No unit reaches the limit of {end:g}.", f"/fleet/ages/{ages.argmax()}")
    else:
        ages, counts, ids = (sample or NO_SAMPLE).running()
        rates = np.ones(len(ages))
    present = np.flatnonzero(counts)
    if not present.size and not may_be_empty:
        raise InvalidRequest(
            'No unit of the sample is still in service. Give a fleet, such as {"ages": [0]}.', "/fleet"
        )
    observed = (sample or NO_SAMPLE).to_engine()
    columns, repaired = given.engine_columns if given else observed.columns, observed.kind == "repairs"
    new = None
    if given and repaired:
        # A row without an id is a new machine, under a name that no other has.
        names = Labels.of([*map(str, given.ids)] if given.ids else [f"{NEW_MACHINE}{row}" for row in range(len(ages))])
        columns = {MACHINE: names, **columns}
        if given.ids:
            new = new_labels(names, set(observed.levels_of(MACHINE)), "/fleet/ids/{}".format)[present]
    conditions = Conditions(
        rows_of(columns, present) if model.all_terms else {},
        len(present),
        "/fleet" if given else "/sample",
        present,
        counts[present] if repaired and by_machine(model) else None,
    )
    units = Units(ages[present], counts[present], rates[present])
    return FleetRows(units, present, ids, conditions, new)


def by_machine(model: Model) -> bool:
    """Whether the model gives each repaired machine a rate of its own."""
    return any(term.column == MACHINE for term in model.all_terms)


class FleetRequest(ModelRequest):
    fleet: Fleet | None = None
    """Default: the units in service of a field sample, or those still running in a hybrid test."""
    level: Probability = 0.95
    drift: Annotated[float, Field(strict=True, ge=0, le=MOST_DRIFT)] = 0.0
    """Multiplies the whole fleet's future hazard by exp(drift·T), where T is Student's t with 4 degrees of freedom."""

    @cached_property
    def rows(self) -> FleetRows:
        return fleet_of(self.fleet, self.sample, self.model)

    def check(self, limits: Limits) -> None:
        super().check(limits)
        if self.drift and self.sample and self.sample.kind == "repairs":
            detail = "Under drift the expected number of repairs is infinite. Leave it out: robust figures have theirs."
            raise InvalidRequest(detail, "/drift")
        limits.require("rows", len(self.fleet.ages) if self.fleet else 0, "/fleet/ages")


def check_fleet(units: Units, limits: Limits, horizon: float, pointer: str) -> None:
    limits.require("future_units", units.counts.sum(), "/fleet")
    if not float(units.ages.max()) + horizon * float(units.usage_rates.max()) < np.inf:
        raise InvalidRequest("The ages reached over this horizon are past the range of a float.", pointer)

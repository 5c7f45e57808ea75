"""Covariates that change in steps over a unit's life, as in a step-stress test or a move to another duty."""

from itertools import pairwise
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from engine.data.profiles import CONSTANT, Profiles
from engine.interruption import cached_property
from schemas.base import Age, Number, Schema, fault, omitted
from schemas.columns import Name, Table
from schemas.limits import Limits

MOST_STEPS = 200  # enough to follow a ramp


class StressProfile(Schema):
    """From each of `starts`, each covariate has its next value. A unit's clock runs at the speed of its stress."""

    name: Name
    starts: list[Age] = Field(min_length=1, max_length=MOST_STEPS, fail_fast=True)
    """Rising ages, of which the first is 0."""
    covariates: dict[Name, Annotated[list[Number], Field(fail_fast=True)]] = Field(min_length=1)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.starts[0]:
            detail = (
                f"A profile starts at 0, so that a unit's whole life has a stress, but this one at {self.starts[0]:g}."
            )
            raise fault(detail, "starts", 0)
        for index, (earlier, later) in enumerate(pairwise(self.starts), start=1):
            if later <= earlier:
                raise fault(f"starts must rise, but {later:g} follows {earlier:g}.", "starts", index)
        for name, values in self.covariates.items():
            if len(values) != len(self.starts):
                detail = f'"{name}" has {len(values)} values and starts has {len(self.starts)}; give one for each step.'
                raise fault(detail, "covariates", name)
        return self


class Profiled(Table):
    """Rows of units, of which some may have covariates that change."""

    stress_profiles: list[StressProfile] | None = omitted(min_length=1, fail_fast=True)
    """All give the same covariates."""
    profiles: list[Name | None] | None = omitted(fail_fast=True)
    """Each row's profile by its name, which overrides the row's own covariates; null where those hold."""

    @model_validator(mode="before")
    @classmethod
    def _blank_where_overridden(cls, sent: Any) -> Any:
        """Let a row that has a profile leave its own value of a covariate null, since that is never read."""
        try:
            own, profiles = dict(sent["covariates"]), sent["profiles"]
            for name in own.keys() & sent["stress_profiles"][0]["covariates"].keys():
                own[name] = [
                    0 if cell is None and of_row else cell for cell, of_row in zip(own[name], profiles, strict=True)
                ]
        except (LookupError, TypeError, ValueError, AttributeError):
            return sent
        return sent | {"covariates": own}

    def require_rows(self, rows: int, first: str) -> None:
        super().require_rows(rows, first)
        if self.stress_profiles and not self.profiles:
            raise fault("Give each row's profile by its name, or null for a row whose own covariates hold.", "profiles")
        if self.profiles is not None and len(self.profiles) != rows:
            raise fault(
                f"profiles has {len(self.profiles)} entries and {first} has {rows}; give one for each.", "profiles"
            )
        names, listed = set[str | None]([None]), self.stress_profiles or []
        for index, profile in enumerate(listed):
            if profile.name in names:
                raise fault(f'There is a profile "{profile.name}" already.', "stress_profiles", index, "name")
            if profile.covariates.keys() != listed[0].covariates.keys():
                raise fault("Every profile must give the same covariates.", "stress_profiles", index, "covariates")
            names.add(profile.name)
        for row, name in enumerate(self.profiles or ()):
            if name not in names:
                raise fault(f'There is no profile "{name}" among the stress_profiles.', "profiles", row)
        for name in listed[0].covariates if listed and self.profiles else ():
            if name in (self.factors or ()):
                raise fault(
                    f'"{name}" is a covariate of the profiles; give each column a name of its own.', "factors", name
                )
            if self.profiles and None in self.profiles and name not in (self.covariates or ()):
                detail = f'This row has no profile, so it needs a "{name}" of its own among the covariates.'
                raise fault(detail, "profiles", self.profiles.index(None))

    def check_profiles(self, limits: Limits, pointer: str) -> None:
        steps = len(self.stress_profiles or ()) * max(
            (len(each.starts) for each in self.stress_profiles or ()), default=0
        )
        limits.require(
            "rows", steps, f"{pointer}/stress_profiles", "They are the profiles times the most steps of any."
        )

    @cached_property
    def engine_profiles(self) -> Profiles | None:
        if not ((listed := self.stress_profiles) and self.profiles and any(self.profiles)):
            return None
        size, indices = max(len(each.starts) for each in listed), {each.name: at for at, each in enumerate(listed)}
        starts = np.array([each.starts + [np.inf] * (size - len(each.starts)) for each in listed])
        tables = {
            name: np.array([(each.covariates[name] + each.covariates[name][-1:] * size)[:size] for each in listed])
            for name in listed[0].covariates
        }
        return Profiles(starts, tables, np.array([indices[name] if name else CONSTANT for name in self.profiles]))

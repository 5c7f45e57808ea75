"""What a study of an accelerated test adds: a design with stresses, the true effects, and the conditions in use."""

from typing import TYPE_CHECKING, Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator
from typing_extensions import TypeAliasType

from engine.data import columns
from engine.simulation import designs
from engine.simulation.stresses import AtStresses
from schemas.base import Number, Positive, PositiveCount, Schema, fault, omitted
from schemas.columns import Name, conditions_of
from schemas.designs import HybridDesign, ProgressiveDesign, RecordsDesign, require_batches
from schemas.families import FamilySchema
from schemas.limits import Limits
from schemas.models import Model
from schemas.observed import Observed
from schemas.profiles import Profiled, StressProfile
from schemas.studies.base import Study

MOST_GROUPS = 100


class StressGroup(Schema):
    units: PositiveCount
    conditions: dict[Name, Number] = Field(default={})
    """Each stress that stays constant for them."""
    profile: Name | None = omitted()
    """The name of the profile of the stresses that change."""


class AcceleratedDesign(Observed):
    """Groups of units under stresses, which all run until they fail or the test ends."""

    kind: Literal["accelerated"]
    groups: list[StressGroup] = Field(min_length=1, max_length=MOST_GROUPS, fail_fast=True)
    stress_profiles: list[StressProfile] | None = omitted(min_length=1, max_length=MOST_GROUPS, fail_fast=True)
    """For a step-stress test. All give the same covariates."""
    duration: Positive

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        names = {each.name: each.covariates.keys() for each in self.stress_profiles or ()}
        if len(names) < len(self.stress_profiles or ()) or len({frozenset(each) for each in names.values()}) > 1:
            raise fault(
                "Each profile needs a name of its own, and all must give the same covariates.", "stress_profiles"
            )
        for index, group in enumerate(self.groups):
            if group.profile and group.profile not in names:
                raise fault(
                    f'There is no profile "{group.profile}" among the stress_profiles.', "groups", index, "profile"
                )
        return self

    def require_stress(self, name: str) -> None:
        changing = self.stress_profiles[0].covariates if self.stress_profiles else ()
        for index, group in enumerate(self.groups):
            if not (name in group.conditions or (group.profile and name in changing)):
                raise fault(
                    f'The model has a term for "{name}", so give it here.', "design", "groups", index, "conditions"
                )

    def check(self, limits: Limits) -> None:
        limits.require("stages", sum(group.units for group in self.groups), "/design/groups", "Each unit is one.")

    def units(self, names: list[str]) -> columns.Conditions:
        """Return a row for each unit, with these stresses as they are at its start."""
        rows = np.arange(len(self.groups)).repeat([group.units for group in self.groups])
        own = {name: np.array([group.conditions.get(name, 0.0) for group in self.groups])[rows] for name in names}
        listed = Profiled.model_construct(
            stress_profiles=self.stress_profiles, profiles=[each.profile for each in self.groups]
        )
        profiles = listed.engine_profiles and listed.engine_profiles.take(rows)
        return columns.Conditions(
            columns.with_stresses(own, profiles, 0.0 * rows), len(rows), "/design/conditions", profiles=profiles
        )


StudyDesign = TypeAliasType(
    "StudyDesign",
    Annotated[ProgressiveDesign | HybridDesign | RecordsDesign | AcceleratedDesign, Field(discriminator="kind")],
)


class StudyOfDesign(Study):
    conditions: dict[Name, Number] | None = omitted()
    """For an `accelerated` design: the stresses in use. The `truth` is the life there, and the questions are of it."""
    effects: list[Number] | None = omitted(fail_fast=True)
    """For an `accelerated` design: the true coefficient of log life for each term, as a fit gives it."""

    if TYPE_CHECKING:
        truth: Model
        design: StudyDesign | None

    def require_suitable(self, model: Model) -> None:
        """Refuse a model that can't analyse the design's samples."""
        if not isinstance(self.design, AcceleratedDesign):
            for name in ("conditions", "effects"):
                if getattr(self, name) is not None:
                    raise fault("This goes with a design of the kind accelerated.", name)
            return require_batches(model)
        if not (isinstance(model, FamilySchema) and model.terms and model.engine_family().has_location):
            detail = "An accelerated design needs a model with terms, of a family with a scale, such as weibull."
            raise fault(detail, "model")
        if self.truth.to_engine().axis.end < np.inf:
            raise fault("A life with a fixed limit has no clock that a stress can speed up.", "truth", "family")
        for index, term in enumerate(model.terms):
            if term.takes_labels:
                raise fault("A stress takes a linear, log or arrhenius term.", "model", "terms", index, "kind")
            if term.column not in (self.conditions or ()):
                raise fault(f'Give "{term.column}" as it is in use, where the life is the truth.', "conditions")
            self.design.require_stress(term.column)
        if len(self.effects or ()) != len(model.terms):
            raise fault(f"Give the true coefficient of each of the model's {len(model.terms)} terms.", "effects")
        return None

    def engine_design(self, model: Model) -> designs.Design:
        assert self.design
        if not isinstance(self.design, AcceleratedDesign):
            return self.design.to_engine()
        terms, in_use = model.all_terms, conditions_of({**(self.conditions or {})}, model.all_terms)
        units = self.design.units([term.column for term in terms])
        return AtStresses(units, self.design.duration, [term.to_engine() for term in terms], self.effects or (), in_use)

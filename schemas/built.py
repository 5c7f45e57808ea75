"""Lives that are built from other lives. A parameter given as a number is known."""

from collections.abc import Sequence
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator
from typing_extensions import TypeAliasType

from engine.distributions.base import part_parameter
from engine.models import parts, wrappers
from engine.models.base import ParametricModel
from schemas.base import NonNegative, Probability, Schema, fault, omitted
from schemas.columns import Term
from schemas.families import (
    ExponentialModel,
    FamilySchema,
    GammaModel,
    LoglogisticModel,
    LognormalModel,
    ModelSchema,
    WeibullModel,
    default_model,
)
from schemas.samples import Cause

MOST_MODES = 20  # their points are weighed together, and past this too few of them count


def no_terms(model: ModelSchema) -> ModelSchema:
    if model.all_terms:
        raise fault(
            "Neither a truth nor a model in an average takes terms.", *next(iter(model.placed_terms)).split("/")[1:-1]
        )
    return model


def _fit_to_wrap(life: ModelSchema) -> ModelSchema:
    if isinstance(life, FamilySchema) and life.prior.kind == "soland":
        raise fault(
            "A life inside another takes no list of shapes. Give a ranges prior, or the shape.", "prior", "kind"
        )
    return life


Plain = WeibullModel | ExponentialModel | LognormalModel | LoglogisticModel | GammaModel
InnerLife = TypeAliasType("InnerLife", Annotated[Plain, Field(discriminator="family"), AfterValidator(_fit_to_wrap)])


class BuiltSchema(ModelSchema):
    @property
    def placed_lives(self) -> dict[str, ModelSchema]:
        """The models inside it, each under its JSON pointer within this one."""
        raise NotImplementedError

    @property
    def lives(self) -> list[ModelSchema]:
        return list(self.placed_lives.values())

    @property
    def placed_terms(self) -> dict[str, Term]:
        return {path + own: term for path, life in self.placed_lives.items() for own, term in life.placed_terms.items()}

    @property
    def known(self) -> dict[str, float]:
        return {
            part_parameter(index, name): value
            for index, life in enumerate(self.lives)
            for name, value in life.known.items()
        }

    @property
    def takes_repairs(self) -> bool:
        return False

    @property
    def finds_intervals_costly(self) -> bool:
        return True

    @property
    def informed(self) -> bool:
        return bool(self.known) or any(life.informed for life in self.lives)

    @property
    def kinds(self) -> list[int]:
        return [self.lives.index(life) for life in self.lives]


class DelayedModel(BuiltSchema):
    """Survival S(x − threshold): the three-parameter Weibull and its kin."""

    title = "Delayed (three-parameter Weibull)"

    family: Literal["delayed"]
    life: InnerLife = Field(default_factory=default_model)
    threshold: NonNegative | None = omitted()
    """The age before which nothing fails."""

    @property
    def placed_lives(self) -> dict[str, ModelSchema]:
        return {"/life": self.life}

    @property
    def known(self) -> dict[str, float]:
        return self.life.known | self.model_dump(include={"threshold"})

    def to_engine(self) -> ParametricModel:
        return self.life.wrapped(lambda life: wrappers.DelayedModel([life], self.threshold))


class DefectiveModel(BuiltSchema):
    """Survival 1 − fraction·(1 − S(x)): the rest never fail."""

    title = "Defective subpopulation"

    family: Literal["defective"]
    life: InnerLife = Field(default_factory=default_model)
    fraction: Annotated[float, Field(strict=True, gt=0, le=1)] | None = omitted()
    """Of the units that can fail."""

    @property
    def placed_lives(self) -> dict[str, ModelSchema]:
        return {"/life": self.life}

    @property
    def known(self) -> dict[str, float]:
        return self.life.known | self.model_dump(include={"fraction"})

    def to_engine(self) -> ParametricModel:
        return self.life.wrapped(lambda life: wrappers.DefectiveModel([life], self.fraction))


class Mode(Schema):
    name: Cause | None = None
    """As in the sample's `modes`. A mode with no name takes only failures of unknown cause."""
    life: Annotated[Plain | DefectiveModel, Field(discriminator="family"), AfterValidator(_fit_to_wrap)] = Field(
        default_factory=default_model
    )


class CompetingModel(BuiltSchema):
    """Survival Π S(x) over the failure modes: a unit fails by whichever comes first."""

    title = "Competing failure modes"

    family: Literal["competing"]
    modes: list[Mode] | None = omitted(min_length=1, max_length=MOST_MODES, fail_fast=True)
    """Default: a Weibull for each cause in the sample, or two if it has none. A cause left out is a withdrawal."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        names = [mode.name for mode in self._modes]
        for index, name in enumerate(names):
            if name is not None and name in names[:index]:
                raise fault("Two modes have this name.", "modes", index, "name")
        pooled = {path: term.column for path, term in self.placed_terms.items() if term.kind == "pooled"}
        for path, column in pooled.items():
            if column != next(iter(pooled.values())):
                raise fault("All the pooled terms of a model must be of one factor.", *path.split("/")[1:], "column")
        return self

    @property
    def _modes(self) -> list[Mode]:
        return self.modes or [Mode(), Mode()]

    @property
    def placed_lives(self) -> dict[str, ModelSchema]:
        return {f"/modes/{index}/life": mode.life for index, mode in enumerate(self._modes)}

    @property
    def informed(self) -> bool:
        return super().informed or any(mode.name is not None for mode in self._modes)

    def with_causes(self, causes: Sequence[str]) -> Self:
        if self.modes is None and len(causes) > MOST_MODES:
            detail = f"The sample has {len(causes):,} causes, and a model takes {MOST_MODES} modes."
            raise fault(f"{detail} Give the rare ones one name, or list the modes that matter.", "sample", "modes")
        return self.model_copy(update={"modes": self.modes or [Mode(name=name) for name in causes] or self._modes})

    def leaves_out(self, causes: Sequence[str]) -> list[str]:
        names = {mode.name for mode in self._modes}
        return [] if names == {None} else [cause for cause in causes if cause not in names]

    def to_engine(self) -> ParametricModel:
        lives, names = [mode.life.to_engine() for mode in self._modes], [mode.name for mode in self._modes]
        return parts.CompetingModel(lives, names, self.kinds)


def _two_weibulls() -> list[InnerLife]:
    return [default_model(), default_model()]


class MixtureModel(BuiltSchema):
    """Survival share·S₁(x) + (1 − share)·S₂(x): each unit is of one of two kinds."""

    title = "Mixture of two"

    family: Literal["mixture"]
    parts: list[InnerLife] = Field(default_factory=_two_weibulls, min_length=2, max_length=2, fail_fast=True)
    """Default: two Weibulls."""
    share: Probability | None = omitted()
    """Of the first part."""

    @property
    def placed_lives(self) -> dict[str, ModelSchema]:
        return {f"/parts/{index}": part for index, part in enumerate(self.parts)}

    @property
    def known(self) -> dict[str, float]:
        return super().known | self.model_dump(include={"share"})

    def to_engine(self) -> ParametricModel:
        return parts.MixtureModel([part.to_engine() for part in self.parts], [None, None], self.kinds, self.share)

    @model_validator(mode="after")
    def _without_frailty(self) -> Self:
        for path, term in self.placed_terms.items():
            if term.kind == "pooled":
                raise fault(
                    "A part of a mixture takes no pooled term. Make it a factor term.", *path.split("/")[1:], "kind"
                )
        return self

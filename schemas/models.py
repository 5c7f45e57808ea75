"""Every model that a request may name."""

from collections.abc import Sequence
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field
from typing_extensions import TypeAliasType

from engine.models import average
from schemas.base import Schema, fault
from schemas.built import CompetingModel, DefectiveModel, DelayedModel, MixtureModel, no_terms
from schemas.families import (
    BetaModel,
    Burr12Model,
    DegradationModel,
    ExponentialModel,
    FamilySchema,
    FlexibleModel,
    GammaModel,
    GompertzModel,
    LoglogisticModel,
    LognormalModel,
    LomaxModel,
    ModelSchema,
    ParetoModel,
    WeibullModel,
    default_model,
)

# The plain families that may stand anywhere, an average included.
Classic = (
    WeibullModel
    | ExponentialModel
    | LognormalModel
    | LoglogisticModel
    | LomaxModel
    | ParetoModel
    | Burr12Model
    | GompertzModel
)
Built = DelayedModel | DefectiveModel | CompetingModel | MixtureModel

MOST_AVERAGED = 10  # each adds its whole cost to every answer
Averaged = TypeAliasType(
    "Averaged",
    Annotated[
        Classic | GammaModel | Built,
        Field(discriminator="family"),
        AfterValidator(no_terms),
    ],
)


def _usual_families() -> list[Averaged]:
    return [default_model(), LognormalModel(family="lognormal"), LoglogisticModel(family="loglogistic")]


class AverageModel(ModelSchema):
    """One of these models holds. Each is weighed by its marginal likelihood, from equal weights before the data."""

    title = "Average of families"

    family: Literal["average"]
    models: list[Averaged] = Field(default_factory=_usual_families, min_length=1, max_length=MOST_AVERAGED)
    """All with proper priors; or all Weibull, lognormal or loglogistic, plain, delayed or defective, with none."""

    @property
    def takes_repairs(self) -> bool:
        return all(model.takes_repairs for model in self.models)

    @property
    def finds_intervals_costly(self) -> bool:
        return any(model.finds_intervals_costly for model in self.models)

    @property
    def informed(self) -> bool:
        return any(model.informed for model in self.models)

    @property
    def gives_hazard(self) -> bool:
        return any(model.gives_hazard for model in self.models)

    def with_causes(self, causes: Sequence[str]) -> Self:
        models = [model.with_causes(causes) for model in self.models]
        require_every_cause(models, causes, "model", "models")
        return self.model_copy(update={"models": models})

    def to_engine(self) -> average.AverageModel:
        return average.AverageModel([model.to_engine() for model in self.models])


Model = TypeAliasType(
    "Model",
    Annotated[
        Classic | BetaModel | GammaModel | FlexibleModel | Built | AverageModel | DegradationModel,
        Field(discriminator="family"),
    ],
)


def require_every_cause(models: Sequence[ModelSchema], causes: Sequence[str], *path: str) -> None:
    """Likelihoods compare only if they are of the same failures."""
    for index, model in enumerate(models):
        if missing := model.leaves_out(causes):
            detail = (
                f'This model leaves out the cause "{missing[0]}", so its likelihood is of other data than the rest.'
            )
            raise fault(f"{detail} List every cause, or give no modes.", *path, index, "modes")


def require_plain(model: Model, *path: str, use: str) -> None:
    if model.all_terms:
        raise fault(f"A model with terms can't be used {use}, which takes one family of one or two parameters.", *path)
    if not isinstance(model, FamilySchema):
        detail = f"The {model.family} model can't be used {use}, which takes one family of one or two parameters."
        raise fault(f"{detail} Take one such as weibull.", *path)


def _with_parameters(model: Model) -> Model:
    if isinstance(model, FlexibleModel | AverageModel | DegradationModel):
        detail = f"The {model.family} family has no maximum of its likelihood, so it can't be used here."
        raise fault(f"{detail} Take a family such as weibull.", "family")
    return model


Parametric = Annotated[Model, AfterValidator(_with_parameters)]
Truth = Annotated[Parametric, AfterValidator(no_terms)]


class FamilyDescription(Schema):
    name: str
    """What a model's `family` takes."""
    title: str
    """The name as people write it."""
    parameters: list[str]
    required: list[str]
    """The parameters that are never estimated and have no default."""
    known_alone: str | None
    """The parameter that may be given while the other is estimated. A `ranges` prior bounds this one."""
    priors: list[str]
    """The kinds of prior that the family takes. Most also need certain parameters given or left out."""


class FamiliesAnswer(Schema):
    families: list[FamilyDescription]

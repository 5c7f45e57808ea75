"""The family, what is known of it, and the prior. A parameter given as a number is known."""

from collections.abc import Callable
from math import inf
from typing import Annotated, ClassVar, Literal, Self

from pydantic import AfterValidator, Field, model_validator
from typing_extensions import TypeAliasType

from engine import families
from engine.families.base import Family
from engine.inference.flexible import Flexible
from engine.inference.model import FamilyModel
from schemas.base import Positive, Schema, fault, omitted
from schemas.priors import Prior, RangesPrior, ReferencePrior

# Outside these, the powers of ordinary ages leave the floats or lose all their digits.
Shape = Annotated[float, Field(strict=True, ge=1e-6, le=1e6)]


class ModelSchema(Schema):
    title: ClassVar[str]
    """The family's name as people write it."""

    family: str

    @property
    def known(self) -> dict[str, float]:
        return {}

    @property
    def known_alone(self) -> str | None:
        """The parameter that may be given while the other is estimated."""
        return None

    @property
    def has_free_shape(self) -> bool:
        """Whether a shape is integrated by quadrature, which inspection intervals make slow."""
        return False

    def stand_in(self) -> "FlexibleModel | None":
        """The model that `robust` forecasts use in place of this one, if any."""
        return None


class FamilySchema(ModelSchema):
    implementation: ClassVar[Callable[..., Family]]
    multiplier_alone: ClassVar[bool] = False
    """Whether the multiplier may be known while the baseline is not."""

    prior: Prior = Field(default_factory=lambda: ReferencePrior(kind="reference"))

    def engine_family(self) -> Family:
        return type(self).implementation()

    @property
    def known(self) -> dict[str, float]:
        family = self.engine_family()
        given = {name: getattr(self, name) for name in (family.multiplier_name, family.baseline_name) if name}
        return {name: value for name, value in given.items() if value is not None}

    @property
    def baseline_known(self) -> bool:
        return self.engine_family().baseline_name in (None, *self.known)

    @property
    def known_alone(self) -> str | None:
        return self.engine_family().baseline_name

    @property
    def has_free_shape(self) -> bool:
        return not self.baseline_known and self.prior.kind != "soland"

    def stand_in(self) -> "FlexibleModel | None":
        informed = self.known or self.prior.kind != "reference" or self.engine_family().axis.end < inf
        return None if informed else FlexibleModel(family="flexible")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        family, prior = self.engine_family(), self.prior
        names = family.multiplier_name, family.baseline_name
        if names[0] in self.known and not self.baseline_known and not self.multiplier_alone:
            raise fault(f"{names[0]} can be known only together with {names[1]}: give both, or leave it out.", names[0])
        if isinstance(prior, ReferencePrior):
            return self
        if self.family not in prior.families:
            raise fault(f"A {prior.kind} prior is for the {' or '.join(prior.families)} family.", "prior", "kind")
        if isinstance(prior, RangesPrior) and getattr(prior, wrong := "shape" if names[1] == "sigma" else "sigma"):
            raise fault(f"The {self.family} family takes a range for {names[1]}, not {wrong}.", "prior", wrong)
        if not prior.suits(names[0] not in self.known, not self.baseline_known):
            needs = " and ".join(
                f"{name} {'left out' if unknown else 'given'}"
                for name, unknown in zip(names, prior.unknown, strict=True)
                if name
            )
            raise fault(f"This {prior.kind} prior needs a model with {needs}.", "prior", "kind")
        return self

    def to_engine(self) -> FamilyModel:
        family = self.engine_family()
        return FamilyModel(family, self.prior.to_engine(family), **self.known)


class ExponentialModel(FamilySchema):
    """Survival exp(−rate·x)."""

    title, implementation = "Exponential", families.Exponential

    family: Literal["exponential"]
    rate: Positive | None = omitted()


class ShapeAndScale(FamilySchema):
    shape: Shape | None = omitted()
    scale: Positive | None = omitted()


class WeibullModel(ShapeAndScale):
    """Survival exp(−(x/scale)^shape)."""

    title, implementation = "Weibull", families.Weibull

    family: Literal["weibull"]


class LoglogisticModel(ShapeAndScale):
    """Survival 1/(1 + (x/scale)^shape)."""

    title, implementation = "Loglogistic", families.Loglogistic

    family: Literal["loglogistic"]


class GammaModel(ShapeAndScale):
    """Survival Q(shape, x/scale), the regularised upper incomplete gamma function."""

    title, implementation = "Gamma", families.Gamma

    family: Literal["gamma"]


class LognormalModel(FamilySchema):
    """Survival 1 − Φ((ln x − mu)/sigma)."""

    title, implementation = "Lognormal", families.Lognormal

    family: Literal["lognormal"]
    mu: Annotated[float, Field(strict=True, ge=-750, le=750)] | None = omitted()
    sigma: Shape | None = omitted()


class LomaxModel(FamilySchema):
    """Survival (1 + x/scale)^−shape."""

    title, implementation = "Lomax", families.Lomax
    multiplier_alone = True

    family: Literal["lomax"]
    shape: Positive | None = omitted()
    scale: Positive | None = omitted()


class ParetoModel(FamilySchema):
    """Survival (scale/x)^shape for x above the scale."""

    title, implementation = "Pareto", families.Pareto

    family: Literal["pareto"]
    shape: Positive | None = omitted()
    scale: Positive | None = omitted()


class Burr12Model(FamilySchema):
    """Survival (1 + (x/scale)^c)^−k."""

    title = "Burr XII"

    family: Literal["burr12"]
    c: Shape | None = omitted()
    k: Positive | None = omitted()
    scale: Positive = 1.0
    """Never estimated, so the unit of time matters."""

    def engine_family(self) -> Family:
        return families.Burr12(self.scale)


class GompertzModel(FamilySchema):
    """Survival exp(−rate·(e^(growth·x) − 1)/growth)."""

    title, implementation = "Gompertz", families.Gompertz

    family: Literal["gompertz"]
    rate: Positive | None = omitted()
    growth: Positive | None = omitted()


class BetaModel(FamilySchema):
    """Survival (1 − x/limit)^shape."""

    title = "Beta"

    family: Literal["beta"]
    limit: Positive
    shape: Positive | None = omitted()

    def engine_family(self) -> Family:
        return families.Beta(self.limit)


class FlexibleModel(ModelSchema):
    """A hazard that may take any course. It has no named parameters and no maximum, and needs a failure."""

    title = "Flexible"

    family: Literal["flexible"]
    prior: ReferencePrior = Field(default_factory=lambda: ReferencePrior(kind="reference"))

    def to_engine(self) -> Flexible:
        return Flexible()


Model = TypeAliasType(
    "Model",
    Annotated[
        WeibullModel
        | ExponentialModel
        | LognormalModel
        | LoglogisticModel
        | LomaxModel
        | ParetoModel
        | Burr12Model
        | GompertzModel
        | BetaModel
        | GammaModel
        | FlexibleModel,
        Field(discriminator="family"),
    ],
)


def require_parameters(model: Model, *path: str, use: str = "here") -> Model:
    if not isinstance(model, FamilySchema):
        detail = f"The {model.family} family has no named parameters and no maximum, so it can't be used {use}."
        raise fault(f"{detail} Take a family such as weibull.", *path)
    return model


Parametric = Annotated[Model, AfterValidator(lambda model: require_parameters(model, "family"))]


def default_model() -> WeibullModel:
    return WeibullModel(family="weibull")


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

"""The family, what is known of it, and the prior. A parameter given as a number is known."""

from abc import abstractmethod
from math import log
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator
from typing_extensions import TypeAliasType

from engine import families
from engine.families import Family
from engine.inference import model
from schemas.base import Positive, Schema, fault, omitted
from schemas.priors import Prior, RangesPrior, ReferencePrior

# Outside these, the powers of ordinary ages leave the floats or lose all their digits.
Shape = Annotated[float, Field(strict=True, ge=1e-6, le=1e6)]


def _reference() -> ReferencePrior:
    return ReferencePrior(kind="reference")


class ModelSchema(Schema):
    title: ClassVar[str]
    """The family's name as people write it."""
    multiplier_alone: ClassVar[bool] = False
    """Whether the multiplier may be known while the baseline is not."""

    family: str
    prior: Prior = Field(default_factory=_reference)

    @abstractmethod
    def engine_family(self) -> Family: ...

    def _given(self) -> tuple[float | None, float | None]:
        """The parameters that stand for the multiplier and the baseline; 1 for a baseline that the family lacks."""
        family = self.engine_family()
        baseline = getattr(self, family.baseline_name) if family.baseline_name else 1.0
        return getattr(self, family.multiplier_name), baseline

    def _log_baseline(self, baseline: float) -> float:
        return float(np.log(baseline))

    def _log_multiplier(self, multiplier: float, baseline: float | None) -> float:
        return log(multiplier)

    @property
    def unknowns(self) -> int:
        return self._given().count(None)

    @property
    def known(self) -> dict[str, float]:
        family = self.engine_family()
        named = zip((family.multiplier_name, family.baseline_name), self._given(), strict=True)
        return {name: value for name, value in named if name and value is not None}

    @property
    def baseline_known(self) -> bool:
        return self._given()[1] is not None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        family, prior = self.engine_family(), self.prior
        multiplier, baseline = self._given()
        names = family.multiplier_name, family.baseline_name
        if multiplier is not None and baseline is None and not self.multiplier_alone:
            raise fault(f"{names[0]} can be known only together with {names[1]}: give both, or leave it out.", names[0])
        if isinstance(prior, ReferencePrior):
            return self
        if self.family not in prior.families:
            raise fault(f"A {prior.kind} prior is for the {' or '.join(prior.families)} family.", "prior", "kind")
        if isinstance(prior, RangesPrior) and getattr(prior, wrong := "shape" if names[1] == "sigma" else "sigma"):
            raise fault(f"The {self.family} family takes a range for {names[1]}, not {wrong}.", "prior", wrong)
        if not prior.suits(multiplier is None, baseline is None):
            needs = " and ".join(
                f"{name} {'left out' if unknown else 'given'}"
                for name, unknown in zip(names, prior.unknown, strict=True)
                if name
            )
            raise fault(f"This {prior.kind} prior needs a model with {needs}.", "prior", "kind")
        return self

    def to_engine(self) -> model.Model:
        family = self.engine_family()
        multiplier, baseline = self._given()
        return model.Model(
            family,
            None if baseline is None else self._log_baseline(baseline),
            None if multiplier is None else self._log_multiplier(multiplier, baseline),
            self.prior.to_engine(family),
        )


class ExponentialModel(ModelSchema):
    """Survival exp(−rate·x)."""

    title = "Exponential"

    family: Literal["exponential"]
    rate: Positive | None = omitted()

    def engine_family(self) -> Family:
        return families.Exponential()


class ShapeAndScale(ModelSchema):
    shape: Shape | None = omitted()
    scale: Positive | None = omitted()

    def _log_multiplier(self, multiplier: float, baseline: float | None) -> float:
        assert baseline is not None
        return -baseline * log(multiplier)


class WeibullModel(ShapeAndScale):
    """Survival exp(−(x/scale)^shape)."""

    title = "Weibull"

    family: Literal["weibull"]

    def engine_family(self) -> Family:
        return families.Weibull()


class LoglogisticModel(ShapeAndScale):
    """Survival 1/(1 + (x/scale)^shape)."""

    title = "Loglogistic"

    family: Literal["loglogistic"]

    def engine_family(self) -> Family:
        return families.Loglogistic()


class LognormalModel(ModelSchema):
    """Survival 1 − Φ((ln x − mu)/sigma)."""

    title = "Lognormal"

    family: Literal["lognormal"]
    mu: Annotated[float, Field(strict=True, ge=-750, le=750)] | None = omitted()
    sigma: Shape | None = omitted()

    def engine_family(self) -> Family:
        return families.Lognormal()

    def _log_baseline(self, baseline: float) -> float:
        return -log(baseline)

    def _log_multiplier(self, multiplier: float, baseline: float | None) -> float:
        assert baseline is not None
        return -multiplier / baseline


class LomaxModel(ModelSchema):
    """Survival (1 + x/scale)^−shape."""

    title = "Lomax"
    multiplier_alone = True

    family: Literal["lomax"]
    shape: Positive | None = omitted()
    scale: Positive | None = omitted()

    def engine_family(self) -> Family:
        return families.Lomax()


class ParetoModel(ModelSchema):
    """Survival (scale/x)^shape for x above the scale."""

    title = "Pareto"

    family: Literal["pareto"]
    shape: Positive | None = omitted()
    scale: Positive | None = omitted()

    def engine_family(self) -> Family:
        return families.Pareto()


class Burr12Model(ModelSchema):
    """Survival (1 + (x/scale)^c)^−k."""

    title = "Burr XII"

    family: Literal["burr12"]
    c: Shape | None = omitted()
    k: Positive | None = omitted()
    scale: Positive = 1.0
    """Never estimated, so the unit of time matters."""

    def engine_family(self) -> Family:
        return families.Burr12(self.scale)


class GompertzModel(ModelSchema):
    """Survival exp(−rate·(e^(growth·x) − 1)/growth)."""

    title = "Gompertz"

    family: Literal["gompertz"]
    rate: Positive | None = omitted()
    growth: Positive | None = omitted()

    def engine_family(self) -> Family:
        return families.Gompertz()


class BetaModel(ModelSchema):
    """Survival (1 − x/limit)^shape."""

    title = "Beta"

    family: Literal["beta"]
    limit: Positive
    shape: Positive | None = omitted()

    def engine_family(self) -> Family:
        return families.Beta(self.limit)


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
        | BetaModel,
        Field(discriminator="family"),
    ],
)


def default_model() -> WeibullModel:
    return WeibullModel(family="weibull")

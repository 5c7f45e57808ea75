"""The family, what is known of it, and the prior. A parameter given as a number is known."""

from collections.abc import Callable, Sequence
from math import inf
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from engine.distributions import families
from engine.distributions.families.base import Family
from engine.models import degradation, flexible
from engine.models.base import ParametricModel
from engine.models.family import FamilyModel
from engine.models.frailty import FrailtyModel
from engine.models.regression import RegressionModel
from schemas.base import Positive, Schema, fault, omitted
from schemas.columns import Term
from schemas.priors import Prior, RangesPrior, ReferencePrior

# Outside these, the powers of ordinary ages leave the floats or lose all their digits.
Shape = Annotated[float, Field(strict=True, ge=1e-6, le=1e6)]

MOST_TERMS = 200  # whatever the settings allow, no sampler of this kind reaches further


class ModelSchema(Schema):
    title: ClassVar[str]
    """The family's name as people write it."""

    family: str

    @property
    def takes_repairs(self) -> bool:
        return True

    @property
    def known(self) -> dict[str, float]:
        return {}

    @property
    def placed_terms(self) -> dict[str, Term]:
        """Its terms and those of any model inside it, each under its JSON pointer within the model."""
        return {}

    @property
    def all_terms(self) -> list[Term]:
        return list(self.placed_terms.values())

    @property
    def known_alone(self) -> str | None:
        """The parameter that may be given while the other is estimated."""
        return None

    @property
    def finds_intervals_costly(self) -> bool:
        """Whether no few inspection intervals can stand for all: the likelihood has corners, or many parameters."""
        return False

    @property
    def informed(self) -> bool:
        """Whether it holds more than a guess at the family."""
        return True

    @property
    def gives_hazard(self) -> bool:
        """Whether it says more of the baseline hazard than a guess at one family, so that `robust` figures keep it."""
        return True

    def with_causes(self, causes: Sequence[str]) -> Self:
        """With the defaults filled in that depend on a sample's causes of failure."""
        return self

    def leaves_out(self, causes: Sequence[str]) -> list[str]:
        """Those of the causes whose failures it counts as withdrawals."""
        return []


class WithTerms(ModelSchema):
    terms: list[Term] | None = omitted(max_length=MOST_TERMS, fail_fast=True)
    """What changes the life. Log life is then that of the family plus these terms."""

    @property
    def placed_terms(self) -> dict[str, Term]:
        return {f"/terms/{index}": term for index, term in enumerate(self.terms or ())}

    @model_validator(mode="after")
    def _terms_distinct(self) -> Self:
        for index, term in enumerate(self.all_terms):
            for earlier in self.all_terms[:index]:
                if earlier.kind == term.kind == "pooled":
                    raise fault("A model takes one pooled term.", "terms", index)
                if earlier.column == term.column and (earlier.kind == term.kind or term.takes_labels):
                    raise fault(f'"{term.column}" has such a term already.', "terms", index)
        return self


class FamilySchema(WithTerms):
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
    def finds_intervals_costly(self) -> bool:
        return self.engine_family().baseline_is_threshold and not (self.baseline_known or self.terms)

    @property
    def informed(self) -> bool:
        return self.gives_hazard or bool(self.terms)

    @property
    def gives_hazard(self) -> bool:
        return bool(self.known) or self.prior.kind != "reference" or self.engine_family().axis.end < inf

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

    def to_engine(self) -> ParametricModel:
        return self.wrapped(lambda life: life)

    def wrapped(self, wrap: Callable[[ParametricModel], ParametricModel]) -> ParametricModel:
        """Return the engine's model with `wrap` applied to the life. A frailty multiplies the hazard of the result."""
        family, terms = self.engine_family(), [term.to_engine() for term in self.terms or ()]
        life = FamilyModel(family, self.prior.to_engine(family), **self.known)
        model = wrap(RegressionModel([life], [term for term in terms if term.kind != "pooled"]) if terms else life)
        return next((FrailtyModel([model], term) for term in terms if term.kind == "pooled"), model)

    @model_validator(mode="after")
    def _terms_fit(self) -> Self:
        family, prior = self.engine_family(), self.prior
        for name in self.known if self.terms else ():
            if name == family.multiplier_name or not family.baseline_is_power:
                raise fault(f"With terms, the {name} is estimated along with them, and can't be given.", name)
        if self.terms and not (
            isinstance(prior, ReferencePrior) or (isinstance(prior, RangesPrior) and not prior.life)
        ):
            detail = (
                "With terms, the life differs between units, so a prior can give a range only for the shape or sigma."
            )
            raise fault(f"{detail} A term takes a range of its own.", "prior")
        return self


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

    @property
    def gives_hazard(self) -> bool:
        return False

    def to_engine(self) -> flexible.FlexibleModel:
        return flexible.FlexibleModel()


class DegradationModel(WithTerms):
    """For readings: each unit wears along a path of its own, and fails when that reaches the threshold."""

    title = "Degradation"

    family: Literal["degradation"]
    time_power: Annotated[float, Field(strict=True, ge=0.05, le=10)] | None = omitted()
    """Wear is straight against the age to this power: 1 for steady wear, and 0.5 for diffusion. Default: learnt."""
    value_power: Annotated[float, Field(strict=True, ge=-5, le=5)] | None = omitted()
    """Values to this power are straight: 1 for the values themselves, 0 for their logarithm, and 1 − m/2 for a crack
    under Paris's law. Default: learnt, with bends where the paths show them."""

    @property
    def known(self) -> dict[str, float]:
        return self.model_dump(include={"time_power", "value_power"})

    @property
    def takes_repairs(self) -> bool:
        return False

    @model_validator(mode="after")
    def _none_pooled(self) -> Self:
        for index, term in enumerate(self.all_terms):
            if term.kind == "pooled":
                raise fault("Each unit has a rate of wear of its own already. Make this a factor term.", "terms", index)
        return self

    def to_engine(self) -> degradation.DegradationModel:
        terms = [term.to_engine() for term in self.all_terms]
        return degradation.DegradationModel(self.time_power, self.value_power, terms)


def default_model() -> WeibullModel:
    return WeibullModel(family="weibull")

"""What is believed before the data. Every gamma is shape, rate."""

from math import isfinite
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator
from typing_extensions import TypeAliasType

from engine.distributions.families.base import Family
from engine.models import priors
from schemas.base import NonNegative, Number, Positive, Probability, Schema, fault, omitted
from schemas.observed import require_columns

Range = Annotated[list[Positive], Field(min_length=2, max_length=2)]
# A gamma's shape counts failures, and past this a count is lost in rounding.
Strength = Annotated[float, Field(strict=True, gt=0, le=1e12)]
StrengthOrZero = Annotated[float, Field(strict=True, ge=0, le=1e12)]


class PriorSchema(Schema):
    families: ClassVar[tuple[str, ...]]
    unknown: ClassVar[tuple[bool, bool]] = (True, True)
    """Whether it is for an unknown multiplier, and for an unknown baseline."""

    def suits(self, multiplier_unknown: bool, baseline_unknown: bool) -> bool:
        return (multiplier_unknown, baseline_unknown) == self.unknown


class ReferencePrior(PriorSchema):
    """Lets the data speak. On life tests, its Weibull, lognormal and loglogistic intervals cover exactly."""

    kind: Literal["reference"]

    def to_engine(self, family: Family) -> None:
        return None


class GammaPrior(PriorSchema):
    """The multiplier is Gamma(a, b), with the baseline known. Take a = 1, b = 0 when nothing has failed."""

    families = ("exponential", "weibull", "lomax", "pareto", "burr12", "gompertz", "beta")
    unknown = (True, False)

    kind: Literal["gamma"]
    a: StrengthOrZero
    b: NonNegative

    def to_engine(self, family: Family) -> priors.Prior:
        return priors.GammaMultiplier(self.a, self.b)


class GammaParameters(Schema):
    a: Strength
    b: Positive


class SolandMoments(Schema):
    """The mean and variance of the multiplier if the shape were this one."""

    shape: Positive
    mean: Positive
    variance: Positive

    @property
    def gamma(self) -> tuple[float, float]:
        return self.mean / self.variance * self.mean, self.mean / self.variance / self.shape


class SolandPrior(PriorSchema):
    """The Weibull shape is one of `shapes`; given it, scale^−shape is Gamma(a, b·shape).

    Give `a` and `b`, or `moments`, or `gammas`.
    """

    families = ("weibull",)

    kind: Literal["soland"]
    shapes: list[Positive] = Field(min_length=1, max_length=1000)
    weights: list[NonNegative] | None = omitted()
    """Default: equal."""
    a: StrengthOrZero | None = omitted()
    b: NonNegative | None = omitted()
    moments: SolandMoments | None = omitted()
    gammas: list[GammaParameters] | None = omitted()
    """A Gamma(a, b) for each shape."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        require_columns(self, "shapes", "weights", "gammas")
        if (self.a is None) != (self.b is None) or [self.a, self.moments, self.gammas].count(None) != 2:
            raise fault("Give exactly one of: a and b together, moments, gammas.")
        if self.moments and not (all(each > 0 and isfinite(each) for each in self.moments.gamma)):
            raise fault("These moments give a gamma distribution past the range of a float.", "moments")
        if self.moments and self.moments.gamma[0] > 1e12:
            raise fault("The variance is so small that the multiplier is known; give the scale instead.", "moments")
        if self.weights is None:
            self.weights = [1 / len(self.shapes)] * len(self.shapes)
        if not any(self.weights):
            raise fault("At least one weight must be above 0.", "weights")
        return self

    def to_engine(self, family: Family) -> priors.Prior:
        assert self.weights is not None
        if self.gammas is not None:
            a, b = np.array([(gamma.a, gamma.b) for gamma in self.gammas]).T
            return priors.Soland.separate(self.shapes, self.weights, a, b)
        a, b = self.moments.gamma if self.moments else (self.a or 0.0, self.b or 0.0)
        return priors.Soland.proportional(self.shapes, self.weights, a, b)


class GammaGammaPrior(PriorSchema):
    """For the Weibull: θ = scale^−shape is Gamma(c, d), and the shape given θ is Gamma(a, b·θ)."""

    families = ("weibull",)

    kind: Literal["gamma_gamma"]
    a: Strength
    b: Positive
    c: Strength
    d: Positive

    def to_engine(self, family: Family) -> priors.Prior:
        return priors.GammaGamma(self.a, self.b, self.c, self.d)


class ParetoScalePrior(PriorSchema):
    """For the Lomax with its shape known: the scale has the survival function (1 + scale/delta)^−gamma."""

    families = ("lomax",)
    unknown = (False, True)

    kind: Literal["pareto_scale"]
    gamma: Strength
    delta: Positive

    def to_engine(self, family: Family) -> priors.Prior:
        return priors.ParetoScale(self.gamma, self.delta)


class GammaParetoPrior(PriorSchema):
    """For the Lomax: the shape is Gamma(a, b); the scale given it has survival (1 + scale/delta)^−(gamma·shape)."""

    families = ("lomax",)

    kind: Literal["gamma_pareto"]
    a: Strength
    b: Positive
    gamma: Strength
    delta: Positive

    def to_engine(self, family: Family) -> priors.Prior:
        return priors.GammaPareto(self.a, self.b, self.gamma, self.delta)


class PowerGammaPrior(PriorSchema):
    """For the Pareto: a density ∝ shape^a / scale · exp(−shape·(ln g − b·ln scale)) for scales below h."""

    families = ("pareto",)

    kind: Literal["power_gamma"]
    a: Annotated[Number, Field(ge=-1, le=1e12)]
    b: StrengthOrZero
    g: Positive
    h: Positive | None = None
    """null: no bound."""

    def to_engine(self, family: Family) -> priors.Prior:
        return priors.PowerGamma(self.a, self.b, self.g, self.h)


class RangesPrior(PriorSchema):
    """An engineer's prior. Each range is the central 95% of a lognormal; one left out stays flat in its logarithm."""

    families = ("weibull", "lognormal", "loglogistic")

    kind: Literal["ranges"]
    shape: Range | None = omitted()
    """[low, high], for the Weibull and the loglogistic."""
    sigma: Range | None = omitted()
    """[low, high], for the lognormal."""
    life: Range | None = omitted()
    """[low, high] for the age by which `fraction` of the units have failed."""
    fraction: Probability = 0.1

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for name, ends in (("shape", self.shape), ("sigma", self.sigma), ("life", self.life)):
            if ends and not ends[0] * (1 + 1e-6) < ends[1]:
                raise fault(
                    f"{name} is [low, high], with high above low. For a known value, set it in the model.", name
                )
        return self

    def suits(self, multiplier_unknown: bool, baseline_unknown: bool) -> bool:
        return multiplier_unknown and (baseline_unknown or not (self.shape or self.sigma))

    def to_engine(self, family: Family) -> priors.Prior:
        return priors.Lognormals.ranges(family, self.shape or self.sigma, self.life, self.fraction)


Prior = TypeAliasType(
    "Prior",
    Annotated[
        ReferencePrior
        | GammaPrior
        | SolandPrior
        | GammaGammaPrior
        | ParetoScalePrior
        | GammaParetoPrior
        | PowerGammaPrior
        | RangesPrior,
        Field(discriminator="kind"),
    ],
)

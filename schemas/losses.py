"""How a prediction is judged: intervals, and losses for point predictors."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field
from typing_extensions import TypeAliasType

from engine.prediction import intervals, losses
from schemas.base import Number, Probability, Schema, fault


def _not_zero(value: float) -> float:
    if not value:
        raise fault("At 0 this loss is 0 everywhere. For a symmetric loss, use squared.")
    return value


class Interval(Schema):
    kind: Literal["equal_tailed", "hpd", "lower", "upper"]
    """`hpd` is the shortest interval; `lower` and `upper` are one bound."""
    level: Probability = 0.95

    def to_engine(self) -> intervals.Interval:
        return intervals.Interval(self.kind, self.level)


def default_intervals() -> list[Interval]:
    return [Interval(kind="equal_tailed")]


class SquaredLoss(Schema):
    """Its predictor is the mean."""

    kind: Literal["squared"]

    def to_engine(self) -> losses.Loss:
        return losses.Squared()


class AbsoluteLoss(Schema):
    """Its predictor is the median."""

    kind: Literal["absolute"]

    def to_engine(self) -> losses.Loss:
        return losses.Absolute()


class LinexLoss(Schema):
    """e^(a·d) − a·d − 1, where d is the prediction less the outcome."""

    kind: Literal["linex"]
    a: Annotated[Number, AfterValidator(_not_zero)]
    """Above 0 it punishes overestimates. In units of 1/time."""

    def to_engine(self) -> losses.Loss:
        return losses.Linex(self.a)


class EntropyLoss(Schema):
    """r^q − q·ln r − 1, where r is the prediction over the outcome."""

    kind: Literal["entropy"]
    q: Annotated[Number, Field(ge=-1e6, le=1e6), AfterValidator(_not_zero)]
    """Above 0 it punishes overestimates."""

    def to_engine(self) -> losses.Loss:
        return losses.Entropy(self.q)


class PinballLoss(Schema):
    """Its predictor is the quantile at `probability`."""

    kind: Literal["pinball"]
    probability: Probability

    def to_engine(self) -> losses.Loss:
        return losses.Pinball(self.probability)


Loss = TypeAliasType(
    "Loss", Annotated[SquaredLoss | AbsoluteLoss | LinexLoss | EntropyLoss | PinballLoss, Field(discriminator="kind")]
)
ClassicalName = Literal["mlp", "bup", "cmp"]

"""Loss functions, and the point predictor that is best under each."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from engine.arrays import Array
from engine.distributions.base import Moments
from engine.prediction.expectations import exponential_mean, power_mean
from engine.prediction.predictive import Predictive

CLAMP_LOGIT = float(np.log(9999))  # a life with no finite expected loss is clamped to its 0.0001 and 0.9999 quantiles
# A factor on the power at which moments become infinite, so that one equal to it but for rounding counts as infinite.
MARGIN = 1 - 1e-12


class Clamped(NamedTuple):
    """The best predictor, `value`, of a life that is clamped between the ages `lower` and `upper`."""

    lower: Array
    upper: Array
    value: Array


class Point(NamedTuple):
    """A predictor for each sample; or the reason why there is none, and perhaps a clamped one in its place."""

    value: Array | None
    reason: str | None = None
    clamped: Clamped | None = None


class Loss(ABC):
    @abstractmethod
    def __call__(self, predicted: Array, actual: Array) -> Array: ...

    @abstractmethod
    def best(self, predictive: Predictive, ends: Array | None = None) -> Array:
        """Return the age (samples,) of least expected loss, with the life clamped to any log times `ends`."""

    def why_infinite(self, moments: Moments) -> str | None:
        """Return why the expected loss is infinite, or None if it is finite."""
        return None


@dataclass(frozen=True)
class Pinball(Loss):
    """The quantile loss, whose best predictor is the quantile at `probability`."""

    probability: float

    def __call__(self, predicted: Array, actual: Array) -> Array:
        return np.where(actual > predicted, self.probability, self.probability - 1) * (actual - predicted)

    def best(self, predictive: Predictive, ends: Array | None = None) -> Array:
        logit = np.log(self.probability) - np.log1p(-self.probability)
        return predictive.times(predictive.quantiles(np.array([logit])))[:, 0]


@dataclass(frozen=True)
class Absolute(Pinball):
    probability: float = 0.5

    def __call__(self, predicted: Array, actual: Array) -> Array:
        return 2 * super().__call__(predicted, actual)


@dataclass(frozen=True)
class Entropy(Loss):
    """The general entropy loss of Calabria and Pulcini (1996): r^q − q·ln r − 1, where r = predicted/actual."""

    q: float

    def __call__(self, predicted: Array, actual: Array) -> Array:
        log_ratio = self.q * (np.log(predicted) - np.log(actual))
        return np.expm1(log_ratio) - log_ratio

    def best(self, predictive: Predictive, ends: Array | None = None) -> Array:
        return power_mean(predictive, -self.q, ends)

    def why_infinite(self, moments: Moments) -> str | None:
        if self.q > 0 and self.q >= moments.lower * MARGIN:
            return f"The mean of the life to the power {-self.q:g} is infinite: very early failures are too likely."
        if self.q < 0 and -self.q >= moments.upper * MARGIN:
            what = "mean life" if self.q == -1 else f"mean of the life to the power {-self.q:g}"
            return f"The {what} is infinite: the model leaves too much chance of a very long life."
        return None


@dataclass(frozen=True)
class Squared(Entropy):
    """Squared error, whose best predictor is the mean, as under entropy loss with q = −1."""

    q: float = -1.0

    def __call__(self, predicted: Array, actual: Array) -> Array:
        return (predicted - actual) ** 2


@dataclass(frozen=True)
class Linex(Loss):
    """The linear-exponential loss of Varian (1975): e^(a·d) − a·d − 1, where d = predicted − actual."""

    a: float

    def __call__(self, predicted: Array, actual: Array) -> Array:
        scaled = self.a * (predicted - actual)
        return np.expm1(scaled) - scaled

    def best(self, predictive: Predictive, ends: Array | None = None) -> Array:
        return exponential_mean(predictive, -self.a, ends)

    def why_infinite(self, moments: Moments) -> str | None:
        if self.a < 0 and -self.a >= moments.exponential * MARGIN:
            return f"The mean of exp({-self.a:g}·life) is infinite: the model leaves too much chance of a long life."
        return None


def predict_point(predictive: Predictive, loss: Loss, horizon: float | None = None) -> Point:
    """Return the best predictor or, if there is none, why not and that of a life clamped at the age `horizon`.

    The horizon defaults to the 0.9999 quantile. The tails decide existence, since quadrature gives a number either way.
    """
    obstacle = loss.why_infinite(predictive.moments)
    if obstacle is None:
        return Point(loss.best(predictive))
    ends = predictive.quantiles(np.array([-CLAMP_LOGIT, CLAMP_LOGIT]))
    lower, upper = predictive.times(ends).T
    if horizon is not None:
        ends[:, 1:], upper = predictive.log_times_to(horizon), np.full_like(upper, horizon)
        if (upper <= lower).all():
            return Point(None, f"{obstacle} There is no clamped value, as the horizon is below the 0.0001 quantile.")
    if not np.isfinite(upper).any():
        where = "never reached" if predictive.posterior.support.never_fails else "past the range of a float"
        return Point(None, f"{obstacle} Its 0.9999 quantile is {where}; give a horizon to clamp it.")
    if isinstance(loss, Entropy) and loss.q > 0 and not lower.any():
        too_small = "Its 0.0001 quantile is too small for a float, so no horizon gives a clamped value."
        return Point(None, f"{obstacle} {too_small}")
    usable = np.isfinite(upper) & (upper > lower)
    value = loss.best(predictive, np.where(usable[:, None], ends, ends[usable.argmax()]))
    return Point(None, obstacle, Clamped(lower, upper, np.where(usable, np.clip(value, lower, upper), np.nan)))

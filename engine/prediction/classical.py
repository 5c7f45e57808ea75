"""The classical predictors, which treat estimated parameters as the truth."""

from typing import NamedTuple

import numpy as np

from engine.arrays import Array, Real
from engine.inference.estimate import PointEstimate
from engine.numerics.accuracy import Accuracy
from engine.prediction.expectations import power_mean
from engine.prediction.joint import JointDensity
from engine.prediction.losses import MARGIN
from engine.prediction.predictive import Predictive
from engine.prediction.rates import Rates


class Estimate(NamedTuple):
    """A predictor's `value` for each sample, with the `reason` why any of them is NaN."""

    value: Array
    reason: str = ""
    parameters: dict[str, Array] | None = None  # the estimates that come with the maximum-likelihood predictor


class Classical:
    """The predictors of the failure that `rates` describes among units of this `age`, from a likelihood's `maximum`."""

    def __init__(self, maximum: PointEstimate, rates: Rates, age: Real, accuracy: Accuracy) -> None:
        self._maximum, self._rates, self._age = maximum, rates, age
        self.predictive = Predictive(maximum.plug_in(), rates, age, accuracy)

    def _where_fitted(self, values: Array, reason: str = "", parameters: dict[str, Array] | None = None) -> Estimate:
        exists = self._maximum.exists
        missing = f"There is no maximum-likelihood estimate. {self._maximum.reason}"
        return Estimate(np.where(exists, values, np.nan), reason if exists.all() else missing, parameters)

    def cmp(self) -> Estimate:
        """Return the conditional median predictor (Raqab and Nagaraja 1995)."""
        return self._where_fitted(self.predictive.times(self.predictive.quantiles(np.zeros(1)))[:, 0])

    def bup(self) -> Estimate:
        """Return the best unbiased predictor, which is the conditional mean."""
        each_moments = self._maximum.distribution.moments(self._rates.rank, self._rates.units_at_risk)
        finite = np.array([moments.upper * MARGIN > 1 for moments in each_moments]) & self._maximum.exists
        mean = power_mean(self.predictive, 1.0, None) if finite.any() else np.nan
        return self._where_fitted(np.where(finite, mean, np.nan), "At the estimated parameters the mean is infinite.")

    def mlp(self) -> Estimate:
        """Return the maximum-likelihood predictor (Kaminsky and Rhodin 1985), which is the joint density's mode."""
        ages, parameters = JointDensity(self._maximum, self._rates, self._age).mode()
        reason = "The joint density is unbounded at an edge and has no other maximum."
        return self._where_fitted(ages, reason, parameters)

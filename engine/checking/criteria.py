"""Information criteria. Their n is the number of failures, since running units add little to what is known."""

from dataclasses import dataclass
from math import inf, log

import numpy as np

from engine.arrays import Array


@dataclass(frozen=True)
class Criteria:
    log_likelihood: float
    unknowns: int
    failures: float

    @property
    def aic(self) -> float:
        return 2 * self.unknowns - 2 * self.log_likelihood

    @property
    def aicc(self) -> float:
        """Infinite where the failures are too few for so many parameters."""
        spare = self.failures - self.unknowns - 1
        if not self.unknowns:
            return self.aic
        return self.aic + 2 * self.unknowns * (self.unknowns + 1) / spare if spare > 0 else inf

    @property
    def bic(self) -> float:
        return self.unknowns * log(max(self.failures, 1)) - 2 * self.log_likelihood


def akaike_weights(fits: list[Criteria]) -> Array:
    """From AICc; from AIC if the failures are too few for any of the models to have one."""
    scores = np.array([fit.aicc for fit in fits])
    if np.isinf(scores).all():
        scores = np.array([fit.aic for fit in fits])
    odds = np.exp((scores.min() - scores) / 2)
    weights: Array = odds / odds.sum()
    return weights

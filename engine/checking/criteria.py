"""Information criteria. Their n is the number of failures, since running units add little to what is known."""

from dataclasses import dataclass
from math import inf, log

import numpy as np
from scipy.special import softmax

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
        if spare <= 0:
            return inf if self.unknowns else self.aic
        return self.aic + 2 * self.unknowns * (self.unknowns + 1) / spare

    @property
    def bic(self) -> float:
        return self.unknowns * log(max(self.failures, 1)) - 2 * self.log_likelihood


def akaike_weights(fits: list[Criteria]) -> Array:
    """Each model's share of the evidence, by AICc; by AIC where the failures are too few for any AICc to be finite."""
    scores = np.array([fit.aicc for fit in fits])
    if np.isinf(scores).all():
        scores = np.array([fit.aic for fit in fits])
    return np.asarray(softmax(-scores / 2))

"""Information criteria. Their n is the number of failures, since running units add little to what is known."""

from dataclasses import dataclass
from math import inf, log

import numpy as np
from scipy.special import softmax

from engine.arrays import Array


@dataclass(frozen=True)
class Criteria:
    """The criteria of one model, from its maximised log-likelihood and its numbers of unknowns and failures."""

    log_likelihood: float
    unknowns: int
    failures: float

    @property
    def aic(self) -> float:
        return 2 * self.unknowns - 2 * self.log_likelihood

    @property
    def aicc(self) -> float:
        """The corrected AIC (Hurvich and Tsai 1989), which is infinite if the failures are too few."""
        spare = self.failures - self.unknowns - 1
        if spare <= 0:
            return inf if self.unknowns else self.aic
        return self.aic + 2 * self.unknowns * (self.unknowns + 1) / spare

    @property
    def bic(self) -> float:
        return self.unknowns * log(max(self.failures, 1)) - 2 * self.log_likelihood


def akaike_weights(fits: list[Criteria]) -> Array:
    """Return each model's Akaike weight by AICc, or by AIC if the failures are too few for any AICc to be finite."""
    criteria = np.array([fit.aicc for fit in fits])
    if np.isinf(criteria).all():
        criteria = np.array([fit.aic for fit in fits])
    return softmax(-criteria / 2)

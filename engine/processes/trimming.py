"""A posterior without the parameters under which failures come absurdly fast, for the mean of a count or a cost."""

from collections.abc import Callable

import numpy as np

from engine.arrays import Array, log_sum
from engine.distributions.base import Distribution
from engine.inference.posterior import Posterior
from engine.numerics.far_tail import FarTail
from engine.numerics.unimodal import Refinement

ROUGH = Refinement(2)  # a few thousand points, which place a 90th percentile well enough


class Trimming:
    """The far tail of a rate over the posterior, as `FarTail` defines it.

    `log_rate` gives the log of a rate of failures under each of an array of distributions.
    """

    def __init__(self, posterior: Posterior, log_rate: Callable[[Distribution], Array]) -> None:
        self._log_rate, self._distributions = log_rate, posterior.flat_components(ROUGH)
        self._weights, log_rates = np.concatenate([each for _, each in self._distributions]), self._evaluate(log_rate)
        self._tail = FarTail(log_rates, self._weights)
        self._log_factors = self._tail.log_factors(log_rates)
        self.error = float(self._tail.share)
        """The weight left out. The tail's edge is rough, so a trimmed mean is refined only to this relative error."""

    def _evaluate(self, log_value: Callable[[Distribution], Array]) -> Array:
        return np.concatenate([log_value(distribution) for distribution, _ in self._distributions], axis=-1)

    def log_factors(self, distribution: Distribution) -> Array:
        """Return the log factor on each distribution's weight that tapers the far tail away and renormalises."""
        return self._tail.log_factors(self._log_rate(distribution))

    def log_caps(self, log_values: Callable[[Distribution], Array]) -> Array:
        """Return where the far tail of each of several figures begins, from their logs as (figure, distribution)."""
        return FarTail(self._evaluate(log_values), self._weights).log_cap[:, 0]

    def rough_log_means(self, log_value: Callable[[Distribution], Array]) -> tuple[float, float]:
        """Return the log mean of the figure whose log is `log_value`, with the far tail and then without it."""
        logs = np.fmax(self._evaluate(log_value), -np.inf)
        trimmed = np.fmax(logs + self._log_factors, -np.inf)
        return float(log_sum(logs, self._weights)), float(log_sum(trimmed, self._weights))

"""Units that are not replaced fail at most once, so that given the parameters the count is a sum of binomials."""

from collections.abc import Sequence

import numpy as np

from engine.arrays import Array
from engine.distributions.base import Distribution, Multiples
from engine.processes.base import MOST_DISTRIBUTIONS, MOST_TERMS, Process, Weighted, size_of
from engine.processes.binomial_counts import BinomialMixture, moments
from engine.processes.counts import CountDistribution
from engine.processes.fleet import Period
from engine.processes.fleet_hazards import JoinedHazards, RowHazards, hazards_under


class FirstFailure(Process):
    """The process in which a unit that fails leaves the fleet."""

    def mixture(self, parts: Sequence[Weighted], rows: Period, units: int) -> CountDistribution:
        hazards, weights = [hazards_under(each, rows) for each, _ in parts], [weights for _, weights in parts]
        return BinomialMixture(JoinedHazards(hazards, list(map(len, weights))), units, np.concatenate(weights))

    def conditional_moments(self, distribution: Distribution | Multiples, rows: Period) -> tuple[Array, Array, float]:
        hazards = hazards_under(distribution, rows)
        means, variances, _ = moments(hazards, size_of(distribution))
        return means, variances, min(MOST_DISTRIBUTIONS, MOST_TERMS // hazards.width)

    def row_means(self, distribution: Distribution, rows: Period) -> Array:
        return -np.expm1(-RowHazards(distribution, rows)(np.arange(size_of(distribution)))[0])

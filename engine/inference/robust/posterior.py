"""The robust posterior: equally likely distributions of a model, each revised by a scenario of the future hazard."""

from collections.abc import Sequence
from math import log

import numpy as np

from engine.arrays import Array
from engine.data.columns import Conditions
from engine.distributions.base import Distribution
from engine.inference.needs import Need
from engine.inference.posterior import Component, Convergence, DiscretePosterior, Posterior, Support
from engine.inference.residuals import cumhaz_by
from engine.inference.robust.revisions import Revision
from engine.inference.robust.scenarios import SCENARIOS
from engine.inference.sampling.posterior import SLACK
from engine.inference.sampling.regression import EVEN_LEVELS, AcrossFleet, RegressionPosterior
from engine.numerics.sequences import systematic_resample
from engine.numerics.unimodal import Refinement

ACCURACY = 0.02  # the scenarios are fixed, so there is nothing to refine; this sets how finely answers are interpolated
CONVERGENCE = Convergence(0, SLACK * ACCURACY, sampling_error=ACCURACY)
EQUAL_WEIGHTS, LOG_WEIGHTS = np.full(SCENARIOS, 1 / SCENARIOS), np.full((1, 1, SCENARIOS), -log(SCENARIOS))
PILOT_ROWS = 128  # of a fleet, whose total cumulative hazard puts the model's distributions in order


def _evenly(weights: Array, levels: Array) -> Array:
    """Return the indices of `SCENARIOS` equally likely draws, which are evenly spread in their `levels`."""
    order = levels.argsort(kind="stable")
    return order[systematic_resample(weights[order], SCENARIOS)]


class RobustPosterior(DiscretePosterior):
    """The robust posterior of a model without terms, from a flat array of random `draws` of its `posterior`."""

    convergence = CONVERGENCE

    def __init__(self, posterior: Posterior, draws: Distribution, revision: Revision) -> None:
        levels = cumhaz_by(draws, posterior.summary.oldest)
        chosen = _evenly(np.full(len(levels), 1 / len(levels)), levels)
        revised = revision.applied(draws[chosen], revision.scenarios.paired_with(levels[chosen], EQUAL_WEIGHTS))
        super().__init__(posterior.model, posterior.summary, revised[None, None], LOG_WEIGHTS)


class RobustFleet(AcrossFleet):
    """The robust posterior of a model with terms, for the rows of these tables."""

    unit_slack = 4.0  # the drift makes each unit's figures far less sure than a model's own

    def __init__(self, whole: RegressionPosterior, tables: Sequence[Conditions], revision: Revision) -> None:
        super().__init__(whole, tables)
        # Random frailties of many levels are costly to draw, and more of them would gain little.
        count = SCENARIOS * (4 if len(self._drawn.levels) <= EVEN_LEVELS else 1)
        (draws, weights), points = self._first(count), self.draws.first(count)[0]
        divisors = revision.log_divisors(self.coordinates.at(points)[0])
        pilots = np.unique(np.linspace(0, len(self.frailty_groups) - 1, PILOT_ROWS).astype(int))
        unit = revision.applied(draws, np.exp(-divisors)[:, None] * revision.scenarios.hazards.mean(axis=0))
        levels = cumhaz_by(unit[:, None].of_rows(pilots), self.summary.oldest).sum(axis=-1)
        chosen = _evenly(weights, levels)
        hazards = revision.scenarios.paired_with(levels[chosen], EQUAL_WEIGHTS) / np.exp(divisors[chosen, None])
        self._revision, self._scenarios = revision, revision.applied(draws[chosen], hazards)[None, None]
        self.convergence, self.support = CONVERGENCE, Support.of(self._scenarios[0, 0])

    def components(self, refinement: Refinement, need: Need) -> list[Component]:
        return [Component(self._scenarios, LOG_WEIGHTS)]

    def _future(self, distribution: Distribution, weights: Array) -> Distribution:
        """Return the distributions revised, each by a scenario of its own."""
        revision, levels = self._revision, cumhaz_by(distribution, self.summary.oldest)
        hazards = revision.scenarios.paired_with(levels, weights) / np.exp(revision.log_divisors(distribution))[:, None]
        return revision.applied(distribution, hazards)

    def draw(self, generator: np.random.Generator, count: int) -> Distribution:
        return self._scenarios[0, 0, generator.choice(SCENARIOS, (count, 1))]

    @property
    def mean_cumhaz_limit(self) -> float:
        return self.axis.end

"""Rough seconds on one core for each replication, by which a study is cut into tasks and batches.

They are formulas and not timings, since the cuts decide the random numbers, and so the result.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf, sqrt
from typing import Self

from engine.families import LogLocationScale, Lomax
from engine.inference.model import Model
from engine.inference.priors import Prior
from engine.prediction.intervals import Interval
from engine.prediction.losses import Loss, Pinball
from engine.simulation.designs import Design

TASK_SECONDS, LONGEST_TASK_SECONDS = 1.0, 30.0
BATCH_SECONDS = 0.003
# Numbers in the largest array of a batch: enough to hide Python's overhead, and few enough to stay in cache.
BATCH_NUMBERS = 300_000


@dataclass(frozen=True)
class Effort:
    posterior: float
    maximum: float
    question: float
    """One probability from the predictive distribution."""
    quantile: float
    batch: int
    """Samples to put through the engine at once."""
    draws: int
    """Samples to draw at once, so that a hybrid test's groups still fill their batches."""

    @classmethod
    def of(cls, model: Model, failures: int) -> Self:
        family, prior = model.family, model.prior or Prior()
        free = model.log_baseline is None
        baselines = 1 if not free else 30 if prior.listed is None else len(prior.listed)
        tabulated = model.log_multiplier is None and not (family.proportional and prior.conjugate)
        nodes = baselines * (40 if tabulated else 1)
        posterior, question = 6e-8 * failures * nodes * (6 if tabulated else 1), 1e-7 * nodes
        maximum = 2e-8 * (failures + 4) * (1 if family.proportional else 60)
        if free and family.baseline_is_onset:
            # Its rule is built anew for each age that is asked about.
            nodes, question = 5 * nodes, 1e-6 * (10 + failures)
        elif free:
            # Without a concave likelihood, the search for the maximum is long and may end in nothing.
            maximum *= 80 if isinstance(family, LogLocationScale) else 1500 * (1 + isinstance(family, Lomax) * 3)
        quantile = 4e-8 if nodes == 1 else 5 * question
        draws = max(BATCH_NUMBERS // max(failures, 16), 1)
        return cls(
            posterior,
            maximum,
            question,
            quantile,
            min(max(BATCH_NUMBERS // (nodes * max(failures, 8)), 1), draws),
            draws,
        )

    def predictions(self, intervals: Sequence[Interval], losses: Sequence[Loss]) -> float:
        shortest = sum(interval.kind == "hpd" for interval in intervals)
        means = sum(not isinstance(loss, Pinball) for loss in losses)
        quantiles = 1 + 2 * len(intervals) + len(losses) + 80 * means
        return quantiles * self.quantile + 150 * shortest * self.question

    @property
    def summaries(self) -> float:
        return 3 * self.posterior + 5e-6 + 40 * self.question

    def classical(self, names: Sequence[str]) -> float:
        return 1e-5 * ("bup" in names) + (4e-5 + 2 * self.maximum) * ("mlp" in names)


def drawing_seconds(belief: Model) -> float:
    if not belief.unknowns:
        return 0.0
    effort = Effort.of(belief, 1)
    return 2e-7 + effort.quantile / 5


def batches_in_a_draw(design: Design) -> float:
    """A hybrid test's replications divide by their number of failures, and each batch costs `BATCH_SECONDS`."""
    return 1.0 if design.time_limit == inf else min(design.failures + 1.0, 3 * sqrt(design.failures))


def share_of_a_task(seconds: float, overhead: float = 0.0) -> int:
    """How many things that take so long go into one task, which grows where its `overhead` would swamp them."""
    return max(int(min(max(TASK_SECONDS, overhead), LONGEST_TASK_SECONDS) / seconds), 1)

"""The central quantiles of many ranks at once.

One rank takes a few hundred NumPy calls on tiny arrays. Where all ranks share the posterior's nodes, they share those
calls too, by taking the place of the samples in a batch.
"""

from collections.abc import Callable, Sequence

import numpy as np

from engine.arrays import Array
from engine.interface.needs import Sketch
from engine.interface.posterior import Posterior
from engine.numerics.accuracy import Accuracy
from engine.numerics.peaks import Refinement
from engine.prediction.central import CENTRAL_LOGIT, CentralPivot, CentralPivots, central_pivot_for
from engine.prediction.mixtures import OverLives, Part
from engine.prediction.predictive import Predictive
from engine.prediction.targets import Target


class Ranks(Predictive):
    """Good for `quantiles` alone, whose first axis is that of the targets."""

    def __init__(
        self, posterior: Posterior, targets: Sequence[Target], table: CentralPivots, accuracy: Accuracy
    ) -> None:
        ages = np.array([np.ravel(each.age_in(posterior.sample)) for each in targets])
        super().__init__(posterior, targets[0].rates, ages, accuracy)
        self._table = table

    @classmethod
    def of(cls, posterior: Posterior, targets: Sequence[Target], logits: Array, accuracy: Accuracy) -> "Ranks | None":
        """None unless the multiplier is integrated exactly, and every rank has a quick table."""
        if len(targets) < 2 or not posterior.exact_sketch or np.abs(logits).max() > CENTRAL_LOGIT:
            return None
        first, *others = posterior.components(Refinement(accuracy.first(posterior.convergence.finest)), Sketch())
        if others or not all(each.rates.has_formula for each in targets):
            return None
        tables = [central_pivot_for(each.rates, first.gamma_shape) for each in targets]
        quick = [each for each in tables if isinstance(each, CentralPivot)]
        return cls(posterior, targets, CentralPivots(quick), accuracy) if len(quick) == len(tables) else None

    def _parts_for(self, refinement: Refinement, central: bool) -> Callable[..., list[Part]]:
        parts: list[Part] = [OverLives(self.posterior.components(refinement, Sketch())[0], self._age, self._table)]
        return lambda: parts

    def _pivot(self, gamma_shape: float, central: bool) -> CentralPivots:
        return self._table

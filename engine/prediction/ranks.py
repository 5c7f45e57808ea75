"""The central quantiles of many ranks at once.

One rank takes a few hundred NumPy calls on tiny arrays. Where all ranks share the posterior's nodes, they share those
calls too, by taking the place of the samples in a batch.
"""

from collections.abc import Callable, Sequence

import numpy as np

from engine.arrays import Array
from engine.data.samples import Sample
from engine.inference.needs import ForStart
from engine.inference.posterior import Posterior
from engine.numerics.accuracy import Accuracy
from engine.numerics.unimodal import Refinement
from engine.prediction.central import CENTRAL_LOGIT, CentralPivot, CentralPivots, central_pivot_for
from engine.prediction.intervals import Bounds, Interval, median_and_bounds
from engine.prediction.mixtures import OverPosterior, Part
from engine.prediction.predictive import Predictive
from engine.prediction.targets import Target


def predict_together(
    posterior: Posterior, sample: Sample, targets: Sequence[Target], intervals: list[Interval], accuracy: Accuracy
) -> tuple[Array, list[Bounds]] | None:
    """Return the medians and the bounds of each interval, with an entry for each target.

    Return None unless there are several targets, each with a central table, all bounds are central quantiles, and the
    posterior is conjugate with one component.
    """
    central = all(each.logits and max(map(abs, each.logits)) <= CENTRAL_LOGIT for each in intervals)
    if len(targets) < 2 or not (central and posterior.conjugate and all(each.rates.has_formula for each in targets)):
        return None
    first, *others = posterior.components(Refinement(accuracy.first(posterior.convergence.finest)), ForStart())
    tables = [] if others else [central_pivot_for(each.rates, first.gamma_shape) for each in targets]
    central_tables = [each for each in tables if isinstance(each, CentralPivot)]
    if len(central_tables) < len(targets):
        return None
    return median_and_bounds(_Ranks(posterior, sample, targets, CentralPivots(central_tables), accuracy), intervals)


class _Ranks(Predictive):
    """A predictive distribution for several ranks. Only central `quantiles` work, as they need only the tables."""

    def __init__(
        self, posterior: Posterior, sample: Sample, targets: Sequence[Target], table: CentralPivots, accuracy: Accuracy
    ) -> None:
        ages = np.array([np.ravel(each.age_in(sample)) for each in targets])
        super().__init__(posterior, targets[0].rates, ages, accuracy)
        self._table = table

    def _parts_for(self, refinement: Refinement, central: bool) -> Callable[..., list[Part]]:
        component = self.posterior.components(refinement, ForStart())[0]
        parts: list[Part] = [OverPosterior(component, self._age, self._table)]
        return lambda: parts

    def _pivot(self, gamma_shape: float, central: bool) -> CentralPivots:
        return self._table

"""What other tools do: take the estimate as the truth."""

from math import inf

import numpy as np

from engine.arrays import Array, Real
from engine.families import Knowledge, Moments
from engine.inference.maximum import Maximum
from engine.inference.model import Model
from engine.inference.multipliers import Conjugate
from engine.inference.posterior import Posterior, Slices
from engine.numerics.peaks import Refinement
from engine.samples import no_data


class PlugIn(Posterior):
    """A posterior with all its weight on each sample's estimate, so that the usual machinery gives plug-in answers."""

    def __init__(self, model: Model, maximum: Maximum) -> None:
        super().__init__(Model(model.family, 0.0, 0.0), no_data(len(maximum.exists)))
        self._log_multiplier = np.where(maximum.exists, maximum.log_multiplier, 0.0)
        self._log_baseline = np.where(maximum.exists, maximum.log_baseline, 0.0)

    def slices(self, refinement: Refinement, *cuts: Array) -> Slices:
        baseline = self._log_baseline[:, None, None]
        return Slices(baseline, np.zeros_like(baseline), Conjugate(inf, -self._log_multiplier[:, None, None]))

    @property
    def earliest(self) -> Real:
        return np.exp(self._log_baseline)[:, None] if self.family.baseline_is_onset else 0.0

    def each_moments(self, rank: float, last_rate: float) -> list[Moments]:
        anything = (-inf, inf)
        return [
            self.family.moments(Knowledge(rank, last_rate, multiplier, anything, baseline, True, anything))
            for multiplier, baseline in zip(
                np.exp(self._log_multiplier).tolist(), np.exp(self._log_baseline).tolist(), strict=True
            )
        ]

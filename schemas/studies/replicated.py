"""Studies that are one long run of like replications."""

from abc import abstractmethod
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from engine.arrays import quietly
from engine.errors import ImpossibleRow, ImproperPosterior, InvalidRequest
from engine.inference.model import Model
from engine.inference.posterior import Posterior
from engine.simulation.designs import Design, posteriors
from engine.simulation.effort import replications_per_task
from engine.simulation.tallies import Ledger
from engine.simulation.truth import draw_worlds
from schemas.study import Json, Scatter, Study

PILOT = 8


class Replicated(Study):
    @property
    @abstractmethod
    def _seconds(self) -> float:
        """A rough estimate for one replication."""

    @cached_property
    def _task_size(self) -> int:
        return replications_per_task(self._seconds)

    @property
    def _tasks(self) -> range:
        return range(-(-self.replications // self._task_size))

    def _generator(self, *stream: int) -> np.random.Generator:
        return np.random.default_rng([*stream, self.seed or 0])

    def _batches(self, task: int, most: int) -> Iterator[int]:
        """The sizes of a task's batches."""
        count = min(self._task_size, self.replications - task * self._task_size)
        return (min(most, count - first) for first in range(0, count, most))

    def _merged(self, scatter: Scatter) -> Ledger:
        ledger = Ledger()
        for part in scatter(self._tasks):
            ledger.absorb(part)
        return ledger

    def _heading(self) -> dict[str, Any]:
        return {"replications": self.replications, "seed": self.seed or 0, "warnings": []}

    @abstractmethod
    def _replicate(self, task: int, ledger: Ledger) -> None: ...

    @quietly
    def work(self, task: Json) -> Json:
        ledger = Ledger()
        self._replicate(task, ledger)
        return ledger.to_json()


def require_answerable(truth: Posterior, design: Design, model: Model) -> None:
    """Refuse a design on which the model has no posterior even when every planned failure is seen."""
    generator = np.random.default_rng(0)
    refusal: Exception = InvalidRequest("The truth gives lives past the range of a float.", "/truth")
    for times in design.times(draw_worlds(truth, generator, PILOT), design.spacings(generator, PILOT)):
        if times[0] > 0 and min(times[-1], design.time_limit) < np.inf:
            try:
                Posterior(model, design.sample(times[None, np.isfinite(times)]))
            except ImproperPosterior as improper:
                refusal = ImproperPosterior(
                    f"This model has no posterior on the samples that the design gives. {improper.detail} Plan more "
                    "failures, or give the model a known parameter or a prior.",
                    "/model",
                )
            except ImpossibleRow as impossible:
                refusal = InvalidRequest(
                    f"The model gives no chance to what the truth produces. {impossible.detail}", "/model"
                )
                if any(
                    each
                    for group in design.groups(times[None], _ignore)
                    for each in posteriors(model, group, _ignore, 1)
                ):
                    return
            else:
                return
    raise refusal


def _ignore(*_: object) -> None:
    pass

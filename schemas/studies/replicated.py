"""Studies that are one long run of like replications."""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from engine.errors import ImpossibleRow, ImproperPosterior, InvalidRequest, Refusal
from engine.inference.likelihood import Likelihood
from engine.inference.maximum import maximise
from engine.inference.model import Model
from engine.inference.posterior import Posterior
from engine.simulation.designs import Design, LifeTest, ignore
from engine.simulation.effort import share_of_a_task
from engine.simulation.tallies import Ledger
from engine.simulation.truth import draw_worlds
from schemas.study import Scatter, Study, admit

PILOT = 16


class Replicated(Study):
    """A task is a number, from which follow its replications and its random numbers."""

    @property
    @abstractmethod
    def _seconds(self) -> float:
        """A rough estimate for one replication."""

    @property
    def _overhead(self) -> float:
        """The seconds that a task takes however few its replications, where they are worth counting."""
        return 0.0

    @cached_property
    def _task_size(self) -> int:
        return share_of_a_task(self._seconds, self._overhead)

    def _admit(self) -> None:
        admit(self.replications * self._seconds + len(self._tasks) * self._overhead)

    @property
    def _tasks(self) -> range:
        return range(-(-self.replications // self._task_size))

    def _batches(self, task: int, most: int) -> Iterator[int]:
        """The sizes of a task's batches."""
        count = min(self._task_size, self.replications - task * self._task_size)
        return (min(most, count - first) for first in range(0, count, most))

    def _merged(self, scatter: Scatter) -> Ledger:
        ledger = Ledger()
        for part in scatter(self._tasks):
            ledger.absorb(part)
        return ledger


def require_answerable(truth: Posterior, design: Design, model: Model, maximum_will_do: bool = False) -> None:
    """Refuse a study in which no trial sample has an answer, whether or not the test is cut short."""
    generator = np.random.default_rng(0)
    times = design.times(draw_worlds(truth, generator, PILOT), design.spacings(generator, PILOT))
    uncut = replace(design, time_limit=np.inf) if isinstance(design, LifeTest) else design
    refusal: Refusal = InvalidRequest("The truth gives lives past the range of a float.", "/truth")
    for group in (group for each in dict.fromkeys([design, uncut]) for group in each.groups(times, 1, ignore)):
        try:
            Posterior(model, group.sample)
        except ImpossibleRow as impossible:
            detail = f"The model gives no chance to what the truth produces. {impossible.detail}"
            refusal = InvalidRequest(detail, "/model")
        except ImproperPosterior as improper:
            if maximum_will_do and maximise(model, Likelihood(model.family, group.sample)).exists[0]:
                return
            refusal = ImproperPosterior(
                f"This model has no posterior on the samples of this design. {improper.detail} Plan more failures, "
                "or give the model a known parameter or a prior.",
                "/model",
            )
        else:
            return
    raise refusal

"""What a request must offer in order to run as a background job."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from typing import Any, Protocol

import numpy as np

from engine.errors import LimitExceeded
from schemas.base import Count, PositiveCount, Schema
from schemas.limits import Limits

Json = Any

MOST_HOURS = 24


class Scatter(Protocol):
    def __call__(self, tasks: Sequence[Json], until: float = 1.0) -> Iterator[Json]:
        """Have `Study.work` done for each task, anywhere, and yield the results in the order of the tasks.

        The job's progress moves evenly from where it stands to `until`.
        """


class Study(Schema):
    """Both methods are pure functions of the request, so a result depends on neither workers nor retries."""

    replications: PositiveCount = 10_000
    seed: Count | None = None
    """Default: drawn at submission, and returned in the job's request."""

    @abstractmethod
    def check(self, limits: Limits) -> None:
        """Refuse, at submission, what could not be run."""

    @abstractmethod
    def run(self, scatter: Scatter) -> Schema:
        """Divide the study into tasks, in one round or several, and merge their results. Does little work itself."""

    @abstractmethod
    def work(self, task: Json) -> Json:
        """Do one task: a second or two of computing, with a small result that holds no NaN or infinity."""

    def _generator(self, *stream: int) -> np.random.Generator:
        return np.random.default_rng(np.random.SeedSequence(self.seed or 0, spawn_key=stream))

    def _heading(self) -> dict[str, Any]:
        return {"replications": self.replications, "seed": self.seed or 0, "warnings": []}


def admit(seconds: float) -> None:
    """Refuse a job whose estimated time on one core is out of all proportion."""
    if seconds > 3600 * MOST_HOURS:
        raise LimitExceeded(
            f"This job would take about {seconds / 3600:,.0f} hours of one core; the limit is {MOST_HOURS}. "
            "Ask for fewer replications, or for less in each.",
            "/replications",
        )

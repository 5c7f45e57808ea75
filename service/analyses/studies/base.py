"""What a study must offer in order to run as a background job."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from typing import Any, Generic, TypeVar

from engine.arrays import quietly
from engine.errors import LimitExceeded
from engine.simulation.tallies import Ledger
from schemas.limits import Limits
from schemas.studies.base import Study, StudyAnswer

Json = Any
Request = TypeVar("Request", bound=Study)
# Has `Job.work` done for each of so many tasks, anywhere, and yields the results in the order of the tasks.
# The job's progress moves evenly from where it stands to the last argument.
Scatter = Callable[[Iterable[Json], int, float], Iterator[Json]]

MOST_VALUES = 2.2e12  # the quickest studies simulate 25 million values a second, so this many take a core a day


class Job(ABC, Generic[Request]):
    """Every method is a pure function of the request, so a result depends on neither workers nor retries."""

    def __init__(self, request: Request) -> None:
        self.request, self.seed = request, request.seed or 0

    @abstractmethod
    def check(self, limits: Limits) -> None:
        """Refuse, at submission, what could not be run."""

    @abstractmethod
    def run(self, scatter: Scatter) -> StudyAnswer:
        """Divide the study into tasks, in one round or several, and merge their results. Does little work itself."""

    @abstractmethod
    def simulate(self, ledger: Ledger, part: range, *details: Any) -> None:
        """Do these replications."""

    @quietly
    def work(self, task: Json) -> Json:
        """A task is the ends of a range of replications, and any details. Its result holds no NaN or infinity."""
        start, stop, *details = task
        self.simulate(ledger := Ledger(), range(start, stop), *details)
        return ledger.to_json()

    def require_size(self, values: int, what: str) -> None:
        """`values` are simulated in each replication."""
        if (total := self.request.replications * values) > MOST_VALUES:
            raise LimitExceeded(
                f"Replications times {what} come to {total:.3g}; the limit is {MOST_VALUES:.3g}. "
                "Ask for fewer replications, or for less in each.",
                "/replications",
            )


def gather(scatter: Scatter, count: int, size: int, details: list[Json] | None = None, until: float = 1.0) -> Ledger:
    """Merge `count` replications, done in tasks of `size`, once with each list of `details`."""
    ledger, starts, details = Ledger(), range(0, count, size), details or [[]]
    tasks = ([start, min(start + size, count), *each] for each in details for start in starts)
    for part in scatter(tasks, len(details) * len(starts), until):
        ledger.absorb(part)
    return ledger

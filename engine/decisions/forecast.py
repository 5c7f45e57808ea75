"""A forecast of a fleet's failures in a period, and the spares that cover them."""

from collections.abc import Callable

from engine.data.summary import SampleSummary
from engine.interruption import cached_property
from engine.processes.base import Process
from engine.processes.counts import CountDistribution
from engine.processes.first_failure import FirstFailure
from engine.processes.minimal_repair import MinimalRepair
from engine.processes.renewal import Renewal


def process_for(data: SampleSummary, replaced: bool = False) -> Process:
    """Return the process that follows a failure in these data, if failed units are `replaced` or not."""
    if data.kind == "repairs":
        return MinimalRepair()
    return Renewal(data.unseen_until) if replaced else FirstFailure()


class Forecast:
    """A period's failures and its demand for spares, from `count_of`, which gives the count under any process.

    If `replaced` is true, the spares' own failures count in both, and if it is false in neither. If it is None, they
    count only in the demand.
    """

    def __init__(
        self, count_of: Callable[[Process], CountDistribution], data: SampleSummary, replaced: bool | None
    ) -> None:
        self.process, self._of_demand = process_for(data, bool(replaced)), process_for(data, replaced is not False)
        self.counts, self._count_of = count_of(self.process), count_of

    @cached_property
    def _demand(self) -> CountDistribution:
        return self.counts if type(self._of_demand) is type(self.process) else self._count_of(self._of_demand)

    def stock(self, service_level: float) -> int:
        """Return the fewest spares that cover the demand with this probability."""
        # The demand can't be less than the failures, and their count is the more exact of the two.
        return max(self.counts.quantile(service_level), self._demand.quantile(service_level))


def departure(counts: CountDistribution, count: int) -> float:
    """Return a count's distance from the forecast's median, over the number of counts in the 95% interval."""
    return abs(count - counts.quantile(0.5)) / (counts.quantile(0.975) - counts.quantile(0.025) + 1)

"""The designs of life tests and record samples, and the simulation of many samples from one design."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from math import inf

import numpy as np

from engine.arrays import Array
from engine.data import lifetimes
from engine.data.samples import Sample
from engine.distributions.base import Distribution
from engine.errors import ImpossibleRow, ImproperPosterior, InvalidRequest, Refusal, TooFewFailures
from engine.inference.fit import Fit
from engine.inference.fitting import fit_of
from engine.inference.posterior import Posterior
from engine.interruption import cached_property
from engine.models.base import Model
from engine.prediction.rates import Rates
from engine.prediction.targets import Target
from engine.simulation.replications import Draw
from engine.simulation.sizes import batch_size

PILOT = 16  # samples tried at submission; if none has an answer, hardly any of the study's would
STILL_RUNNING = -1  # the row of a life test's sample that holds the units running at its time limit
PAST_FLOATS = "The truth gives lives past the range of a float. Narrow it, or change the unit."
NEVER_ENDS = "Under this truth some units never fail, so the test would not end. Plan fewer failures, or a time_limit."

# Called with the code of the reason why some replications have no answer, and with their rows in the `Draw`.
Skip = Callable[[str, Array], None]


@dataclass(frozen=True)
class Group:
    """Replications that saw the same number of failures, and so make one batch. `rows` index their `Draw`."""

    rows: Array
    sample: Sample

    def __getitem__(self, part: slice) -> "Group":
        return Group(self.rows[part], replace(self.sample, times=self.sample.times[part]))


class Design(ABC):
    """A plan for observing failures, which ends at its last planned failure or at its `time_limit`."""

    time_limit: float = inf

    @property
    @abstractmethod
    def at_risk(self) -> Array:
        """The units at risk before each planned failure."""

    @abstractmethod
    def sample(self, times: Array) -> Sample:
        """Return the batch of samples that saw these failure times, (replications, failures), and no others."""

    @property
    def failures(self) -> int:
        return len(self.at_risk)

    def spacings(self, generator: np.random.Generator, count: int) -> Array:
        """Return standard exponential draws, (count, failures)."""
        return generator.standard_exponential((self.failures, count)).T

    def times(self, truths: Distribution, spacings: Array) -> Array:
        """Return the time at which each planned failure would come if there were no time limit."""
        # Between failures the cumulative hazard rises by a standard exponential over the units at risk.
        return truths.further_life((spacings[:, : self.failures] / self.at_risk).cumsum(axis=1))

    def pilot_times(self, truth: Posterior) -> Array:
        generator = np.random.default_rng(0)
        return self.times(truth.draw(generator, PILOT), self.spacings(generator, PILOT))

    def targets_after(self, failures: int, targets: Sequence[Target]) -> Sequence[Target]:
        """Return the targets that exist for a sample with so many failures, which are always the leading ones."""
        return targets

    def longest_tailed(self, target: Target) -> Rates:
        """Return the target's rates in the sample that leaves it the fewest units at risk."""
        return target.rates

    def within_floats(self, times: Array) -> Array:
        """Return whether each replication's first failure is after 0, and its test ends at a finite time."""
        return (times[:, 0] > 0) & (np.minimum(times[:, -1], self.time_limit) < inf)

    def batches(self, draws: Iterable[Draw], model: Model, skip: Skip) -> Iterator[tuple[Draw, Group]]:
        most = batch_size(model, self.failures)
        for draw in draws:
            yield from ((draw, group) for group in self.groups(self.times(draw.truths, draw.spacings), most, skip))

    def groups(self, times: Array, most: int, skip: Skip) -> Iterator[Group]:
        """Yield the replications in batches of about equal size, none above `most`."""
        usable = self.within_floats(times)
        skip("out_of_range", np.flatnonzero(~usable))
        seen = (times <= self.time_limit).sum(axis=1) if self.time_limit < inf else self.failures
        seen = np.where(usable, seen, -1)  # −1 falls in the first bin below, which is dropped
        for failures in np.flatnonzero(np.bincount(seen + 1)[1:]).tolist():
            alike = np.flatnonzero(seen == failures)
            for rows in np.array_split(alike, -(-len(alike) // most)):
                yield Group(rows, self.sample(times[rows, :failures]))


@dataclass(frozen=True)
class LifeTest(Design):
    """A progressively censored test; with groups a first-failure test, and with a time limit a hybrid one.

    `removals` are the groups of `group_size` units withdrawn at each failure. `exits` are all units that leave then.
    """

    removals: tuple[int, ...]
    group_size: int = 1
    time_limit: float = inf

    @cached_property
    def exits(self) -> Array:
        return self.group_size * (np.array(self.removals, dtype=float) + 1)

    @cached_property
    def at_risk(self) -> Array:
        return self.exits[::-1].cumsum()[::-1]

    @property
    def units(self) -> int:
        return lifetimes.units_on_test(self.removals, self.group_size)

    def sample(self, times: Array) -> Sample:
        return lifetimes.hybrid(times, self.removals, self.time_limit, self.group_size)

    def targets_after(self, failures: int, targets: Sequence[Target]) -> Sequence[Target]:
        if targets[0].row != STILL_RUNNING:
            return [target for target in targets if (target.stage or 0) <= failures]
        running = lifetimes.units_on_test(self.removals[failures:], self.group_size)
        ranks = [target.rank for target in targets if target.rank <= running]
        return [Target(Rates.order_statistic(running, rank), STILL_RUNNING) for rank in ranks]

    def longest_tailed(self, target: Target) -> Rates:
        if target.row != STILL_RUNNING:
            return target.rates
        return Rates.order_statistic(int(self.at_risk[self.at_risk >= target.rank][-1]), target.rank)


@dataclass(frozen=True)
class Records(Design):
    """The first `count` upper k-records, which are the successive values of the `k`-th longest life so far."""

    count: int
    k: int = 1

    @cached_property
    def at_risk(self) -> Array:
        return np.full(self.count, float(self.k))

    def sample(self, times: Array) -> Sample:
        return lifetimes.records(times, self.k)


def ignore(code: str, rows: Array) -> None:
    """Do nothing. This is the `Skip` for callers that don't count skipped replications."""


def fits(model: Model, group: Group, skip: Skip) -> Iterator[tuple[Array, Fit]]:
    """Yield the rows that have a posterior, with their fit. One bad sample stops a batch, so it is found by halving."""
    try:
        (fit := fit_of(model, group.sample)).require_posterior()
    except TooFewFailures:
        skip("too_few_failures" if group.sample.failure_count else "no_failure", group.rows)
    except (ImproperPosterior, ImpossibleRow) as refusal:
        if half := len(group.rows) // 2:
            yield from fits(model, group[:half], skip)
            yield from fits(model, group[half:], skip)
        else:
            skip("impossible_sample" if isinstance(refusal, ImpossibleRow) else "posterior_improper", group.rows)
    else:
        yield group.rows, fit


def endless_test_refusal(truth: Posterior) -> InvalidRequest:
    """Return the refusal for a truth whose samples have no finite times."""
    return InvalidRequest(NEVER_ENDS if truth.support.never_fails else PAST_FLOATS, "/truth")


def require_answerable(truth: Posterior, design: Design, model: Model, maximum_will_do: bool = False) -> None:
    """Refuse a study if no pilot sample, time-limited or not, has a posterior (or an MLE, if `maximum_will_do`)."""
    unlimited = replace(design, time_limit=inf) if isinstance(design, LifeTest) else design
    times, variants = design.pilot_times(truth), dict.fromkeys([design, unlimited])
    refusal: Refusal = endless_test_refusal(truth)
    for group in (group for variant in variants for group in variant.groups(times, 1, ignore)):
        try:
            (fit := fit_of(model, group.sample)).require_posterior()
        except ImpossibleRow as impossible:
            detail = f"The model gives no chance to what the truth produces. {impossible.detail}"
            refusal = InvalidRequest(detail, "/model")
        except ImproperPosterior as improper:
            if maximum_will_do and fit.maximum.exists[0]:
                return
            refusal = ImproperPosterior(
                f"This model has no posterior on the samples of this design. {improper.detail} Plan more failures, "
                "or give the model a known parameter or a prior.",
                "/model",
            )
        else:
            return
    raise refusal

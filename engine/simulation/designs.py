"""The designs of life tests and record samples, and the simulation of many samples from one design."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest
from math import inf

import numpy as np

from engine.arrays import Array
from engine.data import lifetimes
from engine.data.samples import Sample
from engine.data.stopping import Scheme, Withdrawals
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
STILL_RUNNING = -1  # the row of a life test's sample that holds the units running at its stop
PAST_FLOATS = "The truth gives lives past the range of a float. Narrow it, or change the unit."
NEVER_ENDS = "Under this truth some units never fail, so the test would not end. Plan fewer failures, or a time_limit."

# Called with the code of the reason why some replications have no answer, and with their rows in the `Draw`.
Skip = Callable[[str, Array], None]


@dataclass(frozen=True)
class Group:
    """Replications whose tests took the same course, and so make one batch. `rows` index their `Draw`."""

    rows: Array
    sample: Sample

    def __getitem__(self, part: slice) -> "Group":
        return Group(self.rows[part], replace(self.sample, times=self.sample.times[part]))


class Design(ABC):
    """A plan for observing failures."""

    @property
    @abstractmethod
    def at_risk(self) -> Array:
        """The units at risk before each failure that may be seen."""

    @abstractmethod
    def sample(self, times: Array) -> Sample:
        """Return the batch of samples that saw these failure times, (replications, failures), and no others."""

    @property
    def failures(self) -> int:
        """The most that may be seen."""
        return len(self.at_risk)

    def spacings(self, generator: np.random.Generator, count: int) -> Array:
        """Return standard exponential draws, (count, failures)."""
        return generator.standard_exponential((self.failures, count)).T

    def times(self, truths: Distribution, spacings: Array) -> Array:
        """Return the time at which each failure would come if the test were not stopped."""
        # Between failures the cumulative hazard rises by a standard exponential over the units at risk.
        return truths.further_life((spacings[:, : self.failures] / self.at_risk).cumsum(axis=1))

    def ends(self, times: Array) -> Array:
        """Return the time at which each replication's test stops."""
        return times[:, -1]

    def courses(self, times: Array) -> Array:
        """Return a number, from 0, that is the same for replications that can share a batch."""
        return np.zeros(len(times), dtype=int)

    def seen(self, times: Array) -> Array:
        """Return the failure times that these replications, which took the same course, see."""
        return times

    def in_use(self, fit: Fit) -> Fit:
        """Return the fit of a sample of this design, for units under the conditions that a study asks about."""
        return fit

    def true_parameters(self, truths: Distribution) -> dict[str, Array]:
        return truths.parameters()

    def pilot_times(self, truth: Posterior) -> Array:
        generator = np.random.default_rng(0)
        return self.times(truth.draw(generator, PILOT), self.spacings(generator, PILOT))

    def targets_in(self, sample: Sample, targets: Sequence[Target]) -> dict[int, Target]:
        """Return those of the targets that this batch has, by their indices, with its own numbers of units."""
        return dict(enumerate(targets))

    def longest_tailed(self, target: Target) -> Rates:
        """Return the target's rates in the sample that leaves it the fewest units at risk."""
        return target.rates

    def within_floats(self, times: Array) -> Array:
        """Return whether each replication's first failure is after 0, and its test ends at a finite time."""
        return (times.min(axis=1) > 0) & (self.ends(times) < inf)

    def batches(self, draws: Iterable[Draw], model: Model, skip: Skip) -> Iterator[tuple[Draw, Group]]:
        most = batch_size(model, self.failures)
        for draw in draws:
            yield from ((draw, group) for group in self.groups(self.times(draw.truths, draw.spacings), most, skip))

    def groups(self, times: Array, most: int, skip: Skip) -> Iterator[Group]:
        """Yield the replications in batches of about equal size, none above `most`."""
        usable = self.within_floats(times)
        skip("out_of_range", np.flatnonzero(~usable))
        courses = np.where(usable, self.courses(times), -1)  # −1 falls in the first bin below, which is dropped
        for course in np.flatnonzero(np.bincount(courses + 1)[1:]).tolist():
            alike = np.flatnonzero(courses == course)
            for rows in np.array_split(alike, -(-len(alike) // most)):
                yield Group(rows, self.sample(self.seen(times[rows])))


@dataclass(frozen=True)
class LifeTest(Scheme, Design):
    """A progressively censored test; with groups a first-failure test, and with a time limit a hybrid one."""

    @cached_property
    def at_risk(self) -> Array:
        """The units at risk before each failure, if all come within the time limit."""
        exits = self.group_size * (np.array(self.groups_removed(self.most_failures), dtype=float) + 1)
        return exits[::-1].cumsum()[::-1]

    def _at_risk_given(self, times: Array) -> Array:
        """Return the units at risk (replication, failure) in tests with these times, or the same up to the limit."""
        if self.stop != "adaptive":
            return self.at_risk
        stages = np.arange(self.failures)
        last_as_planned = np.minimum(stages, self.in_time(times)[:, None])
        return self.at_risk[last_as_planned] - self.group_size * (stages - last_as_planned)

    def times(self, truths: Distribution, spacings: Array) -> Array:
        planned = super().times(truths, spacings)
        if (at_risk := self._at_risk_given(planned)) is self.at_risk:
            return planned
        return truths.further_life((spacings[:, : self.failures] / at_risk).cumsum(axis=1))

    def ends(self, times: Array) -> Array:
        waited_for = times[:, self.fewest_failures - 1] if self.fewest_failures else 0.0
        return np.maximum(np.minimum(times[:, -1], self.time_limit), waited_for)

    def time_on_test(self, times: Array) -> Array:
        """Return the total time that each replication's units spend on test."""
        exits = -np.diff(self._at_risk_given(times), append=0)
        return np.asarray(np.vecdot(np.minimum(times, self.ends(times)[:, None]), exits))

    def failures_seen(self, times: Array) -> Array:
        return np.maximum(self.in_time(times), self.fewest_failures)

    def courses(self, times: Array) -> Array:
        # Only an adaptive test's withdrawals depend on how far it overran.
        return np.maximum(self.in_time(times), 0 if self.stop == "adaptive" else self.fewest_failures - 1)

    def seen(self, times: Array) -> Array:
        return times[:, : self.failures_seen(times[0])]

    @cached_property
    def fullest(self) -> Withdrawals:
        """The most units that any course of the test withdraws at each failure, and leaves running."""
        # Stages are fullest as planned, or at a late stop; most run on if the test stops as early as it can.
        counts = {0, self.fewest_failures, self.most_failures}
        courses = [self.withdrawals(in_time) for in_time in counts]
        at_failures = [max(each) for each in zip_longest(*(each.at_failures for each in courses), fillvalue=0)]
        return Withdrawals(at_failures, 0, max(each.running for each in courses))

    def targets_in(self, sample: Sample, targets: Sequence[Target]) -> dict[int, Target]:
        if targets[0].row is None:
            return dict(enumerate(targets))
        left = self.withdrawals(int(self.in_time(sample.times[0, sample.failures > 0])))
        counts = dict(enumerate(left.at_failures)) | {STILL_RUNNING: left.running}
        return {
            index: replace(target, rates=Rates.order_statistic(count, target.rank))
            for index, target in enumerate(targets)
            if (count := counts.get(target.row or 0, 0)) >= target.rank
        }

    def longest_tailed(self, target: Target) -> Rates:
        if target.row is None or (target.row != STILL_RUNNING and target.stage != self.fewest_failures):
            return target.rates
        # The units that are left vary in number, so take the fewest that a course can leave, or a bound on that.
        counts = self.at_risk if self.stop == "first" and not self.least_failures else np.array([target.rank])
        return Rates.order_statistic(int(counts[counts >= target.rank][-1]), target.rank)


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
    unlimited = LifeTest(design.removals, design.group_size) if isinstance(design, LifeTest) else design
    variants = dict.fromkeys([design, unlimited])
    refusal: Refusal = endless_test_refusal(truth)
    for group in (group for variant in variants for group in variant.groups(variant.pilot_times(truth), 1, ignore)):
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

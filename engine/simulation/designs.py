"""Samples without their observations, and how to observe many of them at once."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from math import inf

import numpy as np

from engine import samples
from engine.arrays import Array
from engine.errors import ImpossibleRow, ImproperPosterior, TooFewFailures
from engine.inference.model import Model
from engine.inference.posterior import Posterior
from engine.samples import Sample
from engine.simulation.truth import Worlds

# Told the reason that some replications have no answer, and which they are.
Skip = Callable[[str, Array], None]


@dataclass(frozen=True)
class Group:
    """Replications that saw the same number of failures, and so make one batch for the engine."""

    rows: Array
    sample: Sample

    def __getitem__(self, part: slice) -> "Group":
        return Group(self.rows[part], replace(self.sample, times=self.sample.times[part]))


class Design(ABC):
    time_limit: float = inf

    @property
    @abstractmethod
    def at_risk(self) -> Array:
        """The units at risk before each planned failure."""

    @abstractmethod
    def sample(self, times: Array) -> Sample:
        """The samples that saw these failures, (replications, failures), and no more."""

    @property
    def failures(self) -> int:
        return len(self.at_risk)

    def spacings(self, generator: np.random.Generator, count: int) -> Array:
        """Standard exponentials (count, failures). A design with fewer failures would draw the first columns."""
        return generator.standard_exponential((self.failures, count)).T

    def times(self, worlds: Worlds, spacings: Array) -> Array:
        """When each planned failure would come, if there were no time limit."""
        return worlds.further_life((spacings[:, : self.failures] / self.at_risk).cumsum(axis=1))

    def within_floats(self, times: Array) -> Array:
        usable: Array = (times[:, 0] > 0) & (np.minimum(times[:, -1], self.time_limit) < inf)
        return usable

    def groups(self, times: Array, most: int, skip: Skip) -> Iterator[Group]:
        """The replications in batches of about equal size, none above `most`."""
        usable = self.within_floats(times)
        skip("out_of_range", np.flatnonzero(~usable))
        seen = (times <= self.time_limit).sum(axis=1) if self.time_limit < inf else self.failures
        seen = np.where(usable, seen, -1)
        for failures in np.flatnonzero(np.bincount(seen + 1)[1:]).tolist():
            alike = np.flatnonzero(seen == failures)
            for rows in np.array_split(alike, -(-len(alike) // most)):
                yield Group(rows, self.sample(times[rows, :failures]))


@dataclass(frozen=True)
class LifeTest(Design):
    """A progressive test; with groups a first-failure test, and with a time limit a hybrid one."""

    removals: tuple[int, ...]
    group_size: int = 1
    time_limit: float = inf

    @cached_property
    def exits(self) -> Array:
        exits: Array = self.group_size * (np.array(self.removals, dtype=float) + 1)
        return exits

    @cached_property
    def at_risk(self) -> Array:
        return self.exits[::-1].cumsum()[::-1]

    @property
    def units(self) -> int:
        return samples.units_on_test(self.removals, self.group_size)

    def sample(self, times: Array) -> Sample:
        return samples.hybrid(times, self.removals, self.time_limit, self.group_size)


@dataclass(frozen=True)
class Records(Design):
    count: int
    k: int = 1

    @cached_property
    def at_risk(self) -> Array:
        return np.full(self.count, float(self.k))

    def sample(self, times: Array) -> Sample:
        return samples.records(times, self.k)


def ignore(code: str, rows: Array) -> None:
    """A `Skip` for where the count does not matter."""


def posteriors(model: Model, group: Group, skip: Skip) -> Iterator[tuple[Array, Posterior]]:
    """The rows that have a posterior, and theirs. One bad sample stops a batch, so it is found by halving."""
    try:
        posterior = Posterior(model, group.sample)
    except TooFewFailures:
        skip("too_few_failures" if group.sample.failure_count else "no_failure", group.rows)
    except (ImproperPosterior, ImpossibleRow) as refusal:
        if half := len(group.rows) // 2:
            yield from posteriors(model, group[:half], skip)
            yield from posteriors(model, group[half:], skip)
        else:
            skip("impossible_sample" if isinstance(refusal, ImpossibleRow) else "posterior_improper", group.rows)
    else:
        yield group.rows, posterior

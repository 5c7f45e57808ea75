"""The random numbers of a study.

Replications are numbered and cut into blocks, and each block has streams of its own. A task that wants part of a block
draws all of it, so a replication gets the same numbers however the work is shared out. Changing anything here changes
what every seed gives.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from engine.arrays import Array
from engine.distributions.base import Distribution
from engine.inference.posterior import Posterior
from engine.prediction.rates import Rates

BLOCK_NUMBERS = 2**18  # 2 MiB, which take milliseconds to draw
LARGEST_BLOCK = 2**14  # replications; parameters from a prior that needs quadrature then take about a second
SAMPLES, OUTCOMES = range(2)  # the streams of a block

Stream = tuple[int, ...]
"""The seed, and then numbers that tell its streams apart."""


def block_size(numbers: int) -> int:
    """Return the number of replications in a block, if each draws so many numbers at once."""
    return min(max(BLOCK_NUMBERS // max(numbers, 1), 1), LARGEST_BLOCK)


@dataclass(frozen=True)
class Draw:
    """Some `rows` of a block of `size` replications, with the true distribution (rows, 1) of each in `truths`."""

    stream: Stream
    size: int
    rows: Array
    truths: Distribution
    spacings: Array
    """Standard exponentials (rows, failures), from which any design makes its sample."""

    def outcome_generator(self) -> np.random.Generator:
        """Return the generator of outcomes. Callers must draw for the whole block, and then take `rows`."""
        return _generator(*self.stream, OUTCOMES)

    def cumhazes(self, target: int, rates: Rates) -> Array:
        """Return the cumulative hazards (rows, 1) up to the failure that this target predicts."""
        # Where a target's rates depend on the sample, each number of units at risk has a stream of its own.
        return _block_cumhazes((*self.stream, OUTCOMES, target, rates.last), self.size, rates)[self.rows]


def draws(truth: Posterior, stream: Stream, count: int, failures: int, part: range, size: int = 0) -> Iterator[Draw]:
    """Yield a `part` of `count` replications by blocks. A block's `size` follows from the failures unless given."""
    size = size or block_size(failures)
    for first in range(part.start - part.start % size, part.stop, size):
        block, length = (*stream, first), min(size, count - first)
        truths, spacings = _samples(truth, block, length, failures)
        start, stop = max(part.start - first, 0), min(part.stop - first, length)
        rows = np.arange(start, stop)
        yield Draw(block, length, rows, truths[rows], spacings[start:stop])


def _generator(seed: int, *key: int) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))


@lru_cache(maxsize=8)  # the tasks of a slow model, or of one stage of a search, share a few blocks
def _samples(truth: Posterior, stream: Stream, count: int, failures: int) -> tuple[Distribution, Array]:
    generator = _generator(*stream, SAMPLES)
    return truth.draw(generator, count), generator.standard_exponential((failures, count)).T


@lru_cache(maxsize=64)  # each batch of a block asks for every target; this holds 8 MiB at most
def _block_cumhazes(stream: Stream, count: int, rates: Rates) -> Array:
    return draw_cumhazes(rates, _generator(*stream), count)


def draw_cumhazes(rates: Rates, generator: np.random.Generator, count: int) -> Array:
    """Draw cumulative hazards (count, 1) up to the failure of these `rates`, at a cost that its rank does not raise."""
    widest = max(rates.gaps, default=0)
    if rates.repeats == 1 and widest == len(rates.gaps):
        total, run, lowest = np.zeros(count), rates.rank, rates.last
    else:
        total = generator.standard_gamma(rates.repeats, count) / rates.last
        run, lowest = rates.run, rates.last + widest + 1
        for gap in rates.gaps:
            total += generator.standard_exponential(count) / (rates.last + gap)
    if run:
        # Consecutive rates make an order statistic, with the survival probability Beta(lowest, run).
        total += np.log1p(generator.standard_gamma(run, count) / generator.standard_gamma(lowest, count))
    return total[:, None] / rates.group_size

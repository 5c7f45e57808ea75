"""The distribution of a fleet's number of renewals under each of some life distributions, and their mixture.

A position is a place that holds one unit after another. Lives are rounded to a lattice, an even grid of times that
ends with the period. If g and f are the discrete Fourier transforms of the time to a position's first failure and of
a new unit's life, its count has the generating function 1 + (z − 1)·Σ g/(1 − z·f),
where the sum inverts the transform up to the period's end (Cox 1962, chapter 3). Damping makes the FFT's wrap-around
negligible. Where a position goes through many lives, all but a few are taken out of the period and added to its count
with the cumulants of the long run.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import inf, log

import numpy as np

from engine.arrays import BLOCK, HUGE, TINY, Array, Real
from engine.distributions.axis import Age
from engine.distributions.base import Distribution
from engine.distributions.composite import Wrapper
from engine.interruption import in_blocks
from engine.numerics.panels import Gauss, gauss
from engine.processes.counts import FREQUENCIES, MOST_COUNT, FourierMixture
from engine.processes.fleet import Period

CELLS = (8, 512)  # of a lattice: the fewest and the most
MOST_TERMS = 2e6  # rows times the cells of the two lattices, which are held at once; many rows get coarser lattices
MOST_PAIRS = 2e4  # likewise for distinct rows after a wait, where each pair of cells costs a survival
CELLS_IN_SPREAD, CELLS_IN_LIFE = 3.0, 4.0  # per standard deviation of a life (adding 1% to its variance), and per mean
LIVES_KEPT = (8.0, 32.0)  # the fewest and most lives left on a lattice; between, 8 × a life's variance/mean²
SETTLED = 0.25  # more are left until their sum has this variance in mean lives², so that the renewal density is flat
WRAP_AROUND = 1e-7  # the damping over a whole lattice; undoing it costs 7 of a float's 16 digits
FIRST_CELL = gauss(3)  # a rule in the square root of the time, since a new unit's hazard may be infinite
FULLEST_CELL = 0.999  # the most probability that is put at a life of 0, which keeps the number of renewals finite
MOMENTS_RULE = gauss(20)  # for a life's mean and variance, also in the square root of the time
LOG_ALL_FAILED = log(12)  # a cumulative hazard that six units in a million survive
REACH = 6.0  # standard deviations that a window of counts spans on either side of the mean
TAIL_REACH = 10.0  # further counts at its upper end, in multiples of the variance over the mean
MOST_INFANT_HAZARD = log(2)  # a cumulative hazard that fails half of the spares; no user would keep buying worse
FEWEST_FREQUENCIES = 16  # these resolve a count that is no more dispersed than a Poisson one


@dataclass
class BurntIn(Wrapper):
    """The baseline life, given that it outlasts the cumulative hazard `burn_in`. Its methods assume an `age` of 0."""

    arrays = ("burn_in",)
    burn_in: Array

    def log_survival(self, log_ages: Array) -> Array:
        return np.minimum(self.baseline.log_survival(log_ages) + self.burn_in, 0)

    def log_cumhaz(self, age: Age, log_time: Array) -> Array:
        return np.log(-self.log_survival(log_time))

    def log_time_to(self, age: Age, log_cumhaz: Real) -> Array:
        return self.baseline.log_time_to(None, np.logaddexp(log_cumhaz, np.log(self.burn_in)))


def of_positions(distribution: Distribution, rows: Period, unseen: float) -> Distribution:
    """Return each position's life under a flat array as (distribution, row, 1), with one row if all have the same.

    The data hardly bound the hazard before the age `unseen`. So a spare's cumulative hazard H is cut by any amount by
    which H(unseen) exceeds H(2·unseen) − H(unseen) + `MOST_INFANT_HAZARD`, as if the spare had been burnt in.
    """
    life = distribution[:, None, None].of_rows(None if rows.units is None else rows.units[:, None])
    if not unseen:
        return life
    excess = _log_survival(life, np.array(2 * unseen)) - 2 * _log_survival(life, np.array(unseen))
    return BurntIn(life, np.maximum(excess - MOST_INFANT_HAZARD, 0)) if (excess > MOST_INFANT_HAZARD).any() else life


def truncated_life(new: Distribution, spans: Array, rule: Gauss) -> tuple[Array, Array, Array]:
    """Return the chance that a new unit fails within its span, and two moments of its life cut off there.

    They are the mean and the squared coefficient of variation. `new` and `spans` have a last axis of length 1,
    which the results lack.
    """
    log_cumhaz = new.log_cumhaz(None, new.axis.log_time_over(0.0, spans))
    if (log_cumhaz > LOG_ALL_FAILED).any():
        spans = np.fmin(spans, new.axis.duration(0.0, new.log_time_to(None, LOG_ALL_FAILED)))
    shares, weights = rule.points**2, 2 * rule.points * rule.weights
    survival = np.exp(_log_survival(new, spans * shares))
    mean, square = survival @ weights, survival @ (2 * shares * weights)
    return -np.expm1(-np.exp(log_cumhaz[..., 0])), spans[..., 0] * mean, np.maximum(square / mean**2 - 1, 0)


def _log_survival(distribution: Distribution, ages: Array) -> Array:
    return np.fmax(distribution.log_survival(distribution.axis.log_time_between(0.0, ages)), -HUGE)


def failed_within(distribution: Distribution, ages: Array, times: Array) -> Array:
    """Return the probability that units of these ages fail within these times."""
    before = _log_survival(distribution, ages)
    return np.where(before > -HUGE, -np.expm1(np.minimum(_log_survival(distribution, ages + times) - before, 0)), 1.0)


class Lattice:
    """A span of time as `cells` even points, from 0 to half a cell before its end. Times round to the nearest."""

    def __init__(self, cells: int) -> None:
        self.shares = np.append(FIRST_CELL.points**2, np.arange(cells) + 0.5) / (cells - 0.5)
        """The times, as shares of the span, at which a function is needed."""
        self._damping = WRAP_AROUND ** (np.arange(cells) / cells)
        self.totals = np.fft.ifft(1 / self._damping)
        """The weights that turn a transform into the sum of its masses."""

    @staticmethod
    def cell_means(values: Array) -> Array:
        """Return a function's mean over each cell, from its values at the `shares`.

        It is the midpoint rule, with the first cell exact and Euler and Maclaurin's correction for the rest.
        """
        first, rest = np.split(values, [len(FIRST_CELL.points)], axis=-1)
        mean = first @ (2 * FIRST_CELL.points * FIRST_CELL.weights) - (rest[..., 1] - rest[..., 0]) / 24
        return np.concatenate([np.maximum(mean, 0)[..., None], rest[..., 1:]], axis=-1)

    def transform(self, failed: Array) -> Array:
        """Return the damped transform of a time that is rounded to the lattice, from its CDF at the `shares`."""
        cumulative = self.cell_means(failed)
        cumulative[..., 0] = np.minimum(cumulative[..., 0], np.minimum(cumulative[..., 1], FULLEST_CELL))
        return np.fft.fft(np.diff(cumulative, prepend=0) * self._damping)

    def masses(self, transform: Array) -> Array:
        """Return the mass at each point of the lattice, from a transform."""
        return np.maximum(np.fft.ifft(transform).real / self._damping, 0)


def _failed_after_wait(
    present: Distribution, life: Distribution, ages: Array, waits: Array, times: Array, lattice: Lattice
) -> Array:
    """Return the probability that a position has a failure within these `times` after its wait.

    By then it holds its `present` unit, or a spare of this `life` that was fitted at a point of the wait's `lattice`.
    """
    if not waits.any():
        return failed_within(present, ages, times)
    before = waits * lattice.shares
    replaced, log_survival = failed_within(present, ages, before), _log_survival(life, before)
    # A spare that was fitted at the last point of the lattice is the youngest.
    fitted = lattice.masses(lattice.transform(replaced) / (1 - lattice.transform(-np.expm1(log_survival))))[..., ::-1]
    survival = lattice.cell_means(np.exp(log_survival))
    fitted *= replaced[..., -1:] / np.maximum(np.vecdot(fitted, survival)[..., None], TINY)
    later = np.exp(_log_survival(life[..., None], times[..., None] + before[..., None, :]))
    spares = np.matvec(survival[..., None, :] - lattice.cell_means(later), fitted)
    return failed_within(present, ages, waits + times) - replaced[..., -1:] + spares


def _cells(need: Array, rows: Period) -> Array:
    """Return the number of cells, a power of 2, for each distribution, from what its distinct rows `need`."""
    most = min(MOST_TERMS / len(rows.counts), MOST_PAIRS / need.shape[-1] if rows.waits.any() else inf) ** 0.5
    return 2 ** np.ceil(np.log2(np.clip(np.minimum(np.nan_to_num(need).max(axis=-1), most), *CELLS))).astype(int)


class RenewalMixture(FourierMixture):
    """The renewals of a period's `rows`, mixed over flat arrays of `distributions` with these `weights` in turn."""

    def __init__(self, distributions: Sequence[Distribution], weights: Array, rows: Period, unseen: float) -> None:
        self._unseen, alike = unseen, not (np.ptp(rows.waits) or np.ptp(rows.durations))
        self._rows, self._spans = rows, np.array([rows.waits, rows.durations])[:, : 1 if alike else None, None]
        results = [block for distribution in distributions for block in self._blocks(distribution)]
        means, variances, log_none, self._starts, self._lengths, series = map(
            np.concatenate, zip(*results, strict=True)
        )
        super().__init__(weights, means, variances, log_none)
        self._masses, self._series = weights, weights[:, None] * series

    def _characteristic(self, windows: Array) -> Array:
        return self._series[windows]

    def _blocks(self, distribution: Distribution) -> Iterator[list[Array]]:
        """Yield what `_under` returns, for the distributions of a flat array in their order."""
        for block in in_blocks(distribution.array_shape[0], BLOCK // len(self._rows.counts)):
            lives_of_block = distribution[block], distribution[block].as_new()
            present, life = (of_positions(each, self._rows, self._unseen) for each in lives_of_block)
            failing, mean, dispersion = truncated_life(life, self._spans.sum(axis=0), MOMENTS_RULE)
            mean = np.maximum(mean, self._spans.sum(axis=0)[:, 0] * max(self._rows.counts.sum(), 1) / MOST_COUNT)
            lives, dispersion = self._spans[:, None, :, 0] / mean, np.nan_to_num(dispersion)
            kept = np.clip(np.maximum(LIVES_KEPT[0] * dispersion, SETTLED / dispersion), *LIVES_KEPT)
            taken_out = np.maximum(np.floor(lives - kept), 0)
            need = (lives - taken_out) * failing * np.maximum(CELLS_IN_SPREAD / np.sqrt(dispersion), CELLS_IN_LIFE)
            spans, (wait_cells, cells) = (lives - taken_out) * mean, _cells(need, self._rows)
            results = [*np.empty((5, len(mean))), np.zeros((len(mean), FREQUENCIES), dtype=complex)]
            for sizes in {*zip(wait_cells.tolist(), cells.tolist(), strict=True)}:
                places = np.flatnonzero((wait_cells == sizes[0]) & (cells == sizes[1]))
                terms = len(self._rows.counts) * sizes[1] * (sizes[0] if self._rows.waits.any() else 1)
                for own in (places[each] for each in in_blocks(len(places), BLOCK // terms)):
                    lattices, left = map(Lattice, sizes), spans[:, own, :, None]
                    parts = self._under(present[own], life[own], left, taken_out[1, own], dispersion[own], *lattices)
                    for whole, part in zip(results, parts, strict=True):
                        whole[own] = part
            yield results

    def _under(
        self,
        present: Distribution,
        life: Distribution,
        spans: Array,
        taken_out: Array,
        dispersion: Array,
        of_wait: Lattice,
        lattice: Lattice,
    ) -> list[Array]:
        """Return, under each distribution: the count's mean, variance and log chance of 0; its window's start and
        length; and its characteristic function there.

        `spans` are the waits and the durations, less the lives that are `taken_out` of the latter. `dispersion` is
        those lives' squared coefficient of variation.
        """
        counts, times = self._rows.counts, spans[1] * lattice.shares
        failed = _failed_after_wait(present, life, self._rows.ages[:, None], spans[0], times, of_wait)
        first, later = (
            lattice.transform(failed) * lattice.totals,
            lattice.transform(-np.expm1(_log_survival(life, times))),
        )
        # The generating function's first two derivatives at z = 1 give E[N] and E[N(N − 1)] for a position's count N.
        row_means, pairs = (
            np.sum(first * each, axis=-1).real for each in (1 / (1 - later), 2 * later / (1 - later) ** 2)
        )
        # The first three cumulants of the count of the lives taken out; the third is that of gamma lives.
        long_run = [(taken_out * dispersion**power * counts).sum(axis=-1)[:, None] for power in range(3)]
        means = np.maximum(row_means @ counts + long_run[0][:, 0], 0)
        variances = np.maximum((pairs + row_means - row_means**2) @ counts + long_run[1][:, 0], 0)
        overdispersion = np.fmax(variances / means, 1)
        reach = REACH * (np.sqrt(variances) + 1 / 2)
        starts = np.floor(np.maximum(means - reach, 0))
        lengths = 2 * np.ceil((means + reach + TAIL_REACH * overdispersion - starts) / 2) + 1
        cycles = np.arange(
            1, min(FEWEST_FREQUENCIES * overdispersion.max() ** 0.5, lengths.max() // 2, FREQUENCIES) // 1 + 1
        )
        angles = 2 * np.pi * cycles / lengths[:, None]
        turns = np.expm1(1j * angles)[:, None, :]
        values = 1 + turns * np.matvec(1 / (1 - (1 + turns[..., None]) * later[:, :, None, :]), first)
        # Grouped rows have fractional counts, so each phase is taken about its own mean, where it does not wrap around.
        centres = row_means[..., None] * angles[:, None, :]
        phases = (np.angle(values) - centres + np.pi) % (2 * np.pi) - np.pi + centres
        logs = np.minimum(counts @ np.log(np.maximum(np.abs(values), TINY)) - long_run[1] * angles**2 / 2, 0)
        phase = counts @ phases + (long_run[0] - starts[:, None]) * angles - long_run[2] * angles**3 / 6
        series = np.exp(logs + 1j * phase) * (2 * cycles < lengths[:, None])
        log_none = np.log(np.maximum(1 - failed[..., -1], TINY)) @ counts
        return [means, variances, log_none, starts, lengths, np.pad(series, ((0, 0), (0, FREQUENCIES - len(cycles))))]

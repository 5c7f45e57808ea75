"""Renewal under a schedule of planned replacements.

A position holds exactly one unit at the end of each cell of a lattice. That gives each cell's failures from those
before it, which is the renewal equation, and keeps the long-run rate exact however short the lives are.
"""

import numpy as np

from engine.arrays import BLOCK, TINY, Array
from engine.data.columns import group_equal_rows
from engine.distributions.base import Distribution
from engine.inference.posterior import HeterogeneousPosterior, Posterior
from engine.inference.resampling import equally_likely
from engine.inference.residuals import cumhaz_by
from engine.interruption import checkpoint, in_blocks
from engine.numerics.sequences import matching_sample
from engine.processes.base import NO_UNITS
from engine.processes.fleet import Fleet
from engine.processes.renewal_counts import failed_within, of_positions
from engine.processes.schedules import WORK_OF_A_TIME, Calendar, Course, Curves, Grid, Positions

CANDIDATES = 1024  # distributions, among which the draws are chosen
PILOT_ROWS, PILOT_GROUPS = 32, 4  # the draws match the chances of failing of so many rows, in so many groups by age
PILOT_TIMES, PILOT_SPAN = 12, (1 / 16, 1 / 2)  # at so many times, over the plan and these shares of the longest life
SMALL_CHANCE = 0.01  # a chance above this is matched relatively, and one below it absolutely
DRAWS, MOST_TERMS = (8, 256), 1.5e7  # the fewest and the most that are kept; and draws × rows × times, in a second
CELLS_IN_SPREAD = 8.0  # cells of the lattice in the quartile range of a life, which keeps a period's failures to 0.5%
FEWEST_IN_SPREAD = 2.5  # with fewer, the failures were up to 2% off and more
MOST_CELLS, MOST_POINTS = 6000, 6e6  # in the lattice; and those times the rows, which are held at once
MOST_PRODUCTS = 3.2e9  # positions × draws × cells², since each cell sums over the earlier ones; it takes some seconds
RIVALS = 8  # about so many positions are followed besides the rows, under other schedules
SHORT = 0.1  # the lattice suits all but this share of the rows, whose lives are shorter still
QUARTILES_AND_END = -np.log([0.75, 0.25, 1e-3])  # cumulative hazards; a unit is followed until it reaches the last
LONGEST = 1e3  # but for no more than this multiple of the plan or of the oldest age seen


class RenewedPositions(Positions):
    """Positions at which a unit that fails is at once replaced by a new one."""

    def __init__(self, posterior: Posterior, fleet: Fleet, calendar: Calendar) -> None:
        self._fleet, self._unseen = fleet, posterior.summary.unseen_until
        rows, span = len(fleet.ages), calendar.period * calendar.periods
        patterns = posterior.patterns if isinstance(posterior, HeterogeneousPosterior) else np.zeros(rows)
        self._kinds = group_equal_rows(np.column_stack([patterns, fleet.usage_rates]))
        pilots = fleet.ages.argsort()[np.unique(np.linspace(0, rows - 1, PILOT_ROWS).astype(int))]
        candidates = _in_order_of_hazard(posterior, fleet, pilots, span)
        firsts, middle = np.unique(self._kinds, return_index=True)[1], candidates[[candidates.array_shape[0] // 2]]
        oldest = np.maximum(span, np.nan_to_num(posterior.summary.oldest / fleet.usage_rates, posinf=0.0))
        ages = np.vstack([self._quantiles(middle, firsts[each]) for each in in_blocks(len(firsts), BLOCK)])
        low, high, ends, if_failing = ages[self._kinds].T / fleet.usage_rates
        self._ends = np.fmin(np.where(ends < np.inf, ends, np.fmax(if_failing, oldest)), LONGEST * oldest)
        self._early_lives = low
        short = max(np.quantile(np.fmin(high - low, self._ends), SHORT), TINY)
        size, products = candidates.array_shape[0], MOST_PRODUCTS / (rows + RIVALS)
        affordable = min(MOST_CELLS, MOST_POINTS / rows, (products / min(DRAWS[0], size)) ** 0.5) // calendar.periods
        cells = int(max(min(np.ceil(CELLS_IN_SPREAD * calendar.period / short), affordable), 1))
        self.grid, self.coarse = Grid(calendar, cells, short), cells * short < FEWEST_IN_SPREAD * calendar.period
        times, pairs = len(self.grid.planned), (cells * calendar.periods) ** 2
        count = min(int(np.clip(min(MOST_TERMS / rows / times, products / pairs), *DRAWS)), size)
        self._draws = candidates[matching_sample(self._chances(candidates, pilots, calendar), count)]
        self.block, self.work = max(4 * BLOCK // (count * times), 1), count * (pairs + WORK_OF_A_TIME * times)

    def _chances(self, candidates: Distribution, pilots: Array, calendar: Calendar) -> Array:
        """Return each candidate's chances that these rows' units, and their spares, fail by some times, rescaled."""
        first, last = np.outer(PILOT_SPAN, np.maximum(self._ends[pilots], calendar.period))
        span = np.minimum(first, calendar.period), np.maximum(last, calendar.period * calendar.periods)
        present, spares, kinds = self._survival(candidates, pilots, np.geomspace(*span, PILOT_TIMES, axis=-1))
        groups = np.array_split(1 - np.dstack([present, spares[:, kinds]]), min(PILOT_GROUPS, len(pilots)), axis=1)
        chances = np.nan_to_num(np.hstack([each.mean(axis=1) for each in groups]))
        return np.asarray(chances / (chances.mean(axis=0) + SMALL_CHANCE))

    def _quantiles(self, life: Distribution, rows: Array) -> Array:
        """Return each row's ages at `QUARTILES_AND_END` for a spare, and the last of them for one that can fail."""
        own = self._lives(life.as_new(), rows)
        ages = own.further_life(QUARTILES_AND_END)[0], own.susceptible.further_life(QUARTILES_AND_END[-1:])[0]
        return np.hstack([np.broadcast_to(each, (len(rows), each.shape[-1])) for each in ages])

    def _lives(self, draws: Distribution, rows: Array) -> Distribution:
        return of_positions(draws, NO_UNITS._replace(units=rows), self._unseen)

    def _survival(self, draws: Distribution, rows: Array, times: Array) -> tuple[Array, Array, Array]:
        """Return the survival (draw, row, time) of the present units and of each kind of spare, and each row's kind."""
        ages, durations = self._fleet.ages[rows, None], times * self._fleet.usage_rates[rows, None]
        _, firsts, kinds = np.unique(self._kinds[rows], return_index=True, return_inverse=True)
        present = failed_within(self._lives(draws, rows), ages, durations)
        spares = failed_within(self._lives(draws.as_new(), rows[firsts]), np.zeros((1, 1)), durations[firsts])
        return 1 - present, 1 - spares, kinds

    def curves(self, rows: Array) -> tuple[Curves, Curves]:
        times = self.grid.out_to(self._ends[rows], self._early_lives[rows])
        present, spares, kinds = self._survival(self._draws, rows, times)
        calendar, firsts = self.grid.calendar, np.unique(kinds, return_index=True)[1]
        lived = np.nan_to_num(self._fleet.ages[rows] / self._fleet.usage_rates[rows], posinf=0.0)[:, None]
        new = Curves.of(calendar, times[firsts], 1 - spares, spares, np.zeros(1))
        return Curves.of(calendar, times, 1 - present, present, lived), Curves(*(each[kinds] for each in new))

    def follow(self, rows: Array, turns: Array) -> Course:
        grid, (distinct, places) = self.grid, np.unique(rows, return_inverse=True)
        present, spares, kinds = self._survival(self._draws, distinct, grid.planned)
        areas = (spares[..., 1:] + spares[..., :-1]) * np.diff(grid.planned) / 2
        # A unit that was fitted at a failure is as likely to be of any age within a cell.
        in_cells = np.add.reduceat(areas, grid.on_lattice[:-1], axis=-1) / grid.lattice[1]
        # From here on the arrays are (cell, position, draw). The listed unit is that of the last turn, or the present.
        listed = np.ascontiguousarray(present[..., grid.on_lattice].T[:, places])
        new, in_cells = (
            np.ascontiguousarray(each.T[:, kinds[places]]) for each in (spares[..., grid.on_lattice], in_cells)
        )
        fitted, (failures, done) = (
            np.zeros_like(in_cells),
            (np.zeros((len(rows), n)) for n in (len(in_cells), turns.shape[1])),
        )
        last_turns, size = np.zeros(len(rows), dtype=int), len(in_cells)
        for cell in range(size):
            checkpoint()
            period, within = divmod(cell, grid.cells)
            if not within and (own := np.flatnonzero(turns[:, period])).size:
                before_last = (np.arange(cell)[:, None] < last_turns[own])[..., None]
                chance = listed[cell, own] + (fitted[:cell, own] * before_last * in_cells[:cell, own][::-1]).sum(axis=0)
                fitted[:cell, own] *= ~before_last
                listed[cell:, own] = chance * new[: size + 1 - cell, own]
                done[own, period], last_turns[own] = chance.mean(axis=-1), cell
            filled = listed[cell + 1] + np.einsum("cpd,cpd->pd", fitted[:cell], in_cells[cell:0:-1])
            fitted[cell] = np.maximum(1 - filled, 0) / np.maximum(in_cells[0], TINY)
            failures[:, cell] = fitted[cell].mean(axis=-1)
        halves, turned, left = (
            (fitted[::-1] * in_cells).mean(axis=-1).T / 2,
            turns.any(axis=1),
            listed[-1].mean(axis=-1),
        )
        by_age = np.pad(halves, ((0, 0), (0, 1))) + np.pad(halves, ((0, 0), (1, 0)))
        by_age[np.arange(len(rows)), size - last_turns] += left * turned
        return Course(failures, done, left * ~turned, by_age)


def _in_order_of_hazard(posterior: Posterior, fleet: Fleet, pilots: Array, span: float) -> Distribution:
    """Return equally likely distributions, in the order of these rows' cumulative hazard over the plan."""
    draws = equally_likely(posterior, CANDIDATES)
    lives, ages = draws[:, None].of_rows(pilots), fleet.ages[pilots]
    totals = np.log1p(
        np.fmax(cumhaz_by(lives, ages + span * fleet.usage_rates[pilots]) - cumhaz_by(lives, ages), 0)
    ).sum(axis=-1)
    return draws[totals.argsort(kind="stable")] if posterior.model.unknowns else draws[:1]

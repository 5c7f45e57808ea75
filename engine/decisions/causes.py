"""How the expected failures of a period divide among the failure modes."""

import numpy as np

from engine.arrays import BLOCK, Array
from engine.inference.posterior import Posterior
from engine.interruption import checkpoint, in_blocks
from engine.numerics.accuracy import Accuracy, absolute_gap
from engine.numerics.sequences import systematic_resample
from engine.numerics.unimodal import Refinement
from engine.processes.base import SLACK, Process
from engine.processes.first_failure import FirstFailure
from engine.processes.fleet import Period
from engine.processes.renewal import Renewal

# The period is cut into slices of time, which grow in number with each step of refinement. Under one distribution they
# must reach eight digits; under many they need two, and refinement adds distributions instead.
SLICES, GROWTH, GROWTH_UNDER_MANY = 8, 4, 1.5  # the slices at step 0, and the factor per step in those two cases
FINEST = 5  # the last step of refinement
POSITIONS = 8192  # simulated places that each hold one unit after another; they put a mode's share within about 0.005
MOST_SPARES = 300  # the most units that are followed in one position
LEAST_WEIGHT = 1e-4  # the simulation ends at a round of spares that adds less than this share of their failures so far
INSTANT = 1e-4  # of an age: the modes share a failure at that age as they do over so short a time before it


def expected_by_cause(
    posterior: Posterior, process: Process, period: Period, total: float, accuracy: Accuracy
) -> Array:
    """Return how a period's `total` of expected failures divides among the modes."""
    counts = _first_failures(posterior, period, accuracy)
    if isinstance(process, Renewal) and total > counts.sum():
        counts = counts + (total - counts.sum()) * _shares_of_spares(posterior, period)
    return total * counts / (counts.sum() or 1.0)


def _shares_of_spares(posterior: Posterior, period: Period) -> Array:
    """Return each mode's share of the spares' failures, by a seeded simulation of the period's positions.

    Each unit in turn is made to fail before the period ends, and is weighted by the chance that it would.
    """
    generator = np.random.default_rng(0)
    rows = period.take(systematic_resample(period.counts / period.counts.sum(), POSITIONS))
    life = posterior.draw(generator, POSITIONS)[:, 0].of_rows(rows.units)
    ages, now, weights = rows.ages, np.zeros(POSITIONS), np.ones(POSITIONS)
    in_period, in_all = np.zeros((2, len(posterior.model.part_names)))
    for spare in range(MOST_SPARES):
        checkpoint()
        left = np.maximum(rows.waits + rows.durations - now, 0)
        chances = np.nan_to_num(-np.expm1(-np.exp(life.log_cumhaz(ages, np.log(left)))))
        times = np.fmin(life.further_life(-np.log1p(-chances * generator.random(POSITIONS)), ages), left)
        ages, now, weights = 0 * ages, now + times, weights * chances
        if not spare:  # the unit now in service, whose own failure is counted among the first failures
            weights /= weights.sum() or 1.0
            continue
        incidences = life.cumulative_incidence(times * (1 - INSTANT), times, 4)
        shares = np.nan_to_num(incidences / incidences.sum(axis=0)) * weights
        in_period, in_all = in_period + shares @ (now > rows.waits), in_all + shares.sum(axis=1)
        if weights.sum() < LEAST_WEIGHT * in_all.sum():
            break
    # A period that lies too many lives ahead has the shares of the long run.
    failures = in_period if in_period.any() else in_all
    return failures / (failures.sum() or 1.0)


def _first_failures(posterior: Posterior, period: Period, accuracy: Accuracy) -> Array:
    """Return the expected first failures of each mode, refined until their shares converge."""

    def compute(step: int, _: Array | None) -> Array:
        ages, waits, durations, counts, units = FirstFailure().grouped(period, posterior, Refinement(step))
        starts, total = ages + waits, np.zeros(len(posterior.model.part_names))
        slices = 4 * round(SLICES / 4 * (GROWTH if posterior.closed_form else GROWTH_UNDER_MANY) ** step)
        for distribution, weights in posterior.flat_components(Refinement(step)):
            for block in in_blocks(len(weights), BLOCK // (len(counts) * slices)):
                column = distribution[block, None].of_rows(units)
                reaching = np.exp(np.fmin(column.log_survival(np.log(starts)) - column.log_survival(np.log(ages)), 0))
                incidences = column.cumulative_incidence(starts, starts + durations, slices) * reaching
                total += incidences @ counts @ weights[block]
        return total

    def gap(coarse: Array, fine: Array) -> Array:
        return absolute_gap(coarse / (coarse.sum() or 1.0), fine / (fine.sum() or 1.0))

    return accuracy.refine(compute, gap, *posterior.convergence.for_decision(FINEST, SLACK))

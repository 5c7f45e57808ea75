"""Each pooled level is kept as a few weighted ages, which give its frailty wherever the posterior has weight."""

from collections.abc import Callable
from functools import cache

import numpy as np

from engine.arrays import TINY, Array
from engine.data.columns import Covariates
from engine.data.profiles import CONSTANT, Steps
from engine.distributions.frailty import SharedFrailty
from engine.inference.kept.record import Malformed, Plain, Record, plain
from engine.inference.sampling.frailties import log_gamma_quantiles
from engine.inference.sampling.frailty_likelihood import EXACT_NODES, LevelFrailties, Levels
from engine.inference.sampling.likelihood import Rows
from engine.interruption import checkpoint
from engine.numerics.sequences import golden_sequence
from engine.numerics.subsampling import fewest_terms

TOLERANCE = 0.004  # in standard deviations of a level's frailty, which is 0.1% of the width of its interval
FEW = 2  # rows, as a machine has for its entry and its last age; a level with no more is kept as it is


def keep_frailties(frailties: LevelFrailties, likely: SharedFrailty) -> Plain:
    """Return a record that gives the same frailties under these `likely` distributions, which are a flat array."""
    levels, column = frailties.levels, likely[:, None]
    gammas = cache(lambda number: frailties.gammas(likely, np.array([number]))[..., 0])

    def of_survivals(rows: Rows, number: int) -> Array:
        shapes, rates = gammas(number)
        terms = rows.values(lambda life, log_ages: life.log_survival(log_ages), column) * rows.weights
        return fewest_terms(terms, TOLERANCE * rates / np.sqrt(shapes))

    def of_intervals(rows: Rows, number: int) -> Array:
        shapes, rates = gammas(number)
        drawn = np.exp(log_gamma_quantiles(shapes, golden_sequence(len(shapes)))) / rates
        within = rows.values(lambda life, ends: np.subtract(*map(life.log_survival, ends)), column)
        return fewest_terms(np.log(-np.expm1(-drawn[:, None] * within)) * rows.weights, np.full(len(shapes), TOLERANCE))

    return {
        "survivals": _keep_rows(_thinned(levels.survivals, of_survivals)),
        "inspected": _keep_rows(_thinned(levels.inspected, of_intervals)),
        "failures": plain(levels.all_failures),
        "nodes": levels.nodes,
        "same_as": plain(frailties.same_as),
    }


def restore_frailties(kept: Record, levels: int, columns: int) -> LevelFrailties:
    """Return the frailties of so many `levels`, for a design matrix of so many `columns`."""
    survivals = _restore_rows(kept.part("survivals"), levels, columns)
    inspected, same_as = (
        _restore_rows(kept.part("inspected"), levels, columns, 2),
        kept.indices("same_as", levels, levels),
    )
    nodes = kept.value("nodes", int)
    if not (np.isin(np.append(same_as, inspected.levels), survivals.levels).all() and 0 <= nodes <= EXACT_NODES):
        raise Malformed("A level has no data.")
    return LevelFrailties(Levels(survivals, inspected, kept.array("failures", levels), nodes), same_as)


def _thinned(rows: Rows, factors_of: Callable[[Rows, int], Array]) -> Rows:
    """Return the rows, which are in order of level, with each level's weights times its factors."""
    factors = np.ones(len(rows.weights))
    for number, first, count in zip(*np.unique(rows.levels, return_index=True, return_counts=True), strict=True):
        if count > FEW:
            checkpoint()
            own = slice(first, first + count)
            factors[own] = factors_of(rows.take(own), number)
            # Every level must keep a row, even if its frailty is at the prior.
            factors[first] += TINY * (not factors[own].any())
    return rows._replace(weights=rows.weights * factors).take(factors > 0)


def _keep_rows(rows: Rows) -> Plain:
    assert rows.covariates
    columns = {"log_ages": rows.log_ages, "weights": rows.weights, "values": rows.covariates.values}
    if steps := rows.covariates.steps and rows.covariates.steps.in_use():
        columns |= {"starts": steps.starts, "stresses": steps.values, "varying": 1 * steps.varying}
        columns["profiles"] = steps.of_rows - CONSTANT
    return {"levels": plain(rows.levels), **{name: plain(each) for name, each in columns.items()}}


def _restore_rows(kept: Record, levels: int, columns: int, *ends: int) -> Rows:
    count = len(weights := kept.array("weights", None))
    covariates = Covariates(kept.array("values", count, columns), kept.indices("levels", levels, count))
    if "starts" in kept:
        starts, varying = kept.array("starts", None, None), kept.array("varying", columns) > 0
        profiles = kept.indices("profiles", len(starts) + 1, count) + CONSTANT
        covariates = covariates._replace(
            steps=Steps(starts, kept.finite("stresses", *starts.shape, columns), varying, profiles)
        )
    return Rows(kept.array("log_ages", *ends, count), weights, covariates)

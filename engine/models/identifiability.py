"""Whether the data bound the coefficients and the shape of a regression, and which predictive means exist.

Each is a question about the directions in which a concave log-likelihood does not fall, and so a linear programme
(Silvapulle and Burridge 1986). `values` are rows of the design matrix, after a first column of ones for the intercept.
A *pattern* is a distinct row of them. A failure is *dated*, or "of known age", unless it is left-censored.
"""

import json
from collections.abc import Sequence
from itertools import compress
from math import inf
from typing import Any, NamedTuple

import numpy as np

from engine.arrays import TINY, Array
from engine.data.columns import Labels, group_equal_rows
from engine.data.samples import Sample
from engine.errors import ImproperPosterior, TooFewFailures
from engine.models.design import Design
from engine.models.propriety import NO_FAILURE, NO_TIME_AT_RISK, range_ends_count
from engine.models.terms import Effect, Term

TOLERANCE = 1e-7  # in standardised values: less is rounding, or the tolerance of a linear programme
LEAST_NAMED = 1e-3  # share of a direction's largest component; a message leaves out any effect that moves less
MOST_PATTERNS = 256  # distinct rows of covariates that are kept to decide which means exist


class Unbounded(ImproperPosterior):
    """The likelihood does not fall along some direction of the coefficients. `cause` says which, without a remedy."""

    def __init__(self, cause: str, remedy: str = "") -> None:
        super().__init__(f"{cause} {remedy}".strip())
        self.cause = cause


def design_matrix(sample: Sample, effects: Sequence[Effect]) -> Array:
    """Return the values (row, 1 + effect) that the intercept and these effects multiply in the sample."""
    assert sample.covariates
    columns = [effect.design_column for effect in effects]
    return np.column_stack([np.ones(len(sample.exits)), sample.covariates.values[:, columns]])


def require_coefficients_bounded(sample: Sample, effects: Sequence[Effect], design: Design) -> None:
    """Raise `ImproperPosterior` unless the likelihood falls in every direction of the intercept and these effects."""
    if not sample.failure_count:
        raise TooFewFailures(NO_FAILURE)
    values, failing = design_matrix(sample, effects), sample.failures > 0
    dated = failing & (~sample.interval_censored | (sample.survived_to[0] > 0))
    if not (free := _null_space(values[dated])).size:
        return
    # `free` spans the directions that change no dated failure's location. One of them is unbounded if it also shortens
    # no survivor's life and lengthens no left-censored one, that is, if none of its `gains` is negative.
    surviving = ~failing & (sample.exits > 0) & (sample.survived_to[0] > sample.entries)
    gains = np.unique((np.vstack([values[surviving], -values[failing & ~dated]]) @ free).round(10), axis=0)
    if (unaffected := _null_space(gains)).size:
        raise _unbounded(sample, effects, design, free @ unaffected[:, 0])
    best = _linear_programme(-gains.sum(axis=0), -gains, np.zeros(len(gains)), bounds=(-1, 1)).x
    if np.abs(best).max() > 0.5:  # such directions form a cone, so the optimum is either 0 or on the bounds of ±1
        raise _unbounded(sample, effects, design, free @ best)


def require_spread_bounded(sample: Sample, effects: Sequence[Effect], name: str) -> None:
    """Raise `ImproperPosterior` unless the data bound the shape or sigma with this `name`, under a flat prior."""
    summary, remedy = sample.summary, f"Give the {name}, or a ranges prior for it"
    needed = 2 + sum(not effect.term.range for effect in effects)
    if summary.dated_count < needed and not summary.inspections_show_shape:
        raise TooFewFailures(
            f"Learning the intercept, the {name} and each coefficient without a range takes {needed} failures "
            f"of known age; the sample has {summary.dated_count:g}. {remedy}; or give a term a range."
        )
    if _fits_exactly(sample, design_matrix(sample.at_first_steps(), effects)):
        raise ImproperPosterior(f"The terms can fit every row exactly, so nothing bounds the {name}. {remedy}.")


def likelihood_falls_with_shape(sample: Sample, effects: Sequence[Effect], pooled: bool) -> bool:
    """Return whether the likelihood is sure to fall as the shape goes to 0, where most units die young.

    Each failure of known age makes it fall with the shape, unless the hazard under its conditions is free to grow.
    Only units that entered at age 0 prevent that, and if levels are `pooled`, a frailty can undo what other levels say.
    """
    dated = sample.dated_failures
    if sample.entry_ages is not None:
        values, new = design_matrix(sample, effects), sample.entry_ages == 0
        patterns, watched = group_equal_rows(values), new & (sample.exits > 0) & (sample.survived_to[0] > 0)
        if pooled or not np.isin(patterns[dated > 0], patterns[watched]).all():
            dated = dated * new
            if not dated.any() or np.linalg.matrix_rank(values[dated > 0]) <= len(effects):
                return False
    return bool(dated.sum() > 1 + len(effects))


def _linear_programme(*programme: Any, **more: Any) -> Any:
    """Return the result of SciPy's `linprog`, which is imported here since it would slow every start."""
    from scipy.optimize import linprog

    return linprog(*programme, **more)


def _null_space(values: Array) -> Array:
    """Return an orthonormal basis, as columns, of the directions that are orthogonal to all these rows."""
    _, sizes, directions = np.linalg.svd(np.linalg.qr(np.vstack([values, 0 * values.sum(axis=0)]), mode="r"))
    return directions[(sizes > TOLERANCE * max(len(values), 1) ** 0.5).sum() :].T


def _fits_exactly(sample: Sample, values: Array) -> bool:
    """Return whether some coefficients put each row's location at its exact log age, or in its censoring interval."""
    failing, log_ages = sample.failures > 0, np.log(np.maximum(sample.times[0], TINY))
    exact, interval = failing & ~sample.interval_censored, failing & sample.interval_censored
    if exact.any():
        misses = values[exact] @ np.linalg.lstsq(values[exact], log_ages[exact])[0] - log_ages[exact]
        if np.abs(misses).max() > TOLERANCE**2 * (1 + np.abs(log_ages[exact]).max()) * 100:
            return False
    survived = ~exact & (sample.exits + sample.failures > 0) & (sample.survived_to[0] > sample.entries)
    # The variables are the coefficients and a margin, which is maximised: the least slack in any row's bounds.
    later = -np.column_stack([values, np.log(sample.survived_to[0])])[survived]
    sides, count = np.unique(np.vstack([later, np.column_stack([values, log_ages])[interval]]), axis=0), values.shape[1]
    best = _linear_programme(
        np.append(np.zeros(count), -1),
        np.column_stack([sides[:, :-1], np.ones(len(sides))]),
        sides[:, -1],
        np.pad(values[exact], ((0, 0), (0, 1))),
        log_ages[exact],
        bounds=[(None, None)] * count + [(-1, 1)],
    )
    return bool(best.success and best.x[-1] > (-TOLERANCE if range_ends_count(sample.summary) else TOLERANCE))


def _unbounded(sample: Sample, effects: Sequence[Effect], design: Design, direction: Array) -> Unbounded:
    """Return the refusal that names the columns whose effects change along this direction, with a remedy."""
    moving = np.abs(direction[1:]) > LEAST_NAMED * np.abs(direction).max()
    moved = {effect.term: effect for effect in compress(effects, moving)}
    if not moved:
        return Unbounded(NO_TIME_AT_RISK)
    terms, names = list(moved), " and ".join(f'"{term.column}"' for term in moved)

    def with_range(term: Term) -> str:
        suggested = term.with_vague_range(design.spreads[moved[term].design_column])
        return f"a term such as {json.dumps(suggested.as_sent(), ensure_ascii=False)}"

    if (
        np.abs(design_matrix(sample, effects)[sample.exits > 0] @ direction).max() < LEAST_NAMED
        and not sample.has_steps
    ):
        cause = f"{names} move together in the sample" if terms[1:] else f"{names} has one value in the whole sample"
        remedy = f"Leave a term out, or take {with_range(terms[-1])}"
        return Unbounded(f"{cause}, so the data can't fix the effect.", remedy)
    for term in terms:
        if term.kind == "factor" and (level := _level_without_failures(sample, term.column)) is not None:
            pooled = json.dumps({"kind": "pooled", "column": term.column}, ensure_ascii=False)
            return Unbounded(
                f'The level "{level}" of "{term.column}" has no failure, so nothing bounds its life.',
                f"Let it borrow from the others with the term {pooled}, or take {with_range(term)}",
            )
    return Unbounded(
        f"The failures lie only at one extreme of {names}, so nothing bounds the effect.",
        f"Wait for a failure at another value, or bring in what you know with {with_range(terms[0])}",
    )


def _level_without_failures(sample: Sample, factor: str) -> str | None:
    labels = sample.columns[factor]
    assert isinstance(labels, Labels)
    units, failures = (np.bincount(labels.of_rows, each) for each in (sample.exits, sample.failures))
    return next(compress(labels.levels, (units > 0) & (failures == 0)), None)


class CovariatePatterns(NamedTuple):
    """The distinct rows of a design matrix, which decide the predictive means that exist when the shape is known.

    Under a `scale_free_tail`, such as a loglogistic's, each unit bounds only a limited power of the life. Past
    `MOST_PATTERNS`, the patterns nearest the centre are merged into their mean, which can only understate a power.
    """

    patterns: Array
    weight_bounds: Array
    total: Array
    """The sum of the failures' values."""

    @classmethod
    def of(cls, sample: Sample, effects: Sequence[Effect], scale_free_tail: bool) -> "CovariatePatterns":
        values, at_risk = design_matrix(sample, effects), sample.exits * (sample.survived_to[0] > sample.entries)
        _, first, pattern = np.unique(group_equal_rows(values), return_index=True, return_inverse=True)
        ranks = np.argsort(-np.vecdot(values[first], values[first]), kind="stable").argsort()
        pattern = np.minimum(ranks, MOST_PATTERNS)[pattern]
        patterns = np.array([np.bincount(pattern, column) for column in values.T]) / np.bincount(pattern)
        counts = np.bincount(pattern, at_risk * (sample.entries == 0) + sample.failures)
        weight_bounds = counts if scale_free_tail else np.where(np.bincount(pattern, at_risk) > 0, inf, 0.0)
        return cls(patterns, weight_bounds, sample.failures @ values)

    def highest_power(self, values: Array) -> float:
        """Return the power below which E[exp(power·shape·location)] is finite, for a unit with these values.

        It is finite while the sum of the failures' values, less the power times these, is a weighted sum of patterns,
        with each weight between 0 and that pattern's entry in `weight_bounds`.
        """
        best = _linear_programme(
            np.append(np.zeros(len(self.weight_bounds)), -1),
            A_eq=np.column_stack([self.patterns, values]),
            b_eq=self.total,
            bounds=np.column_stack([np.zeros(len(self.weight_bounds) + 1), np.append(self.weight_bounds, inf)]),
        )
        return round(float(best.x[-1]), 9) if best.success else inf if best.status == 3 else 0.0  # 3 is "unbounded"

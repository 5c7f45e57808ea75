"""Decide from the data whether the coefficients and the shape are bounded, and which expectations exist.

Each is a question about the directions in which a concave log-likelihood does not fall, and so a linear programme.
"""

import json
from math import inf
from typing import Any

import numpy as np

from engine.arrays import Array
from engine.errors import ImproperPosterior, TooFewFailures
from engine.inference.terms.rows import Rows
from engine.inference.terms.space import Coefficients
from engine.models.propriety import inspections_show_shape
from engine.models.terms import Term

NOTHING = 1e-7  # in standardised values: less is rounding, or the tolerance of a linear programme
NAMED = 1e-3  # of the largest: an effect that moves less along a direction is not named


class Unbounded(ImproperPosterior):
    def __init__(self, cause: str, remedy: str = "") -> None:
        super().__init__(f"{cause} {remedy}".strip())
        self.cause = cause


def require_bounded(space: Coefficients, rows: Rows, flat: Array, vague_spread: bool) -> None:
    """`flat` says which coefficients have no prior to bound them, and `vague_spread` whether the shape has none."""
    if not rows.failures.any():
        raise TooFewFailures("Nothing has failed, so the data set no upper limit on the life.")
    dated = (rows.failures > 0) & (rows.ends > -inf)
    direction = np.zeros(space.count)
    direction[flat] = _free_direction(rows, rows.values[:, flat], dated)
    if direction.any():
        raise _unbounded(space, rows, direction)
    if not vague_spread:
        return
    name, remedy = space.family.baseline_name, f"Give the {space.family.baseline_name}, or a ranges prior for it"
    if (failures := rows.failures @ dated) <= flat.sum() and not inspections_show_shape(space.sample):
        raise TooFewFailures(
            f"Learning the intercept, the {name} and each coefficient without a range takes {flat.sum() + 1} failures "
            f"of known age; the sample has {failures:g}. {remedy}; or give a term a range."
        )
    if _fits_exactly(rows):
        raise ImproperPosterior(f"The terms can fit every row exactly, so nothing bounds the {name}. {remedy}.")


def _solved(*programme: Any, **more: Any) -> Any:
    from scipy.optimize import linprog  # here, since few samples need it and it would slow every start

    return linprog(*programme, **more)


def _null_space(values: Array) -> Array:
    """Directions, as columns, along which none of these rows moves."""
    _, sizes, directions = np.linalg.svd(np.linalg.qr(np.vstack([values, 0 * values.sum(axis=0)]), mode="r"))
    return np.asarray(directions[(sizes > NOTHING * max(len(values), 1) ** 0.5).sum() :].T)


def _free_direction(rows: Rows, values: Array, dated: Array) -> Array:
    """One that moves no dated failure, shortens no survivor's life and lengthens none that ended at an unknown age."""
    if not (free := _null_space(values[dated])).size:
        return np.zeros(values.shape[1])
    gains = np.vstack(
        [values[~dated & (rows.failures == 0) & (rows.ends > rows.entries)], -values[~dated & (rows.failures > 0)]]
    )
    gains = np.unique((gains @ free).round(10), axis=0)
    if (idle := _null_space(gains)).size:
        return np.asarray(free @ idle[:, 0])
    best = _solved(-gains.sum(axis=0), -gains, np.zeros(len(gains)), bounds=(-1, 1))
    return np.asarray(free @ best.x * (np.abs(best.x).max() > 0.5))


def _fits_exactly(rows: Rows) -> bool:
    """Whether some location is every exact failure's age, within every interval, and past every survivor's age."""
    exact = rows[rows.exact > 0]
    if len(exact):
        misses = exact.values @ np.linalg.lstsq(exact.values, exact.ends)[0] - exact.ends
        if np.abs(misses).max() > NOTHING**2 * (1 + np.abs(exact.ends).max()) * 100:
            return False
    later, earlier = rows[(rows.exact == 0) & (rows.ends > rows.entries)], rows[~np.isnan(rows.found)]
    # The margin by which it fits is maximised. Ends that only touch fit no better as the shape grows.
    sides = np.vstack([np.column_stack([-later.values, -later.ends]), np.column_stack([earlier.values, earlier.found])])
    sides, count = np.unique(sides, axis=0), rows.values.shape[1]
    best = _solved(
        np.append(np.zeros(count), -1),
        np.column_stack([sides[:, :-1], np.ones(len(sides))]),
        sides[:, -1],
        np.pad(exact.values, ((0, 0), (0, 1))),
        exact.ends,
        bounds=[(None, None)] * count + [(-1, 1)],
    )
    return bool(best.success and best.x[-1] > (-NOTHING if len(exact) else NOTHING))


def _unbounded(space: Coefficients, rows: Rows, direction: Array) -> Unbounded:
    design, sizes = space.design, np.abs(direction[1:])
    moved = np.flatnonzero(sizes > NAMED * np.abs(direction).max())
    if not moved.size:
        return Unbounded("No unit is known to have run for any time, so the data set no lower limit on life.")
    terms = list(dict.fromkeys(design.effect_terms[place] for place in moved))
    names = " and ".join(f'"{term.column}"' for term in terms)
    if np.abs(rows.values @ direction).max() < NAMED:
        cause = f"{names} move together in the sample" if terms[1:] else f"{names} has one value in the whole sample"
        remedy = f"Leave a term out, or take {_with_range(space, terms[-1])}"
        return Unbounded(f"{cause}, so the data can't fix the effect.", remedy)
    for term in terms:
        if term.kind == "factor" and (level := _level_without_failures(space, term)) is not None:
            pooled = json.dumps({"kind": "pooled", "column": term.column}, ensure_ascii=False)
            return Unbounded(
                f'The level "{level}" of "{term.column}" has no failure, so nothing bounds its life.',
                f"Let it borrow from the others with the term {pooled} under a Weibull, "
                f"or take {_with_range(space, term)}",
            )
    return Unbounded(
        f"The failures lie only at one extreme of {names}, so nothing bounds the effect.",
        f"Wait for a failure at another value, or bring in what you know with {_with_range(space, terms[0])}",
    )


def _level_without_failures(space: Coefficients, term: Term) -> str | None:
    labels, sample = space.sample.columns[term.column], space.sample
    assert isinstance(labels, tuple)
    units, failures = (np.bincount(labels.of_rows, each) for each in (sample.exits, sample.failures))
    return next((labels.levels[place] for place in np.flatnonzero((units > 0) & (failures == 0)).tolist()), None)


def _with_range(space: Coefficients, term: Term) -> str:
    term = term.with_vague_range(space.design.spreads[space.design.effect_terms.index(term)])
    return f"a term such as {json.dumps(term.as_sent(), ensure_ascii=False)}"


def highest_power(space: Coefficients, rows: Rows, values: Array) -> float:
    """With the shape known: E[exp(power·shape·location)] at these values is finite below the power returned.

    That holds while the failures' values, less power times these, are still a sum of the rows' with positive weights.
    Where the hazard levels off, as a loglogistic's does, a row's weight is at most its units and failures together.
    """
    distinct, place = np.unique(rows.values[:, space.flat], axis=0, return_inverse=True)
    at_risk = rows.exits * (rows.ends > rows.entries)
    most = np.bincount(place, at_risk * (rows.entries == -inf) + rows.failures)
    most = most if space.family.forgets_scale else np.where(np.bincount(place, at_risk) > 0, inf, 0.0)
    best = _solved(
        np.append(np.zeros(len(distinct)), -1),
        A_eq=np.column_stack([distinct.T, values[space.flat]]),
        b_eq=rows.failures @ rows.values[:, space.flat],
        bounds=np.column_stack([np.zeros(len(most) + 1), np.append(most, inf)]),
    )
    return round(float(best.x[-1]), 9) if best.success else inf if best.status == 3 else 0.0

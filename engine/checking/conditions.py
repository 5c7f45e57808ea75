"""The conditions of a sample's rows, for the plots of a model with terms."""

from collections.abc import Sequence

import numpy as np

from engine.arrays import Array
from engine.data.columns import Labels, group_equal_rows
from engine.data.samples import Sample

MOST_TESTED = 12  # the most sets of conditions to plot, since more lines can't be told apart
STRESS_POINTS = 9  # enough for a smooth curve, as bounds are nearly straight in the stress


def values_of(sample: Sample, names: Sequence[str], row: int) -> dict[str, int | float | str]:
    columns = {name: sample.columns[name] for name in names}
    return {
        name: column.levels[column.of_rows[row]] if isinstance(column, Labels) else float(column[row])
        for name, column in columns.items()
    }


def tested_conditions(sample: Sample, names: Sequence[str]) -> list[tuple[dict[str, int | float | str], Sample]]:
    """Return each distinct set of these columns' values with its rows, or nothing if they change or are too many."""
    # A row is present if it has a unit or a repair, which is a failure without an exit.
    columns, present = [sample.columns[name] for name in names], np.flatnonzero(sample.exits + sample.failures)
    table = np.array([each.of_rows if isinstance(each, Labels) else each for each in columns])
    if sample.has_steps or not names or (sets := group_equal_rows(table.T[present])).max() >= MOST_TESTED:
        return []
    rows = [present[sets == each] for each in range(sets.max() + 1)]
    return [(values_of(sample, names, each[0]), sample.take(each)) for each in rows]


def across_stress(sample: Sample, name: str, asked: float) -> Array:
    """Return values of a covariate that span those in the sample and the one asked about."""
    values = np.append(np.asarray(sample.columns[name])[sample.exits > 0], asked)
    space = np.geomspace if values.min() > 0 else np.linspace
    return np.unique(np.asarray(space(values.min(), values.max(), STRESS_POINTS)))

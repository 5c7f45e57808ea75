"""What a fit says of machines that are repaired."""

from typing import Any

import numpy as np

from engine.arrays import Array
from engine.checking.mean_cumulative import fitted_curve, mean_cumulative
from engine.data.repairs import Repairs
from engine.decisions.replacement import probability_wear_out
from engine.distributions.base import Distribution
from engine.inference.posterior import Posterior
from engine.numerics.accuracy import Accuracy
from engine.prediction.summaries import hazards
from schemas import fit as wire
from service.analyses.basis import Basis
from service.analyses.rows import rows_of


def repair_fields(
    basis: Basis,
    whole: Posterior | None,
    machine: Posterior | None,
    life: Distribution | None,
    logits: Array,
    accuracy: Accuracy,
) -> dict[str, Any]:
    """`machine` and `life` are the posterior and the maximum for the machine that the request is about, if any."""
    oldest = basis.maximum.summary.oldest[0]
    estimate, median, lower, upper = 1 / hazards(oldest, life, machine, -logits, accuracy)[:, None]
    [between] = rows_of(
        wire.TimeBetween, age=np.array([oldest]), estimate=estimate, median=median, lower=lower, upper=upper
    )
    rows = basis.rows
    return {
        "mean_cumulative": _mean_cumulative(rows, machine, life, logits) if isinstance(rows, Repairs) else None,
        "time_between_repairs": between,
        "probability_wear_out": whole and probability_wear_out(whole, accuracy),
    }


def _mean_cumulative(
    observed: Repairs, machine: Posterior | None, life: Distribution | None, logits: Array
) -> wire.MeanCumulative:
    start, times, values, errors, (lower, upper) = mean_cumulative(observed, logits[1:])
    points = rows_of(wire.CumulativePoint, time=times, value=values, standard_error=errors, lower=lower, upper=upper)
    columns = fitted_curve(observed, start, life, machine, logits).T
    curve = rows_of(wire.CumulativeBand, **dict(zip(wire.CumulativeBand.model_fields, columns, strict=True)))
    return wire.MeanCumulative(from_age=start, points=points, curve=curve if life or machine else [])

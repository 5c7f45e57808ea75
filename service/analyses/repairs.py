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
from service.analyses.rows import rows_of


def repair_fields(
    observed: Repairs,
    whole: Posterior | None,
    machine: Posterior | None,
    life: Distribution | None,
    logits: Array,
    accuracy: Accuracy,
) -> dict[str, Any]:
    """`machine` and `life` are the posterior and the maximum for the machine that the request is about, if any."""
    start, times, values, errors, (lower, upper) = mean_cumulative(observed, logits[1:])
    points = rows_of(wire.CumulativePoint, time=times, value=values, standard_error=errors, lower=lower, upper=upper)
    columns = fitted_curve(observed, start, life, machine, logits).T
    curve = rows_of(wire.CumulativeBand, **dict(zip(wire.CumulativeBand.model_fields, columns, strict=True)))
    oldest = observed.oldest[0]
    estimate, median, lower, upper = 1 / hazards(oldest, life, machine, -logits, accuracy)[:, None]
    [between] = rows_of(
        wire.TimeBetween, age=np.array([oldest]), estimate=estimate, median=median, lower=lower, upper=upper
    )
    return {
        "mean_cumulative": wire.MeanCumulative(from_age=start, points=points, curve=curve if life or machine else []),
        "time_between_repairs": between,
        "probability_wear_out": whole and probability_wear_out(whole, accuracy),
    }

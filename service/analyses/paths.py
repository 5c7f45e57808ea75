"""What a fit says of each unit's readings."""

import numpy as np

from engine.arrays import Array
from engine.data.columns import Conditions, rows_of
from engine.decisions.heterogeneous import assets_under
from engine.inference.degradation.courses import courses
from engine.inference.degradation.fit import DegradationFit
from engine.inference.degradation.scale import MOST_READINGS
from engine.numerics.accuracy import Accuracy
from engine.processes.fleet import Fleet
from schemas import paths as wire
from schemas.base import finite
from schemas.maintenance import RemainingLife
from schemas.readings import ReadingsSample


def paths_of(sample: ReadingsSample, fit: DegradationFit, logits: Array, accuracy: Accuracy) -> list[wire.Path]:
    observed, running = fit.sample, sample.running()[1] > 0
    units = np.flatnonzero(observed.exits)
    rough = fit.wear.lives(fit.measured(units), 1)[0].further_life(np.log(2)) if len(units) > wire.MOST_PATHS else units
    units = units[np.lexsort([rough, ~running[units]])[: wire.MOST_PATHS]]
    paths, ages, ones = observed.paths.of_units(units), observed.times[0, units], np.ones(len(units))
    posterior = fit.posterior.across([Conditions(rows_of(observed.columns, units), len(units), "/sample", paths=paths)])
    failed, lives = observed.failures[units] > 0, np.full((len(logits), len(units)), np.inf)
    if (working := np.flatnonzero(~failed)).size:
        lives[:, working] = assets_under(posterior, accuracy).remaining_lives(Fleet(ages, ones, ones), working, logits)
    paths, found = paths.averaged(MOST_READINGS)[0], []
    for index, course in enumerate(courses(fit, units, lives, logits)):
        own, (median, lower, upper) = paths.take(paths.units == index), map(finite, lives[:, index])
        found.append(
            wire.Path(
                id=sample.ids[units[index]] if sample.ids else 1,
                failed=failed[index],
                in_service=running[units[index]],
                times=own.times.tolist(),
                values=own.values.tolist(),
                course=wire.Course(**dict(zip(wire.Course.model_fields, np.vstack(course).tolist(), strict=True))),
                remaining_life=None if failed[index] else RemainingLife(median=median, lower=lower, upper=upper),
            )
        )
    return [found[index] for index in np.lexsort([ages, lives[0], ~running[units]])]

"""At which stresses should an accelerated test be run, and with how many units at each?"""

from contextlib import suppress

import numpy as np
from pydantic import ValidationError
from scipy.special import ndtri

from engine.arrays import Array, quietly
from engine.errors import InvalidRequest
from engine.models.design import in_range, require_clear_unit, transformed, untransformed
from engine.planning.accelerated import AcceleratedTest
from schemas import accelerated as wire
from schemas.base import Notice, finite
from schemas.limits import Limits
from schemas.studies.estimation import EstimationStudy
from service.analyses.rows import rows_of

FEW_FAILURES = 4  # expected at a level; with fewer, the large-sample error says little (Meeker and Escobar 1998)
REPLICATIONS = 400  # of the study, which place a coverage to a point, and take about half a minute


@quietly
def plan_accelerated(request: wire.AcceleratedRequest, limits: Limits) -> wire.AcceleratedAnswer:
    term, placed = request.engine_term, request.placed_stresses
    given = in_range(term, np.array([*placed.values()]), [*placed].__getitem__)
    require_clear_unit(term, given, "/unit")
    highest = max(request.stresses or [request.highest or 0.0], key=lambda stress: abs(stress - request.use))
    in_use, at_highest = transformed(term, np.array([request.use, highest]))

    def levels_of(stresses: Array) -> Array:
        return np.asarray((transformed(term, stresses) - in_use) / (at_highest - in_use))

    failed = np.array([guess.fraction_failed for guess in request.guesses])
    test = AcceleratedTest.of(request.engine_family, request.spread, levels_of(given[1:3]), failed, request.fraction)
    if not np.isfinite([test.end_in_use, test.rise]).all():
        raise InvalidRequest("On the term's scale, these stresses can't be told apart. Check their unit.", "/guesses")
    if request.stresses:
        stresses, places = np.unique(request.stresses, return_inverse=True)
        levels, counts = levels_of(stresses), np.bincount(places, request.counts).astype(int)
    else:
        levels, counts = test.best_plan(request.units or 0, request.levels)
        stresses = np.select(
            [levels == 0, levels == 1],
            [request.use, highest],
            untransformed(term, in_use + levels * (at_highest - in_use)),
        )
    cumhazes, error = np.exp(test.log_cumhazes(levels)), test.log_standard_error(levels, counts)
    columns = {"expected_failures": -counts * np.expm1(-cumhazes), "probability_none": np.exp(-counts * cumhazes)}
    planned = rows_of(wire.PlannedLevel, stress=stresses, units=counts, **columns)
    return wire.AcceleratedAnswer(
        levels=planned,
        log_standard_error=finite(error),
        precision_factor=finite(np.exp(ndtri(0.975) * error)),
        life=finite(request.duration * np.exp(test.log_life_over_duration)),
        study=_study(request, test, planned, -test.spread * test.rise / (at_highest - in_use)),
        warnings=_few_failures(planned),
    )


def _study(
    request: wire.AcceleratedRequest, test: AcceleratedTest, levels: list[wire.PlannedLevel], effect: float
) -> EstimationStudy | None:
    """Return the study in which the guesses are the truth, if their life is within the range of a float."""
    location = float(np.log(request.duration) - test.spread * test.end_in_use)
    scale = {"lognormal": {"mu": location}, "exponential": {"rate": float(np.exp(-location))}}
    truth = request.model_dump(include={"family", "shape", "sigma"}, exclude_none=True)
    groups = [{"units": each.units, "conditions": {wire.STRESS: each.stress}} for each in levels]
    term = request.engine_term._replace(unit=request.unit or ("celsius" if request.term == "arrhenius" else None))
    with suppress(ValidationError):
        return EstimationStudy.model_validate(
            {
                "kind": "estimation_study",
                "replications": REPLICATIONS,
                "truth": truth | scale.get(request.family, {"scale": float(np.exp(location))}),
                "conditions": {wire.STRESS: request.use},
                "effects": [float(effect)],
                "design": {"kind": "accelerated", "groups": groups, "duration": request.duration},
                "model": {"family": request.family, "terms": [term.as_sent()]},
                "fractions": [request.fraction],
            }
        )
    return None


def _few_failures(levels: list[wire.PlannedLevel]) -> list[Notice]:
    if (fewest := min(levels, key=lambda level: level.expected_failures)).expected_failures >= FEW_FAILURES:
        return []
    message = (
        f"At the stress {fewest.stress:.4g}, only {fewest.expected_failures:.2g} failures are expected, and the chance "
        f"of none is {fewest.probability_none:.0%}. The interval will be wider than the standard error says: run the "
        "study to see by how much, or test more units for longer."
    )
    return [Notice(code="few_failures", message=message)]

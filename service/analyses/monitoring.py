"""Does a fleet still behave as it was fitted?"""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from engine.arrays import Array, quietly
from engine.checking.monitoring import time_watched
from engine.data.samples import Sample
from engine.data.units import fixed_rate
from engine.errors import InvalidRequest
from engine.interruption import checkpoint
from engine.numerics.accuracy import Accuracy
from engine.processes.minimal_repair import MinimalRepair
from schemas import check as wire
from schemas.base import finite
from schemas.grouping import labels_of
from schemas.limits import Limits
from service.analyses.forecasts import bounds_of
from service.analyses.inference import model_weights
from service.analyses.kept import open_kept
from service.analyses.warnings import decision_findings, warnings_for


@quietly
def check(request: wire.CheckRequest, limits: Limits) -> wire.CheckAnswer:
    request.check(limits)
    basis, accuracy, groups = open_kept(request.fitted), Accuracy(), _groups(request, limits)
    since = basis.posterior.model.censor_other_causes(_in_fitted_unit(request))
    if since.oldest[0] >= (end := basis.posterior.axis.end):
        raise InvalidRequest(
            f"No unit reaches the limit of {end:g}.", request.sample.pointer_to(int(since.times.argmax()))
        )
    machines = since.exits if since.kind == "repairs" else None
    posterior = basis.posterior.across([since.conditions(np.arange(len(since.exits)))._replace(machines=machines)])
    watched = time_watched(since, posterior)

    def verdict(rows: Array) -> dict[str, Any]:
        checkpoint()
        # Failures less the cumulative hazard are a martingale, so given the time watched the count is nearly Poisson.
        process, period = MinimalRepair(), watched.take(rows[watched.counts[rows] > 0])
        counts, observed = process.count(posterior, period, accuracy), round(since.failures[rows].sum())
        _, lower, upper = bounds_of(counts, request.level, "/sample").values()
        changed = "worse" if observed > upper else "better" if observed < lower else None
        expected = finite(process.expected(posterior, period, counts, accuracy))
        return {"observed": observed, "expected": expected, "lower": lower, "upper": upper, "changed": changed}

    whole = verdict(np.arange(len(since.exits)))
    by_group = [wire.GroupVerdict(name=name, **verdict(rows)) for name, rows in groups.items()]
    found = decision_findings(basis, posterior, accuracy, {"The units have been watched to the age": since.oldest[0]})
    found.infinite_mean = whole["expected"] is None
    return wire.CheckAnswer(
        **whole,
        level=request.level,
        groups=by_group if request.by else None,
        model=request.fitted.model,
        time_unit=request.fitted.time_unit,
        weights=model_weights(request.fitted.model, posterior),
        warnings=warnings_for(found),
    )


def _in_fitted_unit(request: wire.CheckRequest) -> Sample:
    """Return the sample with its ages in the unit of the fit. If either has no unit, they are taken to be the same."""
    since, own, fitted = request.sample.to_engine(), request.sample.time_unit, request.fitted.time_unit
    if not (own and fitted):
        return since
    if not (rate := fixed_rate(own, fitted)):
        detail = f"These ages are in {own}, which have no fixed rate to the fit's {fitted}. Give them in {fitted}."
        raise InvalidRequest(detail, "/sample/time_unit")
    profiles = since.profiles and since.profiles._replace(starts=rate * since.profiles.starts)
    return replace(since.with_ages(partial(np.multiply, rate)), profiles=profiles)


def _groups(request: wire.CheckRequest, limits: Limits) -> dict[str, Array]:
    """Return the rows of each level of the factor that the request is `by`."""
    if request.by is None:
        return {}
    labels = labels_of(request.sample, request.by)
    limits.require("predictions", len(labels.levels), "/by", "There is one for each level; merge the rare ones.")
    order, sizes = labels.of_rows.argsort(kind="stable"), np.bincount(labels.of_rows, minlength=len(labels.levels))
    return {name: rows for name, rows in zip(labels.levels, np.split(order, sizes.cumsum()), strict=False) if rows.size}

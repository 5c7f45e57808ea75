"""How would forecasts have fared on a fleet's own history?"""

from collections.abc import Callable
from contextlib import suppress
from statistics import fmean

import numpy as np

from engine.arrays import quietly
from engine.data.history import History, ReadingHistory, history_of
from engine.decisions.forecast import process_for
from engine.decisions.rule_of_thumb import interval_score, rule_of_thumb
from engine.errors import ImpossibleRow, ImproperPosterior, InvalidRequest
from engine.inference.fitting import fit_of
from engine.inference.robust.fit import RobustFit
from engine.interruption import checkpoint
from engine.numerics.accuracy import Accuracy
from engine.processes.counts import CountDistribution
from engine.processes.fleet import Period
from schemas import backtest as wire
from schemas.limits import Limits
from service.analyses.defaults import basis_of, under_best_model
from service.analyses.forecasts import bounds_of
from service.analyses.warnings import Findings, warnings_for

MOST_CUTS, LEAST_FAILURES = 6, 4  # by default; a forecast from fewer failures is too wide to tell anything


@quietly
def backtest(request: wire.BacktestRequest, limits: Limits) -> wire.BacktestAnswer:
    model = request.model
    # A row that the model rules out is refused, whichever side of the cuts it lies.
    with suppress(ImproperPosterior):
        model = basis_of(request, limits)[0].model
    ended_ago, accuracy = request.sample.times_since_ending(), Accuracy()
    observed = request.model.to_engine().censor_other_causes(request.sample.to_engine())
    history = history_of(observed, ended_ago)
    agos = request.cuts or _default_cuts(history, request.horizon, request.age_in_one)
    cuts = [_cut(request, history, ago, ended_ago is not None, accuracy) for ago in agos]

    def by_method(figure: Callable[[wire.Trial, int], float]) -> wire.ShareHeld:
        figures = {
            name: [figure(trial, cut.observed) for cut in cuts if (trial := getattr(cut, name))]
            for name in wire.ShareHeld.model_fields
        }
        return wire.ShareHeld(**{name: fmean(each) if each else None for name, each in figures.items()})

    return wire.BacktestAnswer(
        horizon=request.horizon,
        level=request.level,
        cuts=cuts,
        share_held=by_method(lambda trial, _: trial.held),
        score=by_method(lambda trial, observed: interval_score(trial.lower, trial.upper, observed, request.level)),
        model=model,
        time_unit=request.age_unit,
        horizon_unit=request.time_unit,
        warnings=warnings_for(Findings(accuracy=accuracy, undated=ended_ago is None)),
    )


def _default_cuts(history: History, horizon: float, age_in_one: float) -> list[float]:
    cuts = [horizon * number for number in range(1, MOST_CUTS + 1)]
    noun, count_by = "failures", history.failures_by
    if isinstance(history, ReadingHistory):
        noun, count_by = "readings", history.readings_by
    if (count := count_by(horizon * age_in_one)) < LEAST_FAILURES:
        raise InvalidRequest(
            f"One horizon ago, {count} of the {LEAST_FAILURES} {noun} that a default cut needs had happened. "
            "Take a shorter horizon, or list the cuts.",
            "/horizon",
        )
    return [ago for ago in cuts if count_by(ago * age_in_one) >= LEAST_FAILURES]


def _cut(request: wire.BacktestRequest, history: History, ago: float, dated: bool, accuracy: Accuracy) -> wire.Cut:
    checkpoint()
    times = ago * request.age_in_one, request.horizon * request.age_in_one
    sample, ages, units, durations, conditions, observed, born_ago = history.as_of(*times)
    period, process = Period(ages, 0 * ages, durations, units, np.arange(len(ages))), process_for(sample.summary)
    row = wire.Cut(ago=ago, units=round(period.counts.sum()), failures=round(sample.failure_count), observed=observed)
    if not row.units:
        return row.model_copy(update={"reason": "No unit was running then."})
    try:
        fit, model = under_best_model(
            request, sample, lambda model: (fit_of(model.to_engine(), sample).require_posterior(), model)
        )
        counts = process.count(fit.posterior.across([conditions]), period, accuracy)
    except (ImproperPosterior, ImpossibleRow) as refusal:
        return row.model_copy(update={"reason": refusal.detail})

    def trial(counts: CountDistribution) -> wire.Trial:
        bounds = bounds_of(counts, request.level)
        return wire.Trial(**bounds, held=bounds["lower"] <= observed <= bounds["upper"])

    row.forecast = row.robust = trial(counts)
    if not fit.model.allows_for_change:
        robust = RobustFit.of(fit, born_ago if dated else None, model.gives_hazard).across([conditions])
        row.robust = trial(process.count(robust, period, accuracy))
    if rule := rule_of_thumb(history, *times, period):
        row.rule_of_thumb = trial(rule)
    return row

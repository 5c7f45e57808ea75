"""How many units of a fleet will fail, and how would such forecasts have fared in the past?"""

from contextlib import suppress
from functools import partial
from statistics import fmean

import numpy as np

from engine.arrays import quietly
from engine.data.history import History, history_of
from engine.decisions.causes import expected_by_cause
from engine.decisions.forecast import Forecast, process_for
from engine.decisions.robust import RobustForecaster, departure
from engine.errors import ImpossibleRow, ImproperPosterior, InvalidRequest
from engine.inference.fit import Fit
from engine.inference.fitting import fit_of
from engine.inference.laplace import FlexiblePosterior
from engine.inference.posterior import Posterior
from engine.interruption import checkpoint
from engine.numerics.accuracy import Accuracy
from engine.processes.base import Process
from engine.processes.counts import COUNTABLE, CountDistribution
from engine.processes.fleet import Period
from schemas import backtest as past
from schemas import forecast as wire
from schemas.base import finite
from schemas.families import FlexibleModel
from schemas.inference import WithModel
from schemas.limits import Limits
from service.analyses.defaults import fitted, under_best_model
from service.analyses.inference import model_weights
from service.analyses.rows import rows_of
from service.analyses.warnings import Findings, Parting, decision_findings, warnings_for

RESOLUTION = 1e-6  # cumulative probabilities are good to this, so a count further out in a tail can't be placed
MOST_CUTS, LEAST_FAILURES = 6, 4  # by default; a forecast from fewer failures is too wide to tell anything


@quietly
def forecast(request: wire.ForecastRequest, limits: Limits) -> wire.ForecastAnswer:
    request, fit = fitted(request, limits)
    posterior, accuracy, fleet = fit.posterior.across(request.tables), Accuracy(), request.units
    maximum, level, service_levels = fit.maximum.across(request.tables), request.level, request.service_levels
    robust = _robust(request, fit, posterior, request.drift) if request.robust and request.sample else None

    def forecast_of(period: Period, horizon: float) -> wire.Forecast:
        checkpoint()
        own = Forecast(
            lambda process: process.count(posterior, period, accuracy, request.drift),
            posterior.summary,
            request.replaced,
        )
        expected = own.process.expected(posterior, period, own.counts, accuracy)
        plug_in = own.process.plug_in_mean(maximum.distribution[0], period) if maximum.exists[0] else np.nan
        row = wire.Forecast(
            horizon=horizon,
            expected=finite(expected),
            **_bounds(own.counts, level),
            probability_none=own.counts.probability_none,
            plug_in_expected=finite(plug_in),
            spares=_spares(own, service_levels),
            distribution=_distribution(own.counts) if request.distribution else None,
            robust=None,
            modes=_modes(posterior, own.process, period, expected, accuracy),
        )
        if robust:
            wider = Forecast(partial(robust.count, period=period), posterior.summary, request.replaced)
            row.robust = wire.RobustForecast(**_bounds(wider.counts, level), spares=_spares(wider, service_levels))
            partings.append(Parting(departure(own.counts, row.robust.median), horizon, row.median, row.robust.median))
        return row

    partings: list[Parting] = []
    forecasts = [forecast_of(fleet.period(start, horizon), horizon) for start, horizon in request.periods]
    if min([(1 - level) / 2, *(min(each, 1 - each) for each in service_levels)]) < RESOLUTION / 10:
        accuracy.record_error(RESOLUTION)
    reached = {"The forecast reaches age": fleet.oldest_after(max(request.horizons))}
    found = decision_findings(fit, posterior, accuracy, reached)
    found.new_machines = request.rows.new_ids
    found.infinite_mean = any(row.expected is None for row in forecasts)
    found.parting = max(partings, default=None)
    return wire.ForecastAnswer(
        units=round(fleet.counts.sum()),
        level=level,
        forecasts=forecasts,
        robust_method=robust and _method(robust),
        weights=model_weights(request.model, posterior),
        model=request.model,
        warnings=warnings_for(found),
    )


def _modes(
    posterior: Posterior, process: Process, period: Period, expected: float, accuracy: Accuracy
) -> list[wire.ModeCount] | None:
    names = posterior.model.part_names
    if not any(names):
        return None
    counts = expected_by_cause(posterior, process, period, expected, accuracy)
    return [wire.ModeCount(name=name, expected=count) for name, count in zip(names, counts, strict=True) if name]


def _robust(request: WithModel, fit: Fit, posterior: Posterior, least_drift: float = 0.0) -> RobustForecaster:
    """What the user knows of the part is kept; a family that was only a guess gives way to the flexible one."""
    if (request.leaves_model_open or not request.model.informed) and fit.sample.kind == "lifetimes":
        with suppress(ImproperPosterior):
            posterior = fit_of(FlexibleModel(family="flexible").to_engine(), fit.sample).posterior
    return RobustForecaster(posterior, least_drift)


def _method(robust: RobustForecaster) -> str:
    if not isinstance(robust.posterior, FlexiblePosterior):
        return f"The {robust.posterior.model.name} model as given, with a drift of {robust.drift:g}."
    return f"The flexible family, with a drift of {robust.drift:g}."


def _bounds(counts: CountDistribution, level: float) -> dict[str, int]:
    shares = {"median": 0.5, "lower": (1 - level) / 2, "upper": (1 + level) / 2}
    return {name: _countable(counts.quantile(share)) for name, share in shares.items()}


def _countable(count: int) -> int:
    """Return a count, or refuse one that is so great that it stands for any greater."""
    if count > COUNTABLE:
        detail = f"So far out there may be over {COUNTABLE:.0e} failures or repairs, too many to count."
        raise InvalidRequest(f"{detail} Take a shorter horizon, or give a ranges prior for the shape.", "/horizons")
    return count


def _spares(forecast: Forecast, service_levels: list[float]) -> list[wire.Spares]:
    stocks = [_countable(forecast.stock(each)) for each in service_levels]
    return rows_of(wire.Spares, service_level=service_levels, stock=stocks)


def _distribution(counts: CountDistribution) -> list[wire.CountProbability]:
    first, last = counts.quantile(RESOLUTION), counts.quantile(1 - RESOLUTION)
    listed = np.linspace(first, last, min(last - first + 1, wire.MOST_COUNTS)).round().astype(int).tolist()
    cumulative = np.maximum.accumulate([counts.cumulative(count) for count in [first - 1, *listed]])
    return rows_of(wire.CountProbability, count=listed, probability=np.diff(cumulative), cumulative=cumulative[1:])


@quietly
def backtest(request: past.BacktestRequest, limits: Limits) -> past.BacktestAnswer:
    model = request.model
    # A row that the model rules out is refused, whichever side of the cuts it lies.
    with suppress(ImproperPosterior):
        model = fitted(request, limits)[0].model
    ended_ago, accuracy = request.sample.times_since_ending(), Accuracy()
    observed = request.model.to_engine().censor_other_causes(request.sample.to_engine())
    history = history_of(observed, ended_ago)
    cuts = [_cut(request, history, ago, accuracy) for ago in request.cuts or _default_cuts(history, request.horizon)]
    held = {name: [trial.held for cut in cuts if (trial := getattr(cut, name))] for name in past.ShareHeld.model_fields}
    return past.BacktestAnswer(
        horizon=request.horizon,
        level=request.level,
        cuts=cuts,
        share_held=past.ShareHeld(**{name: fmean(each) if each else None for name, each in held.items()}),
        model=model,
        warnings=warnings_for(Findings(accuracy=accuracy, undated=ended_ago is None)),
    )


def _default_cuts(history: History, horizon: float) -> list[float]:
    cuts = [horizon * number for number in range(1, MOST_CUTS + 1)]
    if (failures := history.failures_by(horizon)) < LEAST_FAILURES:
        raise InvalidRequest(
            f"One horizon ago, {failures} of the {LEAST_FAILURES} failures that a default cut needs had happened. "
            "Take a shorter horizon, or list the cuts.",
            "/horizon",
        )
    return [ago for ago in cuts if history.failures_by(ago) >= LEAST_FAILURES]


def _cut(request: past.BacktestRequest, history: History, ago: float, accuracy: Accuracy) -> past.Cut:
    checkpoint()
    sample, ages, units, durations, conditions, observed = history.as_of(ago, request.horizon)
    period, process = Period(ages, 0 * ages, durations, units, np.arange(len(ages))), process_for(sample.summary)
    row = past.Cut(ago=ago, units=round(period.counts.sum()), failures=round(sample.failure_count), observed=observed)
    if not row.units:
        return row.model_copy(update={"reason": "No unit was running then."})
    try:
        fit = under_best_model(request, sample, lambda model: fit_of(model.to_engine(), sample).require_posterior())
        posterior = fit.posterior.across([conditions])
        counts = process.count(posterior, period, accuracy)
    except (ImproperPosterior, ImpossibleRow) as refusal:
        return row.model_copy(update={"reason": refusal.detail})

    def trial(counts: CountDistribution) -> past.Trial:
        bounds = _bounds(counts, request.level)
        return past.Trial(**bounds, held=bounds["lower"] <= observed <= bounds["upper"])

    row.forecast = trial(counts)
    row.robust = trial(_robust(request, fit, posterior).count(process, period))
    return row

"""How many units of a fleet will fail, and how many spares does that take?"""

from operator import methodcaller

import numpy as np

from engine.arrays import quietly
from engine.decisions.causes import expected_by_cause
from engine.decisions.forecast import Forecast, departure
from engine.errors import InvalidRequest
from engine.inference.posterior import Posterior
from engine.interruption import checkpoint
from engine.numerics.accuracy import Accuracy
from engine.processes.base import Process
from engine.processes.counts import COUNTABLE, CountDistribution
from engine.processes.fleet import Period
from schemas import forecast as wire
from schemas.base import finite
from schemas.limits import Limits
from service.analyses.defaults import basis_of
from service.analyses.inference import model_weights
from service.analyses.robust import OWN_FIGURES, dates_left_out, robust_method
from service.analyses.rows import rows_of
from service.analyses.warnings import Parting, decision_findings, warnings_for

RESOLUTION = 1e-6  # cumulative probabilities are good to this, so a count further out in a tail can't be placed


@quietly
def forecast(request: wire.ForecastRequest, limits: Limits) -> wire.ForecastAnswer:
    request, basis = basis_of(request, limits)
    new = request.rows.new_among(basis.machines)
    posterior, accuracy, fleet = basis.posterior.across(request.tables), Accuracy(), request.units
    maximum, level, service_levels = basis.maximum.across(request.tables), request.level, request.service_levels
    robust = basis.robust if request.robust else None
    own_are_robust = request.robust and posterior.model.allows_for_change
    robust_posterior = posterior if own_are_robust else robust and robust.across(request.tables)

    def figures_under(posterior: Posterior, period: Period) -> tuple[Forecast, wire.RobustForecast]:
        checkpoint()
        count_of = methodcaller("count", posterior, period, accuracy, request.drift)
        made = Forecast(count_of, posterior.summary, request.replaced)
        return made, wire.RobustForecast(
            expected=finite(made.process.expected(posterior, period, made.counts, accuracy)),
            **bounds_of(made.counts, level),
            probability_none=made.counts.probability_none,
            spares=_spares(made, service_levels),
            distribution=_distribution(made.counts) if request.distribution else None,
        )

    def forecast_of(period: Period, horizon: float) -> wire.Forecast:
        leading = robust_posterior if robust_posterior and basis.leaves_model_open else posterior
        made, figures = figures_under(leading, period)
        robust_figures = figures if leading is robust_posterior else None
        if robust_posterior and not robust_figures:
            robust_figures = figures_under(robust_posterior, period)[1]
            median = robust_figures.median
            partings.append(Parting(departure(made.counts, median), horizon, figures.median, median))
        plug_in = made.process.plug_in_mean(maximum.distribution[0], period) if maximum.exists[0] else np.nan
        return wire.Forecast(
            horizon=horizon,
            **dict(figures),
            plug_in_expected=finite(plug_in),
            robust=robust_figures,
            modes=_modes(posterior, made.process, period, figures.expected, accuracy),
        )

    partings: list[Parting] = []
    forecasts = [forecast_of(fleet.period(start, horizon), horizon) for start, horizon in request.periods]
    if min([(1 - level) / 2, *(min(each, 1 - each) for each in service_levels)]) < RESOLUTION / 10:
        accuracy.record_error(RESOLUTION)
    reached = {"The forecast reaches age": fleet.oldest_after(max(request.horizons))}
    found = decision_findings(basis, posterior, accuracy, reached)
    found.new_machines, found.doubtful_dates = request.rows.ids_of(new), dates_left_out(basis, robust)
    found.fleet = request.rows
    found.infinite_mean = any(row.expected is None for row in forecasts)
    found.parting = max(partings, default=None)
    return wire.ForecastAnswer(
        units=round(fleet.counts.sum()),
        level=level,
        forecasts=forecasts,
        robust_method=robust_method(robust, basis) if robust else OWN_FIGURES if own_are_robust else None,
        horizon_unit=request.time_unit,
        weights=model_weights(request.model, posterior),
        model=request.model,
        time_unit=request.age_unit,
        warnings=warnings_for(found),
    )


def _modes(
    posterior: Posterior, process: Process, period: Period, expected: float | None, accuracy: Accuracy
) -> list[wire.ModeCount] | None:
    names = posterior.model.part_names
    if expected is None or not any(names):
        return None
    counts = expected_by_cause(posterior, process, period, expected, accuracy)
    return [wire.ModeCount(name=name, expected=count) for name, count in zip(names, counts, strict=True) if name]


def bounds_of(counts: CountDistribution, level: float, pointer: str = "/horizons") -> dict[str, int]:
    """Return the median of a count and the ends of its central interval, under their names in an answer."""
    shares = {"median": 0.5, "lower": (1 - level) / 2, "upper": (1 + level) / 2}
    return {name: _countable(counts.quantile(share), pointer) for name, share in shares.items()}


def _countable(count: int, pointer: str = "/horizons") -> int:
    """Return a count, or refuse one that is so great that it stands for any greater."""
    if count > COUNTABLE:
        detail = f"So far out there may be over {COUNTABLE:.0e} failures or repairs, too many to count."
        raise InvalidRequest(f"{detail} Take a shorter horizon, or give a ranges prior for the shape.", pointer)
    return count


def _spares(forecast: Forecast, service_levels: list[float]) -> list[wire.Spares]:
    stocks = [_countable(forecast.stock(each)) for each in service_levels]
    return rows_of(wire.Spares, service_level=service_levels, stock=stocks)


def _distribution(counts: CountDistribution) -> list[wire.CountProbability]:
    first, last = counts.quantile(RESOLUTION), counts.quantile(1 - RESOLUTION)
    listed = np.linspace(first, last, min(last - first + 1, wire.MOST_COUNTS)).round().astype(int).tolist()
    cumulative = np.maximum.accumulate([counts.cumulative(count) for count in [first - 1, *listed]])
    return rows_of(wire.CountProbability, count=listed, probability=np.diff(cumulative), cumulative=cumulative[1:])

"""How many units of a fleet will fail, and which?"""

from collections.abc import Iterator

import numpy as np

from engine.arrays import Array, quietly
from engine.inference.maximum import maximise
from engine.interruption import checkpoint
from engine.maintenance import forecast as forecasting
from engine.maintenance.assets import Assets
from engine.maintenance.counts import CountMixture
from engine.numerics.accuracy import Accuracy
from engine.prediction.intervals import central_logits
from schemas.assess import AssessAnswer, AssessRequest, Asset
from schemas.base import finite
from schemas.fleets import FleetRows
from schemas.forecast import MOST_COUNTS, CountProbability, Forecast, ForecastAnswer, ForecastRequest, Spares
from schemas.limits import Limits
from service.analyses.inference import posterior_of
from service.analyses.rows import rows_of
from service.analyses.warnings import decision_warnings

RESOLUTION = 1e-6  # cumulative probabilities are good to this, so a count further out in a tail can't be placed


@quietly
def forecast(request: ForecastRequest, limits: Limits) -> ForecastAnswer:
    request.check(limits)
    posterior, accuracy, fleet = posterior_of(request.sample, request.model), Accuracy(), request.rows.units
    maximum = maximise(posterior.model, posterior.likelihood)
    estimate = maximum.log_multiplier, maximum.log_baseline
    level, service_levels, forecasts = request.level, request.service_levels, []
    for horizon in request.horizons:
        checkpoint()
        counts = forecasting.forecast(posterior, fleet, horizon, accuracy)
        plug_in = forecasting.expected_failures(posterior.family, fleet, horizon, *estimate)
        forecasts.append(
            Forecast(
                horizon=horizon,
                expected=counts.mean,
                median=counts.quantile(0.5),
                lower=counts.quantile((1 - level) / 2),
                upper=counts.quantile((1 + level) / 2),
                probability_none=counts.probability_none,
                plug_in_expected=finite(plug_in) if maximum.exists[0] else None,
                spares=rows_of(Spares, service_level=service_levels, stock=map(counts.quantile, service_levels)),
                distribution=_distribution(counts) if request.distribution else None,
            )
        )
    if min([(1 - level) / 2, *(min(each, 1 - each) for each in service_levels)]) < RESOLUTION / 10:
        accuracy.fell_short(RESOLUTION)
    reached = {"The forecast reaches age": fleet.oldest_after(max(request.horizons))}
    warnings, units = decision_warnings(posterior, maximum, accuracy, reached), round(fleet.counts.sum())
    return ForecastAnswer(units=units, level=level, forecasts=forecasts, model=request.model, warnings=warnings)


def _distribution(counts: CountMixture) -> list[CountProbability]:
    first, last = counts.quantile(RESOLUTION), counts.quantile(1 - RESOLUTION)
    listed = np.linspace(first, last, min(last - first + 1, MOST_COUNTS)).round().astype(int).tolist()
    cumulative = np.maximum.accumulate([counts.cumulative(count) for count in [first - 1, *listed]])
    return rows_of(CountProbability, count=listed, probability=np.diff(cumulative), cumulative=cumulative[1:])


@quietly
def assess(request: AssessRequest, limits: Limits) -> AssessAnswer:
    request.check(limits)
    posterior, accuracy, fleet = posterior_of(request.sample, request.model), Accuracy(), request.rows.units
    engine = Assets(posterior, accuracy)
    probabilities = engine.probabilities(fleet, request.horizon)
    order = np.argsort(-probabilities, kind="stable")[: request.top]
    lives = engine.remaining_lives(fleet.ages[order], central_logits(request.level))
    reached = {
        "The horizon reaches age": fleet.oldest_after(request.horizon),
        "The latest median life ends at age": float((fleet.ages[order] + lives[0]).max()),
    }
    maximum = maximise(posterior.model, posterior.likelihood)
    warnings = decision_warnings(posterior, maximum, accuracy, reached, overflowed=not np.isfinite(lives).all())
    assets = _assets(request.rows, order, probabilities, lives)
    return AssessAnswer.model_construct(
        horizon=request.horizon, level=request.level, assets=assets, model=request.model, warnings=warnings
    )


def _assets(fleet: FleetRows, order: Array, probabilities: Array, lives: Array) -> Iterator[Asset]:
    columns = fleet.rows, fleet.units.ages, fleet.units.counts.astype(int), probabilities
    lives = np.where(np.isfinite(lives), lives, np.array(None))
    rows = zip(*(each[order].tolist() for each in columns), *lives.tolist(), strict=True)
    for row, age, count, probability, median, lower, upper in rows:
        yield {
            "id": fleet.ids[row] if fleet.ids else None,
            "row": row,
            "age": age,
            "count": count,
            "probability": probability,
            "remaining_life": {"median": median, "lower": lower, "upper": upper},
        }

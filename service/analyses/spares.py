"""How many of each part should be in stock, and how many ordered?"""

from collections.abc import Sequence

import numpy as np

from engine.arrays import Array, quietly
from engine.data.columns import Labels, new_labels
from engine.data.repairs import Repairs
from engine.data.units import rate_between
from engine.decisions.stocks import Storeroom
from engine.errors import InvalidRequest
from engine.inference.hierarchical.demand import DemandHistory
from engine.inference.hierarchical.lives import MAKER_DEVIATION
from engine.processes.counts import MOST_COUNT
from engine.processes.matched_counts import MatchedCounts
from schemas import spares as wire
from schemas.base import Notice, NoticeCode
from schemas.grouping import factors_of, labels_of
from schemas.limits import Limits
from schemas.observed import column
from schemas.samples import Sample
from service.analyses.groups import Groups, countable
from service.analyses.rows import rows_of

STRATA = 10  # of a part's points; a stock is searched for many times, and needs only its upper tail to about 0.003
NAMES_SHOWN = 10  # in a message


@quietly
def plan_spares(request: wire.SparesRequest, limits: Limits) -> wire.SparesAnswer:
    request.check(limits)
    parts, names, times = request.parts, [*map(str, request.parts.names)], _times(request)
    prices, importance, held, coming = (
        column(each, default, len(names))
        for each, default in ((parts.prices, 0), (parts.importance, 1), (parts.on_hand, 0), (parts.on_order, 0))
    )
    installed, mean_lives = (
        np.array(each or [None] * len(names), float) for each in (parts.installed, parts.mean_lives)
    )
    history = _history(request, names, limits)
    places = _places(names, history, installed / mean_lives)
    demand = _of_makers(installed / mean_lives * times, request.robust)
    failures, warnings = np.zeros(len(names)), []
    if history:
        demand = _with_history(request, history, places, demand, (times, installed, mean_lives))
        failures = np.where(places < 0, 0, history.failures[places])
        warnings = _warnings(request, history, names, places, installed)
    countable(demand.mean, "/parts/lead_times")

    storeroom = Storeroom(demand, prices, importance)
    stocks = (
        demand.least_levels(1 - request.service_level)
        if request.service_level
        else storeroom.within(request.budget or 0)
    )
    orders, short = np.maximum(stocks - held - coming, 0), demand.shortage(stocks)
    curve = storeroom.curve(float(prices @ stocks))
    return wire.SparesAnswer(
        parts=rows_of(
            wire.PartStock,
            name=names,
            failures=failures.round().astype(int),
            expected=demand.mean,
            stock=countable(stocks, "/parts/lead_times"),
            order=orders.astype(int),
            service_level=(1 - demand.survival(stocks)).clip(0, 1),
            expected_short=short,
            price=prices,
            order_cost=prices * orders,
        ),
        cost=min(prices @ stocks, np.inf if request.budget is None else request.budget),
        order_cost=min(prices @ orders, np.inf if request.budget is None else request.budget),
        expected_short=short.sum(),
        curve=[wire.CurveCost(cost=prices @ each, expected_short=demand.shortage(each).sum()) for each in curve],
        model=request.model if history and not _fades(request) else None,
        warnings=warnings,
        time_unit=request.age_unit,
    )


def _times(request: wire.SparesRequest) -> Array:
    """Return the age that each part's units gain over its lead time and the review period."""
    own, unit = request.parts.time_unit, request.time_unit or request.parts.time_unit
    if not (rate := rate_between(own, unit)):
        raise InvalidRequest(f"The lead times are in {own}, which have no fixed rate to {unit}.", "/parts/time_unit")
    usage = request.model_copy(update={"time_unit": unit}).usage(None)
    return (rate * np.array(request.parts.lead_times) + request.review_period) * usage


def _fades(request: wire.SparesRequest) -> bool:
    """Return whether demand is taken from a fading memory of the log, and not from a family."""
    return request.of_repairs and request.robust and request.leaves_model_open


def _history(request: wire.SparesRequest, names: Sequence[str], limits: Limits) -> Groups | None:
    if not request.sample:
        return None
    history = Groups(request.sample, request.by or _factor_of_parts(request.sample, set(names)))
    limits.require("groups", len(history.names), "/by")
    return history


def _factor_of_parts(sample: Sample, names: set[str]) -> str:
    if not (factors := factors_of(sample)):
        raise InvalidRequest("The sample has no factor and no ids, so nothing says which part each row is of.", "/by")
    return max(factors, key=lambda factor: len(names.intersection(labels_of(sample, factor).levels)))


def _places(names: Sequence[str], history: Groups | None, makers_rates: Array) -> Array:
    """Return each part's place among the history's, or −1. Refuse a part of which nothing is known."""
    known = {name: place for place, name in enumerate(history.names if history else ())}
    unknown = new_labels(Labels.of(names), known, "/parts/names/{}".format) & np.isnan(makers_rates)
    if unknown.any():
        first, others = int(unknown.argmax()), f" and {unknown.sum() - 1:,} more" * int(unknown.sum() > 1)
        raise InvalidRequest(
            f'Nothing is known of the part "{names[first]}"{others}: it has no history. '
            "Give the number installed and the maker's mean life, or leave it out of the list.",
            f"/parts/names/{first}",
        )
    return np.array([known.get(name, -1) for name in names])


def _of_makers(means: Array, robust: bool) -> MatchedCounts:
    """Return Poisson demands with these means, which if `robust` may be as wrong as a maker's figure is."""
    means = np.minimum(np.nan_to_num(means), MOST_COUNT)[:, None]
    return MatchedCounts(np.ones_like(means), means, means + robust * np.expm1(MAKER_DEVIATION**2) * means**2)


def _with_history(
    request: wire.SparesRequest, history: Groups, places: Array, of_makers: MatchedCounts, listed: Sequence[Array]
) -> MatchedCounts:
    """Return the demands, with that of each part that has a history in place of its maker's figure.

    `listed` has the parts' times, their numbers installed and their mean lives.
    """
    # In the history's order. A part that the list lacks has no time, and no maker's figure.
    seen, count = places >= 0, len(history.names)
    times, installed, mean_lives = np.zeros(count), np.full(count, np.nan), np.full(count, np.nan)
    for of_history, of_list in zip((times, installed, mean_lives), listed, strict=True):
        of_history[places[seen]] = of_list[seen]
    if isinstance(log := history.observed, Repairs) and _fades(request):
        # Without dates, every machine's last age is taken to be its age today.
        dates = history.sample.times_since_ending()
        store = DemandHistory(log, history.of_rows, len(times), 0 * log.ends if dates is None else dates)
        means, variances = store.moments(history.running, times, installed / mean_lives)
        own = MatchedCounts(np.ones((len(times), 1)), means[:, None], np.maximum(variances, means)[:, None])
    else:
        own = _under_family(request, history, times, installed, mean_lives)
    padded = [np.pad(each, ((0, 0), (0, own.means.shape[1] - 1))) for each in of_makers]
    return MatchedCounts(*np.where(seen[:, None], own.take(places), padded))


def _under_family(
    request: wire.SparesRequest, history: Groups, times: Array, installed: Array, mean_lives: Array
) -> MatchedCounts:
    # A maker's figure is the life of one unit, where a repaired machine or a store stands for several.
    machines_per_unit = np.where(installed > 0, history.running / installed, 1.0) if request.of_repairs else 1.0
    lives = mean_lives * machines_per_unit
    posterior = history.fit(request.model, np.where(lives > 0, lives, np.nan))
    multipliers = history.multipliers(posterior, request.robust)
    means, variances = history.moments(posterior, times, multipliers, "renewal")
    if not request.of_repairs:
        # Units that are installed beyond the sample's have no known ages, so they fail at the long-run rate.
        rates = multipliers * np.exp(-posterior.lives.log_mean_life())
        others = np.fmin(np.fmax(installed - history.running, 0)[:, None] * times[:, None] * rates, MOST_COUNT)
        means, variances = means + others, variances + others
    elif request.robust:
        variances *= _dispersions(history)[:, None]
    return MatchedCounts.in_strata(posterior.weights, means, variances, STRATA)


def _dispersions(history: Groups) -> Array:
    """Return the factor by which each part's batches make its demand more variable than a Poisson count."""
    log, rows = history.observed, history.of_rows
    counts, periods = log.failures, log.times[0] - log.interval_starts[0]
    watched = np.bincount(rows, log.exits * (log.times[0] - log.entries))
    # A period's Poisson count has a mean square of its mean times one more than that mean.
    by_chance = np.bincount(rows, counts * periods) / watched
    return np.fmax(np.bincount(rows, counts**2) / history.failures - by_chance, 1)


def _warnings(
    request: wire.SparesRequest, history: Groups, names: Sequence[str], places: Array, installed: Array
) -> list[Notice]:
    unlisted = sorted({*history.names} - {*names})
    counted = history.running[places] + np.nan_to_num(installed) * (not request.of_repairs)
    idle = [names[index] for index in np.flatnonzero((places >= 0) & (counted == 0)).tolist()]
    found: list[tuple[NoticeCode, list[str], str]] = [
        ("unlisted_parts", unlisted, "The history has {} that the list lacks, which got no stock: {}."),
        ("none_in_service", idle, "The sample has no unit in service of {}, and so expects no demand: {}."),
    ]
    notices = [
        Notice(code=code, message=message.format(f"{len(own):,} part{'s' * (len(own) > 1)}", _listed(own)))
        for code, own, message in found
        if own
    ]
    return notices + ([] if _fades(request) else history.warnings(request.model))


def _listed(names: Sequence[str]) -> str:
    return ", ".join(f'"{name}"' for name in names[:NAMES_SHOWN]) + ", …" * (len(names) > NAMES_SHOWN)

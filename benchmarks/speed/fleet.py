"""Forecasts and assessments of large fleets. The yardstick is SurPyval's fit of 100,000 rows."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from pydantic_core import from_json

from benchmarks.lives import field_rows, weibull
from benchmarks.speed import device, fit, peers
from benchmarks.speed.race import Contender, Ratio, race, require_close
from benchmarks.speed.requests import encode, field_sample, peak_memory, respond
from schemas.forecast import ForecastRequest
from schemas.maintenance import AssessRequest

UNITS, HORIZON = 100_000, 100
YARDSTICK = "SurPyval"
# A small sample leaves a wide posterior, and a large one is itself work: either may be the slower.
SMALL, LARGE = "30 rows", f"{fit.ROWS:,} rows"
GIB = 2**30
WEIBULL = {"model": {"family": "weibull"}}  # named, so that its own figures can be checked against the peers'


@dataclass(frozen=True)
class Data:
    samples: dict
    ages: np.ndarray


def draw(random):
    samples = {LARGE: fit.draw(random), SMALL: field_rows(random, weibull(*fit.TRUTH), fit.OLDEST, 30)}
    return Data(samples, random.uniform(0, fit.OLDEST, 10 * UNITS))


def forecast_body(data, sample, units=UNITS, **more):
    fleet = {"sample": field_sample(*data.samples[sample]), "fleet": {"ages": data.ages[:units]}}
    asked = {"horizons": [HORIZON], "service_levels": [0.9, 0.99], "replaced": False}
    return encode(fleet | WEIBULL | asked | more)


def assess_body(data, sample, units=UNITS):
    fleet = {"sample": field_sample(*data.samples[sample]), "fleet": {"ages": data.ages[:units]}}
    return encode(fleet | WEIBULL | {"horizon": HORIZON})


def expected_counts(text):
    [forecast] = from_json(text)["forecasts"]
    return forecast["expected"], forecast["plug_in_expected"]


def total_probability(text):
    return sum(asset["probability"] for asset in from_json(text)["assets"])


# The request, its body, what is kept of its answer, and the most yardsticks that it may take.
ROUTES = {
    "forecast": (ForecastRequest, forecast_body, expected_counts, 10),
    "assess": (AssessRequest, assess_body, total_probability, 20),
}


def ours(route, sample, units=UNITS):
    request_type, body, keep, _ = ROUTES[route]
    return Contender(partial(respond, request_type), partial(body, sample=sample, units=units), keep)


def against_yardstick(rounds):
    for sample in (SMALL, LARGE):
        yardstick = peers.peer(YARDSTICK, lambda data: data.samples[LARGE])
        run = race({YARDSTICK: yardstick} | {route: ours(route, sample) for route in ROUTES}, draw, rounds)
        expected, plug_in = np.transpose(run.answers["forecast"])
        require_close("the assets' probabilities and the forecast", run.answers["assess"], expected, 1e-5)
        for data, found in zip(run.data, plug_in, strict=True):
            life, ages = weibull(*peers.surpyval_fit(*data.samples[sample])), data.ages[:UNITS]
            require_close("the plug-in forecast and SurPyval's", found, life.fails_by(ages + HORIZON, ages).sum(), 1e-3)
        work = f"{UNITS:,} units, sample of {sample}"
        for route, (request_type, body, _, most) in ROUTES.items():
            yield run.ratio(work, route, YARDSTICK, at_most=most)
            peaks = [peak_memory(request_type, body(data, sample)) for data in run.data[:2]]
            yield Ratio(work, f"{route}'s peak memory ÷ 1 GiB", peaks, [GIB] * len(peaks), at_most=1, unit="B")


def scaling(rounds):
    sizes = {f"{units:,} units": units for units in (10 * UNITS, UNITS)}
    runs = {route: race({name: ours(route, SMALL, n) for name, n in sizes.items()}, draw, rounds) for route in ROUTES}
    for name in sizes:
        expected = np.transpose(runs["forecast"].answers[name])[0]
        require_close("the assets' probabilities and the forecast", runs["assess"].answers[name], expected, 1e-5)
    for route, run in runs.items():
        yield run.ratio(f"{route}, sample of {SMALL}", *sizes, at_most=12)


def cost_of_robust(rounds):
    for work, units, horizons in (
        ("100 units", 100, 1),
        ("1,000,000 units", 10 * UNITS, 1),
        ("200 horizons", 100, 200),
    ):
        body = partial(forecast_body, sample=SMALL, units=units, horizons=np.linspace(HORIZON, 3 * HORIZON, horizons))
        contenders = {
            name: Contender(partial(respond, ForecastRequest), partial(body, robust=robust))
            for name, robust in (("with robust", True), ("without", False))
        }
        target = {} if work == "100 units" else {"at_most": 2}
        yield race(contenders, draw, rounds).ratio(f"forecast, {work}, sample of {SMALL}", *contenders, **target)


def cost_of_failing_spares(rounds):
    year = {"horizons": np.linspace(HORIZON, 12 * HORIZON, 12)}
    rates = {"fleet": {"ages": np.linspace(0, fit.OLDEST, 100), "usage_rates": np.arange(100) * 0.618 % 2}}
    for work, units, asked in (
        ("3 units, over many lives", 3, {"horizons": [50 * HORIZON]}),
        ("100 units", 100, {}),
        (f"{UNITS:,} units", UNITS, {}),
        ("100 units, 12 horizons", 100, year),
        ("100 units, 12 periods", 100, year | {"per_period": True}),
        ("100 usage rates, 12 periods", 100, year | rates | {"per_period": True}),
    ):
        body = partial(forecast_body, sample=SMALL, units=units, **asked)
        contenders = {
            name: Contender(partial(respond, ForecastRequest), partial(body, **more))
            for name, more in (("spares fail too", {"replaced": None}), ("they don't", {}))
        }
        yield race(contenders, draw, rounds).ratio(f"forecast, {work}, sample of {SMALL}", *contenders, at_most=2)


def many_units_in_few_rows(rounds, path):
    def draw_both(random):
        return fit.draw(random), device.read(path) if path else device.stand_in(random)

    def body(data):
        times, failed, counts = data[1]
        return encode({"sample": field_sample(times, failed) | {"counts": counts}, "horizons": [device.HORIZON]})

    forecast = Contender(partial(respond, ForecastRequest), body, expected_counts)
    run = race({YARDSTICK: peers.peer(YARDSTICK, lambda data: data[0]), "forecast": forecast}, draw_both, rounds)
    for (_, (times, failed, counts)), (_, plug_in) in zip(run.data, run.answers["forecast"], strict=True):
        chances = weibull(*device.fitted(times, failed, counts)).fails_by(times + device.HORIZON, times)
        require_close("the plug-in forecast and a plain sum", plug_in, chances @ (counts * ~failed), 1e-4)
    name = path.name if path else "simulated stand-in for Device J"
    yield run.ratio(f"{name}: {counts.sum():,} units in {len(counts)} rows", "forecast", YARDSTICK, at_most=20)

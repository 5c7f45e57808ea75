"""What any sound method must give. Each check yields what it finds absurd, in words."""

from itertools import pairwise

import numpy as np
from scipy import stats

COUNT_REACH = 30  # times the crude rate's count; a shape of 4 or of 0.6 alone moves it tenfold from the past average
STOCK_REACH = 10  # times the upper bound of the present units' failures
COST_REACH = 100  # likewise, for the cost rate of new units, of which late entries and other sites say less
MEAN_REACH, AGE_REACH = 100, 10_000  # times a parameter's upper bound, and times the true scale
LEAST_CONFIDENCE = 0.89  # the default of 0.9, less the error of a sampled posterior
SHAPES = (0.01, 100)  # the median shape lies within these, for truths from 0.6 to 4
PROBABILITIES = ("probability", "probability_none", "probability_wear_out", "probability_met", "saving", "p_value")
# An exact answer is good to 1e-6. A sampled one is good to 4% of an interval's width, and two of them are compared.
EXACT, SAMPLED = 1e-3, 0.08
ROBUST = 0.02  # a robust figure rests on draws of the model, whose order may change


def rows(value):
    """Every object within an answer."""
    if isinstance(value, dict):
        yield value
    for each in value.values() if isinstance(value, dict) else value if isinstance(value, list) else ():
        yield from rows(each)


def disorders(answer):
    for row in rows({name: value for name, value in answer.items() if name != "model"}):
        ends = [row[name] for name in ("lower", "median", "upper") if isinstance(row.get(name), int | float)]
        if any(low > high + 1e-6 * abs(high) for low, high in pairwise(ends)):
            yield f"bounds out of order: {row}"
        if any(isinstance(row.get(name), float) and not 0 <= row[name] <= 1 for name in PROBABILITIES):
            yield f"not a probability: {row}"


def absurdities(case, answer):
    yield from disorders(answer)
    yield from BY_ROUTE.get(case.route, lambda *_: ())(case, answer)


def beyond_reach(case, what, count, answer):
    """Half a failure is added to each count, so that small ones are not told apart."""
    history = case.history
    if count is None:
        if not any(warning["code"] == "far_tail" for warning in answer["warnings"]):
            yield f"{what} is null without a reason"
        return
    hazard, units = history.crude_rate * case.horizon, 1 if case.of_new_machine else history.counts @ history.running
    crude = units * (hazard if history.kind == "repairs" else -np.expm1(-hazard))
    if not 1 / COUNT_REACH < (count + 0.5) / (crude + 0.5) < COUNT_REACH:
        yield f"{what} is {count:.3g}, where the crude rate gives {crude:.3g}"


def _fit(case, answer):
    shape = (answer["posterior"] or {}).get("shape")
    sound = not shape or (SHAPES[0] < shape["median"] < SHAPES[1] and shape["upper"] > 1.01 * shape["lower"])
    if answer["model"]["family"] == "weibull" and not sound:
        yield f"the shape has collapsed: {shape}"
    for name, summary in (answer["posterior"] or {}).items():
        if summary["mean"] and summary["upper"] and summary["mean"] > MEAN_REACH * abs(summary["upper"]):
            yield f"a far tail decides the mean of {name}: {summary}"


def _forecast(case, answer):
    [forecast] = answer["forecasts"]
    for name, count in [
        *((each, forecast[each]) for each in ("expected", "median")),
        *((f"the robust {each}", forecast["robust"][each]) for each in ("expected", "median")),
    ]:
        yield from beyond_reach(case, name, count, answer)
    if case.history.kind == "field" and not case.replaced and forecast["lower"] == answer["units"] > 10:
        yield "every unit is sure to fail"
    for each in (forecast, forecast["robust"]):
        if not each["median"] <= each["spares"][0]["stock"] <= STOCK_REACH * (each["upper"] + 1):
            yield f"the stock is far from the forecast: {each}"


def _assess(case, answer):
    each = [(asset.get("expected", asset["probability"]), asset["count"]) for asset in answer["assets"]]
    total = None if any(mean is None for mean, _ in each) else sum(mean * count for mean, count in each)
    yield from beyond_reach(case, "the assets' total", total, answer)


def _replacement(case, answer):
    history, rate = case.history, answer["cost_rate"]
    crude = (
        case.costs["failure"] * history.crude_rate + case.costs["planned"] / history.columns["times"].max()
    ) / case.unit
    # Lives that end ever more rarely, or never, may rightly cost next to nothing in the long run.
    least = case.costs["failure"] * history.crude_rate / case.unit / COST_REACH if history.kind == "repairs" else 0.0
    if rate is None or not least <= rate < COST_REACH * crude:
        yield f"the cost rate is {rate}, where the crude one is {crude:.3g}"
    elif rate > (answer["run_to_failure_cost_rate"] or np.inf) * (1 + 1e-9):
        yield "the best policy costs more than running to failure"
    for figure in (answer["run_to_failure_cost_rate"], (answer["plug_in"] or {}).get("expected_cost_rate")):
        if figure and figure > COST_REACH**2 * crude:
            yield f"another policy is said to cost {figure:.3g}, where the crude rate is {crude:.3g}"
    if (answer["age"] or 0) > AGE_REACH * case.unit:
        yield f"replacement is advised at {answer['age'] / case.unit:.3g} times the true scale"
    if history.kind == "repairs" and answer["age"] and answer["probability_wear_out"] < 0.5:
        yield "a machine whose repairs grow rarer is to be replaced"


def _demonstration(case, answer):
    history, requirement = case.history, case.request()["requirement"]
    early = history.counts @ (history.failed & (history.columns["times"] * case.unit <= requirement["time"]))
    binomial = stats.binom.sf(early, history.counts.sum(), 1 - requirement["reliability"])
    # A model of one parameter has its shape from the user, and may show more.
    if answer["demonstrated"] and early and binomial < LEAST_CONFIDENCE and case.name not in ("exponential", "beta"):
        yield f"a product passes whose binomial confidence is at most {binomial:.2f}"
    for plan in answer["plans"]:
        if plan["duration"] == 0 and not answer["demonstrated"]:
            yield "a test of no length is planned"


def _backtest(case, answer):
    for cut in answer["cuts"]:
        if case.history.kind == "field" and cut["forecast"] and cut["forecast"]["lower"] == cut["units"] > 10:
            yield "every unit is sure to fail"


def _simulation(case, answer):
    yield from beyond_reach(case, "the median count", answer["policies"][0]["total"]["failures"]["median"], answer)


BY_ROUTE = {
    "fit": _fit,
    "forecast": _forecast,
    "assess": _assess,
    "plan/replacement": _replacement,
    "plan/demonstration": _demonstration,
    "backtest": _backtest,
    "jobs": _simulation,
}


def coverages(case, answer, random):
    """Whether each 95% interval of the answer holds the truth, where the model does."""
    history = case.history

    def holds(bounds, truth):
        return bounds["lower"] <= truth <= (np.inf if bounds["upper"] is None else bounds["upper"])

    if not case.model_holds:
        return {}
    alike = not {"site", "unit"} & set(case.differences)
    if case.route == "fit" and answer["posterior"]:
        b10 = (
            {"B10 life": holds(answer["lives"][0], case.unit * (-np.log(0.9)) ** (1 / history.shape))} if alike else {}
        )
        return {"shape": holds(answer["posterior"]["shape"], history.shape)} | b10
    if case.route == "forecast" and not case.of_new_machine:
        future = history.future_renewals if case.replaced else history.future_failures
        [forecast], count = answer["forecasts"], future(case.horizon, random)
        own = {"renewals" if case.replaced else "count": holds(forecast, count)} if "model" in case.request() else {}
        return own | {"robust count": holds(forecast["robust"], count)}
    if case.route == "predict" and alike:
        return {"next life": holds(answer["predictions"][0]["intervals"][0], case.unit * random.weibull(history.shape))}
    return {}


def headline(case, answer, unit):
    """The figures that a user would act on, free of the unit of time, each with the scale of its error."""

    def interval(bounds, transform):
        median, lower, upper = (
            transform(np.inf if bounds[name] is None else bounds[name]) for name in ("median", "lower", "upper")
        )
        return [(each, upper - lower) for each in (median, lower, upper) if np.isfinite(upper - lower)]

    def log_age(age):
        return np.log(age / unit) if age else -np.inf

    def relative(figure):
        return [(figure, figure)] if figure else []

    match case.route:
        case "fit":
            return [pair for life in answer["lives"] for pair in interval(life, log_age)]
        case "predict":
            [prediction] = answer["predictions"]
            return interval(prediction | prediction["intervals"][0], log_age)
        case "forecast":
            return relative(answer["forecasts"][0]["expected"])
        case "assess":
            return relative(sum(asset["probability"] * asset["count"] for asset in answer["assets"]))
        case "plan/replacement":
            return relative(answer["cost_rate"] and answer["cost_rate"] * unit)
        case "plan/demonstration":
            return [(answer["probability_met"] or 0.0, 1.0)]
        case "compare":
            return [(each["weight"] or 0.0, 1.0) for each in answer["ranking"]]
    return []


def differences(case, answer, unit, other, other_unit):
    """How the answers to one question, put in two ways, differ by more than their accuracy."""
    model = answer["model"] or {"family": "weibull"}
    exact = model["family"] not in ("flexible", "average", "delayed", "defective", "competing", "mixture")
    tolerance = EXACT if exact and "terms" not in model else SAMPLED
    if case.route == "forecast":
        first, second = (each["forecasts"][0]["robust"]["expected"] or 0.0 for each in (answer, other))
        if abs(first - second) > max(tolerance, ROBUST) * first:
            yield f"shuffling, renaming and rescaling change the robust mean from {first:.4g} to {second:.4g}"
    if answer.get("robust_method") and (case.route == "assess" or "model" not in case.request()):
        tolerance = max(tolerance, ROBUST)
    first, second = headline(case, answer, unit), headline(case, other, other_unit)
    pairs = zip(first, second, strict=False)
    if len(first) != len(second) or any(abs(one - two) > tolerance * scale for (one, scale), (two, _) in pairs):
        shown = [[float(f"{figure:.4g}") for figure, _ in each] for each in (first, second)]
        yield f"shuffling, renaming and rescaling change {shown[0]} to {shown[1]}"

"""The refusals that a well-formed request calls for, decided from its numbers alone."""

import numpy as np

from tests.oracle.data import Data

LOCATION_SCALE = ("weibull", "lognormal", "loglogistic")
# The others have a hazard of zero or infinity at age 0.
MAY_FAIL_AT_ZERO = ("exponential", "lomax", "gompertz", "beta", "flexible")
MOST_UNITS = 10**9  # the default limit on a fleet


def grounds(route, body):
    """Each as the refusal's code and its pointer. A comparison lists the models that it can't fit, and goes on."""
    if route == "compare":
        return set()
    if route == "backtest":
        return {("invalid_request" if each != "/sample" else "limit_exceeded", each) for each in _invalid_history(body)}
    with np.errstate(all="ignore"):
        improper = _improper(Data(body["sample"]), body["model"])
    invalid = [*_impossible_rows(body["sample"], body["model"]), *_invalid_questions(route, body)]
    return {("invalid_request", each) for each in invalid} | ({("posterior_improper", "/model")} if improper else set())


def _impossible_rows(sample, model):
    column, limit = "values" if sample["kind"] == "records" else "times", model.get("limit", np.inf)
    onset = model.get("scale", 0) if model["family"] == "pareto" else 0
    for row, time in enumerate(sample[column]):
        failed = sample["failed"][row] if "failed" in sample else True
        at_zero = time == 0 and model["family"] not in MAY_FAIL_AT_ZERO
        if time >= limit or (failed and (at_zero or time < onset)):
            yield f"/sample/{column}/{row}"
    if sample.get("time_limit", 0) >= limit:
        yield "/sample/time_limit"


def _invalid_questions(route, body):
    limit = body["model"].get("limit", np.inf)
    if fleet := body.get("fleet"):
        yield from (f"/fleet/ages/{row}" for row, age in enumerate(fleet["ages"]) if age >= limit)
        horizon = max(body["horizons"]) if route == "forecast" else body["horizon"]
        rates = [*fleet["usage_rates"], *(each["usage_rate"] for each in body.get("additions", ()))]
        if max(fleet["ages"]) + horizon * max(rates) == np.inf:
            yield "/horizons" if route == "forecast" else "/horizon"
    if (costs := body.get("costs")) and not 1e-30 < costs["planned"] / costs["failure"] < 1e30:
        yield "/costs/planned"


def _invalid_history(body):
    """A cut that can't be fitted is no ground: its row gives the reason."""
    sample = body["sample"]
    if sample["kind"] == "records":
        yield "/sample/kind"
        return
    yield from _impossible_rows(sample, body["model"])
    times, field = sample["times"], sample["kind"] == "field"
    counts = sample["counts"] if field else [sample["group_size"] * (each + 1) for each in sample["removals"]]
    if sum(counts) > MOST_UNITS:
        yield "/sample"
    failures = np.multiply(counts, sample["failed"]) if field else np.ones(len(times))
    ended_ago = sample.get("ended_ago", sample.get("time_limit", max(times)) - np.array(times))
    if not body["cuts"] and failures @ np.greater_equal(ended_ago, body["horizon"]) < 4:
        yield "/horizon"


def _improper(data, model):
    family, prior = model["family"], model.get("prior", {"kind": "reference"})
    if prior["kind"] == "gamma":
        return not (prior["a"] + data.failures and (prior["b"] or data.survived[2].size))
    if prior["kind"] not in ("reference", "ranges") or {"shape", "scale"} <= model.keys() or {"mu", "rate"} & {*model}:
        return False
    if "life" not in prior and not (data.failures and data.survived[2].size):
        return True
    if family not in (*LOCATION_SCALE, "pareto") or {"shape", "sigma"} & {*model, *prior}:
        return False
    # A flat prior on the spread: large spreads need failures of known age, and small ones need rows that disagree.
    dated = data.exact[1].sum() + data.spans[2][data.spans[0] > -np.inf].sum()
    oldest_working = data.survived[1].max(initial=-np.inf)
    one_age_fits = oldest_working <= data.first_failure if data.exact[1].size else oldest_working < data.first_failure
    return dated < (1 if "life" in prior else 2) or one_age_fits

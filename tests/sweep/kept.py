"""Put a case's question to a kept fit of its sample, and hold the answer against the sample's own."""

import json
from copy import deepcopy
from dataclasses import replace

import numpy as np

from tests.sweep.checks import rows
from tests.sweep.trial import ask

ROUTES = ("fit", "forecast", "assess", "plan/replacement", "predict", "plan/demonstration")
SHARE = 0.01  # of an interval's width, or of a figure that has none
LEAST_PROBABILITY = 0.2  # a smaller probability is held to `SHARE` of this
FLEET_ROWS = 40
# These show the sample's rows, which a kept fit lacks.
OF_ROWS = {"nonparametric", "plot", "rank_regression", "tested", "life_stress", "mean_cumulative", "paths"}


def as_javascript_writes(value):
    """With whole floats as integers, and with the keys in another order."""
    if isinstance(value, dict):
        return {name: as_javascript_writes(value[name]) for name in reversed(value)}
    if isinstance(value, list):
        return [as_javascript_writes(each) for each in value]
    return int(value) if isinstance(value, float) and value.is_integer() and abs(value) < 1e21 else value


def as_gson_writes(value):
    """With every number as a double, and without nulls."""
    text = json.dumps(value)
    return json.loads(text, parse_int=float, object_hook=lambda each: {k: v for k, v in each.items() if v is not None})


def fleet_of(sample):
    """Some of the sample's rows, as units in service."""
    chosen = [row for row, failed in enumerate(sample["failed"]) if not failed][:FLEET_ROWS] or [0]

    def cells(column):
        return [column[row] for row in chosen]

    fleet = {"ages": cells(sample["times"])} | {
        name: cells(sample[name]) for name in ("ids", "counts") if name in sample
    }
    tables = (name for name in ("covariates", "factors") if sample.get(name))
    return fleet | {name: {each: cells(column) for each, column in sample[name].items()} for name in tables}


def with_units(route, body):
    """The request with whatever a kept fit can't supply."""
    if route in ("forecast", "assess"):
        return {"fleet": fleet_of(body["sample"])} | body
    return body | {"fit": {"keep": True}, "plan/demonstration": {"units": 20}}.get(route, {})


def _gaps(one, two):
    """Each figure's name, with its error as a share of its scale."""
    ends = [one.get(name) for name in ("lower", "upper")]
    width = one.get("width") if None in ends else ends[1] - ends[0]
    for name, first in one.items():
        second = two.get(name)
        if isinstance(first, dict | list) or first == second or name == "width":
            continue
        if not all(isinstance(each, int | float) for each in (first, second)):
            yield name, np.inf
        elif "probability" in name or name in ("saving", "p_value", "weight"):
            yield name, abs(first - second) / max(first, LEAST_PROBABILITY)
        else:
            # A count moves in whole steps, of which one is the least change.
            step = isinstance(first, int) and name in ("median", "lower", "upper", "stock", "units")
            gap = (abs(first - second) - step) / (width or abs(first) or 1)
            # The interval of an age that spans many powers of ten has its width in the logarithm.
            if width and min(ends[0] or 0, first, second) > 0:
                gap = min(gap, abs(np.log(first / second)) / np.log(ends[1] / ends[0]))
            yield name, gap


def largest_gap(own, kept):
    """The name of the figure that differs most, with its difference as a share of its scale."""

    def figures(answer):
        left_out = {"model", "warnings", "fitted", "curve", *OF_ROWS}
        answer = {name: deepcopy(answer[name]) for name in sorted(own.keys() - left_out)}
        if "assets" in answer:
            answer["assets"] = sorted(answer["assets"], key=lambda each: each["row"])
        # A stock and a mode's count are held to the interval of their forecast.
        for forecast in (each for each in rows(answer) if "spares" in each):
            for row in (*forecast["spares"], *forecast.get("modes", ())):
                row.update(width=forecast["upper"] - forecast["lower"])
        return list(rows(answer))

    pairs = zip(figures(own), figures(kept), strict=True)
    return max((gap for pair in pairs for gap in _gaps(*pair)), key=lambda gap: gap[1], default=("", 0.0))


def differences(own, kept):
    codes = [[warning["code"] for warning in each["warnings"]] for each in (own, kept)]
    if codes[0] != codes[1]:
        yield f"a kept fit has the warnings {codes[1]}, and its sample {codes[0]}"
    name, gap = largest_gap(own, kept)
    if not gap <= SHARE:
        yield f"a kept fit's {name} differs from its sample's by {gap:.1%}"


def faults(client, case):
    """How a kept fit's answer differs from the sample's, and whether it finds its own sample changed."""
    route = case.route if case.route in ROUTES else "fit"
    body = with_units(route, replace(case, route=route).request())
    data = {name: body.pop(name) for name in ("sample", "model") if name in body}
    status, fit = ask(client, "fit", data | {"keep": True})
    if status != 200:
        if fit["code"] != "posterior_improper":
            yield f"a fit can't be kept: {fit['detail']}"
        return
    fitted = as_gson_writes(as_javascript_writes(fit["fitted"]))
    (status, own), (kept_status, kept) = (ask(client, route, each | body) for each in (data, {"fitted": fitted}))
    if (status, kept_status) == (200, 200):
        yield from differences(own, kept)
    elif status != kept_status:
        yield f"a kept fit gets {kept_status} where its sample gets {status}: {kept.get('detail')}"
    status, check = ask(client, "check", {"fitted": fitted, "sample": data["sample"]})
    if status != 200 or check["changed"]:
        yield f"a kept fit finds its own sample changed: {check}"

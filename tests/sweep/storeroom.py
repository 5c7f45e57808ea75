"""Divide a case's history into parts, ask about each and about their spares, and judge the answers."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from tests.sweep import checks
from tests.sweep.cases import COSTS, MODELS
from tests.sweep.trial import OTHER_UNIT, ask

FAMILIES = [{"family": name} for name in ("weibull", "exponential", "lognormal", "loglogistic")]
MOST_PARTS, SERVICE_LEVEL = 6, 0.9


def _parts_of_rows(case):
    """By site or by machine where there are such, and otherwise in turn."""
    columns = case.history.columns
    labels = columns.get("site", columns.get("ids", np.arange(len(case.history.failed))))
    return np.unique(labels, return_inverse=True)[1] % (1 + case.number % MOST_PARTS)


def _body(case, unit, order=slice(None)):
    sample, model = case.history.sample(unit, order, dated=case.number % 3 > 0), MODELS[case.name][2]
    sample["factors"] = {"part": [f"part {each}" for each in _parts_of_rows(case)[order]]}
    return {"sample": sample, "by": "part"} | ({"model": model} if model in FAMILIES else {})


def _of_groups(client, case):
    def groups(unit, order=slice(None)):
        return ask(client, "groups", _body(case, unit, order) | {"horizon": unit * case.horizon, "costs": COSTS})

    (status, answer), (_, other) = groups(case.unit), groups(case.unit * OTHER_UNIT, slice(None, None, -1))
    if status != 200:
        yield f"groups get {status}: {answer.get('detail')}"
        return
    yield from checks.disorders(answer)
    forecasts = [group["forecast"] for group in answer["groups"]]
    for what, own in {"the groups'": forecasts, "their robust": [each["robust"] for each in forecasts]}.items():
        yield from checks.beyond_reach(case, f"{what} total", sum(each["expected"] for each in own), answer)
    for group, again in zip(answer["groups"], other["groups"], strict=True):
        policy, life = group["replacement"], group["lives"][0]
        if not policy["cost_rate"] or policy["cost_rate"] > (policy["run_to_failure_cost_rate"] or np.inf) * 1.000001:
            yield f"a group's policy has no cost, or costs more than running to failure: {policy}"
        moved = abs(np.log(again["lives"][0]["median"] / OTHER_UNIT / life["median"]))
        if moved > checks.SAMPLED * np.log(life["upper"] / life["lower"]):
            yield f"shuffling and rescaling change a group's life by a factor of {np.exp(moved):.3g}"


def _of_spares(client, case):
    body = _body(case, case.unit)
    names = sorted(set(body["sample"]["factors"]["part"]))
    prices = [3.0**place for place in range(len(names))]
    body["parts"] = {"names": names, "prices": prices, "lead_times": [case.unit * case.horizon] * len(names)}
    status, level = ask(client, "plan/spares", body | {"service_level": SERVICE_LEVEL})
    if status != 200:
        yield f"spares get {status}: {level.get('detail')}"
        return
    yield from checks.beyond_reach(case, "the demand", sum(part["expected"] for part in level["parts"]), level)
    for part in level["parts"]:
        # By Markov's inequality, no demand with this mean needs more.
        if part["service_level"] < SERVICE_LEVEL or part["stock"] > part["expected"] / (1 - SERVICE_LEVEL):
            yield f"a stock is too small or too great: {part}"
    _, budget = ask(client, "plan/spares", body | {"budget": level["cost"]})
    spent = sum(price * part["stock"] for price, part in zip(prices, budget["parts"], strict=True))
    if spent > level["cost"] or budget["expected_short"] > level["expected_short"] * 1.000001 + 1e-5:
        yield "the best stocks are over the budget, or leave more short than others that cost no more"
    for fewer, more in pairwise(budget["curve"]):
        if more["cost"] <= fewer["cost"] or more["expected_short"] > fewer["expected_short"]:
            yield f"the curve does not fall: {fewer}, {more}"


def faults(client, case):
    case = replace(case, new_unit=False)
    yield from _of_groups(client, case)
    yield from _of_spares(client, case)

"""Ask for a work list and an interval between tests from a case's history and model, and judge the answers."""

from dataclasses import replace

import numpy as np

from tests.sweep import checks
from tests.sweep.trial import ask

PERIODS, AVAILABILITY = 4, 0.95


def _of_programme(client, case):
    body = replace(case, route="assess").request()
    body = {name: body[name] for name in body.keys() & {"sample", "model"}}
    units = case.history.counts @ case.history.running
    budget = case.costs["planned"] * max(units // 10, 1)
    question = {"costs": case.costs, "period": case.unit * case.horizon, "periods": PERIODS}
    status, answer = ask(client, "plan/programme", body | question | {"budgets": [float(budget)] * PERIODS})
    if status != 200:
        yield from [f"a programme gets {status}: {answer['detail']}"] * (answer["code"] != "posterior_improper")
        return
    if any(
        not 0 <= each["spent"] <= min(budget, case.costs["planned"] * each["replaced"] * 1.000001)
        for each in answer["periods"]
    ):
        yield f"a programme spends more than its budget or its list: {answer['periods']}"
    if answer["expected_cost"] > min(answer["oldest_first"], answer["run_to_failure"]):
        yield "a programme costs more than a rival"
    if not answer["periods"][0]["replaced"]:
        yield from checks.beyond_reach(
            case, "the first period's mean", answer["periods"][0]["expected_failures"], answer
        )


def _of_inspection(client, case):
    body = replace(case, route="plan/replacement").request()
    body = {name: body[name] for name in body.keys() & {"sample", "model", "conditions"}}
    status, answer = ask(client, "plan/inspection", body | {"availability": AVAILABILITY})
    if status != 200:
        yield from [f"an inspection gets {status}: {answer['detail']}"] * (
            answer["errors"][0]["pointer"][:6] != "/model"
        )
    elif not np.isclose(answer["availability"], AVAILABILITY, atol=1e-4) or not answer["interval"]:
        yield f"an interval of {answer['interval']} has the availability {answer['availability']}"


def faults(client, case):
    case = replace(case, new_unit=False)
    yield from _of_programme(client, case)
    if case.history.kind == "field":
        yield from _of_inspection(client, case)

"""Put one case of the sweep to the service, and judge what comes back."""

import json
import re
from dataclasses import dataclass, field

import numpy as np

from engine.errors import Refusal
from schemas.problems import Problem
from tests.simulation import inline
from tests.sweep import checks

ASKED_TWICE = 8  # one case in so many is put again in other words
OTHER_UNIT = 8760.0
WAYS_OUT = re.compile(r"\b(Give|Take|Leave|Let|Wait|Bring|Run|Round)\b")


@dataclass
class Trial:
    faults: list = field(default_factory=list)
    refusal: str | None = None
    coverages: dict = field(default_factory=dict)
    warnings: list = field(default_factory=list)


def ask(client, route, body):
    """The status and the answer. A job runs in this process."""
    if route != "jobs":
        response = client.request("POST", f"/v1/{route}", json=body)
        return response.status_code, response.json()
    try:
        return 200, inline.run(body).model_dump(mode="json")
    except Refusal as refusal:
        return 422, Problem.from_refusal(refusal).model_dump()


def _faults_of_refusal(client, route, body, problem):
    """A way out is a remedy in words, or a model that does get an answer."""
    detail = problem["detail"]
    if problem["code"] != "posterior_improper":
        yield f"ordinary data are refused as {problem['code']}: {detail}"
    elif suggested := re.search(r'model such as (\{"family".*\})$', detail):
        if (status := ask(client, route, body | {"model": json.loads(suggested[1])})[0]) != 200:
            yield f"the model that a refusal suggests gets {status}: {detail}"
    elif not WAYS_OUT.search(detail):
        yield f"a refusal has no way out: {detail}"


def _renamed(label):
    """Reverses the order of the labels."""
    return "".join(f"{255 - byte:x}" for byte in label.encode())


def attempt(client, case):
    random, body = np.random.default_rng(case.number), case.request()
    status, answer = ask(client, case.route, body)
    if status == 422:
        return Trial(list(_faults_of_refusal(client, case.route, body, answer)), answer["detail"])
    if status != 200:
        return Trial([f"status {status}"])
    codes = [warning["code"] for warning in answer["warnings"]]
    trial = Trial(list(checks.absurdities(case, answer)), None, checks.coverages(case, answer, random), codes)
    if case.number % ASKED_TWICE == 0 and checks.headline(case, answer, case.unit):
        unit = case.unit * OTHER_UNIT
        status, other = ask(
            client, case.route, case.request(unit, random.permutation(len(case.history.failed)), _renamed)
        )
        trial.faults += (
            checks.differences(case, answer, case.unit, other, unit) if status == 200 else [f"then {status}"]
        )
    return trial

"""Run a job in this process, with every task and result passing through JSON as it does between workers."""

import json

from pydantic import TypeAdapter

from schemas.limits import Limits
from schemas.studies import StudyRequest, StudyResult
from service.analyses.studies import job_for

REQUEST, RESULT = TypeAdapter(StudyRequest), TypeAdapter(StudyResult)

WEIBULL = {"family": "weibull", "shape": 2.5, "scale": 1.7}
EXPONENTIAL = {"family": "exponential", "rate": 2.0}
TEST = {"kind": "progressive", "removals": [0, 0, 3, 0, 3, 0, 0, 5]}
FIFTH_OF_TEN = {"kind": "future_sample", "size": 10, "ranks": [5]}


def sent(value):
    return json.loads(json.dumps(value, allow_nan=False))


def admitted(request):
    study = REQUEST.validate_python({"seed": 1} | request)
    job_for(study).check(Limits())
    return job_for(REQUEST.validate_json(study.model_dump_json(exclude_unset=True)))


def run(request, progress=None):
    """`progress` is a list that gets the end of each round of tasks."""
    study, worker = admitted(request), admitted(request)

    def scatter(tasks, count, until):
        tasks = list(tasks)
        assert len(tasks) == count
        if progress is not None:
            progress.append(until)
        return (sent(worker.work(sent(task))) for task in tasks)

    return RESULT.validate_json(study.run(scatter).model_dump_json())


def agrees(figure, expected):
    """Within four standard errors, which are themselves small enough for that to mean something."""
    return abs(figure.value - expected) <= 4 * figure.standard_error <= 0.2 * max(abs(expected), 0.1)

"""A job as DBOS runs it: one workflow that follows `Job.run`, and a child workflow, a chunk, for each task.

After a crash DBOS runs the job's workflow again from the top, and hands it the recorded result of every chunk that
had finished. Results are taken in the order of the tasks, so neither that nor the number of workers can change them.
"""

import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextvars import Context
from functools import lru_cache
from itertools import islice
from typing import Any, TypeVar

from dbos import DBOS, SetEnqueueOptions, SetWorkflowID, WorkflowHandle
from dbos import error as dbos_error
from pydantic import TypeAdapter

from engine.errors import Refusal
from schemas.jobs import State
from schemas.problems import Problem
from schemas.studies import StudyRequest
from service.analyses.studies import job_for
from service.analyses.studies.base import Job, Json
from service.jobs.store import CHUNK_QUEUE, JOB_WORKFLOW, Store, workflow_id
from service.logs import log
from service.refusals import Rejected, Unavailable, internal_error

T = TypeVar("T")

POLL_SECONDS = 0.1  # short beside a chunk, and no burden on the store
RETRY_SECONDS = 1  # between attempts to reach a store that is down
LOADED_JOBS = 8  # as many as a worker leads for two keys; their chunks take turns
JOB_RECOVERIES = 1000  # leading a job is light work, so a death is not its fault
# A chunk that kills its worker, by using up memory say, must not go on to kill every other.
CHUNK_RECOVERIES = 8

STUDY: TypeAdapter[StudyRequest] = TypeAdapter(StudyRequest)


class Unwanted(Exception):
    """The job has been cancelled or deleted."""


class Workflows:
    def __init__(self, store: Store) -> None:
        self.store = store
        self.computing: str | None = None
        """The job whose chunk this process is on."""
        self.chunk_ended = threading.Event()
        self.queueing = threading.Lock()
        """Keeps two jobs of one key from taking the same turn."""
        self.study = lru_cache(maxsize=LOADED_JOBS)(self._load)

        @DBOS.workflow(name=JOB_WORKFLOW, max_recovery_attempts=JOB_RECOVERIES)
        def job_workflow(job: str) -> None:
            self._run(job)

        @DBOS.workflow(name="chunk", max_recovery_attempts=CHUNK_RECOVERIES)
        def chunk_workflow(job: str, task: Json) -> dict[str, Json]:
            return self._work(job, task)

        @DBOS.step(name="report")
        def report(job: str, progress: float) -> int:
            """Record progress. Returns how many chunks to keep outstanding: none, if the job is not wanted any more.

            A key's chunks run in order, so keeping few lets its small job pass its large one. Two for each worker,
            and two to spare, leave none idle while a result is being recorded.
            """
            return patiently(lambda: 2 * store.workers() + 2 if store.advance(job, progress) else 0)

        self.chunk_workflow, self.report = chunk_workflow, report

    def _load(self, job: str) -> Job[Any]:
        request = patiently(lambda: self.store.request(job))
        if request is None:
            raise Unwanted
        return job_for(STUDY.validate_json(request))

    def _run(self, job: str) -> None:
        state: State
        try:
            scatter = _Scatter(self, job)
            state, outcome = "succeeded", {"result": self.study(job).run(scatter).model_dump_json()}
        except (Unwanted, dbos_error.DBOSAwaitedWorkflowCancelledError):
            return
        except Exception as error:
            state, outcome = "failed", {"problem": _problem(job, error).model_dump_json()}
        patiently(lambda: self.store.finish(job, state, **outcome))

    def _work(self, job: str, task: Json) -> dict[str, Json]:
        try:
            if job not in patiently(self.store.active):
                raise Unwanted
            self.computing = job
            return {"value": self.study(job).work(task)}
        except Unwanted:
            return {}
        except Exception as error:
            return {"problem": _problem(job, error).model_dump(mode="json")}
        finally:
            self.computing = None
            self.chunk_ended.set()


class _Scatter:
    """The `Scatter` of one job."""

    def __init__(self, workflows: Workflows, job: str) -> None:
        self.workflows, self.job = workflows, job
        self.chunks = 0
        self._report(0.0)

    def __call__(self, tasks: Iterable[Json], count: int, until: float) -> Iterator[Json]:
        start, upcoming = self.progress, iter(tasks)
        outstanding: deque[WorkflowHandle[dict[str, Any]]] = deque()
        for done in range(1, count + 1):
            outstanding.extend(map(self._enqueue, islice(upcoming, max(0, self.window - len(outstanding)))))
            outcome = outstanding.popleft().get_result(polling_interval_sec=POLL_SECONDS)
            if "problem" in outcome:
                raise Rejected(Problem.model_validate(outcome["problem"]))
            self._report(start + (until - start) * done / count)
            yield outcome["value"]

    def _enqueue(self, task: Json) -> WorkflowHandle[dict[str, Any]]:
        self.chunks += 1
        with self.workflows.queueing:
            # Outside the workflow's context, or DBOS would record the reading as a step.
            turn = Context().run(patiently, lambda: self.workflows.store.next_turn(self.job))
            with SetWorkflowID(f"{workflow_id(self.job)}:{self.chunks}"), SetEnqueueOptions(priority=turn):
                return DBOS.enqueue_workflow(CHUNK_QUEUE, self.workflows.chunk_workflow, self.job, task)

    def _report(self, progress: float) -> None:
        self.progress = min(progress, 1.0)
        self.window = self.workflows.report(self.job, self.progress)
        if not self.window:
            raise Unwanted


def patiently(action: Callable[[], T]) -> T:
    """Wait for the store to come back, as DBOS does: an outage must not fail a job."""
    while True:
        try:
            return action()
        except Unavailable:
            time.sleep(RETRY_SECONDS)


def _problem(job: str, error: Exception) -> Problem:
    if isinstance(error, Rejected):
        return error.problem
    if isinstance(error, Refusal):
        return Problem.from_refusal(error)
    if isinstance(error, dbos_error.DBOSAwaitedWorkflowMaxRecoveryAttemptsExceeded):
        detail = f"Workers died {CHUNK_RECOVERIES + 1} times on one part of this job; they may be short of memory."
        return Problem.build("internal_error", 500, detail)
    log.error("job failed", exc_info=error, extra={"fields": {"job": job}})
    return internal_error(f"job {job}")

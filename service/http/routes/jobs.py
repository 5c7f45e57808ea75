"""Submit, follow and remove background jobs."""

import asyncio
import hashlib
import secrets
import time
from collections.abc import AsyncIterator
from difflib import get_close_matches
from typing import TYPE_CHECKING, Annotated, Any, get_args

from fastapi import APIRouter, Body, Path, Query, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import StreamingResponse
from fastapi.sse import format_sse_event
from pydantic import ConfigDict, TypeAdapter

from engine.errors import InvalidRequest
from schemas.jobs import ACTIVE, SUMMARY_EXAMPLE, JobPage, JobSummary, State
from schemas.problems import Problem
from schemas.studies import StudyRequest, StudyResult
from service.analyses.studies import job_for
from service.http.answers import CSV_RESPONSE, render
from service.http.bodies import JsonRoute
from service.http.execution import offload, starting_lane
from service.http.gateway import with_store
from service.http.paths import address
from service.refusals import Busy, NotFound

if TYPE_CHECKING:
    from service.jobs.store import StoredJob

router = APIRouter(prefix="/v1/jobs", tags=["Jobs"], route_class=JsonRoute)

EVENT_POLL_SECONDS = 0.25
KEEP_ALIVE_SECONDS = 15
LIST_PARAMETERS = ("state", "limit", "cursor")
# What callers try, from the job's own fields and from other APIs, in order to filter, order or page a list.
SELECTORS = (
    *LIST_PARAMETERS,
    *JobSummary.model_fields,
    *("status", "filter", "since", "until", "before", "after", "sort", "order", "order_by"),
    *("page", "page_size", "per_page", "size", "count", "offset", "skip", "next_cursor"),
)

JobId = Annotated[str, Path(description="The `id` that the submission returned.", examples=[SUMMARY_EXAMPLE["id"]])]
LONGEST_KEY = 255
IDEMPOTENCY_KEY = {
    "name": "Idempotency-Key",
    "in": "header",
    "required": False,
    "schema": {"anyOf": [{"type": "string", "maxLength": LONGEST_KEY}, {"type": "null"}], "title": "Idempotency-Key"},
    "description": "Any text of your choosing. The same key with the same request returns the first job.",
}
REQUEST_EXAMPLE: dict[str, Any] = {
    "kind": "prediction_study",
    "truth": {"family": "weibull", "shape": 2.5, "scale": 1.7},
    "design": {"kind": "progressive", "removals": [0, 0, 3, 0, 3, 0, 0, 5]},
    "target": {"kind": "future_sample", "size": 10, "ranks": [5]},
    "replications": 10000,
    "seed": 1,
}


class Job(JobSummary):
    """A job, with what it was asked and what came of it."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [SUMMARY_EXAMPLE | {"request": REQUEST_EXAMPLE, "result": None, "problem": None}]
        }
    )

    request: StudyRequest
    """As it was sent, with `seed` and `replications` filled in."""
    result: StudyResult | None
    """Present when the job has succeeded."""
    problem: Problem | None
    """Present when the job has failed."""


@router.post(
    "",
    status_code=202,
    response_model=Job,
    openapi_extra={
        "parameters": [IDEMPOTENCY_KEY],
        "requestBody": {"content": {"application/json": {"example": REQUEST_EXAMPLE}}},
    },
    responses={202: {"headers": {"Location": {"description": "The job's address.", "schema": {"type": "string"}}}}},
)
async def submit_job(body: Annotated[StudyRequest, Body()], request: Request) -> Response:
    """Start a study or a simulation. It is checked now and, once accepted, survives any crash or restart."""
    owner, key = request.scope["owner"], request.headers.get("idempotency-key", "")
    if len(key) > LONGEST_KEY:
        raise InvalidRequest(f"An Idempotency-Key may have at most {LONGEST_KEY} characters.", "/Idempotency-Key")
    fingerprint, text = await offload(request, lambda: _admit(request, body))
    job = await with_store(request, "write", lambda store: store.submit(owner, key, fingerprint, body.kind, text))
    return _as_stored(job, 202, Location=address(request.scope, f"/v1/jobs/{job.summary.id}"))


@router.get("")
async def list_jobs(
    request: Request,
    state: Annotated[State | None, Query(description="List only the jobs in this state.")] = None,
    limit: Annotated[int, Query(ge=1, le=1000, description="The size of a page.")] = 50,
    cursor: Annotated[str | None, Query(pattern="^[0-9a-f]{32}$", description="A page's `next_cursor`.")] = None,
) -> JobPage:
    """List this key's jobs, newest first, without their requests and results."""
    _refuse_other_selectors(request)
    jobs = await with_store(request, "read", lambda store: store.page(request.scope["owner"], state, cursor, limit + 1))
    return JobPage(jobs=jobs[:limit], next_cursor=jobs[limit - 1].id if len(jobs) > limit else None)


@router.get("/{id}", response_model=Job, responses=CSV_RESPONSE)
async def get_job(id: JobId, request: Request) -> Response:
    """Read a job. Once it has succeeded, `Accept: text/csv` gives the rows of its result."""
    job = await with_store(request, "read", lambda store: store.read(request.scope["owner"], id))
    if (result := job.result) and "text/" in request.headers.get("accept", "").lower():
        results: TypeAdapter[Any] = TypeAdapter(StudyResult)
        lane = starting_lane(len(result))
        answer = await offload(request, lambda: render(request, results.validate_json(result)), lane)
        if answer.media_type == "text/csv":
            return answer
    return _as_stored(job, 200, Vary="Accept")


@router.get(
    "/{id}/events",
    response_class=StreamingResponse,
    responses={
        200: {
            "description": "Events whose `data` is a JobSummary.",
            "content": {
                "text/event-stream": {
                    "schema": {"type": "string"},
                    "example": f"data: {JobSummary(**SUMMARY_EXAMPLE).model_dump_json()}\n\n",
                }
            },
        }
    },
)
async def follow_job(id: JobId, request: Request) -> Response:
    """Follow a job as server-sent events: one now, one at each change, and a last one when it finishes."""
    first = await with_store(request, "read", lambda store: store.summary(request.scope["owner"], id))
    headers = {"Cache-Control": "no-cache", "X-Accel-Buffering": "no"}
    events = () if request.method == "HEAD" else _events(request, first)
    return StreamingResponse(events, headers=headers, media_type="text/event-stream")


@router.post("/{id}/cancel", response_model=Job)
async def cancel_job(id: JobId, request: Request) -> Response:
    """Stop a job that is queued or running. A job that has finished stays as it is."""
    return _as_stored(await with_store(request, "write", lambda store: store.cancel(request.scope["owner"], id)), 200)


@router.delete("/{id}", status_code=204)
async def delete_job(id: JobId, request: Request) -> None:
    """Remove a job with its request and its result, stopping it if it has not finished."""
    await with_store(request, "write", lambda store: store.delete(request.scope["owner"], id))


def _refuse_other_selectors(request: Request) -> None:
    """Ignoring one would give a list that looks right and is not. Others, such as cache busters, do no harm."""
    for name, value in request.query_params.items():
        if name not in LIST_PARAMETERS and (
            value.lower() in get_args(State) or get_close_matches(name.lower(), SELECTORS, cutoff=0.8)
        ):
            message = "There is no such parameter here. Use state, limit or cursor."
            raise RequestValidationError([{"type": "unknown", "loc": ("query", name), "msg": message}])


def _admit(request: Request, study: StudyRequest) -> tuple[str, str]:
    """Returns a fingerprint of what was asked, however it was spelt, and the request to store."""
    fingerprint = hashlib.sha256(study.model_dump_json(exclude_defaults=True).encode()).hexdigest()
    seed = secrets.randbits(32) if study.seed is None else study.seed
    study = study.model_copy(update={"seed": seed, "replications": study.replications})
    job_for(study).check(request.app.state.settings.limits)
    return fingerprint, study.model_dump_json(exclude_unset=True)


def _as_stored(job: "StoredJob", status: int, **headers: str) -> Response:
    documents = f'"request":{job.request},"result":{job.result or "null"},"problem":{job.problem or "null"}'
    return Response(f"{job.summary.model_dump_json()[:-1]},{documents}}}", status, headers, "application/json")


async def _events(request: Request, summary: JobSummary) -> AsyncIterator[bytes]:
    job, sent, quiet_since = summary.id, None, time.monotonic()
    while True:
        if summary != sent:
            yield format_sse_event(data_str=summary.model_dump_json())
            sent, quiet_since = summary, time.monotonic()
        elif time.monotonic() > quiet_since + KEEP_ALIVE_SECONDS:
            yield format_sse_event(comment="still here")
            quiet_since = time.monotonic()
        # A stream must not hold up a stop; its client reconnects.
        if summary.state not in ACTIVE or request.app.state.stop.is_set():
            return
        await asyncio.sleep(EVENT_POLL_SECONDS)
        try:
            summary = await with_store(request, "read", lambda store: store.summary(request.scope["owner"], job))
        except Busy:
            await asyncio.sleep(1)
        except NotFound:
            return

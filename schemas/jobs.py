"""Background jobs on the wire."""

from datetime import datetime
from typing import Any, Literal, NamedTuple

from pydantic import ConfigDict, Field

from schemas.base import Schema

State = Literal["queued", "running", "succeeded", "failed", "cancelled"]
ACTIVE = ("queued", "running")

SUMMARY_EXAMPLE: dict[str, Any] = {
    "id": "18f3a2b4c5d6e7f09b1c2d3e4f5a6b7c",
    "kind": "prediction_study",
    "state": "running",
    "progress": 0.25,
    "created_at": "2026-12-21T09:30:00Z",
    "finished_at": None,
    "expires_at": None,
}
FINISHED_EXAMPLE: dict[str, Any] = SUMMARY_EXAMPLE | {
    "state": "succeeded",
    "progress": 1,
    "finished_at": "2026-12-21T09:32:10Z",
    "expires_at": "2027-01-20T09:32:10Z",
}


class JobSummary(Schema):
    """Where a job stands."""

    id: str
    kind: str
    state: State
    progress: float = Field(ge=0, le=1)
    created_at: datetime
    finished_at: datetime | None
    expires_at: datetime | None
    """When the job and its result will be deleted; null until it has finished."""


class JobPage(Schema):
    model_config = ConfigDict(json_schema_extra={"examples": [{"jobs": [FINISHED_EXAMPLE], "next_cursor": None}]})

    jobs: list[JobSummary]
    next_cursor: str | None
    """Send it as `cursor` for the next page; null on the last."""


class Census(NamedTuple):
    jobs: dict[str, int]
    """How many are in each state."""
    workers: int

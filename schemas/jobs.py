"""Background jobs on the wire."""

from datetime import datetime
from typing import Literal, NamedTuple

from pydantic import Field

from schemas.base import Schema

State = Literal["queued", "running", "succeeded", "failed", "cancelled"]
ACTIVE = ("queued", "running")


class JobSummary(Schema):
    """Where a job stands."""

    id: str
    kind: str
    state: State
    progress: float = Field(ge=0, le=1)
    created_at: datetime
    finished_at: datetime | None


class Census(NamedTuple):
    jobs: dict[str, int]
    """How many are in each state."""
    workers: int

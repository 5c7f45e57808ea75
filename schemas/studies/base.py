"""What the requests and the results of all studies share."""

from typing import Literal

from schemas.base import Count, Notice, PositiveCount, Row, Schema, omitted
from schemas.models import Model

SkipReason = Literal[
    "no_failure",
    "too_few_failures",
    "posterior_improper",
    "impossible_sample",
    "out_of_range",
    "stage_not_reached",
    "too_few_running",
    "no_maximum",
    "does_not_exist",
    "too_many_renewals",
]
Skipped = dict[SkipReason, int]


class Study(Schema):
    replications: PositiveCount = 10_000
    seed: Count | None = None
    """Default: drawn at submission, and returned in the job's request."""


class Figure(Schema):
    """A mean over replications."""

    value: float | None
    standard_error: float | None
    reason: str | None = omitted()
    """Why a number is null, or should not be taken as settled."""


class Coverage(Schema):
    coverage: Figure | None
    """The share of replications in which the interval held the truth."""
    width: Figure | None
    """null for a one-sided interval."""
    skipped: Skipped
    """Replications that are left out of these figures alone."""


class StudyNotice(Schema):
    """A reason to read simulated figures with care."""

    code: Literal["skipped_replications", "unsettled"]
    message: str


class StudyAnswer(Schema):
    kind: str
    model: Model
    """The model that was used, with its defaults filled in."""
    warnings: list[Notice | StudyNotice]
    replications: int
    seed: int
    skipped: Skipped
    """Replications with no answer at all, by reason. The figures describe the others."""


def columns(**figures: Figure | None) -> Row:
    """Two cells for each figure, and one for all their doubts."""
    row: Row = {}
    for name, figure in figures.items():
        row[name], row[f"{name}_standard_error"] = (figure.value, figure.standard_error) if figure else (None, None)
    doubts = [f"{name}: {figure.reason}" for name, figure in figures.items() if figure and figure.reason]
    return row | {"doubts": " ".join(doubts) or None}

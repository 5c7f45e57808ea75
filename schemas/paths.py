"""What a fit says of each unit's readings."""

from schemas.base import Schema
from schemas.maintenance import RemainingLife

MOST_PATHS = 200  # more would cover a plot, and /v1/assess lists every unit


class Course(Schema):
    """The fitted value with its bounds: at each reading, given those so far, and then on to the threshold."""

    times: list[float]
    median: list[float]
    lower: list[float]
    upper: list[float]


class Path(Schema):
    id: str | int
    failed: bool
    """Whether a reading has reached the threshold."""
    in_service: bool
    times: list[float]
    values: list[float]
    """The readings, less any that were set aside as wrong. Past 64, neighbours are averaged."""
    course: Course
    remaining_life: RemainingLife | None
    """From its last reading; null for a unit that has failed."""

"""What all requests and answers share."""

from math import isfinite
from typing import Annotated, Any, Literal, SupportsFloat

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, GetCoreSchemaHandler, GetPydanticSchema, StrictInt
from pydantic_core import CoreSchema, PydanticCustomError
from pydantic_core.core_schema import custom_error_schema

from engine.interruption import cached_property

# The largest count that a float holds exactly, with room to add a million of them.
LARGEST_COUNT = 10**15


def whole(value: object) -> object:
    """JSON has one kind of number, so 3.0 is a count; true and "3" are not."""
    return int(value) if isinstance(value, float) and value.is_integer() else value


Row = dict[str, str | int | float | bool | None]
Number = Annotated[float, Field(strict=True)]
Positive = Annotated[float, Field(strict=True, gt=0)]
NonNegative = Annotated[float, Field(strict=True, ge=0)]
Age = NonNegative
Probability = Annotated[float, Field(strict=True, gt=0, lt=1)]
Count = Annotated[int, Field(strict=True, ge=0, le=LARGEST_COUNT), BeforeValidator(whole)]
PositiveCount = Annotated[int, Field(strict=True, ge=1, le=LARGEST_COUNT), BeforeValidator(whole)]


def _one_error(source: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
    """A plain union would report each of its members' errors, at pointers that are not in the body."""
    return custom_error_schema(handler(source), "id", custom_error_message="An id is a string or a whole number.")


Id = Annotated[str | StrictInt, GetPydanticSchema(_one_error)]


class Schema(BaseModel):
    """Unknown fields are refused, so a typo can't pass."""

    model_config = ConfigDict(
        extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True, ignored_types=(cached_property,)
    )


def fault(detail: str, *path: str | int) -> PydanticCustomError:
    """An error for a validator to raise, about the field at `path` below the model being validated."""
    return PydanticCustomError("inconsistent", "{detail}", {"path": path, "detail": detail})


def omitted(**constraints: Any) -> Any:
    """An optional field that an answer leaves out when it is not set."""
    return Field(default=None, exclude_if=lambda value: value is None, **constraints)


def finite(value: SupportsFloat) -> float | None:
    """What is past the range of a float, or does not exist, goes out as null."""
    number = float(value)
    return number if isfinite(number) else None


NoticeCode = Literal[
    "extrapolation",
    "few_failures",
    "poor_fit",
    "prior_sensitive",
    "no_maximum",
    "posterior_improper",
    "reduced_accuracy",
    "out_of_range",
    "check_reading",
    "never_fails",
    "robust_disagrees",
    "no_dates",
    "mixed_population",
    "far_tail",
    "prior_conflict",
    "new_machines",
    "unlisted_parts",
    "none_in_service",
    "over_budget",
    "threshold_reached",
    "overdue",
]


class Notice(Schema):
    """A reason to read the answer with care."""

    code: NoticeCode
    message: str

"""The unit of a request's own times, and the age that one of them stands for."""

from typing import Annotated

from pydantic import Field

from engine.data.units import fixed_rate
from engine.errors import InvalidRequest

TimeUnit = Annotated[str, Field(strict=True, min_length=1, max_length=40, examples=["hours", "days"])]
POINTER = "/time_unit"
GIVE_USAGE = "usage_rate, or a fleet with usage_rates, as the age that a unit gains in one {}."


def age_in_one(unit: str | None, age_unit: str | None, usage_given: bool, way_out: str = GIVE_USAGE) -> float:
    """Return the age that a request's `unit` of time stands for at a usage rate of 1, or refuse if that is unknown.

    Between units with no fixed rate, a usage rate that is given is itself the age gained.
    """
    if unit and age_unit and (rate := fixed_rate(unit, age_unit)):
        return rate
    if unit is None or usage_given:
        return 1.0
    if unit.casefold() == "m":
        raise InvalidRequest(f'"{unit}" may mean several units. Write "mo" for months, or "min" for minutes.', POINTER)
    remedy = way_out.format(unit.removesuffix("s"))
    if age_unit:
        raise InvalidRequest(f"The ages are in {age_unit}, which have no fixed rate to {unit}. Give {remedy}", POINTER)
    cause = f"The ages have no unit, so they may not be in {unit}."
    raise InvalidRequest(
        f'{cause} Give age_unit to the import, or "time_unit" in the sample; or give {remedy}', POINTER
    )

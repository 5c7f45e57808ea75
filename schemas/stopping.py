"""The plan of a life test, and its rule of stopping, which samples and designs share."""

from typing import Self

from pydantic import Field, model_validator

from engine.data.stopping import Scheme, Stop
from schemas.base import PositiveCount, Schema, fault, omitted


class StoppingRule(Schema):
    stop: Stop = Field(default="first", exclude_if=lambda stop: stop == "first")
    """`first`: at the last planned failure or the time limit, whichever comes first. `last`: when both have come; the
    last planned withdrawal waits for that. `adaptive`: at the last planned failure, with no withdrawal between the time
    limit and then. Whatever is left is withdrawn at the stop."""
    least_failures: PositiveCount | None = omitted()
    """With `first`: the test goes on past its time limit until this many have failed."""

    @model_validator(mode="after")
    def _one_rule(self) -> Self:
        if self.least_failures and self.stop != "first":
            detail = f'A test that stops "{self.stop}" sees all its planned failures. Leave this out, or stop "first".'
            raise fault(detail, "least_failures")
        if (self.least_failures or 0) > (stages := len(getattr(self, "removals", ()))) > 0:
            raise fault(
                f"The plan in removals ends at failure {stages}, so the test can't wait for more.", "least_failures"
            )
        return self


def require_obeyed(scheme: Scheme, times: list[float]) -> None:
    """Refuse failure times that a test under this scheme could not have seen."""
    limit, fewest, most = scheme.time_limit, scheme.fewest_failures, scheme.most_failures
    if len(times) > most:
        if scheme.stop == "last":
            raise fault(
                f"The plan leaves units for {most} failures at most, but there are {len(times)}.", "times", most
            )
        needed = f"at least {len(times)} entries, one for each failure"
        raise fault(f"removals is the whole plan, so it needs {needed}.", "removals")
    if len(times) < fewest:
        rule = f"least_failures is {fewest}" if scheme.stop == "first" else f'stop is "{scheme.stop}"'
        raise fault(f"As {rule}, the test goes on until failure {fewest}, but there are {len(times)} times.", "times")
    for index, time in enumerate(times[fewest:], start=fewest):
        if time > limit:
            stopped = f", and the test had its {fewest} failures before it" if fewest else ""
            raise fault(f"The failure at {time:g} is after the time limit of {limit:g}{stopped}.", "times", index)

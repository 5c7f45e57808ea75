"""Simulated figures, which say so when they can't be trusted, and what the results of all studies share."""

from collections import Counter
from collections.abc import Iterator
from math import inf, sqrt
from typing import Literal, Self, cast

from pydantic import BaseModel

from engine.numerics.accuracy import Accuracy
from engine.prediction.losses import MARGIN
from engine.simulation.tallies import Ledger, Tally
from schemas import notices
from schemas.base import Notice, Row, Schema, omitted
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


class Figure(Schema):
    """A mean over replications."""

    value: float | None
    standard_error: float | None
    reason: str | None = omitted()
    """Why a number is null, or should not be taken as settled."""

    @classmethod
    def of(cls, tally: Tally, order: float = inf) -> Self | None:
        """None if nothing was tallied. `order` is the power from which the values' moments are known to be infinite."""
        if not tally.count + tally.overflows:
            return None
        value, error, reason = cast(float | None, tally.mean), None, None
        if order * MARGIN <= 1:
            value, reason = None, "The true figure is infinite or undefined, so no number of replications settles it."
        elif tally.overflows:
            value, reason = None, f"It was past the range of a float in {tally.overflows:,} of the replications."
        elif order * MARGIN <= 2:
            reason = "Its variance is infinite, so it settles very slowly and has no standard error."
        elif tally.count < 2:
            reason = "One replication gives no standard error."
        elif tally.order <= 1:
            reason = "A few extreme replications decide it. The true figure appears to be infinite."
        else:
            error = tally.standard_error
            if tally.order <= 2:
                reason = (
                    "A few extreme replications weigh heavily. Its variance may be infinite; both numbers are rough."
                )
        return cls(value=value, standard_error=error, reason=reason)

    def root(self) -> Self:
        """The square root, with its standard error by the delta method."""
        if not self.value:
            return self
        value = sqrt(self.value)
        error = None if self.standard_error is None else self.standard_error / (2 * value)
        return self.model_copy(update={"value": value, "standard_error": error})


class Coverage(Schema):
    coverage: Figure | None
    """The share of replications in which the interval held the truth."""
    width: Figure | None
    """null for a one-sided interval."""
    skipped: Skipped
    """Replications that are left out of these figures alone."""

    @classmethod
    def of(cls, ledger: Ledger, name: str, width_order: float = inf) -> Self:
        return cls(
            coverage=Figure.of(ledger.tallies[f"{name}/covered"]),
            width=Figure.of(ledger.tallies[f"{name}/width"], width_order),
            skipped=skipped(ledger, name),
        )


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


def skipped(ledger: Ledger, *names: str) -> Skipped:
    counts = sum((ledger.skipped[name] for name in names), Counter[str]())
    return cast(Skipped, dict(sorted(counts.items())))


def columns(**figures: Figure | None) -> Row:
    """Two cells for each figure, and one for all their doubts."""
    row: Row = {}
    for name, figure in figures.items():
        row[name], row[f"{name}_standard_error"] = (figure.value, figure.standard_error) if figure else (None, None)
    doubts = [f"{name}: {figure.reason}" for name, figure in figures.items() if figure and figure.reason]
    return row | {"doubts": " ".join(doubts) or None}


def with_warnings(answer: StudyAnswer, ledger: Ledger) -> StudyAnswer:
    if left_out := sum(answer.skipped.values()):
        message = (
            f"{left_out:,} of {answer.replications:,} replications had no answer; see `skipped`. The figures describe "
            "the others, which are not a fair sample of all."
        )
        answer.warnings.append(StudyNotice(code="skipped_replications", message=message))
    if doubtful := sum(figure.reason is not None for figure in _figures(answer)):
        message = f"{doubtful:,} of the figures can't be taken as settled; each has a `reason`."
        answer.warnings.append(StudyNotice(code="unsettled", message=message))
    answer.warnings += notices.about_accuracy(Accuracy(shortfall=ledger.shortfall))
    return answer


def _figures(node: object) -> Iterator[Figure]:
    if isinstance(node, Figure):
        yield node
    elif isinstance(node, BaseModel | dict):
        yield from _figures(list(dict(node).values()))
    elif isinstance(node, list):
        for child in node:
            yield from _figures(child)

"""From tallies to simulated figures, which say so when they can't be trusted."""

from collections import Counter
from collections.abc import Iterator
from math import inf
from typing import Any, TypeVar, cast

from pydantic import BaseModel

from engine.prediction.losses import MARGIN
from engine.simulation.tallies import Ledger, Tally
from schemas.base import Notice
from schemas.studies.base import Coverage, Figure, Skipped, Study, StudyAnswer, StudyNotice
from service.analyses.warnings import Findings, warnings_for

Answer = TypeVar("Answer", bound=StudyAnswer)


def figure(tally: Tally, order: float = inf) -> Figure | None:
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
            reason = "A few extreme replications weigh heavily. Its variance may be infinite; both numbers are rough."
    return Figure(value=value, standard_error=error, reason=reason)


def coverage(ledger: Ledger, name: str, width_order: float = inf, skipped_as: str | None = None) -> Coverage:
    covered, width = figure(ledger.tallies[f"{name}/covered"]), figure(ledger.tallies[f"{name}/width"], width_order)
    return Coverage(coverage=covered, width=width, skipped=skipped(ledger, skipped_as or name))


def skipped(ledger: Ledger, *names: str) -> Skipped:
    counts = sum((ledger.skipped[name] for name in names), Counter[str]())
    return cast(Skipped, dict(sorted(counts.items())))


def answer(
    result: type[Answer], request: Study, ledger: Ledger, warnings: list[Notice] | None = None, **fields: Any
) -> Answer:
    """The result, with what all studies report. `warnings` replace those on the ledger's accuracy."""
    fields = {"skipped": skipped(ledger, "")} | request.model_dump(include={"kind", "replications", "seed"}) | fields
    notices: list[Notice | StudyNotice] = [*(warnings or warnings_for(Findings(accuracy=ledger.accuracy)))]
    if left_out := sum(fields["skipped"].values()):
        message = (
            f"{left_out:,} of {request.replications:,} replications had no answer; see `skipped`. The figures describe "
            "the others, which are not a fair sample of all."
        )
        notices.append(StudyNotice(code="skipped_replications", message=message))
    if doubtful := sum(each.reason is not None for each in _figures(fields)):
        message = f"{doubtful:,} of the figures can't be taken as settled; each has a `reason`."
        notices.append(StudyNotice(code="unsettled", message=message))
    return result(warnings=notices, **fields)


def _figures(node: object) -> Iterator[Figure]:
    if isinstance(node, Figure):
        yield node
    elif isinstance(node, BaseModel | dict):
        yield from _figures(list(dict(node).values()))
    elif isinstance(node, list):
        for child in node:
            yield from _figures(child)

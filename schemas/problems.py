"""Refusals on the wire: RFC 9457 problem details."""

from collections.abc import Mapping, Sequence
from typing import Any, Self

from engine.errors import Refusal
from schemas.base import Schema, omitted

MOST_FAULTS = 20
LONGEST_NAME = 200


class Fault(Schema):
    pointer: str
    """A JSON pointer into the body as it was sent."""
    detail: str


class ChoiceOutcome(Schema):
    """The sample that a choice gives, in brief."""

    units: int
    failures: int
    oldest_age: float


class Choice(Schema):
    value: str
    label: str
    outcome: ChoiceOutcome | None = omitted()
    """Present where this choice settles the file, unless the file is too large to be read once for each choice. If
    `as_of` is still needed, the latest date in the file stands for it."""
    asks: str | None = omitted()
    """The option that would be asked for next."""
    refusal: str | None = omitted()
    """Why the file would then be refused."""


class Question(Schema):
    """Send the request again, adding the query option `option` with the `value` of one choice."""

    option: str
    choices: list[Choice]
    """Empty where the value is free, as a date is."""


class Undecided(Refusal):
    """A refusal that the answer to one question settles."""

    def __init__(self, detail: str, question: Question) -> None:
        super().__init__(detail)
        self.question = question


class CellPlace(Schema):
    """Both are counted from 1."""

    line: int
    column: int


class BadCell(Refusal):
    """A refusal that may be about one cell of a file."""

    def __init__(self, detail: str, cell: CellPlace | None = None) -> None:
        super().__init__(detail)
        self.cell = cell
        self.question: Question | None = None


class Problem(Schema):
    """Why a request was refused."""

    type: str
    title: str
    status: int
    detail: str
    code: str
    """A stable name for the kind of refusal."""
    errors: list[Fault]
    question: Question | None = omitted()
    """What to ask the user about an `ambiguous_file`, or about an `unreadable_file` whose bad rows can be left out."""
    cell: CellPlace | None = omitted()
    """The cell at fault in an `unreadable_file`, where there is one."""

    @classmethod
    def build(cls, code: str, status: int, detail: str, errors: Sequence[Fault] = ()) -> Self:
        title = code.replace("_", " ").capitalize()
        return cls(
            type=f"urn:lifecast:problem:{code}", title=title, status=status, detail=detail, code=code, errors=[*errors]
        )

    @classmethod
    def from_refusal(cls, refusal: Refusal, status: int = 422) -> Self:
        faults = [Fault(pointer=refusal.pointer, detail=refusal.detail)]
        problem = cls.build(refusal.code, status, refusal.detail, faults)
        if isinstance(refusal, Undecided | BadCell):
            problem.question = refusal.question
        if isinstance(refusal, BadCell):
            problem.cell = refusal.cell
        return problem

    @classmethod
    def from_validation(cls, errors: Sequence[Mapping[str, Any]], body: Any) -> Self:
        """Turn Pydantic's errors, whose locations start at `body`, into a problem."""
        # A misspelt field is also a missing one, and the misspelling is the cause.
        shown = sorted(errors[:MOST_FAULTS], key=lambda error: error["type"] != "extra_forbidden")
        faults = [_fault(error, body) for error in shown]
        first = faults[0]
        detail = f"{first.pointer}: {first.detail}" if first.pointer else first.detail
        return cls.build("invalid_request", 422, detail, faults)


def _fault(error: Mapping[str, Any], body: Any) -> Fault:
    context = error.get("ctx", {})
    path = [*_without_tags(error["loc"], body), *context.get("path", ())]
    detail = error["msg"]
    if error["type"] in ("union_tag_invalid", "union_tag_not_found"):
        tag = context["discriminator"].strip("'")
        path.append(tag)
        detail = f"{tag} must be one of {context['expected_tags']}." if "expected_tags" in context else "Field required"
    elif error["type"] == "extra_forbidden":
        detail = "There is no such field here; check its spelling."
    elif error["type"] in ("model_type", "model_attributes_type", "dict_type"):
        detail = "Input should be a JSON object"
    pointer = "".join("/" + str(step)[:LONGEST_NAME].replace("~", "~0").replace("/", "~1") for step in path)
    return Fault(pointer=pointer, detail=detail)


def _without_tags(location: Sequence[str | int], body: Any) -> list[str | int]:
    """Pydantic names the member of a union that it tried; the body as sent has no such level."""
    path: list[str | int] = []
    entered = True
    for step in location:
        if entered and isinstance(body, dict) and step in (body.get("kind"), body.get("family")):
            entered = False
            continue
        path.append(step)
        entered = True
        try:
            body = body[step]
        except (KeyError, IndexError, TypeError):
            body = None
    return path

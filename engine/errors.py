"""Every way in which Lifecast declines to answer.

Refusal
├── InvalidRequest
│   └── ImpossibleRow
├── ImproperPosterior
│   └── TooFewFailures
└── LimitExceeded

The service adds those that concern files, keys and load.
"""

from typing import ClassVar


class Refusal(Exception):
    """A reason not to answer. `detail` names the cause and the remedy; `pointer` is the field's JSON pointer."""

    code: ClassVar[str]

    def __init__(self, detail: str, pointer: str = "") -> None:
        super().__init__(detail)
        self.detail = detail
        self.pointer = pointer


class InvalidRequest(Refusal):
    """The request has a bad value, or parts that don't fit together."""

    code = "invalid_request"


class ImpossibleRow(InvalidRequest):
    """The row of the sample with the index `row` has probability 0 under the model."""

    def __init__(self, detail: str, row: int) -> None:
        super().__init__(detail)
        self.row = row


class ImproperPosterior(Refusal):
    """The data and the prior can't support an answer."""

    code = "posterior_improper"


class TooFewFailures(ImproperPosterior):
    """No sample with this few failures has a posterior, whatever its times."""


class LimitExceeded(Refusal):
    """The request is past a stated limit."""

    code = "limit_exceeded"

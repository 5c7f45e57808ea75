"""The two ways in which a file is refused."""

from collections.abc import Iterable, Mapping
from datetime import date
from itertools import islice
from typing import Literal

from schemas.problems import BadCell, CellPlace, Choice, Question, Undecided

MOST_CHOICES = 32  # every set of five codes
_CHOICES_IN_DETAIL = 6


class UnreadableFile(BadCell):
    """The file, or one cell of it, makes no sense."""

    code = "unreadable_file"


class BadRows(UnreadableFile):
    """Rows that can't be read, of which `detail` describes the first. The file may do without their `lines`."""

    def __init__(self, detail: str, lines: Iterable[int], cell: CellPlace | None = None) -> None:
        super().__init__(detail, cell)
        self.lines = sorted(set(lines))
        self.lacks: Literal["name", "stress"] | None = None
        """What the rows leave empty, if that is their only fault."""


class AmbiguousFile(Undecided):
    """The file can be read in more than one way. `choices` maps each value of `option` to what it would mean."""

    code = "ambiguous_file"

    def __init__(self, doubt: str, option: str, choices: Mapping[str, str], example: str = "") -> None:
        offered = [Choice(value=value, label=label) for value, label in choices.items()]
        # The last choice is often "none of these", which must stay.
        del offered[MOST_CHOICES - 1 : -1]
        super().__init__("", Question(option=option, choices=offered))
        self.doubt, self.example = doubt, example
        # Where the value is free: one that serves to show what the choices of another question would give.
        self.stand_in: str | None = None
        self.explain()

    def explain(self) -> None:
        """Write `detail` from the choices as they now are."""
        option, choices = self.question.option, self.question.choices
        shown = choices[: _CHOICES_IN_DETAIL - 1] + choices[_CHOICES_IN_DETAIL - 1 :][-1:]
        ways = " or ".join(f"{option}={choice.value} ({choice.label}{_in_brief(choice)})" for choice in shown)
        self.detail = f"{self.doubt} Give {ways or f'{option}={self.example}'}."


def _in_brief(choice: Choice) -> str:
    then = f"; then {choice.asks} is needed" if choice.asks else "; then the file is refused" if choice.refusal else ""
    if outcome := choice.outcome:
        return f": units {outcome.units:,}, failures {outcome.failures:,}, oldest age {outcome.oldest_age:,.10g}{then}"
    return then


def undated(doubt: str, latest_day: float | None) -> AmbiguousFile:
    """The question for the date of the data."""
    question = AmbiguousFile(doubt, "as_of", {}, example="YYYY-MM-DD")
    question.stand_in = None if latest_day is None else date.fromordinal(int(latest_day)).isoformat()
    return question


def not_life_data(what: str, remedy: str) -> UnreadableFile:
    return UnreadableFile(f"The file is not life data: it holds {what}. {remedy}")


def shorten(text: str, length: int = 80) -> str:
    return text if len(text) <= length else text[: length - 1] + "…"


def quote(text: str) -> str:
    return f'"{shorten(text)}"'


def listing(texts: Iterable[str], most: int = 8) -> str:
    first = [quote(text) for text in islice(texts, most + 1)]
    return ", ".join(first[:most]) + (" and more" if len(first) > most else "")

"""The two ways in which a file is refused."""

from collections.abc import Iterable, Mapping
from itertools import islice

from engine.errors import Refusal
from schemas.problems import Choice, Question, Undecided

MOST_CHOICES = 30


class UnreadableFile(Refusal):
    """The file, or one cell of it, makes no sense."""

    code = "unreadable_file"


class AmbiguousFile(Undecided):
    """The file can be read in more than one way. `choices` maps each value of `option` to what it would mean."""

    code = "ambiguous_file"

    def __init__(self, doubt: str, option: str, choices: Mapping[str, str], example: str = "") -> None:
        offered = [Choice(value=value, label=label) for value, label in islice(choices.items(), MOST_CHOICES)]
        ways = " or ".join(f"{option}={choice.value} ({choice.label})" for choice in offered[:6])
        super().__init__(f"{doubt} Give {ways or f'{option}={example}'}.", Question(option=option, choices=offered))


def shorten(text: str, length: int = 80) -> str:
    return text if len(text) <= length else text[: length - 1] + "…"


def quote(text: str) -> str:
    return f'"{shorten(text)}"'


def listing(texts: Iterable[str], most: int = 8) -> str:
    first = [quote(text) for text in islice(texts, most + 1)]
    return ", ".join(first[:most]) + (" and more" if len(first) > most else "")

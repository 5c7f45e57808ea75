"""Tell at a glance what kind of thing a cell or a row holds."""

import re
from functools import lru_cache
from typing import Literal

from service.files.grids import Row
from service.files.values.dates import stamp
from service.files.values.quantities import is_number
from service.files.values.vocabulary import is_known, meaning

Kind = Literal["empty", "number", "date", "text"]

_DIGIT = re.compile(r"\d")
_STROKE = re.compile(r"[-=_]{3}")
_ERROR = re.compile(r"#[¡¿]?[A-ZÀ-Я/0 ]{3,12}[!?]|#N/?[ADV]|#{4,}|Err:\d{3}")
_FENCE = re.compile(r"```\w*")


def is_error(cell: str) -> bool:
    """Whether a spreadsheet wrote the cell for a value that it does not have."""
    return bool(_ERROR.fullmatch(cell))


def is_endless(cell: str) -> bool:
    """Whether the cell is a bound that bounds nothing."""
    return cell.lower().lstrip("+-") in ("inf", "infinity", "∞")


def kind(cell: str) -> Kind:
    """An error passes for a number, so that its row is data, and is refused by its line."""
    return _kind(cell) if len(cell) <= 60 else "text"


@lru_cache(maxsize=4096)
def _kind(cell: str) -> Kind:
    if is_error(cell):
        return "number"
    if not _DIGIT.search(cell):
        return "empty" if meaning(cell) == "missing" or is_endless(cell) else "text"
    return "date" if stamp(cell) else "number" if is_number(cell) else "text"


def is_value(cell: str) -> bool:
    return kind(cell) in ("number", "date")


def has_value(row: Row) -> bool:
    return any(map(is_value, row))


def is_tidy(row: Row) -> bool:
    """Whether the row holds values and status words alone, so that it can only be data."""
    return has_value(row) and all(is_value(cell) or meaning(cell) for cell in row)


def is_rule(row: Row) -> bool:
    text = "".join(row)
    return bool(_FENCE.fullmatch(text) or (not text.strip("-=_+:| ") and _STROKE.search(text)))


def known_headings(row: Row) -> int:
    return 0 if has_value(row) else sum(map(is_known, row))


def filled(row: Row) -> list[str]:
    return [cell for cell in row if cell]

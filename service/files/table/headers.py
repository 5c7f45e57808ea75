"""Find the line of headings among titles, export details and prose."""

import re

from service.files.grids import MARGIN, Row
from service.files.values.cells import filled, has_value, is_rule, is_value, kind, known_headings
from service.files.values.periods import period_columns
from service.files.values.vocabulary import code, concepts, is_known, is_status_word, meaning

_WIDEST = 60
_MOST_DETAILS = 60
_DETAILS = {((0, "text"), (1, "number")), ((0, "text"), (1, "date"))}
_BRACKETED = re.compile(r"[(\[].*([^\W\d]|-[)\]])")
_SPOILT_NUMBER = re.compile(r"[\W_]*(\d\S*|[^\W\d]\d{2,}[\d.,]*)|#[A-Z/0]+[!?]|#N/A")


def find_header(rows: list[Row]) -> int | None:
    """The index of the row of headings, or of a title that stands in its place."""
    head = [(index, row[:_WIDEST]) for index, row in enumerate(rows[:MARGIN]) if not is_rule(row)]
    best, best_score = None, (-1, 0)
    words: list[int] = []
    above: list[Row] = []
    for position, (index, row) in enumerate(head):
        body = [each for _, each in head[position : position + 8]]
        if len(body) > 1 and period_columns(row, body[1]):
            return index
        if not has_value(row):
            words.append(position)
            continue
        body = [each for each in body if has_value(each)]
        wide = 2 * sum(len(filled(each)) > 1 for each in body) > len(body)
        ranked = [(_rank(head[at][1], wide), at) for at in words[-6:] if not _is_spoilt(head[at][1], body)]
        if ranked:
            found, names = head[max(ranked)[1]]
            score = (known_headings(names), len(filled(names)))
            if score > best_score and not _follows_data(names, above, body, best_score[0]):
                best, best_score = found, score
        words = []
        above.append(row)
        if len(above) > _MOST_DETAILS:
            break
    return best


def _rank(row: Row, wide: bool) -> tuple[bool, int, bool]:
    return wide and len(filled(row)) > 1, known_headings(row), not is_units(row)


def is_units(row: Row) -> bool:
    return all(kind(cell) == "empty" or _BRACKETED.match(cell) or concepts(cell) == {"unit"} for cell in row)


def _is_spoilt(row: Row, body: list[Row]) -> bool:
    """Whether a row without one good value is data all the same: "12O5, F" or "n/a, failed"."""
    if all(kind(cell) == "empty" for cell in row):
        return True
    for index, cell in enumerate(row):
        below = [each[index] for each in body if index < len(each)]
        if _SPOILT_NUMBER.fullmatch(cell) and any(map(is_value, below)) and not is_known(cell):
            return True
        among_its_like = is_status_word(cell) and any(map(is_status_word, below))
        if among_its_like and not any(concepts(other) & {"time", "unit", "date"} for other in row):
            return len(code(cell)) == 1 or code(cell) in map(code, below) or any(map(_is_gap, row))
    return False


def _is_gap(cell: str) -> bool:
    return meaning(cell) == "missing"


def _follows_data(names: Row, above: list[Row], body: list[Row], known_before: int) -> bool:
    """Whether rows above look like those below. Details such as "Temperature, 85" may do so by chance."""
    shapes = {_shape(row) for row in body}
    alike = {shape for shape in map(_shape, above) if shape in shapes}
    convincing = known_headings(names) > 1 and known_before < 2 and not any(map(is_status_word, names))
    return bool(alike) and not (convincing and alike <= _DETAILS)


def _shape(row: Row) -> tuple[tuple[int, str], ...]:
    return tuple((index, kind(cell)) for index, cell in enumerate(row) if cell)

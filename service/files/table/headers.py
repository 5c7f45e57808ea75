"""Find the line of headings among titles, export details and prose."""

import re
from itertools import accumulate

from schemas.files import SkipReason
from service.files.errors import UnreadableFile
from service.files.grids import MARGIN, Row
from service.files.table.tables import Table, joined
from service.files.values.cells import filled, has_value, is_rule, is_value, kind, known_headings
from service.files.values.headings import read_heading
from service.files.values.periods import period_columns
from service.files.values.stores import heads_issues
from service.files.values.vocabulary import code, concepts, fold, is_known, is_status_word, meaning

_LONGEST_SYMBOL = 4  # of a unit, such as MPa
_BODY_ROWS = 8  # below a line, which show what its columns hold
_CANDIDATES = 6  # lines of words above the values; headings may have units, a rule or a note below them
_WIDEST = 60
_MOST_DETAILS = 60
_DETAILS = {((0, "text"), (1, "number")), ((0, "text"), (1, "date"))}
_BRACKETED = re.compile(r"[(\[].*([^\W\d]|-[)\]])")
_SPOILT_NUMBER = re.compile(r"[\W_]*(\d\S*|[^\W\d]\d{2,}[\d.,]*)")


def take_header(table: Table, rows: list[Row], lines: list[int], given: int | None) -> int:
    """Returns the index at which the body starts."""
    if given and given not in lines:
        raise UnreadableFile(f"header_line is {given}, but that line is empty or past the end of the file.")
    header = _find_header(rows) if given is None else lines.index(given) if given else None
    if header is None:
        return 0
    table.headings, table.header_line = [rows[header]], lines[header]
    if header and (upper := _first_of_two(rows[header - 1], rows[header], lines[header] == lines[header - 1] + 1)):
        table.headings.insert(0, upper)
    first = header + 1 - len(table.headings)
    for at in range(header):
        table.skip(lines[at], rows[at], "above_header" if at < first else "heading")
    if given is None and sum(sum(map(is_value, row)) > 1 for row in rows[:header]) > 1:
        table.warn(f"Lines with numbers above the headings on line {lines[header]} were left out.")
    start = header + 1
    while start < len(rows) - 1 and (reason := _under_header(rows[start], rows[start + 1 : start + 1 + _BODY_ROWS])):
        table.skip(lines[start], rows[start], reason)
        if reason == "units":
            table.units = rows[start]
        elif reason == "heading":
            table.headings.append(rows[start])
        start += 1
    return start


def _first_of_two(above: Row, names: Row, adjacent: bool) -> Row | None:
    """The line above the headings, if it is their first half and not a title or a detail such as "Operator, Ann"."""
    if len({fold(name) for name in filled(names)}) < len(filled(names)) and len(filled(above)) > 1:
        # Headings that repeat are told apart by the line above, whose cells may each span several.
        spread: Row = (*above, *[""] * len(names))[: len(names)]
        return tuple(accumulate(spread, lambda left, cell: cell or left))
    if not adjacent or has_value(above) or has_value(names) or is_rule(above) or filled(above) == [above[0]]:
        return None
    upper, lower = ([at for at, cell in enumerate(row) if cell] for row in (above, names))
    # A detail has two cells, and a title none over a column that would otherwise have no heading.
    if (upper == lower and len(upper) > 2) or not set(upper) <= set(lower):
        return above if len(filled(names)) > 1 and any(map(is_known, above)) else None
    return above if _plain_headings(joined([above, names])) >= max(_plain_headings(names), 1) else None


def _plain_headings(names: Row) -> int:
    about = [read_heading(name).concepts for name in filled(names)]
    return sum(each.isdisjoint({"unknown", "other", "label", "note"}) for each in about)


def _under_header(row: Row, body: list[Row]) -> SkipReason | None:
    if is_rule(row):
        return "rule"
    if has_value(row) or (all(kind(cell) == "empty" for cell in row) and set(filled(row)) != {"-"}):
        return None
    if _is_units(row):
        return "units"
    # A second line of headings has words over the numbers, where a row of data would have a gap or a slip.
    numeric = [cell for at, cell in enumerate(row) if any(map(is_value, (each[at] for each in body if at < len(each))))]
    worded = any(is_known(cell) or _BRACKETED.match(cell) for cell in numeric)
    if len(row) == 1 or _is_spoilt(row, body):
        return None
    symbols = [cell for cell in numeric if kind(cell) == "text" and len(cell) <= _LONGEST_SYMBOL]
    is_alone = (
        not row[0] and [cell for cell in row if kind(cell) != "empty"] == symbols and not any(map(meaning, symbols))
    )
    return "units" if len(symbols) > 1 or (symbols and is_alone) else "heading" if worded else None


def _find_header(rows: list[Row]) -> int | None:
    """The index of the row of headings, or of a title that stands in its place.

    Each run of lines without values offers its best line. The best of those wins, unless it stands among the data.
    """
    head = [(index, row[:_WIDEST]) for index, row in enumerate(rows[:MARGIN]) if not is_rule(row)]
    best, best_score = None, (-1, 0)
    worded: list[int] = []
    above: list[Row] = []
    for position, (index, row) in enumerate(head):
        body = [each for _, each in head[position : position + _BODY_ROWS]]
        if len(body) > 1 and (period_columns(row, body[1]) or heads_issues(row)):
            return index
        if not has_value(row):
            worded.append(position)
            continue
        body = [each for each in body if has_value(each)]
        wide = 2 * sum(len(filled(each)) > 1 for each in body) > len(body)
        ranked = [(_rank(head[at][1], wide), at) for at in worded[-_CANDIDATES:] if not _is_spoilt(head[at][1], body)]
        if ranked:
            found, names = head[max(ranked)[1]]
            score = (known_headings(names), len(filled(names)))
            if score > best_score and not _follows_data(names, above, body, best_score[0]):
                best, best_score = found, score
        worded = []
        above.append(row)
        if len(above) > _MOST_DETAILS:
            break
    return best


def _rank(row: Row, wide: bool) -> tuple[bool, int, bool]:
    return wide and len(filled(row)) > 1, known_headings(row), not _is_units(row)


def _is_units(row: Row) -> bool:
    return all(kind(cell) == "empty" or _BRACKETED.match(cell) or concepts(cell) == {"unit"} for cell in row)


def _is_spoilt(row: Row, body: list[Row]) -> bool:
    """Whether a row without one good value is data all the same: "12O5, F" or "n/a, failed"."""
    if all(kind(cell) == "empty" for cell in row):
        return True
    for index, cell in enumerate(row):
        below = [each[index] for each in body if index < len(each)]
        if _SPOILT_NUMBER.fullmatch(cell) and any(map(is_value, below)) and not is_known(cell) and "=" not in cell:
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

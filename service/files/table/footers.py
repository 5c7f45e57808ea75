"""Take the totals and the notes off the end of a table."""

import math
import re

from schemas.files import SkipReason
from service.files.errors import AmbiguousFile, quote
from service.files.grids import MOST_COLUMNS, Row
from service.files.table.columns import Column
from service.files.table.tables import Table
from service.files.values.cells import filled, has_value, kind
from service.files.values.quantities import BadNumber, read_numbers
from service.files.values.vocabulary import is_statistic, is_status_word, is_total, meaning

COMMENT = re.compile(r"#+( |$)|//|\*+ ?\w")
LABELLED = re.compile(r"([^\d:=]+?)\s*[:=]\s*(.*)")
_NOTE = re.compile(r"(notes?|source|exported|generated|printed|created|page|end of|legend|key)\b|\(?\d+ rows?\b", re.I)
_DIGIT = re.compile(r"\d")
_LONGEST_FOOTER = 50


def drop_footer(table: Table) -> None:
    for _ in range(min(_LONGEST_FOOTER, len(table.rows) - 1)):
        reason = _footer(table.rows[-1], table)
        if reason is None:
            return
        table.skip(line := table.lines.pop(), table.rows.pop(), reason)
        text = table.skipped[-1].text
        if reason == "note" and _DIGIT.search(text) and not _NOTE.match(text):
            table.warnings.append(f"Line {line}, {quote(text)}, was taken for a note and left out.")


def _footer(row: Row, table: Table) -> SkipReason | None:
    cells = filled(row)
    first, prose = cells[0], table.grid.separator == "spaces" and len(cells) > len(table.rows[0]) + 1
    if any(map(is_status_word, cells)) and not prose:
        return None
    label = LABELLED.fullmatch(first)
    label_text = label[1] if label else first
    if any(map(is_total, cells)) or is_total(label_text, qualified=True):
        return "total"
    # A unit may be called N or Max; then its row is as full as the others.
    if is_statistic(label_text) and (len(label_text) > 3 or not _is_like_first(row, table)):
        return "total"
    if _NOTE.match(" ".join(cells)) and not _is_like_first(row, table):
        return "note"
    if first[0].isdigit() or (has_value(row) and not prose):
        return None
    lone = len(cells) == 1 and len(filled(table.rows[0])) > 1 and not _DIGIT.search(first)
    return "note" if prose or lone or len(first.split()) > 2 or COMMENT.match(first) else None


def _is_like_first(row: Row, table: Table) -> bool:
    return list(map(kind, filled(row))) == list(map(kind, filled(table.rows[0])))


def drop_unlabelled_total(table: Table) -> None:
    """A last row of nothing but the sums of the rows above it, under no label or under one that is not known."""
    if len(table.rows) < 4 or len(table.rows[-1]) > MOST_COLUMNS:
        return
    *above, last = table.rows
    labels = [cell for cell in filled(last) if kind(cell) != "number"]
    sums = [index for index, cell in enumerate(last) if kind(cell) == "number"]
    # Two numbers add up to a third by chance too often.
    if not any(sum(row[at : at + 1] not in ((), ("",), ("0",)) for row in above[:1000]) > 2 for at in sums):
        return
    if len(labels) > 1 or any(meaning(cell) or _DIGIT.search(cell) for cell in labels):
        return
    if not all(_is_sum(Column(at + 1, "", above, table.lines).cells, last[at]) for at in sums):
        return
    line = table.lines[-1]
    if len(filled(last)) >= min(len(filled(row)) for row in above):
        raise AmbiguousFile(
            f"Line {line} is the sum of the lines above it.",
            "skip_lines",
            {str(line): "it is a total", "0": "it is data like the others"},
        )
    table.skip(table.lines.pop(), table.rows.pop(), "total")
    table.warnings.append(f"Line {line} is the sum of the lines above it and was left out; skip_lines=0 keeps it.")


def _is_sum(cells: list[str], total: str) -> bool:
    for mark in ("point", "comma"):
        try:
            whole = read_numbers([total], mark).values[0]
            # Most last rows are cleared by the first few cells.
            for part in (cells[:100], cells):
                values = read_numbers(part, mark).values
                found = sum(values[values > 0].tolist())
                if found > whole * 1.001:
                    break
        except BadNumber:
            continue
        if math.isclose(found, whole, rel_tol=1e-9):
            return True
    return False

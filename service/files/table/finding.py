"""Cut the table out of a grid, keeping a list of every line that is left out."""

import re
from collections.abc import Set
from itertools import compress, zip_longest

from schemas.files import ImportOptions, SkipReason
from schemas.limits import Limits
from service.files.errors import UnreadableFile, quote
from service.files.grids import MARGIN, MOST_COLUMNS, Grid, Row, most_cells, paced, too_large
from service.files.table.blocks import stack_blocks
from service.files.table.columns import Column
from service.files.table.footers import COMMENT, LABELLED, drop_footer, drop_unlabelled_total
from service.files.table.headers import take_header
from service.files.table.tables import Table
from service.files.values.cells import filled, has_value, is_rule, kind
from service.files.values.vocabulary import concepts, is_status_word, is_total, mentions_total

_DIGIT = re.compile(r"\d")
_AGED = {"time", "unit", "fail", "suspended"}


def find_table(grid: Grid, options: ImportOptions, limits: Limits, bad_lines: Set[int]) -> Table:
    """Return the table without its `bad_lines`. If a line holds several units, it stays, so that the good ones do."""
    table = _cut(grid, options, limits)
    _check_shape(table, limits)
    stack_blocks(table, options)
    if bad_lines and not (table.is_list or table.is_stacked or table.column_lines):
        kept = [line not in bad_lines for line in table.lines]
        for line, row in zip(table.lines, table.rows, strict=True):
            if line in bad_lines:
                table.skip(line, row, "bad_row")
        table.rows, table.lines = list(compress(table.rows, kept)), list(compress(table.lines, kept))
    return table


def _cut(grid: Grid, options: ImportOptions, limits: Limits) -> Table:
    table = Table(grid, warnings=[*grid.warnings])
    rows, lines = grid.rows, grid.lines
    if unwanted := set(options.skip_lines):
        for line, row in zip(lines, rows, strict=True):
            if line in unwanted:
                table.skip(line, row, "requested")
        rows = [row for line, row in zip(lines, rows, strict=True) if line not in unwanted]
        lines = [line for line in lines if line not in unwanted]
    if options.header_line is None and _take_sideways(table, rows, lines):
        return table
    start = take_header(table, rows, lines, options.header_line)
    _take_body(table, rows[start:], lines[start:], limits)
    drop_footer(table)
    if not options.skip_lines:
        drop_unlabelled_total(table)
    if _is_list(table, options):
        limits.require("rows", sum(len(row) - row.count("") for row in table.rows), "/file")
        table.lines = [line for line, row in zip(table.lines, table.rows, strict=True) for cell in row if cell]
        table.rows = [(cell,) for row in table.rows for cell in row if cell]
        table.headings, table.is_list = [(" ".join(filled(table.names)),)], True
    elif options.header_line is None:
        _demote_title(table)
    return table


def _take_body(table: Table, rows: list[Row], lines: list[int], limits: Limits) -> None:
    first_names = [filled(line)[0] for line in table.headings]
    firsts = [row[0] or next(filter(None, row)) for row in paced(rows)]
    # A cheap test, as it runs on every row.
    suspects = [
        at
        for at, first in enumerate(paced(firsts))
        if first[0] in "-=_+:|`#/" or first in first_names or (not first[-1].isdigit() and mentions_total(first))
    ]
    kept = [True] * len(rows)
    for at in paced(suspects):
        if reason := _interruption(rows[at], firsts[at], table.headings):
            table.skip(lines[at], rows[at], reason)
            kept[at] = False
            if len(table.skipped) > MARGIN + limits.rows // 10:
                raise too_large("lines that are not data", limits)
    table.rows, table.lines = list(compress(rows, kept)), list(compress(lines, kept))


def _interruption(row: Row, first: str, headings: list[Row]) -> SkipReason | None:
    if filled(row) in map(filled, headings):
        return "repeated_header"
    if is_rule(row):
        return "rule"
    if COMMENT.match(first) and not has_value(row) and not _DIGIT.match(first.lstrip("#/ ")):
        return "note"
    return "total" if is_total(first) and not any(map(is_status_word, row)) else None


def _is_list(table: Table, options: ImportOptions) -> bool:
    """Whether ages run along the lines, with no columns."""
    if (options.time_column or "").lower() == "all":
        return len(filled(table.names)) < 2
    rows = [filled(row[:50]) for row in table.rows[:50]]
    cells = [cell for row in rows for cell in row]
    if len(filled(table.names)) > 1 or options.time_column or len(cells) == len(rows):
        return False
    if len(rows) == 1:
        ages = sum(bool(_DIGIT.search(cell)) and kind(cell) != "date" for cell in cells)
        return ages > 0.7 * len(cells) and (len(cells) > 3 or {"0", "1"}.isdisjoint(cells))
    if not all(kind(cell) == "number" for cell in cells) or {"0", "1"} & set(cells):
        return False
    marked = {index for row in rows for index, cell in enumerate(row) if cell.endswith("+")}
    continued = all(not row[-1] for row in table.rows[:-1]) and table.rows[-1][-1] and table.grid.format == "text"
    return (
        len(marked) > 1
        or bool(continued and len(rows[0]) >= len(rows[-1]))
        or (len(rows[0]) > 3 and len(rows[-1]) < len(rows[0]))
    )


def _demote_title(table: Table) -> None:
    """One cell above rows of several is a title, unless it names the column of numbers below it."""
    names, rows = filled(table.names), table.rows[:50]
    if len(names) != 1 or 2 * sum(len(filled(row)) > 1 for row in rows) <= len(rows) or table.header_line is None:
        return
    if table.names[0] or table.grid.separator == "spaces":
        table.skip(table.header_line, table.names, "above_header")
        table.headings, table.header_line = [], None


def _take_sideways(table: Table, rows: list[Row], lines: list[int]) -> bool:
    """A few long lines that each start with a heading, as in "Failures: 10, 25" above "Suspensions: 30, 30"."""
    if not 0 < len(rows) <= 8:
        return False
    start = next((index for index, row in enumerate(rows) if len(filled(row)) > 1 and has_value(row)), len(rows))
    while start and len(filled(rows[start - 1])) > 1:
        start -= 1
    labelled = [LABELLED.fullmatch(row[0]) for row in rows[start:]]
    turned = [
        (label[1], *filter(None, [label[2]]), *row[1:]) if label else row
        for label, row in zip(labelled, rows[start:], strict=True)
    ]
    names = tuple(row[0] for row in turned)
    about = [concepts(name) - {"unknown"} for name in names]
    if not turned or not all(about) or len(set(about)) < len(about) or any(map(_DIGIT.search, names)):
        return False
    if any(len({kind(cell) for cell in row[1:50]} - {"empty"}) > 1 for row in turned):
        return False
    shortest = 2 if all(labelled) else 5 if all(map(is_status_word, names)) else 4
    if max(len(filled(row)) for row in turned) < shortest or not any(each & _AGED for each in about):
        return False
    if not has_value(turned[0]) and any(concepts(cell) & _AGED for cell in turned[0][1:]):
        return False
    for line, row in zip(lines[:start], rows, strict=False):
        table.skip(line, row, "above_header")
    table.headings, table.column_lines = [names], lines[start:]
    table.rows = [row for row in zip_longest(*(row[1:] for row in turned), fillvalue="") if any(row)]
    table.lines = [lines[start]] * len(table.rows)
    return True


def _check_shape(table: Table, limits: Limits) -> None:
    if not table.rows:
        raise UnreadableFile("The file has no rows of data.")
    if not any(map(has_value, table.rows[:1000])):
        last = ", ".join(filled(table.rows[-1]))
        raise UnreadableFile(
            "The file has no rows of data: no line holds a number, a duration or a date in a spelling that is known. "
            f"Line {table.lines[-1]} is {quote(last)}."
        )
    limits.require("rows", len(table.rows), "/file")
    if table.width > MOST_COLUMNS or table.width * len(table.rows) > most_cells(limits):
        raise too_large("cells" if table.width <= MOST_COLUMNS else f"columns (over {MOST_COLUMNS:,})", limits)
    named = len(table.names)
    if table.grid.format != "text" or named in (0, table.width):
        return
    if Column(1, "", table.rows, table.lines).is_index and {len(row) for row in table.rows} == {named + 1}:
        table.headings = [("", *table.names)]  # R writes no heading over its row names.
        return
    for line, row in zip(table.lines, table.rows, strict=True):
        if len(row) > named and any(row[named:]):
            raise UnreadableFile(
                f"Line {line}, {quote(' | '.join(row))}, has more cells than there are headings on line "
                f"{table.header_line}. A number or a text that holds the separator needs quotation marks."
            )

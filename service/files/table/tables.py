"""Cut the table out of a grid, keeping a list of every line that is left out."""

import math
import re
from dataclasses import dataclass, field
from functools import cached_property
from itertools import accumulate, zip_longest

from schemas.files import ImportOptions, SkippedLine, SkipReason
from schemas.limits import Limits
from service.files.errors import AmbiguousFile, UnreadableFile, quote, shorten
from service.files.grids import MARGIN, MOST_COLUMNS, Grid, Row, paced, too_large
from service.files.table.columns import Column
from service.files.table.headers import find_header, is_units
from service.files.values.cells import filled, has_value, is_rule, is_value, kind
from service.files.values.quantities import BadNumber, read_numbers
from service.files.values.vocabulary import (
    concepts,
    fold,
    is_statistic,
    is_status_word,
    is_total,
    meaning,
    mentions_total,
)

_NOTE = re.compile(r"(notes?|source|exported|generated|printed|created|page|end of|legend|key)\b|\(\d+ rows?", re.I)
_COMMENT = re.compile(r"#+( |$)|//|\*+ ?\w")
_DIGIT = re.compile(r"\d")
_LABELLED = re.compile(r"([^\d:=]+?)\s*[:=]\s*(.*)")
_AGED = {"time", "unit", "fail", "suspended"}
_LONGEST_FOOTER = 50


@dataclass
class Table:
    grid: Grid
    names: Row = ()
    header_line: int | None = None
    rows: list[Row] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)
    skipped: list[SkippedLine] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    is_list: bool = False
    # Where the table lies on its side, each column is one line of the file.
    column_lines: list[int] | None = None

    @cached_property
    def width(self) -> int:
        return max(len(self.names), max(map(len, self.rows), default=0))

    @cached_property
    def columns(self) -> list[Column]:
        return [
            Column(index + 1, name or "", self.rows, self._lines_of(index))
            for index, name in zip_longest(range(self.width), self.names)
        ]

    @property
    def lines_read(self) -> int:
        lines = self.column_lines or self.lines
        return (len(set(lines)) if self.is_list else len(lines)) - sum(
            each.reason == "no_units" for each in self.skipped
        )

    def _lines_of(self, index: int) -> list[int]:
        return self.lines if self.column_lines is None else [self.column_lines[index]] * len(self.rows)

    def skip(self, line: int, row: Row, reason: SkipReason) -> None:
        joint = " " if self.grid.separator == "spaces" else ", "
        self.skipped.append(SkippedLine(line=line, reason=reason, text=shorten(joint.join(filled(row)), 200)))


def find_table(grid: Grid, options: ImportOptions, limits: Limits) -> Table:
    table = Table(grid, doubts=[*grid.doubts])
    rows, lines = grid.rows, grid.lines
    if unwanted := set(options.skip_lines):
        for line, row in zip(lines, rows, strict=True):
            if line in unwanted:
                table.skip(line, row, "requested")
        rows = [row for line, row in zip(lines, rows, strict=True) if line not in unwanted]
        lines = [line for line in lines if line not in unwanted]
    if options.header_line is None and _take_sideways(table, rows, lines):
        return table
    start = _take_header(table, rows, lines, options.header_line)
    _take_body(table, rows[start:], lines[start:], limits)
    _drop_footer(table)
    if not options.skip_lines:
        _drop_unlabelled_total(table)
    if _is_list(table, options):
        limits.require("rows", sum(len(row) - row.count("") for row in table.rows), "/file")
        table.lines = [line for line, row in zip(table.lines, table.rows, strict=True) for cell in row if cell]
        table.rows = [(cell,) for row in table.rows for cell in row if cell]
        table.names, table.is_list = (" ".join(filled(table.names)),), True
    elif options.header_line is None:
        _demote_title(table)
    return table


def _take_header(table: Table, rows: list[Row], lines: list[int], given: int | None) -> int:
    """Returns the index at which the body starts."""
    if given and given not in lines:
        raise UnreadableFile(f"header_line is {given}, but that line is empty or past the end of the file.")
    header = find_header(rows) if given is None else lines.index(given) if given else None
    if header is None:
        return 0
    for line, row in zip(lines[:header], rows, strict=False):
        table.skip(line, row, "above_header")
    if given is None and sum(sum(map(is_value, row)) > 1 for row in rows[:header]) > 1:
        table.doubts.append(f"Lines with numbers above the headings on line {lines[header]} were left out.")
    table.names, table.header_line = rows[header], lines[header]
    names = [fold(name) for name in filled(table.names)]
    if header and len(set(names)) < len(names) and len(filled(rows[header - 1])) > 1:
        # Headings that repeat are told apart by the line above, whose cells may each span several.
        groups = accumulate((*rows[header - 1], *[""] * len(table.names)), _carried)
        table.names = tuple(f"{group} {name}".strip() for group, name in zip(groups, table.names, strict=False))
    start = header + 1
    while start < len(rows) - 1 and (reason := _under_header(rows[start])):
        table.skip(lines[start], rows[start], reason)
        start += 1
    return start


def _carried(left: str, cell: str) -> str:
    return cell or left


def _under_header(row: Row) -> SkipReason | None:
    if is_rule(row):
        return "rule"
    gaps_alone = all(kind(cell) == "empty" for cell in row) and set(filled(row)) != {"-"}
    return "units" if is_units(row) and not has_value(row) and not gaps_alone else None


def _take_body(table: Table, rows: list[Row], lines: list[int], limits: Limits) -> None:
    first_name = next(filter(None, table.names), None)
    for line, row in paced(zip(lines, rows, strict=True)):
        first = row[0] or next(filter(None, row))
        # A cheap test, as it runs on every row.
        suspect = first == first_name or first[0] in "-=_+:|`#/" or (not first[-1].isdigit() and mentions_total(first))
        if suspect and (reason := _interruption(row, first, table.names)):
            table.skip(line, row, reason)
            if len(table.skipped) > MARGIN + limits.rows // 10:
                raise too_large("lines that are not data", limits)
        else:
            table.rows.append(row)
            table.lines.append(line)


def _interruption(row: Row, first: str, names: Row) -> SkipReason | None:
    if filled(row) == filled(names):
        return "repeated_header"
    if is_rule(row):
        return "rule"
    if _COMMENT.match(first) and not has_value(row) and not _DIGIT.match(first.lstrip("#/ ")):
        return "note"
    return "total" if is_total(first) and not any(map(is_status_word, row)) else None


def _drop_footer(table: Table) -> None:
    for _ in range(min(_LONGEST_FOOTER, len(table.rows) - 1)):
        reason = _footer(table.rows[-1], table)
        if reason is None:
            return
        table.skip(line := table.lines.pop(), table.rows.pop(), reason)
        text = table.skipped[-1].text
        if reason == "note" and _DIGIT.search(text) and not _NOTE.match(text):
            table.doubts.append(f"Line {line}, {quote(text)}, was taken for a note and left out.")


def _footer(row: Row, table: Table) -> SkipReason | None:
    cells = filled(row)
    first, prose = cells[0], table.grid.separator == "spaces" and len(cells) > len(table.rows[0]) + 1
    if any(map(is_status_word, cells)) and not prose:
        return None
    label = _LABELLED.fullmatch(first)
    label_text = label[1] if label else first
    if any(map(is_total, cells)) or is_total(label_text, qualified=True):
        return "total"
    # A unit may be called N or Max; then its row is as full as the others.
    if is_statistic(label_text) and (len(label_text) > 3 or not _is_like_first(row, table)):
        return "total"
    if _NOTE.match(first) and not _is_like_first(row, table):
        return "note"
    if first[0].isdigit() or (has_value(row) and not prose):
        return None
    lone = len(cells) == 1 and len(filled(table.rows[0])) > 1 and not _DIGIT.search(first)
    return "note" if prose or lone or len(first.split()) > 2 or _COMMENT.match(first) else None


def _is_like_first(row: Row, table: Table) -> bool:
    return list(map(kind, filled(row))) == list(map(kind, filled(table.rows[0])))


def _drop_unlabelled_total(table: Table) -> None:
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
    table.doubts.append(f"Line {line} is the sum of the lines above it and was left out; skip_lines=0 keeps it.")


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


def _is_list(table: Table, options: ImportOptions) -> bool:
    """Whether ages run along the lines, with no columns."""
    if (options.time_column or "").lower() == "all":
        return True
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
        table.names, table.header_line = (), None


def _take_sideways(table: Table, rows: list[Row], lines: list[int]) -> bool:
    """A few long lines that each start with a heading, as in "Failures: 10, 25" above "Suspensions: 30, 30"."""
    if not 0 < len(rows) <= 8:
        return False
    start = next((index for index, row in enumerate(rows) if len(filled(row)) > 1 and has_value(row)), len(rows))
    while start and len(filled(rows[start - 1])) > 1:
        start -= 1
    labelled = [_LABELLED.fullmatch(row[0]) for row in rows[start:]]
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
    table.names, table.column_lines = names, lines[start:]
    table.rows = [row for row in zip_longest(*(row[1:] for row in turned), fillvalue="") if any(row)]
    table.lines = [lines[start]] * len(table.rows)
    return True

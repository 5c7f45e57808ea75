"""From uploaded bytes to a sample, with the account of how they were read."""

import math
from collections import Counter
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np

from engine.arrays import Array
from engine.errors import Refusal
from engine.interruption import checkpoint
from schemas.base import Notice
from schemas.files import ColumnReading, DecimalMark, ImportAnswer, ImportOptions, ImportReading, Reading, Source
from schemas.limits import Limits
from schemas.samples import FieldSample, ProgressiveSample, Summary
from service.files.container.text import read_text
from service.files.container.workbooks import is_workbook, read_workbook
from service.files.errors import AmbiguousFile, UnreadableFile, listing, quote
from service.files.grids import MOST_COLUMNS, Grid, most_cells, too_large
from service.files.layout.layouts import read_lives
from service.files.layout.reader import Lives, Reader
from service.files.layout.warranty import Chart
from service.files.roles.roles import Roles
from service.files.table.columns import Column
from service.files.table.tables import Table, find_table
from service.files.values.cells import filled, has_value, known_headings
from service.files.values.periods import period_columns
from service.files.values.vocabulary import concepts

# The second file shares the first one's dialect, but has its own lines and columns.
_SHARED_OPTIONS = {"as_of", "date_order", "decimal_mark", "encoding", "failed_value"}


@dataclass
class Part:
    lives: Lives
    reading: Reading
    doubts: list[str]
    today: float | None


def import_sample(file: bytes, suspensions: bytes | None, options: ImportOptions, limits: Limits) -> ImportAnswer:
    grid, *rest = _choose_sheets(_grids(file, options, limits), pair=suspensions is None)
    parts = [_read(find_table(grid, options, limits), options, limits, "file")]
    if suspensions is not None or rest:
        parts.append(_read_suspensions(suspensions or b"", rest, options, limits, parts[0].reading.decimal_mark))
    checkpoint()
    today = _share_date(parts)
    sample = _sample([part.lives for part in parts], limits)
    checkpoint()
    doubts = [doubt for part in parts for doubt in part.doubts] + _doubts_about(sample)
    checkpoint()
    return ImportAnswer(
        sample=sample,
        summary=Summary.of(sample.to_engine()),
        reading=ImportReading(
            **dict(parts[0].reading),
            suspensions=parts[1].reading if parts[1:] else None,
            units_in_service=round(sample.running()[1].sum()),
            as_of=None if today is None else date.fromordinal(int(today)),
        ),
        warnings=[Notice(code="check_reading", message=doubt) for doubt in doubts],
    )


def _share_date(parts: list[Part]) -> float | None:
    """Two files may each have a latest date; the later one is the date of the data."""
    today = max((part.today for part in parts if part.today is not None), default=None)
    for part in parts:
        if today is not None and part.today is not None and part.lives.ended_ago is not None:
            part.lives.ended_ago += round(today - part.today, 8) * ~part.lives.in_service
    return today


def _grids(content: bytes, options: ImportOptions, limits: Limits) -> list[Grid]:
    grids = (
        read_workbook(content, options.sheet, limits) if is_workbook(content) else [read_text(content, options, limits)]
    )
    if not any(grid.rows for grid in grids):
        raise UnreadableFile("The file is empty.")
    return [grid for grid in grids if grid.rows]


def _choose_sheets(grids: list[Grid], pair: bool) -> list[Grid]:
    """The sheet of data or, where `pair` allows, a sheet of failures and one of suspensions."""
    if len(grids) == 1:
        return grids
    numeric = [grid for grid in grids if any(map(has_value, grid.rows[:1000]))] or grids[:1]
    sides = {concepts(grid.sheet or "") - {"time"}: grid for grid in numeric}
    if pair and len(numeric) == 2 and set(sides) == {frozenset({"fail"}), frozenset({"suspended"})}:
        return [sides[frozenset({"fail"})], sides[frozenset({"suspended"})]]
    tables = [grid for grid in numeric if _has_headings(grid)] or numeric
    if len(tables) > 1:
        choices = {grid.sheet or "": f"{len(grid.rows):,} lines" for grid in tables}
        raise AmbiguousFile("More than one sheet holds a table.", "sheet", choices)
    if others := [grid.sheet or "" for grid in numeric if grid is not tables[0] and len(grid.rows) > 2]:
        tables[0].doubts.append(f"Other sheets hold numbers too, and were not read: {listing(others)}.")
    return tables


def _has_headings(grid: Grid) -> bool:
    """Whether a line that speaks of ages or dates stands right above values."""
    return any(
        period_columns(row, below)
        or (
            known_headings(row) >= min(2, len(filled(below)))
            and any(concepts(cell) & {"time", "unit", "date", "fail", "lower", "start"} for cell in row)
            and has_value(below)
        )
        for row, below in zip(grid.rows[:200], grid.rows[1:], strict=False)
    )


def _read_suspensions(
    content: bytes, grids: list[Grid], options: ImportOptions, limits: Limits, mark: DecimalMark | None
) -> Part:
    own = ImportOptions(**options.model_dump(include=_SHARED_OPTIONS))
    try:
        try:
            part = _read_second(content, grids, own, limits, mark)
        except AmbiguousFile as doubt:
            # The other options serve the second file only where it asks for them.
            option = doubt.question.option
            if not getattr(options, option) or option in _SHARED_OPTIONS:
                raise
            asked = options.model_dump(exclude={"header_line", "skip_lines"} - {option})
            part = _read_second(content, grids, ImportOptions(**asked), limits, mark)
        if part.lives.failed.any():
            raise UnreadableFile("Some of its units are marked as failed. Send it as file, by itself.")
    except Refusal as refusal:
        refusal.detail, refusal.pointer = f"In the suspensions: {refusal.detail}", "/suspensions"
        raise
    part.doubts = [f"In the suspensions: {doubt}" for doubt in part.doubts]
    return part


def _read_second(
    content: bytes, grids: list[Grid], options: ImportOptions, limits: Limits, mark: DecimalMark | None
) -> Part:
    (grid,) = grids or _choose_sheets(_grids(content, options, limits), pair=False)
    return _read(find_table(grid, options, limits), options, limits, "suspensions", mark)


def _read(
    table: Table, options: ImportOptions, limits: Limits, source: Source, mark: DecimalMark | None = None
) -> Part:
    _check_shape(table, limits)
    reader, roles = Reader(table, options, source == "file", mark), Roles(table, options)
    used: dict[Column, Any]
    if returns := period_columns(table.names, table.rows[0]):
        limits.require("rows", len(returns) * len(table.rows), "/file")
        chart = Chart(reader, roles, [table.columns[index] for index in returns])
        lives = chart.read()
        used = dict.fromkeys(chart.returns, "returns") | {chart.quantity: "count"}
        used |= {chart.shipped: "ship_period"} if chart.shipped else {}
    else:
        roles.settle()
        lives = read_lives(reader, roles.found, roles.spare_counts)
        used = {column: role for role, column in roles.found.items()} | dict.fromkeys(roles.spare_counts, "count")
        used |= reader.consulted
        ignored = [each for each in table.columns if each not in used and _may_matter(each)]
        if ignored:
            reader.doubt(f"These columns were not used: {listing(each.name or str(each.number) for each in ignored)}.")
    grid = table.grid
    reading = Reading(
        source=source,
        format=grid.format,
        sheet=grid.sheet,
        encoding=grid.encoding,
        separator=grid.separator,
        decimal_mark=reader.decimal_mark,
        date_order=reader.date_order,
        layout=lives.layout,
        time_unit=reader.time_unit,
        header_line=table.header_line,
        rows=table.lines_read,
        columns=[
            ColumnReading(number=each.number, name=each.name, role=used.get(each, "ignored")) for each in table.columns
        ],
        codes=reader.codes,
        skipped=sorted(table.skipped, key=lambda each: each.line),
        empty_lines=grid.empty_lines,
    )
    return Part(lives, reading, table.doubts, reader.today)


def _check_shape(table: Table, limits: Limits) -> None:
    if not table.rows or not any(map(has_value, table.rows[:1000])):
        first = f" Line {table.lines[-1]} is {quote(', '.join(filled(table.rows[-1])))}." if table.rows else ""
        raise UnreadableFile(f"The file has no rows of data: no line holds an age or a date.{first}")
    limits.require("rows", len(table.rows), "/file")
    if table.width > MOST_COLUMNS or table.width * len(table.rows) > most_cells(limits):
        raise too_large("cells" if table.width <= MOST_COLUMNS else f"columns (over {MOST_COLUMNS:,})", limits)
    if table.grid.format != "text" or not table.names or table.width == len(table.names):
        return
    if Column(1, "", table.rows, table.lines).is_index and {len(row) for row in table.rows} == {len(table.names) + 1}:
        table.names = ("", *table.names)  # R writes no heading over its row names.
    for line, row in zip(table.lines, table.rows, strict=True):
        if len(row) > len(table.names) and any(row[len(table.names) :]):
            raise UnreadableFile(
                f"Line {line}, {quote(' | '.join(row))}, has more cells than there are headings on line "
                f"{table.header_line}. A number or a text that holds the separator needs quotation marks."
            )


def _may_matter(column: Column) -> bool:
    telling = column.concepts & {"status", "censor", "fail", "suspended", "event"} and "entry" not in column.concepts
    return bool(telling and "mode" not in column.concepts) or (
        column.kind in ("number", "date") and not column.is_index
    )


def _sample(parts: list[Lives], limits: Limits) -> FieldSample | ProgressiveSample:
    first = parts[0]
    if first.removals is not None:
        if len(parts) > 1:
            raise UnreadableFile("A progressive test has its own removals, and takes no file of suspensions.")
        limits.require("stages", len(first.times), "/file")
        return ProgressiveSample(kind="progressive", times=first.times.tolist(), removals=_whole(first.removals))

    def joined(name: str, default: float) -> Array | None:
        columns = [getattr(part, name) for part in parts]
        if all(column is None for column in columns):
            return None
        filled = (
            np.full(len(part.times), default) if each is None else each
            for part, each in zip(parts, columns, strict=True)
        )
        return np.concatenate(list(filled))

    times = np.concatenate([part.times for part in parts])
    limits.require("rows", len(times), "/file")
    counts, entry_ages, last_working = joined("counts", 1), joined("entry_ages", 0), joined("last_working", np.nan)
    if not len(times) or (counts is not None and not counts.any()):
        raise UnreadableFile("The file has no units: every count is 0.")
    named = any(part.ids is not None for part in parts)
    failed, in_service = (np.concatenate([getattr(part, name) for part in parts]) for name in ("failed", "in_service"))
    ended_ago = joined("ended_ago", np.nan)
    causes = (each for part in parts for each in part.modes or [None] * len(part.times))
    modes = [cause if fails else None for cause, fails in zip(causes, failed.tolist(), strict=True)]
    return FieldSample(
        kind="field",
        times=times.tolist(),
        failed=failed.tolist(),
        counts=None if counts is None else _whole(counts),
        entry_ages=None if entry_ages is None else entry_ages.tolist(),
        last_working=None if last_working is None or np.isnan(last_working).all() else _nullable(last_working),
        ids=[each for part in parts for each in part.ids or [""] * len(part.times)] if named else None,
        in_service=None if (in_service | failed).all() else in_service.tolist(),
        ended_ago=None if ended_ago is None or np.isnan(ended_ago).any() else ended_ago.tolist(),
        modes=modes if any(modes) else None,
    )


def _whole(counts: Array) -> list[int]:
    return list(map(int, counts.tolist()))


def _nullable(values: Array) -> list[float | None]:
    return [None if math.isnan(value) else value for value in values.tolist()]


def _doubts_about(sample: FieldSample | ProgressiveSample) -> list[str]:
    doubts = []
    columns = sample.columns()
    if (ids := columns.get("id")) and columns["count"] is None and columns["entry_age"] is None:
        names = Counter(ids) if len(set(ids)) < len(ids) else {}
        repeated = [str(name) for name, rows in names.items() if name and rows > 1]
        if repeated:
            doubts.append(f"Each row was read as a unit of its own, though some ids repeat: {listing(repeated, 3)}.")
    return doubts

"""From uploaded bytes to a sample, with the account of how they were read."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from datetime import date

import numpy as np

from engine.errors import Refusal
from engine.interruption import checkpoint
from schemas.base import Notice
from schemas.files import (
    ColumnReading,
    ContainerOptions,
    DecimalMark,
    ImportAnswer,
    ImportOptions,
    ImportReading,
    Reading,
    Source,
)
from schemas.limits import Limits
from schemas.samples import Summary
from service.files.container.sheets import open_grids
from service.files.errors import AmbiguousFile, UnreadableFile
from service.files.grids import Grid
from service.files.layout import register
from service.files.layout.details import add_details
from service.files.layout.layouts import read_lives
from service.files.layout.lives import Lives
from service.files.layout.logs import join, read_log
from service.files.layout.reader import Reader, require
from service.files.layout.samples import to_sample
from service.files.layout.warranty import Chart
from service.files.questions import try_choices
from service.files.roles.roles import Roles
from service.files.roles.settling import settle
from service.files.table.finding import find_table
from service.files.values.periods import period_columns

# A second file shares the first one's dialect, but has its own lines and columns.
_SHARED_OPTIONS = {"as_of", "date_order", "decimal_mark", "encoding", "failed_value"}


@dataclass
class Upload:
    files: dict[Source, bytes]
    limits: Limits
    # A file is read again for each choice of a question, and few options change its grid.
    _grids: dict[tuple[object, ...], list[Grid]] = field(default_factory=dict)

    def grids(self, source: Source, options: ImportOptions) -> list[Grid]:
        key = source, *(getattr(options, name) for name in ContainerOptions.model_fields)
        if key not in self._grids:
            self._grids[key] = open_grids(self.files[source], options, self.limits, pair=len(self.files) == 1)
        return self._grids[key]

    @property
    def rows(self) -> int:
        """About how many, before they are known."""
        opened = sum(len(grid.rows) for grids in self._grids.values() for grid in grids)
        return opened or sum(content.count(b"\n") for content in self.files.values())


@dataclass
class Part:
    source: Source
    reader: Reader
    lives: Lives


def import_sample(
    file: bytes, suspensions: bytes | None, options: ImportOptions, limits: Limits, assets: bytes | None = None
) -> ImportAnswer:
    sent: dict[Source, bytes | None] = {"file": file, "suspensions": suspensions, "assets": assets}
    upload = Upload({source: content for source, content in sent.items() if content is not None}, limits)
    try:
        return _import(upload, options)
    except AmbiguousFile as doubt:
        raise try_choices(doubt, options, lambda chosen: _import(upload, chosen), upload.rows) from None


def _import(upload: Upload, options: ImportOptions) -> ImportAnswer:
    grid, *other_sheets = upload.grids("file", options)
    if "assets" in upload.files:
        parts = _read_with_register(upload, grid, options)
        lives = read_log(parts[0].reader, parts[0].lives, parts[1].lives)
    else:
        parts = [_read("file", Roles(find_table(grid, options, upload.limits), options), upload.limits)]
        lives = parts[0].lives
        if "suspensions" in upload.files or other_sheets:
            parts.append(_read_suspensions(upload, other_sheets, options, parts[0]))
            _share_date(parts)
            lives = join(parts[0].reader, lives, parts[1].lives)
        lives = read_log(parts[0].reader, lives, None)
    checkpoint()
    sample = to_sample(lives, options.repair == "as_old", upload.limits)
    checkpoint()
    readings = {part.source: _reading(part, lives, place) for place, part in enumerate(parts)}
    today = max((part.reader.today for part in parts if part.reader.today is not None), default=None)
    return ImportAnswer(
        sample=sample,
        summary=Summary.of(sample.to_engine()),
        reading=ImportReading.model_construct(
            **dict(readings["file"]),
            suspensions=readings.get("suspensions"),
            assets=readings.get("assets"),
            units_in_service=round(sample.running()[1].sum()),
            as_of=None if today is None else date.fromordinal(int(today)),
        ),
        warnings=[
            Notice(code="check_reading", message=doubt if part is parts[0] else f"In the {part.source}: {doubt}")
            for part in parts
            for doubt in part.reader.table.doubts
        ],
    )


def _read(source: Source, roles: Roles, limits: Limits, mark: DecimalMark | None = None) -> Part:
    table, reader = roles.table, Reader(roles, source == "file", mark)
    if source != "assets" and (returns := period_columns(table.names, table.rows[0])):
        limits.require("rows", len(returns) * len(table.rows), "/file")
        lives = Chart(reader, [table.columns[index] for index in returns]).read()
    else:
        settle(roles)
        lives = read_lives(reader)
    add_details(reader, lives)
    return Part(source, reader, replace(lives, files=np.array(int(source != "file"))))


@contextmanager
def _blaming(source: Source) -> Iterator[None]:
    try:
        yield
    except Refusal as refusal:
        refusal.detail, refusal.pointer = f"In the {source}: {refusal.detail}", f"/{source}"
        if isinstance(refusal, AmbiguousFile):
            refusal.doubt = f"In the {source}: {refusal.doubt}"
        raise


def _read_suspensions(upload: Upload, sheets: list[Grid], options: ImportOptions, first: Part) -> Part:
    def read(own: ImportOptions) -> Part:
        (grid,) = sheets or upload.grids("suspensions", own)
        roles = Roles(find_table(grid, own, upload.limits), own)
        return _read("suspensions", roles, upload.limits, first.reader.decimal_mark)

    if first.lives.removals is not None:
        raise UnreadableFile("A progressive test has its own removals, and takes no file of suspensions.")
    with _blaming("suspensions"):
        try:
            part = read(ImportOptions(**options.model_dump(include=_SHARED_OPTIONS)))
        except AmbiguousFile as doubt:
            # The other options serve the second file only where it asks for them.
            option = doubt.question.option
            if not getattr(options, option) or option in _SHARED_OPTIONS:
                raise
            part = read(ImportOptions(**options.model_dump(exclude={"header_line", "skip_lines"} - {option})))
        if part.lives.failed.any():
            raise UnreadableFile("Some of its units are marked as failed. Send it as file, by itself.")
    return part


def _share_date(parts: list[Part]) -> None:
    """Two files may each have a latest date; the later one is the date of the data."""
    today = max((part.reader.today for part in parts if part.reader.today is not None), default=None)
    for part in parts:
        if today is not None and part.reader.today is not None and part.lives.ended_ago is not None:
            part.lives.ended_ago += round(today - part.reader.today, 8) * ~part.lives.in_service


def _read_with_register(upload: Upload, grid: Grid, options: ImportOptions) -> list[Part]:
    of_log = ImportOptions(**options.model_dump(exclude=register.OWN_OPTIONS))
    shared = _SHARED_OPTIONS - {"failed_value"} | register.OWN_OPTIONS
    # A workbook that holds both tables may be sent twice, and then `sheet` names the log's.
    of_assets = ImportOptions(**options.model_dump(include=shared), sheet=options.assets_sheet)
    log = Roles(find_table(grid, of_log, upload.limits), of_log)
    with _blaming("assets"):
        try:
            table = find_table(upload.grids("assets", of_assets)[0], of_assets, upload.limits)
        except AmbiguousFile as doubt:
            if doubt.question.option == "sheet":
                doubt.question.option = "assets_sheet"
            raise
        assets = _read("assets", register.register_roles(table, of_assets, log), upload.limits)
        rows = register.lend_to_log(assets.reader, assets.lives, log)
    require(
        log.found["id"], np.array(rows) >= 0, "is not in the register; add it, or leave the line out with skip_lines"
    )
    register.settle_log_dates(log)
    events = _read("file", log, upload.limits)
    events.lives = register.with_columns(events.lives, assets.lives, rows)
    return [events, assets]


def _reading(part: Part, lives: Lives, place: int) -> Reading:
    reader, table, uses = part.reader, part.reader.table, part.reader.uses()
    own = lives.files == place
    return Reading(
        source=part.source,
        format=table.grid.format,
        sheet=table.grid.sheet,
        encoding=table.grid.encoding,
        separator=table.grid.separator,
        decimal_mark=reader.decimal_mark,
        date_order=reader.date_order,
        layout=part.lives.layout if place else lives.layout,
        time_unit=reader.time_unit,
        header_line=table.header_line,
        rows=table.lines_read,
        columns=[
            ColumnReading(number=each.number, name=each.name, role=uses.get(each, "ignored")) for each in table.columns
        ],
        codes=reader.codes,
        skipped=sorted(table.skipped, key=lambda each: each.line),
        empty_lines=table.grid.empty_lines,
        lines=(lives.lines if own.all() else np.where(own, lives.lines, np.array(None))).tolist(),
    )

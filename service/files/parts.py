"""Take each of the files that were sent through the four stages."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

import numpy as np

from engine.errors import Refusal
from schemas.files import (
    ContainerOptions,
    DecimalMark,
    ImportOptions,
    Source,
)
from schemas.limits import Limits
from service.files.container.sheets import open_grids
from service.files.errors import AmbiguousFile, UnreadableFile
from service.files.grids import Grid
from service.files.layout import register
from service.files.layout.details import add_details
from service.files.layout.layouts import read_lives
from service.files.layout.lives import AGE_DECIMALS, Lives
from service.files.layout.reader import Reader, require
from service.files.layout.warranty import Chart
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


def read_part(source: Source, roles: Roles, limits: Limits, mark: DecimalMark | None = None) -> Part:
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


def read_suspensions(upload: Upload, sheets: list[Grid], options: ImportOptions, first: Part) -> Part:
    def read(own: ImportOptions) -> Part:
        (grid,) = sheets or upload.grids("suspensions", own)
        roles = Roles(find_table(grid, own, upload.limits), own)
        return read_part("suspensions", roles, upload.limits, first.reader.decimal_mark)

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


def date_of(parts: list[Part]) -> float | None:
    """Two files may each have a latest date; the later one is the date of the data."""
    return max((part.reader.today for part in parts if part.reader.today is not None), default=None)


def share_date(parts: list[Part]) -> None:
    today = date_of(parts)
    for part in parts:
        if today is not None and part.reader.today is not None and part.lives.ended_ago is not None:
            part.lives.ended_ago += round(today - part.reader.today, AGE_DECIMALS) * ~part.lives.in_service


def read_with_register(upload: Upload, grid: Grid, options: ImportOptions) -> list[Part]:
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
        assets = read_part("assets", register.register_roles(table, of_assets, log), upload.limits)
        rows = register.lend_to_log(assets.reader, assets.lives, log)
    require(
        log.found["id"], np.array(rows) >= 0, "is not in the register; add it, or leave the line out with skip_lines"
    )
    events = read_part("file", log, upload.limits)
    if (name := log.found["id"].name) in events.lives.columns and assets.lives.ids is not None:
        assets.lives.columns[name] = assets.lives.ids  # Names that repeat are a factor, which every row needs.
    events.lives = register.with_columns(events.lives, assets.lives, rows)
    return [events, assets]

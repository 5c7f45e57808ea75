"""Take each of the files that were sent through the four stages."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from datetime import date
from itertools import permutations

import numpy as np

from engine.errors import Refusal
from schemas.files import ASSETS, ContainerOptions, DecimalMark, ImportOptions, Source, TableOptions
from schemas.limits import Limits
from service.files.container.sheets import open_grids
from service.files.container.workbooks import is_workbook, read_workbook
from service.files.errors import AmbiguousFile, UnreadableFile
from service.files.grids import MARGIN, Grid
from service.files.layout import register
from service.files.layout.details import add_details
from service.files.layout.issues import lists_issues, read_issues
from service.files.layout.layouts import read_lives
from service.files.layout.lives import AGE_DECIMALS, Lives
from service.files.layout.reader import Reader
from service.files.layout.readings import from_start, installed, read_readings, units_of
from service.files.layout.warranty import Chart
from service.files.layout.window import settle_window
from service.files.roles.readings import Survey
from service.files.roles.roles import Roles
from service.files.roles.settling import settle
from service.files.roles.status import in_service_flags
from service.files.table.finding import find_table
from service.files.table.tables import Table
from service.files.values.cells import has_value
from service.files.values.periods import period_columns

# A second file shares the first one's dialect, but has its own lines and columns.
_SHARED_OPTIONS = {"as_of", "date_order", "decimal_mark", "encoding", "failed_value"}
MOST_SHEETS = 5  # among which a log and its register are looked for


@dataclass
class Upload:
    files: dict[Source, bytes]
    limits: Limits
    # A file is read again for each choice of a question, and few options change its grid.
    _grids: dict[tuple[object, ...], list[Grid]] = field(default_factory=dict)
    # By source: the lines that are left out as bad, and the rows of the table with them.
    bad_lines: dict[str, set[int]] = field(default_factory=lambda: defaultdict(set))
    sizes: dict[str, int] = field(default_factory=lambda: defaultdict(int))

    def grids(self, source: Source, options: ImportOptions) -> list[Grid]:
        key = source, *(getattr(options, name) for name in ContainerOptions.model_fields)
        if key not in self._grids:
            self._grids[key] = open_grids(self.files[source], options, self.limits, pair=len(self.files) == 1)
        return self._grids[key]

    def table(self, source: Source, grid: Grid, options: ImportOptions) -> Table:
        table = find_table(grid, options, self.limits, self.bad_lines[source])
        self.sizes[source] = len(table.rows) + len(self.bad_lines[source])
        return table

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
    if source == "file" and lists_issues(roles):
        return Part(source, reader, read_issues(reader))
    if source != "assets" and (returns := period_columns(table.names, table.rows[0])):
        limits.require("rows", len(returns) * len(table.rows), "/file")
        lives = Chart(reader, [table.columns[index] for index in returns]).read()
    else:
        settle(roles)
        settle_window(reader)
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
        roles = Roles(upload.table("suspensions", grid, own), own)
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


def with_own_register(upload: Upload, options: ImportOptions) -> ImportOptions:
    """Return options that name a workbook's sheets of a log and its register, and add it to the upload as assets."""
    if set(upload.files) != {"file"} and upload.files.get("assets") != upload.files["file"]:
        return options
    if not options.sheet and (options.assets_sheet or len(upload.files) == 1) and is_workbook(upload.files["file"]):
        pairs = [
            {"sheet": log.table.grid.sheet, "assets_sheet": assets.table.grid.sheet}
            for log, assets in permutations(_sheets(upload, options), 2)
            if options.assets_sheet in (None, assets.table.grid.sheet) and register.is_log_of(log, assets)
        ]
        options = options.model_copy(update=pairs[0]) if len(pairs) == 1 else options
    if options.assets_sheet:
        upload.files["assets"] = upload.files["file"]
    return options


def _sheets(upload: Upload, options: ImportOptions) -> Iterator[Roles]:
    """Yield the workbook's tables, unless one sheet was chosen with no doubt or warning about the others."""
    with suppress(AmbiguousFile):
        if not upload.grids("file", options)[0].warnings:
            return
    for grid in [each for each in read_workbook(upload.files["file"], None, upload.limits) if each.rows][:MOST_SHEETS]:
        with suppress(Refusal):
            yield Roles(upload.table("file", grid, ImportOptions()), ImportOptions())


@contextmanager
def _about_register() -> Iterator[None]:
    """Name the register's own option in a question about it."""
    try:
        with _blaming("assets"):
            yield
    except AmbiguousFile as doubt:
        if doubt.question.option in {"sheet", *TableOptions.model_fields} - register.OWN_OPTIONS:
            doubt.question.option = ASSETS + doubt.question.option
        raise
    except UnreadableFile as fault:
        fault.detail = fault.detail.replace("with skip_lines", f"with {ASSETS}skip_lines")
        raise


def _dated(register: Grid, log_start: date | str | None) -> Grid:
    """Return a register that holds no number or date with one more column, which starts every asset with the log."""
    if not isinstance(log_start, date) or any(map(has_value, register.rows[:MARGIN])):
        return register
    headings, *rows = register.rows
    return replace(register, rows=[("Installed", *headings), *((str(log_start), *row) for row in rows)])


def roles_of_file(upload: Upload, grid: Grid, options: ImportOptions) -> Roles:
    if "assets" in upload.files:
        options = options.model_copy(update=dict.fromkeys(register.OWN_OPTIONS))
    return Roles(upload.table("file", grid, options), options)


def _register_of(upload: Upload, log: Roles, options: ImportOptions) -> Roles:
    own = {name.removeprefix(ASSETS): value for name, value in options if name.startswith(ASSETS) and value}
    shared = options.model_dump(include=_SHARED_OPTIONS - {"failed_value"} | register.OWN_OPTIONS)
    of_assets, grid = ImportOptions(**shared | own), log.table.grid
    with _about_register():
        listed = upload.grids("assets", of_assets)[0]
        if not any((each.encoding or "utf").startswith("utf") for each in (grid, listed)):
            # One system wrote both, and two guesses at its code page could spell a name in two ways.
            listed = upload.grids("assets", of_assets.model_copy(update={"encoding": grid.encoding}))[0]
        table = upload.table("assets", _dated(listed, options.log_start), of_assets)
        return register.register_roles(table, of_assets, log)


def read_survey(upload: Upload, survey: Survey, options: ImportOptions) -> list[Part]:
    """Return the readings, with what any register says of their units; and then that register."""
    if "suspensions" in upload.files:
        raise UnreadableFile("Readings take no file of suspensions: a unit runs until one reaches the threshold.")
    survey.settle()
    reader = Reader(survey.roles)
    lives, named = read_readings(reader, survey)
    parts, began = [Part("file", reader, lives)], installed(reader, lives.rows)
    if "assets" in upload.files:
        log = survey.margin if survey.margin and survey.clocks else survey.roles
        assets = Reader(roles := _register_of(upload, log, options), failed_by_default=False)
        with _about_register():
            rows = register.find_rows(log, roles)
        register.require_listed(log, rows)
        rows = rows[named]
        with _about_register():
            if survey.has_dates and (
                roles.has("install_date") or roles.claiming("install_date", "ship_date", "date", "year")
            ):
                register.settle_ages(roles, None, rows[:0], lives.times[:0])
                began = installed(assets, rows)
            roles.take("in_service", in_service_flags(roles))
            add_details(assets, units := units_of(assets))
        own = units.take(rows)
        lives.ids = lives.ids if survey.places else own.ids
        lives.left, lives.columns = lives.left | own.left, lives.columns | own.columns
        if unread := len(units.times) - len(np.unique(rows)):
            assets.warn(f"Assets that have no reading were left out ({unread:,} rows).")
        parts.append(Part("assets", assets, units))
    if survey.has_dates:
        from_start(reader, lives, began)
    return parts


def read_with_register(upload: Upload, log: Roles, options: ImportOptions) -> list[Part]:
    roles = _register_of(upload, log, options)
    meter = register.shared_meter(log, roles)
    # The log's roles come first, since its last event may stand for the date of the data.
    log.installed = None if meter else np.zeros(len(log.table.rows))  # for now, only the sign that ages come from dates
    settle(log)
    events = Reader(log)
    settle_window(events)
    roles.options = roles.options.model_copy(update={"as_of": log.options.as_of})
    dated = log.found.get("failure_date") or log.found.get("end_date")
    days = events.days(dated)[0] if dated and not meter else np.full(len(log.table.rows), np.nan)
    with _about_register():
        rows = register.find_rows(log, roles)
        register.settle_ages(roles, meter, rows[rows >= 0], days[rows >= 0])
        assets = read_part("assets", roles, upload.limits)
    if assets.lives.age_today is not None and assets.reader.today is not None:
        log.installed = (assets.reader.today - assets.lives.age_today)[rows]
    register.require_listed(log, rows)
    lives = read_lives(events)
    add_details(events, lives)
    if (name := log.found["id"].name) in lives.columns and assets.lives.ids is not None:
        assets.lives.columns[name] = assets.lives.ids  # Names that repeat are a factor, which every row needs.
    return [Part("file", events, register.with_columns(events, lives, assets.lives, rows)), assets]

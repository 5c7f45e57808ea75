"""From uploaded bytes to a sample, with the account of how they were read."""

from datetime import date
from itertools import repeat

import numpy as np

from engine.data.units import rate_between
from engine.interruption import checkpoint
from schemas.base import Notice
from schemas.families import DegradationModel
from schemas.files import ColumnReading, ImportAnswer, ImportOptions, ImportReading, Reading, Source
from schemas.limits import Limits
from schemas.samples import Summary
from schemas.spares import Parts
from service.analyses.defaults import preferred_model
from service.files.bad_rows import without_bad_rows
from service.files.errors import AmbiguousFile, UnreadableFile, listing
from service.files.layout.details import account_for_others
from service.files.layout.issues import with_unissued
from service.files.layout.lives import Lives
from service.files.layout.logs import read_log
from service.files.layout.reader import Reader
from service.files.layout.readings import warn_of_departures
from service.files.layout.samples import to_sample
from service.files.layout.time_unit import time_unit
from service.files.layout.window import after_entry, window_warnings
from service.files.parts import (
    Part,
    Upload,
    date_of,
    read_part,
    read_survey,
    read_suspensions,
    read_with_register,
    roles_of_file,
    share_date,
    with_own_register,
)
from service.files.parts_list import PartsList
from service.files.questions import try_choices
from service.files.roles.readings import survey_of


def import_sample(
    file: bytes,
    suspensions: bytes | None,
    options: ImportOptions,
    limits: Limits,
    assets: bytes | None = None,
    parts: bytes | None = None,
) -> ImportAnswer:
    sent: dict[Source, bytes | None] = {"file": file, "suspensions": suspensions, "assets": assets}
    upload = Upload({source: content for source, content in sent.items() if content is not None}, limits)
    # A list of parts on another sheet of the same workbook is no register.
    options = options if options.parts_sheet and not parts else with_own_register(upload, options)
    listed = parts if parts is not None or not options.parts_sheet else file

    def read(chosen: ImportOptions) -> ImportAnswer:
        return without_bad_rows(upload, chosen, lambda: _import(upload, chosen, listed))

    try:
        return read(options)
    except AmbiguousFile as question:
        raise try_choices(question, options, read, upload.rows) from None


def _import(upload: Upload, options: ImportOptions, listed: bytes | None) -> ImportAnswer:
    grid, *other_sheets = upload.grids("file", options)
    roles = roles_of_file(upload, grid, options)
    if survey := survey_of(roles):
        parts = read_survey(upload, survey, options)
        lives = parts[0].lives
    elif "assets" in upload.files:
        parts = read_with_register(upload, roles, options)
        lives = read_log(parts[0].reader, parts[0].lives, parts[1].lives)
    else:
        parts = [read_part("file", roles, upload.limits)]
        lives = parts[0].lives
        if "suspensions" in upload.files or other_sheets:
            parts.append(read_suspensions(upload, other_sheets, options, parts[0]))
            _require_one_unit(*parts)
            share_date(parts)
            lives = lives.followed_by(parts[1].lives)
        lives = read_log(parts[0].reader, lives, None)
    lives = after_entry(parts[0].reader, lives)
    checkpoint()
    unit, parts_list = time_unit(parts[0].reader), None
    if listed is not None:
        seen = _labels_in(lives)
        parts_list = PartsList(listed, options, upload.limits, unit, seen)
        _require_listed_names(parts[0].reader, lives, parts_list.parts, seen)
        lives = _with_listed_parts(parts[0].reader, lives, parts_list.parts, seen)
    sample = to_sample(lives, parts[0].reader.options.repair == "as_old" or lives.layout == "issues", upload.limits)
    sample.time_unit = unit
    if sample.kind == "readings":
        warn_of_departures(parts[0].reader, sample)
    checkpoint()
    # What holds for both files is said once.
    warnings = {each: each for each in window_warnings(parts[0].reader, options)}
    for part in parts:
        for each in part.reader.table.warnings:
            warnings.setdefault(each, each if part is parts[0] else f"In the {part.source}: {each}")
    left_out = account_for_others([part.reader for part in parts], lives) + (parts_list.warnings if parts_list else [])
    readings = {part.source: _reading(part, lives, place) for place, part in enumerate(parts)}
    today = date_of(parts)
    observed = sample.to_engine()
    return ImportAnswer(
        sample=sample,
        summary=Summary.of(observed),
        model=DegradationModel(family="degradation") if survey else preferred_model(observed),
        parts=parts_list.parts if parts_list else None,
        reading=ImportReading.model_construct(
            **dict(readings["file"]),
            suspensions=readings.get("suspensions"),
            assets=readings.get("assets"),
            parts=parts_list.reading if parts_list else None,
            units_in_service=round(sample.running()[1].sum()),
            as_of=None if today is None else date.fromordinal(int(today)),
        ),
        warnings=[Notice(code="check_reading", message=each) for each in [*warnings.values(), *left_out]],
    )


def _labels_in(lives: Lives) -> set[str]:
    """Return every id and every level of a factor, any of which may name a part."""
    columns = [
        *(each for each in lives.columns.values() if each.dtype != float),
        *[lives.ids] * (lives.ids is not None),
    ]
    return {label for each in columns if each is not None for label in each.tolist()}


def _require_one_unit(failures: Part, suspensions: Part) -> None:
    one, other = time_unit(failures.reader), time_unit(suspensions.reader)
    if rate_between(one, other) != 1:
        raise UnreadableFile(f"The failures are in {one}, and the suspensions in {other}. Give both in one unit.")


def _require_listed_names(reader: Reader, lives: Lives, parts: Parts, seen: set[str]) -> None:
    """Ask about a column of the listed parts' names, if the sample as it was read has none of them."""
    names, options, roles = {*map(str, parts.names)}, reader.options, reader.roles
    if not names.isdisjoint(seen):
        return
    found = [each for each in roles.free() if 2 * len(names & each.tally.keys()) > min(len(names), len(each.tally))]
    if not (found := [each for each in found if each not in reader.consulted]):
        return
    doubt = f"The listed parts are named in {found[0]}, which the sample would not have as labels."
    if lives.layout == "issues" and not options.id_column:
        raise roles.ask(doubt, "id", [*found, roles.found["id"]], "names the parts")
    if lives.layout == "log" and not options.issues:
        raise AmbiguousFile(doubt, "issues", {"yes": "each row is an issue of its part", "no": "it is a log of assets"})
    if lives.layout not in ("issues", "log") and not options.factor_columns:
        choices = {roles.key(each): f"{each} names the parts" for each in found}
        raise AmbiguousFile(doubt, "factor_columns", choices | {"none": "no column does"})


def _with_listed_parts(reader: Reader, lives: Lives, parts: Parts, seen: set[str]) -> Lives:
    """A list of issues has no row for a part that was not issued. So a listed part with no maker's figure had none."""
    if lives.layout != "issues" or "issues" in reader.uses().values():
        return lives
    mean_lives = parts.mean_lives or repeat(None)
    names = [str(name) for name, life in zip(parts.names, mean_lives, strict=False) if name not in seen and not life]
    # If no name is shared, the two files name their parts in different ways.
    if not names or seen.isdisjoint(parts.names):
        return lives
    reader.warn(f"Listed parts that have no row were read as never issued ({len(names):,}: {listing(names)}).")
    return with_unissued(lives, names)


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

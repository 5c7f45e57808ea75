"""The files that a command is given, as the parts of a request."""

import re
import shlex
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple, TypeVar

import click
import numpy as np
from pydantic import TypeAdapter

from engine.data.units import rate_between
from engine.errors import InvalidRequest, Refusal
from schemas.files import NO_STATUS, ImportAnswer, ImportOptions
from schemas.limits import Limits
from schemas.problems import BadCell, Undecided
from schemas.spares import Parts
from service.command import terminal
from service.command.flags import Flag, in_flags
from service.parsing import parse, validate

# The start of an object with its first key, in any encoding of Unicode. A table's first cell may be a GUID in braces.
_JSON = re.compile(rb'[\xef\xbb\xbf\xff\xfe\0\s]*\{[\0\s]*"')
_BARE_ROLES = {"time", "count", "id", "covariate", "factor", "ignored"}  # of a table that says nothing of failures
Result = TypeVar("Result")


class Wear(NamedTuple):
    """The threshold of a model of wear, and the columns that describe a unit and so are no readings of it."""

    threshold: float
    covariates: set[str]
    factors: set[str]


class Importer:
    """Imports tables under the `options` that these `flags` gave, and asks at a terminal what they leave open."""

    def __init__(self, flags: Sequence[Flag], options: dict[str, Any], limits: Limits) -> None:
        self._flags, self.options, self.limits = flags, options, limits
        # A command's tables are all of one date, whichever of them its other flags are for.
        self._shared = {name: options[name] for name in options.keys() & {"as_of"}}

        self.costs: dict[str, float | None] = {}
        """Columns of costs that the question needs as covariates, each with the cost of an empty cell, if any."""

    def warn(self, messages: Iterable[str]) -> None:
        terminal.warn(in_flags(each, self._flags) for each in messages)

    def answer_of(
        self,
        name: str,
        content: bytes,
        suspensions: bytes | None = None,
        assets: bytes | None = None,
        parts: bytes | None = None,
    ) -> ImportAnswer:
        from service.files.importer import import_sample  # Its vocabulary takes time to compile, and JSON needs none.

        return self._asking(name, lambda given: import_sample(content, suspensions, given, self.limits, assets, parts))

    def fleet_of(self, name: str, content: bytes, wear: Wear | None) -> ImportAnswer:
        from service.files.fleets import for_wear
        from service.files.importer import import_sample

        def read(given: ImportOptions) -> ImportAnswer:
            options = for_wear(content, given, self.limits, *wear) if wear else given
            return import_sample(content, None, options, self.limits)

        return self._asking(name, read)

    def parts_of(self, name: str, content: bytes, age_unit: str | None) -> Parts:
        from service.files.parts_list import PartsList

        listed = self._asking(name, lambda given: PartsList(content, given, self.limits, age_unit, ()))
        self.warn(listed.warnings)
        return listed.parts

    def _asking(self, name: str, read: Callable[[ImportOptions], Result]) -> Result:
        while True:
            measures = {"covariate_columns": [*self.options.get("covariate_columns", ()), *self.costs]}
            options = validate(TypeAdapter(ImportOptions), self._shared | self.options | measures)
            try:
                with terminal.working(f"Reading {name}"):
                    return read(options.with_usual_costs(self.costs))
            except (Undecided, BadCell) as refusal:
                if not (refusal.question and terminal.can_ask()):
                    raise
                self._settle(refusal)

    def _settle(self, refusal: Undecided | BadCell) -> None:
        assert refusal.question
        flag = next(each for each in self._flags if each.path == (refusal.question.option,))
        value = terminal.ask(in_flags(getattr(refusal, "doubt", refusal.detail), self._flags), refusal.question)
        click.echo(f"Next time, give {flag.opts[0]} {terminal.printable(shlex.quote(value))}\n", err=True)
        typed = flag.type.convert(value, flag, None)
        self.options = self.options | {flag.path[0]: [typed] if flag.multiple else typed}


def data_in(file: str | None, importer: Importer, parts: str | None, **others: str | None) -> dict[str, Any]:
    """Return the `sample` or the `fitted` that a file holds, and any `parts`: from tables, or from JSON."""
    listed, companions = _read(parts) if parts else None, {name: _read(each) for name, each in others.items() if each}
    if len(companions) > 1:
        raise InvalidRequest("Give --suspensions or --assets, not both: a register lists the running units.")
    data: dict[str, Any] = {}
    if parts and listed and _JSON.match(listed):
        with _in_file(parts):
            held = parse(listed, importer.limits)
        data, listed = {"parts": held.get("parts", held)}, None
    if file and not _JSON.match(content := _read(file)):
        answer = importer.answer_of(file, content, parts=listed, **companions)
        importer.warn(each.message for each in answer.warnings)
        return {"sample": answer.sample} | ({"parts": answer.parts} if answer.parts else data)
    if companions:
        raise InvalidRequest(f"--{next(iter(companions))} goes with a table as FILE.")
    data |= _held_in(file, content, importer) if file else {}
    if parts and listed is not None:
        unit = data["sample"].get("time_unit") if isinstance(data.get("sample"), dict) else None
        data["parts"] = importer.parts_of(parts, listed, unit if isinstance(unit, str) else None)
    return data


def _held_in(file: str, content: bytes, importer: Importer) -> dict[str, Any]:
    """Return the `sample` or the `fitted` that JSON is, or that it holds as an answer does."""
    with _in_file(file):
        held = parse(content, importer.limits)
    within = next((name for name in ("fitted", "sample") if name in held), None)
    if not (within or {"kind", "format"} & held.keys()):
        raise InvalidRequest(f"{file} holds neither a sample nor a kept fit. To keep a fit, give fit --keep.")
    return {within: held[within]} if within else {"fitted" if "format" in held else "sample": held}


def json_in(text: str, limits: Limits) -> Any:
    """Return the JSON that a flag's value is, or that the file of that name holds."""
    if text.lstrip().startswith(("{", "[")):
        return parse(text.encode(errors="replace"), limits)
    with _in_file(text):
        return parse(_read(text), limits)


def model_in(text: str, limits: Limits) -> Any:
    """Return the model that a family's name, JSON or a file of JSON gives."""
    return {"family": text} if text.isalnum() else json_in(text, limits)


def fleet_in(text: str, importer: Importer, age_unit: str | None, wear: Wear | None) -> Any:
    """Return the fleet that JSON gives, or else a table's readings or units in service, with ages in `age_unit`."""
    if text.lstrip().startswith("{"):
        return json_in(text, importer.limits)
    content = _read(text)
    with _in_file(text):
        if _JSON.match(content):
            return parse(content, importer.limits)
        answer = importer.fleet_of(text, content, wear)
    sample, roles = answer.sample, {each.role for each in answer.reading.columns}
    importer.warn(f"In {text}: {each.message}" for each in answer.warnings if not each.message.startswith(NO_STATUS))
    if not (rate := rate_between(sample.time_unit, age_unit)):
        detail = f"The ages of {text} are in {sample.time_unit}, which have no fixed rate to {age_unit}."
        raise InvalidRequest(detail, "/fleet")
    if sample.kind == "readings":
        readings = sample.model_dump(exclude={"time_unit", "ended_ago"})
        return {"readings": readings | {"times": [rate * time for time in sample.times]}}
    if wear and (unused := sorted((getattr(sample, "covariates", None) or {}).keys() - wear.covariates)):
        importer.warn([f"In {text}: Only the ages were used. These were not read as readings: {', '.join(unused)}."])
    ages, counts, ids = sample.running()
    observed = sample.to_engine()
    if roles <= _BARE_ROLES and observed.failure_count == observed.exits.sum():
        # A bare list of ages is imported as failures, but here it can only be of units in service.
        counts = observed.exits
    if not (rows := np.flatnonzero(counts).tolist()):
        raise InvalidRequest(f"No unit of {text} is in service.", "/fleet")
    fleet = {
        "ages": (rate * ages[rows]).tolist(),
        "counts": counts[rows].tolist(),
        "ids": ids and [ids[row] for row in rows],
    }
    for name in ("covariates", "factors"):
        table = getattr(sample, name, None) or {}
        fleet[name] = {column: [cells[row] for row in rows] for column, cells in table.items()} or None
    return fleet


@contextmanager
def _in_file(name: str) -> Iterator[None]:
    """Say which file a refusal is about, since a command may have several."""
    try:
        yield
    except Refusal as refusal:
        refusal.detail = f"In {name}: {refusal.detail.replace('The body', 'The text', 1)}"
        raise


def _read(name: str) -> bytes:
    try:
        with click.open_file(name, "rb") as file:
            return file.read()
    except OSError as error:
        raise click.FileError(name, error.strerror) from None

"""The files that a command is given, as the parts of a request."""

import re
import shlex
from collections.abc import Sequence
from typing import Any

import click
import numpy as np
from pydantic import TypeAdapter

from engine.data.units import fixed_rate
from engine.errors import InvalidRequest
from schemas.files import ImportOptions
from schemas.limits import Limits
from schemas.problems import BadCell, Undecided
from schemas.samples import FieldSample, Sample
from service.command import terminal
from service.command.flags import Flag, in_flags
from service.parsing import parse, validate

# The start of an object with its first key, in any encoding of Unicode. A table's first cell may be a GUID in braces.
_JSON = re.compile(rb'[\xef\xbb\xbf\xff\xfe\0\s]*\{[\0\s]*"')


class Importer:
    """Imports tables under the `options` that these `flags` gave, and asks at a terminal what they leave open."""

    def __init__(self, flags: Sequence[Flag], options: dict[str, Any], limits: Limits) -> None:
        self._flags, self.options, self.limits = flags, options, limits

    def sample_of(
        self, name: str, content: bytes, suspensions: bytes | None = None, assets: bytes | None = None
    ) -> Sample:
        from service.files.importer import import_sample  # Its vocabulary takes time to compile, and JSON needs none.

        while True:
            options = validate(TypeAdapter(ImportOptions), self.options)
            try:
                with terminal.working(f"Reading {name}"):
                    answer = import_sample(content, suspensions, options, self.limits, assets)
            except (Undecided, BadCell) as refusal:
                if not (refusal.question and terminal.can_ask()):
                    raise
                self._settle(refusal)
            else:
                terminal.warn(in_flags(each.message, self._flags) for each in answer.warnings)
                return answer.sample

    def _settle(self, refusal: Undecided | BadCell) -> None:
        assert refusal.question
        flag = next(each for each in self._flags if each.path == (refusal.question.option,))
        value = terminal.ask(in_flags(getattr(refusal, "doubt", refusal.detail), self._flags), refusal.question)
        click.echo(f"Next time, give {flag.opts[0]} {terminal.printable(shlex.quote(value))}\n", err=True)
        typed = flag.type.convert(value, flag, None)
        self.options = self.options | {flag.path[0]: [typed] if flag.multiple else typed}


def data_in(file: str, importer: Importer, **others: str | None) -> dict[str, Any]:
    """Return the `sample` or the `fitted` that a file holds: as a table, as JSON, or within an answer's JSON."""
    content, parts = _read(file), {name: _read(each) for name, each in others.items() if each}
    if len(parts) > 1:
        raise InvalidRequest("Give --suspensions or --assets, not both: a register lists the running units.")
    if not _JSON.match(content):
        return {"sample": importer.sample_of(file, content, **parts)}
    if parts:
        raise InvalidRequest(f"--{next(iter(parts))} goes with a table, but {file} is JSON.")
    held = parse(content, importer.limits)
    within = next((name for name in ("fitted", "sample") if name in held), None)
    if not (within or {"kind", "format"} & held.keys()):
        raise InvalidRequest(f"{file} holds neither a sample nor a kept fit. To keep a fit, give fit --keep.")
    return {within: held[within]} if within else {"fitted" if "format" in held else "sample": held}


def json_in(text: str, limits: Limits) -> Any:
    """Return the JSON that a flag's value is, or that the file of that name holds."""
    return parse(text.encode(errors="replace") if text.lstrip().startswith(("{", "[")) else _read(text), limits)


def model_in(text: str, limits: Limits) -> Any:
    """Return the model that a family's name, JSON or a file of JSON gives."""
    return {"family": text} if text.isalnum() else json_in(text, limits)


def fleet_in(text: str, importer: Importer, age_unit: str | None) -> Any:
    """Return the fleet that JSON gives, or else the units in service of a table, with their ages in `age_unit`."""
    if text.lstrip().startswith("{") or _JSON.match(content := _read(text)):
        return json_in(text, importer.limits)
    sample = importer.sample_of(text, content)
    ages, counts, ids = sample.running()
    observed = sample.to_engine()
    if isinstance(sample, FieldSample) and observed.failure_count == observed.exits.sum():
        # A bare list of ages is imported as failures, but here it can only be of units in service.
        counts = observed.exits
    if not (rows := np.flatnonzero(counts).tolist()):
        raise InvalidRequest(f"No unit of {text} is in service.", "/fleet")
    own = sample.time_unit
    if not (rate := fixed_rate(own, age_unit) if own and age_unit else 1.0):
        raise InvalidRequest(f"The ages of {text} are in {own}, which have no fixed rate to {age_unit}.", "/fleet")
    fleet = {
        "ages": (rate * ages[rows]).tolist(),
        "counts": counts[rows].tolist(),
        "ids": ids and [ids[row] for row in rows],
    }
    for name in ("covariates", "factors"):
        table = getattr(sample, name, None) or {}
        fleet[name] = {column: [cells[row] for row in rows] for column, cells in table.items()} or None
    return fleet


def _read(name: str) -> bytes:
    try:
        with click.open_file(name, "rb") as file:
            return file.read()
    except OSError as error:
        raise click.FileError(name, error.strerror) from None

"""Join a register of assets to a log of their failures, by the assets' names."""

from dataclasses import replace

import numpy as np

from schemas.files import ImportOptions, Role
from service.files.errors import UnreadableFile
from service.files.layout.lives import Lives
from service.files.layout.reader import Reader, require
from service.files.roles.claims import Fit
from service.files.roles.roles import Roles
from service.files.table.columns import Column
from service.files.table.tables import Table
from service.files.values.quantities import unit_stem
from service.files.values.vocabulary import fold, terms

# With a register, these options are about it and not about the log.
OWN_OPTIONS = {"install_date_column", "in_service_column"}
_NO_FAILURES: tuple[Role, ...] = ("status", "count", "mode", "failure_date", "failures", "suspensions", "lower")


def register_roles(table: Table, options: ImportOptions, log: Roles) -> Roles:
    """The roles with which a register reads as running units, aged in the same way as the log's events."""
    roles = Roles(table, options)
    roles.declined.update(_NO_FAILURES)
    log.found["id"], roles.found["id"] = _shared_names(log, roles)
    log.is_log = True
    if meter := _shared_meter(log, roles):
        roles.found["time"] = meter
        return roles
    roles.declined.add("time")
    dates = [each for each in roles.free() if each.kind == "date"]
    roles.take("install_date", roles.claiming("install_date") or roles.claiming("ship_date"))
    if roles.is_open("install_date") and dates:
        raise roles.ask("No heading says when life began.", "install_date", dates, "is when life began")
    if not roles.has("install_date"):
        raise UnreadableFile(
            "It needs each asset's date of installation, or its age now in the unit of the log's ages."
        )
    retired = [each for each in roles.claiming("end_date", least=Fit.NAMED) if "seen" not in each.concepts]
    roles.take("end_date", retired[:1])
    roles.declined.add("end_date")
    return roles


def _key(name: str) -> str:
    """Two exports of one system may differ in case, and one may have lost a number's leading zeros."""
    return fold(name).lstrip("0")


def _shared_names(log: Roles, register: Roles) -> tuple[Column, Column]:
    """The log's column and the register's that have the most names in common."""
    logged = [log.found["id"]] if log.has("id") else [each for each in log.free() if each.kind in ("text", "number")]
    listed = [each for each in register.free() if each.kind in ("text", "number")]
    keys = {each: set(map(_key, each.tally)) for each in listed}

    def merit(pair: tuple[Column, Column]) -> tuple[bool, bool, bool, bool, float]:
        ours, theirs = pair
        share = sum(_key(cell) in keys[theirs] for cell in ours.glance) / max(len(ours.glance), 1)
        named = ours in log.claiming("id") and theirs in register.claiming("id")
        # A site is shared too, but no register lists one site for each asset.
        return share > 0.5, 2 * len(keys[theirs]) > len(theirs.cells), named, ours.name == theirs.name, share

    best = max(((ours, theirs) for ours in logged for theirs in listed), key=merit, default=None)
    if best is None or not merit(best)[0]:
        raise UnreadableFile("None of its columns holds the names of the assets in the log.")
    return best


def _shared_meter(log: Roles, register: Roles) -> Column | None:
    """The register's column of ages now, if the log has ages in the same unit."""
    if "time" in log.declined:
        return None
    ages = [log.found["time"]] if log.has("time") else log.claiming("time", "failures", least=Fit.VAGUE)
    ages = [each for each in ages if each.heading.timed]
    units = list(map(_units, ages))
    meters = [each for each in register.claiming("time", "end", least=Fit.VAGUE) if each.heading.timed]
    meter = next((each for each in register.best(meters) if _units(each) in units), None)
    dated = register.claiming("install_date") and log.claiming("failure_date", "end_date", "date")
    if meter and dated and not log.has("time"):
        doubt = "The files have both ages and dates."
        raise log.ask(doubt, "time", ages, "holds each asset's age", none="ages are the days between the dates")
    if log.has("time") and not meter:
        raise UnreadableFile("It needs each asset's age now, in the unit of the log's ages.")
    return meter


def _units(column: Column) -> set[str]:
    return {unit_stem(word) for word, concept in terms(column.title) if concept == "unit"}


def lend_to_log(reader: Reader, assets: Lives, log: Roles) -> list[int]:
    """Give the log its dates of installation. Returns the register's row for each of the log's."""
    listed, logged = reader.columns["id"], log.found["id"]
    places: dict[str, int] = {}
    unique = [places.setdefault(_key(name), row) == row for row, name in enumerate(listed.cells)]
    require(listed, np.array(unique), "is listed twice")
    rows = {name: places.get(_key(name), -1) for name in logged.tally}
    found = list(map(rows.__getitem__, logged.cells))
    if assets.age_today is not None and reader.today is not None:
        log.installed = (reader.today - assets.age_today)[found]
    return found


def with_columns(log: Lives, assets: Lives, rows: list[int]) -> Lives:
    """The log's lives under the register's names, and with its columns."""
    own = assets.take(np.array(rows)[log.rows])
    return replace(log, ids=own.ids, columns=log.columns | own.columns)

"""Join a register of assets to a log of their failures, by the assets' names."""

from dataclasses import replace
from itertools import product

import numpy as np

from schemas.files import ImportOptions, Role
from service.files.errors import UnreadableFile
from service.files.layout.lives import Lives
from service.files.layout.reader import Reader, require, require_names
from service.files.roles.claims import Fit
from service.files.roles.dates import settle_retirement
from service.files.roles.roles import Roles
from service.files.table.columns import Column
from service.files.table.tables import Table
from service.files.values.dates import stamp
from service.files.values.quantities import unit_stem
from service.files.values.vocabulary import fold, terms

# With a register, these options are about it and not about the log.
OWN_OPTIONS = {"install_date_column", "in_service_column"}
_NO_FAILURES: tuple[Role, ...] = ("status", "count", "mode", "failure_date", "failures", "suspensions", "lower")


def register_roles(table: Table, options: ImportOptions, log: Roles) -> Roles:
    """The roles with which a register reads as running units, so far as they join it to the log."""
    roles = Roles(table, options)
    if (shared := _shared_names(log, roles)) is None:
        raise UnreadableFile("None of its columns holds the names of the assets in the log.")
    listed = shared[1]
    returns = [each for each in log.claiming("failures") if "return" in each.concepts and each.heading.counted]
    log.is_log = not (returns or listed.kind == "date" or roles.has("count"))
    if not log.is_log:
        # The register lists lots, with the number of units in each, and the log their returns.
        log.options = log.options.model_copy(update={"repair": "none"})
        log.take("count", returns)
        roles.take(
            "count",
            roles.claiming("count", "at_risk", least=Fit.VAGUE) or [each for each in roles.free() if each.is_whole],
        )
        roles.take("install_date", [listed] if listed.kind == "date" else [])
    log.found["id"], roles.found["id"] = shared
    roles.declined.update(_NO_FAILURES)
    return roles


def is_log_of(log: Roles, register: Roles) -> bool:
    """Whether one table names, with repeats, assets that the other lists once each."""
    shared = _shared_names(log, register)
    return bool(shared and shared[0].repeats and not shared[1].repeats and shared[1].kind != "date")


def settle_ages(roles: Roles, meter: Column | None) -> None:
    """Age the register's assets in the same way as the log's events."""
    if meter:
        roles.found["time"] = meter
        return
    roles.declined.add("time")
    dates = [each for each in roles.free() if each.kind == "date"]
    roles.take("install_date", roles.claiming("install_date") or roles.claiming("ship_date"))
    dates = dates or roles.claiming("year")
    if roles.is_open("install_date") and dates:
        raise roles.ask("No heading says when life began.", "install_date", dates, "is when life began")
    if not roles.has("install_date"):
        raise UnreadableFile(
            "It needs each asset's date of installation, or its age now in the unit of the log's ages."
        )
    settle_retirement(roles)
    roles.declined.add("end_date")


def _key(name: str) -> str:
    """Two exports of one system may differ in case, and one may have lost a number's leading zeros.

    Lots may go by their dates, in any spelling.
    """
    day = (found := stamp(name)) and found.order and found.day(found.order)
    return str(day or fold(name).lstrip("0"))


def _shared_names(log: Roles, register: Roles) -> tuple[Column, Column] | None:
    """The log's column and the register's that have the most names in common, if any have."""
    logged, listed = (
        [roles.found["id"]] if roles.has("id") else [each for each in roles.free() if each.kind != "empty"]
        for roles in (log, register)
    )
    # A site is shared too, but no register lists one site for each asset.
    listed = [each for each in listed if 2 * len(each.tally) > len(each.cells)] or listed
    keys = {each: set(map(_key, each.tally)) for each in listed}
    glances = {each: list(map(_key, each.glance)) for each in logged}

    def merit(pair: tuple[Column, Column]) -> tuple[bool, bool, bool, bool, float]:
        ours, theirs = pair
        share = sum(map(keys[theirs].__contains__, glances[ours])) / max(len(ours.glance), 1)
        named = ours in log.claiming("id") and theirs in register.claiming("id")
        return share > 0.5, theirs.kind != "date", named, ours.name == theirs.name, share

    best = max(product(logged, listed), key=merit, default=None)
    return best if best and merit(best)[0] else None


def shared_meter(log: Roles, register: Roles) -> Column | None:
    """The register's column of ages now, if the log has ages in the same unit."""
    if "time" in log.declined:
        return None
    ages = [log.found["time"]] if log.has("time") else log.claiming("time", "failures", least=Fit.VAGUE)
    ages = [each for each in ages if each.heading.timed]
    units = list(map(_units, ages))
    meters = [each for each in register.claiming("time", "end", least=Fit.VAGUE) if each.heading.timed]
    meter = register.found.get("time") or next((each for each in register.best(meters) if _units(each) in units), None)
    dated = register.claiming("install_date") and log.claiming("failure_date", "end_date", "date")
    if meter and dated and not (log.has("time") or register.has("time")):
        doubt = "The files have both ages and dates."
        raise log.ask(doubt, "time", ages, "holds each asset's age", none="ages are the days between the dates")
    if log.has("time") and not meter:
        raise UnreadableFile("The register needs each asset's age now, in the unit of the log's ages.")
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


def require_listed(log: Roles, rows: list[int]) -> None:
    why = "is not in the register; add it, or leave the line out with skip_lines"
    require_names(log.found["id"])
    require(log.found["id"], np.array(rows) >= 0, why)


def with_columns(reader: Reader, log: Lives, assets: Lives, rows: list[int]) -> Lives:
    """The log's lives under the register's names, and with its columns. Returns are taken off their `assets`' lots."""
    of_rows = np.array(rows)[log.rows]
    own, last = assets.take(of_rows), reader.columns.get("failure_date") or reader.columns["id"]
    require(last, log.times < own.times + (log.layout == "dates") + 1e-8, "is after the asset's last age")
    if assets.counts is not None:
        assets.counts = assets.counts - np.bincount(of_rows, log.units, len(assets.counts))
        require(reader.columns["id"], assets.counts[of_rows] >= 0, "is a lot that has more returns than units")
    return replace(log, ids=own.ids, columns=log.columns | own.columns)

"""Join a register of assets to a log of their failures, by the assets' names."""

from dataclasses import replace
from functools import lru_cache
from itertools import product

import numpy as np

from engine.arrays import Array
from schemas.files import ImportOptions, Role
from service.files.errors import UnreadableFile
from service.files.layout.departures import names_departure, where
from service.files.layout.lives import Lives
from service.files.layout.reader import Reader, require, require_names
from service.files.roles.claims import Fit
from service.files.roles.dates import ask_about_retirement, named_retirements, settle_retirement
from service.files.roles.roles import FEW, MANY_EVENTS, MOST_SLIPS, MOST_UNSEEN, Roles
from service.files.roles.strangers import rises_with_dates
from service.files.table.columns import Column
from service.files.table.tables import Table
from service.files.values.dates import stamp
from service.files.values.quantities import unit_stem
from service.files.values.vocabulary import fold, meaning, terms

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
    is_dated = log.claiming("failure_date", "end_date", "date", "install_date") or (
        shared and shared[0] in log.claiming("id")
    )
    return bool(is_dated and shared and shared[0].repeats and not shared[1].repeats and shared[1].kind != "date")


def settle_ages(roles: Roles, meter: Column | None, rows: Array, days: Array) -> None:
    """Age the register's assets in the same way as the log's events, which fell to its `rows` on these `days`."""
    if meter:
        roles.found["time"] = meter
        return
    roles.declined.add("time")
    dates = {each: each.days(order=roles.options.date_order) for each in roles.table.columns if each.kind == "date"}
    roles.take("install_date", roles.claiming("install_date") or roles.claiming("ship_date"))
    if roles.is_open("install_date") and (offered := roles.free(dates) or roles.claiming("year")):
        early = [each for each in roles.free(dates) if (dates[each][rows] <= days).sum() > (1 - FEW) * len(days)]
        if len(early) != 1 or len(days) < MANY_EVENTS:
            raise roles.ask("No heading says when life began.", "install_date", offered, "is when life began")
        roles.take("install_date", early)
        roles.table.warn(f"Life was taken to begin at {early[0]}, the only date that comes before the events.")
    if not roles.has("install_date"):
        raise UnreadableFile(
            "It needs each asset's date of installation, or its age now in the unit of the log's ages."
        )
    if len(days) >= MANY_EVENTS and roles.options.as_of and not np.isnan(days).all():
        _retirement_by_events(roles, dates, rows, days, roles.options.as_of.toordinal() + 1)
    else:
        settle_retirement(roles)
    roles.declined.add("end_date")


def _retirement_by_events(roles: Roles, dates: dict[Column, Array], rows: Array, days: Array, today: int) -> None:
    """A date of retirement is one after which an asset has no more events, whatever its heading."""
    began = roles.found["install_date"].days(order=roles.options.date_order)
    watched = np.fmax(began, np.nanquantile(days, FEW))  # The very first date may be mistyped.
    rate = len(days) / max(np.maximum(today - watched, 0).sum(), 1)
    states = [each for each in roles.claiming("status") if each.kind == "text"]
    gone = np.any([where(each, names_departure) for each in states], axis=0)
    idle = [~where(each, lambda cell: meaning(cell) == "running") for each in states]
    # A date that every asset has, as that of its status, ends only the lives that the status says have ended.
    ended = {each: (at < today) & (gone | ((at < today).mean() < 1 - FEW)) for each, at in dates.items()}
    roles.take("end_date", named_retirements(roles)[:1])
    sure, unsure = [], []
    for column in roles.free(dates) if roles.is_open("end_date") else ():
        ends = np.where(ended[column], dates[column], np.nan)
        expected, followed = rate * np.nansum(today - np.maximum(ends, watched)), (days >= ends[rows] + 1).sum()
        if (ends > began).any() and followed <= max(MOST_SLIPS * expected, 1):
            unsure.append(column)
            shown = expected > MOST_UNSEEN or any((each != np.isnan(dates[column])).all() for each in idle)
            # The date of the last job is followed by none either, but most assets have one.
            if shown and (days >= ends[rows]).sum() <= FEW * expected and ended[column].mean() < 1 / 2:
                sure.append(column)
    # A record is changed or closed after its asset has left.
    roles.take("end_date", sorted(sure, key=lambda each: np.median(dates[each][ended[each]]))[:1])
    ask_about_retirement(roles, unsure)
    if (end := roles.found.get("end_date")) in dates and end:
        end.keep(np.isnan(dates[end]) | (ended[end] if gone.any() else dates[end] < today))


@lru_cache(maxsize=2**14)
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

    def merit(pair: tuple[Column, Column]) -> tuple[float, ...]:
        ours, theirs = pair
        share = sum(map(keys[theirs].__contains__, glances[ours])) / max(len(ours.glance), 1)
        named, alike = ours in log.claiming("id"), ours.name == theirs.name
        # Row numbers match any small numbers, and only an asset's name comes up again in a log.
        telling = not ours.is_index, not theirs.is_index or (alike and ours.repeats), named and ours.repeats
        return share > 0.5, theirs.kind != "date", *telling, named and theirs in register.claiming("id"), alike, share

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
        rising = [each for each in ages if _units(each) == _units(meter) and rises_with_dates(log, each, MANY_EVENTS)]
        if len(rising) != 1:
            doubt = "The files have both ages and dates."
            raise log.ask(doubt, "time", ages, "holds each asset's age", none="ages are the days between the dates")
        log.take("time", rising)
        log.table.warn(f"Ages were taken from {rising[0]}. For the days between the dates, give time_column=none.")
    if log.has("time") and not meter:
        raise UnreadableFile("The register needs each asset's age now, in the unit of the log's ages.")
    return meter


def _units(column: Column) -> set[str]:
    return {unit_stem(word) for word, concept in terms(column.title) if concept == "unit"}


def find_rows(log: Roles, register: Roles) -> Array:
    """Return the register's row for each of the log's, or -1."""
    listed, logged = register.found["id"], log.found["id"]
    places: dict[str, int] = {}
    unique = [places.setdefault(_key(name), row) == row for row, name in enumerate(listed.cells)]
    require(listed, np.array(unique), "is listed twice")
    rows = {name: places.get(_key(name), -1) for name in logged.tally}
    return np.array(list(map(rows.__getitem__, logged.cells)))


def require_listed(log: Roles, rows: Array) -> None:
    require_names(log.found["id"])
    require(log.found["id"], rows >= 0, "is not in the register; add it, or leave the line out with skip_lines")


def with_columns(reader: Reader, log: Lives, assets: Lives, rows: Array) -> Lives:
    """The log's lives under the register's names, and with its columns. Returns are taken off their `assets`' lots."""
    of_rows = rows[log.rows]
    own, last = assets.take(of_rows), reader.columns.get("failure_date") or reader.columns["id"]
    require(last, log.times < own.times + (log.layout == "dates") + 1e-8, "is after the asset's last age")
    if assets.counts is not None:
        assets.counts = assets.counts - np.bincount(of_rows, log.units, len(assets.counts))
        require(reader.columns["id"], assets.counts[of_rows] >= 0, "is a lot that has more returns than units")
    return replace(log, ids=own.ids, columns=log.columns | own.columns)

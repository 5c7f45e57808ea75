"""Recognise tables that look like life data and are not: lists of jobs, totals for each period, and wear."""

from collections import Counter
from itertools import pairwise, repeat

import numpy as np

from engine.arrays import Array
from service.files.errors import AmbiguousFile, UnreadableFile, not_life_data
from service.files.roles.claims import Fit
from service.files.roles.roles import MANY_EVENTS, Roles
from service.files.table.columns import Column
from service.files.values.periods import period
from service.files.values.quantities import read_measures
from service.files.values.vocabulary import meaning

_MOSTLY = 0.8  # of the steps between an asset's events; the rest may be slips, or a meter that was changed
_FEWEST_MEASUREMENTS = 4
_EVEN = 0.3  # of the step 1/(rows + 1), by which the steps of plotting positions differ from that
_ROWS_SEEN = 1000  # enough for lives to show an age of their own


def lists_jobs(roles: Roles) -> bool:
    return any("job" in each.concepts for each in roles.table.columns)


def without_ages(roles: Roles) -> UnreadableFile:
    refuse_totals(roles)
    if any(measured_at_set_ages(roles, each) for each in roles.claiming("time", least=Fit.NAMED)):
        return UnreadableFile(
            "The file seems to hold readings of condition at set ages. To read them so, name their column of ages, and "
            "give the threshold at which a unit counts as failed."
        )
    if roles.claiming("failure_date", "end_date", "date") and (lists_jobs(roles) or roles.has("id")):
        remedy = "Send a register of the assets, with their dates of installation, as assets."
        return not_life_data("a list of jobs or events, with no ages and no dates of installation", remedy)
    return UnreadableFile("No column holds ages, and no two columns hold dates of installation and failure.")


def refuse_totals(roles: Roles) -> None:
    """Failures that are counted by calendar period have no ages."""
    counted = any(each.is_whole for each in roles.claiming("failures") if not each.heading.timed)
    if counted and any(map(_is_calendar, roles.free())):
        raise not_life_data(
            "totals for each period, with no ages",
            "The age of each failure is needed: give each unit's dates, or a warranty chart with a row for each lot.",
        )


def _is_calendar(column: Column) -> bool:
    periods = list(filter(None, map(period, column.glance)))
    if len(periods) < max(len(column.glance), 2) or periods[0].unit == "period":
        return False
    steps = [abs(later.position - earlier.position) for earlier, later in pairwise(periods)]
    return min(steps) > 0 and (periods[0].unit != "day" or max(steps) - min(steps) <= 3)  # months differ by 3 days


def ask_about_job_lengths(roles: Roles) -> None:
    """Beside the dates of events, hours may be those that each job took. An asset's age would rise with the date."""
    time, dates = roles.found["time"], roles.claiming("failure_date", "end_date", "date")
    if not dates or time.concepts & {"running", "inservice", "since", "fail"}:
        return
    rising = rises_with_dates(roles, time) if roles.is_log else None
    no_status = not roles.claiming("status") and "" not in dates[0].tally
    if rising is False or (rising is None and (lists_jobs(roles) or (no_status and roles.fit(time) == Fit.HINTED))):
        doubt = f"Beside {dates[0]}, {time} can be each asset's age, or how long a job took."
        raise roles.ask(doubt, "time", [time], "holds the ages", none="it does not")


def _steps(roles: Roles, column: Column) -> Array:
    """Return the days from an asset's event to its next, and the column's numbers at both, as three rows."""
    dates = [*filter(None, [roles.found.get("failure_date")]), *roles.claiming("failure_date", "end_date", "date")]
    days = max(dates, key=lambda each: len(each.glance)).first_days.tolist() if dates else []
    rows = zip(map(str.lower, roles.found["id"].cells), days, column.first_numbers.tolist(), strict=False)
    known = sorted(row for row in rows if not np.isnan(row[1] + row[2]))
    return np.array([(b[1] - a[1], a[2], b[2]) for a, b in pairwise(known) if a[0] == b[0]]).reshape(-1, 3).T


def rises_with_dates(roles: Roles, column: Column, least: int = 1) -> bool | None:
    """Return None where the log has fewer than `least` steps to judge by."""
    _, earlier, later = _steps(roles, column)
    return bool((later > earlier).mean() > _MOSTLY) if len(later) >= least else None


def pass_over_job_lengths(roles: Roles) -> None:
    """In a long log, times that follow neither the dates nor the gaps between them are no ages."""
    for column in roles.of_events([each for each in roles.free(roles.claims) if each.heading.timed]):
        if column.kind != "date" and rises_with_dates(roles, column, MANY_EVENTS) is False:
            gaps, *times = (each > np.median(each) for each in _steps(roles, column))
            if all((each == gaps).mean() < _MOSTLY for each in times):
                del roles.claims[column]


def ask_about_measurements(roles: Roles) -> None:
    time = roles.found.get("time")
    if time is None or roles.options.time_column or roles.has("count", "failures", "removals"):
        return
    if not roles.has("status", "mode", "failure_date") and (curve := _curve(roles, time)):
        doubt = f"The shares in {curve} follow the ages in {time}, as on a curve of reliability, which lists no units."
        raise roles.ask(doubt, "time", [time], "holds the ages at failure", none="it is a curve")
    if roles.is_open("value") and (measured := measured_at_set_ages(roles, time)):
        doubt = f"The ages in {time} are few and shared, as if {measured} were a measurement of wear at each."
        raise ask_about_readings(roles, doubt, [measured])


def ask_about_readings(roles: Roles, doubt: str, columns: list[Column], may_be_wide: bool = False) -> AmbiguousFile:
    every = {"all": "each unit, or each age, has a column of readings"} if may_be_wide else {}
    return roles.ask(doubt, "value", columns, "holds the readings", **every, none="the table holds no readings")


def _curve(roles: Roles, time: Column) -> Column | None:
    """Return a column of shares that only rise or only fall with the ages, unless they are plotting positions."""
    order = time.first_numbers.argsort()
    for column in roles.unclaimed():
        shares = column.first_numbers if column.kind == "number" else read_measures(column.glance, None)
        if shares is None or not _FEWEST_MEASUREMENTS <= len(shares) == len(np.unique(time.first_numbers)):
            continue
        shares = shares[order] / (100 if "%" in column.title + column.glance[0] else 1)
        steps = np.diff(shares)
        are_ranks = (np.abs(np.abs(steps) * (len(column.cells) + 1) - 1) < _EVEN).all()
        if shares.max() <= 1 and len(set(shares)) > 2 and not (are_ranks or steps.min() < 0 < steps.max()):
            return column
    return None


def measured_at_set_ages(roles: Roles, time: Column) -> Column | None:
    """A column that varies freely while the ages are set: no unit fails at an age of its own, or several do at 0."""
    statuses = [*filter(None, [roles.found.get("status")]), *roles.claiming("status")]
    said = statuses[0].cells if statuses else repeat("")
    rows = list(zip(time.cells[:_ROWS_SEEN], said, strict=False))
    ages = Counter(age for age, status in rows if meaning(status) not in ("running", "no"))
    if ages.total() < _FEWEST_MEASUREMENTS or len(ages) < 2:
        return None
    # Units that are still running show a life test, whose failures may well share the ages of its inspections.
    if ages["0"] < 2 and (min(ages.values()) < 2 or ages.total() < len(rows)):
        return None
    varied = (each for each in roles.unclaimed() if each.kind == "number" and each is not time and not each.is_index)
    return next((each for each in varied if len(set(each.glance)) > max(len(each.glance) / 2, len(ages))), None)

"""Find the dates that give ages, and choose between them and a column of ages."""

from datetime import date

import numpy as np

from engine.arrays import Array
from service.files.roles.claims import FOREIGN, Fit
from service.files.roles.roles import FEW, Roles
from service.files.roles.status import columns_of_codes
from service.files.roles.strangers import lists_jobs
from service.files.table.columns import Column
from service.files.values.quantities import unit_stem
from service.files.values.vocabulary import words

# Usage keeps pace with the calendar; downtime does not. Among units, rates of use differ by up to about this factor,
_PACE_SPREAD = 10
# and even a standby unit runs this many hours (or miles, or cycles) a day.
_LEAST_PACE = 0.25
# Ages in months or years keep one pace but for rounding.
_ROUNDING_SPREAD = 1.5
_LONGEST_JOB = 60  # days
_CALENDAR_UNITS = {"day", "week", "month", "year"}


def settle_dates(roles: Roles, ages: list[Column]) -> None:
    installs = roles.claiming("install_date", least=Fit.VAGUE) or roles.claiming("ship_date", least=Fit.VAGUE)
    installs = installs or roles.claiming("install_date") or roles.claiming("ship_date")
    if roles.lists_events and roles.has("id") and roles.found["id"].repeats:
        installs = [each for each in installs if not roles.of_events([each])]  # An order's start is no asset's.
    ends = roles.claiming("failure_date", "end_date", empty_too=True)
    if ages and roles.is_open("time") and not roles.has("install_date"):
        if not (installs and ends):
            return
        if named := [each for each in ages if roles.fit(each) > Fit.HINTED]:
            if roles.options.as_of or not any(_keeps_pace(each, installs[0], ends[0]) for each in named):
                doubt = "The file has both ages and dates."
                raise roles.ask(doubt, "time", named, "holds the ages", none="ages are the days between the dates")
            return
    dates = [each for each in roles.claiming("date") if each.kind == "date"]
    if roles.is_open("install_date"):
        dates = dates or (roles.claiming("year") if ends and not installs else [])
        if not installs and dates and len(dates + ends) > 1 and not roles.is_log:
            raise roles.ask("No heading says when life began.", "install_date", dates, "is when life began")
        if (
            installs
            and lists_jobs(roles)
            and not roles.is_log
            and all(each.concepts.isdisjoint({"install", "inservice"}) for each in installs)
        ):
            doubt = f"The file lists jobs, so {installs[0]} may be when a job began."
            raise roles.ask(doubt, "install_date", installs, "is when life began", none="it is when a job began")
    roles.take("install_date", installs)
    if roles.has("install_date"):
        if not (roles.is_log and settle_event_date(roles)):
            _last_dates(roles, roles.free(dates))
        if roles.has("failure_date"):
            settle_retirement(roles)


def _keeps_pace(ages: Column, install: Column, end: Column) -> bool:
    if ages.concepts & {"running", "inservice", "since"}:
        return True
    if ages.heading.firm.isdisjoint({"time", "unit"}):
        return False
    days = end.first_days - install.first_days
    known = (days > 0) & (ages.first_numbers >= 0)
    if not known.any():
        return True
    low, middle, high = np.quantile(ages.first_numbers[known] / days[known], [0.25, 0.5, 0.75])
    is_usage = middle >= _LEAST_PACE and _CALENDAR_UNITS.isdisjoint(map(unit_stem, words(ages.title)))
    return bool(high <= low * (_PACE_SPREAD if is_usage else _ROUNDING_SPREAD))


def _last_dates(roles: Roles, other_dates: list[Column]) -> None:
    subject = roles.found["install_date"].heading.unknown_words

    def of_this_life(columns: list[Column]) -> list[Column]:
        """ "Seal removed" belongs with "Seal installed", and "Contract end date" does not."""
        return [each for each in columns if roles.fit(each) > Fit.HINTED or each.heading.unknown_words & subject]

    roles.take("entry", [each for each in of_this_life(roles.claiming("entry")) if each.kind == "date"])
    unfilled = [each for each in roles.claiming("failures", "status", empty_too=True) if "fail" in each.concepts]
    failures, ends = roles.claiming("failure_date", empty_too=True), of_this_life(roles.claiming("end_date"))
    roles.take("failure_date", of_this_life(failures) or [each for each in unfilled if each.kind == "empty"])
    roles.take("failure_date", [] if ends else failures)
    if not roles.has("failure_date", "end_date"):
        ends = ends or roles.claiming("end_date") or other_dates
    has_status = roles.has("status") or roles.claiming("status", "mode", "failures", "suspensions")
    if ends and roles.is_open("failure_date") and not has_status and not roles.has("end_date"):
        doubt = "A unit's last date may or may not be that of a failure."
        offered = list(dict.fromkeys(roles.free(failures) + ends + other_dates))
        raise roles.ask(doubt, "failure_date", offered, "is the date of failure", none="no unit failed")
    roles.take("end_date", ends)


def named_retirements(roles: Roles) -> list[Column]:
    return [each for each in roles.claiming("end_date", least=Fit.NAMED) if "seen" not in each.concepts]


def settle_retirement(roles: Roles) -> None:
    """Take a date that is headed as a retirement, or ask about any that only some units have after installation."""
    dates = [each for each in roles.free() if each.kind == "date"]
    if roles.is_log and roles.has("failure_date"):
        dates = [each for each in dates if not roles.of_events([each])]
    roles.take("end_date", [each for each in named_retirements(roles) if each in dates or each.kind != "date"][:1])
    failures, today = roles.found.get("failure_date"), (roles.options.as_of or date.today()).toordinal()

    def may_end_lives(column: Column) -> bool:
        days = column.first_days
        # In a table of lives, a unit ends in one way or the other.
        doubled = failures is not None and not roles.is_log and (column.filled & failures.filled).mean() > FEW
        outside = (days < roles.found["install_date"].first_days) | (days > today)
        return not (column.filled.all() or doubled or 2 * outside.sum() > (days > 0).sum() or column.concepts & FOREIGN)

    ask_about_retirement(roles, list(filter(may_end_lives, dates)))


def ask_about_retirement(roles: Roles, unsure: list[Column]) -> None:
    if roles.is_open("end_date") and unsure:
        doubt = f"Some units may have left service on their dates in {unsure[0]}."
        raise roles.ask(doubt, "end_date", unsure, "is when a unit left service", none="no such date ends a life")


def settle_event_date(roles: Roles) -> bool:
    """In a log, find the date of each event: one that nearly every row has. Returns whether there is one."""
    if not (roles.lists_events or roles.installed is not None) or roles.has("failure_date"):
        return roles.lists_events or roles.installed is not None
    if "failure_date" in roles.declined or (roles.has("end_date") and roles.of_events([roles.found["end_date"]])):
        roles.take("end_date", roles.claiming("date") or roles.claiming("end_date"))
        return roles.has("end_date")
    named = roles.claiming("failure_date")
    others = roles.claiming("date", "end_date", "install_date", "ship_date")
    others = roles.of_events([each for each in others if each.concepts.isdisjoint({"install", "inservice"})]) or [
        each for each in others if not (named or roles.has("install_date"))
    ]
    most = max((each.filled.sum() for each in named + others), default=0)
    full = [each for each in named + others if each.filled.sum() >= (1 - FEW) * most]
    if not full:
        return False
    # A job is reported, started and closed within days, and the first of those dates is nearest to the failure.
    lags = {each: _usual(each.first_days - full[0].first_days) for each in full}
    likely = roles.best([each for each in named if each in full]) or full
    # A date that few rows have may mark the failures, unless there are codes to ask about.
    marks = named and likely is full and not columns_of_codes(roles)
    if marks or np.ptp([lags[each] for each in likely]) > _LONGEST_JOB:
        doubt = "More than one column can hold the date of each event, and they differ, or few rows have one."
        raise roles.ask(doubt, "failure_date", list(dict.fromkeys(full + named)), "is the date of each event")
    roles.found["failure_date"] = min(likely, key=lags.__getitem__)
    if len(likely) > 1 or (named and likely is full):
        roles.table.warn(
            f"Of several dates, the earliest, in {roles.found['failure_date']}, was taken for each event's."
        )
    return True


def _usual(lags: Array) -> float:
    known = lags[~np.isnan(lags)]
    return float(np.median(known)) if known.size else 0.0

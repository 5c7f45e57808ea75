"""Find the dates that give ages, and choose between them and a column of ages."""

import numpy as np

from service.files.roles.claims import Fit
from service.files.roles.roles import Roles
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
_CALENDAR_UNITS = {"day", "week", "month", "year"}


def settle_dates(roles: Roles, ages: list[Column]) -> None:
    installs = roles.claiming("install_date", least=Fit.VAGUE) or roles.claiming("ship_date", least=Fit.VAGUE)
    installs = installs or roles.claiming("install_date") or roles.claiming("ship_date")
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
            and all(each.concepts.isdisjoint({"install", "inservice"}) for each in installs)
        ):
            doubt = f"The file lists jobs, so {installs[0]} may be when a job began."
            raise roles.ask(doubt, "install_date", installs, "is when life began", none="it is when a job began")
    roles.take("install_date", installs)
    if roles.has("install_date"):
        _last_dates(roles, roles.free(dates))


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
        raise roles.ask(
            doubt, "failure_date", roles.free(failures) + ends, "is the date of failure", none="no unit failed"
        )
    roles.take("end_date", ends)


def settle_event_date(roles: Roles) -> bool:
    """In a log with no ages and no date of installation, the date of each event. Returns whether there is one."""
    if not (roles.is_log or roles.options.repair in ("as_old", "as_new")):
        return False
    if not roles.has("end_date"):
        roles.take("failure_date", roles.claiming("failure_date"))
    if not roles.has("failure_date"):
        # A job starts when the failure is found, and ends after the repair.
        starts = [each for each in roles.claiming("install_date") if "start" in each.concepts]
        roles.take("end_date", starts or roles.claiming("date") or roles.claiming("end_date"))
    return roles.has("failure_date", "end_date")

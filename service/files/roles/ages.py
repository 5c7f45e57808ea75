"""Find what gives the ages: one column, two bounds, two dates, two lists, or a column for each group.

A *side* is a column headed as failures or suspensions. It may list their ages, count them, or flag them.
"""

import numpy as np

from service.files.errors import UnreadableFile
from service.files.roles.bounds import settle_bounds, settle_entry
from service.files.roles.claims import FOREIGN, Fit
from service.files.roles.dates import settle_dates, settle_event_date
from service.files.roles.roles import AGES, MOST_SLIPS, Roles, mostly_in_order
from service.files.roles.strangers import ask_about_job_lengths, refuse_totals, without_ages
from service.files.table.columns import Column
from service.files.values.cells import kind
from service.files.values.vocabulary import concepts, words

_TWO_CANDIDATES = "More than one column can hold the ages."
_GROUPS = "each column holds the ages of a group"


def settle_ages(roles: Roles) -> None:
    if roles.table.is_list and "suspended" not in roles.table.columns[0].concepts:
        roles.found["time"] = roles.table.columns[0]
    elif roles.given_as("time", "all"):
        if not (groups := _groups(roles)):
            raise roles.ask("Not every column holds ages.", "time", _numbers(roles.free()), "holds the ages")
        roles.groups = groups
        return
    if roles.installed is not None:
        if not settle_event_date(roles):
            raise UnreadableFile("The register gives dates of installation, so the log needs the date of each event.")
        return
    settle_bounds(roles)
    if not roles.has("time", "lower", "upper"):
        settle_dates(roles, roles.claiming("time") + _sides_of_ages(roles))
    if not roles.has(*AGES):
        _named_ages(roles)
    if not roles.has(*AGES) and not settle_event_date(roles):
        _unnamed_ages(roles)
    if not (roles.has(*AGES, "failures", "suspensions", "failure_date", "end_date") or roles.groups):
        raise without_ages(roles)
    if roles.has("time") and not roles.has("install_date"):
        roles.take("failure_date", roles.claiming("failure_date", least=Fit.VAGUE)[:1])
    settle_entry(roles)


def _numbers(columns: list[Column]) -> list[Column]:
    return [each for each in columns if each.kind == "number"]


def _sides(roles: Roles) -> list[Column]:
    return roles.claiming("failures") + roles.claiming("suspensions", empty_too=True)


def _sides_of_ages(roles: Roles) -> list[Column]:
    return [each for each in _sides(roles) if each.heading.timed]


def _named_ages(roles: Roles) -> None:
    times, sides = roles.claiming("time"), _sides_of_ages(roles)
    if roles.sides:
        if any(each.heading.timed for each in roles.sides):
            return
        times, sides = times or sides, []
    if any(roles.fit(each) == Fit.NAMED for each in sides):
        times = [each for each in times if roles.fit(each) > Fit.HINTED]
    if not times and len(sides) == 1 and any(each.heading.counted for each in _sides(roles) if each not in sides):
        times, sides = sides, []  # "Time to failure" beside "Number failed"
    if not times or not roles.is_open("time"):
        return
    if rivals := [each for each in sides if roles.fit(each) > Fit.HINTED or "fail" in each.concepts]:
        _beside_ages_at_failure(roles, roles.best(times), rivals)
    else:
        _one_of(roles, times)


def _one_of(roles: Roles, times: list[Column]) -> None:
    best = roles.best(times)
    # A lone "Age" may be a patient's or a machine's, and a "life" of anything is a strong hint.
    has_rival = any(words(best[0].name) == ["age"] or "life" in words(each.name) for each in times if each not in best)
    measures = [each for each in _numbers(roles.unclaimed()) if _may_be_ages(each) and each not in times]
    # The age of a thing may only describe it, and a column with many gaps can't give every unit's age.
    is_weak = roles.fit(best[0]) == Fit.HINTED and "age" in words(best[0].name)
    if (is_weak or np.isnan(best[0].first_numbers).mean() > MOST_SLIPS) and (
        rivals := measures + [each for each in times if each not in best]
    ):
        raise roles.ask(_TWO_CANDIDATES, "time", best + rivals, "holds the ages")
    if len(best) > 1 or has_rival:
        groups = {"all": _GROUPS} if len(_groups(roles)) > 1 else {}
        raise roles.ask(_TWO_CANDIDATES, "time", times, "holds the ages", **groups)
    roles.found["time"] = best[0]
    ask_about_job_lengths(roles)
    if roles.fit(best[0]) == Fit.HINTED:
        roles.table.warn(f"No heading plainly names the ages; {best[0]} was taken for them.")


def _may_be_ages(column: Column) -> bool:
    is_described = column.heading.qualified or column.concepts & FOREIGN
    return (
        not (is_described or column.is_index)
        and bool(column.filled.all())
        and 2 * len(set(column.glance)) > len(column.glance) > 3
    )


def _beside_ages_at_failure(roles: Roles, times: list[Column], sides: list[Column]) -> None:
    """Beside "Hours at failure", "Hours" may be each unit's age now, or a separate list of running units."""
    time, side = times[0], sides[0]
    if len(times) == len(sides) == 1 and "fail" in side.concepts and roles.fit(side) > Fit.HINTED:
        gaps = any(kind(cell) == "empty" for cell in side.tally)
        if roles.is_log or (gaps and (roles.has("id") or roles.claiming("status"))):
            roles.found |= {"time": time, "failures": side}
            return
        if not any(all(pair) for pair in zip(time.cells, side.cells, strict=True)):
            roles.take("suspensions", times)
            return
        if roles.is_open("suspensions"):
            doubt = f"It is not certain what {time} is, beside {side}."
            raise roles.ask(doubt, "suspensions", times, "lists the running units", none="it does not")
    raise roles.ask(_TWO_CANDIDATES, "time", times + sides, "holds the ages")


def _unnamed_ages(roles: Roles) -> None:
    """No heading says "age": either failures and suspensions stand side by side, or the cells must tell."""
    sides = [each for each in _sides(roles) if each.heading.timed or not each.is_binary]
    sides = [each for each in sides if roles.fit(each) > Fit.HINTED] or sides
    numbers = [each for each in _numbers(roles.unclaimed()) if each not in sides + roles.claiming("removals")]
    spare = [each for each in numbers if not each.is_flag and "date" not in each.concepts]
    if sides or roles.has("failures", "suspensions"):
        _lists(roles, sides, spare)
        return
    lower, upper = ([each for each in spare if side in each.concepts] for side in ("lower", "upper"))
    if len(lower) == len(upper) == 1 and roles.is_open("lower") and mostly_in_order(*lower, *upper):
        raise roles.ask("No heading says which column holds the ages.", "lower", lower, f"and {upper[0]} bound them")
    mistyped = [each for each in roles.free() if each.heading.timed and each.kind not in ("number", "date")]
    likely = mistyped or [each for each in spare if not each.is_index] or spare or numbers[:1]
    if roles.table.width == 1:
        likely = [each for each in roles.free() if each.kind != "date"]
    dated = roles.claiming("install_date", "ship_date", "failure_date", "end_date")
    candidates = _numbers(roles.free()) + mistyped
    # Downtime and the like are no ages, and a list of dates that has nothing else holds none.
    if not roles.is_open("time") or all(dated and each.concepts & FOREIGN for each in candidates):
        raise without_ages(roles)
    groups = _groups(roles)
    if len(likely) == 1 and not dated and not likely[0].concepts & FOREIGN:
        roles.found["time"] = likely[0]
        if likely[0].name:
            roles.table.warn(f"No heading names the ages; {likely[0]} was taken for them.")
    elif len(groups) > 1 and _name_one_kind_of_group(groups):
        roles.groups = groups
        roles.table.warn("Each column was read as the ages of a group; give time_column if only one holds ages.")
    else:
        every = {"all": _GROUPS if any(roles.table.names) else "every number is an age"} if len(groups) > 1 else {}
        raise roles.ask("No heading says which column holds the ages.", "time", candidates, "holds the ages", **every)


def _groups(roles: Roles) -> list[Column]:
    """The columns of ages, if the table may be nothing else."""
    columns = [each for each in roles.free() if each.kind != "empty" and not each.is_index]
    return [] if roles.claiming("status", "mode") or any(each.is_flag for each in columns) else _numbers(columns)


def _name_one_kind_of_group(columns: list[Column]) -> bool:
    """Such as "Design A" and "Design B", or "Lot 1" and "Lot 2"."""
    first_words = {" ".join(words(each.name)[:1]) for each in columns}
    kinds = concepts(first_words.pop()) & {"label", "flag", "asset", "thing"}
    return bool(kinds) and not first_words and all(len(words(each.name)) <= 2 for each in columns)


def _lists(roles: Roles, sides: list[Column], spare: list[Column]) -> None:
    if roles.is_open("time") and not any(each.heading.timed for each in sides):
        refuse_totals(roles)
        spare += [each for each in roles.free() if each not in sides + spare and each.heading.timed]
        if spare or any(each.heading.counted for each in sides):
            doubt = "The failures and suspensions can be ages, or counts of units at the ages in another column."
            raise roles.ask(doubt, "time", spare, "holds the ages", none="they are ages themselves")
    lone = len(sides) == 1 and not roles.has("failures", "suspensions")
    # "Failed" beside a status, or "Failure torque", is every unit's age and not a list of the failed ones.
    if lone and (roles.claiming("status") or sides[0].concepts & {"fail", "unknown"}):
        roles.found["time"] = sides[0]
        return
    for role in ("failures", "suspensions"):
        roles.take(role, roles.claiming(role, empty_too=True))

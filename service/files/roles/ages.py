"""Find what gives the ages: one column, two bounds, two dates, two lists, or a column for each group."""

import re

from service.files.errors import UnreadableFile
from service.files.roles.claims import FOREIGN, Fit
from service.files.roles.dates import settle_dates, settle_event_date
from service.files.roles.roles import AGES, Roles, mostly_in_order
from service.files.roles.strangers import doubt_job_lengths, refuse_totals, without_ages
from service.files.table.columns import Column
from service.files.values.cells import kind
from service.files.values.vocabulary import fold, words

# "Design A", "Lot 12": a word that the groups share, and a short label.
_GROUP = re.compile(r"(\w{3,}.*?)[ _-]*(?:\b[a-z]|\d+|\b[ivx]+)")


def settle_ages(roles: Roles) -> None:
    if roles.table.is_list and "suspended" not in roles.table.columns[0].concepts:
        roles.found["time"] = roles.table.columns[0]
    elif roles.told("time", "all"):
        roles.groups = [each for each in roles.free() if each.kind == "number" and not each.is_index]
        return
    _bounds(roles)
    times, aged = roles.claiming("time"), [each for each in _sides(roles) if each.heading.timed]
    if not roles.has("time", "lower", "upper"):
        settle_dates(roles, times + aged)
    if roles.has("lower", "upper"):
        roles.take("time", [each for each in roles.best(times)[:1] if _within_bounds(roles, each)])
    if not roles.has(*AGES):
        _named_ages(roles, times, aged)
    if not roles.has(*AGES) and not settle_event_date(roles):
        _unnamed_ages(roles)
    if roles.has("time") and not roles.has("install_date"):
        roles.take("failure_date", roles.claiming("failure_date", least=Fit.VAGUE)[:1])
    _entry(roles)


def _sides(roles: Roles) -> list[Column]:
    return roles.claiming("failures") + roles.claiming("suspensions", empty_too=True)


def _convincing(roles: Roles, columns: list[Column]) -> list[Column]:
    """The best of those whose whole headings fit, or that at least speak of age."""
    return roles.best([each for each in columns if roles.fit(each) > Fit.HINTED or each.heading.timed])


def _bounds(roles: Roles) -> None:
    lowers, uppers, starts, ends = (
        _convincing(roles, roles.claiming(part, empty_too=part != "start"))
        for part in ("lower", "upper", "start", "end")
    )
    failures = [each for each in roles.claiming("failures") if not (each.is_flag or each.heading.counted)]
    ages = [*filter(None, [roles.found.get("time")]), *roles.claiming("time", least=Fit.NAMED)]
    ages += [each for each in failures if each.heading.timed]
    uppers = [roles.found["upper"]] if roles.has("upper") else roles.best(uppers + ends)
    dated = roles.claiming("install_date", "ship_date") and roles.claiming("failure_date", "end_date")
    if roles.is_open("lower") and not roles.has("install_date"):
        if uppers and (lowers or starts):
            _pair(roles, lowers, starts, uppers, ages, bool(dated))
        elif lowers and (ages or failures):
            _lone_lower(roles, lowers[0], (ages or failures)[0])
    if lower := roles.found.get("lower"):
        # Weibull++ has "Last inspected" beside "State end time", which is every unit's age.
        is_age = "last" in lower.concepts and any("end" in each.concepts for each in uppers)
        roles.take("time" if is_age else "upper", roles.free(uppers))
        named = [each for each in failures if each.heading.timed or ("last" in lower.concepts and not ages)]
        roles.take("upper", [] if roles.has("time") else named)
    # What bounds nothing may be the ages: "Left bearing hours", "End time".
    for column in roles.claiming("lower", "upper", "end"):
        if words(column.name) == ["r"] and column.is_whole:
            roles.reclaim(column, "removals")
        elif column.heading.timed or (roles.fit(column) == Fit.NAMED and column.concepts & {"end", "last"}):
            roles.reclaim(column, "time", Fit.NAMED if column.concepts & {"end", "first"} else Fit.VAGUE)


def _pair(
    roles: Roles, lowers: list[Column], starts: list[Column], uppers: list[Column], ages: list[Column], dated: bool
) -> None:
    lower, upper = (lowers or starts)[0], uppers[0]
    named = min(roles.fit(lower), roles.fit(upper)) == Fit.NAMED or roles.has("upper")
    if not named and (dated or not mostly_in_order(lower, upper)):
        return
    if ages and not roles.has("upper") and not (mostly_in_order(lower, ages[0], upper) and named):
        if named and lowers:
            doubt = f"The ages in {ages[0]} do not lie between {lower} and {upper}."
            raise roles.ask(doubt, "lower", lowers, "bounds the ages", none=f"the ages are in {ages[0]}")
    elif lowers:
        roles.take("lower", lowers)
    elif not roles.told("entry", "subtract") and (not roles.is_open("entry") or _bounds_failures(roles, lower, upper)):
        roles.found["lower"] = lower


def _bounds_failures(roles: Roles, start: Column, end: Column) -> bool:
    """Start and End bound a failure in Minitab, but are the entry age and the age in survival analysis."""
    open_ended = any(kind(cell) == "empty" for column in (start, end) for cell in column.cells[-5000:])
    flags = [each for each in _sides(roles) if each.is_flag]
    has_status = roles.has("status") or roles.claiming("status", "mode") or flags
    return "install" not in start.concepts and (open_ended or not has_status)


def _lone_lower(roles: Roles, lower: Column, ages: Column) -> None:
    if roles.fit(lower) == Fit.NAMED and ("last" in lower.concepts or mostly_in_order(lower, ages)):
        roles.found["lower"] = lower
    elif roles.fit(lower) > Fit.HINTED and lower.kind != "empty" and mostly_in_order(lower, ages):
        means = "is the last age at which each unit was seen working"
        raise roles.ask(f"It is not certain what {lower} is.", "lower", [lower], means, none="it is something else")


def _within_bounds(roles: Roles, time: Column) -> bool:
    lower, upper = roles.found.get("lower"), roles.found.get("upper")
    return upper is None or (roles.fit(time) == Fit.NAMED and mostly_in_order(*filter(None, [lower, time, upper])))


def _entry(roles: Roles) -> None:
    """A heading that names the entry age is believed if the values agree. One that hints at it is asked about."""
    ages = roles.found.get("time") or roles.found.get("upper") or roles.found.get("lower")
    entries = [each for each in roles.claiming("entry") if each.kind == "number"]
    starts = _convincing(roles, roles.claiming("start")) if ages else []
    if roles.told("entry", "subtract"):
        if len(starts) != 1 or roles.has("lower"):
            raise UnreadableFile("entry_column=subtract needs one column headed Start, and one of later readings.")
        roles.meter = starts[0]
    if not roles.is_open("entry") or roles.meter:
        return
    # A second column of ages that is 0 for some units looks like one, whatever it is called.
    lesser = [each for each in roles.claiming("time", least=Fit.VAGUE) if 0 in each.first_numbers]
    agreeing = [each for each in entries + starts + lesser if ages is None or mostly_in_order(each, ages)]
    named = [each for each in entries if roles.fit(each) == Fit.NAMED]
    if named and (named[0] in agreeing or len(named[0].cells) < 3):
        roles.take("entry", named)
    elif unsure := named or (agreeing if ages else []):
        others = {"subtract": "it is a meter's reading when life began"} if unsure[0] in starts else {}
        doubt = f"It is not certain what {unsure[0]} is."
        raise roles.ask(doubt, "entry", unsure, "is the age at which watching began", **others, none="neither")


def _named_ages(roles: Roles, times: list[Column], aged: list[Column]) -> None:
    if roles.has("failures", "suspensions"):
        counting = not any(
            roles.found[role].heading.timed for role in roles.found if role in ("failures", "suspensions")
        )
        times, aged = (times if counting else []), []
    if roles.claiming("failures", "suspensions", least=Fit.NAMED) and aged:
        times = [each for each in times if roles.fit(each) > Fit.HINTED]
    if not times or not roles.is_open("time"):
        return
    # Beside plain ages, a hint at the age of failure is a rival, and a hint at any other age is not.
    aged = [each for each in aged if roles.fit(each) > Fit.HINTED or "fail" in each.concepts]
    if aged:
        return _two_kinds_of_age(roles, roles.best(times), aged)
    if len(roles.best(times)) > 1 and _are_groups(roles):
        doubt = "More than one column can hold the ages."
        raise roles.ask(doubt, "time", times, "holds the ages", all="each column holds the ages of a group")
    roles.take("time", times)
    doubt_job_lengths(roles)
    if roles.fit(time := roles.found["time"]) == Fit.HINTED:
        roles.table.doubt(f"No heading plainly names the ages; {time} was taken for them.")


def _two_kinds_of_age(roles: Roles, times: list[Column], aged: list[Column]) -> None:
    """Beside "Hours at failure", "Hours" may be each unit's age now, or a separate list of running units."""
    if len(times) == len(aged) == 1 and "fail" in aged[0].concepts and roles.fit(aged[0]) > Fit.HINTED:
        gaps = any(kind(cell) == "empty" for cell in aged[0].tally)
        if roles.is_log or (gaps and (roles.has("id") or roles.claiming("status"))):
            roles.found |= {"time": times[0], "failures": aged[0]}
            return
        if not any(all(pair) for pair in zip(times[0].cells, aged[0].cells, strict=True)):
            return roles.take("suspensions", times)
        if roles.is_open("suspensions"):
            doubt = f"It is not certain what {times[0]} is, beside {aged[0]}."
            raise roles.ask(doubt, "suspensions", times, "lists the running units", none="it does not")
    raise roles.ask("More than one column can hold the ages.", "time", times + aged, "holds the ages")


def _unnamed_ages(roles: Roles) -> None:
    """No heading says "age": either failures and suspensions stand side by side, or the cells must tell."""
    sides = [each for each in _sides(roles) if each.heading.timed or not each.is_binary]
    sides = [each for each in sides if roles.fit(each) > Fit.HINTED] or sides
    numbers = [each for each in roles.unclaimed() if each.kind == "number" and each not in sides]
    numbers = [each for each in numbers if each not in roles.claiming("removals")]
    spare = [each for each in numbers if not each.is_flag and "date" not in each.concepts]
    if sides or roles.has("failures", "suspensions"):
        return _lists(roles, sides, spare)
    spoilt = [each for each in roles.free() if each.heading.timed and each.kind not in ("number", "date")]
    likely = spoilt or [each for each in spare if not each.is_index] or spare or numbers[:1]
    if roles.table.width == 1:
        likely = [each for each in roles.free() if each.kind != "date"]
    dated = roles.claiming("install_date", "ship_date", "failure_date", "end_date")
    if len(likely) == 1 and roles.is_open("time") and not dated and not likely[0].concepts & FOREIGN:
        roles.found["time"] = likely[0]
        if likely[0].name:
            roles.table.doubt(f"No heading names the ages; {likely[0]} was taken for them.")
        return
    numbers = [each for each in roles.free() if each.kind == "number" or each in spoilt]
    # Downtime and the like are no ages, and a file that has nothing else holds none.
    if not roles.is_open("time") or not any(not (each.concepts & FOREIGN and dated) for each in numbers):
        raise without_ages(roles)
    stems = {match and match[1] for match in (_GROUP.fullmatch(fold(each.name)) for each in numbers)}
    if _are_groups(roles) and len(stems) == 1 and None not in stems:
        roles.groups = numbers
        return roles.table.doubt(
            "Each column was read as the ages of a group; give time_column if only one holds ages."
        )
    means = "each column holds the ages of a group" if any(roles.table.names) else "every number is an age"
    every = {"all": means} if _are_groups(roles) else {}
    raise roles.ask("No heading says which column holds the ages.", "time", numbers, "holds the ages", **every)


def _are_groups(roles: Roles) -> bool:
    """Whether the table may be nothing but columns of ages."""
    columns = [each for each in roles.free() if each.kind != "empty" and not each.is_index]
    return len(columns) > 1 and all(each.kind == "number" and not each.is_flag for each in columns)


def _lists(roles: Roles, sides: list[Column], spare: list[Column]) -> None:
    if roles.is_open("time") and not any(each.heading.timed for each in sides):
        refuse_totals(roles)
        spare += [each for each in roles.free() if each not in sides + spare and each.heading.timed]
        if spare or any(each.heading.counted for each in sides):
            doubt = "The failures and suspensions can be ages, or counts of units at the ages in another column."
            raise roles.ask(doubt, "time", spare, "holds the ages", none="they are ages themselves")
    lone = len(sides) == 1 and not roles.has("failures", "suspensions")
    if lone and (roles.claiming("status") or sides[0].concepts & {"fail", "unknown"}):
        roles.found["time"] = sides[0]
        return
    for role in ("failures", "suspensions"):
        roles.take(role, roles.claiming(role, empty_too=True))

"""Find the columns that bound the age at failure, and the age at which watching began."""

from service.files.errors import UnreadableFile
from service.files.roles.claims import Claimable, Fit
from service.files.roles.roles import Roles, mostly_in_order
from service.files.table.columns import Column
from service.files.values.cells import kind
from service.files.values.vocabulary import words

_LAST_ROWS = 5000  # where a table in order has its running units
_TOO_FEW_TO_JUDGE = 2  # rows; among so few, values that disagree with a heading are bad cells


def settle_bounds(roles: Roles) -> None:
    if roles.is_open("lower") and not roles.has("install_date"):
        _lower(roles)
    if lower := roles.found.get("lower"):
        _upper(roles, lower)
    _reclaim_the_rest(roles)


def _convincing(roles: Roles, *claims: Claimable, empty_too: bool = True) -> list[Column]:
    """The best of those whose whole headings fit, or that at least speak of age."""
    columns = [each for claim in claims for each in roles.claiming(claim, empty_too=empty_too)]
    return roles.best([each for each in columns if roles.fit(each) > Fit.HINTED or each.heading.timed])


def _found_failed(roles: Roles) -> list[Column]:
    """Columns such as "Failed at", which may hold ages and neither flag nor count."""
    return [each for each in roles.claiming("failures") if not (each.is_flag or each.heading.counted)]


def _plain_ages(roles: Roles) -> list[Column]:
    given = [roles.found["time"]] if roles.has("time") else []
    return given + roles.claiming("time", least=Fit.NAMED) + [e for e in _found_failed(roles) if e.heading.timed]


def _lower(roles: Roles) -> None:
    lowers, starts = _convincing(roles, "lower"), _convincing(roles, "start", empty_too=False)
    uppers = [roles.found["upper"]] if roles.has("upper") else _convincing(roles, "upper", "end")
    if not uppers:
        if lowers and (ages := _plain_ages(roles) or _found_failed(roles)):
            _lone_lower(roles, lowers[0], ages[0])
    elif lowers:
        if _are_bounds(roles, lowers, uppers[0]):
            roles.take("lower", lowers)
    elif starts and _are_bounds(roles, starts, uppers[0]) and _start_is_a_bound(roles, starts[0], uppers[0]):
        roles.found["lower"] = starts[0]


def _are_bounds(roles: Roles, lowers: list[Column], upper: Column) -> bool:
    """A pair such as "Min, Max" bounds the ages only if nothing else gives them."""
    lower, ages = lowers[0], _plain_ages(roles)
    if roles.has("upper"):
        return True
    if min(roles.fit(lower), roles.fit(upper)) < Fit.NAMED:
        dated = roles.claiming("install_date", "ship_date") and roles.claiming("failure_date", "end_date")
        return not (ages or dated) and mostly_in_order(lower, upper)
    if not ages or mostly_in_order(lower, ages[0], upper):
        return True
    if "start" in lower.concepts or "install" in lower.concepts:
        return False
    doubt = f"The ages in {ages[0]} do not lie between {lower} and {upper}."
    raise roles.ask(doubt, "lower", lowers, "bounds the ages", none=f"the ages are in {ages[0]}")


def _start_is_a_bound(roles: Roles, start: Column, end: Column) -> bool:
    """Start and End bound a failure in Minitab, but are the entry age and the age in survival analysis."""
    if roles.given_as("entry", "subtract"):
        return False
    open_ended = any(kind(cell) == "empty" for column in (start, end) for cell in column.cells[-_LAST_ROWS:])
    flags = [each for each in roles.claiming("failures", "suspensions") if each.is_flag]
    has_status = roles.has("status") or roles.claiming("status", "mode") or flags
    is_like_minitab = "install" not in start.concepts and (open_ended or not has_status)
    return is_like_minitab or not roles.is_open("entry")


def _lone_lower(roles: Roles, lower: Column, ages: Column) -> None:
    """Beside the ages, "Last inspected" bounds them, "Lower" does if it lies below, and "Min" may."""
    if roles.fit(lower) == Fit.NAMED and ("last" in lower.concepts or mostly_in_order(lower, ages)):
        roles.found["lower"] = lower
    elif roles.fit(lower) > Fit.HINTED and lower.kind != "empty" and mostly_in_order(lower, ages):
        means = "is the last age at which each unit was seen working"
        raise roles.ask(f"It is not certain what {lower} is.", "lower", [lower], means, none="it is something else")


def _upper(roles: Roles, lower: Column) -> None:
    uppers, inspected = _convincing(roles, "upper", "end"), "last" in lower.concepts
    if inspected and any("end" in each.concepts for each in uppers):
        # Weibull++ has "Last inspected" beside "State end time", which is every unit's age.
        roles.take("time", uppers)
    elif uppers:
        roles.take("upper", uppers)
    elif roles.options.lower_column and (named := [each for each in roles.free() if "upper" in each.concepts]):
        roles.take("upper", named)
    elif not roles.has("time"):
        untimed_too = inspected and not _plain_ages(roles)
        roles.take("upper", [each for each in _found_failed(roles) if each.heading.timed or untimed_too])
    times = roles.best(roles.claiming("time"))[:1]
    if upper := roles.found.get("upper"):
        times = [each for each in times if roles.fit(each) == Fit.NAMED and mostly_in_order(lower, each, upper)]
    roles.take("time", times)


def _reclaim_the_rest(roles: Roles) -> None:
    """What bounds nothing may be the ages ("Left bearing hours", "End time"), or a progressive test's R."""
    for column in roles.claiming("lower", "upper", "end"):
        if words(column.name) == ["r"] and column.is_whole:
            roles.reclaim(column, "removals")
        elif column.heading.timed or (roles.fit(column) == Fit.NAMED and column.concepts & {"end", "last"}):
            roles.reclaim(column, "time", Fit.NAMED if column.concepts & {"end", "first"} else Fit.VAGUE)


def settle_entry(roles: Roles) -> None:
    """A heading that names the entry age is believed if the values agree. One that hints at it is asked about."""
    ages = roles.found.get("time") or roles.found.get("upper") or roles.found.get("lower")
    entries = [each for each in roles.claiming("entry") if each.kind == "number"]
    starts = _convincing(roles, "start", empty_too=False) if ages else []
    if roles.given_as("entry", "subtract"):
        if len(starts) != 1 or roles.has("lower"):
            raise UnreadableFile("entry_column=subtract needs one column headed Start, and one of later readings.")
        roles.meter = starts[0]
    if not roles.is_open("entry") or roles.meter:
        return
    # A second column of ages that is 0 for some units looks like one, whatever it is called.
    with_zeros = [each for each in roles.claiming("time", least=Fit.VAGUE) if 0 in each.first_numbers]
    agreeing = [each for each in entries + starts + with_zeros if ages is None or mostly_in_order(each, ages)]
    named = [each for each in entries if roles.fit(each) == Fit.NAMED]
    if named and (named[0] in agreeing or len(named[0].cells) <= _TOO_FEW_TO_JUDGE):
        roles.take("entry", named)
    elif unsure := named or (agreeing if ages else []):
        others = {"subtract": "it is a meter's reading when life began"} if unsure[0] in starts else {}
        doubt = f"It is not certain what {unsure[0]} is."
        raise roles.ask(doubt, "entry", unsure, "is the age at which watching began", **others, none="neither")

"""Find the column that names each unit, and see whether it makes the table a log of events."""

from collections import defaultdict

from service.files.grids import paced
from service.files.roles.claims import UNTELLING, Fit
from service.files.roles.roles import Roles
from service.files.table.columns import Column
from service.files.values.vocabulary import meaning


def settle_names(roles: Roles) -> None:
    named = [each for each in roles.claiming("id") if not (each.is_flag and len(each.cells) > 2 and _is_mixed(each))]
    leading = [each for each in roles.unclaimed() if each.number <= 2 and each.concepts <= UNTELLING]
    first = [each for each in leading if each.kind == "text" and not any(map(meaning, each.glance))][:1]
    # Beside counts, numbers that repeat are the stresses of a test.
    numbered = [each for each in leading if each.is_whole and not (each.is_flag or roles.claiming("count"))]
    named = [each for each in named if roles.table.width > 1 and not roles.table.is_list]
    if roles.is_open("id") and roles.options.repair != "none":
        assets = [each for each in named + first + numbered if _names_assets(roles, each)]
        assets.sort(key=lambda each: ("asset" not in each.concepts, -roles.fit(each), -len(each.tally)))
        roles.take("id", assets[:1])
    roles.is_log = roles.is_log or (roles.has("id") and _are_events(roles, roles.found["id"]))
    named.sort(key=lambda each: (_repeats_early(each), -roles.fit(each), "id" not in each.concepts))
    # A heading that merely mentions a unit, such as "Pump type", names none if its labels repeat.
    named = [each for each in named if roles.fit(each) > Fit.HINTED or not _repeats_early(each)]
    roles.take("id", (named or [each for each in first if not _repeats_early(each)])[:1])


def _is_mixed(column: Column) -> bool:
    """A flag under a heading such as "Tag" may be the status. Machines 1 and 2 are not."""
    return "asset" not in column.concepts and not column.holds_only("1", "2")


def _repeats_early(column: Column) -> bool:
    return len(set(column.glance)) < len(column.glance)


def _are_events(roles: Roles, names: Column) -> bool:
    """Whether names repeat. Rows that each have their own date of installation are lives all the same."""
    installs = [each for each in roles.claiming("install_date", least=Fit.NAMED) if "start" not in each.concepts]
    if not names.repeats or not installs or not roles.claiming("failure_date", "end_date"):
        return names.repeats
    return len(set(zip(map(str.lower, names.cells), installs[0].cells, strict=True))) < len(names.cells)


def _names_assets(roles: Roles, column: Column) -> bool:
    """Whether names repeat because things happen to an asset more than once, and not because they name its kind."""
    about = column.concepts
    if not _are_events(roles, column):
        return False
    if roles.options.repair or (roles.fit(column) > Fit.HINTED and "id" in about):
        return True
    ends = _end_rows(roles, column)
    if about == {"unknown"} and not ends and column.kind == "text":
        return all(cell[-1].isdigit() for cell in column.glance) and len(column.tally) > 1  # such as T-12
    if about.isdisjoint({"asset", "id"}):
        return len(ends) > 1 and all(each[-1] and sum(each) == 1 for each in ends)
    dated = roles.claiming("failure_date", "end_date", "date")
    return bool(dated) or all(sum(each) <= 1 for each in ends)


def _end_rows(roles: Roles, names: Column) -> list[list[bool]]:
    """For each name, whether each of its rows says that watching ended. A group's units would each have such a row."""
    statuses = [each for each in roles.claiming("status", "failures") if each.kind == "text" or each.is_binary]
    if not statuses:
        return []
    ends = {cell: meaning(cell) in ("running", "no") or cell.lower().startswith("end") for cell in statuses[0].tally}
    rows = defaultdict(list)
    for name, cell in paced(zip(names.cells, statuses[0].cells, strict=True)):
        rows[name].append(ends[cell])
    return [each for name, each in rows.items() if name]

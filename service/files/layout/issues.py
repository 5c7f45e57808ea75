"""Read issues from stores: a row for each part with a column for each period, or a row for each issue."""

from dataclasses import replace
from datetime import date

import numpy as np

from engine.arrays import Array
from schemas.base import LARGEST_COUNT
from schemas.files import DateOrder
from service.files.errors import AmbiguousFile, UnreadableFile, quote
from service.files.layout.lives import Lives, labels, numbered
from service.files.layout.reader import Reader, require, require_names
from service.files.layout.warranty import on_one_scale
from service.files.roles.roles import Roles
from service.files.table.columns import Column
from service.files.values.periods import Period, period, position_of, runs_backwards
from service.files.values.quantities import find_decimal_mark
from service.files.values.stores import heads_issues, names_parts, role_of, speaks_of_issues
from service.files.values.vocabulary import is_total
from service.formulas import unguarded

# A column with one of these in its heading, and no word of issues, makes the table one of lives or a warranty chart.
_OF_LIVES = {
    "time",
    "fail",
    "return",
    "suspended",
    "censor",
    "install",
    "inservice",
    "ship",
    "removed",
    "event",
    "mode",
}
_ISSUES = {"yes": "it is", "no": "it is not"}
_SIGNS = {"positive": "the positive quantities are the issues", "negative": "the negative quantities are the issues"}


def _period(cell: str) -> Period | None:
    return period(cell) or period(cell, "mdy")


def _periods(roles: Roles) -> list[Column]:
    """Return the columns that are headed by periods of one kind, if there are several."""
    found = {each: own for each in roles.free() if (own := _period(each.name)) and each.kind in ("number", "empty")}
    units = [each.unit for each in found.values()]
    columns = [each for each, own in found.items() if own.unit == max(units, key=units.count)]
    return columns if len(columns) > 1 else []


def _dates(roles: Roles, others: list[Column]) -> list[Column]:
    """Return the columns whose cells are dates, or periods of the calendar."""

    def is_dated(column: Column) -> bool:
        found = [_period(cell) for cell in column.glance[:20]]
        in_calendar = bool(found) and all(each and each.unit != "period" for each in found)
        return column.kind == "date" or (
            in_calendar and (column.kind == "text" or bool(column.concepts & {"unit", "date"}))
        )

    given = [column for role, column in roles.found.items() if role in ("failure_date", "end_date")]
    return given or [each for each in others if is_dated(each) or (each.kind == "number" and each.concepts == {"date"})]


def _quantities(roles: Roles, others: list[Column]) -> list[Column]:
    numbers = [each for each in others if each.kind == "number" and not role_of(each.name)]
    issued = [each for each in numbers if speaks_of_issues(each.name) and each.concepts.isdisjoint({"date", "id"})]
    given = [roles.found["count"]] if roles.has("count") else []
    return given or issued or [each for each in numbers if "count" in each.concepts]


def lists_issues(roles: Roles) -> bool:
    """Return whether the table is of issues: by the option, or as it names parts and has nothing that lives have."""
    if roles.options.issues or roles.options.repair:
        return roles.options.issues == "yes"
    periods = _periods(roles)
    others = [each for each in roles.table.columns if each not in periods and each.kind != "empty"]
    unknown = [each for each in others if not (role_of(each.name) or speaks_of_issues(each.name))]
    if any(each.concepts & _OF_LIVES for each in unknown):
        return False
    dates, has_parts = _dates(roles, unknown if periods else others), any(names_parts(each.name) for each in others)
    if periods:
        counts = [each for each in unknown if "count" in each.concepts and not is_total(each.name, qualified=True)]
        could_be, is_sure = not (dates or counts), has_parts
        could_be &= has_parts or (heads_issues(roles.table.names) and all(each.kind == "text" for each in others))
    else:
        could_be = has_parts and bool(dates) and not roles.claiming("status", "failures")
        is_sure = bool(_quantities(roles, others))
        could_be &= is_sure or len(others) == 2
    if could_be and not is_sure:
        raise AmbiguousFile("The table may be of issues from stores.", "issues", _ISSUES)
    return could_be


def read_issues(reader: Reader) -> Lives:
    """Return each part as a machine whose repairs are its issues, counted by period."""
    roles, periods = reader.roles, _periods(reader.roles)
    others = [each for each in roles.free() if each not in periods and each.kind != "empty"]
    named = [each for each in others if names_parts(each.name)]
    # A part's number is surer than its name, and stands before it.
    roles.take("id", named[:1] or [each for each in others if each.kind == "text"][:1])
    if not roles.has("id"):
        raise roles.ask("It is not certain which column names the parts.", "id", others, "names the parts")
    require_names(names := roles.found["id"])
    rows, ends, quantities, span = _by_column(reader, periods) if periods else _by_row(reader, roles.free(others))

    spelt = labels(map(unguarded, names.cells))
    _, firsts, parts = np.unique(numbered(spelt), return_index=True, return_inverse=True)
    # Rows of one part and period, as from several sites, are added up.
    cells, first, place = np.unique(parts[rows] * (span + 1) + ends, return_index=True, return_inverse=True)
    totals = np.bincount(place, quantities, len(cells)).round(6)
    if (totals % 1).any():
        reader.warn("Quantities that are not whole were rounded up, for each part and period.")
    issued = first[totals > 0]
    rows = np.append(rows[issued], firsts)
    return Lives(
        "issues",
        np.append(ends[issued], np.full(len(firsts), span)).astype(float),
        np.arange(len(rows)) < len(issued),
        rows,
        np.append(np.ceil(totals[totals > 0]), np.ones(len(firsts))),
        last_working=np.append(ends[issued] - 1.0, np.full(len(firsts), np.nan)),
        ended_ago=np.zeros(len(rows)),
        ids=spelt[firsts][parts[rows]],
        lines=np.array(reader.table.lines)[rows],
    )


def _issued(reader: Reader, columns: list[Column]) -> Array:
    """Return the quantities (row, column) that were issued. Stock systems write those with either sign."""
    signed = [[cell.strip("-−()") for cell in each.tally] for each in columns]
    reader.decimal_mark = reader.options.decimal_mark
    if not reader.decimal_mark:
        reader.decimal_mark, doubt = find_decimal_mark(signed, reader.table.grid.separator, None)
        reader.warn(doubt)
    values = np.column_stack([_signed(reader, each) for each in columns])
    sign = reader.options.issue_sign or ("negative" if (values < 0).any() else "positive")
    if (values < 0).any() and (values > 0).any():
        if not reader.options.issue_sign:
            doubt = "Some quantities are negative, so the table also has returns or receipts, which will be left out."
            raise AmbiguousFile(doubt, "issue_sign", _SIGNS)
    elif sign == "negative":
        reader.warn("No quantity is positive, so the negative ones were read as the issues.")
    return np.maximum(values * (1 if sign == "positive" else -1), 0)


def _signed(reader: Reader, column: Column) -> Array:
    """Return a column's numbers, with 0 for an empty cell. A minus may follow its number, or be a pair of brackets."""
    bare = [type(cell)(cell.strip("-−()")) for cell in column.cells]
    numbers = reader.numbers(column, bare)
    require(
        column, (numbers.marks == 0) & (numbers.unit is None) & ~(numbers.values > LARGEST_COUNT), "is not a quantity"
    )
    return np.nan_to_num(numbers.values) * np.where(
        [own == cell for own, cell in zip(bare, column.cells, strict=True)], 1, -1
    )


def _by_column(reader: Reader, periods: list[Column]) -> tuple[Array, Array, Array, int]:
    """Return the row, the end of the period and the quantity of each issue; and the number of periods."""
    orders: list[DateOrder] = [reader.options.date_order] if reader.options.date_order else ["dmy", "mdy"]
    readings = {tuple(period(each.name, order) for each in periods) for order in orders}
    if len(even := [*filter(_are_even, readings)]) > 1:
        doubt = f"The headings, such as {quote(periods[1].name)}, may have the day or the month first."
        raise AmbiguousFile(doubt, "date_order", {"dmy": "the day is first", "mdy": "the month is first"})
    if not even:
        raise UnreadableFile("The periods in the headings must follow each other evenly, with none left out.")
    [found] = even
    step = -1 if runs_backwards(headings := [*filter(None, found)]) else 1
    unit, positions = on_one_scale(headings[::step], len(headings))
    periods, gap = periods[::step], positions[1] - positions[0]
    reader.time_unit = (
        None
        if unit == "period"
        else "weeks"
        if (unit, gap) == ("day", 7)
        else f"{unit}s"
        if gap == 1
        else f"{gap} {unit}s"
    )
    reader.consulted |= dict.fromkeys(periods, "issues")
    values, span = _issued(reader, periods), _periods_so_far(reader, periods, str(unit), positions)
    rows, columns = np.nonzero(values[:, :span])
    return rows, columns + 1, values[rows, columns], span


def _are_even(found: tuple[Period | None, ...]) -> bool:
    if None in found:
        return False
    headings = [*filter(None, found)]
    steps = set(np.diff(on_one_scale(headings[:: -1 if runs_backwards(headings) else 1], len(headings))[1]).tolist())
    return len(steps) == 1 and steps.pop() > 0


def _periods_so_far(reader: Reader, periods: list[Column], unit: str, positions: list[int]) -> int:
    """Return the number of periods, less any at the end that are yet to come: after `as_of`, or else empty."""
    as_of = reader.options.as_of
    if as_of and positions[0] <= (now := position_of(as_of, unit)) and positions[0] > 12:
        return sum(each <= now for each in positions)
    span = max((index + 1 for index, each in enumerate(periods) if each.kind != "empty"), default=len(periods))
    if span < len(periods):
        reader.warn(f"The table was read as ending with {periods[span - 1]}, since later ones are empty.")
    return span


def _by_row(reader: Reader, others: list[Column]) -> tuple[Array, Array, Array, int]:
    """Return the row, the end of the period and the quantity of each issue; and the number of periods."""
    roles, options = reader.roles, reader.options
    dates = _dates(roles, others)
    roles.take("failure_date", [each for each in dates if speaks_of_issues(each.name)] or dates)
    if not (dated := roles.found.get("failure_date") or roles.found.get("end_date")):
        raise roles.ask("It is not certain which column dates the issues.", "failure_date", others, "dates them")
    roles.take("count", _quantities(roles, roles.free(others)))
    if roles.is_open("count") and (numbers := [each for each in roles.free(others) if each.kind == "number"]):
        raise roles.ask(
            "It is not certain how many were issued.",
            "count",
            numbers,
            "is the quantity",
            none="each row is one",
        )
    quantities = _issued(reader, [roles.found["count"]])[:, 0] if roles.has("count") else np.ones(len(dated.cells))
    unit, positions = _positions(reader, dated)
    start = position_of(options.log_start, unit) if isinstance(options.log_start, date) else int(positions.min())
    end = position_of(options.as_of, unit) if options.as_of else int(positions.max())
    if not (isinstance(options.log_start, date) and options.as_of):
        first, last = (quote(dated.cells[int(row)]) for row in (positions.argmin(), positions.argmax()))
        ends = [
            first if not isinstance(options.log_start, date) else str(options.log_start),
            str(options.as_of or last),
        ]
        reader.warn(
            f"The issues were read as covering {ends[0]} to {ends[1]}. If they cover more, give log_start and as_of."
        )
    if not (rows := np.flatnonzero((positions >= start) & (positions <= end))).size:
        raise UnreadableFile("No issue lies between log_start and as_of.")
    if len(rows) < len(positions):
        reader.warn(f"Issues before log_start or after as_of were left out ({len(positions) - len(rows):,} rows).")
    reader.time_unit, reader.today = f"{unit}s", end if unit == "day" else None
    return rows, positions[rows] - start + 1, quantities[rows], end - start + 1


def _positions(reader: Reader, dated: Column) -> tuple[str, Array]:
    """Return the unit of a column's periods, and each row's period. Dates that are all firsts of months are months."""
    found = {cell: _period(cell) for cell in dated.tally}
    first = next(filter(None, map(found.get, dated.glance)), None)
    if first and first.unit in ("week", "month", "quarter", "year"):
        positions = {cell: each.position for cell, each in found.items() if each and each.unit == first.unit}
        dated.refuse(found.keys() - positions.keys(), f"is not a {first.unit} like the others")
        return first.unit, np.array([positions[cell] for cell in dated.cells])
    [days] = reader.days(dated)
    require(dated, ~np.isnan(days), "is not a date")
    distinct, places = np.unique(days.astype(int), return_inverse=True)
    dates = [date.fromordinal(each) for each in distinct.tolist()]
    if len(dates) > 2 and all(each.day == 1 for each in dates):
        return "month", np.array([position_of(each, "month") for each in dates])[places]
    return "day", distinct[places]


def with_unissued(lives: Lives, names: list[str]) -> Lives:
    """Return the issues with an end row for each of these parts, which had none."""
    added = lives.take(np.full(len(names), len(lives.times) - 1))
    return lives.followed_by(replace(added, ids=labels(names), files=np.array(-1)))

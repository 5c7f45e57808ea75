"""Read issues from stores: a row for each part with a column for each period, or a row for each issue."""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np

from engine.arrays import Array
from engine.data.units import NAMES, fixed_rate
from schemas.base import LARGEST_COUNT
from schemas.files import DateOrder
from service.files.errors import AmbiguousFile, UnreadableFile, listing, quote
from service.files.layout.lives import Lives, labels, numbered
from service.files.layout.reader import Reader, require, require_names
from service.files.layout.warranty import on_one_scale
from service.files.roles.claims import Fit
from service.files.roles.roles import FEW, Roles
from service.files.table.columns import Column
from service.files.values.periods import Period, period, period_in_either_order, position_of, runs_backwards
from service.files.values.stores import (
    counts_issues,
    heads_issues,
    names_parts,
    role_of,
    speaks_of_issues,
    sureness_of_name,
    tells_movements,
)
from service.files.values.vocabulary import code, is_total, words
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
_MANY_PERIODS = 10  # with any row; among fewer, none stands out
_MOST_MOVEMENTS = 20  # kinds of movement in one export
_ISSUES = {"yes": "it is", "no": "it is not"}
_SIGNS = {"positive": "the positive quantities are the issues", "negative": "the negative quantities are the issues"}


def _periods(roles: Roles) -> list[Column]:
    """Return the columns that are headed by periods of one kind, if there are several."""
    found = {
        each: own
        for each in roles.free()
        if (own := period_in_either_order(each.name)) and each.kind in ("number", "empty")
    }
    units = [each.unit for each in found.values()]
    columns = [each for each, own in found.items() if own.unit == max(units, key=units.count)]
    return columns if len(columns) > 1 else []


def _dates(roles: Roles, others: list[Column]) -> list[Column]:
    """Return the columns whose cells are dates, or periods of the calendar."""

    def is_dated(column: Column) -> bool:
        found = [period_in_either_order(cell) for cell in column.glance[:20]]
        in_calendar = bool(found) and all(each and each.unit != "period" for each in found)
        return column.kind == "date" or (
            in_calendar and (column.kind == "text" or bool(column.concepts & {"unit", "date"}))
        )

    given = [column for role, column in roles.found.items() if role in ("failure_date", "end_date")]
    return given or [each for each in others if is_dated(each) or (each.kind == "number" and each.concepts == {"date"})]


def _quantities(roles: Roles, others: list[Column]) -> list[Column]:
    numbers = [each for each in others if each.kind == "number" and not role_of(each.name)]
    issued = [each for each in numbers if counts_issues(each.name)]
    given = [roles.found["count"]] if roles.has("count") else []
    return given or issued or [each for each in numbers if "count" in each.concepts]


def _is_of_lives(column: Column) -> bool:
    """Return whether a heading is one that lives have. An issue's time of day is no age."""
    if column.kind == "date" or (column.glance and all(":" in cell for cell in column.glance)):
        return bool(column.concepts & _OF_LIVES - {"time"}) and not speaks_of_issues(column.name)
    return bool(column.concepts & _OF_LIVES) and not (role_of(column.name) or speaks_of_issues(column.name))


def _numbered_unit(periods: list[Column]) -> str | None:
    """Return the unit of the calendar that numbers the periods, as in "Week 1"."""
    unit = NAMES.get(" ".join(words(periods[0].name)))
    return unit if unit and fixed_rate(unit, "days") else None


def lists_issues(roles: Roles) -> bool:
    """Return whether the table is of issues: by the option, or as it names parts and has nothing that lives have."""
    if roles.options.issues or roles.options.repair:
        return roles.options.issues == "yes"
    periods = _periods(roles)
    others = [each for each in roles.table.columns if each not in periods and each.kind != "empty"]
    unknown = [each for each in others if not (role_of(each.name) or speaks_of_issues(each.name))]
    if any(map(_is_of_lives, others)):
        return False
    dates, has_parts = _dates(roles, unknown if periods else others), any(names_parts(each.name) for each in others)
    if periods:
        counts = [each for each in unknown if "count" in each.concepts and not is_total(each.name, qualified=True)]
        # "Test 1" and "Test 2" are numbered as periods are.
        is_labelled = any(len(word) > 1 and word != "period" for word in words(periods[0].name))
        is_numbered = period(periods[0].name) == Period("period", 1)
        could_be, is_sure = not (dates or counts), has_parts
        is_sure &= not (is_labelled and is_numbered) or bool(_numbered_unit(periods))
        could_be &= has_parts or (heads_issues(roles.table.names) and all(each.kind == "text" for each in others))
    else:
        quantities = _quantities(roles, others)
        is_said = any(counts_issues(each.name) for each in quantities)
        could_be = bool(dates) and (has_parts or is_said) and not roles.claiming("status", "failures")
        could_be &= bool(quantities) or len(others) == 2
        # Lives too may have a part, a date and a count: beside an age, or a date at which they began.
        ages = [each for each in roles.claiming("time", "install_date", least=Fit.NAMED) if not role_of(each.name)]
        is_plain = any("number" not in words(each.name) for each in quantities)
        is_sure = has_parts and (is_said or (is_plain and not ages))
    if could_be and not is_sure:
        raise AmbiguousFile("The table may be of issues from stores.", "issues", _ISSUES)
    return could_be


def read_issues(reader: Reader) -> Lives:
    """Return each part as a machine whose repairs are its issues, counted by period."""
    roles, periods = reader.roles, _periods(reader.roles)
    others = [each for each in roles.free() if each not in periods and each.kind != "empty"]
    named = sorted((each for each in others if names_parts(each.name)), key=lambda each: -sureness_of_name(each.name))
    texts = sorted((each for each in others if each.kind == "text"), key=lambda each: "thing" not in each.concepts)
    roles.take("id", (named or texts)[:1])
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


def _issued(reader: Reader, columns: list[Column], of_issues: Array | bool = True) -> Array:
    """Return the quantities (row, column) in the rows `of_issues`. Stock systems write those with either sign."""
    reader.settle_decimal_mark([cell.strip("-−()") for cell in each.tally] for each in columns)
    values = np.column_stack([_signed(reader, each) * of_issues for each in columns])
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
    own = _numbered_unit(periods) if unit == "period" else f"{unit}s"
    reader.time_unit = "weeks" if (own, gap) == ("days", 7) else f"{gap} {own}" if own and gap > 1 else own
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
    # Months without a year are numbered from 1 to 12, and `as_of` has no place among them.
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
    counts = _quantities(roles, roles.free(others))
    if roles.is_open("count") and len(counts) > 1:
        raise roles.ask("More than one column can hold the quantity issued.", "count", counts, "is the quantity")
    roles.take("count", counts)
    if roles.is_open("count") and (numbers := [each for each in roles.free(others) if each.kind == "number"]):
        raise roles.ask(
            "It is not certain how many were issued.",
            "count",
            numbers,
            "is the quantity",
            none="each row is one",
        )
    of_issues = _of_issues(reader, roles.free(others))
    quantities = _issued(reader, [roles.found["count"]], of_issues)[:, 0] if roles.has("count") else 1.0 * of_issues
    unit, positions = _positions(reader, dated)
    _refuse_strays(reader, dated, positions)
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


def _of_issues(reader: Reader, others: list[Column]) -> Array:
    """Return which rows are issues, where a column of codes tells them from receipts and other movements."""
    roles, given = reader.roles, reader.options.failed_value
    coded = [each for each in others if 1 < len(each.tally) <= _MOST_MOVEMENTS and each.repeats]
    if roles.is_open("status") and (found := [each for each in coded if tells_movements(each.name, each.tally)]):
        if not given or len(found) > 1:
            doubt = "Some rows may be receipts or other movements, and no issues."
            raise roles.ask(doubt, "status", found, "tells them apart", none="every row is an issue")
        roles.take("status", found)
    if not (column := roles.found.get("status")):
        return np.ones(len(reader.table.lines), bool)
    codes = {cell: code(cell) or "blank" for cell in column.tally}
    told = {code(part) for each in given for part in (each, *each.split(","))}
    if told.isdisjoint(codes.values()):
        choices = {each: f"the rows of {quote(each)} are the issues" for each in sorted({*codes.values()})}
        doubt = f"It is not certain which codes of {column} are issues. Join several with commas."
        raise AmbiguousFile(doubt, "failed_value", choices)
    if left_out := sorted({*codes.values()} - told):
        reader.warn(f"Rows with {listing(left_out)} in {column} were not counted as issues.")
    return np.array([codes[cell] in told for cell in column.cells])


def _refuse_strays(reader: Reader, dated: Column, positions: Array) -> None:
    """Refuse a few dates that lie far from the rest. A mistyped year would add years in which nothing was issued."""
    if len(distinct := np.unique(positions)) < _MANY_PERIODS:
        return
    few = max(int(FEW * len(distinct)), 1)
    first, last = distinct[[few, -1 - few]]
    reach, options = 2 * (last - first + 1), reader.options
    early = (positions < first - reach) & (not isinstance(options.log_start, date))
    late = (positions > last + reach) & (not options.as_of)
    require(dated, ~(early | late), "is far from the other dates; correct it, or give log_start and as_of")


def _positions(reader: Reader, dated: Column) -> tuple[str, Array]:
    """Return the unit of a column's periods, and each row's period."""
    found = {cell: period_in_either_order(cell) for cell in dated.tally}
    first = next(filter(None, map(found.get, dated.glance)), None)
    if first and first.unit in ("week", "month", "quarter", "year"):
        positions = {cell: each.position for cell, each in found.items() if each and each.unit == first.unit}
        dated.refuse(found.keys() - positions.keys(), f"is not a {first.unit} like the others")
        if first.unit == "year" and (within := _within_years(reader, dated)):
            return within
        return first.unit, np.array([positions[cell] for cell in dated.cells])
    [days] = reader.days(dated)
    require(dated, ~np.isnan(days), "is not a date")
    distinct, places = np.unique(days.astype(int), return_inverse=True)
    dates = [date.fromordinal(each) for each in distinct.tolist()]
    unit = _unit_between(dates)
    return unit, np.array([position_of(each, unit) for each in dates])[places]


def _within_years(reader: Reader, years: Column) -> tuple[str, Array] | None:
    """Return the unit and each row's period, if another column has the week, the month or the quarter of its year."""
    named = {NAMES.get(" ".join(words(each.name))): each for each in reader.roles.free()}
    for unit, letter in (("week", "w"), ("month", ""), ("quarter", "q")):
        if column := named.get(f"{unit}s"):
            reader.consulted[column] = "failure_date"
            cells = zip(years.cells, column.cells, strict=True)
            found = [period(f"{year[-4:]} {letter}{cell.lower().removeprefix(letter)}") for year, cell in cells]
            require(column, np.array([bool(each and each.unit == unit) for each in found]), f"is not a {unit}")
            return unit, np.array([each.position for each in found if each])
    return None


def _unit_between(dates: list[date]) -> str:
    """Return the periods that dates stand for, if they are all the first of one or all the last; or else "day"."""
    if len(dates) > 2:
        for starts in (dates, [each + timedelta(1) for each in dates]):
            for unit, months in (("year", 12), ("quarter", 3), ("month", 1)):
                if all(each.day == 1 and (each.month - starts[0].month) % months == 0 for each in starts):
                    return unit
    return "week" if len(dates) > 3 and len({each.weekday() for each in dates}) == 1 else "day"


def with_unissued(lives: Lives, names: list[str]) -> Lives:
    """Return the issues with an end row for each of these parts, which had none."""
    added = lives.take(np.full(len(names), len(lives.times) - 1))
    return lives.followed_by(replace(added, ids=labels(names), files=np.array(-1)))

"""Give each life what else its row says: its line, its name, its cause, and the columns that have no role."""

import re
from contextlib import suppress
from itertools import compress

import numpy as np

from engine.arrays import Array
from schemas.files import DecimalMark
from schemas.samples import LONGEST_CAUSE
from service.files.errors import AmbiguousFile, UnreadableFile, listing, shorten
from service.files.layout.lives import Lives, labels
from service.files.layout.reader import Reader, require_filled
from service.files.roles.claims import FOREIGN
from service.files.roles.outcomes import MOST_CODES
from service.files.roles.roles import MOST_SLIPS, Roles, mostly_in_order
from service.files.table.columns import Column
from service.files.values.cells import is_error, kind
from service.files.values.quantities import find_decimal_mark, read_measures
from service.files.values.stores import names_parts
from service.files.values.vocabulary import code, fold, meaning
from service.formulas import unguarded

NO_LABEL = "(blank)"
_NEITHER = "not every row of the sample has their numbers, or labels that repeat"
_NO_COVARIATE = "The cells of {} are not all numbers in one unit, so it can't be a covariate."
_NO_CAUSE = {"unknown", "not known", "failed", "failure"}
_MONEY = re.compile(r"cost|price|kosten|preis|\bcout|prix|precio|[$€£¥]")
_LONGEST_LABEL = 60  # characters; a longer one is free text
_LONGEST_NAME = 190  # leaves room for a column's number within the 200 that a sample allows
_LEAST_SETTING = 10  # Counts and entry ages nearly always have some value below this.
_MOST_SETTINGS = 12  # of one stress in a test
_FEW_ROWS = 20  # Among more, labels that stand less than twice on average are names or free text.


def add_details(reader: Reader, lives: Lives) -> None:
    columns = reader.columns
    lives.lines = np.fromiter(reader.table.lines, int)[lives.rows]
    if names := columns.get("id"):
        guarded = "'" in "".join(names.cells)
        lives.ids = labels(map(unguarded, names.cells) if guarded else names.cells)[lives.rows]
    if (mode := columns.get("mode")) and (causes := _causes(mode)):
        lives.modes = labels(causes)[lives.rows]
    uses = reader.uses()
    others = [each for each in reader.table.columns if each not in uses and each.kind != "empty"]
    # Names that repeat are labels too. A CSV answer's own column "id" is only ever the ids.
    has_paths = reader.options.repair == "as_old" or lives.layout == "readings"
    others += [names] if names and names.name != "id" and names.repeats and not has_paths else []
    is_register = not reader.failed_by_default and "status" in reader.roles.declined
    for column in others:
        if column.is_index and column.concepts.isdisjoint({"unknown", "other"}) and column not in reader.roles.told:
            continue
        name = shorten(unguarded(column.name), _LONGEST_NAME) or str(column)
        reader.others[column] = name = f"{name} ({column.number})" if name in reader.others.values() else name
        if lives.layout != "progressive" and (values := _values(reader, column, lives)) is not None:
            lives.columns[name] = values[lives.rows]
        if lives.layout != "readings" and not (
            column is names or column.is_index or column in reader.roles.told or reader.roles.is_log or is_register
        ):
            _warn_of_role(reader, column)


def account_for_others(readers: list[Reader], lives: Lives) -> list[str]:
    """Record which columns reached the sample, and return one warning for all that did not."""
    lost: dict[str, None] = {}
    for reader in readers:
        for column, name in reader.others.items():
            if name in lives.columns:
                reader.consulted.setdefault(column, "covariate" if lives.columns[name].dtype == float else "factor")
            elif column not in reader.uses():
                lost[column.name or str(column.number)] = None
    why = "a progressive sample has no other columns" if lives.layout == "progressive" else _NEITHER
    return [f"These columns were left out, as {why}: {listing(lost, 20)}."] if lost else []


def _causes(mode: Column) -> list[str | None] | None:
    """Each under its first spelling. A column of yes and no, or of free text, names no causes."""
    if (mode.is_flag and mode.kind == "text") or len(mode.tally) > MOST_CODES:
        return None
    if max(map(len, mode.tally)) > LONGEST_CAUSE:
        return None
    spellings: dict[str, str] = {}
    names = {
        cell: spellings.setdefault(fold(cell), unguarded(cell))
        for cell in mode.tally
        if meaning(cell) != "missing" and code(cell) not in _NO_CAUSE
    }
    return list(map(names.get, mode.cells))


def _values(reader: Reader, column: Column, lives: Lives) -> Array | None:
    """A covariate's numbers, a factor's labels, or None."""
    about, told = column.concepts, reader.roles.told.get(column)
    # A part's number is a label, even where most parts have one row.
    if told == "factor" or (not told and names_parts(column.name) and column.repeats):
        return _labels(column)
    default = reader.options.usual_cost(column.name)
    if told and (default is not None or _MONEY.search(fold(" ".join([column.title, *column.glance[:1]])))):
        return _costs(reader, column, lives, default)
    is_code = about & {"id", "label"} and about <= {"id", "label", "number", "unknown", "asset", "thing", "flag"}
    padded = any(len(cell) > 1 and cell[0] == "0" and cell.isdigit() for cell in column.glance)
    if told or (not (is_code or padded or column is reader.columns.get("id")) and column.kind != "date"):
        # A doubt about the decimal mark here must not hold up the file.
        with suppress(AmbiguousFile):
            mark = reader.decimal_mark or find_decimal_mark([column.cells], reader.table.grid.separator, None)[0]
            if (numbers := read_measures(column.cells, mark)) is not None:
                return numbers
        if told or _is_stress(reader, column):
            require_filled(column, "stress", "gives no value, where other rows have one")
        if told:
            raise UnreadableFile(_NO_COVARIATE.format(column))
        if column.kind == "number":
            return None
    rows, levels = len(column.cells), column.tally
    if "note" in about or not column.repeats or (rows > _FEW_ROWS and 2 * len(levels) > rows):
        return None
    if any(len(cell) > _LONGEST_LABEL or is_error(cell) for cell in levels):
        return None
    return _labels(column)


def _costs(reader: Reader, column: Column, lives: Lives, default: float | None) -> Array:
    """Return a column of costs. A gap costs no row, since a fit without the failed units would be biased."""
    # A bare list of ages is read as failures, but may be a fleet.
    needed = np.full(len(column.cells), reader.roles.is_log or not lives.in_service.any())
    needed[lives.rows[lives.in_service]] = True
    if default is None and (gaps := np.flatnonzero(needed & ~column.filled)).size:
        fault = column.fault(gaps.tolist(), "gives no cost for a unit that may be in service; fill it in")
        raise UnreadableFile(fault.detail, fault.cell)
    cells = list(compress(column.cells, column.filled))
    # Money has no three decimals, so in doubt 12,500 and 12.500 are both thousands.
    usual: DecimalMark = "point" if any("," in cell for cell in cells) else "comma"
    mark = reader.options.decimal_mark or find_decimal_mark([cells], None, usual)[0]
    if not cells or (given := read_measures(cells, mark)) is None:
        raise UnreadableFile(_NO_COVARIATE.format(column))
    costs = np.full(len(needed), np.median(given) if default is None else default, dtype=float)
    costs[column.filled] = given
    if (blank := len(costs) - len(given)) and default is not None:
        reader.warn(
            f"Empty cells of {column} took the usual cost of {default:,.10g} ({blank:,} of {len(costs):,} rows)."
        )
    elif blank:
        reader.warn(
            f"Units out of service with no cost in {column} were kept, with the median of the others ({blank:,} rows). "
            "That suits a plan, but not a term of a model."
        )
    return costs


def _labels(column: Column) -> Array:
    spelt = {cell: shorten(unguarded(cell), _LONGEST_NAME) or NO_LABEL for cell in column.tally}
    return labels(map(spelt.__getitem__, column.cells))


def _is_stress(reader: Reader, column: Column) -> bool:
    """Whether the column holds a test's few settings, without which its groups would be pooled."""
    roles, values = reader.roles, list(dict.fromkeys(column.glance))
    is_test = reader.failed_by_default and not roles.has("install_date") and not roles.lists_events
    if not is_test or reader.options.bad_rows == "keep" or column.is_flag or column.filled.mean() < 1 - MOST_SLIPS:
        return False
    are_few = 1 < len(values) <= min(_MOST_SETTINGS, len(column.glance) / 2)
    return are_few and read_measures(values, reader.decimal_mark) is not None


def _warn_of_role(reader: Reader, column: Column) -> None:
    """Say what would change if a column that was left over had a role after all."""
    roles = reader.roles
    part = roles.claims[column].part if column in roles.claims else None
    changes = []
    if column.kind == "number" and column.concepts.isdisjoint(FOREIGN) and not column.heading.qualified:
        if part == "time":
            changes.append("If it holds the ages, give time_column: every age would change.")
        if part in (None, "count", "at_risk") and _may_count(roles, column):
            units = sum(int(cell) * rows for cell, rows in column.tally.items() if cell.isdecimal() and len(cell) < 16)
            changes.append(f"If it counts the units in each row, give count_column: there would be {units:,} units.")
        if _may_be_entry(roles, column):
            changes.append("If it is the age at which watching began, give entry_column: lives would be shorter.")
    if part in ("status", "failures", "suspensions") and not column.heading.timed and reader.failed_by_default:
        changes.append("If it tells which units failed, give status_column: the failures may change.")
    if part in ("failure_date", "end_date") and roles.has("install_date"):
        changes.append(f"If lives ended on these dates, give {part}_column: their ages would change.")
    if column.kind == "text" and _may_name_assets(column):
        changes.append("If it names assets that fail more than once, give id_column: the rows would be a log.")
    if changes:
        reader.warn(f"The ages, counts and failures do not depend on {column}. {' '.join(changes)}")


def _is_setting(column: Column) -> bool:
    """A few large values, each in many rows, as the stresses of a test are."""
    numbers = column.first_numbers
    return 2 * len(set(column.glance)) <= len(column.glance) and not (numbers < _LEAST_SETTING).any()


def _may_count(roles: Roles, column: Column) -> bool:
    counted = roles.has("failures", "removals") or roles.side_counts or not roles.is_open("count")
    return column.is_whole and not (counted or column.is_flag or _is_setting(column))


def _may_be_entry(roles: Roles, column: Column) -> bool:
    ages = roles.found.get("time") or roles.found.get("upper")
    if ages is None or not roles.is_open("entry") or column.is_flag or not mostly_in_order(column, ages):
        return False
    if column in roles.claims:
        return column.heading.timed or roles.claims[column].part in ("entry", "start")
    return not _is_setting(column)


def _may_name_assets(column: Column) -> bool:
    """Several names such as T-12, under a heading that is not known."""
    names = [cell for cell in column.glance if kind(cell) == "text" and cell[-1].isdigit() and cell[0].isalpha()]
    return column.concepts == {"unknown"} and len(names) == len(column.glance) > len(set(names)) > 1

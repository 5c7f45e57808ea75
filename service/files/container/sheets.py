"""Open a file of either kind, and choose the grids that hold its data."""

from schemas.files import ContainerOptions
from schemas.limits import Limits
from service.files.container.text import read_text
from service.files.container.workbooks import is_workbook, read_workbook
from service.files.errors import AmbiguousFile, UnreadableFile, listing
from service.files.grids import Grid
from service.files.values.cells import filled, has_value, known_headings
from service.files.values.periods import period_columns
from service.files.values.stores import heads_issues, heads_parts
from service.files.values.vocabulary import concepts

_FAILURES, _SUSPENSIONS = frozenset({"fail"}), frozenset({"suspended"})
_TITLES = 20  # lines within which a list of parts has its headings


def open_grids(content: bytes, options: ContainerOptions, limits: Limits, pair: bool = False) -> list[Grid]:
    """The grid of data or, where `pair` allows, a sheet of failures and one of suspensions."""
    numeric = _with_values(content, options, limits)
    numeric = [grid for grid in numeric if not _lists_parts(grid)] or numeric
    sides = {concepts(grid.sheet or "") - {"time"}: grid for grid in numeric}
    if pair and len(numeric) == 2 and set(sides) == {_FAILURES, _SUSPENSIONS}:
        return [sides[_FAILURES], sides[_SUSPENSIONS]]
    return _only([grid for grid in numeric if len(numeric) > 1 and _has_headings(grid)] or numeric, numeric)


def open_parts(content: bytes, options: ContainerOptions, limits: Limits) -> Grid:
    """Return the grid that holds a list of parts."""
    numeric = _with_values(content, options, limits)
    return _only([*filter(_lists_parts, numeric)] or numeric, [])[0]


def _with_values(content: bytes, options: ContainerOptions, limits: Limits) -> list[Grid]:
    grids = (
        read_workbook(content, options.sheet, limits) if is_workbook(content) else [read_text(content, options, limits)]
    )
    if not (grids := [grid for grid in grids if grid.rows]):
        raise UnreadableFile("The file is empty.")
    return [grid for grid in grids if any(map(has_value, grid.rows[:1000]))] or grids[:1]


def _lists_parts(grid: Grid) -> bool:
    return grid.format != "text" and any(map(heads_parts, grid.rows[:_TITLES]))


def _only(tables: list[Grid], numeric: list[Grid]) -> list[Grid]:
    if len(tables) > 1:
        choices = {grid.sheet or "": f"{len(grid.rows):,} lines" for grid in tables}
        raise AmbiguousFile("More than one sheet holds a table.", "sheet", choices)
    if others := [grid.sheet or "" for grid in numeric if grid is not tables[0] and len(grid.rows) > 2]:
        tables[0].warnings.append(f"Other sheets hold numbers too, and were not read: {listing(others)}.")
    return tables


def _has_headings(grid: Grid) -> bool:
    """Whether a line that speaks of ages or dates stands right above values."""
    return any(
        period_columns(row, below)
        or heads_issues(row)
        or (
            known_headings(row) >= min(2, len(filled(below)))
            and any(concepts(cell) & {"time", "unit", "date", "fail", "lower", "start"} for cell in row)
            and has_value(below)
        )
        for row, below in zip(grid.rows[:200], grid.rows[1:], strict=False)
    )

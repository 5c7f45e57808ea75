"""Importing a file: the options that settle how it is read, and the account of how it was."""

from collections.abc import Mapping
from datetime import date
from itertools import repeat
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import ConfigDict, Field, PrivateAttr, create_model

from schemas.base import Notice, Row, Schema, omitted
from schemas.models import Model
from schemas.samples import Sample, Summary
from schemas.spares import Parts
from schemas.units import TimeUnit

Role = Literal[
    "time",
    "status",
    "count",
    "id",
    "entry",
    "lower",
    "upper",
    "mode",
    "removals",
    "failures",
    "suspensions",
    "install_date",
    "failure_date",
    "end_date",
    "in_service",
    "ended_ago",
    "at_risk",
    "value",
]
# What else a column may be used for. No option names these.
Use = Literal[
    Role, "ship_period", "returns", "issues", "ignored", "covariate", "factor", "group", "lot", "meter", "threshold"
]
Layout = Literal[
    "times",
    "list",
    "bounds",
    "side_by_side",
    "life_table",
    "dates",
    "progressive",
    "warranty_chart",
    "groups",
    "inspections",
    "log",
    "issues",
    "readings",
]
Format = Literal["text", "xlsx", "xlsb", "xls", "ods"]
Repair = Literal["as_old", "as_new", "none"]
Inspections = Literal["same_units", "other_units", "exact"]
Separator = Literal["comma", "semicolon", "tab", "pipe", "spaces", "none"]
DecimalMark = Literal["point", "comma"]
DateOrder = Literal["dmy", "mdy", "ymd"]
SkipReason = Literal[
    "above_header", "heading", "repeated_header", "units", "rule", "note", "total", "no_units", "requested", "bad_row"
]
Source = Literal["file", "suspensions", "assets"]
PartsRole = Literal["name", "price", "lead_time", "on_hand", "on_order", "importance", "installed", "mean_life"]
Line = Annotated[int, Field(ge=0)]


class ContainerOptions(Schema):
    """What settles how a file comes apart into cells."""

    decimal_mark: DecimalMark | None = None
    """The mark before a number's fraction. The other one groups thousands."""
    separator: Separator | None = None
    """What divides a line of text into cells."""
    encoding: str | None = None
    """The encoding of a text file that has no byte-order mark, such as `cp1251`."""
    sheet: str | None = None
    """The sheet of a workbook, by name or by number from 1."""


class CellsOptions(ContainerOptions):
    """What settles which cells are read."""

    assets_sheet: str | None = None
    """The sheet of the register of assets, by name or by number from 1. With no `assets`, it is a sheet of `file`."""


class TableOptions(Schema):
    """A column is given by its heading or its number from 1; `none` says that the file has no such column."""

    time_column: str | None = None
    """The column of ages, by heading or by number from 1; `all` if every number in the file is an age, and any
    headings name groups."""
    status_column: str | None = None
    """The column that tells failed units from running ones; `none` if there is no such column."""
    count_column: str | None = None
    """The column with the number of units in each row."""
    id_column: str | None = None
    """The column that names each unit."""
    entry_column: str | None = None
    """The column with the age, or the date, at which watching began; `subtract` if a column such as Start is a meter's
    reading when life began."""
    lower_column: str | None = None
    """The column with the last age at which a unit was seen working."""
    upper_column: str | None = None
    """The column with the first age at which a unit was seen failed."""
    mode_column: str | None = None
    """The column of failure modes."""
    removals_column: str | None = None
    """The column with the units withdrawn at each failure of a progressive test."""
    failures_column: str | None = None
    """The column of failure ages or, beside a column of ages, of the number failed at each."""
    suspensions_column: str | None = None
    """The column of running units' ages or, beside a column of ages, of the number suspended at each."""
    install_date_column: str | None = None
    """The column with the date on which each unit's life began."""
    failure_date_column: str | None = None
    """The column with the date of failure, empty for a running unit."""
    end_date_column: str | None = None
    """The column with the date on which watching ended, with or without a failure."""
    in_service_column: str | None = None
    """The column that says, by yes or no, whether a unit that has not failed is still in service."""
    ended_ago_column: str | None = None
    """The column with the time since each row's last age."""
    at_risk_column: str | None = None
    """The column of an inspection table with the number of units that were looked at."""
    factor_columns: list[str] = Field(default_factory=list)
    """Columns that are labels, even if they hold numbers."""
    covariate_columns: list[str] = Field(default_factory=list)
    """Columns that are measures, and have no other role."""
    header_line: Line | None = None
    """The line that holds the headings; 0 if none does."""
    skip_lines: list[Line] = Field(default_factory=list)
    """Lines to leave out; 0 for none."""

    def column(self, role: Role) -> str | None:
        given: str | None = getattr(self, f"{role}_column")
        return given


NO_STATUS = "No column tells failed units from running ones, so every unit was read as failed."

ASSETS = "assets_"
_of_register: dict[str, Any] = {
    ASSETS + name: (
        field.annotation,
        Field(field.get_default(call_default_factory=True), description=f"As `{name}`, for the register of assets."),
    )
    for name, field in TableOptions.model_fields.items()
}
RegisterOptions: Any = create_model("RegisterOptions", __base__=Schema, **_of_register)

PARTS = "parts_"
_of_parts: dict[str, Any] = {
    f"{PARTS}{role}_column": (str | None, Field(None, description=f"The column of `{role}` in the list of parts."))
    for role in get_args(PartsRole)
}
PartsColumns: Any = create_model("PartsColumns", __base__=Schema, **_of_parts)


class PartsOptions(PartsColumns):
    """What settles how a list of parts is read."""

    parts_sheet: str | None = None
    """The sheet of the list of parts, by name or by number from 1. With no `parts`, it is a sheet of `file`."""
    parts_header_line: Line | None = None
    """As `header_line`, for the list of parts."""
    parts_skip_lines: list[Line] = Field(default_factory=list)
    """As `skip_lines`, for the list of parts."""
    parts_lead_time_unit: TimeUnit | None = None
    """The unit of the lead times, where their cells don't give it."""
    parts_daily_usage: Annotated[float, Field(gt=0, le=1e15)] | None = None
    """The hours, km or cycles that an installed unit runs in a day, if the mean lives are in those and the history
    is by the calendar."""


class ImportOptions(PartsOptions, RegisterOptions, TableOptions, CellsOptions):
    """What settles how the files are read."""

    inspections: Inspections | None = None
    """What an inspection table's rows are. `same_units`: looks at the same units, which failed between two looks.
    `other_units`: each row is other units, looked at once. `exact`: the same units, which failed at the very ages."""
    repair: Repair | None = None
    """What follows an event in a log. `as_old`: the asset goes on as old as it was. `as_new`: it starts a new life.
    `none`: each row is a unit of its own."""
    issues: Literal["yes", "no"] | None = None
    """Whether the table is of issues from stores. Default: if it names parts, and has no column that lives have."""
    issue_sign: Literal["positive", "negative"] | None = None
    """The sign of the quantities that are issues, where there are both. The others are left out."""
    threshold: Annotated[str, Field(max_length=60)] | None = None
    """The reading at which a unit counts as failed, with a decimal point or comma. It says that the file holds
    readings of condition. Default: the file's own column of one limit."""
    value_column: str | None = None
    """The column of readings of condition; `all` if each unit or each age has a column of them; `none` if the file
    holds no readings."""
    log_start: date | Literal["none"] | None = None
    """The first date that a log covers; `none` if it covers the whole life of every asset."""
    log_times: Literal["ages", "gaps"] | None = None
    """Whether a log's times are the asset's ages, or the gaps since its event before."""
    bad_rows: Literal["skip", "keep"] | None = None
    """`skip` leaves out every row that can't be read, in either file. `keep` leaves out no row: a bad cell is refused,
    and gaps in a column of stresses cost that column."""
    failed_value: list[str] = Field(default_factory=list)
    """The status codes that mean a failure; `blank` is an empty cell. Any other code is a running unit, so `none`
    says that no unit failed."""
    failure_modes: list[str] = Field(default_factory=list)
    """The modes that count as failures. A unit that failed in another way ran to that age, and left service."""
    age_unit: TimeUnit | None = None
    """The unit of the file's ages, where neither its cells nor its headings give it."""
    as_of: date | None = None
    """The date to which units without an end date have run."""
    date_order: DateOrder | None = None
    """The order of day, month and year in a date such as 01/02/2024."""
    # These come from the question that the command reads a table for, and so are no option of the route.
    _usual_costs: Mapping[str, float | None] = PrivateAttr(default_factory=dict)

    def with_usual_costs(self, costs: Mapping[str, float | None]) -> Self:
        """Return these options, under which an empty cell in one of these columns takes that column's cost."""
        options = self.model_copy()
        options._usual_costs = costs
        return options

    def usual_cost(self, column: str) -> float | None:
        return self._usual_costs.get(column)


class ColumnReading(Schema):
    number: int
    """From 1."""
    name: str
    """Empty if the column has no heading."""
    role: Use


class CodeReading(Schema):
    value: str
    """A status or a failure mode, as the file spells it."""
    failed: bool
    rows: int


class SkippedLine(Schema):
    line: int
    reason: SkipReason
    text: str
    """The start of the line."""


class Reading(Schema):
    """How one table was understood. Lines are counted from 1, as an editor or a spreadsheet counts them."""

    source: Source
    format: Format
    sheet: str | None
    encoding: str | None
    separator: Separator | None
    decimal_mark: DecimalMark | None
    """Null where no number depends on it."""
    date_order: DateOrder | None
    """Null where no date depends on it."""
    layout: Layout
    time_unit: str | None
    """Given where the cells themselves show it: days for dates, the period of a warranty chart."""
    header_line: int | None
    rows: int
    """The lines that were read as data."""
    columns: list[ColumnReading]
    codes: list[CodeReading]
    skipped: list[SkippedLine]
    empty_lines: list[int]
    lines: list[int | None]
    """For each row of the sample, its line in this file; null for a row that came from another."""


class PartsReading(Schema):
    """How a list of parts was understood."""

    sheet: str | None
    header_line: int | None
    columns: dict[PartsRole, str]
    """The heading, or else the number, of the column that was taken for each role."""
    skipped: list[SkippedLine]


class ImportReading(Reading):
    """What was understood."""

    suspensions: Reading | None
    """The same for a second file, or a second sheet, of running units."""
    assets: Reading | None
    """The same for a register of assets."""
    parts: PartsReading | None = omitted()
    units_in_service: int
    """Those that can still fail: the fleet that a forecast is about by default."""
    as_of: date | None
    """The date of the data, where ages come from dates: as given, or else the latest in the file."""


class CellsAnswer(Schema):
    """A file as text, before anything is made of it."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {"format": "text", "sheet": None, "separator": "comma", "rows": [["Hours", "Status"], ["980", "F"]]}
            ]
        }
    )

    format: Format
    sheet: str | None
    separator: Separator | None
    rows: list[list[str]]
    """The cells of each line, from the first. A workbook's numbers have a decimal point, and its dates are ISO."""
    other_sheets: dict[Source, str] = Field(default_factory=dict)
    """The sheet that an import would read beside this one, as `suspensions` or as `assets`."""


class ImportAnswer(Schema):
    sample: Sample
    """Can be posted to any other route as it is."""
    summary: Summary
    reading: ImportReading
    model: Model | None = omitted()
    """The model that predictions and decisions use for this sample by default, unless that is the plain Weibull."""
    parts: Parts | None = omitted()
    """The list of parts, ready for /v1/plan/spares."""
    warnings: list[Notice]

    def table(self) -> list[Row]:
        present = {name: cells for name, cells in self.sample.columns().items() if cells is not None}
        return list(map(dict, map(zip, repeat(present), zip(*present.values(), strict=True))))

"""The record of which column has which role, as the rules of this stage fill it in."""

from collections.abc import Iterable
from typing import get_args

import numpy as np

from engine.arrays import Array
from schemas.files import ImportOptions, Role, Use
from service.files.errors import AmbiguousFile, listing, quote
from service.files.roles.claims import Claim, Claimable, Fit, claims
from service.files.table.columns import Column
from service.files.table.tables import Table
from service.files.values.vocabulary import fold

AGES: tuple[Role, ...] = ("time", "lower", "upper", "install_date")
MOST_SLIPS = 0.25  # The share of rows that may be bad cells before a heading is disbelieved.
FEW = 0.05  # The share of rows that may lack what every row should have.
MANY_EVENTS = 20  # Among so many, the first and the last are within about a twentieth of the window from its ends.
MOST_UNSEEN = 4.6  # Where this many events are expected, none comes less than once in a hundred.
# The values of an option that name no column.
_KEYWORDS: dict[Role, str] = {"time": "all", "entry": "subtract", "value": "all"}


class Roles:
    def __init__(self, table: Table, options: ImportOptions) -> None:
        self.table, self.options = table, options
        self.found: dict[Role, Column] = {}
        self.declined: set[Role] = set()
        # Columns of ages, one for each group.
        self.groups: list[Column] = []
        # Where failures and suspensions stand side by side, each may have a column of counts.
        self.side_counts: list[Column] = []
        # A meter's reading when life began, to be subtracted from the ages.
        self.meter: Column | None = None
        # Whether the rows may be events in the lives of the assets that the "id" column names.
        self.is_log = False
        # For each row of a log, the day of its asset's installation, where a register gives that.
        self.installed: Array | None = None
        self.claims = claims(table.columns)
        # The columns that the options call covariates or factors.
        self.told: dict[Column, Use] = {}
        for role in get_args(Role):
            given = options.column(role)
            if given is not None and given.lower() == "none":
                self.declined.add(role)
            elif given is not None and not self.given_as(role, _KEYWORDS.get(role, "none")):
                self.found[role] = self.look_up(f"{role}_column", given)
        uses: tuple[Use, ...] = ("factor", "covariate")
        for use in uses:
            for given in getattr(options, f"{use}_columns"):
                names = [given] if fold(given) in map(fold, table.names) else given.split(",")
                self.told |= {self.look_up(f"{use}_columns", each): use for each in names if each != "none"}

    @property
    def lists_events(self) -> bool:
        """Whether the rows are events, by their names or by the option `repair`."""
        return self.options.repair != "none" and (self.is_log or self.options.repair is not None)

    def of_events(self, columns: list[Column]) -> list[Column]:
        """Those of a log's columns that differ between an asset's rows, and so do not describe the asset."""
        names = self.found.get("id")
        return [each for each in columns if not (names and names.repeats) or each.varies_within(names)]

    def given_as(self, role: Role, keyword: str) -> bool:
        return (self.options.column(role) or "").lower() == keyword

    def is_open(self, role: Role) -> bool:
        return role not in self.found and role not in self.declined

    def has(self, *roles: Role) -> bool:
        return any(role in self.found for role in roles)

    @property
    def sides(self) -> list[Column]:
        """The columns that have the roles of failures and of suspensions."""
        return [column for role, column in self.found.items() if role in ("failures", "suspensions")]

    @property
    def used(self) -> list[Column]:
        return [*self.found.values(), *self.groups, *self.side_counts, *self.told, *filter(None, [self.meter])]

    def free(self, columns: Iterable[Column] | None = None) -> list[Column]:
        used = set(self.used)
        return [column for column in (self.table.columns if columns is None else columns) if column not in used]

    def fit(self, column: Column) -> Fit:
        return self.claims[column].fit if column in self.claims else Fit.HINTED

    def claiming(self, *parts: Claimable, least: Fit = Fit.HINTED, empty_too: bool = False) -> list[Column]:
        """The free columns that claim one of `parts`. With `empty_too`, empty ones if there is no other."""
        columns = self.free(each for each, claim in self.claims.items() if claim.part in parts and claim.fit >= least)
        return [column for column in columns if column.kind != "empty"] or (columns if empty_too else [])

    def best(self, columns: list[Column]) -> list[Column]:
        return [each for each in columns if self.fit(each) == max(map(self.fit, columns))]

    def unclaimed(self) -> list[Column]:
        """The free columns whose headings name no role."""
        return [each for each in self.free() if self.fit(each) < Fit.NAMED and each.kind != "empty"]

    def reclaim(self, column: Column, part: Claimable, most: Fit = Fit.NAMED) -> None:
        self.claims[column] = Claim(part, min(self.fit(column), most))

    def take(self, role: Role, columns: list[Column]) -> None:
        """Give the role to the column that fits best, or ask if there are two."""
        if not self.is_open(role) or not columns:
            return
        if len(best := self.best(columns)) > 1:
            what = "ages" if role == "time" else role.replace("_", " ")
            doubt = f"More than one column can hold the {what}."
            raise self.ask(doubt, role, best + [each for each in columns if each not in best], f"holds the {what}")
        self.found[role] = best[0]

    def ask(self, doubt: str, role: Role, columns: list[Column], means: str, **others: str) -> AmbiguousFile:
        """`others` are further values of the option, with their meanings. "none" is always offered."""
        choices = {self.key(each): f"{each} ({listing(dict.fromkeys(each.glance), 3)}) {means}" for each in columns}
        return AmbiguousFile(doubt, f"{role}_column", choices | others | {"none": others.get("none", "no column does")})

    def key(self, column: Column) -> str:
        """How an option names the column."""
        names = [fold(each.name) for each in self.table.columns]
        usable = names.count(fold(column.name)) == 1 and fold(column.name) not in ("", "none", *_KEYWORDS.values())
        return column.name if usable else str(column.number)

    def look_up(self, option: str, given: str) -> Column:
        columns = self.table.columns
        named = [each for each in columns if each.name and fold(each.name) == fold(given)]
        named = named or [each for each in columns if str(each.number) == given.strip()]
        named = named or [each for each in columns if fold(given) in map(fold, filter(None, each.parts))]
        if len(named) != 1 or not self.free(named):
            doubt = f"The table has no single column {quote(given)} that is free for this role."
            question = self.ask(doubt, "id", self.free(named or columns), "is the one", none="there is none")
            question.question.option = option
            raise question
        return named[0]


def mostly_in_order(*columns: Column) -> bool:
    """Whether, in most rows that have them, each column's number is no greater than the next one's."""
    steps = np.diff([each.first_numbers for each in columns], axis=0)
    return bool((steps < 0).any(axis=0).sum() <= (~np.isnan(steps)).any(axis=0).sum() * MOST_SLIPS)

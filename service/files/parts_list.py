"""Read a list of parts, with their prices, lead times and stocks."""

import re
from collections.abc import Collection
from typing import Any, get_args

import numpy as np

from engine.arrays import Array
from engine.data.columns import normalised
from engine.data.units import NAMES, fixed_rate, rate_between
from engine.errors import Refusal
from schemas.base import LARGEST_COUNT
from schemas.files import PARTS, ImportOptions, PartsReading, PartsRole
from schemas.limits import Limits
from schemas.spares import Parts
from service.files.container.sheets import open_parts
from service.files.errors import AmbiguousFile, BadRows, UnreadableFile, listing, quote
from service.files.layout.reader import Reader, require
from service.files.layout.time_unit import unit_in_heading
from service.files.roles.roles import Roles
from service.files.table.columns import Column
from service.files.table.finding import find_table
from service.files.values.periods import period
from service.files.values.stores import role_of, sureness_of_name
from service.files.values.vocabulary import words
from service.formulas import unguarded

REQUIRED: dict[PartsRole, str] = {"name": "the parts' names", "price": "the prices", "lead_time": "the lead times"}
# A number between any words or signs, such as "$1,200", "12,50 €" or "3 weeks".
_WORDED = re.compile(r"([^\d.,]*)(.*?)\s*([^\d\s.,]*)\.?", re.DOTALL)
_PACK = re.compile(r"(?:\bper|\bje|\bpro|/) ?([1-9]\d{0,5})\b(?![.,/-]\d)", re.IGNORECASE)  # as in "Price per 100"
_WORKING_DAYS = re.compile(r"\b(?:(?:work|working|business) ?days|arbeitstage|werktage|jours ouvres)\b")
_CURRENCY = {"currency", "curr", "ccy", "wahrung", "devise", "moneda"}
_LEAD_UNITS = ("days", "weeks", "months")
_LINES_SHOWN = 20
_SHIFTS = {"24": "round the clock", "11.4": "two shifts, five days a week", "5.7": "one shift, five days a week"}


class PartsList:
    """A file's `parts`, with their names spelt as in a sample that has these `known` ones and this `age_unit`."""

    def __init__(
        self, content: bytes, options: ImportOptions, limits: Limits, age_unit: str | None, known: Collection[str]
    ) -> None:
        self._options, self._age_unit = options, age_unit
        own = {name: getattr(options, PARTS + name) for name in ("sheet", "header_line", "skip_lines")}
        of_table = ImportOptions(**options.model_dump(include={"decimal_mark", "encoding"}), **own)
        try:
            self._table = table = find_table(open_parts(content, of_table, limits), of_table, limits, set())
            limits.require("groups", len(table.rows))
            self._reader = Reader(Roles(table, of_table))
            self._columns = self._roles(known)
            self.parts = self._read(known)
        except Refusal as refusal:
            raise _of_parts(refusal) from None
        self.warnings = [f"In the parts: {each}" for each in table.warnings]
        self.reading = PartsReading(
            sheet=table.grid.sheet,
            header_line=table.header_line,
            columns={role: each.name or str(each.number) for role, each in self._columns.items()},
            skipped=sorted(table.skipped, key=lambda each: each.line),
        )

    def _roles(self, known: Collection[str]) -> dict[PartsRole, Column]:
        roles = self._reader.roles
        given = {role: getattr(self._options, f"{PARTS}{role}_column") for role in get_args(PartsRole)}
        found = {
            role: roles.look_up(f"{PARTS}{role}_column", name)
            for role, name in given.items()
            if name and name.lower() != "none"
        }
        for role in (role for role in given if role not in found and (given[role] is None or role in REQUIRED)):
            free = [each for each in self._table.columns if each not in found.values() and each.kind != "empty"]
            named = [each for each in free if role_of(each.title) == role and each.kind != "date"]
            if role == "name":
                named.sort(key=lambda each: (-sum(cell in known for cell in each.tally), -sureness_of_name(each.title)))
                named = named[:1] or [each for each in free if each.kind == "text" and not each.repeats][:1]
            elif role == "importance" and named and named[0].kind == "text":
                self._table.warn(f"Every part has the same importance, since {named[0]} is not of numbers.")
                continue
            elif role == "importance" and named and "importance" not in words(named[0].title):
                self._table.warn(
                    f"A greater number in {named[0]} was read as a worse shortage. If it is a rank, with 1 for the "
                    f"worst, give weights instead, or leave them out with {PARTS}importance_column=none."
                )
            if len(named) == 1:
                found[role] = named[0]
            elif named or role in REQUIRED:
                raise self._question(role, named or [each for each in free if not role_of(each.title)])
        # Stock under a heading that is not known would otherwise be ordered again without a word.
        unused = [each for each in self._table.columns if each.kind == "number" and each not in found.values()]
        is_settled = all(given[role] or role in found for role in given if role in ("on_hand", "on_order"))
        if not is_settled and (names := [each.name for each in unused if not period(each.name)]):
            self._table.warn(
                f"No use was made of {listing(names)}. Stock on hand or on order is taken off the order if you give "
                f"{PARTS}on_hand_column or {PARTS}on_order_column."
            )
        return found

    def _question(self, role: PartsRole, candidates: list[Column]) -> Refusal:
        what = REQUIRED.get(role, f"the {role.replace('_', ' ')}")
        if not (candidates := [each for each in candidates if role == "name" or each.kind != "text"]):
            return UnreadableFile(
                f"No column holds {what}. The list needs a name, a price and a lead time for each part."
            )
        choices = {
            self._reader.roles.key(each): f"{each} ({listing(each.glance, 3)}) holds {what}" for each in candidates
        }
        choices |= {} if role in REQUIRED else {"none": "no column does"}
        return AmbiguousFile(f"It is not certain which column holds {what}.", f"{PARTS}{role}_column", choices)

    def _read(self, known: Collection[str]) -> Parts:
        columns = self._columns
        split = {role: [_split(cell) for cell in each.cells] for role, each in columns.items() if role != "name"}
        self._reader.settle_decimal_mark([number for _, number, _ in cells] for cells in split.values())
        numbers = {role: self._numbers(role, cells) for role, cells in split.items()}
        prices = self._prices(numbers["price"], split["price"])
        lead_times, unit = self._lead_times(numbers, split)
        fields: dict[str, Any] = {
            "prices": prices.tolist(),
            "lead_times": lead_times.tolist(),
            "time_unit": unit or self._age_unit,
        }
        for role in numbers.keys() & {"on_hand", "on_order"}:
            if (numbers[role] < 0).any():
                self._table.warn(f"Negative numbers in {columns[role]} were read as 0. Add what is owed to the order.")
            fields[role] = np.fmax(np.floor(numbers[role]), 0).astype(int).tolist()
        if "importance" in numbers:
            require(columns["importance"], ~(numbers["importance"] < 1e-12), "is not an importance above 0")
            fields["importance"] = np.nan_to_num(numbers["importance"], nan=1.0).tolist()
        if "installed" in numbers:
            require(
                columns["installed"],
                ~((numbers["installed"] < 0) | (numbers["installed"] % 1 > 0)),
                "is not a number of units",
            )
            fields["installed"] = [None if np.isnan(each) else int(each) for each in numbers["installed"].tolist()]
        if "mean_life" in numbers:
            fields["mean_lives"] = self._mean_lives(
                *self._times("mean_life", numbers, split, None), self._age_unit or unit
            )
        return Parts(names=self._names(known), **fields)

    def _prices(self, prices: Array, cells: list[tuple[str, str, str]]) -> Array:
        """Return the price of one unit of each part."""
        column, signs = self._columns["price"], [(before + after).strip() for before, _, after in cells]
        require(column, np.array([each not in ("k", "m", "M") for each in signs]), "is not a price written in full")
        beside = [each.tally for each in self._table.columns if " ".join(words(each.title)[:1]) in _CURRENCY]
        if any(len({each.casefold() for each in own} - {"", "-"}) > 1 for own in (signs, *beside)):
            raise UnreadableFile(f"The prices of {column} are in more than one currency. Give them in one.")
        require(column, prices > 0, "is not a price above 0")
        return prices / int(pack[1] if (pack := _PACK.search(column.title)) else 1)

    def _lead_times(
        self, numbers: dict[Any, Array], split: dict[Any, list[tuple[str, str, str]]]
    ) -> tuple[Array, str | None]:
        column, given = self._columns["lead_time"], self._options.parts_lead_time_unit
        require(column, numbers["lead_time"] >= 0, "is not a lead time")
        found = words(column.title)
        if not given and _WORKING_DAYS.search(" ".join(found)):
            self._table.warn(f"The lead times of {column} were read as five working days to a week.")
            return self._times("lead_time", numbers, split, "days")[0] * 7 / 5, "days"
        named = NAMES.get("".join(found[-1:]))
        times, unit = self._times("lead_time", numbers, split, given or (named if named in _LEAD_UNITS else None))
        if self._age_unit and not unit:
            # Beside a history by the month, 30 is more likely to be days.
            if (days := fixed_rate(self._age_unit, "days") or 0) > 1 and times.max() * days > 365:
                doubt = f"The lead times have no unit, and in the history's {self._age_unit} some would be over a year."
                choices = {each: f"they are in {each}" for each in (*_LEAD_UNITS, self._age_unit)}
                raise AmbiguousFile(doubt, f"{PARTS}lead_time_unit", choices)
            self._table.warn(
                f"The lead times have no unit, and are taken to be in {self._age_unit}, as the history is. If they are "
                f"not, give {PARTS}lead_time_unit."
            )
        return times, unit

    def _numbers(self, role: PartsRole, cells: list[tuple[str, str, str]]) -> Array:
        column = self._columns[role]
        numbers = self._reader.numbers(column, [number for _, number, _ in cells])
        require(column, (numbers.marks == 0) & ~(numbers.values > LARGEST_COUNT), "is not one number of a usual size")
        # A minus may follow its number, but "12.-" is a round price.
        signs = (before + after * number[-1:].isdigit() * (after == "-") for before, number, after in cells)
        return numbers.values * [-1 if {"-", "−", "("} & {*each} else 1 for each in signs]

    def _times(
        self,
        role: PartsRole,
        numbers: dict[Any, Array],
        split: dict[Any, list[tuple[str, str, str]]],
        given: str | None,
    ) -> tuple[Array, str | None]:
        """Return a column's times in one unit: the one given, that of its heading, or else that of its first cell."""
        column, units = self._columns[role], [NAMES.get(word.casefold(), word) for _, _, word in split[role]]
        if not (unit := given or unit_in_heading(column.title)) and len({*units} - {""}) > 1:
            require(
                column, (np.array(units) != "") | ~(numbers[role] > 0), "has no unit, where the others have several"
            )
        unit = unit or next(filter(None, units), None)
        rates = {word: rate_between(word, unit) for word in set(units)}
        is_known = np.array([bool(rates[word]) and (not word or word in NAMES) for word in units])
        require(column, is_known, f"is not in {unit}, or in a unit with a fixed rate to that")
        return numbers[role] * np.array([rates[word] for word in units]), unit

    def _mean_lives(self, lives: Array, unit: str | None, wanted: str | None) -> list[float | None]:
        column = self._columns["mean_life"]
        require(column, ~(lives < 0), "is not a mean life")
        if wanted and not unit:
            self._table.warn(
                f"The mean lives of {column} have no plain unit, and are taken to be in {wanted}. If they are not, "
                'name it in the heading, as in "MTBF (hours)".'
            )
        rate = rate_between(unit, wanted)
        per_day, usage = fixed_rate("days", str(wanted)), self._options.parts_daily_usage
        if not (rate := rate or (per_day and usage and per_day / usage)):
            doubt = f"The mean lives of {column} are in {unit}, which have no fixed rate to the {wanted} of the rest."
            if per_day and unit == "hours":
                raise AmbiguousFile(f"{doubt} How many hours does a unit run in a day?", f"{PARTS}daily_usage", _SHIFTS)
            remedy = f"Give {PARTS}daily_usage" if per_day else f"Give them in {wanted}"
            raise UnreadableFile(f"{doubt} {remedy}, or leave them out with {PARTS}mean_life_column=none.")
        # Stock systems write 0 where they have no figure.
        return [rate * each if each > 0 else None for each in lives.tolist()]

    def _names(self, known: Collection[str]) -> list[str]:
        """Return the names. Where a spreadsheet has changed one's case or leading zeros, the history's holds."""
        column, spellings = self._columns["name"], {normalised(name): name for name in known}
        require(column, column.filled, "names no part")
        names = [
            name if name in known else spellings.get(normalised(name), name) for name in map(unguarded, column.cells)
        ]
        first: dict[str, int] = {}
        for row, name in enumerate(names):
            if first.setdefault(name, row) != row:
                lines = f"{column.lines[first[name]]} and {column.lines[row]}"
                raise UnreadableFile(f"The part {quote(name)} is listed twice, on lines {lines}. Give it one line.")
        return names


def _split(cell: str) -> tuple[str, str, str]:
    """Return what stands before a cell's number, the number, and the word after it. A cell with none is left whole."""
    found = _WORDED.fullmatch(cell) if len(cell) < 60 and re.search(r"\d", cell) else None
    return (found[1].strip(), type(cell)(found[2]), found[3].rstrip(")")) if found else ("", cell, "")


def _of_parts(refusal: Refusal) -> Refusal:
    """Return the refusal with the list's own options in it, and with the first `_LINES_SHOWN` lines at fault."""
    if isinstance(refusal, AmbiguousFile):
        refusal.question.option = (
            PARTS * (refusal.question.option in ("sheet", "header_line")) + refusal.question.option
        )
        refusal.doubt = f"In the parts: {refusal.doubt}"
        refusal.explain()
    elif isinstance(refusal, BadRows):
        # The page reads these sentences, in data/pricing.js and data/prices.js, to offer to leave the lines out.
        cause, others = refusal.detail.partition("; correct")[0].removesuffix("."), refusal.lines[1:_LINES_SHOWN]
        also = f" The same goes for line{'s' * (len(others) > 1)} {', '.join(map(str, others))}." * bool(others)
        detail = f"In the parts: {cause}.{also} Correct it, or leave the line out with {PARTS}skip_lines."
        refusal = UnreadableFile(detail, refusal.cell)
    else:
        refusal.detail = f"In the parts: {refusal.detail}"
    refusal.pointer = "/parts"
    return refusal

"""Read numbers, however their decimals and thousands are marked."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from engine.arrays import Array
from schemas.files import DecimalMark, Separator
from service.files.errors import AmbiguousFile, UnreadableFile, quote
from service.files.grids import Stored, paced
from service.files.values import durations
from service.files.values.vocabulary import concepts, fold, meaning

RUNNING, EARLIER = 1, -1
DURATION = "h:mm"  # The unit of cells that are written in several parts, and are read as hours.

_CELL = re.compile(
    r"(?P<before>[<>]=?|[≤≥])? ?(?P<minus>[-−])?"
    r"(?P<digits>[.,]?\d(?:[\d.,'’]| (?=\d{3}(?!\d)))*)(?P<exponent>[eE][-+]?\d+)?"
    r"(?:(?::(?P<minutes>[0-5]\d))(?::(?P<seconds>[0-5]\d(?:\.\d+)?))?)?"
    r" ?(?P<unit>[^\W\d_]+)?\.? ?(?P<after>\+)?"
)


def _spelling(mark: str, group: str) -> re.Pattern[str]:
    """Thousands come in threes, or in the Indian twos before a last three."""
    grouped = rf"[1-9]\d{{0,2}}(?:[{group} '’]\d{{3}})+|[1-9]\d?(?:[{group}]\d\d)+[{group}]\d{{3}}"
    return re.compile(rf"(\d*|{grouped})(?:[{mark}](\d*))?")


def _proof(mark: str, group: str) -> re.Pattern[str]:
    """Spellings in which `mark` can only be the decimal mark."""
    return re.compile(
        rf"""[{mark}] (?: (?:\d\d?|\d{{4,}}) (?![\d{mark}])                  # 1.25
                        | \d+[eE]                                           # 1.250e3
                        | (?<=[\d{group} '’]\d{{3}}.) \d+ (?![\d.,])        # 1250.500
                        | (?<=(?<![\d.,])0.) \d | (?<!\d.) \d )             # 0.125, .125
           | [{group}] \d{{2,3}} [{group}] \d{{3}}                          # 1,250,000""",
        re.VERBOSE,
    )


_SPELLINGS: dict[DecimalMark, re.Pattern[str]] = {"point": _spelling(".", ","), "comma": _spelling(",", ".")}
_PROOFS: dict[DecimalMark, re.Pattern[str]] = {"point": _proof(".", ","), "comma": _proof(",", ".")}
_RANGE = re.compile(r"(0|[1-9][\d.,]{0,20}) ?(?:[-–]|to) ?([1-9][\d.,]{0,20})")
REPEATED = re.compile(r"([\d.,]+\+?) ?[xX×] ?(\d{1,9})")  # an age, and the number of units that have it
_EITHER = re.compile(r"\d+([.,])\d{3}")
_MEASURE = re.compile(
    r"(?P<sign>[-−+])?(?P<money>[$€£¥])? ?(?P<digits>[.,]?\d[\d.,'’ ]*(?:[eE][-+]?\d+)?)(?P<unit>\D{0,12})"
)
_NARROW = str.maketrans(
    "０１２３４５６７８９．，－\xa0\u202f\u2009", "0123456789.,-   "
)  # NFKC would also turn the ² of mm² into a digit.
_IN_PARTS = re.compile(r"[:A-Za-z] ?\d")
_HOURS_IN = {"day": 24, "h": 1, "minute": 1 / 60, "min": 1 / 60}
_NOT_PLAIN = re.compile(r"[^0-9.\n]")


@dataclass(frozen=True)
class Numbers:
    """`values` is NaN where a cell is empty. `marks` is RUNNING for "120+" or ">120", and EARLIER for "<120".

    A range such as "100-120" is EARLIER too, and its start is in `since`.
    """

    values: Array
    marks: Array
    unit: str | None = None
    since: Array | None = None


class BadNumber(ValueError):
    """`why` says what is wrong with the first of the `rows`."""

    def __init__(self, why: str, rows: Sequence[int] = ()) -> None:
        self.why, self.rows = why, rows


def _match(cell: str) -> re.Match[str] | None:
    match = _CELL.fullmatch(cell if cell.isascii() else unicodedata.normalize("NFKC", cell))
    return match if match and (not match["unit"] or concepts(match["unit"]) == {"unit"}) else None


def is_number(cell: str) -> bool:
    """Whether the cell is a number under either decimal mark."""
    if span := _RANGE.fullmatch(cell) or REPEATED.fullmatch(cell):
        return all(map(is_number, span.groups()))
    if len(cell) > 60:
        return False
    if match := _match(cell):
        return any(each.fullmatch(match["digits"]) for each in _SPELLINGS.values())
    return durations.hours(cell) is not None


def find_decimal_mark(
    columns: Iterable[Sequence[str]], separator: Separator | None, usual: DecimalMark | None
) -> tuple[DecimalMark | None, str | None]:
    """The mark that the cells show, if any number depends on it, and a doubt if they only suggest it."""
    texts = ["\n".join([cell for cell in paced(column) if cell and type(cell) is not Stored]) for column in columns]
    marked = [column for column in texts if "." in column or "," in column or not column.isascii()]
    text = unicodedata.normalize("NFKC", "\n".join(marked))
    shown = [mark for mark, proof in _PROOFS.items() if proof.search(text)]
    if shown:
        return max(shown, key=lambda mark: len(_PROOFS[mark].findall(text, 0, 100_000))), None
    either = _EITHER.search(text)
    if either is None:
        return None, None
    if usual or (separator == "comma" and "," not in text):
        return usual or "point", None
    example, sign = either[0], either[1]
    fraction, whole = example.replace(",", ".").rstrip("0").rstrip("."), example.replace(sign, "")
    readings = {"point": fraction, "comma": whole} if sign == "." else {"point": whole, "comma": fraction}
    likely: DecimalMark = "comma" if separator == "semicolon" else "point"
    # Where every number has the mark that goes with the separator, the format is one of three decimals.
    three_decimals = readings[likely] == fraction and text.count(sign) == text.count("\n") + 1
    if not ("," in text and "." in text) and (separator == "comma" or three_decimals):
        return likely, f"{quote(example)} was read as {readings[likely]}; give decimal_mark if that is wrong."
    raise AmbiguousFile(
        f"{quote(example)} can be {fraction} or {whole}, and no other number shows which.",
        "decimal_mark",
        {mark: f"{example} is {value}" for mark, value in readings.items()},
    )


def read_numbers(cells: Sequence[str], mark: DecimalMark | None, minutes_first: bool = False) -> Numbers:
    """Raises BadNumber for the cells that are neither empty nor a number of zero or more.

    With `minutes_first`, 12:30 is minutes and seconds.
    """
    marks = np.zeros(len(cells))
    values = _read_plain(cells, mark)
    if values is not None:
        return Numbers(values, marks)
    values, since, unit, faults = np.full(len(cells), np.nan), np.zeros(len(cells)), None, {}
    # pandas leaves the clock off a duration of whole days.
    in_hours = any(durations.hours(cell) is not None for cell in filter(_IN_PARTS.search, cells))
    for row, cell in enumerate(paced(cells)):
        try:
            values[row], marks[row], since[row], written = _read_cell(cell, mark, minutes_first, in_hours)
            if written and unit and written != unit and unit_stem(written) != unit_stem(unit):
                # Leaving out such rows would bias the sample, so they are no bad rows.
                raise UnreadableFile(
                    f"{quote(cell)} is not in {unit}, as those before it are. Give all ages in one unit."
                )
            unit = unit or written
        except BadNumber as bad:
            faults[row] = bad.why
    if faults:
        raise BadNumber(next(iter(faults.values())), list(faults))
    return Numbers(values, marks, unit, since)


def _read_cell(
    cell: str, mark: DecimalMark | None, minutes_first: bool, in_hours: bool
) -> tuple[float, int, float, str | None]:
    """A cell's value, its mark, the start of its range, and its unit."""
    if in_hours and (hours := durations.hours(cell)) is not None:
        return hours, 0, 0.0, DURATION
    if (match := _match(cell)) is None:
        if span := _RANGE.fullmatch(cell):
            with suppress(BadNumber):
                start, end = read_numbers(span.groups(), mark).values
                if start < end:
                    return end, EARLIER, start, None
            raise BadNumber("is neither a number nor a range of ages")
        if meaning(cell) != "missing":
            raise BadNumber("is not a number")
        return np.nan, 0, 0.0, None
    before, minus, digits, exponent, minutes, seconds, written, after = match.groups()
    spelt = _SPELLINGS["point" if isinstance(cell, Stored) else mark or "point"].fullmatch(digits)
    if spelt is None:
        raise BadNumber(f"is not a number with a decimal {mark or 'point'}, as the others are")
    whole = spelt[1] if spelt[1].isdigit() else "".join(filter(str.isdigit, spelt[1]))
    value = float(f"{whole}.{spelt[2] or 0}{exponent or ''}")
    if minutes:
        value, written = value + int(minutes) / 60 + float(seconds or 0) / 3600, DURATION
        value /= 60 if minutes_first and not seconds else 1
    elif written and in_hours and unit_stem(written) in _HOURS_IN:
        value, written = value * _HOURS_IN[unit_stem(written)], DURATION
    if not math.isfinite(value) or (minus and value):
        raise BadNumber("is negative" if minus else "is too large")
    return value, EARLIER if before and before[0] in "<≤" else RUNNING if before or after else 0, 0.0, written


def read_measures(cells: Sequence[str], mark: DecimalMark | None) -> Array | None:
    """Numbers of either sign in any one unit, such as -40 °C or $1,200; None if some cell is anything else."""
    if (values := _read_plain(cells, mark)) is None:
        distinct = list(dict.fromkeys(cells))
        parts = list(filter(None, map(split_measure, paced(distinct))))
        if len(parts) < len(distinct) or len({each[2] for each in parts}) > 1:
            return None
        signs, digits = [each[0] for each in parts], [each[1] for each in parts]
        try:
            found = dict(zip(distinct, read_numbers(digits, mark).values * signs, strict=True))
        except BadNumber:
            return None
        values = np.fromiter(map(found.__getitem__, cells), float, len(cells))
    return None if np.isnan(values).any() else values


def split_measure(cell: str) -> tuple[int, str, str] | None:
    """Return the sign, the digits and the unit of a cell such as -40 °C."""
    if not (found := _MEASURE.fullmatch(cell.translate(_NARROW))):
        return None
    digits = (Stored if isinstance(cell, Stored) else str)(found["digits"].strip())
    return -1 if found["sign"] in ("-", "−") else 1, digits, (found["money"] or "") + found["unit"].strip()


def is_plain(cells: Sequence[str], mark: DecimalMark | None) -> bool:
    return _read_plain(cells, mark) is not None


def _read_plain(cells: Sequence[str], mark: DecimalMark | None) -> Array | None:
    """The usual column, of digits and a decimal mark alone, needs no look at each cell."""
    text = "\n".join(cells)
    if mark == "comma":
        if "." in text or text.count("\n") >= len(cells):
            return None
        text = text.replace(",", ".")
        cells = text.split("\n")
    if _NOT_PLAIN.search(text):
        return None
    try:
        values = np.fromiter(map(float, [cell or "nan" for cell in cells]), float, len(cells))
    except ValueError:
        return None
    return None if np.isinf(values).any() else values


def unit_stem(unit: str) -> str:
    stem = fold(unit).removesuffix("s")
    return {"hr": "h", "hour": "h", DURATION: "h", "mi": "mile", "yr": "year"}.get(stem, stem)

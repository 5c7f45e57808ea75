"""Find what divides a file's lines into cells, and divide them."""

import csv
import re
import threading
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import repeat
from operator import add, contains

from schemas.files import DecimalMark, Separator
from service.files.errors import AmbiguousFile, UnreadableFile, quote
from service.files.grids import MARGIN, Row
from service.files.values.cells import filled, has_value, is_rule, is_tidy, is_value, known_headings
from service.files.values.quantities import is_number
from service.files.values.vocabulary import is_known

DELIMITERS: dict[Separator, str] = {"tab": "\t", "semicolon": ";", "pipe": "|", "comma": ",", "none": "\x1f"}

_TOKEN = re.compile(r'"[^"]*"|[^ \t]+(?: \d\d?:\d\d[\d:]*| \+(?![^ \t]))?')
_PHRASE = re.compile(r"[^ \t]+(?: [^ \t]+)*")
_DIGIT = re.compile(r"\d")
_GLANCE = 60
_SAMPLE_LINES, _SAMPLE_CHARACTERS = 150, 30_000
_SNIFFING = threading.Lock()  # CleverCSV sets a limit of its whole module while it works.


def find_separator(lines: list[str], mark: DecimalMark | None) -> Separator:
    """Return the separator that CleverCSV finds, unless spaces divide the columns or its commas belong to numbers."""
    from clevercsv import Sniffer  # Its import takes a fifth of a second, which a workbook need not wait for.

    sample = _sample(lines)
    names: dict[str, Separator] = {delimiter: name for name, delimiter in DELIMITERS.items() if name != "none"}
    with _SNIFFING:
        dialect = Sniffer().sniff("\n".join(sample), names)
    # Whether commas that it passes over belong to numbers is for the checks below to say.
    found: Separator = names.get((dialect and dialect.delimiter) or "," * ("," in "".join(sample)), "none")
    splits: dict[Separator, list[Row]] = {
        each: [row[:_GLANCE] for _, row in split(sample, each, careful=False)] for each in (found, "none")
    }
    with suppress(UnreadableFile):
        splits["spaces"] = [row[:_GLANCE] for row in _split_at_spaces(sample)]
    if _is_headed(splits[found]) and not _is_headed(splits.get("spaces", [])):
        return found
    # Commas that divide every line alike, and never stand between digits, leave the spaces no part.
    is_even = len({*map(len, splits[found])}) == 1 and len(splits[found][0]) > 2
    if found == "comma" and is_even and not re.search(r"\d,\d", "\n".join(sample)):
        return found
    widths = [len(row) for row in splits.get("spaces", []) if has_value(row)]
    if widths.count(1) < len(widths) / 2 and _score(splits["spaces"]) > _score(splits[found]):
        found = "spaces"
    elif found == "comma" and "spaces" in splits:
        _check_commas(sample, splits["spaces"])
    return _check_single_column(splits, mark) or found


def _sample(lines: list[str]) -> list[str]:
    """Return the first lines, down to well inside the data."""
    sample, numeric, size = [], 0, 0
    for line in filter(str.strip, lines[: 2 * MARGIN]):
        sample.append(line[:4000])
        numeric, size = numeric + bool(_DIGIT.search(line)), size + len(sample[-1])
        if numeric > _SAMPLE_LINES or size > _SAMPLE_CHARACTERS:
            break
    return sample


def _is_headed(rows: list[Row]) -> bool:
    """Whether several known headings stand above a row of as many cells."""
    return any(
        known_headings(row) > 1 and any(len(each) == len(row) and not is_rule(each) for each in rows[at + 1 : at + 6])
        for at, row in enumerate(rows)
    )


def _score(rows: list[Row]) -> int:
    data = [row for row in rows if has_value(row)]
    score = len(data) + sum(map(is_tidy, data))
    return score + len(data) // 2 + 2 if _is_headed(rows) else score


def _check_commas(lines: list[str], at_spaces: list[Row]) -> None:
    """In "1,250, 980" only the commas before a space may divide."""
    for line, row in zip(lines, at_spaces, strict=True):
        if re.search(r"\d,\d", line) and re.search(r"[\d+], +\S", line) and '"' not in line and is_tidy(row):
            raise AmbiguousFile(
                f"In {quote(line)}, a comma between digits can divide two numbers or belong to one.",
                "separator",
                {"spaces": "it belongs to the number", "comma": "every comma divides"},
            )


def _check_single_column(splits: dict[Separator, list[Row]], mark: DecimalMark | None) -> Separator | None:
    """In a single column, the comma of 1250,5 and the space of 1 250 belong to the number."""
    lines = ["".join(row) for row in splits["none"]]
    start = next((index for index, line in enumerate(lines) if is_number(line)), None)
    if start is None:
        return None
    numbers = [line for line in lines if is_number(line)]
    if len(numbers) < 0.7 * sum(bool(_DIGIT.match(line)) for line in lines[start:]):
        return None
    separator: Separator
    for separator, sign in (("comma", ","), ("spaces", r"\d \d")):
        example = next((line for line in numbers if re.search(sign, line)), None)
        rows = splits.get(separator, [])
        data = [row for row in rows if has_value(row)]
        if example is None or not any(len(row) > 1 and is_tidy(row) for row in data):
            continue
        heading = next((row for row in reversed(rows[: rows.index(data[0])]) if not is_rule(row)), ())
        named = len(heading) == 1 and is_known(heading[0])
        flags = all(len(row) == 2 and row[1] in ("0", "1") for row in data)
        is_full = len(heading) == len(data[0]) and not named and all(map(_DIGIT.search, heading))  # such as stresses
        if separator == "comma" and len(filled(heading)) > 1 and (is_full or any(map(is_known, heading))):
            return None
        if (flags and not named) or (len(numbers) == 1 and example.count(",") > 1):
            return None
        if separator == "comma" and (mark == "comma" or _shows_thousands(numbers)):
            continue
        if flags or separator == "spaces" or not named:
            raise AmbiguousFile(
                f"A line such as {quote(example)} can be one number or several.",
                "separator",
                {"none": "each line is one number", separator: "several numbers"},
            )
    return "none" if any(re.search(r"\d[, ]\d", line) for line in numbers) else None


def _shows_thousands(numbers: list[str]) -> bool:
    """Commas stand where thousands put them, and are absent from a smaller number."""
    grouped = [line for line in numbers if "," in line]
    return len(grouped) < len(numbers) and all(re.match(r"[1-9]\d{0,2}(,\d{3})+(?!\d)", line) for line in grouped)


def split(lines: list[str], separator: Separator, careful: bool = True) -> Iterator[tuple[int, Row]]:
    """Each row with the line on which it starts."""
    if separator == "spaces":
        return enumerate(_split_at_spaces(lines), start=1)
    if any(map(contains, lines, repeat('"'))):
        return _split_quoted(lines, DELIMITERS[separator], careful)
    # Without quotation marks a line is a row, and splitting it takes half as long as the csv module does.
    cells = map(str.split, lines, repeat(DELIMITERS[separator]))
    return enumerate(map(tuple, map(map, repeat(str.strip), cells)), start=1)


def _split_quoted(lines: Iterable[str], delimiter: str, careful: bool) -> Iterator[tuple[int, Row]]:
    reader = csv.reader(map(add, lines, repeat("\n")), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if careful and reader.line_num > line:
                _check_quotes(cells, delimiter, line)
            yield line, tuple(map(str.strip, cells))
            line = reader.line_num + 1
    except csv.Error:
        raise UnreadableFile(
            f"Line {line} has a cell of over {csv.field_size_limit():,} characters; is a quotation mark left open?"
        ) from None


def _check_quotes(cells: list[str], delimiter: str, line: int) -> None:
    """A quoted cell may hold line breaks, but a stray quotation mark swallows the rows after it in the same way."""
    for cell in cells:
        for inner in cell.split("\n")[1:]:
            parts = [part.strip() for part in inner.split(delimiter)]
            if len(parts) >= len(cells) and any(map(is_value, parts)):
                raise UnreadableFile(
                    f"Line {line} opens a quotation mark that takes in later lines, such as {quote(inner)}. "
                    "Close it or remove it."
                )


def _split_at_spaces(lines: list[str]) -> Iterator[Row]:
    """Columns that line up under their headings may hold spaces and gaps. Otherwise every space divides."""
    header, spans = _aligned_header(lines)
    for index, line in enumerate(lines):
        if index == header - 1 and len(phrases := _PHRASE.findall(line)) == len(spans) > 1:
            yield tuple(phrases)  # Perhaps the first line of headings that take two.
        elif index < header:
            yield (line.strip(),)
        elif index == header and spans:
            yield tuple(line.expandtabs()[start:end].strip(' "') for start, end in spans)
        elif index == header:
            yield _tokens(line.lstrip("#% "))
        else:
            yield _place(line.expandtabs(), spans) if len(spans) > 1 else _tokens(line)


def _tokens(line: str) -> Row:
    return tuple([token.rstrip(",;").strip('"') for token in _TOKEN.findall(line)])


def _aligned_header(lines: list[str]) -> tuple[int, list[tuple[int, int]]]:
    """The index of the line of headings (-1 for none) and, if wide gaps divide them, where each one stands."""
    head = [(index, _tokens(line[:4000])) for index, line in enumerate(lines[:MARGIN]) if line.strip()]
    head = [(index, row) for index, row in head if not is_rule(row)]
    found: list[tuple[int, int, list[tuple[int, int]]]] = []
    for position, (index, row) in enumerate(head[:-1]):
        if is_tidy(row[:_GLANCE]):
            break
        below = [each for _, each in head[position + 1 : position + 21]]
        if not any(has_value(each[:_GLANCE]) for each in below[:2]):
            continue
        phrases = list(_PHRASE.finditer(lines[index][:4000].expandtabs()))
        names = tuple(phrase[0] for phrase in phrases)
        # In "Hours  Status Count" above "10  F 3", single spaces divide too.
        narrow = len(names) < len(row) and any(len(each) == len(row) and is_tidy(each) for each in below[:2])
        row = row[1:] if row[0] in ("#", "%") else row
        if len(names) > 1 and not has_value(names) and not narrow:
            found.append((known_headings(names), index, [phrase.span() for phrase in phrases]))
        elif len(row) > 1 and not has_value(row) and _heads_each_column(row, below):
            found.append((known_headings(row), index, []))
        elif not has_value(row):
            found.append((0, index, [(0, len(lines[index].expandtabs()))]))
    _, index, spans = max(found, default=(0, -1, []))
    return index, spans


def _heads_each_column(row: Row, below: list[Row]) -> bool:
    """Not so in "Cycles to failure". R leaves out the heading of its row numbers."""
    widths = {len(each) for each in below} | {len(each) - 1 for each in below[:1] if each[0] == "1"}
    return len(row) in widths and {"to", "of", "in", "at"}.isdisjoint(word.lower() for word in row[1:-1])


def _place(line: str, spans: list[tuple[int, int]]) -> Row:
    """Put each phrase of a line under the heading above it."""
    phrases = list(_PHRASE.finditer(line))
    if len(phrases) == len(spans):
        return tuple([phrase[0].strip('"') for phrase in phrases])
    tokens = list(_TOKEN.finditer(line))
    for pieces in (phrases, tokens):
        under = [[at for at, (start, end) in enumerate(spans) if start < p.end() and p.start() < end] for p in pieces]
        places = [each[0] for each in under if len(each) == 1]
        crowded = pieces is phrases and any(" " in piece[0] and is_tidy(_tokens(piece[0])) for piece in pieces)
        if len(set(places)) == len(pieces) and not (crowded and len(tokens) == len(spans)):
            placed = dict(zip(places, (piece[0].strip('"') for piece in pieces), strict=True))
            return tuple([placed.get(at, "") for at in range(len(spans))])
    if len(tokens) < len(spans) and line.startswith(" " * spans[0][1]) and has_value(_tokens(line)):
        raise UnreadableFile(f"The line {quote(line.strip())} does not line up with the headings.")
    return _tokens(line)

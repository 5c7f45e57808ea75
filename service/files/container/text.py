"""Read a text file into a grid."""

import re

import numpy as np

from schemas.files import ContainerOptions, Separator
from schemas.limits import Limits
from service.files.container.encodings import decode
from service.files.container.separators import DELIMITERS, find_separator, split
from service.files.errors import UnreadableFile
from service.files.grids import MARGIN, Grid, most_cells, paced, too_large

# A list as Python, R or MATLAB has it.
_BRACKETED = re.compile(r" *(?:\[|c\()([\d\s.,;eE+-]+)[\])]\s*")
# Exports write ="007" so that Excel keeps the zeros.
_KEPT_AS_TEXT = re.compile(r'(?<![^,;\t|\n])=(?="[^"\n]*"(?![^,;\t|\n]))')
_FOREIGN = {
    "a web page or XML": r"\s*<(\?xml|!doctype|html|table|head|body|meta)",
    "JSON, which the other routes take as it is": r'\s*(\[\s*)?\{\s*"',
    "rich text": r"\{\\rtf",
}


def read_text(content: bytes, options: ContainerOptions, limits: Limits) -> Grid:
    text, encoding, guessed = decode(content, options.encoding)
    for what, start in _FOREIGN.items():
        if re.match(start, text[:1000], re.IGNORECASE):
            raise UnreadableFile(f"The file is {what}. Save the data as CSV, xlsx, xls or ods.")
    # Counting comes before splitting, which takes memory. Every other line may be empty.
    if text.count("\n") > 2 * (limits.rows + MARGIN):
        raise too_large("lines", limits)
    if listed := _BRACKETED.fullmatch(text):
        text = listed[1]
    if '="' in text:
        text = _KEPT_AS_TEXT.sub("", text)
    lines = text.removesuffix("\n").split("\n")
    declared = [name for name, mark in DELIMITERS.items() if lines[0].strip('" ').lower() == f"sep={mark}"]
    separator = options.separator or next(iter(declared), None) or find_separator(lines, options.decimal_mark)
    most = limits.rows + MARGIN
    too_long = any(_divisions(line, separator) > most for line in lines if len(line) > most)
    if too_long or _divisions(text, separator) > most_cells(limits):
        raise too_large("cells", limits)
    grid = Grid([], [], encoding=encoding, separator=separator)
    if guessed:
        grid.warnings.append(
            f"The file is not plain UTF-8 and was read as {encoding}; give encoding if names look wrong."
        )
    for line, row in paced(split(lines, separator)):
        if any(row):
            grid.rows.append(row)
            grid.lines.append(line)
        else:
            grid.empty_lines.append(line)
    if len(grid.rows) > most:
        raise too_large("rows", limits)
    return grid


def _divisions(text: str, separator: Separator) -> int:
    if separator != "spaces":
        return text.count(DELIMITERS[separator])
    blank = np.frombuffer(text.encode("ascii", "replace"), np.uint8) <= ord(" ")
    return int(np.count_nonzero(blank[1:] > blank[:-1]))

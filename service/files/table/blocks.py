"""Stack a table that repeats its columns for each group, as in "Hours A, Status A, Hours B, Status B"."""

import re
from typing import get_args

from schemas.files import ImportOptions, Role
from service.files.table.tables import Table
from service.files.values.cells import kind
from service.files.values.vocabulary import concepts, fold

GROUP = "group"
_OUTCOMES = {"status", "state", "censor", "suspended", "event", "fail"}
_TOKEN = re.compile(r"[^\W\d_]+|(?:(?<!\w)[-+])?\d+(?:\.\d+)?")


def stack_blocks(table: Table, options: ImportOptions) -> None:
    """An option that names a column as the file has it keeps the table as it is."""
    given = {fold(options.column(role) or "") for role in get_args(Role)} - {""}
    if any(map(str.isdigit, given)) or given & set(map(fold, table.names)):
        return
    spellings: dict[str, str] = {}
    names = [[spellings.setdefault(fold(word), word) for word in _TOKEN.findall(name)] for name in table.names]
    for width in range(2, len(names) // 2 + 1):
        if len(names) % width == 0 and (split := _split(names, width)):
            headings, groups = split
            padded = [(*row, *[""] * len(names)) for row in table.rows]
            stacked = [
                (line, (*row[start : start + width], group))
                for start, group in zip(range(0, len(names), width), groups, strict=True)
                for line, row in zip(table.lines, padded, strict=True)
                if any(kind(cell) != "empty" for cell in row[start : start + width])
            ]
            table.headings, table.is_stacked = [(*headings, GROUP)], True
            table.lines, table.rows = [line for line, _ in stacked], [row for _, row in stacked]
            return


def _split(names: list[list[str]], width: int) -> tuple[list[str], list[str]] | None:
    """The headings that blocks of this width share, and the words that tell each block from the others."""
    blocks = [names[start : start + width] for start in range(0, len(names), width)]
    everywhere = set.intersection(*map(set, names))
    shared = [set.intersection(*(set(block[at]) for block in blocks)) - everywhere for at in range(width)]
    labels = [{" ".join(word for word in name if word not in shared[at]) for at, name in enumerate(b)} for b in blocks]
    headings = [" ".join(word for word in name if word in shared[at]) for at, name in enumerate(blocks[0])]
    groups = [min(each) for each in labels]
    speak_of_outcomes = any(concepts(each) & _OUTCOMES for each in headings)
    is_regular = all(len(each) == 1 for each in labels) and all(groups) and len(set(groups)) == len(groups)
    return (headings, groups) if is_regular and all(headings) and speak_of_outcomes else None

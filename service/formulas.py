"""Keep text from being a formula in a spreadsheet, by apostrophes that an import takes off again."""

import re

# A spreadsheet may be set to split lines at semicolons or tabs. It then overlooks the quotes around our cell.
_CELL_START = r"(?<![^;\t\r\n])"
# It skips spaces and quotes before a sign. East Asian editions also take the full-width signs.
_SIGN = r'(?:[^\S\t\r\n]|")*+[=+\-@＝＋－＠]'
_FORMULA = re.compile(rf"^(?=[\t\r\n])|{_CELL_START}(?={_SIGN})")
_GUARD = re.compile(rf"^'(?=[\t\r\n])|{_CELL_START}'(?={_SIGN})")


def guarded(text: str) -> str:
    return _FORMULA.sub("'", text)


def unguarded(text: str) -> str:
    return _GUARD.sub("", text) if "'" in text else str(text)

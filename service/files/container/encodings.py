"""Turn a file's bytes into text."""

import codecs
import re
from contextlib import suppress

import chardet

from engine.errors import InvalidRequest
from service.files.errors import UnreadableFile, quote

_MARKS = (codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE, codecs.BOM_UTF32_BE)
# A few words can't tell these from the code pages of DOS and mainframes, which chardet would also try.
_ENCODINGS = (
    *("ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-le", "utf-32-be"),
    *("cp874", "cp932", "gb18030", "cp949", "cp950", *(f"cp{page}" for page in range(1250, 1258))),
)
_FAMILIES = re.compile(r"utf-(8|16|32)|ascii|cp\d|iso|mac|koi|euc|gb|big5|shift|tis")
# Padding, DOS's end of file, marks left by joining files, and the invisible characters of web pages.
_INVISIBLE = "\x00\x1a\ufeff\u200b\u200e\u200f\u2060"


def decode(content: bytes, given: str | None) -> tuple[str, str, bool]:
    """Return the text, with line feeds alone for line ends; its encoding; and whether that is a guess."""
    given = _checked(given) if given and not content.startswith(_MARKS) else None
    # The first letter beyond ASCII may be on the last line. Padding after it would pass for binary data.
    length = len(content.rstrip(b"\x00\x1a")) or 1
    found = chardet.detect(content, max_bytes=length, include_encodings=_ENCODINGS)["encoding"]
    if found is None and not (given or "").startswith(("utf-16", "utf-32")):
        what = "a PDF" if content.startswith(b"%PDF-") else "neither text nor a workbook"
        raise UnreadableFile(f"The file is {what}. Save the data as CSV, xlsx, xls or ods.")
    encoding = codecs.lookup(given or str(found)).name.removesuffix("-sig").replace("ascii", "utf-8")
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError as error:
        line = content[: error.start].decode(encoding, "ignore").count("\n") + 1
        raise UnreadableFile(
            f"Line {line} is not valid {encoding}: the file is cut short, or has another encoding."
        ) from None
    for character in _INVISIBLE:
        text = text.replace(character, "")
    for line_end in ("\r\r\n", "\r\n", "\r", "\x85", "\u2028"):
        text = text.replace(line_end, "\n")
    return text, encoding, not (given or encoding.startswith("utf"))


def _checked(name: str) -> str:
    """Python's codecs include transformations that no file is saved in."""
    with suppress(LookupError, ValueError):
        if _FAMILIES.match(encoding := codecs.lookup(name).name):
            return encoding
    raise InvalidRequest(f"{quote(name)} is not an encoding; try utf-8, utf-16 or cp1252.", "/encoding")

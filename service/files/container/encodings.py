"""Turn a file's bytes into text."""

import codecs
import re
from contextlib import suppress

from engine.errors import InvalidRequest
from service.files.errors import UnreadableFile, quote
from service.files.values.vocabulary import known_words

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = [
    *("cp1252", "cp1250", "cp1251", "cp932", "gb18030", "cp949", "cp950"),
    *("cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp874"),
]
_FAMILIES = re.compile(r"utf-(8|16|32)|ascii|cp\d|iso|mac|koi|euc|gb|big5|shift|tis")
_CONTROL = re.compile(r"[\x01-\x08\x0e-\x19]")
_ESCAPED_BYTE = re.compile("[\udc80-\udcff]")
_WESTERN = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
# Padding, DOS's end of file, marks left by joining files, and the invisible characters of web pages.
_INVISIBLE = "\x00\x1a\ufeff\u200b\u200e\u200f\u2060"


def decode(content: bytes, given: str | None) -> tuple[str, str, bool]:
    """The text, with line feeds alone for line ends; its encoding; and whether that is a guess."""
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    if content.startswith(codecs.BOM_UTF8):
        content, given = content.removeprefix(codecs.BOM_UTF8), None
    encoding = encoding or (given and _checked(given)) or _unmarked_utf16(content)
    guessed = False
    try:
        text = content.decode(encoding := encoding or "utf-8")
    except UnicodeDecodeError as error:
        if given or encoding != "utf-8":
            line = content[: error.start].decode(error.encoding, "ignore").count("\n") + 1
            raise UnreadableFile(
                f"Line {line} is not valid {encoding}: the file is cut short, or has another encoding."
            ) from None
        (text, encoding), guessed = _decode_legacy(content), True
    start = text[:4096]
    if len(_CONTROL.findall(start)) > len(start) / 100:
        raise UnreadableFile("The file is neither text nor a workbook. Save the data as CSV, xlsx, xls or ods.")
    for character in _INVISIBLE:
        text = text.replace(character, "")
    for line_end in ("\r\r\n", "\r\n", "\r", "\x85", "\u2028"):
        text = text.replace(line_end, "\n")
    return text, encoding, guessed


def _checked(name: str) -> str:
    """Python's codecs include transformations that no file is saved in."""
    with suppress(LookupError, ValueError):
        if _FAMILIES.match(encoding := codecs.lookup(name).name):
            return encoding
    raise InvalidRequest(f"{quote(name)} is not an encoding; try utf-8, utf-16 or cp1252.", "/encoding")


def _unmarked_utf16(content: bytes) -> str | None:
    start = content[:4096]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 > 4 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _decode_legacy(content: bytes) -> tuple[str, str]:
    """Digits and separators are the same in every code page, so a wrong guess can only garble words."""
    text = content.decode("utf-8", "surrogateescape")
    beyond_ascii = len(text) - len(text.encode("ascii", "ignore"))
    strays = len(text) - len(content.decode("utf-8", "ignore"))
    if strays <= beyond_ascii / 3:  # UTF-8, into which a few Western letters were pasted.
        return text.translate(_WESTERN), "utf-8"
    first = _ESCAPED_BYTE.search(text)
    start = content.rfind(b"\n", 0, first.start() if first else 0) + 1
    lines = content[start : start + 65536].splitlines()[:200]
    encoding = _code_page(b"\n".join(line for line in lines if not line.isascii()))
    return content.decode(encoding, "replace"), encoding


def _code_page(words: bytes) -> str:
    from charset_normalizer import from_bytes

    # Statistics mislead on a few bytes. Accents that stand among plain letters are most often Western.
    if re.search(rb"[\x80-\xff]{3}", words):
        likely = [match.encoding for match in from_bytes(words, cp_isolation=_CODE_PAGES)]
    else:
        likely = []
    return max([*likely, *_CODE_PAGES], key=lambda page: known_words(words.decode(page, "replace")))

"""Read durations that are written in several parts. `quantities` reads the plain 1250:30 and 439 days."""

import re

_NUMBER = r"\d+(?:[.,]\d+)?"
_SPELLINGS = (
    # 12 days 06:00:00 (pandas), 1 day, 6:00:00 (Python), 12.06:00:00 (.NET), +12 06:00:00.000 (Oracle)
    re.compile(r"\+?(\d+)(?:[. ]| ?(?:d|days?),? )(\d\d?):([0-5]\d):([0-5]\d(?:[.,]\d+)?)"),
    # P12DT6H30M (ISO 8601, as LibreOffice and Java write it)
    re.compile(rf"p(?=.*t\d)(?:(\d+)d)?t(?:({_NUMBER})h)?(?:({_NUMBER})m)?(?:({_NUMBER})s)?"),
    # 12d 6h 30m, with two parts at least
    re.compile(
        rf"(?=\d+ ?[a-z]+,? ?\d)(?:(\d+) ?(?:d|days?),? ?)?(?:(\d+) ?(?:h|hrs?|hours?),? ?)?"
        rf"(?:(\d+) ?(?:m|mins?|minutes?),? ?)?(?:({_NUMBER}) ?(?:s|secs?|seconds?))?"
    ),
)
_HOURS_IN_PARTS = (24, 1, 1 / 60, 1 / 3600)
PER_DAY = {"hours": 24, "minutes": 1440, "seconds": 86400}
# A format's literal text, padding, colours and locales. "[h]", "[mm]" and "[ss]" are elapsed times, and stay.
_DECORATION = re.compile(r'"[^"]*"|[\\_*].|\[(?![hms]+\])[^\]]*\]|[^a-z;]')
_FORMAT = re.compile(r"(?P<hours>d*h+m*s*)|(?P<minutes>m+s+)|(?P<seconds>s+)")


def hours(cell: str) -> float | None:
    for spelling in _SPELLINGS:
        if match := spelling.fullmatch(cell.lower()):
            parts = (float((part or "0").replace(",", ".")) for part in match.groups())
            return sum(part * length for part, length in zip(parts, _HOURS_IN_PARTS, strict=True))
    return None


def unit_of_format(code: str) -> str | None:
    """Return the leading unit of a workbook's number format such as "[mm]:ss", or None if it shows no duration."""
    # "[m]" counts minutes, while a lone "m" is the month.
    letters = _DECORATION.sub("", code.lower().replace("m]", "ms]")).partition(";")[0]
    match = _FORMAT.fullmatch(letters)
    return match.lastgroup if match else None

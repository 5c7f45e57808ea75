"""The unit of a file's ages: as its cells show it, as the headings of the ages name it, or as the user gives it."""

import re

from engine.data.units import NAMES, fixed_rate, rate_between
from service.files.errors import UnreadableFile
from service.files.layout.reader import Reader
from service.files.values.quantities import DURATION

# The columns of ages. Beside one of the first kind, those of the second hold counts.
ROLES_OF_AGES = ("time", "lower", "upper"), ("failures", "suspensions")
# A heading such as "Hours (x1000)", "Mega cycles" or "Hours per day" does not give the unit of its numbers.
_QUALIFIED = re.compile(
    r"""[\d/%√] | \b(?: per|pro|par|por | log|ln|sqrt|root | nautical
    | k|m|mn|mln|mio|mrd|tsd|ths|kilo|mega|giga|micro|half
    | tens?|dozens?|lakhs?|crores? | (?:hundred|thou|tausend|mil(?!e)|bill|duizend|migliai|centaine|ciento)\w* )\b""",
    re.VERBOSE,
)
# Nor are "Working days" those of the calendar.
_AT_WORK = re.compile(r"\b(?:work|business|operat|run|production|flying|flight|ouvr|h[áa]bil|labora|lavora)")
_SET_APART = re.compile(r"(?:^(?=..)|[(\[_]|\bin )\s*([^\W\d_]+)\.?\s*[)\]]?$")
# Short names and singulars have other senses, as in "Min life" and "Age at year end", unless they are set apart.
_SHORT = 3  # letters
_SINGULARS = ("second", "minute", "week", "month", "quarter", "year", "cycle", "jour", "woche", "monat", "jahr")
_PLAIN = ("hr", "hrs", "km", "yrs")


def time_unit(reader: Reader) -> str | None:
    """Return the unit, or None if the file does not give it. One that the user gives must agree with the cells'."""
    shown, given = reader.time_unit, reader.options.age_unit
    shown = shown and ("hours" if shown == DURATION else NAMES.get(shown.casefold(), shown))
    if rate_between(shown, given) != 1:
        raise UnreadableFile(f"The file's own cells give ages in {shown}, and not in {given}. Leave age_unit out.")
    first, second = ([each.title for each, use in reader.uses().items() if use in roles] for roles in ROLES_OF_AGES)
    titles = [title.casefold() for title in first or second]
    if any(re.search(r"(?<![a-z])max(?![a-z])", title) for title in titles):
        titles = [re.sub(r"(?<![a-z])min(?![a-z])", "", title) for title in titles]  # It is then a bound.
    named = {unit for title in titles for unit in _units_in(title)}
    return shown or given or (named.pop() if len(named) == 1 else None)


def unit_in_heading(title: str) -> str | None:
    return named.pop() if len(named := _units_in(title.casefold())) == 1 else None


def _units_in(title: str) -> set[str | None]:
    """Return the units that a heading names, with None among them if it also qualifies them."""
    # In "Time(s)" the s may be a plural's.
    title = re.sub(r"(?<=\w)\(s\)", "s", title)
    apart, spaced = _SET_APART.findall(title), title.replace("_", " ")
    words = [
        word
        for word in re.findall(r"[^\W\d_]+", title)
        if word in (*apart, *_PLAIN) or (len(word) > _SHORT and word not in _SINGULARS)
    ]
    units = {NAMES[word] for word in words if word in NAMES}
    at_work = _AT_WORK.search(spaced) and any(fixed_rate(unit, "days") for unit in units)
    return {*units, None} if units and (at_work or _QUALIFIED.search(spaced)) else {*units}

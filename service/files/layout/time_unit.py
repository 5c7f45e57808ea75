"""The unit of a file's ages: as its cells show it, as the headings of the ages name it, or as the user gives it."""

import re

from engine.data.units import NAMES, fixed_rate
from service.files.errors import UnreadableFile
from service.files.layout.reader import Reader
from service.files.values.quantities import DURATION

# The columns of ages. Beside one of the first kind, those of the second hold counts.
ROLES_OF_AGES = ("time", "lower", "upper"), ("failures", "suspensions")
# A heading such as "Hours (x1000)" or "Hours per day" does not give the unit of its numbers.
_QUALIFIED = re.compile(r"\d|/|\b(?:per|k|thousands?|millions?|hundreds?|tausend|mio|log|ln)\b")
_SHORT = 3  # letters; a name this short, such as "min" or "d", may mean something else unless it is set apart


def time_unit(reader: Reader) -> str | None:
    """Return the unit, or None if the file does not give it. One that the user gives must agree with the cells'."""
    shown, given = reader.time_unit, reader.options.age_unit
    shown = shown and ("hours" if shown == DURATION else NAMES.get(shown.casefold(), shown))
    if shown and given and fixed_rate(shown, given) != 1:
        raise UnreadableFile(f"The file's own cells give ages in {shown}, and not in {given}. Leave age_unit out.")
    first, second = ([each.title for each, use in reader.uses().items() if use in roles] for roles in ROLES_OF_AGES)
    named = {unit for title in first or second for unit in _units_in(title.casefold())}
    return shown or given or (named.pop() if len(named) == 1 else None)


def _units_in(title: str) -> set[str | None]:
    """Return the units that a heading names, with None among them if it also qualifies them."""
    words = re.findall(r"[^\W\d_]+", title)
    apart = re.findall(r"(?:^|[(\[_]|\bin )\s*([^\W\d_]+)\.?\s*[)\]]?$", title)
    plain = ("hr", "hrs", "km", "yrs", "day")
    units: set[str | None] = {
        NAMES[word] for word in words if word in NAMES and (len(word) > _SHORT or word in (*apart, *plain))
    }
    return units | {None} if units and _QUALIFIED.search(title.replace("_", " ")) else units

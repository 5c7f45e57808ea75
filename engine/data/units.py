"""Units of time, and the fixed rates between them. Running time and the calendar have none: it turns on the usage."""

import re

# Each unit's kind, its length in the first unit of that kind, and its other names.
UNITS = {
    "days": ("calendar", 1.0, "d day tag tage jour jours dia dias día días giorni dagen"),
    "weeks": ("calendar", 7.0, "w wk wks week woche wochen semaine semaines semanas"),
    "months": ("calendar", 365 / 12, "mo mos month monat monate mois meses mesi maanden"),
    "quarters": ("calendar", 365 / 4, "quarter"),
    "years": ("calendar", 365.0, "y yr yrs year jahr jahre ans annees années años anos anni"),
    "hours": ("running time", 1.0, "h hr hrs hour std stunden betriebsstunden heures horas ore uren"),
    "minutes": ("running time", 1 / 60, "min mins minute minuten minutos"),
    "seconds": ("running time", 1 / 3600, "s sec secs second sekunden"),
    "km": ("distance", 1.0, "kms kilometre kilometres kilometer kilometers"),
    "miles": ("distance", 1.609344, "mi mile"),
    "cycles": ("cycles", 1.0, "cycle cyc zyklen ciclos cicli"),
}
NAMES = {other: name for name, (_, _, others) in UNITS.items() for other in (name, *others.split())}
_MULTIPLE = re.compile(r"(?:([1-9]\d{0,8})\s*)?(.*)", re.DOTALL)


def _measure(unit: str) -> tuple[str, float]:
    """Return the kind and the length of a unit such as "Hrs" or "3 months". An unknown unit is a kind of its own."""
    found = _MULTIPLE.fullmatch(unit.strip().casefold())
    assert found
    kind, length, _ = UNITS.get(NAMES.get(found[2], ""), (found[2].removesuffix("s"), 1.0, ""))
    return kind, length * int(found[1] or 1)


def fixed_rate(unit: str, other: str) -> float | None:
    """Return how many of the `other` unit make one `unit`, or None if there is no fixed rate between them."""
    (kind, length), (other_kind, other_length) = _measure(unit), _measure(other)
    return length / other_length if kind == other_kind else None


def rate_between(unit: str | None, other: str | None) -> float | None:
    """Return the `fixed_rate` between two units, where one that is not stated is taken to be the other."""
    return fixed_rate(unit, other) if unit and other else 1.0

"""The headings of a storeroom's files, as whole phrases in the form that `words` leaves them."""

import re
from itertools import pairwise

from schemas.files import PartsRole
from service.files.grids import Row
from service.files.values.periods import period
from service.files.values.vocabulary import words

_PART = r"(?:spare )?(?:parts?|items?|spares?|materials?|articles?|artikel|teile?|ersatzteil|repuesto|pieza)"
_CODE = r"(?:no|nr|num|number|numbers|nummer|id|code|name|ref|#)"
_PATTERNS: dict[PartsRole, str] = {
    "name": rf"^(?:{_PART} ?{_CODE}?|stock ?(?:{_CODE}|item)|sku|nsn|pn|p n"
    r"|matnr|teilenummer|sachnummer|referencia|reference|name)$",
    "lead_time": r"\b(?:lead|leadtime|lt|delivery (?:time|days|weeks)|lieferzeit|wiederbeschaffungszeit|delai|plazo)\b",
    "on_order": r"\b(?:on ?order|ordered|open (?:orders?|pos?)|in transit|due in|bestellt|en commande)\b",
    "on_hand": r"\b(?:on ?hand|in stock|soh|qoh|bestand|lagerbestand|existencias?)\b"
    r"|^(?:current )?(?:stock|inventory|balance)(?: qty| quantity| level)?$",
    "mean_life": r"\b(?:mtbf|mttf|(?:mean|average|expected) (?:life|lives|lifetime)|lebensdauer)\b",
    "installed": r"\b(?:installed|install base|population|in service|fitted|verbaut)\b",
    "importance": r"\b(?:importance|criticality|kritikalitat)\b",
    "price": r"^(?!.*\b(?:total|extended|holding|shortage|freight|order|date)\b)"
    r".*\b(?:prices?|costs?|preis|einzelpreis|stuckpreis|prix|precio|preco|prezzo)\b",
}
_ISSUED = re.compile(r"\b(?:issued?|issues|used|consumed|consumption|demand|drawn|verbrauch|entnahme|abgang|consumo)\b")


def role_of(heading: str) -> PartsRole | None:
    """Return what a heading names in a list of parts."""
    text = " ".join(words(heading[:100]))
    return next((role for role, pattern in _PATTERNS.items() if re.search(pattern, text)), None)


def names_parts(heading: str) -> bool:
    return role_of(heading) == "name" and words(heading) != ["name"]


def speaks_of_issues(heading: str) -> bool:
    return bool(_ISSUED.search(" ".join(words(heading[:100]))))


def heads_issues(row: Row) -> bool:
    """Return whether a row has periods that follow each other, as headings do, beside a heading for the parts."""
    found = [own for cell in row if (own := period(cell) or period(cell, "mdy"))]
    steps = [abs(later.position - earlier.position) for earlier, later in pairwise(found)]
    if not steps or len({each.unit for each in found}) > 1:
        return False
    # A row of data may hold a few numbers, years or dates in turn, but hardly a run of months.
    if found[0].unit in ("period", "year", "day"):
        return any(map(names_parts, row)) and (set(steps) == {1} or (found[0].unit == "day" and 0 not in steps))
    return any(map(names_parts, row)) or steps.count(1) > 2

"""The headings of a storeroom's files, as whole phrases in the form that `words` leaves them."""

import re
from collections.abc import Iterable
from itertools import pairwise

from schemas.files import PartsRole
from service.files.grids import Row
from service.files.values.periods import period_in_either_order
from service.files.values.vocabulary import concepts, words

_PART = r"(?:spare )?(?:parts?|items?|spares?|materials?|articles?|artikel|teile?|ersatzteil|repuesto|pieza)"
_CODE = r"(?:no|nr|num|number|numbers|nummer|id|code|name|ref|#)"
# A heading with one of these holds money, a time or a past total, whatever else it says.
_NO_COUNT = r"^(?!.*\b(?:value|cost|worth|days|weeks|months|year|date|last|ytd)\b).*"
_PATTERNS: dict[PartsRole, str] = {
    "name": rf"^(?:{_PART} ?{_CODE}?|stock ?(?:{_CODE}|item)|sku|nsn|pn|p n"
    r"|matnr|teilenummer|sachnummer|referencia|reference|name)$",
    "lead_time": r"\b(?:lead|leadtime|lt|delivery (?:time|days|weeks)|lieferzeit|wiederbeschaffungszeit|delai|plazo)\b",
    "on_order": rf"{_NO_COUNT}\b(?:on ?order|ordered|open (?:orders?|pos?)|in transit|due in|bestellt|en commande)\b",
    "on_hand": rf"{_NO_COUNT}\b(?:on ?hand|in stock|soh|qoh|bestand|lagerbestand|existencias?)\b"
    r"|^(?:current )?(?:stock|inventory|balance)(?: qty| quantity| level)?$",
    "mean_life": r"\b(?:mtbf|mttf|(?:mean|average|expected) (?:life|lives|lifetime)|lebensdauer)\b",
    "installed": rf"{_NO_COUNT}\b(?:installed|install base|population|in service|fitted|verbaut)\b",
    "importance": r"\b(?:importance|criticality|kritikalitat)\b",
    "price": r"^(?!.*\b(?:total|extended|holding|shortage|freight|order|date|hand|centre|center|code)\b)"
    r".*\b(?:prices?|costs?|preis|einzelpreis|stuckpreis|prix|precio|preco|prezzo)\b",
}
_ISSUES = r"issued?|issues|used|consumed|consumption|demand|drawn|verbrauch|entnahme|abgang|consumo"
_ISSUED = re.compile(rf"\b(?:{_ISSUES})\b")
# "No. issued" and "Qty out" count issues, where "Issue no.", "Issued to" and "Hours used" do not.
_COUNT = r"(?:qty|quantity|units|pieces|pcs|parts|menge)"
_COUNTS_ISSUES = re.compile(rf"(?:(?:{_COUNT}|no|number|amount|total)(?: of)? )?(?:{_ISSUES}|out)(?: {_COUNT})?")
_MOVEMENT = re.compile(
    r"\b(?:movement|mvt|mvmt|direction|bewegungsart|bwa|(?:trans|txn|issue|entry)\w* ?(?:type|code))\b"
)
_RECEIVED = re.compile(r"\b(?:receipts?|received?|purchase|adjust\w*|transfer|zugang|wareneingang)\b")
# A part's number is surer than its name. An item may be a line of an order, and a reference a document's.
_SURENESS = {"name": 1, "item": 1, "reference": 0, "referencia": 0}
_WIDEST = 100  # columns, of a list of parts
_LONGEST = 100  # characters of a heading or a code that are looked at


def _phrase(text: str) -> str:
    return " ".join(words(text[:_LONGEST]))


def role_of(heading: str) -> PartsRole | None:
    """Return what a heading names in a list of parts."""
    text = _phrase(heading)
    return next((role for role, pattern in _PATTERNS.items() if re.search(pattern, text)), None)


def names_parts(heading: str) -> bool:
    return role_of(heading) == "name" and words(heading) != ["name"]


def speaks_of_issues(heading: str) -> bool:
    return bool(_ISSUED.search(_phrase(heading)))


def sureness_of_name(heading: str) -> int:
    """Return a rank among the headings that name parts, which is highest for a part's number."""
    found = words(heading[:_LONGEST])
    return _SURENESS.get("".join(found[-1:]), 3 if len(found) > 1 else 2)


def counts_issues(heading: str) -> bool:
    return bool(_COUNTS_ISSUES.fullmatch(_phrase(heading)))


def tells_movements(heading: str, codes: Iterable[str]) -> bool:
    """Return whether a column of these few codes may tell issues from receipts and other movements of stock."""
    heading, *cells = (_phrase(each) for each in (heading, *codes))
    is_named = heading in ("type", "transaction") or bool(_MOVEMENT.search(heading))
    return is_named or {"in", "out"} <= {*cells} or any(_ISSUED.match(each) or _RECEIVED.search(each) for each in cells)


def heads_issues(row: Row) -> bool:
    """Return whether a row has periods that follow each other, as headings do, beside a heading for the parts."""
    found = [own for cell in row if (own := period_in_either_order(cell))]
    steps = [abs(later.position - earlier.position) for earlier, later in pairwise(found)]
    if not steps or len({each.unit for each in found}) > 1:
        return False
    # A row of data may hold a few numbers, years or dates in turn, but hardly a run of months.
    if found[0].unit in ("period", "year", "day"):
        return any(map(names_parts, row)) and (set(steps) == {1} or (found[0].unit == "day" and 0 not in steps))
    return any(map(names_parts, row)) or steps.count(1) > 2


def heads_parts(row: Row) -> bool:
    """Return whether a row heads a list of parts, and not a history that also has their prices and lead times."""
    if not {"price", "lead_time"} <= set(map(role_of, row[:_WIDEST])) or heads_issues(row):
        return False
    return not any(concepts(cell) & {"time", "date", "fail"} for cell in row if not role_of(cell))

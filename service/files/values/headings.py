"""What a column's heading says, taken as a whole."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

from service.files.values.vocabulary import concepts, fold, is_vague, meaning, terms, words

_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]?")
_PLURAL = re.compile(r"(?<=\w)\(s\)")
# Units of age that mean something else outside brackets.
_SHORT_UNITS = {"min", "s", "d", "y", "rev", "hh", "mm ss", "hh mm", "hh mm ss", "h mm", "h mm ss"}
_RATE = re.compile(r"/|\bper\b")


@dataclass(frozen=True)
class Heading:
    """Words in brackets are a unit or a key to codes. A unit of age adds the concept "unit", and no other is added."""

    concepts: frozenset[str]
    # The concepts that come from words with no other common meaning: from "lower", but not from "left" or "L".
    firm: frozenset[str]
    unknown_words: frozenset[str]
    # Whether brackets hold something that is neither a unit of age nor a key, such as "Hz" or "approx.".
    qualified: bool

    @property
    def timed(self) -> bool:
        return not self.concepts.isdisjoint({"time", "unit"})

    @property
    def counted(self) -> bool:
        return not self.concepts.isdisjoint({"count", "number", "units"})


@lru_cache(maxsize=4096)
def read_heading(text: str) -> Heading:
    text = _PLURAL.sub("s", text)
    outside = _BRACKETS.sub(" ", text).strip()
    notes = _BRACKETS.findall(text) if outside else []
    found = terms(outside or text)
    aged = {"unit"} if any(map(_is_unit_of_age, notes)) else set()
    return Heading(
        frozenset({concept for _, concept in found} | aged),
        frozenset({concept for word, concept in found if not is_vague(word)} | aged),
        frozenset(word for word, concept in found if concept == "unknown"),
        not all(_is_unit_of_age(note) or _is_key(note) for note in notes),
    )


def titles(names: Sequence[str], units: Sequence[str]) -> list[str]:
    """Each heading with its unit. In a pair such as "Hours (min)" and "Hours (max)", the brackets are dropped."""
    full = [f"{name} ({unit.strip('()[]')})" if unit else name for name, unit in zip(names, units, strict=True)]
    parts = [(fold(_BRACKETS.sub(" ", each)), concepts(" ".join(_BRACKETS.findall(each)))) for each in full]
    lowers = {stem for stem, note in parts if note & {"lower", "start"}}
    pairs = lowers & {stem for stem, note in parts if note & {"upper", "end"}}
    return [
        _BRACKETS.sub(r" \1 ", each) if stem in pairs else each for each, (stem, _) in zip(full, parts, strict=True)
    ]


def _is_unit_of_age(note: str) -> bool:
    short = " ".join(words(note)) in _SHORT_UNITS and (len(note) > 1 or note.islower())
    return (short or "unit" in concepts(note)) and not _RATE.search(note)


def _is_key(note: str) -> bool:
    """Such as "1 = failed", "Y/N" or "x1000"; not a lone N, which is newtons."""
    codes = re.split(r"/|,| or ", note)
    scaled = any(map(str.isdigit, note)) and not concepts(note) - {"unknown"}
    return (
        "=" in note
        or scaled
        or meaning(note) == "missing"
        or (len(codes) > 1 and all(map(meaning, codes)))
        or (len(note) > 1 and concepts(note) <= {"units"} and note.isalpha())
    )

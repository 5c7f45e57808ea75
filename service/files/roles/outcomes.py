"""Decide which codes of a status or failure-mode column are failures. A swap here spoils everything, so doubt asks."""

import re
from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from itertools import chain, combinations, islice

from service.files.errors import MOST_CHOICES, AmbiguousFile, listing, quote
from service.files.table.columns import Column
from service.files.values.cells import kind
from service.files.values.vocabulary import Meaning, code, concepts, fold, meaning

# What each distinct cell of a column says: "running", or one of the kinds of failure.
Outcomes = dict[str, Meaning]

BLANK = "blank"
MOST_CODES = 1000

_FAILURES = ("failed", "exact", "left", "interval")
_SIDED = {"fail", "event", "return", "suspended", "running", "inservice"}
_LETTERS: dict[str, Meaning] = {"l": "left", "r": "running", "i": "interval", "e": "exact", "f": "failed"}
# Pairs of initials in which F is "false" and S is "sí", not "failed" and "suspended".
_INITIALS = {frozenset(pair): {pair[0]: "yes", pair[1]: "no"} for pair in ("tf", "vf", "wf", "sn")}
_LEGEND = re.compile(
    r"(?<![\w.])(?P<code>-?\d|y|n|yes|no|true|false) ?(?:=>?|:|-|if|for|means|is)? ?"
    r"(?P<said>[^\W\d_]{2,}(?:[ -][^\W\d_]+){0,2})"
)
_LEGEND_REVERSED = re.compile(r"(?P<said>(?:not? )?[^\W\d_]{2,}) ?[=:(] ?(?P<code>-?\d)(?![\w.])")
_USUAL_KEY = re.compile(r"1 ?[=:] ?(yes|true)|0 ?[=:] ?(no|false)")
_NO_FAILURE = re.compile(r"suspen|censor|zensiert|surviv|still (run|work)|no(t|n|) ?fail|unfailed|end of test|test end")
_MAYBE_NO_FAILURE = re.compile(
    r"remov|prevent|plann|schedul|retire|replac|withdr|overhaul|upgrad|sold|lost|scrap|running|working|service|"
    r"\b(no|not|none|nil|nff|ntf|pm|0|ok|normal|sin|sem|kein|keine|aucun|aucune)\b"
)
_NO_MODE = re.compile(r"cen|0|no|false|normal|nff|ntf|(no|sin|sem|keine?|aucune?) .*|.*\b(running|working|in service)")


def read_status(
    column: Column, given: Sequence[str], notes: Iterable[str] = (), blank: str = BLANK
) -> tuple[Outcomes, str | None]:
    """The outcome of each cell, and a warning.

    `notes` are the lines around the table, which may explain its codes. `blank` is the code of an empty cell.
    """
    codes = {cell: blank if each == BLANK else each for cell, each in _codes(column).items()}
    if given:
        return _as_told(column, codes, given, "failed_value")
    present = set(codes.values())
    known = _by_legend(column.title, present) or _by_polarity(column, present, notes) or _by_words(present)
    unknown = [cell for cell, each in codes.items() if each not in known]
    if not unknown:
        doubt = f"Empty cells of {column} were read as the opposite of the others." if BLANK in present else None
        return {cell: known[each] for cell, each in codes.items()}, doubt
    _refuse_strays(column, codes, known)
    raise _question(column, codes, known)


def read_modes(column: Column, given: Sequence[str]) -> tuple[Outcomes, str | None]:
    """Without a status column, a unit with a mode has failed unless the mode says otherwise."""
    codes = _codes(column)
    if given:
        return _as_told(column, codes, given, "failure_modes")
    present = set(codes.values())
    running = {each for each in present if each == BLANK or _denies_failure(each)}
    doubtful = {each for each in present - running if _MAYBE_NO_FAILURE.search(each)}
    # Among the modes A, B and C, the letter C need not mean censored.
    if sum(len(each) == 1 for each in present - {"f"}) > 1:
        doubtful |= running & {"c", "s"}
    if doubtful:
        sure = [each for each in dict.fromkeys(codes.values()) if each not in running | doubtful]
        sets = _sets(sure, sorted(doubtful))
        raise AmbiguousFile(
            f"In {column}, {listing(sorted(doubtful))} may or may not be a failure.",
            "failure_modes",
            {",".join(each): f"failures are {listing(each)}" for each in sets if each},
        )
    doubt = None
    if BLANK in present:
        doubt = f"Units with nothing in {column} were read as running, and the others as failed."
    elif not running:
        doubt = f"Every unit has an entry in {column}, so all were read as failed; give failure_modes if some did not."
    return {cell: "running" if each in running else "failed" for cell, each in codes.items()}, doubt


def _sets(sure: list[str], doubtful: list[str]) -> list[list[str]]:
    """The sure codes with each set of the others, the smallest and the largest first, as far as choices allow."""
    sizes = sorted(range(len(doubtful) + 1), key=lambda size: min(size, len(doubtful) - size))
    chosen = chain.from_iterable(combinations(doubtful, size) for size in sizes)
    return sorted(([*sure, *each] for each in islice(chosen, MOST_CHOICES)), key=len)


def suspensions_among(column: Column) -> set[str]:
    """The modes that say in words that there was no failure."""
    return {cell for cell in column.tally if len(cell) > 1 and _denies_failure(code(cell))}


def failures_among(column: Column) -> set[str]:
    """The modes that name a failure of any kind."""
    codes = _codes(column)
    present = set(codes.values())
    sound = {each for each in present if each == BLANK or _denies_failure(each) or _NO_MODE.fullmatch(each)}
    # After the mode B, the letter C is a mode too.
    sound -= {"c"} if "b" in present else set()
    return {cell for cell, each in codes.items() if each not in sound}


def _denies_failure(mode: str) -> bool:
    return meaning(mode) == "running" or bool(_NO_FAILURE.search(mode))


def _codes(column: Column) -> dict[str, str]:
    if len(column.tally) > MOST_CODES:
        raise AmbiguousFile(
            f"There are over {MOST_CODES:,} different entries in {column}, too many for codes.",
            "mode_column" if "mode" in column.concepts else "status_column",
            {"none": "do without it"},
        )
    return {cell: _code(cell) for cell in column.tally}


def _code(cell: str) -> str:
    return BLANK if meaning(cell) == "missing" else code(cell)


def _as_told(column: Column, codes: dict[str, str], given: Sequence[str], option: str) -> tuple[Outcomes, str | None]:
    present = set(codes.values())
    if list(given) == ["none"] and BLANK not in present:
        return dict.fromkeys(codes, "running"), None
    told = {_code(part) for each in given for part in ([each] if _code(each) in present else _parts(each, present))}
    # 1, true and yes are one code, as a spreadsheet shows TRUE where a file has 1.
    answers = {meaning(each) for each in told - present} & {"yes", "no"}
    failures = {each for each in present if each in told or meaning(each) in answers}
    absent = {each for each in told - present if meaning(each) not in answers & set(map(meaning, present))}
    if not failures and (len(present) > 1 or meaning(next(iter(present))) in _FAILURES):
        raise _question(column, codes, {}, f"No cell of {column} is {listing(sorted(told))}.", option)
    others = present - failures
    if option == "failed_value" and len(others) > 1:
        strays = {cell for cell, each in codes.items() if each == BLANK or column.kind == "number" != kind(cell)}
        column.refuse((cell for cell in strays if codes[cell] in others), "is not a status")
    unsure = sorted(each for each in others if meaning(each) != "running")
    doubt = None
    if absent:
        doubt = f"No cell of {column} is {listing(sorted(absent))}, which {option} names."
    elif option == "failed_value" and len(others) > 1 and unsure:
        doubt = f"In {column}, {listing(unsure)} were read as not failed, since failed_value does not name them."
    return {cell: _failure(each) if each in failures else "running" for cell, each in codes.items()}, doubt


def _parts(listed: str, present: set[str]) -> list[str]:
    """Split at commas, except inside a code that has one."""
    whole = [each for each in present if "," in each and each in code(listed)]
    for each in whole:
        listed = code(listed).replace(each, "")
    return whole + [part for part in listed.split(",") if part.strip() or not whole]


def _failure(each: str) -> Meaning:
    said = meaning(each)
    return said if said and said in _FAILURES else "failed"


def _by_words(present: set[str]) -> dict[str, Meaning]:
    if present <= set(_LETTERS) and "r" in present and present & {"l", "i"}:
        return _LETTERS
    known = {each: said for each in present if (said := meaning(each)) and said in (*_FAILURES, "running")}
    if "c" in known and not any(said in _FAILURES for said in known.values()) and len(present) > 1:
        del known["c"]  # Beside S, it is "complete".
    if len(present) == 2 and BLANK not in present and (ends := [each for each in present if concepts(each) == {"end"}]):
        # The other code is the event that is watched, unless it says that a unit runs on.
        if len(ends) == 1 and "running" not in known.values():
            return {each: "running" if each in ends else "failed" for each in present}
        return known
    if frozenset(present) in _INITIALS:
        return {}
    return {"+": "running", BLANK: "failed"} if present == {"+", BLANK} else known


def _by_polarity(column: Column, present: set[str], notes: Iterable[str]) -> dict[str, Meaning]:
    """Yes and no take their meaning from the heading."""
    heading = _USUAL_KEY.sub("", fold(column.title))
    about = concepts(heading if heading != fold(column.title) else column.title) - {"flag", "thing", "asset"}
    sides = {"failed" if each in ("fail", "event", "return") else "running" for each in about & _SIDED}
    # "Status" says that 1 is a failure only by custom, which does not reach to yes and no.
    if about == {"status"} and present <= {"0", "1", "true", "false"}:
        sides = {"failed"}
    explained = re.search(r"(?<![\w/])[012](?![\w/])", heading)
    if len(sides) != 1 or about - _SIDED - {"status", "not", "seen"} or explained:
        return {}
    failed_if_yes = (sides == {"failed"}) != ("not" in about)
    known: dict[str, Meaning] = {}
    for each in present:
        answer = _INITIALS.get(frozenset(present), {}).get(each) or meaning(each)
        if answer in ("yes", "no"):
            known[each] = "failed" if (answer == "yes") == failed_if_yes else "running"
    if BLANK in present and len(present) == 2 and any(meaning(each) == "yes" for each in known):
        known[BLANK] = "running" if failed_if_yes else "failed"
    contradicted = any(known.get(each, said) != said for note in notes for each, said in _legend(note).items())
    return {} if contradicted or not known or "2" in present else {**_by_words(present), **known}


def _by_legend(heading: str, present: set[str]) -> dict[str, Meaning]:
    """A heading may explain its codes: "Censor (0 = failed)"."""
    known = _legend(heading) if "=" in heading else {}
    rest = present - set(known)
    if len(known) == 1 and len(rest) == 1 and len(present) == 2 and BLANK not in rest:
        known[rest.pop()] = "failed" if "running" in known.values() else "running"
    return known if present & set(known) else {}


def _legend(text: str) -> dict[str, Meaning]:
    text = fold(text)
    for pattern in (_LEGEND_REVERSED, _LEGEND) if re.search(r"[a-z] ?[=:] ?\d(?! ?=)", text) else (_LEGEND,):
        known: dict[str, Meaning] = {}
        for match in pattern.finditer(text):
            words = match["said"].replace("-", " ").split()
            said = next(filter(None, (meaning(" ".join(words[:length])) for length in (3, 2, 1))), None)
            if said and said in (*_FAILURES, "running"):
                known[match["code"]] = said
        if known:
            return known
    return {}


def _refuse_strays(column: Column, codes: dict[str, str], known: dict[str, Meaning]) -> None:
    """Where both outcomes are plain, a gap or a near miss is a bad cell and not another code."""
    if len({said == "running" for said in known.values()}) < 2:
        return
    unknown = {cell: each for cell, each in codes.items() if each not in known}
    column.refuse((cell for cell, each in unknown.items() if each == BLANK), "is not a status")
    rare = {
        cell for cell, each in unknown.items() if column.tally[cell] == 1 and (len(each) < 3 or column.kind == "number")
    }
    near = {cell for cell, each in unknown.items() if cell[0] == "#" or get_close_matches(each, known, cutoff=0.75)}
    column.refuse(rare | near, "is not a status; correct it, or list the codes of failure in failed_value")


def _question(
    column: Column, codes: dict[str, str], known: dict[str, Meaning], doubt: str = "", option: str = "failed_value"
) -> AmbiguousFile:
    present = sorted(set(codes.values()))
    sure = [each for each in present if known.get(each, "running") != "running"]
    unknown = [each for each in present if each not in known]
    if len(present) == 1:
        choices = {present[0]: "every unit failed"}
        if meaning(present[0]) not in _FAILURES:
            choices["1" if meaning(present[0]) == "no" else "0"] = "every unit is running"
    else:
        sets = _sets(sure, unknown) + [[each] for each in present if len(present) == 2]
        choices = {",".join(each): f"{listing(each)} means failed" for each in sets if 0 < len(each) < len(present)}
        is_flag = all(meaning(each) in ("yes", "no") for each in present)
        if len(sure + unknown) == len(present) and not is_flag:
            choices[",".join(present)] = "every unit failed"
        if not sure and BLANK not in present and not is_flag:
            choices["none"] = "no unit failed"
    if not doubt:
        first = next(cell for cell, each in codes.items() if each in unknown)
        doubt = (
            f"In {column}, it is not certain what {listing(unknown)} means (see {quote(first)} on line "
            f"{column.lines[column.cells.index(first)]}). If the column is no status, status_column=none ignores it."
        )
    return AmbiguousFile(doubt, option, choices)

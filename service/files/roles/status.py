"""Find the columns that tell which units failed, of what, and which are still in service."""

from contextlib import suppress
from itertools import chain

from service.files.errors import AmbiguousFile, UnreadableFile
from service.files.roles.claims import FOREIGN, Fit
from service.files.roles.outcomes import read_status
from service.files.roles.roles import FEW, MOST_SLIPS, Roles
from service.files.table.columns import Column
from service.files.values.cells import kind
from service.files.values.vocabulary import code, concepts, is_placeholder, is_status_word, meaning, words

_MOST_LEVELS = 8  # of a status
_MOST_SPELLINGS = 100  # of its levels
_MOST_KINDS = 12  # of work in a log
_LONGEST_CODE = 40  # characters; a longer one is free text
# Status words that are as often sides, or scales of temperature.
_EVERYDAY_PAIRS = ({"left", "right"}, {"c", "f"})


def settle_departures(roles: Roles) -> None:
    """Where no other column tells the failures, "In service" is left to be the status."""
    settle_ended_ago(roles)
    flags = _headed_in_service(roles)
    others = [each for each in roles.claiming("status", "failures") if each not in flags]
    are_told = any(each.is_flag or any(map(is_status_word, each.glance)) for each in others)
    if are_told or roles.has("status", "failure_date") or roles.claiming("failure_date") or "status" in roles.declined:
        roles.take("in_service", in_service_flags(roles))


def settle_ended_ago(roles: Roles) -> None:
    named = [each for each in roles.free() if words(each.name) == ["ended", "ago"]]
    roles.take("ended_ago", [each for each in named if each.kind == "number"])


def _headed_in_service(roles: Roles) -> list[Column]:
    return [each for each in roles.free() if each.concepts == {"inservice"} or words(each.name) == ["active"]]


def in_service_flags(roles: Roles) -> list[Column]:
    return [each for each in _headed_in_service(roles) if each.is_flag and {"2", "-1"}.isdisjoint(each.tally)]


def settle_status(roles: Roles) -> None:
    modes = roles.claiming("mode", least=Fit.VAGUE) or [
        each for each in roles.claiming("mode") if "fail" in each.concepts
    ]
    roles.take("mode", modes if roles.options.failure_modes else modes[:1])
    if not roles.is_open("status") or roles.groups:
        return
    if roles.lists_events and _settle_kind_of_event(roles):
        return
    marked = roles.has("time") and any(cell.endswith("+") for cell in roles.found["time"].glance)
    are_told = marked or roles.has("mode", "failure_date", "lower", "upper", "removals", "failures", "suspensions")
    named = roles.claiming("status", least=Fit.VAGUE, empty_too=not are_told)
    hinted = [each for each in roles.claiming("status") if each not in named and _may_say_so(each)]
    hinted = [each for each in hinted if not are_told or _has_both_outcomes(each)]
    others = [each for each in roles.free() if each.kind == "text" and each not in named + hinted]
    worded = [each for each in others if _has_both_outcomes(each) and _may_say_so(each)]
    if named:
        _choose(roles, named + hinted + [each for each in worded if len(each.glance[0]) > 1])
    elif are_told:
        if hinted:
            _second_opinion(roles, hinted)
    elif hinted or worded:
        _choose(roles, hinted + worded)
    else:
        _unnamed(roles)
    if (status := roles.found.get("status")) in worded and status and status.name:
        roles.table.warn(f"No heading names the status; {status} was taken for it.")


def _settle_kind_of_event(roles: Roles) -> bool:
    """Take or ask for the column of codes that tells a log's failures from planned work. Return whether it is done."""
    statuses = roles.claiming("status", "failures", "suspensions")
    if any(each.is_flag for each in statuses) or any(map(_has_both_outcomes, roles.free())):
        return False
    codes, given = columns_of_codes(roles), _given_codes(roles)
    kinds = [each for each in codes if given & set(map(code, each.tally))]
    typed = [each for each in kinds or codes if each.concepts & {"flag", "event"}]
    # Among several columns of codes, a heading such as "Type" only says which to offer first.
    kinds = typed or kinds
    if len(kinds) == 1 and (given or len(codes) == 1):
        roles.found["status"] = kinds[0]
    elif codes:
        doubt = "Some events may be planned work, and no failures."
        codes.sort(key=lambda each: each not in kinds)
        raise roles.ask(doubt, "status", codes, "tells them apart", none="every event is a failure")
    # A state that every order shares, such as "closed", says nothing of failure.
    return bool(codes) or not any(map(is_status_word, chain.from_iterable(each.glance for each in statuses)))


def _given_codes(roles: Roles) -> set[str]:
    return {code(part) for value in roles.options.failed_value for part in (value, *value.split(","))}


def columns_of_codes(roles: Roles) -> list[Column]:
    """Return the columns of a log that sort its events into a few kinds."""
    codes = [each for each in roles.free() if each.kind in ("text", "number") and _holds_codes(each)]
    # Where most assets have one event, their rows can't show whether a code describes the event or the asset.
    names = roles.found.get("id")
    return codes if names and len(names.tally) > (1 - MOST_SLIPS) * len(names.cells) else roles.of_events(codes)


def _holds_codes(column: Column) -> bool:
    levels = set(map(code, column.glance))
    is_measured = column.heading.qualified or column.heading.timed or column.heading.counted
    is_number = column.kind == "number" and (not column.is_whole or column.concepts & FOREIGN - {"job"})
    if is_measured or is_number or max(map(len, levels)) > _LONGEST_CODE:
        return False
    repeated = len(levels) < len(column.glance) or bool(column.concepts & {"flag", "event"})
    return repeated and 1 < len(column.tally) <= _MOST_KINDS and column.filled.mean() > FEW


def _may_say_so(column: Column) -> bool:
    unnamed = not column.name or is_placeholder(column.name) or column.concepts <= {"flag"}
    return unnamed or set(map(code, column.tally)) not in _EVERYDAY_PAIRS


def _choose(roles: Roles, columns: list[Column]) -> None:
    verdicts = {}
    for column in columns if len(columns) > 1 else ():
        with suppress(AmbiguousFile, UnreadableFile):
            outcomes, _ = read_status(column, roles.options.failed_value)
            verdicts[column] = tuple([outcomes[cell] == "running" for cell in column.cells])
    telling = [column for column, verdict in verdicts.items() if len(set(verdict)) > 1]
    # A column whose meaning is open yields to a plain one only if it has no codes in common with a status.
    rivals = [each for each in columns if each not in verdicts and any(map(is_status_word, each.glance))]
    outranked = telling and max(map(roles.fit, telling)) < max(map(roles.fit, columns))
    if telling and len({verdicts[column] for column in telling}) == 1 and not rivals and not outranked:
        columns = telling[:1]
    elif not telling and not any(map(_has_both_outcomes, columns)):
        columns = roles.best(columns)
    unsure = roles.fit(columns[0]) == Fit.HINTED and not (columns[0].is_flag or _has_both_outcomes(columns[0]))
    if len(columns) > 1 or (unsure and not roles.options.failed_value):
        doubt = "It is not certain which column, if any, tells failed units from running ones."
        raise roles.ask(doubt, "status", columns, "is the status", none="none of them is")
    roles.found["status"] = columns[0]


def _second_opinion(roles: Roles, hinted: list[Column]) -> None:
    """Another column already tells the failures, and one such as "Seal status" has words for them too."""
    if shown := roles.found.get("failure_date") or roles.found.get("upper"):
        for column in hinted:
            pairs = zip(column.cells, shown.cells, strict=True)
            if all((meaning(said) == "running") == (kind(cell) not in ("date", "number")) for said, cell in pairs):
                roles.found["status"] = column
                return
    doubt = f"It is not certain whether {hinted[0]} tells failed units from running ones."
    raise roles.ask(doubt, "status", hinted, "is the status", none="it does not")


def _unnamed(roles: Roles) -> None:
    """Before every unit is taken for failed, make sure that no other column says otherwise."""
    spare = roles.unclaimed() + [each for each in roles.claiming("id", "at_risk", least=Fit.NAMED) if each.is_flag]
    if given_codes := _given_codes(roles):
        holders = [
            each for each in spare if len(each.tally) < _MOST_SPELLINGS and given_codes & set(map(code, each.tally))
        ]
        spare = [each for each in holders if each.is_flag] or holders or spare
    to_failure = roles.has("time") and "fail" in roles.found["time"].concepts
    suspects = spare if given_codes else [each for each in spare if _may_be_status(each, to_failure)]
    if len(suspects) == 1 and (
        given_codes or not suspects[0].name or (suspects[0].is_flag and len(suspects[0].tally) > 1)
    ):
        roles.found["status"] = suspects[0]
    elif suspects:
        doubt = "No heading says which units failed."
        raise roles.ask(doubt, "status", suspects, "is the status", none="every unit failed")


def _has_both_outcomes(column: Column) -> bool:
    if not all(map(is_status_word, column.glance)):
        return False
    return len(column.tally) < _MOST_SPELLINGS and len({meaning(cell) == "running" for cell in column.tally}) > 1


def _may_be_status(column: Column, to_failure: bool) -> bool:
    """Beside ages that are headed as those of failure, labels need more than being few to be suspected."""
    if column.concepts & {"fail", "suspended", "censor", "status"} and "note" not in column.concepts:
        return True
    if column.kind == "text" and any(map(_speaks_of_outcome, column.glance)):
        return True
    is_measured = column.heading.qualified or column.heading.timed
    if column.concepts & {*FOREIGN, "asset", "thing", "name"} or column.is_index or is_measured:
        return column.is_binary and len(column.tally) > 1
    # Codes are words, or numbers of one digit.
    if column.kind == "date" or (
        column.kind == "number" and any(len(code(cell).lstrip("-")) > 1 for cell in column.glance)
    ):
        return False
    few = 1 < len(column.tally) <= min(_MOST_LEVELS, len(column.cells) - 1)
    return column.is_flag or (few and not (to_failure and len(column.tally) > 2))


def _speaks_of_outcome(cell: str) -> bool:
    spoken = is_status_word(cell) or concepts(cell) & {"fail", "suspended", "running", "removed", "inservice"}
    return bool(spoken) and len(cell) > 1

"""Find the columns that count units: those in a row, and those that failed, were suspended or were looked at."""

import numpy as np

from service.files.roles.claims import Fit
from service.files.roles.roles import AGES, Roles, mostly_in_order
from service.files.table.columns import Column
from service.files.values.vocabulary import words

_SPREAD_OF_COUNTS = 10  # The largest is often this many times the least; a load in newtons seldom is.
_UNTELLING = {"unknown", "number", "thing", "asset"}


def settle_tallies(roles: Roles) -> None:
    """Beside a column of ages, "Failed", "Suspended" and "Removed" can count units or flag them."""
    if not roles.has(*AGES):
        return
    failures, suspensions, removals = (
        roles.best(
            [each for each in roles.claiming(part) if not each.heading.timed and each.is_whole | _named(roles, each)]
        )
        for part in ("failures", "suspensions", "removals")
    )
    given = [roles.found[role] for role in ("failures", "suspensions") if role in roles.found]
    counting = bool(given) and not any(each.heading.timed for each in given)
    told = (
        roles.has("status", "failure_date") or roles.claiming("status", least=Fit.VAGUE) or roles.options.failed_value
    )
    if told and not counting:
        for column in failures + suspensions:
            if column.is_flag or roles.options.failed_value:
                roles.reclaim(column, "status")
            elif column.heading.counted:
                roles.reclaim(column, "count", Fit.HINTED)
        roles.take("removals", [each for each in removals if _counts_removals(roles, each)])
    elif counting or (failures and _counts_failures(roles, failures[0], suspensions or removals)):
        roles.take("failures", failures)
        roles.take("suspensions", suspensions or removals)
        _at_risk(roles)
    else:
        if not failures:
            _removals(roles, suspensions, removals)
        for column in roles.free(failures + suspensions + removals):
            if column.is_flag or _named(roles, column):
                roles.reclaim(column, "status")


def _named(roles: Roles, column: Column) -> bool:
    return roles.fit(column) == Fit.NAMED


def _counts_failures(roles: Roles, failures: Column, others: list[Column]) -> bool:
    """Whether the column counts failures, and does not flag them."""
    # "Seals failed" goes with "Seals suspended".
    subject = failures.heading.unknown_words
    if others and others[0].heading.unknown_words == subject and (subject or roles.fit(failures) > Fit.HINTED):
        flags = all(each.is_binary and not each.heading.counted for each in (failures, others[0]))
        return not flags or "status" in roles.declined
    if _named(roles, failures):
        totals = [each for each in roles.claiming("at_risk", "count") if mostly_in_order(failures, each)]
        looked_at = any(roles.claims[each].part == "at_risk" for each in totals) or roles.has("at_risk")
        if (
            failures.heading.counted
            or looked_at
            or roles.options.inspections
            or (totals and not _may_be_codes(failures))
        ):
            return True
    plural = any(word.endswith("s") and len(word) > 3 for word in words(failures.name))
    if roles.is_open("failures") and (plural or not failures.is_flag):
        doubt = f"It is not certain what {failures} is."
        other = "it is a status" if _named(roles, failures) else "it does not"
        raise roles.ask(doubt, "failures", [failures], "counts the failures at each age", none=other)
    return False


def _may_be_codes(column: Column) -> bool:
    return column.holds_only("-1", "0", "1", "2")


def _at_risk(roles: Roles) -> None:
    """A table that counts failures needs the other units too: those suspended in each row, or all that were there."""
    failures = roles.found.get("failures")
    if failures is None or roles.has("at_risk"):
        return
    totals = [each for each in roles.claiming("at_risk", "count") if mostly_in_order(failures, each)]
    counts = roles.claiming("count", least=Fit.NAMED)
    summed = sum(
        np.nan_to_num(roles.found[role].first_numbers) for role in ("failures", "suspensions") if role in roles.found
    )
    lettered = [each for each in totals if "risk" in each.concepts or words(each.name) == ["n"]]
    lettered = [each for each in lettered if (each.first_numbers >= summed).all()]
    if roles.declined & {"count", "suspensions"} or any(np.array_equal(each.first_numbers, summed) for each in counts):
        return
    roles.take("at_risk", [each for each in totals if _named(roles, each) or each in lettered])
    spare = [each for each in roles.unclaimed() if each.is_whole and not each.is_index]
    if roles.has("at_risk", "suspensions", "count") or not spare:
        return
    doubt = "The file counts failures, but no column plainly counts the other units."
    if roles.is_open("at_risk") and (larger := [each for each in spare if mostly_in_order(failures, each)]):
        raise roles.ask(doubt, "at_risk", larger, "counts all the units that were looked at")
    raise roles.ask(doubt, "suspensions", spare, "counts those suspended at each age", none="there are none")


def _counts_removals(roles: Roles, column: Column) -> bool:
    """A lone R counts them only in a table of failures in order. A 0 or 1 under "Removed" may be a flag."""
    if roles.fit(column) == Fit.VAGUE:
        ages = roles.found.get("time")
        return ages is not None and not (np.diff(ages.first_numbers) < 0).any() and 0 in column.first_numbers
    return _named(roles, column) and not (
        column.is_binary and words(column.name)[-1].endswith(("ed", "awn")) and not column.heading.counted
    )


def _removals(roles: Roles, suspensions: list[Column], removals: list[Column]) -> None:
    sure = [each for each in removals if _counts_removals(roles, each)]
    unsure = [each for each in suspensions if not each.is_flag or each.heading.counted]
    unsure += [each for each in removals if each not in sure and (_named(roles, each) or not each.is_flag)]
    if unsure and roles.is_open("removals"):
        means = "counts the units withdrawn at each failure"
        raise roles.ask(f"It is not certain what {unsure[0]} is.", "removals", unsure, means, none="it does not")
    roles.take("removals", sure)


def settle_counts(roles: Roles) -> None:
    if roles.has("at_risk") or roles.groups:
        return
    sure = [each for each in roles.claiming("count", least=Fit.VAGUE) if _named(roles, each) or _shows_counts(each)]
    if not roles.has(*AGES, "failure_date", "end_date") and len(sure) > 1:
        roles.side_counts = sure
        return
    roles.take("count", sure)
    if not roles.is_open("count") or roles.has("removals", "failures", "suspensions"):
        return
    unsure = roles.claiming("count") + [each for each in roles.unclaimed() if _looks_like_counts(roles, each)]
    if unsure := [each for each in unsure if not each.holds_only("1")]:
        doubt = f"It is not certain whether {unsure[0]} counts the units in each row."
        raise roles.ask(doubt, "count", unsure, "counts the units", none="each row is one unit")


def _shows_counts(column: Column) -> bool:
    """Under "N", "Number" or "Weight", counts show themselves by the single units among them."""
    if words(column.name) == ["n"]:
        least, most = np.nanmin(column.first_numbers), np.nanmax(column.first_numbers)
        return column.name == "n" or bool(least <= 1 or most >= _SPREAD_OF_COUNTS * least)
    if column.concepts != {"number"} or not {"size", "amount"}.isdisjoint(words(column.name)):
        return False
    return column.tally["1"] == max(column.tally.values()) > 1


def _looks_like_counts(roles: Roles, column: Column) -> bool:
    if column in roles.claims or not column.is_whole or column.is_index or column.heading.qualified:
        return False
    return not column.name or (column.concepts <= _UNTELLING and "1" in column.glance and "0" not in column.glance)

"""Beside a column of ages, find those that count the units that failed, were suspended, or were looked at."""

import numpy as np

from service.files.errors import UnreadableFile
from service.files.roles.claims import Claimable, Fit
from service.files.roles.roles import AGES, MOST_SLIPS, Roles, mostly_in_order
from service.files.table.columns import Column
from service.files.values.vocabulary import words

_PARTICIPLE = ("ed", "awn")  # "Removed" or "Withdrawn" may head a flag, as "Removals" does not.


def settle_tallies(roles: Roles) -> None:
    """ "Failed", "Suspended" and "Removed" can count units or flag them."""
    if not roles.has(*AGES):
        return
    failures, suspensions, removals = (_tallies(roles, each) for each in ("failures", "suspensions", "removals"))
    if roles.is_log:  # Beside an asset's events, "Retired" flags the end of watching.
        suspensions, removals = suspensions + removals, []
    if not failures and not roles.sides and roles.is_open("removals"):
        roles.take("suspensions", [each for each in suspensions if counts_survivors(roles, each)])
    if failures and roles.options.repair == "as_old" and roles.has("id") and not roles.found["id"].repeats:
        roles.take("failures", failures)
    counting = bool(roles.sides) and not any(each.heading.timed for each in roles.sides)
    has_status = roles.has("status", "failure_date") or roles.claiming("status", least=Fit.VAGUE)
    if (has_status or roles.options.failed_value) and not counting:
        _beside_status(roles, failures + suspensions)
        roles.take("removals", [each for each in removals if _counts_removals(roles, each)])
    elif counting or (failures and _counts_failures(roles, failures[0], suspensions or removals)):
        roles.take("failures", failures)
        roles.take("suspensions", suspensions or removals)
        _at_risk(roles)
    else:
        if not failures:
            _removals(roles, suspensions, removals)
            _ask_about_unnamed_failures(roles)
        for column in roles.free(failures + suspensions + removals):
            if column.is_flag or roles.fit(column) == Fit.NAMED:
                roles.reclaim(column, "status")


def counts_survivors(roles: Roles, column: Column) -> bool:
    """Whether the column counts the units that still work at each look, so that the failures are its steps down."""
    ages, is_said = roles.found.get("time"), "running" in column.concepts or "surviv" in column.name.lower()
    if ages is None or column.is_flag or roles.has("status") or roles.claiming("status", least=Fit.VAGUE):
        return False
    later, steps = np.diff(ages.first_numbers) > 0, np.diff(column.first_numbers)
    in_order = later.sum() > (1 - MOST_SLIPS) * len(later) and (steps[later] <= 0).all() and steps.any()
    return bool(in_order and (roles.options.inspections or (is_said and roles.fit(column) == Fit.NAMED)))


def counts_repairs(roles: Roles) -> bool:
    """Whether each row may be one machine: it has a name of its own, and nothing counts other units in it."""
    names = roles.found.get("id")
    if roles.has("at_risk", "suspensions", "count") or roles.options.repair == "none" or roles.options.inspections:
        return False
    return bool(
        names and not names.repeats and (roles.options.repair or not names.is_index or "asset" in names.concepts)
    )


def _tallies(roles: Roles, claim: Claimable) -> list[Column]:
    columns = [each for each in roles.claiming(claim) if not each.heading.timed]
    return roles.best([each for each in columns if each.is_whole or roles.fit(each) == Fit.NAMED])


def _totals(roles: Roles, failures: Column) -> list[Column]:
    """The columns that may count all the units among which those failed."""
    return [each for each in roles.claiming("at_risk", "count") if mostly_in_order(failures, each)]


def _beside_status(roles: Roles, tallies: list[Column]) -> None:
    """Something else tells the failures, so a tally is a second status, or the count of each row."""
    for column in tallies:
        if column.is_flag or roles.options.failed_value:
            roles.reclaim(column, "status")
        elif roles.has("failure_date") and roles.fit(column) == Fit.NAMED and _lots(roles, column):
            raise UnreadableFile(
                f"Each row counts, in {column}, the returns of a lot on one date. Send the lots, each once with its "
                "date and its quantity, as assets."
            )
        elif column.heading.counted:
            roles.reclaim(column, "count", Fit.HINTED)


def _lots(roles: Roles, returns: Column) -> list[Column]:
    counts = [each for each in roles.free() if each.heading.counted and each.is_whole and each is not returns]
    return [each for each in counts if mostly_in_order(returns, each)]


def _counts_failures(roles: Roles, failures: Column, others: list[Column]) -> bool:
    """Whether the column counts failures, and does not flag them."""
    fit, subject, totals = roles.fit(failures), failures.heading.unknown_words, _totals(roles, failures)
    # "Seals failed" goes with "Seals suspended".
    if others and others[0].heading.unknown_words == subject and (subject or fit > Fit.HINTED):
        flags = all(each.is_binary and not each.heading.counted for each in (failures, others[0]))
        return not flags or "status" in roles.declined
    inspected = roles.has("at_risk") or roles.options.inspections or set(totals) & set(roles.claiming("at_risk"))
    # A status has at most the codes of a flag, and one more for a second kind of failure.
    too_many_codes = bool(totals) and not failures.holds_only("-1", "0", "1", "2")
    if fit > Fit.HINTED and (
        failures.heading.counted or "cumulative" in failures.concepts or inspected or too_many_codes
    ):
        return True
    plural = any(word.endswith("s") and len(word) > 3 for word in words(failures.name))
    on_test = any(_stay_on_test(each, failures) for each in totals)
    if roles.is_open("failures") and (plural or on_test or not failures.is_flag):
        doubt = f"It is not certain what {failures} is."
        other = "it is a status" if fit == Fit.NAMED else "it does not"
        raise roles.ask(doubt, "failures", [failures], "counts the failures at each age", none=other)
    return False


def _stay_on_test(total: Column, failures: Column) -> bool:
    """Whether the numbers are several, and stay the same or fall by the failures, as one test's units do."""
    falls = -np.diff(total.first_numbers)
    steady = (falls == 0) | (falls == failures.first_numbers[:-1])
    return len(falls) > 1 and bool(steady.all() and (total.first_numbers > 1).all())


def _ask_about_unnamed_failures(roles: Roles) -> None:
    """Nothing tells the failures, and "Sample size" stands beside smaller numbers under a heading such as "Leaks"."""
    totals = roles.claiming("at_risk", "count", least=Fit.NAMED)
    spare = [each for each in roles.unclaimed() if each.is_whole and not (each.is_flag or each.is_index)]
    smaller = [each for each in spare if totals and mostly_in_order(each, totals[0])]
    if smaller and roles.is_open("failures") and not roles.has("lower", "removals") and not roles.claiming("mode"):
        doubt = f"No heading says how many of the units in {totals[0]} failed."
        raise roles.ask(doubt, "failures", smaller, "counts the failures at each age")


def _at_risk(roles: Roles) -> None:
    """A table that counts failures needs the other units too: those suspended in each row, or all that were there."""
    failures = roles.found.get("failures")
    if (
        failures is None
        or (roles.options.repair and counts_repairs(roles))
        or roles.has("at_risk")
        or roles.declined & {"count", "suspensions"}
    ):
        return
    gone = sum(np.nan_to_num(each.first_numbers) for each in roles.sides)
    if any(np.array_equal(each.first_numbers, gone) for each in roles.claiming("count", least=Fit.NAMED)):
        return

    def convinces(total: Column) -> bool:
        is_usual = "risk" in total.concepts or words(total.name) == ["n"]
        return roles.fit(total) == Fit.NAMED or (is_usual and bool((total.first_numbers >= gone).all()))

    roles.take("at_risk", list(filter(convinces, _totals(roles, failures))))
    spare = [each for each in roles.unclaimed() if each.is_whole and not each.is_index]
    if roles.has("at_risk", "suspensions", "count") or not spare:
        return
    doubt = "The file counts failures, but no column plainly counts the other units."
    if roles.is_open("at_risk") and (larger := [each for each in spare if mostly_in_order(failures, each)]):
        raise roles.ask(doubt, "at_risk", larger, "counts all the units that were looked at")
    raise roles.ask(doubt, "suspensions", spare, "counts those suspended at each age", none="there are none")


def _counts_removals(roles: Roles, column: Column) -> bool:
    """A lone R counts them only in a table of failures in order."""
    if roles.fit(column) == Fit.VAGUE:
        ages = roles.found.get("time")
        return ages is not None and not (np.diff(ages.first_numbers) < 0).any() and 0 in column.first_numbers
    may_flag = column.is_binary and not column.heading.counted and words(column.name)[-1].endswith(_PARTICIPLE)
    return roles.fit(column) == Fit.NAMED and not may_flag


def _removals(roles: Roles, suspensions: list[Column], removals: list[Column]) -> None:
    sure = [each for each in removals if _counts_removals(roles, each)]
    unsure = [each for each in suspensions if not each.is_flag or each.heading.counted]
    unsure += [each for each in removals if each not in sure and (roles.fit(each) == Fit.NAMED or not each.is_flag)]
    if unsure and roles.is_open("removals"):
        means = "counts the units withdrawn at each failure"
        raise roles.ask(f"It is not certain what {unsure[0]} is.", "removals", unsure, means, none="it does not")
    roles.take("removals", sure)

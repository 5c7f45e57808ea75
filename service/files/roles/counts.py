"""Find the column that counts the units in each row."""

import numpy as np

from service.files.roles.claims import UNTELLING, Fit
from service.files.roles.roles import AGES, Roles
from service.files.table.columns import Column
from service.files.values.vocabulary import words

_SPREAD_OF_COUNTS = 10  # The largest is often this many times the least; a load in newtons seldom is.


def settle_counts(roles: Roles) -> None:
    if roles.has("at_risk") or roles.groups:
        return
    claiming = roles.claiming("count", least=Fit.VAGUE)
    sure = [each for each in claiming if roles.fit(each) == Fit.NAMED or _shows_counts(each)]
    if roles.has("id"):  # Beside the name of a specimen, a frequency is its rig's.
        sure = [each for each in sure if "freq" not in each.name.lower() or 1 in each.first_numbers]
    if not roles.has(*AGES, "failure_date", "end_date") and len(sure) > 1:
        roles.side_counts = sure
        return
    # An order is one event, unless a heading and whole numbers both say otherwise.
    are_orders = roles.lists_events and roles.has("failure_date")
    roles.take("count", [each for each in sure if each.is_whole or not are_orders])
    if are_orders or not roles.is_open("count") or roles.has("removals", "failures", "suspensions"):
        return
    unsure = roles.claiming("count")
    # A row with a serial number of its own is one unit, unless a heading hints otherwise.
    if not ((names := roles.found.get("id")) and "id" in names.concepts and not names.is_index):
        unsure += [each for each in roles.unclaimed() if each not in roles.claims and _looks_like_counts(each)]
    if unsure := [each for each in unsure if not each.holds_only("1")]:
        doubt = f"It is not certain whether {unsure[0]} counts the units in each row."
        raise roles.ask(doubt, "count", unsure, "counts the units", none="each row is one unit")


def _shows_counts(column: Column) -> bool:
    """Under "N", "Number" or "Weight", counts show themselves by the single units among them, and by their spread."""
    named, numbers = words(column.name), column.first_numbers
    single, spread = 1 in numbers, bool(np.nanmax(numbers) >= _SPREAD_OF_COUNTS * np.nanmin(numbers))
    if named == ["n"]:
        return column.name == "n" or single or spread
    if column.concepts != {"number"} or not {"size", "amount"}.isdisjoint(named):
        return False
    may_number_rows = (np.diff(numbers) > 0).all()
    mostly_single = column.tally["1"] == max(column.tally.values()) > 1
    return mostly_single or (single and spread and named != ["weight"] and not may_number_rows)


def _looks_like_counts(column: Column) -> bool:
    if not column.is_whole or column.is_index or column.heading.qualified:
        return False
    return not column.name or (column.concepts <= UNTELLING and "1" in column.glance and "0" not in column.glance)

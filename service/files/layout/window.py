"""The window of dates that a log covers, and failures at the very start of watching."""

from dataclasses import replace
from datetime import date

import numpy as np

from service.files.errors import AmbiguousFile
from service.files.layout.lives import Lives, elapsed
from service.files.layout.reader import Reader

MANY_EVENTS = 20  # among so many, the last is within about a twentieth of the window from its end
HALF_DAY = 0.5
MOST_UNSEEN = 4.6  # events expected before the first, at the log's rate; none comes less than once in a hundred


def end_of_log(reader: Reader) -> date | None:
    """Take the last of a long log's events for the date of the data, unless `as_of` gives that."""
    roles, events = reader.roles, reader.columns.get("failure_date")
    if reader.options.as_of or not (roles.is_log and events) or roles.has("time") or events.filled.sum() < MANY_EVENTS:
        return None
    (days,) = reader.days(events)
    if not (past := days[days < date.today().toordinal() + 1]).size:
        return None
    last = date.fromordinal(int(past.max()))
    roles.options = roles.options.model_copy(update={"as_of": last})
    reader.warn(f"The log was taken to end with its last event, on {last}. If it runs later, give as_of.")
    return last


def ask_for_start(reader: Reader, log: Lives) -> None:
    """Assets that ran long before the first event suggest that the log began later than they did."""
    if reader.options.log_start or reader.today is None or log.age_today is None or log.entry_ages is not None:
        return
    first = float(np.min(reader.today - (log.age_today - log.times)[log.failed], initial=reader.today))
    last_rows = np.roll(np.append(True, log.ids[1:] != log.ids[:-1]), -1) if log.ids is not None else ~log.failed
    ages, ends = (first - reader.today + log.age_today)[last_rows], log.times[last_rows]
    before = np.clip(ages, 0, ends).sum()
    if before * log.failed.sum() > MOST_UNSEEN * (ends.sum() - before + 1):
        day = date.fromordinal(int(first))
        starts = {day: "its first event", day.replace(day=1): "that month", day.replace(month=1, day=1): "that year"}
        raise AmbiguousFile(
            f"The assets were installed long before the log's first event, on {day}, so it may lack earlier ones.",
            "log_start",
            {str(each): f"the log begins with {what}" for each, what in starts.items()}
            | {"none": "it has every event since installation"},
        )


def within_window(reader: Reader, lives: Lives) -> Lives:
    """The rows that end after `log_start`, each watched from then."""
    start = reader.options.log_start
    if not isinstance(start, date):
        return lives
    if reader.today is None or lives.age_today is None:
        reader.warn("log_start was not used, since the ages do not come from dates.")
        return lives
    at_start = elapsed(reader.today - start.toordinal(), lives.age_today)
    if earlier := int((lives.failed & (lives.times < at_start)).sum()):
        reader.warn(f"Failures before log_start were left out ({earlier:,} rows).")
    entry_ages = np.maximum(at_start, 0 if lives.entry_ages is None else lives.entry_ages)
    return replace(lives, entry_ages=entry_ages if entry_ages.any() else None).take(lives.times >= at_start)


def after_entry(reader: Reader, lives: Lives) -> Lives:
    """Move failures off the very age at which watching began, where a model gives them no chance.

    By dates, they lie in the middle of that day. By ages, they lie before the least time for which any unit was watched.
    """
    entries = np.zeros(len(lives.times)) if lives.entry_ages is None else lives.entry_ages
    watched = lives.times - entries
    instant = lives.failed & (watched == 0) & (lives.units > 0)
    if not instant.any() or (lives.age_today is None and not watched.any()):
        return lives
    step = watched[watched > 0].min() if lives.age_today is None else HALF_DAY
    if lives.age_today is None and lives.removals is None:
        lives.last_working = np.where(instant, entries, np.nan if lives.last_working is None else lives.last_working)
    reader.warn(
        f"Failures at the very start of watching were read as coming by {step:g} later ({instant.sum():,} rows)."
    )
    if lives.ids is not None and reader.options.repair == "as_old":
        instant = np.isin(lives.ids, lives.ids[instant]) & (watched < step)  # Its machine was watched until then.
    return replace(lives, times=np.where(instant, entries + step, lives.times))

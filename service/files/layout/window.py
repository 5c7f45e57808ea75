"""The window of dates that a log covers, and failures at the very start of watching."""

from dataclasses import replace
from datetime import date

import numpy as np

from engine.arrays import Array
from schemas.files import ImportOptions
from service.files.errors import AmbiguousFile, UnreadableFile
from service.files.layout.lives import AGE_DECIMALS, Lives, elapsed
from service.files.layout.reader import Reader
from service.files.roles.roles import AGES, FEW, MANY_EVENTS, MOST_UNSEEN

HALF_DAY = 0.5
_STRAY = 20  # mean gaps between events; chance leaves no such gap, but a mistyped year does
_FEWEST_WITH_STRAY = 5  # events; among fewer, no date stands out from the others


def _extent(days: Array) -> tuple[date, date]:
    """Return a log's first and last dates, passing over the few that lie far from all others."""
    days = np.sort(np.round(days, AGE_DECIMALS - 2))
    edge = max(int(FEW * len(days)), int(len(days) >= _FEWEST_WITH_STRAY))
    bulk = days[-1 - edge] - days[edge]
    breaks = np.flatnonzero(np.diff(days) > bulk * max(_STRAY / len(days), 2 * FEW)) + 1
    first, last = max(breaks[breaks <= edge], default=0), min(breaks[breaks >= len(days) - edge], default=0)
    return date.fromordinal(int(days[first])), date.fromordinal(int(days[last - 1]))


def _assume(reader: Reader, option: str, day: date) -> None:
    reader.roles.options = reader.options.model_copy(update={option: getattr(reader.options, option) or day})


def window_warnings(reader: Reader, given: ImportOptions) -> list[str]:
    """Return a warning if the log's own dates stood for options that were not given."""
    ends = {"log_start": "begin with its first event", "as_of": "end with its last event"}
    taken = {option: day for option in ends if (day := getattr(reader.options, option)) != getattr(given, option)}
    said = ", and to ".join(f"{ends[option]}, on {day}" for option, day in taken.items())
    return [f"The log was taken to {said}. If that is wrong, give {' or '.join(taken)}."] if taken else []


def settle_window(reader: Reader) -> None:
    """Set the option `as_of` by a long log's own dates; and `log_start` too, if repairs have no other origin."""
    roles, events = reader.roles, reader.columns.get("failure_date")
    if not (roles.is_log and events) or roles.has("time") or events.filled.sum() < MANY_EVENTS:
        return
    lacks_origin = reader.options.repair == "as_old" and not roles.has(*AGES) and roles.installed is None
    if reader.options.as_of and not lacks_origin:
        return
    (days,) = reader.days(events)
    if (past := days[days < date.today().toordinal() + 1]).size:
        first, last = _extent(past)
        _assume(reader, "as_of", last)
        if lacks_origin:
            _assume(reader, "log_start", first)


def settle_start(reader: Reader, log: Lives, is_end: Array, last_rows: Array) -> None:
    """Ask for `log_start`, or set it, if the assets ran so long before the first event that the log began later.

    `is_end` marks the rows at which watching ended, and `last_rows` each asset's last.
    """
    events = log.failed | ~is_end
    if reader.options.log_start or log.entry_ages is not None or not events.any():
        return
    if reader.today is None or log.age_today is None:
        # Without dates, only each asset's first reading shows how long it ran before the log.
        firsts = log.times[np.roll(last_rows, 1) & events]
        gaps = np.diff(log.times, prepend=0)[~np.roll(last_rows, 1) & events]
        if len(gaps) >= MANY_EVENTS and np.median(firsts) > MOST_UNSEEN * gaps.mean():
            reader.warn(
                "The assets were old at their first events. If the log lacks earlier ones, give each asset's age "
                "when it began as entry_column, or failures will seem to rise with age."
            )
        return
    day, _ = _extent((reader.today - log.age_today + log.times)[events])
    ages, ends = (day.toordinal() - reader.today + log.age_today)[last_rows], log.times[last_rows]
    before = np.clip(ages, 0, ends).sum()
    if before * events.sum() <= MOST_UNSEEN * (ends.sum() - before + 1):
        return
    # Wear can keep failures from a fleet's early years, but not planned work.
    if (events & ~log.failed).sum() >= MANY_EVENTS:
        _assume(reader, "log_start", day)
        return
    starts = {day: "its first event", day.replace(day=1): "that month", day.replace(month=1, day=1): "that year"}
    raise AmbiguousFile(
        f"The assets were installed long before the log's first event, on {day}, so it may lack earlier ones.",
        "log_start",
        {str(each): f"the log begins with {what}" for each, what in starts.items()}
        | {"none": "it has every event since installation"},
    )


def within_window(reader: Reader, lives: Lives) -> Lives:
    """Return the rows that end after `log_start`, each watched from then."""
    start = reader.options.log_start
    if not isinstance(start, date):
        return lives
    if reader.today is None or lives.age_today is None:
        reader.warn("log_start was not used, since the ages do not come from dates.")
        return lives
    at_start = elapsed(reader.today - start.toordinal(), lives.age_today)
    if not (lives.times >= at_start).any():
        raise UnreadableFile(f"log_start is {start}, which is after all that the files record.")
    if earlier := int((lives.failed & (lives.times < at_start)).sum()):
        reader.warn(f"Failures before log_start were left out ({earlier:,} rows).")
    entry_ages = np.maximum(at_start, 0 if lives.entry_ages is None else lives.entry_ages)
    return replace(lives, entry_ages=entry_ages if entry_ages.any() else None).take(lives.times >= at_start)


def after_entry(reader: Reader, lives: Lives) -> Lives:
    """Move failures off the very age at which watching began, where a model gives them no chance.

    By dates, they lie in the middle of that day. By ages, they lie within the least time that any unit was watched.
    """
    entries = np.zeros(len(lives.times)) if lives.entry_ages is None else lives.entry_ages
    watched = lives.times - entries
    instant = lives.failed & (watched == 0) & (lives.units > 0)
    if not instant.any() or (lives.age_today is None and not watched.any()):
        return lives
    step = watched[watched > 0].min() if lives.age_today is None else HALF_DAY
    if lives.age_today is None and lives.removals is None:
        lives.last_working = np.where(instant, entries, np.nan if lives.last_working is None else lives.last_working)
    if not isinstance(reader.options.log_start, date):  # A log's first day is no different from its others.
        rows = instant.sum()
        reader.warn(f"Failures at the very start of watching were read as coming by {step:g} later ({rows:,} rows).")
    if lives.ids is not None and reader.options.repair == "as_old":
        instant = np.isin(lives.ids, lives.ids[instant]) & (watched < step)  # Its machine was watched until then.
    return replace(lives, times=np.where(instant, entries + step, lives.times))

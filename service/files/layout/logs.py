"""Read rows that are events in the lives of assets: as repairs, or as the gaps between replacements."""

import re
from contextlib import suppress
from dataclasses import replace
from datetime import date

import numpy as np

from engine.arrays import Array
from service.files.errors import AmbiguousFile, BadRows, UnreadableFile, listing, quote, undated
from service.files.layout.lives import AGE_DECIMALS, Lives, elapsed, numbered
from service.files.layout.reader import Reader, require_names
from service.files.layout.window import settle_start, within_window
from service.files.roles.roles import AGES, MOST_SLIPS

_CANCELLED = re.compile(r"(can|cncl|void|dlfl)\b|cancel|storn|annul|anula", re.IGNORECASE)
_REPAIRS = {
    "as_old": "each event is a repair, after which the asset is as old as it was",
    "as_new": "each event is a replacement, which starts a new life",
    "none": "each row is a unit of its own",
}


def read_log(reader: Reader, lives: Lives, register: Lives | None) -> Lives:
    """The lives as they are, unless they are a log. `register` has each asset's last age, as a running unit."""
    names, repair = reader.columns.get("id"), reader.options.repair
    if lives.layout in ("log", "issues"):  # already counted by period
        return lives
    exact = lives.layout in ("times", "list", "dates") and lives.last_working is None
    several = ~lives.failed & (lives.units > 1)
    if repair is None and reader.roles.is_log and names and names.repeats and exact and not several.any():
        repeated = listing([name for name, rows in names.tally.items() if name and rows > 1] or names.glance, 3)
        raise AmbiguousFile(f"Names repeat in {names} ({repeated}), so the rows may be events.", "repair", _REPAIRS)
    if repair is None and names and "asset" in names.concepts and names.repeats and exact and lives.counts is None:
        reader.warn(f"Each row was read as a unit of its own, though names repeat in {names}. For a log, give repair.")
    if repair in (None, "none"):
        lives = _without_repairs(reader, lives, register)
        if register is not None and register.counts is None and lives.age_today is not None:
            settle_start(reader, lives, ~lives.failed, np.ones(len(lives.times), bool))
        return within_window(reader, lives)
    if not exact:
        raise UnreadableFile("repair needs a log: a row for each event, with its exact age or date.")
    if names:
        require_names(names)
    for column in reader.table.columns if reader.options.bad_rows != "keep" else ():
        if column.kind == "text" and column.concepts & {"status", "state"}:
            column.refuse(filter(_CANCELLED.match, column.tally), "marks an order that was cancelled")
    # Numbers such as "Failure no." count one machine's events.
    if lives.ids is None or (names and names.is_index and "asset" not in names.concepts and register is None):
        lives.ids = np.full(len(lives.times), "1", object)
    _, firsts, assets = np.unique(numbered(lives.ids), return_index=True, return_inverse=True)
    lives.ids = lives.ids[firsts][assets]  # each under its first spelling
    # A count of 0 says that nothing happened.
    lives.failed = lives.failed & (lives.units > 0)
    _refuse(lives, several, "counts several units that did not fail, as no asset's row can")
    lives.times = _ages(reader, lives, assets)
    log, is_end = _with_ends(reader, lives, register)
    if _starts_at_first_events(reader):
        reader.warn("No date of installation is given, so each asset was started at its first event.")
        later = ~_firsts(log) | is_end
        log, is_end = log.take(later), is_end[later]
    elif register is None and not reader.roles.has(*AGES):
        reader.warn(
            "No date of installation is given, so ages count from the start of the log, and assets with no event are "
            "missing. A register has both; send it as assets, or name its sheet as assets_sheet."
        )
    else:
        settle_start(reader, log, is_end, np.roll(_firsts(log), -1))
    log = (_as_old if repair == "as_old" else _as_new)(reader, log, is_end)
    return replace(within_window(reader, log), layout="log")


def _without_repairs(reader: Reader, lives: Lives, register: Lives | None) -> Lives:
    if _starts_at_first_events(reader):
        raise UnreadableFile("With no dates of installation the rows have no ages, except as events in a log.")
    if register is None:
        return lives
    if reader.options.repair is None:
        reader.warn("An asset's life was ended at its failure. If it was mended or replaced and went on, give repair.")
    logged = set(_names(lives)) if register.counts is None else set()
    return lives.followed_by(register.take(np.array([name not in logged for name in _names(register)])))


def _ages(reader: Reader, log: Lives, assets: Array) -> Array:
    """Return the age at each event. Ask whether the times are gaps, if they often fall from one event to the next."""
    roles, told = reader.roles, reader.options.log_times
    if not (time := reader.columns.get("time")) or told == "ages" or log.files.any():
        return log.times
    dates = [*filter(None, [reader.columns.get("failure_date")]), *roles.claiming("failure_date", "end_date", "date")]
    order = np.arange(len(assets))
    with suppress(BadRows):
        order = replace(reader, quiet=True).days(dates[0])[0] if dates else order
    order = np.lexsort([order, assets])
    same, times = np.diff(assets[order]) == 0, log.times[order]
    if not told and (np.diff(times)[same] < 0).sum() >= max(2 - bool(dates), MOST_SLIPS * same.sum()):
        doubt = f"The times in {time} do not rise from each of an asset's events to the next."
        raise AmbiguousFile(
            doubt, "log_times", {"gaps": "each is the time since the event before", "ages": "they are ages"}
        )
    if not told:
        return log.times
    totals = np.concatenate([each.cumsum() for each in np.split(times, np.flatnonzero(~same) + 1)])
    return np.round(totals, AGE_DECIMALS)[order.argsort()]


def _starts_at_first_events(reader: Reader) -> bool:
    roles = reader.roles
    undated = roles.has("failure_date", "end_date") and not roles.has(*AGES) and roles.installed is None
    return undated and not isinstance(reader.options.log_start, date)


def _names(lives: Lives) -> Array:
    assert lives.ids is not None
    return lives.ids


def _firsts(log: Lives) -> Array:
    """Whether each row of a log in order is its asset's first."""
    return np.append(True, _names(log)[1:] != _names(log)[:-1])


def _in_order(log: Lives, is_end: Array) -> tuple[Lives, Array]:
    order = np.lexsort([~log.failed, log.times, is_end, numbered(_names(log))])
    return log.take(order), is_end[order]


def _with_ends(reader: Reader, lives: Lives, register: Lives | None) -> tuple[Lives, Array]:
    """The rows by asset and age, and which of them is where watching ended. An asset has one such row at most."""
    log, is_end = _in_order(lives, np.zeros(len(lives.times), bool))
    last = np.roll(_firsts(log), -1)
    if register is None:
        # Where rows that are no failure also stand earlier, they are services, and the last one is no end either.
        has_services = (~log.failed & ~last).any()
        of_other_mode = log.left & bool(reader.options.failure_modes)
        watched_on = np.zeros(len(last), bool) if log.watched_to is None else log.watched_to > log.times
        is_end = last & ~log.failed & ~((has_services | of_other_mode) & watched_on)
        ends = _ends(reader, log, last & ~is_end)
    else:
        ends = register
    log, is_end = _in_order(log.followed_by(ends), np.append(is_end, np.ones(len(ends.times), bool)))
    early = np.where(_firsts(log), 0, -np.diff(log.times, prepend=0))
    _refuse(log, np.roll(early >= 1 if log.layout == "dates" else early > 0, -1), "is after the asset's last age")
    log.times = np.where(early > 0, np.roll(log.times, 1), log.times)  # An asset is watched through its last day.
    return log, is_end


def _ends(reader: Reader, log: Lives, unended: Array) -> Lives:
    """An end row after each of these last events, where the file shows how long the asset was watched."""
    watched_to = np.full(len(unended), np.nan) if log.watched_to is None else log.watched_to
    if unknown := int((unended & np.isnan(watched_to)).sum()):
        if log.layout == "dates":
            doubt = "How long each asset has run since its last event depends on the date of the data."
            raise undated(doubt, reader.today)
        reader.warn(
            f"The log does not say how long {unknown:,} of the assets ran after their last event, so lives look too "
            "short. Give each a last row that is no failure, or send a register as assets."
        )
    ends = log.take(unended & ~np.isnan(watched_to))
    # What differs between an asset's events, such as a cost, says nothing of the time after them.
    same = ~_firsts(log)[1:]
    varying = [name for name, values in log.columns.items() if (same & (values[1:] != values[:-1])).any()]
    if varying and len(ends.times):
        ends.columns = {name: values for name, values in ends.columns.items() if name not in varying}
    times = watched_to[unended & ~np.isnan(watched_to)]
    left = np.zeros(len(times), bool) if ends.age_today is None else times < np.floor(ends.age_today)
    return replace(ends, times=times, failed=np.zeros(len(times), bool), left=left, counts=None)


def _as_old(reader: Reader, log: Lives, is_end: Array) -> Lives:
    first = _firsts(log)
    if log.entry_ages is not None:
        _refuse(log, ~first & (log.entry_ages > np.roll(log.times, 1)), "starts after a pause in watching the asset")
        log.entry_ages = log.entry_ages[first][np.cumsum(first) - 1]
    if log.counts is not None:
        log.counts = np.where(log.failed, log.counts, 1)
    if log.modes is not None:
        reader.warn("The failure modes were left out, as a sample of repairs has none; failure_modes picks some.")
    # Codes that the user gave, and empty cells, have warnings of their own.
    is_said = reader.options.failed_value or not all(each.value for each in reader.codes)
    if (passed := int((~log.failed & ~is_end).sum())) and not is_said:
        reader.warn(f"Events that are no failure were left out, as they leave an asset as it was ({passed:,} rows).")
    # The last row speaks for the asset.
    last = np.flatnonzero(np.roll(first, -1))[np.cumsum(first) - 1]
    log.left = (log.left & is_end)[last]
    log.ended_ago = None if log.age_today is None else _since(log)[last] * log.left
    return log.take(log.failed | is_end)


def _as_new(reader: Reader, log: Lives, is_end: Array) -> Lives:
    first = _firsts(log)
    gaps = elapsed(np.where(first, 0, np.roll(log.times, 1)), log.times)
    if (log.units[log.failed] > 1).any():
        reader.warn("Each row was read as one replacement, whatever its count.")
    if renewed := int((~log.failed & ~is_end).sum()):
        reader.warn(f"Events that are no failure were read as replacements of a working unit ({renewed:,} rows).")
    repeated = ~first & ~is_end & (gaps == 0)
    if repeated.any():
        reader.warn(f"Events at the same age as the one before were read as one with it ({repeated.sum():,} rows).")
    if isinstance(reader.options.log_start, date) and (reader.roles.has(*AGES) or reader.roles.installed is not None):
        reader.warn("What was in place before an asset's first event was taken to date from its installation.")
    log.left = log.left | ~is_end
    log.ended_ago = None if log.age_today is None else _since(log) * log.left
    entry_ages = None if log.entry_ages is None else log.entry_ages * first
    age_today = None if log.age_today is None else log.age_today - log.times + gaps
    return replace(log, times=gaps, counts=None, entry_ages=entry_ages, age_today=age_today).take(~repeated)


def _since(log: Lives) -> Array:
    return np.asarray(np.round(np.maximum(log.age_today - log.times, 0), AGE_DECIMALS))


def _refuse(log: Lives, wrong: Array, why: str) -> None:
    if wrong.any():
        row = int(wrong.argmax())
        raise BadRows(
            f"Line {log.lines[row]}, an event of {quote(_names(log)[row])}, {why}.", log.lines[wrong].tolist()
        )

"""Fits whose multiplier or ages are hard: units inspected at distinct ages, and a fleet that all entered late."""

import csv
import json
from functools import partial

import numpy as np

from benchmarks.lives import weibull
from benchmarks.speed.fit import ROWS, TRUTH, estimate_in
from benchmarks.speed.race import Contender, Ratio, race, require_close
from benchmarks.speed.requests import encode, field_sample, respond
from schemas.fit import CompareRequest, FitRequest

# The size of Backblaze's drive model 14, and about its fitted life and its ages, in hours.
DRIVES, DRIVE_LIFE, LATEST_ENTRY, WATCHED = 4704, (4.0, 24_000), 10_000, 12_500


def inspections(random, rows=ROWS):
    """Each unit has a schedule and a last look of its own. The upper bound is infinite for one that still ran."""
    gaps = random.uniform(50, 400, rows)
    found, last = np.ceil(weibull(*TRUTH).draw(random, rows) / gaps) * gaps, random.integers(1, 9, rows) * gaps
    return np.where(found <= last, np.maximum(found - gaps, 0), last), np.where(found <= last, found, np.inf)


def inspected_body(bounds):
    lower, upper = bounds
    failed = np.isfinite(upper)
    sample = field_sample(np.where(failed, upper, lower), failed)
    return encode({"sample": sample | {"last_working": np.where(failed, lower, None)}})


def scipy_fit(bounds):
    from scipy.stats import CensoredData, weibull_min

    with np.errstate(divide="ignore"):
        shape, _, scale = weibull_min.fit(CensoredData.interval_censored(*bounds), floc=0)
    return shape, scale


def at_distinct_ages(rounds):
    ours = Contender(partial(respond, FitRequest), inspected_body, estimate_in)
    run = race({"request": ours, "SciPy": Contender(scipy_fit)}, inspections, rounds)
    run.require_agreement("request", ["SciPy"], 1e-4)
    yield run.ratio(f"fit, {ROWS:,} units inspected at distinct ages", "SciPy", "request", at_least=1)
    large = race({"request": ours}, partial(inspections, rows=10 * ROWS), 1)
    require_close("a million inspected units and the truth", large.answers["request"], [TRUTH], 0.01)
    small = [np.median(run.seconds["request"])]
    yield Ratio("the same fit", f"{10 * ROWS:,} units ÷ {ROWS:,}", large.seconds["request"], small, at_most=12)


def _simulated_drives(random):
    life, entries = weibull(*DRIVE_LIFE), random.uniform(1, LATEST_ENTRY, DRIVES)
    lives = life.age_at(life.hazard(entries) + random.standard_exponential(DRIVES))
    return np.minimum(lives, entries + WATCHED), lives < entries + WATCHED, np.ones(DRIVES), entries


def _read(path):
    with path.open(newline="") as file:
        rows = [[float(row[name]) for name in ("time", "event", "count", "entry")] for row in csv.DictReader(file)]
    times, events, counts, entries = np.transpose(rows)
    return times, events == 1, counts, entries


def entered_late(rounds, path):
    def body(data):
        times, failed, counts, entries = data
        return encode({"sample": field_sample(times, failed) | {"counts": counts, "entry_ages": entries}})

    def weibull_in(text):
        (row,) = (each for each in json.loads(text)["ranking"] if each["model"]["family"] == "weibull")
        return [row["parameters"][name] for name in ("shape", "scale")]

    contenders = {
        "fit": Contender(partial(respond, FitRequest), body, estimate_in),
        "compare": Contender(partial(respond, CompareRequest), body, weibull_in),
    }
    run = race(contenders, (lambda _: _read(path)) if path else _simulated_drives, rounds)
    run.require_agreement("fit", ["compare"], 1e-8)
    work = f"{path.name if path else 'simulated drives'}, all entered late"
    for name, seconds in (("fit", 0.4), ("compare", 1.0)):
        yield Ratio(work, f"{name} ÷ {seconds:g} s", run.seconds[name], [seconds] * rounds, at_most=1)

"""How often each part's intervals hold its truth, by its number of failures."""

import json

import numpy as np

from benchmarks.report import table
from benchmarks.speed.requests import encode, respond
from schemas.groups import GroupsRequest
from tests.storerooms import storeroom

STORES, LEAST_STORES, PARTS, HORIZON = 50, 3, 100, 200
UNITS = (5, 30, 30, 2000)  # of which each part has one at random
LOGS = {"whole lives": None, "the last 300 hours": 300}
FAILURES = {"0": (0, 0), "3 to 8": (3, 8), "250 to 1,000": (250, 1000)}


def one_store(random, log_hours):
    """For each part: its failures, and whether each of its intervals holds the truth."""
    store = storeroom(random, random.choice(UNITS, PARTS), log_hours=log_hours)
    groups = json.loads(respond(GroupsRequest, encode({"sample": store.sample, "by": "part", "horizon": HORIZON})))
    truths = zip(store.life(0.1), store.life(0.5), store.shapes, store.future_failures(HORIZON, random), strict=True)
    for group, own in zip(groups["groups"], truths, strict=True):
        intervals = *group["lives"], group["posterior"]["shape"], group["forecast"]
        yield group["failures"], *(each["lower"] <= x <= each["upper"] for each, x in zip(intervals, own, strict=True))


def report(seed, effort):
    rows = []
    for name, log_hours in LOGS.items():
        random, stores = np.random.default_rng(seed), max(round(STORES * effort), LEAST_STORES)
        parts = np.array([part for _ in range(stores) for part in one_store(random, log_hours)])
        for failures, (fewest, most) in FAILURES.items():
            held = parts[(parts[:, 0] >= fewest) & (parts[:, 0] <= most), 1:]
            rows.append([name, failures, f"{len(held):,}", *(f"{each:.1%}" for each in held.mean(axis=0))])
    return table(["the log covers", "failures", "parts", "B10 life", "B50 life", "shape", "count"], rows)

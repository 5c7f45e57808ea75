"""The API's example: a progressive test with 8 failures among 19 units, and the 5th failure of 10 new ones."""

import numpy as np

from benchmarks.lives import progressive_times, weibull
from benchmarks.speed.requests import encode
from schemas.examples import LIFE_TEST

REMOVALS = LIFE_TEST["removals"]
SIZE, RANK = 10, 5
# The median and the ends of the 95% interval.
PROBABILITIES = np.array([0.5, 0.025, 0.975])
# What a sampler is given to find them with.
DRAWS = 4000
# Near the example's maximum-likelihood fit.
TRUTH = weibull(0.97, 9.2)


def draw(random):
    """The same test, run again."""
    return progressive_times(random, TRUTH, REMOVALS, 1)[0]


def rows(times):
    """One row for each unit, as the peers take them: its last age, and whether it failed."""
    ages = np.append(times, np.repeat(times, REMOVALS))
    return ages, np.arange(len(ages)) < len(times)


def body(times, family="weibull", size=SIZE, ranks=(RANK,)):
    sample = {"kind": "progressive", "times": times, "removals": REMOVALS}
    target = {"kind": "future_sample", "size": size, "ranks": ranks}
    return encode({"sample": sample, "model": {"family": family}, "target": target})


def quantiles(answer):
    """(ranks, PROBABILITIES)"""
    return np.array(
        [[each["median"], *(each["intervals"][0][end] for end in ("lower", "upper"))] for each in answer["predictions"]]
    )

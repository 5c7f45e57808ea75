"""A simulation of schedules of replacement, and an exhaustive search among them. Neither uses the engine."""

from itertools import product

import numpy as np


def simulate(random, age, turns, period, shape, scale, usage=1.0, repaired=False, discount=0.0):
    """Follow one position for each `scale`.

    Return its failures, discounted failures and replacements (period, position), and its age at the end.
    """
    ages, skip = np.full(len(scale), float(age)), np.zeros(len(scale), dtype=bool)
    failures, discounted, done = np.zeros((3, len(turns), len(scale)))
    for number, turn in enumerate(turns):
        if turn:
            done[number], ages, skip = ~skip, ages * skip, skip & False
        left = np.full(len(scale), period * usage, dtype=float)
        while left.any():
            further = scale * ((ages / scale) ** shape + random.exponential(size=len(scale))) ** (1 / shape) - ages
            failed = further < left
            ages, left = ages + np.minimum(further, left), np.maximum(left - further, 0)
            failures[number] += failed
            discounted[number] += failed * np.exp(-discount * ((number + 1) * period - left / usage))
            if not repaired:
                ages, skip = ages * ~failed, skip | failed
    return failures, discounted, done, ages


def outcome(random, request, answer, shape, scales, repaired=False):
    """The mean failures, spending and cost in each period under the answer's schedule. `scales` is (row, position)."""
    fleet, count, period = request["fleet"], request["periods"], request["period"]
    rate, totals = request.get("discount_rate", 0.0), np.zeros((3, count))
    for row, age in enumerate(fleet["ages"]):
        planned, failure, usage, units = (
            fleet[name][row] if name in fleet else usual
            for name, usual in (
                ("planned_costs", request["costs"]["planned"]),
                ("failure_costs", request["costs"]["failure"]),
                ("usage_rates", 1),
                ("counts", 1),
            )
        )
        turns, last = np.zeros((units, count), dtype=bool), np.full(units, -1)
        for job in (each for each in answer["schedule"] if each["row"] == row):
            longest_ago = last.argsort(kind="stable")[: job["count"]]
            turns[longest_ago, job["period"] - 1], last[longest_ago] = True, job["period"]
        for own, alike in zip(*np.unique(turns, axis=0, return_counts=True), strict=True):
            means = [
                each.mean(axis=-1)
                for each in simulate(random, age, own, period, shape, scales[row], usage, repaired, rate)
            ]
            spent = planned * means[2]
            totals += alike * np.array(
                [means[0], spent, failure * means[1] + spent * np.exp(-rate * period * np.arange(count))]
            )
    return totals


def wear_cost(ages, period, shape, scale, planned, failure):
    """What a unit of each age will still cost over the least long-run rate, if it is replaced at the best age."""
    grid = np.linspace(0, 4 * scale, 8001)
    survival = np.exp(-((grid / scale) ** shape))
    time = np.append(0, ((survival[1:] + survival[:-1]) / 2).cumsum() * grid[1])
    costs = failure * (1 - survival) + planned * survival
    rate = np.interp(period * np.arange(1, 4 * scale / period), grid, costs / np.maximum(time, 1e-300)).min()
    best = np.minimum.accumulate((costs - rate * time)[::-1])[::-1]
    still = np.where(survival > 1e-6, (best - (costs - rate * time)) / np.maximum(survival, 1e-6), 0) + planned
    return np.interp(ages, grid, still)


def exhaustive(random, request, answer, shape, scale, positions=20_000):
    """The cost of the answer's schedule, and the least of all within the budgets, both with the wear that is left."""
    fleet, period = request["fleet"], request["period"]
    patterns = list(product([False, True], repeat=request["periods"]))
    totals, spent, own = np.zeros(1), np.zeros((1, request["periods"])), 0.0
    for row, (age, planned, failure) in enumerate(
        zip(fleet["ages"], fleet["planned_costs"], fleet["failure_costs"], strict=True)
    ):
        costs, prices, seed = [], [], random.integers(2**32)
        for turns in patterns:
            failures, _, done, ages = simulate(
                np.random.default_rng(seed), age, turns, period, shape, np.full(positions, scale)
            )
            wear = wear_cost(ages, period, shape, scale, planned, failure)
            costs.append(np.mean(failure * failures.sum(axis=0) + planned * done.sum(axis=0) + wear))
            prices.append(np.where(planned * np.array(turns) > request["budgets"], np.inf, planned * done.mean(axis=1)))
        listed = {job["period"] - 1 for job in answer["schedule"] if job["row"] == row}
        own += costs[patterns.index(tuple(each in listed for each in range(request["periods"])))]
        totals, spent = (
            np.add.outer(totals, costs).ravel(),
            (spent[:, None] + np.array(prices)).reshape(-1, spent.shape[1]),
        )
        within = (spent <= request["budgets"]).all(axis=1)
        totals, spent = totals[within], spent[within]
    return own, totals.min()


def small_fleet(random, units=5, periods=3):
    planned = random.choice([1.0, 1.5, 2.5, 4.0], units)
    costs = {"planned_costs": planned.tolist(), "failure_costs": (planned * random.uniform(2, 15, units)).tolist()}
    return {
        "model": {"family": "weibull", "shape": 3, "scale": 40},
        "fleet": {"ages": random.uniform(0, 55, units).tolist(), **costs},
        "period": float(random.choice([2, 5])),
        "periods": periods,
        "budgets": random.choice([0, 1.7, 3.2, 4.6, 6.1], periods).tolist(),
    }


def register(random, units, periods, share=0.025):
    """Assets that live about 40 years, of sizes that differ tenfold. Each year's budget is this share of their value.

    The sample is of 300 such lives, as far as they have been seen.
    """
    lives, ends, planned = 45 * random.weibull(3, 300), random.uniform(5, 60, 300), random.lognormal(10, 0.6, units)
    failure = planned * (1.5 + random.lognormal(1, 0.9, units))
    return {
        "sample": {"kind": "field", "times": np.minimum(lives, ends).tolist(), "failed": (lives < ends).tolist()},
        "fleet": {
            "ages": random.uniform(0, 55, units).tolist(),
            "planned_costs": planned.tolist(),
            "failure_costs": failure.tolist(),
        },
        "period": 1,
        "periods": periods,
        "budgets": [share * planned.sum()] * periods,
    }

"""Samples and helpers that several test modules use."""

import csv
import json

import numpy as np
from scipy import signal, stats

LIFE_TEST = {
    "kind": "progressive",
    "times": [0.19, 0.78, 0.96, 1.31, 2.78, 4.85, 6.5, 7.35],
    "removals": [0, 0, 3, 0, 3, 0, 0, 5],
}

# Each family with every parameter known, and the same distribution in SciPy.
KNOWN = {
    "exponential": ({"rate": 0.4}, stats.expon(scale=2.5)),
    "weibull": ({"shape": 2.2, "scale": 3.0}, stats.weibull_min(2.2, scale=3.0)),
    "lomax": ({"shape": 3.5, "scale": 6.0}, stats.lomax(3.5, scale=6.0)),
    "pareto": ({"shape": 2.5, "scale": 0.8}, stats.pareto(2.5, scale=0.8)),
    "burr12": ({"c": 3.0, "k": 1.5, "scale": 2.0}, stats.burr12(3.0, 1.5, scale=2.0)),
    "gompertz": ({"rate": 0.05, "growth": 0.7}, stats.gompertz(0.05 / 0.7, scale=1 / 0.7)),
    "beta": ({"shape": 2.5, "limit": 9.0}, stats.beta(1, 2.5, scale=9.0)),
    "lognormal": ({"mu": 1.0, "sigma": 0.4}, stats.lognorm(0.4, scale=np.e)),
    "loglogistic": ({"shape": 4.0, "scale": 2.0}, stats.fisk(4.0, scale=2.0)),
    "gamma": ({"shape": 3.5, "scale": 0.8}, stats.gamma(3.5, scale=0.8)),
}


def known(family):
    return {"family": family, **KNOWN[family][0]}


def unknown(family):
    """The family with only what it must be given."""
    return {"family": family} | {"beta": {"limit": 9.0}, "burr12": {"scale": 2.0}}.get(family, {})


def future(size, *ranks, **fields):
    return {"kind": "future_sample", "size": size, **({"ranks": list(ranks)} if ranks else {}), **fields}


def field(times, failed=None, **columns):
    columns = {"times": times, "failed": failed, **columns}
    return {"kind": "field"} | {name: np.asarray(each).tolist() for name, each in columns.items() if each is not None}


def fleet_data(distribution, units, seed, late=False):
    """Units put into service at different times, so that about half have failed."""
    generator = np.random.default_rng(seed)
    entries = distribution.ppf(generator.uniform(0, 0.3, units)) if late else np.zeros(units)
    lives = distribution.isf(distribution.sf(entries) * generator.uniform(size=units))
    watched = entries + generator.uniform(0, 1, units) * (distribution.ppf(0.95) - entries)
    return field(np.minimum(lives, watched), lives < watched, entry_ages=entries if late else None)


def count_probabilities(chances):
    """Of 0, 1, 2, … failures among units with these chances, along the last axis."""
    pieces = np.stack([1 - chances, chances], axis=-1)
    while pieces.shape[-2] > 1:
        if pieces.shape[-2] % 2:
            none = np.broadcast_to(np.eye(1, pieces.shape[-1]), pieces[..., :1, :].shape)
            pieces = np.concatenate([pieces, none], axis=-2)
        pieces = signal.fftconvolve(pieces[..., ::2, :], pieces[..., 1::2, :], axes=-1)
    return pieces[..., 0, :]


def cumulatives(forecast):
    """The counts of a forecast's distribution, and their cumulative probabilities."""
    return [np.array([row[name] for row in forecast["distribution"]]) for name in ("count", "cumulative")]


def table(client, path, **body):
    response = client.request("POST", f"/v1/{path}", json=body, headers={"accept": "text/csv"})
    assert response.status_code == 200, response.text
    return list(csv.DictReader(response.content.decode("utf-8-sig").splitlines()))


def codes(answer):
    return [warning["code"] for warning in answer["warnings"]]


def suggested_model(detail):
    return json.loads(detail[detail.index("{") :])


def mean_without_far_tail(draws):
    """As the manual defines it, from equally likely draws."""
    above_cap = np.log(np.maximum(draws / (10 * np.quantile(draws, 0.9)), 1))
    return np.average(draws, weights=np.exp(-(above_cap**2)))

"""Requests at the edges of the methods, each named for what makes it hard."""

import pytest

from tests.accuracy.generator import request
from tests.accuracy.trial import try_request


def life_test(times, removals, **more):
    return {"kind": "progressive", "times": times, "removals": removals, **more}


def future(size, rank, **more):
    return {"kind": "future_sample", "size": size, "ranks": [rank], **more}


CLASSICAL = ["mlp", "bup", "cmp"]
THREE_FAILURES = {
    "kind": "field",
    "times": [0.1058, 0.0781, 0.0445, 0.0663],
    "failed": [True, True, False, True],
    "counts": [1, 1, 4, 1],
}
ALL_LATE = {
    "kind": "field",
    "times": [1.047, 1.064, 1.18, 1.348, 1.255, 1.053],
    "failed": [True, False, True, True, False, True],
    "counts": [4, 1, 1, 1, 9, 1],
    "entry_ages": [0.981, 0.765, 0.552, 0.662, 1.149, 0.912],
}
PREDICTIONS = {
    "hpd that starts at a pole of the density": {
        "sample": THREE_FAILURES,
        "target": future(84_595, 400, group_size=3),
        "intervals": [{"kind": "hpd", "level": 0.95}],
    },
    "posterior with weight at the bound on the scale": {
        "sample": ALL_LATE,
        "model": {"family": "loglogistic", "shape": 2.63},
        "target": future(1, 1),
        "times": [2, 4],
    },
    "proper prior with a long tail and no failure": {
        "sample": {"kind": "hybrid", "times": [], "removals": [9], "time_limit": 0.5},
        "model": {"family": "weibull", "prior": {"kind": "gamma_gamma", "a": 7, "b": 1, "c": 0.64, "d": 1}},
        "target": future(1, 1),
    },
    "clamped linex over forty decades": {
        "model": {"family": "lomax", "shape": 0.1, "scale": 1},
        "target": future(1, 1),
        "losses": [{"kind": "linex", "a": -1}],
    },
    "clamped linex whose rules agree by chance": {
        "sample": {"kind": "records", "values": [1.606969, 3.701145]},
        "model": {"family": "burr12"},
        "target": future(2_252_639, 249, group_size=3),
        "losses": [{"kind": "linex", "a": -19.02687}],
    },
    "mlp whose joint density grows with the shape": {
        "sample": {"kind": "hybrid", "times": [2.85], "removals": [0, 7], "group_size": 2, "time_limit": 5.35},
        "model": {"family": "weibull", "prior": {"kind": "ranges", "shape": [1, 4]}},
        "target": future(6, 1, age=88),
        "classical": CLASSICAL,
    },
    "mlp of a high rank far from its plug-in value": {
        "sample": life_test([2.3, 8.3, 21.8, 26.7, 39.5, 41.7, 44.7, 45, 56.9, 57], [0] * 9 + [2010], group_size=5),
        "target": {"kind": "withdrawn", "stage": 10, "ranks": [400]},
        "classical": CLASSICAL,
    },
    "mlp at zero on a flat profile": {
        "sample": life_test([0.01672402, 0.2033276, 0.224464, 0.3497745], [0, 0, 0, 1]),
        "model": {"family": "gompertz"},
        "target": future(3, 1),
        "classical": CLASSICAL,
    },
    "a hundred thousand failures": {
        "sample": {"kind": "field", "times": [1, 2, 3.5], "counts": [30_000, 50_000, 20_000]},
        "target": future(10, 4),
        "intervals": [{"kind": "equal_tailed", "level": 0.999999}, {"kind": "hpd", "level": 0.9}],
    },
    "every rank at every stage": {
        "sample": life_test([1, 1, 2.5, 4], [1, 0, 2, 1], group_size=2),
        "target": {"kind": "withdrawn"},
    },
}
FITS = {
    "baseline with a skewed posterior": {
        "sample": {"kind": "records", "values": [0.7310285, 0.7774769, 172.8613, 438.4269, 483.5611, 877.295]},
        "model": {"family": "burr12"},
    },
    "baseline whose posterior ends in a cliff": {
        "sample": life_test([1772.164, 10019.61, 15057.04], [0, 0, 5]),
        "model": {"family": "gompertz"},
        "level": 0.999,
    },
    "scale held below a life that has a prior": {
        "sample": life_test([0.58, 0.78], [3, 0]),
        "model": {
            "family": "loglogistic",
            "prior": {"kind": "ranges", "life": [0.9, 3.9], "fraction": 0.8, "shape": [2.9, 5.9]},
        },
    },
    "reliability with an atom at 1 and a tiny lower bound": {
        "sample": ALL_LATE,
        "model": {"family": "pareto"},
        "level": 0.999,
        "times": [1.0],
    },
    "multiplier with no mean, as every age is far below the Burr's scale": {
        "sample": life_test([0.11, 0.12, 0.14], [0, 0, 4]),
        "model": {"family": "burr12"},
    },
}


@pytest.mark.parametrize("name", PREDICTIONS | FITS)
def test_hard_request_has_the_stated_accuracy(name):
    trial = try_request("fit", FITS[name]) if name in FITS else try_request("predict", PREDICTIONS[name])
    assert [each for each in trial.findings if each.wrong or not each.settled] == []
    assert not trial.warned


@pytest.mark.parametrize("index", [148, 1030])
def test_pareto_rules_whose_neighbouring_steps_are_wrong_alike(index):
    trial = try_request(*request(1, index))
    assert trial.findings
    assert not trial.warned
    assert [each for each in trial.findings if each.wrong] == []

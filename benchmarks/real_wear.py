"""Score remaining lives on real histories, with the model's two main constants chosen without each source in turn.

    python -m benchmarks.real_wear HISTORIES.json.gz

The file is a list of cases, each with a `source`, a `kind`, a `sample` of readings, and for each unit in service its
`outcomes`: the `remaining` life, and the time for which it was `watched`.
"""

import gzip
import json
import sys
from itertools import product
from pathlib import Path
from unittest.mock import patch

import numpy as np

from benchmarks.report import table
from benchmarks.speed.requests import encode, respond
from engine.models import degradation
from schemas.maintenance import AssessRequest

LEVEL, KINDS = 0.9, ("history", "early")
CHOICES = list(product((0.0, 0.375, 0.75), (0.2, 0.35, 0.5)))  # BEND_DEVIATION, EXTRAPOLATION_SCALE
IN_USE = CHOICES.index((degradation.BEND_DEVIATION, degradation.EXTRAPOLATION_SCALE))


def outcomes(case):
    """Each unit's coverage, and its interval score on the log of the remaining life, up to the time watched."""
    request = {"sample": case["sample"], "horizon": 0, "level": LEVEL}
    lives = {
        each["id"]: each["remaining_life"] for each in json.loads(respond(AssessRequest, encode(request)))["assets"]
    }
    for unit, outcome in case["outcomes"].items():
        times = [
            np.inf if each is None else each
            for each in (lives[unit]["lower"], lives[unit]["upper"], outcome["remaining"])
        ]
        lower, upper, seen = np.log(np.clip(times, outcome["watched"] / 100, outcome["watched"]))
        miss = max(lower - seen, seen - upper, 0)
        yield not miss, upper - lower + 2 / (1 - LEVEL) * miss


def main():
    cases = json.loads(gzip.decompress(Path(sys.argv[1]).read_bytes()))
    sources = sorted({case["source"] for case in cases})
    figures = np.zeros((len(CHOICES), len(sources), len(KINDS), 2))
    for choice, source, kind in np.ndindex(figures.shape[:-1]):
        own = [case for case in cases if (case["source"], case["kind"]) == (sources[source], KINDS[kind])]
        with patch.multiple(degradation, BEND_DEVIATION=CHOICES[choice][0], EXTRAPOLATION_SCALE=CHOICES[choice][1]):
            figures[choice, source, kind] = np.mean([each for case in own for each in outcomes(case)], axis=0)
    scores = figures[..., 1].sum(axis=-1)
    chosen = (scores.sum(axis=1, keepdims=True) - scores).argmin(axis=0)
    rows = {str(choice): own.mean(axis=0) for choice, own in zip(CHOICES, figures, strict=True)}
    rows["in use"] = figures[IN_USE].mean(axis=0)
    rows["chosen without each source"] = figures[chosen, np.arange(len(sources))].mean(axis=0)
    cells = [[name, *(f"{held:.0%}, {score:.2f}" for held, score in own)] for name, own in rows.items()]
    print(table(["bends, extrapolation", *KINDS], cells))
    print("\nChosen:", {source: CHOICES[choice] for source, choice in zip(sources, chosen, strict=True)})


if __name__ == "__main__":
    main()

"""Hold forecasts against what real fleets then did: `python -m benchmarks.real_fleets FILE`.

The file is a JSON list of past forecasts, each with a `population`, a `sample` and its `failures`, a `fleet`, a
`horizon` and the count `observed`. `sample` and `fleet` are as in /v1/forecast.
"""

import argparse
import json
from pathlib import Path
from unittest.mock import patch

import numpy as np

from benchmarks.report import table
from benchmarks.speed.requests import encode, respond
from engine.arrays import quietly
from engine.decisions import robust
from engine.decisions.forecast import process_for
from engine.inference.fitting import fit_of
from engine.models.flexible import FlexibleModel
from schemas.forecast import ForecastRequest

BANDS = {"all": (0, np.inf), "under 20": (0, 20), "20 to 99": (20, 100), "100 or more": (100, np.inf)}
MISS_PENALTY = 2 / 0.05  # that of the interval score at 95%
FACTORS = (1.2, 1.6, 2.0, 2.4, 2.8)  # the candidates for the drift for each unit of roughness


def request(case):
    # The histories count first failures only.
    asked = {"horizons": [case["horizon"]], "service_levels": [0.95], "replaced": False}
    return {"sample": case["sample"], "fleet": case["fleet"]} | asked


def judge(bounds, observed):
    """Whether each interval held, and its score on ln(1 + count): the width, plus a penalty for any miss."""
    (lower, upper), seen = np.log1p(bounds).T, np.log1p(observed)
    miss = np.maximum(lower - seen, 0) + np.maximum(seen - upper, 0)
    return miss == 0, upper - lower + MISS_PENALTY * miss


def print_scores(cases, answers, observed):
    """Returns, for each kind of interval, whether each forecast held."""
    failures, rows, held = np.array([case["failures"] for case in cases]), [], {}
    own = [answer["forecasts"][0] for answer in answers]
    for name, forecasts in {"Weibull": own, "`robust`": [each["robust"] for each in own]}.items():
        held[name], scores = judge([[each["lower"], each["upper"]] for each in forecasts], observed)
        stocked = observed <= [each["spares"][0]["stock"] for each in forecasts]
        for band, (least, most) in BANDS.items():
            if (at := (failures >= least) & (failures < most)).any():
                shares = (f"{each[at].mean():.0%}" for each in (held[name], stocked))
                rows.append([name, band, str(at.sum()), *shares, f"{scores[at].mean():.2f}"])
    print(table(["interval", "failures so far", "forecasts", "covered", "stock sufficed", "score"], rows))
    return held


def print_warnings(answers, held):
    codes, rows = [{warning["code"] for warning in answer["warnings"]} for answer in answers], []
    for code in sorted(set().union(*codes)):
        raised = np.array([code in each for each in codes])
        misses = (
            f"{1 - each[at].mean():.0%}" if at.any() else "" for each in held.values() for at in (raised, ~raised)
        )
        rows.append([f"`{code}`", str(raised.sum()), *misses])
    head = ["warning", "raised", "Weibull missed: with", "without", "`robust` missed: with", "without"]
    print("\n" + table(head, rows))


@quietly
def print_cross_validation(cases, observed):
    """Each population is scored with the factor that does best on all the others."""
    bounds = {factor: [] for factor in FACTORS}
    for case in cases:
        asked = ForecastRequest.model_validate(request(case))
        posterior, period = (
            fit_of(FlexibleModel(), sample := asked.sample.to_engine()).posterior,
            asked.units.period(0, case["horizon"]),
        )
        for factor in FACTORS:
            with patch.object(robust, "DRIFT_PER_ROUGHNESS", factor):
                counts = robust.RobustForecaster(posterior).count(process_for(sample.summary), period)
            bounds[factor].append([counts.quantile(0.025), counts.quantile(0.975)])
    held, scores = np.stack([judge(each, observed) for each in bounds.values()], axis=1)  # each (factor, case)
    populations = np.array([case["population"] for case in cases])
    best_elsewhere = [scores[:, populations != own].mean(axis=1).argmin() for own in populations]
    covered, score = (each[best_elsewhere, np.arange(len(cases))].mean() for each in (held, scores))
    by_factor = ", ".join(f"{factor}: {mean:.2f}" for factor, mean in zip(FACTORS, scores.mean(axis=1), strict=True))
    print(f"\nScores by the drift for each unit of roughness: {by_factor}.")
    print(f"Leaving out one population at a time: covered {covered:.0%}, score {score:.2f}.")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path)
    cases = json.loads(parser.parse_args().file.read_text(encoding="utf-8"))
    observed = np.array([case["observed"] for case in cases])
    answers = [json.loads(respond(ForecastRequest, encode(request(case)))) for case in cases]
    print_warnings(answers, print_scores(cases, answers, observed))
    print_cross_validation(cases, observed)


if __name__ == "__main__":
    main()

"""Hold forecasts against what real fleets then did: `python -m benchmarks.real_fleets FILE`.

The file is a JSON list of past forecasts, each with a `population`, a `sample`, a `fleet`, a `horizon`, the count
`observed`, and the `group` in which it is scored. `sample` and `fleet` are as in /v1/forecast.
"""

import argparse
import json
from itertools import product
from pathlib import Path
from unittest.mock import patch

import numpy as np

from benchmarks.report import table
from benchmarks.speed.requests import encode, respond
from engine.arrays import quietly
from engine.data.history import history_of
from engine.decisions.forecast import process_for
from engine.decisions.rule_of_thumb import interval_score, rule_of_thumb
from engine.inference.robust import scenarios
from engine.models import age_period
from engine.numerics.accuracy import Accuracy
from schemas.forecast import ForecastRequest
from service.analyses.inference import checked_fit
from service.analyses.robust import robust_fit

PROBABILITIES = (0.025, 0.975, 0.95)  # the ends of the interval, and the stock
# The constants that are chosen afresh for each population, with their candidates.
CANDIDATES = {
    (scenarios, "LEAST_DRIFT"): (0.1, 0.2, 0.3),
    (scenarios, "RELAPSE"): (1e-9, 0.25, 0.5),
    (age_period, "SLOPE"): (1.5, 4.0),
}


def request(case):
    # The histories count first failures only.
    asked = {"horizons": [case["horizon"]], "service_levels": [0.95], "replaced": False}
    return {"sample": case["sample"], "fleet": case["fleet"], "model": {"family": "weibull"}} | asked


def judge(figures, observed):
    """Whether the interval held, whether the stock sufficed, the score, and the stock over what was used."""
    lower, upper, stock = figures
    score = interval_score(lower, upper, observed, 0.95)
    return lower <= observed <= upper, observed <= stock, score, (stock + 1) / (observed + 1)


@quietly
def engine_figures(case):
    """The figures of the rule of thumb, and then of the robust forecast under each choice of the constants."""
    asked = ForecastRequest.model_validate(request(case))
    fit, period = checked_fit(asked.sample, asked.model), asked.units.period(0, case["horizon"])
    counts = [rule_of_thumb(history_of(fit.sample, asked.sample.times_since_ending()), 0, case["horizon"], period)]
    for choice in product(*CANDIDATES.values()):
        first, second, third = (patch.object(*name, value) for name, value in zip(CANDIDATES, choice, strict=True))
        with first, second, third:
            posterior = robust_fit(asked, fit).across(asked.tables)
        counts.append(process_for(fit.sample.summary).count(posterior, period, Accuracy()))
    return [[each.quantile(probability) for probability in PROBABILITIES] for each in counts]


def cross_validated(cases, judged):
    """Each population's results, from `judged` (case, choice, result), under the choice that is best on the others."""
    populations = np.array([case["population"] for case in cases])
    best = [judged[populations != own, :, 2].mean(axis=0).argmin() for own in populations]
    return judged[np.arange(len(cases)), best]


def print_scores(cases, results):
    groups, rows = np.array([case["group"] for case in cases]), []
    for group, (method, judged) in product(dict.fromkeys(groups), results.items()):
        covered, stocked, scores, excess = judged[groups == group].T
        figures = f"{covered.mean():.0%}", f"{stocked.mean():.0%}", f"{scores.mean():.2f}", f"{np.median(excess):.1f}"
        rows.append([f"{group} ({len(scores)})", method, *figures])
    print(table(["forecasts", "method", "covered", "95% stock sufficed", "score", "stock ÷ used"], rows))


def print_warnings(answers, held):
    codes, rows = [{warning["code"] for warning in answer["warnings"]} for answer in answers], []
    for code in sorted(set().union(*codes)):
        raised = np.array([code in each for each in codes])
        misses = (f"{1 - each[at].mean():.0%}" if at.any() else "" for each in held for at in (raised, ~raised))
        rows.append([f"`{code}`", str(raised.sum()), *misses])
    head = ["warning", "raised", "Weibull missed: with", "without", "`robust` missed: with", "without"]
    print("\n" + table(head, rows))


def print_worst(cases, forecasts, scores):
    rows = []
    for at in scores.argsort()[:-6:-1]:
        intervals = (f"{each['lower']} to {each['upper']}" for each in (forecasts[at], forecasts[at]["robust"]))
        rows.append([cases[at]["population"], cases[at]["group"], *intervals, str(cases[at]["observed"])])
    print("\n" + table(["worst misses", "group", "Weibull", "`robust`", "observed"], rows))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path)
    cases = json.loads(parser.parse_args().file.read_text(encoding="utf-8"))
    answers = [json.loads(respond(ForecastRequest, encode(request(case)))) for case in cases]
    forecasts, judged = [answer["forecasts"][0] for answer in answers], []
    for case, forecast in zip(cases, forecasts, strict=True):
        served = [(each["lower"], each["upper"], each["spares"][0]["stock"]) for each in (forecast, forecast["robust"])]
        judged.append([judge(figures, case["observed"]) for figures in served + engine_figures(case)])
    judged = np.array(judged)
    weibull, robust, rule = judged[:, :3].swapaxes(0, 1)
    methods = {"Weibull": weibull, "rule of thumb": rule, "`robust`": robust}
    print_scores(cases, methods | {"`robust`, cross-validated": cross_validated(cases, judged[:, 3:])})
    print_warnings(answers, [weibull[:, 0], robust[:, 0]])
    print_worst(cases, forecasts, robust[:, 2])


if __name__ == "__main__":
    main()

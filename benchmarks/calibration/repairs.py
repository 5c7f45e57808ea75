"""The coverage of forecasts of repairs, for a whole fleet and for one machine, where machines are alike and unlike."""

import sys
import time

import numpy as np
from scipy.stats import poisson

from benchmarks.calibration.built import percent
from benchmarks.machines import COMMON, HORIZON, POOLED, Machines
from benchmarks.report import table
from schemas.forecast import ForecastRequest
from schemas.limits import Limits
from service.analyses.forecasts import forecast

FLEETS = ((10, 3), (30, 20))  # machines, and the repairs that each has had on average
VARIATIONS = {"alike": 0.0, "unlike": 0.7}
MODELS = {"common": (COMMON, 400), "pooled": (POOLED, 100)}  # with the number of fleets drawn
LEAST_SAMPLES = 5


def chance(body, mean):
    """That a Poisson count with the true mean falls in the request's interval."""
    request = ForecastRequest.model_validate(body | {"horizons": [HORIZON], "robust": False})
    [counts] = forecast(request, Limits()).forecasts
    return poisson.cdf(counts.upper, mean) - poisson.cdf(counts.lower - 1, mean)


def score(random, model, fleet, variation):
    machines = Machines.draw(random, *fleet, variation)
    body = {"sample": machines.sample(random, random.poisson(machines.expected_so_far)), "model": model}
    means = machines.expected(HORIZON)
    first = {"ages": [float(machines.ages[0])], "ids": [0]}
    return chance(body, means.sum()), chance(body | {"fleet": first}, means[0])


def report(seed, effort):
    rows = []
    for fleet in FLEETS:
        for likeness, variation in VARIATIONS.items():
            for name, (model, samples) in MODELS.items():
                # Both models start from the same stream, and so from the same fleets.
                random, start = np.random.default_rng([seed, *fleet, round(100 * variation)]), time.process_time()
                count = max(round(samples * effort), LEAST_SAMPLES)
                chances = np.transpose([score(random, model, fleet, variation) for _ in range(count)])
                rows.append(["{} × {}".format(*fleet), likeness, f"{name} ({count:,})", *map(percent, chances)])
                print(f"{', '.join(rows[-1][:3])}: {time.process_time() - start:.1f} s", file=sys.stderr)
    return table(["machines × repairs each", "machines are", "model (samples)", "the fleet", "one machine"], rows)

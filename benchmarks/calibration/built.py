"""The coverage of the built models' intervals: for a future failure, beside the plug-in's, and for the B10 life."""

import sys
import time
from dataclasses import dataclass, field
from zlib import crc32

import numpy as np
from scipy.special import betaincinv

from benchmarks import populations
from benchmarks.calibration.coverage import LEVEL, TAILS, Tally, mean_and_error
from benchmarks.report import table
from engine.arrays import quietly
from engine.errors import ImproperPosterior
from engine.numerics.accuracy import Accuracy
from engine.prediction import summaries
from engine.prediction.intervals import Interval, central_logits, median_and_bounds
from engine.prediction.predictive import Predictive
from engine.prediction.rates import Rates
from schemas.fit import FitRequest
from service.analyses.inference import checked_fit

FAILURES = (10, 30, 100)
SIZE, RANK = 50, 5
FRACTION = 0.1
LEAST_SAMPLES = 5
# For each case, the populations that its samples come from in turn, and its samples for each failure count.
CASES = {
    "delayed": ([populations.DELAYED], 250),
    "defective": ([populations.DEFECTIVE], 250),
    "competing, causes known": ([populations.KNOWN_CAUSES], 250),
    "bathtub": ([populations.BATHTUB], 120),
    "mixture": ([populations.MIXTURE], 100),
    "average": (populations.AVERAGED, 180),
}


@dataclass
class BuiltTally(Tally):
    b10: list[bool] = field(default_factory=list)
    reduced_accuracy: int = 0


@quietly
def score(tally, truth, request):
    try:
        fit = checked_fit(request.sample, request.model)
    except ImproperPosterior:
        tally.refused += 1
        return

    def chance(bounds):
        lower, upper = truth.rank_fails_by(np.ravel(bounds), SIZE, RANK)
        return upper - lower

    posterior, accuracy = fit.posterior, Accuracy()
    predictive = Predictive(posterior, Rates.order_statistic(SIZE, RANK), 0.0, accuracy)
    _, [bounds] = median_and_bounds(predictive, [Interval("equal_tailed", LEVEL)])
    tally.ours.append(chance(bounds))
    [[_, lower, upper]] = summaries.life_quantiles(posterior, np.array([FRACTION]), central_logits(LEVEL), accuracy)
    tally.b10.append(lower <= truth.quantile(FRACTION) <= upper)
    tally.reduced_accuracy += accuracy.unresolved_error > 0
    maximum = fit.tested_estimate()
    if maximum.exists[0]:
        hazards = -np.log1p(-betaincinv(RANK, SIZE - RANK + 1, TAILS))
        tally.plug_in.append(chance(maximum.distribution[0].further_life(hazards)))


def measure(name, failures, count, seed):
    random, tally = np.random.default_rng([seed, crc32(name.encode()), failures]), BuiltTally()
    sources, start = CASES[name][0], time.process_time()
    for index in range(count):
        population = sources[index % len(sources)]
        request = FitRequest.model_validate(population.request(random, population.units_for(failures)))
        score(tally, population.life, request)
    if not np.isfinite(tally.ours + tally.plug_in).all():
        sys.exit(f"FAILED: an interval of the case '{name}' is not a number")
    print(f"{name}, {failures} failures: {time.process_time() - start:.1f} s", file=sys.stderr)
    return tally


def percent(chances):
    return "{:.1%} ± {:.1%}".format(*mean_and_error(chances)).replace("%", "") if len(chances) > 1 else ""


def report(seed, effort):
    rows = []
    for name, (_, samples) in CASES.items():
        count = max(round(samples * effort), LEAST_SAMPLES)
        tallies = [measure(name, failures, count, seed) for failures in FAILURES]
        rows.append([f"{name} ({count:,})", "Lifecast", *(percent(tally.ours) for tally in tallies)])
        rows.append(["", "plug-in", *(percent(tally.plug_in) for tally in tallies)])
        rows.append(["", "Lifecast, B10", *(percent(tally.b10) for tally in tallies)])
        for label, counts in {
            "refused": [tally.refused for tally in tallies],
            "no maximum": [len(tally.ours) - len(tally.plug_in) for tally in tallies],
            "`reduced_accuracy`": [tally.reduced_accuracy for tally in tallies],
        }.items():
            if any(counts):
                rows.append(["", label, *(f"{count:,}" for count in counts)])
    return table(["case (samples)", "interval", f"{FAILURES[0]} failures", *map(str, FAILURES[1:])], rows)

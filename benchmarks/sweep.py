"""Put thousands of ordinary samples to every model and route, and list each answer that no sound method would give."""

import argparse
import json
import resource
import sys
import tempfile
import traceback
from collections import Counter, defaultdict
from functools import cache, partial
from multiprocessing import Pool
from time import process_time

import numpy as np
from scipy import stats

from benchmarks.report import machine, table
from tests.client import Client
from tests.sweep import kept, laboratory, plans, readings, storeroom
from tests.sweep.cases import case
from tests.sweep.trial import Trial, ask, attempt

MOST_REFUSED, MOST_MEBIBYTES = 0.01, 400
KEPT_EVERY = 7  # one case in so many is put again to a kept fit
STOREROOM_EVERY = 11  # and one in so many is divided into parts
PLANS_EVERY = 13  # one in so many has a work list and an interval between tests
READINGS_EVERY = 17  # with one in so many come condition readings, and life tests
LEAST_COVERAGE, SURE = 0.93, 0.001  # 95% intervals fail if, at this level of a test, they cover less than this


@cache
def _client(folder):
    """With time enough that no result depends on the machine."""
    return Client(data_dir=folder, max_seconds=600)


def _peak_mebibytes():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2 ** (20 if sys.platform == "darwin" else 10)


def measure(folder, seed, number):
    """The case in words, its trial, its processor time, and the peak memory of its process so far."""
    drawn, start, before = case(seed, number), process_time(), _peak_mebibytes()
    try:
        trial = attempt(_client(folder), drawn)
        if number % KEPT_EVERY == 0:
            trial.faults += kept.faults(_client(folder), drawn)
        if number % STOREROOM_EVERY == 0:
            trial.faults += storeroom.faults(_client(folder), drawn)
        if number % PLANS_EVERY == 0:
            trial.faults += plans.faults(_client(folder), drawn)
        if number % READINGS_EVERY == 0:
            trial.faults += readings.faults(_client(folder), seed * number)
            trial.faults += laboratory.faults(_client(folder), seed * number)
    except Exception:
        trial = Trial([traceback.format_exc(-3)])
    if _peak_mebibytes() > max(before, MOST_MEBIBYTES):
        trial.faults.append(f"the process has grown to {_peak_mebibytes():.0f} MiB")
    traits = ", ".join(f"{name} {each}" for name, each in drawn.history.traits.items())
    words = f"{number} ({drawn.route}; {drawn.name}; {traits})"
    return words, trial, process_time() - start, _peak_mebibytes()


def sweep(folder, seed, numbers, processes):
    trials, seconds, peak, held = [], [], 0.0, defaultdict(list)
    with Pool(processes) as pool:
        for words, trial, spent, mebibytes in pool.imap(partial(measure, folder, seed), numbers):
            for line in trial.faults or [f"refused: {trial.refusal}"] * bool(trial.refusal):
                print(f"{words}: {line}", flush=True)
            for name, covered in trial.coverages.items():
                held[name].append(covered)
            trials.append(trial)
            seconds.append(spent)
            peak = max(peak, mebibytes)
    faulty, refused = sum(bool(each.faults) for each in trials), sum(bool(each.refusal) for each in trials)
    warned = Counter(code for each in trials for code in set(each.warnings))
    print(f"\n{len(trials):,} requests with --seed {seed}: {faulty} with a fault, and {refused} refused.")
    print(f"Processor seconds for a case: median {np.median(seconds):.2f}, greatest {max(seconds):.1f}.")
    print(f"The largest process took {peak:.0f} MiB. {machine('numpy', 'scipy')}\n")
    print(
        table(
            ["95% interval of", "cases", "covered"],
            [[name, str(len(each)), f"{np.mean(each):.1%}"] for name, each in held.items()],
        )
    )
    print(
        "\n"
        + table(["warning", "share"], [[code, f"{count / len(trials):.1%}"] for code, count in warned.most_common()])
    )
    uncovered = any(stats.binom.cdf(sum(each), len(each), LEAST_COVERAGE) < SURE for each in held.values())
    return bool(faulty or uncovered or refused > MOST_REFUSED * len(trials))


def replay(folder, seed, number):
    drawn = case(seed, number)
    status, answer = ask(_client(folder), drawn.route, drawn.request())
    print(f"POST /v1/{drawn.route}", json.dumps(drawn.request()), status, json.dumps(answer), sep="\n")
    return status != 200


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--requests", type=int, default=5000)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--processes", type=int, default=2)
    parser.add_argument("--replay", type=int, metavar="CASE", help="print one request and its answer")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        if options.replay is not None:
            return replay(folder, options.seed, options.replay)
        return sweep(folder, options.seed, range(options.requests), options.processes)


if __name__ == "__main__":
    sys.exit(main())

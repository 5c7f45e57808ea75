"""Sweep seeded requests against the oracle: `python -m benchmarks.accuracy`.

Prints the worst relative error of each quantity. Fails if a valid request gets no answer, or if a figure is worse than
the stated accuracy and its answer does not carry `reduced_accuracy`.
"""

import argparse
import json
import sys
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from tests.accuracy.generator import indices, request
from tests.accuracy.judge import STATED_ACCURACY
from tests.accuracy.trial import try_request

TITLES = {1: "One-parameter quadrature", 2: "Two-parameter quadrature"}


def attempt(seed, index):
    """The trial, or what stopped it."""
    try:
        return try_request(*request(seed, index))
    except Exception as error:
        return repr(error)


def print_worst(trials):
    """A figure counts where the oracle settled and the answer claimed full accuracy."""
    measured = defaultdict(list)
    for index, trial in trials.items():
        for finding in trial.findings:
            if finding.settled and not trial.warned and not finding.quantity.endswith("null or not"):
                measured[finding.parameters, finding.quantity].append((abs(finding.error), finding.doubt, index))
    for parameters, title in TITLES.items():
        print(f"\n{title}, stated to {STATED_ACCURACY[parameters]:.0e}")
        print(f"  {'quantity':<20}{'figures':>8}{'worst':>10}{'oracle ±':>10}{'request':>9}")
        for (each, quantity), errors in sorted(measured.items()):
            if each == parameters:
                error, doubt, index = max(errors)
                print(f"  {quantity:<20}{len(errors):>8}{error:>10.1e}{doubt:>10.0e}{index:>9}")


def print_counts(trials):
    findings = [(index, finding) for index, trial in trials.items() for finding in trial.findings]
    nulls = sum(finding.quantity.endswith("null or not") for _, finding in findings)
    unsettled = [index for index, finding in findings if not finding.settled]
    warned = [index for index, trial in trials.items() if trial.warned]
    slowest = max(trials, key=lambda index: trials[index].seconds)
    print(f"\n{len(findings) - nulls:,} figures and {nulls:,} decisions on null, in {len(trials):,} answers.")
    print(f"The oracle could not settle {len(unsettled)} figures, in requests {sorted(set(unsettled))}.")
    print(f"{len(warned)} answers carried reduced_accuracy: requests {warned}.")
    print(f"The slowest answer took {trials[slowest].seconds:.2f} s of processor time: request {slowest}.")


def faults_of(outcome):
    if isinstance(outcome, str):
        return [f"no verdict: {outcome}"]
    # The warning excuses a few digits, never a null in place of a number.
    wrong = [each for each in outcome.findings if each.wrong and (not outcome.warned or "null" in each.quantity)]
    return [f"{each.quantity}: got {each.got}, off by {each.error:.1e}" for each in wrong]


def replay(seed, index):
    path, body = request(seed, index)
    print(f"POST /v1/{path}\n{json.dumps(body)}")
    trial = try_request(path, body)
    for each in trial.findings:
        print(f"  {each.quantity:<32}{each.got!s:>26}{each.error:>10.1e} ± {each.doubt:.0e}")
    return bool(faults_of(trial))


def sweep(seed, requests, processes):
    with ProcessPoolExecutor(processes) as pool:
        attempts = pool.map(partial(attempt, seed), indices(requests), chunksize=4)
        outcomes = dict(zip(indices(requests), attempts, strict=True))
    trials = {index: outcome for index, outcome in outcomes.items() if not isinstance(outcome, str)}
    if trials:
        print_worst(trials)
        print_counts(trials)
    faults = [f"Request {index}: {fault}" for index, outcome in outcomes.items() for fault in faults_of(outcome)]
    print("", *faults or ["No faults."], f"To see a request and its figures: --seed {seed} --replay REQUEST", sep="\n")
    return bool(faults)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--requests", type=int, default=2000)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--processes", type=int, default=2)
    parser.add_argument("--replay", type=int, metavar="REQUEST", help="print one request and each figure's error")
    options = parser.parse_args()
    if options.replay is not None:
        return replay(options.seed, options.replay)
    return sweep(options.seed, options.requests, options.processes)


if __name__ == "__main__":
    sys.exit(main())

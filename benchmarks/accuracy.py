"""Sweep seeded requests against the oracle: `python -m benchmarks.accuracy`.

Prints the worst error of each quantity. Fails if a valid request gets no answer, or if a figure is worse than the
stated accuracy and its answer does not carry `reduced_accuracy`.
"""

import argparse
import json
import sys
from collections import Counter, defaultdict
from contextlib import suppress
from functools import partial
from math import inf
from multiprocessing import Pool
from time import monotonic

from tests.accuracy.fleet_generator import decision_request, sampled_request
from tests.accuracy.generator import request
from tests.accuracy.trial import try_request
from tests.oracle.sampled import kind_of


def gamma_request(seed, index):
    return request(seed, ~index)


# The kinds take turns, so that a sweep is balanced wherever it stops. The oracle is slowest for the last two.
ROUND = [request] * 10 + [decision_request] * 8 + [gamma_request, sampled_request]


def numbered(seed, number):
    """The path and body of a sweep's request."""
    rounds, place = divmod(number, len(ROUND))
    kind = ROUND[place]
    return kind(seed, rounds * ROUND.count(kind) + place - ROUND.index(kind))


def attempt(seed, number):
    """What was asked, and the trial or what stopped it."""
    path, body = numbered(seed, number)
    try:
        outcome = try_request(path, body)
    except Exception as error:
        outcome = repr(error)
    return ("sampled" if kind_of(body) else "quadrature", path), outcome


def print_worst(asked, trials):
    """A figure counts where the oracle settled and the answer claimed full accuracy."""
    measured = defaultdict(list)
    for number, trial in trials.items():
        for each in trial.findings:
            if each.settled and not trial.warned and not each.quantity.endswith("null or not"):
                measured[*asked[number], each.stated, each.quantity].append((abs(each.error), each.doubt, number))
    row = "{:<12}{:<18}{:>7}  {:<20}{:>8}{:>10}{:>10}{:>9}".format
    print(row("posterior", "route", "stated", "quantity", "figures", "worst", "oracle ±", "request"))
    for (posterior, path, stated, quantity), errors in sorted(measured.items()):
        error, doubt, number = max(errors)
        print(row(posterior, path, f"{stated:.0e}", quantity, len(errors), f"{error:.1e}", f"{doubt:.0e}", number))


def print_counts(asked, trials):
    findings = [(number, finding) for number, trial in trials.items() for finding in trial.findings]
    nulls = sum(finding.quantity.endswith("null or not") for _, finding in findings)
    unsettled = [number for number, finding in findings if not finding.settled]
    warned = [number for number, trial in trials.items() if trial.warned]
    slowest = max(trials, key=lambda number: trials[number].seconds)
    print(f"\n{len(findings) - nulls:,} figures and {nulls:,} decisions on null, in {len(trials):,} answers:")
    for (posterior, path), count in sorted(Counter(asked[number] for number in trials).items()):
        print(f"  {posterior:<12}{path:<18}{count:>6}")
    print(f"The oracle could not settle {len(unsettled)} figures, in requests {sorted(set(unsettled))}.")
    print(f"{len(warned)} answers carried reduced_accuracy: requests {warned}.")
    print(f"The slowest answer took {trials[slowest].seconds:.2f} s of processor time: request {slowest}.")


def faults_of(outcome):
    if isinstance(outcome, str):
        return [f"no verdict: {outcome}"]
    # The warning excuses a few digits, never a null in place of a number.
    wrong = [each for each in outcome.findings if each.wrong and (not outcome.warned or "null" in each.quantity)]
    return [f"{each.quantity}: got {each.got}, off by {each.error:.1e} against {each.stated:.0e}" for each in wrong]


def replay(seed, number):
    path, body = numbered(seed, number)
    print(f"POST /v1/{path}\n{json.dumps(body)}")
    trial = try_request(path, body)
    for each in trial.findings:
        print(f"  {each.quantity:<32}{each.got!s:>26}{each.error:>10.1e} ± {each.doubt:.0e}")
    return bool(faults_of(trial))


def sweep(seed, requests, seconds, processes):
    """It always ends with the first so many requests, so that a run that was cut short can be repeated."""
    asked, outcomes, deadline = {}, {}, monotonic() + seconds
    with suppress(KeyboardInterrupt), Pool(processes) as pool:
        for number, attempted in enumerate(pool.imap(partial(attempt, seed), range(requests))):
            asked[number], outcomes[number] = attempted
            if monotonic() > deadline:
                break
    print(f"--seed {seed} --requests {len(outcomes)}\n")
    trials = {number: outcome for number, outcome in outcomes.items() if not isinstance(outcome, str)}
    if trials:
        print_worst(asked, trials)
        print_counts(asked, trials)
    faults = [f"Request {number}: {fault}" for number, outcome in outcomes.items() for fault in faults_of(outcome)]
    print("", *faults or ["No faults."], f"To see a request and its figures: --seed {seed} --replay REQUEST", sep="\n")
    return bool(faults)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--requests", type=int, default=2000)
    parser.add_argument("--seconds", type=float, default=inf, help="stop sooner, at the first answer after this long")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--processes", type=int, default=2)
    parser.add_argument("--replay", type=int, metavar="REQUEST", help="print one request and each figure's error")
    options = parser.parse_args()
    if options.replay is not None:
        return replay(options.seed, options.replay)
    return sweep(options.seed, options.requests, options.seconds, options.processes)


if __name__ == "__main__":
    sys.exit(main())

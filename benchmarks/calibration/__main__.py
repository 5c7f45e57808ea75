"""Measure the coverage of 95% intervals. Fails where theory promises it and it is not found."""

import argparse
import sys
import time
from zlib import crc32

import numpy as np

from benchmarks.calibration import built, demonstration, groups, laboratory, ovens, plot, repairs, robust, storeroom
from benchmarks.calibration.cases import EXACT, FAILURES, GROUPS
from benchmarks.calibration.coverage import LEVEL, mean_and_error
from benchmarks.report import machine, table

MOST_ERRORS = 4
LEAST_SAMPLES = 50
SECTIONS = ("plain", "robust", "built", "terms", "repairs", "storeroom", "laboratory", "demonstration")


def measure(case, seed, effort):
    """Each cell has a stream of its own, so that adding a case changes no other."""
    count, start = max(round(case.samples * effort), LEAST_SAMPLES), time.process_time()
    tallies = [
        case.measure(np.random.default_rng([seed, crc32(case.name.encode()), failures]), failures, count)
        for failures in FAILURES
    ]
    if not all(np.isfinite(tally.ours + tally.plug_in).all() for tally in tallies):
        sys.exit(f"FAILED: an interval of the case '{case.name}' is not a number")
    print(f"{case.name}: {time.process_time() - start:.1f} s", file=sys.stderr)
    return tallies


def rows(name, tallies):
    def percent(chances):
        return "{:.1%} ± {:.1%}".format(*mean_and_error(chances)).replace("%", "")

    yield [f"{name} ({max(tally.drawn for tally in tallies):,})", "Lifecast", *(percent(t.ours) for t in tallies)]
    yield ["", "plug-in", *(percent(tally.plug_in) for tally in tallies)]
    for label, counts in {
        "refused": [tally.refused for tally in tallies],
        "no maximum": [len(tally.ours) - len(tally.plug_in) for tally in tallies],
    }.items():
        if any(counts):
            yield ["", label, *(f"{count:,}" for count in counts)]


def parse():
    parser = argparse.ArgumentParser(prog="python -m benchmarks.calibration", description=__doc__)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=f"any of {', '.join(SECTIONS)}; default: all")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--effort", type=float, default=1, help="multiplies the number of samples")
    parser.add_argument("--plot", metavar="PNG", help="where to draw the results of the section plain")
    options = parser.parse_args()
    if unknown := set(options.sections) - set(SECTIONS):
        parser.error(f"there is no section {', '.join(sorted(unknown))}; choose from {', '.join(SECTIONS)}")
    return options


def plain(options):
    results = {
        group: {case.name: measure(case, options.seed, options.effort) for case in cases}
        for group, cases in GROUPS.items()
    }
    head = ["case (samples)", "interval", f"{FAILURES[0]} failures", *map(str, FAILURES[1:])]
    for group, cases in results.items():
        print(f"\n### {group}\n\n" + table(head, [row for each in cases.items() for row in rows(*each)]))
    if options.plot:
        plot.save(results, options.plot)
    exact = results[EXACT].values()
    pooled = [mean_and_error([chance for tally in tallies for chance in tally.ours]) for tallies in exact]
    worst = max(abs(mean - LEVEL) / error for mean, error in pooled)
    print(f"\nOver all its samples, the exact case furthest from {LEVEL:.0%} is {worst:.1f} standard errors away.")
    if worst > MOST_ERRORS:
        sys.exit("FAILED: that is too far to be chance")
    if any(tally.refused for tallies in exact for tally in tallies):
        sys.exit("FAILED: every sample of an exact case has a posterior, but some were refused")


def main():
    options = parse()
    chosen = options.sections or SECTIONS
    print(machine("numpy", "scipy"))
    if "plain" in chosen:
        plain(options)
    if "robust" in chosen:
        print("\n### What robust costs where the Weibull is true\n\n" + robust.report(options.seed, options.effort))
    if "built" in chosen:
        print("\n### Lives built from other lives\n\n" + built.report(options.seed, options.effort))
    if "terms" in chosen:
        print("\n### At use conditions\n\n" + ovens.report(options.seed, options.effort), flush=True)
        print("\n### A forecast for each site\n\n" + groups.report(options.seed, options.effort))
    if "repairs" in chosen:
        print("\n### Repairs\n\n" + repairs.report(options.seed, options.effort), flush=True)
    if "storeroom" in chosen:
        print("\n### Each of many parts\n\n" + storeroom.report(options.seed, options.effort), flush=True)
    if "laboratory" in chosen:
        print("\n### The laboratory\n\n" + laboratory.report(options.seed, options.effort), flush=True)
    if "demonstration" in chosen:
        print("\n### A plan fixed beforehand\n\n" + demonstration.fixed_plans(options.seed, options.effort))
        print("\n### Asking again and again\n\n" + demonstration.repeated_looks(options.seed, options.effort))


if __name__ == "__main__":
    main()

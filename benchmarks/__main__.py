"""Measure every speed and memory target. A missed target is reported; answers that disagree fail the run."""

import argparse
import subprocess
import sys
import time
from pathlib import Path

from benchmarks.report import machine, table
from benchmarks.speed import (
    built,
    fit,
    fleet,
    inspected,
    kept,
    laboratory,
    predict,
    programme,
    repairs,
    service,
    storeroom,
    terms,
    wear,
)
from benchmarks.speed.race import HEAD, Disagreement

# For each section, what measures it and its number of rounds.
RACES = {
    "predict": (predict.measure, 15),
    "http": (service.latency, 15),
    "processes": (service.two_processes, 3),
    "start": (service.start_up, 5),
    "fit": (fit.measure, 5),
    "inspected": (inspected.at_distinct_ages, 3),
    "late": (inspected.entered_late, 5),
    "fleet": (fleet.against_yardstick, 5),
    "scaling": (fleet.scaling, 3),
    "robust": (fleet.cost_of_robust, 3),
    "spares": (fleet.cost_of_failing_spares, 5),
    "device": (fleet.many_units_in_few_rows, 5),
    "built": (built.measure, 3),
    "terms": (terms.measure, 3),
    "repairs": (repairs.measure, 5),
    "kept": (kept.measure, 5),
    "storeroom": (storeroom.measure, 3),
    "wear": (wear.measure, 3),
    "programme": (programme.measure, 2),
    "laboratory": (laboratory.measure, 9),
}
# These take a real table, by the option of the same name.
TABLES = ("device", "late")
# These run in processes of their own, and print their own reports.
PROGRAMS = ("studies", "files", "load", "compression", "limits")
SECTIONS = (*RACES, *PROGRAMS)
PACKAGES = ("numpy", "scipy", "surpyval", "lifelines", "reliability", "pymc", "nutpie")


def parse():
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=f"any of {', '.join(SECTIONS)}; default: all")
    parser.add_argument("--rounds", type=int, help="for every race, in place of its own number")
    parser.add_argument("--device", type=Path, metavar="CSV", help="Device J's time,event,count; default: a stand-in")
    parser.add_argument(
        "--late", type=Path, metavar="CSV", help="a fleet's time,event,count,entry; default: a stand-in"
    )
    options = parser.parse_args()
    if unknown := set(options.sections) - set(SECTIONS):
        parser.error(f"there is no section {', '.join(sorted(unknown))}; choose from {', '.join(SECTIONS)}")
    if options.rounds is not None and options.rounds < 1:
        parser.error("--rounds must be at least 1")
    for path in filter(None, (options.device, options.late)):
        if not path.is_file():
            parser.error(f"there is no file {path}")
    return options


def main():
    options = parse()
    chosen, ratios, failed = options.sections or SECTIONS, [], []
    for name in (name for name in RACES if name in chosen):
        (measure, rounds), start = RACES[name], time.perf_counter()
        try:
            ratios += list(measure(options.rounds or rounds, *([getattr(options, name)] if name in TABLES else [])))
        except Disagreement as disagreement:
            print(f"{name}: the answers disagree: {disagreement}", file=sys.stderr)
            failed.append(name)
        print(f"{name}: {time.perf_counter() - start:.0f} s", file=sys.stderr)
    print(machine(*PACKAGES))
    if ratios:
        verdicts = [ratio.met for ratio in ratios if ratio.met is not None]
        print(
            f"\n{table(HEAD, [ratio.cells() for ratio in ratios])}\n\n{sum(verdicts)} of {len(verdicts)} targets met."
        )
    for name in (name for name in PROGRAMS if name in chosen):
        print(f"\n### {name}\n", flush=True)
        if subprocess.call([sys.executable, "-m", f"benchmarks.{name}"]):
            failed.append(name)
    if failed:
        sys.exit(f"FAILED: {', '.join(failed)}")


if __name__ == "__main__":
    main()

"""Work lists for registers of two sizes: their time and memory, and what they save."""

import json
from functools import partial

from benchmarks.speed.race import Contender, Ratio, race
from benchmarks.speed.requests import encode, peak_memory, respond
from schemas.programme import ProgrammeRequest
from tests.programmes import register

SIZES = ((10_000, 10, 5), (100_000, 40, 25))  # assets, periods, and the most seconds


def measure(rounds):
    for assets, periods, most in SIZES:
        work, own = (
            f"programme of {assets:,} assets over {periods} periods",
            Contender(partial(respond, ProgrammeRequest), encode, json.loads),
        )
        run = race({"Lifecast": own}, partial(register, units=assets, periods=periods), rounds)
        yield Ratio(work, f"time ÷ {most} s", run.seconds["Lifecast"], [most] * rounds, at_most=1)
        for rival in ("oldest_first", "run_to_failure"):
            shares = [answer["expected_cost"] / answer[rival] for answer in run.answers["Lifecast"]]
            yield Ratio(work, f"cost ÷ that of {rival}", shares, [1.0] * rounds, at_most=1, unit="%")
    yield Ratio(
        work, "memory ÷ 1 GiB", [peak_memory(ProgrammeRequest, encode(run.data[0]))], [2**30], at_most=1, unit="B"
    )

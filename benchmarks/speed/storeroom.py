"""The groups and the spares of a storeroom: their time and memory, and how the time grows with the parts."""

from functools import partial

from benchmarks.speed.race import Contender, Ratio, race
from benchmarks.speed.requests import encode, peak_memory, respond
from schemas.groups import GroupsRequest
from schemas.spares import SparesRequest
from tests.storerooms import issues, issues_sample, price_list, storeroom

FEW, SOME, MANY = 200, 500, 5000  # parts
ROWS, PERIODS = 100, 360  # for each part; so many periods give about as many rows of issues
MOST_SECONDS = {FEW: 2, MANY: 20}


def groups_body(random, count):
    sample = storeroom(random, [ROWS] * count).sample
    return {"sample": sample, "by": "part", "horizon": 150, "costs": {"planned": 1, "failure": 8}}


def lives_body(random, count):
    sample = storeroom(random, [ROWS] * count).sample
    return {"sample": sample, "parts": price_list(random, count, 150), "budget": 1500 * count}


def issues_body(random, count):
    sample = issues_sample(issues(random, count, PERIODS))
    return {"sample": sample, "parts": price_list(random, count, 3), "budget": 500 * count}


WORK = {
    "groups, with replacement ages": (GroupsRequest, groups_body),
    "spares from lives": (SparesRequest, lives_body),
    "spares from issues": (SparesRequest, issues_body),
}


def measure(rounds):
    for work, (request_type, body) in WORK.items():

        def draw(random, body=body):
            return {count: encode(body(random, count)) for count in (FEW, SOME, MANY)}

        contenders = {
            f"{count:,} parts": Contender(partial(respond, request_type), lambda data, count=count: data[count], len)
            for count in (FEW, SOME, MANY)
        }
        run = race(contenders, draw, rounds)
        for count, most in MOST_SECONDS.items():
            yield Ratio(
                work, f"{count:,} parts ÷ {most} s", run.seconds[f"{count:,} parts"], [most] * rounds, at_most=1
            )
        yield run.ratio(work, f"{MANY:,} parts", f"{SOME:,} parts", at_most=12)
        peak = peak_memory(request_type, run.data[0][MANY])
        yield Ratio(work, f"memory of {MANY:,} parts ÷ 1 GiB", [peak], [2**30], at_most=1, unit="B")

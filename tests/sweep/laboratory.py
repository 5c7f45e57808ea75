"""Draw a step-stress test, a hybrid test and a plan of an accelerated one, and judge the answers."""

import numpy as np

from benchmarks import laboratory
from benchmarks.lives import weibull
from tests.sweep import checks
from tests.sweep.trial import ask

FAMILIES = ("weibull", "lognormal", "loglogistic", "exponential")
LIFE_REACH = 1000  # times the true B10 life, which lies far below the stresses of the test


def _answers(client, asked):
    for route, body in asked.items():
        status, answer = ask(client, route, body)
        if status == 200:
            yield from checks.disorders(answer)
        elif answer["code"] != "posterior_improper":
            yield f"{route} gets {status}: {answer['detail']}"


def _of_steps(client, random):
    life = weibull(random.uniform(0.7, 4), 3000)
    sample = laboratory.step_stress_test(random, int(random.choice([10, 30, 200])), life)
    body = {"sample": sample, "model": laboratory.POWER_LAW | {"family": str(random.choice(FAMILIES))}}
    in_use = body | {"conditions": {"volts": laboratory.USE}}
    status, answer = ask(client, "fit", in_use | {"fractions": [0.1]})
    if status == 200 and not 1 / LIFE_REACH < answer["lives"][0]["median"] / life.quantile(0.1) < LIFE_REACH:
        yield f"the B10 life in use is {answer['lives'][0]}"
    asked = {
        "fit": in_use,
        "predict": in_use | {"target": {"kind": "future_sample", "size": 5}},
        "plan/replacement": in_use | {"costs": {"planned": 1, "failure": 10}},
    }
    yield from _answers(client, asked | ({} if all(sample["failed"]) else {"forecast": body | {"horizons": [50]}}))


def _of_hybrid(client, random):
    plan = {"removals": random.integers(4, size=8).tolist(), "time_limit": random.uniform(0.3, 1.5)}
    plan |= random.choice(list(laboratory.RULES.values()))
    run = laboratory.hybrid_test(random, weibull(random.uniform(0.7, 4), 1), **plan)
    body = {"sample": {"kind": "hybrid", "times": run.times} | plan}
    running = {"predict": body | {"target": {"kind": "still_running"}}} if run.left else {}
    yield from _answers(client, {"fit": body} | running)


def _of_plan(client, random):
    fractions, units = [10 ** random.uniform(-5, -1), random.uniform(0.3, 0.999)], int(random.integers(5, 300))
    body = {"term": str(random.choice(["linear", "log", "arrhenius"])), "shape": random.uniform(0.5, 6), "units": units}
    body |= {"use": 40, "highest": 150, "duration": 1000}
    body["guesses"] = [{"stress": at, "fraction_failed": each} for at, each in zip([40, 150], fractions, strict=True)]
    two, three = (ask(client, "plan/accelerated", body | {"levels": levels})[1] for levels in (2, 3))
    for answer in two, three:
        yield from checks.disorders(answer)
        if sum(each["units"] for each in answer["levels"]) != units or answer["levels"][0]["stress"] < 40:
            yield f"a plan for {units} units is {answer['levels']}"
    if two["log_standard_error"] > three["log_standard_error"] * 1.001:
        yield "three levels are more precise than the optimum"


def faults(client, number):
    random = np.random.default_rng(number)
    for part in _of_steps, _of_hybrid, _of_plan:
        yield from part(client, random)

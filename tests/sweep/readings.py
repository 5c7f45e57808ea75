"""Put ordinary condition readings, with their usual faults, to each route that takes them, and judge the answers."""

import numpy as np

from tests.sweep import checks
from tests.sweep.cases import COSTS
from tests.sweep.trial import OTHER_UNIT, ask
from tests.wear import LIFE, SHAPES, worn

REACH = 5  # a median life is within this factor of the truth, for a unit that has come half of the way


def _drawn(number):
    random = np.random.default_rng([1, number])
    units = worn(
        random,
        units=int(random.choice([2, 5, 15, 40])),
        readings=int(random.choice([2, 4, 12])),
        shape=random.choice([*SHAPES]),
        spread=random.choice([0.05, 0.3, 0.8]),
        noise=random.choice([0, 0.01, 0.05]),
        until=[(0.5, 0.5), (0.2, 1.5)][number % 2],
        even=number % 3 > 0,
    )
    units.sample["values"] = np.round(units.sample["values"], random.choice([2, 8])).tolist()
    return units


def faults(client, number):
    units = _drawn(number)
    sample, answers = units.sample, {}
    status, fit = ask(client, "fit", {"sample": sample, "keep": True})
    if status != 200:
        yield f"a fit of readings gets {status}: {fit.get('detail')}"
        return
    running = [path["id"] for path in fit["paths"] if path["in_service"]]
    fleet = {"fleet": {"readings": units.of_units(*running)} if running else {"ages": [0]}}
    questions = {
        "assess": fleet | {"horizon": LIFE / 4, "risk": 0.01},
        "forecast": fleet | {"horizons": [LIFE / 4], "service_levels": [0.9]},
        "plan/replacement": {"costs": COSTS},
        "plan/programme": fleet | {"costs": COSTS, "period": LIFE / 10, "periods": 5},
        "plan/inspection": {"costs": {"inspection": 1, "downtime": 1}},
        "predict": {"target": {"kind": "future_sample", "size": 5, "ranks": [1]}},
    }
    for route, question in questions.items():
        status, answers[route] = ask(client, route, question | {"fitted": fit["fitted"]})
        if status != 200 and "never fail" not in answers[route]["detail"]:
            yield f"{route} from readings gets {status}: {answers[route].get('detail')}"
            return
        yield from checks.disorders(answers[route])
    assets = answers["assess"]["assets"]
    total, expected = sum(each["probability"] for each in assets), answers["forecast"]["forecasts"][0]["expected"]
    if abs(total - expected) > 0.01 * (1 + total):
        yield f"the units' risks add up to {total}, but the forecast expects {expected}"
    for asset in assets * bool(running):
        life, median = units.lives[asset["id"]], asset["remaining_life"]["median"] or np.inf
        if life < 2 * asset["age"] and not 1 / REACH < (asset["age"] + median) / life < REACH:
            yield f"a unit that lives to {life:.0f} is given {asset}"
    other = {name: sample[name][::-1] for name in ("ids", "values")} | {
        "times": (OTHER_UNIT * np.array(sample["times"]))[::-1].tolist()
    }
    life, again = fit["lives"][0], ask(client, "fit", {"sample": sample | other})[1]["lives"][0]
    moved = abs(np.log((again["median"] or 1) / OTHER_UNIT / life["median"])) if life["median"] else 0
    if life["upper"] and moved > checks.SAMPLED * np.log(life["upper"] / life["lower"]):
        yield f"reversing and rescaling change a new unit's life by a factor of {np.exp(moved):.3g}"

"""Hybrid and step-stress tests, run unit by unit. Nothing here comes from the engine."""

from typing import NamedTuple

import numpy as np

from benchmarks.lives import weibull

RULES = {
    "first": {},
    "first, with a least number of failures": {"least_failures": 6},
    "last": {"stop": "last"},
    "adaptive": {"stop": "adaptive"},
}
REMOVALS = [2, 0, 2, 0, 2, 0, 2, 4]

# Life is inversely as the cube of the voltage. About five units in six fail, most of them in the last two steps.
STARTS, VOLTS, DURATION, USE, POWER = [0, 200, 300, 400], [3, 4, 5, 6], 450, 2, -3
LIFE_IN_USE = weibull(2, 3000)
POWER_LAW = {"family": "weibull", "terms": [{"kind": "log", "column": "volts"}]}


class Run(NamedTuple):
    """The failure times of a test, the units withdrawn at each, those left at its end, and when that was."""

    times: list
    withdrawn: list
    left: int
    end: float

    @property
    def time_on_test(self):
        return np.dot(self.times, np.add(self.withdrawn, 1)) + self.left * self.end


def hybrid_test(random, life, removals, time_limit, stop="first", least_failures=0):
    lives, times, withdrawn = list(life.draw(random, sum(removals) + len(removals))), [], []
    waited_for = least_failures if stop == "first" else len(removals)
    while lives:
        if min(lives) > time_limit and len(times) >= waited_for:
            return Run(times, withdrawn, len(lives), max([time_limit, *times]))
        times.append(min(lives))
        lives.remove(times[-1])
        late, stage = times[-1] > time_limit, len(times)
        if late and stage >= waited_for:
            return Run(times, [*withdrawn, 0], len(lives), times[-1])
        stays = (stop == "last" and stage >= len(removals)) or (stop == "adaptive" and late)
        withdrawn.append(0 if stays else removals[stage - 1])
        del lives[: withdrawn[-1]]
    return Run(times, withdrawn, 0, times[-1])


def exposure(ages, power=POWER):
    """The ages in use that do as much harm as these ages under the steps."""
    spent = np.diff(np.minimum(np.append(STARTS, np.inf), np.asarray(ages)[..., None]))
    return spent @ (np.array(VOLTS) / USE) ** -power


def step_stress_test(random, units, life=LIFE_IN_USE):
    knots = np.array([*STARTS, DURATION])
    lives = life.draw(random, units)
    return {
        "kind": "field",
        "times": np.interp(lives, exposure(knots), knots).tolist(),
        "failed": (lives < exposure(DURATION)).tolist(),
        "profiles": ["steps"] * units,
        "stress_profiles": [{"name": "steps", "starts": STARTS, "covariates": {"volts": VOLTS}}],
    }

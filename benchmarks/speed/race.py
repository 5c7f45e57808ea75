"""Time contenders by turns on the same fresh data, and state the outcome as ratios."""

import gc
import time
from collections.abc import Callable
from dataclasses import dataclass
from math import inf

import numpy as np

HEAD = ["work", "ratio of", "median", "range", "medians", "target", "met"]
UNITS = {
    "s": [(1.0, "s"), (1e-3, "ms")],
    "B": [(2**30, "GiB"), (2**20, "MiB")],
    "KiB": [(2**10, "KiB")] * 2,
    "%": [(0.01, "%")] * 2,
}


class Disagreement(Exception):
    """The contenders' answers differ, so their times mean nothing."""


def require_close(what, found, expected, rtol=0.0, atol=0.0):
    if np.shape(found) != np.shape(expected) or not np.allclose(found, expected, rtol=rtol, atol=atol):
        raise Disagreement(f"{what}: {np.asarray(found)} against {np.asarray(expected)}")


@dataclass(frozen=True)
class Contender:
    """Only `run` is timed. `prepare` turns the data into its argument, and `keep` its result into what is checked."""

    run: Callable
    prepare: Callable = lambda data: data
    keep: Callable = lambda result: result
    calls: int = 1
    """In each round, each on other data. The round's time is their median."""

    def turn(self, data, clock):
        seconds, answers = [], []
        for each in data[: self.calls]:
            argument = self.prepare(each)
            start = clock()
            result = self.run(argument)
            seconds.append(clock() - start)
            answers.append(self.keep(result))
            del result
        return np.median(seconds), answers[0]


@dataclass(frozen=True)
class Ratio:
    """One figure of each side for each round."""

    work: str
    compared: str
    above: list[float]
    below: list[float]
    at_least: float = 0.0
    at_most: float = inf
    unit: str = "s"

    @property
    def values(self):
        return np.divide(self.above, self.below)

    @property
    def met(self):
        """None where there is no target."""
        if not self.at_least and self.at_most == inf:
            return None
        return bool(self.at_least <= np.median(self.values) <= self.at_most)

    def cells(self):
        target = f"≥ {self.at_least:g}" if self.at_least else f"≤ {self.at_most:g}"
        return [
            self.work,
            self.compared,
            _rounded(np.median(self.values)),
            f"{_rounded(self.values.min())}–{_rounded(self.values.max())}",
            " ÷ ".join(self._amount(np.median(side)) for side in (self.above, self.below)),
            *(["", ""] if self.met is None else [target, "yes" if self.met else "**no**"]),
        ]

    def _amount(self, value):
        large, small = UNITS[self.unit]
        size, name = large if value >= large[0] else small
        return f"{_rounded(value / size)} {name}"


def _rounded(value):
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


@dataclass(frozen=True)
class Race:
    """For each round: the data that all contenders had, and under each name its time and its answer."""

    data: list
    seconds: dict[str, list[float]]
    answers: dict[str, list]

    def ratio(self, work, above, below, **target):
        return Ratio(work, f"{above} ÷ {below}", self.seconds[above], self.seconds[below], **target)

    def require_agreement(self, reference, names, rtol):
        for name in names:
            require_close(f"{name} and {reference}", self.answers[name], self.answers[reference], rtol)


def race(contenders, draw, rounds, clock=time.perf_counter):
    """A first round warms every contender up and is dropped. The order is shuffled for each round."""
    random, names = np.random.default_rng(1), list(contenders)
    result = Race([], {name: [] for name in names}, {name: [] for name in names})
    for warm in [False] + [True] * rounds:
        data = [draw(random) for _ in range(max(each.calls for each in contenders.values()))]
        # Nobody's collections should have to walk the other libraries' objects.
        gc.collect()
        gc.freeze()
        for name in random.permutation(names):
            seconds, answer = contenders[name].turn(data, clock)
            if warm:
                result.seconds[name].append(seconds)
                result.answers[name].append(answer)
        if warm:
            result.data.append(data[0])
    return result

"""Hold an answer's figures against the oracle."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from tests.oracle.model import Model
from tests.oracle.posterior import Posterior
from tests.oracle.quadrature import settle

STATED_ACCURACY = {1: 1e-8, 2: 1e-6}
"""1e-6 where the multiplier is integrated numerically, which the oracle's model calls `two_parameter`."""
AIM_BELOW_STATED = 20
"""Where a figure has its own stated accuracy, the oracle aims this many times closer."""
NEGLIGIBLE = 1e-100
"""Probabilities below this are not told apart."""


def rarity_of(probability):
    return 0 if probability > 1e-4 else -np.log(max(probability, NEGLIGIBLE))


@dataclass(frozen=True)
class Finding:
    quantity: str
    got: float | None
    error: float
    """On the scale of the stated accuracy; infinite for a number where there should be none, or the reverse."""
    doubt: float
    """The oracle's own error."""
    stated: float

    @property
    def wrong(self):
        """An oracle that has not settled knows only the size of its own error. An error that is NaN is wrong."""
        return not abs(self.error) <= self.stated + self.doubt * (1 if self.settled else 10)

    @property
    def settled(self):
        return self.doubt < self.stated / 2 and not np.isnan(self.error)


@dataclass(frozen=True)
class Effort:
    """How far the oracle refines before it gives up and states the error that is left."""

    levels: range
    integral_levels: range
    """For an expectation, which needs the distribution at hundreds of ages."""
    aim: float
    reach: float
    """The further e-folds of the posterior's tails that each level of an unbounded expectation takes in."""

    @classmethod
    def of(cls, model):
        # With a Pareto's scale unknown, each age has a rule of its own, in many pieces.
        pieces = model.name == "pareto" and model.b is None
        if model.two_parameter and model.b is None:
            return cls(range(5 if pieces else 7), range(3 if pieces else 5), 1e-8, 4)
        return cls(range(1, 14), range(1, 6 if pieces else 10), 1e-11, 40)


class Judge:
    def __init__(self, body):
        self.body, self.model, self.findings = body, Model(body), []
        self.posterior = cache(lambda level, rarity=0: Posterior(self.model, level, rarity=rarity))
        self.stated = STATED_ACCURACY[2 if self.model.two_parameter else 1]
        self.effort = Effort.of(self.model)
        self.levels = self.effort.levels

    def record(self, quantity, got, error, doubt=0.0, stated=None):
        self.findings.append(Finding(quantity, got, float(error), float(doubt), stated or self.stated))

    def measure(self, quantities, values, errors, floor=0.0, levels=None, stated=None):
        """`errors(level)` gives the values' errors as the oracle sees them at that level."""
        aim = stated / AIM_BELOW_STATED if stated else self.effort.aim
        settled, doubts = settle(lambda level: np.atleast_1d(errors(level)), levels or self.levels, aim)
        for each in zip(quantities, values, settled, doubts + floor, strict=True):
            self.record(*each, stated)

    def agree(self, quantity, got, exists):
        """Record whether a figure is null exactly where it should be, and say whether there is one to measure."""
        self.record(f"{quantity}: null or not", got, 0 if (got is not None) == bool(exists) else np.inf)
        return got is not None and exists

    def compare_parameters(self, quantity, got, summit):
        for name, true in self.model.family.parameters(summit.a, summit.b).items():
            if got[name] is not None and 1e-300 < abs(true) < np.inf:
                # mu is a logarithm already, and may be 0.
                error = got[name] - true if name == "mu" else got[name] / true - 1
                self.record(quantity, got[name], error, 10 * summit.doubt)

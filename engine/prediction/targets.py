"""The target of a prediction, which is always the failure of some rank among units of a common age."""

from dataclasses import dataclass

from engine.arrays import Real
from engine.data.samples import Sample
from engine.prediction.rates import Rates


@dataclass(frozen=True)
class Target:
    rates: Rates
    row: int | None = None
    """The row of the sample whose time is the units' age, for units that come from the observed test."""
    age: float = 0.0  # the units' age where `row` is None
    stage: int | None = None  # for withdrawn units, the failure (counted from 1) at which they left the test

    @property
    def rank(self) -> int:
        return self.rates.rank

    def age_in(self, sample: Sample) -> Real:
        return self.age if self.row is None else sample.times[:, self.row, None]

"""The posterior of a degradation model: for new units, and for a fleet whose units have readings."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import log

import numpy as np
from scipy.special import expit

from engine.arrays import BLOCK, Array
from engine.data.columns import Conditions, Covariates, group_equal_rows
from engine.data.paths import NO_PATHS, Paths
from engine.data.summary import SampleSummary
from engine.distributions.accelerated import FleetDistribution, Regression
from engine.distributions.base import Distribution, Moments
from engine.distributions.delayed import Delayed
from engine.distributions.passage import MonitoredFleet
from engine.inference.degradation.kalman import Measured
from engine.inference.degradation.lives import Wear
from engine.inference.posterior import Convergence, DiscretePosterior, HeterogeneousPosterior, Posterior, Support
from engine.interruption import in_blocks
from engine.models.degradation import DegradationModel
from engine.models.design import Design
from engine.numerics.accuracy import Accuracy

CONVERGENCE = Convergence(sampling_error=0.03)  # the standard error of a bound from 512 points of the chains
FLEET_TERMS, FEWEST_POINTS = 1e6, 32  # a fleet's kinds of unit times its points, which take a few seconds; the least


@dataclass(frozen=True)
class Learnt:
    """All that a fit keeps of its readings."""

    model: DegradationModel
    summary: SampleSummary
    design: Design
    wear: Wear
    misfit: str | None
    """In words, how the paths plainly depart from the model."""

    def new_units(self, count: int) -> Regression:
        """Return a flat array of the lives of new units, under the first so many points."""
        no_readings = Measured(NO_PATHS, np.zeros(0), np.zeros((1, len(self.design.centres))))
        life, coefficients = self.wear.lives(no_readings, count)[:, 0], self.wear.points.coefficients
        return Regression(life, coefficients, np.arange(count), self._effects)

    def _effects(self, _: Distribution, coefficients: Array) -> dict[str, Array]:
        effects = coefficients / self.design.spreads
        return {effect.parameter: effects[..., effect.design_column] for effect in self.model.effects}


class DegradationPosterior(DiscretePosterior):
    """A flat array of equally likely `lives`; by default, those of new units at the sample's mean covariates."""

    convergence = CONVERGENCE

    def __init__(self, learnt: Learnt, lives: Distribution | None = None, tables: Sequence[Conditions] = ()) -> None:
        lives = lives or learnt.new_units(len(learnt.wear.points.time_power))
        [count], self.learnt, self._tables = lives.array_shape, learnt, tables
        super().__init__(learnt.model, learnt.summary, lives[None, None], np.full((1, 1, count), -log(count)))

    def moments(self, rank: float, units_at_risk: float) -> Moments:
        """Allow no mean, since the error of extrapolation has heavy tails, and some paths may never arrive."""
        return Moments(0.0, 0.0)

    def parameters(self, logits: Array, accuracy: Accuracy) -> dict[str, tuple[Array, Array]]:
        """Give the noise in the unit of the values, as it is where the readings lie on average."""
        scale, at = self.learnt.wear.scale, self.learnt.wear.points
        noise = at.spreads[:, -1] * abs(scale.screen.threshold - scale.screen.start)
        named = at._asdict() | {"noise": noise} | self.distribution[0, 0].parameters()
        return {
            name: (named[name].mean(keepdims=True), np.quantile(named[name], expit(logits))[None])
            for name in self.model.unknowns
        }

    def given(self, conditions: Conditions) -> Posterior:
        covariates = self.learnt.design.encode([conditions]).take(np.zeros((), dtype=int))
        return DegradationPosterior(self.learnt, self.distribution[0, 0].given(covariates), [conditions])

    def across(self, tables: Sequence[Conditions]) -> Posterior:
        alike = not (self.model.terms or any(table.paths.units.size for table in tables))
        return self if alike else FleetPosterior(self.learnt, tables)

    def levels_of(self, factor: str) -> Sequence[str]:
        return self.learnt.design.levels.get(factor, ())

    def extrapolation(self) -> str | None:
        return self.learnt.design.extrapolation(self._tables) if self._tables else None


class FleetPosterior(DegradationPosterior, HeterogeneousPosterior):
    """The posterior for a fleet whose rows have their own readings or conditions."""

    def __init__(self, learnt: Learnt, tables: Sequence[Conditions]) -> None:
        covariates, paths = learnt.design.encode(tables), _joined_paths(tables)
        rows = np.arange(len(covariates.values))
        # A row with readings is a kind of its own.
        kinds = group_equal_rows(np.column_stack([np.where(np.isin(rows, paths.units), rows, -1), covariates.values]))
        firsts = np.unique(kinds, return_index=True)[1]
        count = min(max(int(FLEET_TERMS / len(firsts)), FEWEST_POINTS), len(learnt.wear.points.time_power))
        measured = Measured(*learnt.wear.scale.measured(paths.of_units(firsts)), covariates.values[firsts])
        measured = learnt.wear.widened(measured)
        assert measured.widenings is not None
        self.unusual = measured.widenings[kinds].max(axis=1) > 1
        """Which rows have readings unlike those of the fit's units."""
        passages = learnt.wear.lives(measured, count)
        spares = FleetDistribution(learnt.new_units(count), Covariates(covariates.values, 0 * rows))
        self._lives = MonitoredFleet(spares, Delayed(passages, passages.origin), np.arange(count), kinds)
        super().__init__(learnt, self._lives, tables)
        self.patterns, self.frailty_groups = kinds, 0 * rows
        self.support = Support(never_fails=bool((passages.log_shift > -np.inf).any()))

    def mean_cumhazes(self, rows: Array, ages: Array, log_times: Array, accuracy: Accuracy) -> Array:
        means = np.zeros(len(rows))
        for block in in_blocks(len(rows), BLOCK // len(self._lives.points)):
            lives = self._lives[:, None].of_rows(rows[block])
            means[block] = np.exp(lives.log_cumhaz(ages[block], log_times[block])).mean(axis=0)
        return means

    def of_each_row(self, rows: Array, count: int, drift: float) -> Posterior:
        lives = self._lives[None, None, :count].of_rows(rows[:, None, None])
        count = lives.array_shape[-1]
        posterior = DiscretePosterior(self.model, self.summary, lives, np.full((1, 1, count), -log(count)))
        posterior.convergence, posterior.support = self.convergence, Support(never_fails=posterior.support.never_fails)
        return posterior


def _joined_paths(tables: Sequence[Conditions]) -> Paths:
    """Return the tables' paths, with their units numbered through all the rows in turn."""
    starts = np.cumsum([0, *(table.size for table in tables)])
    shifted = (table.paths._replace(units=table.paths.units + at) for table, at in zip(tables, starts, strict=False))
    return Paths(*map(np.concatenate, zip(*shifted, strict=True)))

"""The fit of an age-period model on top of a model's fit, which gives the robust posterior.

If the model is only a guess at a family, the age-period model replaces its baseline hazard, and its terms still say how
units differ. Otherwise the model keeps its whole hazard, which the effect of the calendar multiplies.
`engine.models.age_period` has the prior, and `scenarios` what may change from now on.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from engine.arrays import TINY, Array
from engine.data.columns import Conditions, Covariates
from engine.data.exposure import Episodes, LexisTable, lexis_table, time_in_bands
from engine.distributions.accelerated import Regression
from engine.distributions.base import Distribution
from engine.distributions.composite import Wrapper
from engine.distributions.piecewise import PiecewiseLinear
from engine.distributions.rebased import TimeScale
from engine.inference.fit import Fit
from engine.inference.posterior import Posterior
from engine.inference.resampling import equally_likely
from engine.inference.residuals import cumhaz_by
from engine.inference.robust.episodes import episodes_of
from engine.inference.robust.posterior import RobustFleet, RobustPosterior
from engine.inference.robust.revisions import NewBaseline, NewBaselineUnderTerms, NewLevel, Revision
from engine.inference.robust.scenarios import KNOTS, SCENARIOS, Scenarios, future_hazards
from engine.inference.sampling.frailties import at_mean_frailties
from engine.inference.sampling.regression import RegressionPosterior
from engine.models.age_period import PERIODS, STARTS
from engine.numerics.sequences import systematic_resample

DRAWS = 4 * SCENARIOS  # of the model's posterior, which are averaged or thinned
TYPICAL_UNITS = 64  # of the sample, chosen in proportion to their expected failures
EARLY_AND_LATE = np.log([1e-3, 1.0])  # the log cumulative hazards at which a model is judged to wear out or not
# Terms begin to act on the age at the first figure, and act wholly on it from the second.
WEARING_OUT = (1.0, 1.5)  # a Weibull's shape
SIGNIFICANT = (2.5, 4.0)  # a z-score: the terms' typical effect on a log life, over its posterior standard deviation


class Calendar(NamedTuple):
    """A sample's episodes, and how long ago each had the age 0. If not `dated`, all are taken to begin together."""

    episodes: Episodes
    born_ago: Array
    dated: bool


class RobustFit:
    """A model's `posterior`, with the `revision` that makes it robust. It is `dated` if that knew the calendar."""

    def __init__(self, posterior: Posterior, revision: Revision, dated: bool) -> None:
        self._posterior, self.revision, self.dated = posterior, revision, dated

    @classmethod
    def of(cls, fit: Fit, born_ago: Array | None, keep_hazard: bool) -> "RobustFit":
        """Return the robust fit of a sample whose rows had the age 0 at the times `born_ago`, if those are known.

        `keep_hazard` says that the model is more than a guess at a family.
        """
        sample, posterior, dated = fit.sample, fit.posterior, born_ago is not None
        if isinstance(posterior, RegressionPosterior):
            assert sample.covariates
            points, _, weights = posterior.draws.first(DRAWS)
            mean = posterior.coordinates.at((weights @ points)[None])[0]
            central = at_mean_frailties(mean, posterior.pooled, sample.covariates)
        else:
            central = _medoid(equally_likely(posterior, DRAWS), sample.oldest[0])
        episodes = episodes_of(sample, central)
        born_ago = np.full(len(episodes.rows), sample.oldest[0]) if born_ago is None else born_ago[episodes.rows]
        calendar = Calendar(episodes, born_ago, dated)
        # The bands of age take each unit's clock to have one speed.
        if keep_hazard or sample.has_steps or not sample.failure_count:
            return cls(posterior, _new_level(calendar, central), dated)
        if isinstance(posterior, RegressionPosterior) and sample.covariates:
            return cls(posterior, _under_terms(calendar, central, sample.covariates, posterior), dated)
        return cls(posterior, NewBaseline(*_by_age(calendar, *np.ones((2, len(born_ago))))), dated)

    def across(self, tables: Sequence[Conditions]) -> Posterior:
        """Return the robust posterior for a fleet with the rows of these tables in turn."""
        if isinstance(self._posterior, RegressionPosterior):
            return RobustFleet(self._posterior, tables, self.revision)
        return RobustPosterior(self._posterior, equally_likely(self._posterior, DRAWS), self.revision)


def _new_level(calendar: Calendar, central: Distribution) -> Revision:
    """Learn the calendar's effect from the failures seen in each period, over those that the `central` life expects.

    Without dates the periods are bands of age, so the effect takes up the model's misfit at the oldest ages.
    """
    episodes = calendar.episodes

    def expected_by(rows: slice, ages: Array) -> Array:
        return (cumhaz_by(central.of_rows(episodes.rows[rows]), ages) @ episodes.units[rows])[None]

    table = lexis_table(episodes, calendar.born_ago, PERIODS, 0 * episodes.rows, expected_by)
    return NewLevel(future_hazards(table, _latest_exposure(table)))


def _by_age(calendar: Calendar, speeds: Array, ratios: Array) -> tuple[Scenarios, float]:
    """Return the hazards by age and their unit of time, where episodes age at `speeds` and have hazard `ratios`."""
    episodes, born_ago, dated = calendar
    oldest, weights = (episodes.ends * speeds).max(initial=0.0, where=episodes.units > 0), episodes.units * ratios
    speeds = speeds / oldest
    bands = STARTS[1:].searchsorted(episodes.ends * speeds)
    table = lexis_table(
        episodes, born_ago, PERIODS, bands, lambda rows, ages: time_in_bands(STARTS, ages * speeds[rows], weights[rows])
    )
    return future_hazards(table if dated else _all_in_last_period(table), _latest_exposure(table)), oldest


def _under_terms(
    calendar: Calendar, central: Distribution, covariates: Covariates, posterior: RegressionPosterior
) -> Revision:
    """Learn the effects of age and calendar, with each unit's age and exposure as the model's terms convert them."""
    episodes, own = calendar.episodes, covariates.take(calendar.episodes.rows)
    scale = TimeScale(_acceleration(central, covariates, posterior))
    speeds, failed = np.exp(-scale.log_stretch(own)), episodes.failures * (episodes.ends > 0)
    scale = scale._replace(log_age=np.average(np.log(np.maximum(episodes.ends * speeds, TINY)), weights=failed))
    logs = scale.log_hazard_ratios(central.of_rows(episodes.rows), own)
    scenarios, oldest = _by_age(calendar, speeds, ratios := np.exp(logs))

    fitted = PiecewiseLinear.through(KNOTS, np.median(scenarios.hazards, axis=0)[None], oldest)
    gathered = cumhaz_by(fitted, episodes.ends * speeds) - cumhaz_by(fitted, episodes.entries * speeds)
    order, expected = logs.argsort(), np.maximum(gathered * ratios * episodes.units, 0)
    typical = order[systematic_resample(expected[order] / expected.sum(), TYPICAL_UNITS)]
    return NewBaselineUnderTerms(scenarios, oldest, scale, posterior.pooled, own.take(typical), logs[typical])


def _acceleration(central: Distribution, covariates: Covariates, posterior: RegressionPosterior) -> Array:
    """Return the part of the coefficients that acts on the age; the rest multiplies the hazard.

    An accelerated test speaks of the ages that it stands for. But under a flat or falling hazard a slight ratio is a
    vast stretch of time, and an effect that may be chance would only blur the ages.
    """
    points, _, weights = posterior.draws.first(DRAWS)
    draws = _coefficients(posterior.coordinates.at(points)[0])
    mean, gram = weights @ draws, covariates.values.T @ covariates.values
    significance = np.sqrt(mean @ gram @ mean / (weights @ np.vecdot((draws - mean) @ gram, draws - mean) + TINY))
    shape = np.nan_to_num(central.log_cumhaz_and_slope(None, central.log_time_to(None, EARLY_AND_LATE))[1]).max()
    return mean * np.interp(shape, WEARING_OUT, [0, 1]) * np.interp(significance, SIGNIFICANT, [0, 1])


def _coefficients(distribution: Distribution) -> Array:
    """Return the coefficients (distribution, column) of the regression that a flat array is or wraps, if any."""
    if isinstance(distribution, Regression):
        return distribution.coefficients[distribution.rows]
    if isinstance(distribution, Wrapper):
        return _coefficients(distribution.baseline)
    return np.zeros((*distribution.array_shape, 0))


def _latest_exposure(table: LexisTable) -> Array:
    """Return each band's exposure in the last period that has any."""
    return table.exposure[:, np.flatnonzero(table.exposure.sum(axis=0)).max(initial=0)]


def _all_in_last_period(table: LexisTable) -> LexisTable:
    """Return the table of a sample without dates, which can't tell of the calendar, and leaves g at its prior."""
    return LexisTable(*(np.pad(each.sum(axis=1, keepdims=True), ((0, 0), (PERIODS - 1, 0))) for each in table))


def _medoid(draws: Distribution, oldest: float) -> Distribution:
    """Return the one of a flat array whose cumulative hazards rank nearest the middle, early and late in life."""
    cumhazes = cumhaz_by(draws[:, None], oldest * np.array([0.1, 0.5, 1.0]))
    ranks = cumhazes.argsort(axis=0, kind="stable").argsort(axis=0)
    return draws[np.abs(ranks - len(ranks) / 2).sum(axis=1).argmin(keepdims=True)]

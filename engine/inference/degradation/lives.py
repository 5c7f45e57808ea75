"""Units' lives under a degradation model, from what their readings say of their levels and slopes.

The mean slope on the way to the threshold, over the gap to it, is taken as a shifted lognormal with the filter's mean
and variance. So rates are skewed as real ones are, and fall to 0 only as far as a unit's own readings suggest.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import erfcx, stdtrit

from engine.arrays import Array
from engine.distributions.families import Lognormal
from engine.distributions.families.powers import invert_power, power_increment
from engine.distributions.parametric import Parametric
from engine.distributions.passage import FirstPassage
from engine.inference.degradation.kalman import Measured, State, batches_of
from engine.inference.degradation.scale import Scale
from engine.models.degradation import EXTRAPOLATION_DEGREES, Parameters
from engine.numerics.sequences import golden_sequence

OWN_DEVIATIONS = 3.0  # a unit may stop wearing if its slope is within so many of its own standard errors of 0
MOST_VARIATION = 2.0  # the greatest coefficient of variation of the lognormal; a wider spread of rates shifts it
WIDENINGS = np.array([(new, walk) for new in 5.0 ** np.arange(4) for walk in 4.0 ** np.arange(5)])
DEVIANCE_TO_WIDEN = 16.0  # twice the log odds against a widening; fewer than one ordinary unit in 1,000 passes it
SMOOTHING = 1.5  # over the root of the number of points: the least sigma, as a share of the log medians' quartile range
FARTHEST_PAST = -30.0  # standard deviations of a level past the threshold; further out, the gap's moments lose digits


@dataclass(frozen=True)
class Wear:
    """What a fit has learnt of how units wear: equally likely `points` of the parameters, on a `scale`."""

    scale: Scale
    points: Parameters
    reach: float
    """The share of the way to the threshold that two units have come."""
    extrapolation_scale: float

    def widened(self, data: Measured) -> Measured:
        """Return the data with the likeliest widenings, by which a unit unlike the others follows its own readings."""
        trials = self.points.take(np.zeros(len(WIDENINGS), dtype=int))
        trials.spreads[:, :-1] *= WIDENINGS.repeat(2, axis=1)
        deviances = np.tile(DEVIANCE_TO_WIDEN * (WIDENINGS > 1).any(axis=1), (len(data.covariates), 1))
        for batch in batches_of(self.scale, data):
            for update in batch.updates(trials, batch.start(trials)):
                units = batch.units[: len(update.readings)]
                deviances[units] += update.residuals(trials.means) ** 2 + np.log(update.variances)
        return data._replace(widenings=WIDENINGS[deviances.argmin(axis=1)])

    def lives(self, data: Measured, count: int) -> FirstPassage:
        """Return the time (point, unit) from each unit's last reading to the threshold, under the first points."""
        at, (paths, _, covariates, _) = self.points.take(slice(count)), data
        (origins, worn), last = np.zeros((2, len(covariates))), paths.take(paths.is_last)
        origins[last.units], worn[last.units] = last.times, self.scale.screen.wear(last.values)
        unseen = np.nan_to_num(np.clip((1 - self.reach) / (1 - np.minimum(worn, 1)), 0, 1))
        ranks = golden_sequence(count).argsort().argsort()
        errors = self.extrapolation_scale * stdtrit(EXTRAPOLATION_DEGREES, (ranks + 0.5) / count)
        lengths = np.bincount(paths.units, minlength=len(covariates))
        tables = np.empty((3, len(covariates), count))
        for batch in batches_of(self.scale, data):
            for block in batch.blocks(at):
                own, units = at.take(block), batch.units
                state = batch.start(own)
                for _ in batch.updates(own, state):
                    pass
                log_median, sigma, log_shift = self._on_the_clock(
                    state.under(own.means), own, batch.variances(own), lengths[units, None]
                )
                # From the clock to the age to its power, with the error of extrapolation as a factor on the time.
                log_unit = own.time_power * (np.log(self.scale.oldest) + covariates[units] @ own.coefficients.T)
                start, log_power = origins[units, None], np.log(own.time_power)
                elasticity = power_increment(start, invert_power(start, log_median + log_unit, log_power), log_power)[1]
                log_unit += elasticity * unseen[units, None] * errors[block]
                tables[:, units, block] = log_median + log_unit, sigma, log_shift - log_unit
        log_medians, sigmas, log_shifts = tables.mT
        # Sharp lives that differ widely from point to point would add up to a staircase.
        low, high = np.quantile(log_medians - np.log(self.scale.oldest) * at.time_power[:, None], [0.25, 0.75], axis=0)
        sigmas = np.maximum(sigmas, SMOOTHING * (high - low) / np.sqrt(count))
        baseline = Parametric(Lognormal(), -log_medians / sigmas, -np.log(sigmas))
        return FirstPassage(baseline, origins, np.log(at.time_power)[:, None], log_shifts)

    def _on_the_clock(
        self, state: State, at: Parameters, variances: Array, lengths: Array
    ) -> tuple[Array, Array, Array]:
        """Return the log median, sigma and log shift of a `FirstPassage` on the clock, for paths of these `lengths`."""
        (_, new_slope_variance, level_walk, slope_walk), noise = variances, at.spreads[:, -1] ** 2
        threshold = self.scale.transformation(at)(self.scale.place(np.ones(1)))
        # The gap is normal, given that it is positive. Only a unit's own readings tell its level from noise, which in a
        # destructive test is part of how units differ.
        deviation = np.sqrt(state.level_variance + noise / (1 + lengths))
        standard = np.maximum((threshold - state.level) / deviation, FARTHEST_PAST)
        mills = np.sqrt(2 / np.pi) / erfcx(-standard / np.sqrt(2))
        gap, gap_variance = deviation * (standard + mills), deviation**2 * (1 - mills * (standard + mills))
        slope, slope_variance = state.slope, np.abs(state.slope_variance)
        typical = gap / np.sqrt(np.maximum(slope, 0) ** 2 + slope_variance)
        gap_variance += typical * (level_walk + 2 * state.covariance)
        rate_variance = slope_variance + slope_walk * typical / 3
        own_error = np.sqrt(slope_variance * np.maximum(1 - slope_variance / new_slope_variance, 0))
        shifted = np.maximum(slope, np.maximum(OWN_DEVIATIONS * own_error, np.sqrt(rate_variance) / MOST_VARIATION))
        of_gap, of_rate = np.log1p(np.maximum(gap_variance, 0) / gap**2), np.log1p(rate_variance / shifted**2)
        log_median = np.log(gap / shifted) + (of_rate - of_gap) / 2
        return log_median, np.sqrt(of_gap + of_rate), np.log((shifted - slope) / gap)

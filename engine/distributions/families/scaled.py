"""Families with a shape and a scale. The baseline is the shape and the multiplier is scale^−shape, so that a life
depends on the age x only through its *score*, log multiplier + shape·ln x."""

from abc import abstractmethod
from math import inf, log

import numpy as np

from engine.arrays import LOG_HUGE, Array, Real, log_failed, log_softplus
from engine.data.samples import Sample
from engine.distributions.axis import Age
from engine.distributions.base import Moments
from engine.distributions.families.base import Family, TailFacts
from engine.numerics.roots import solve

# Over a stride that adds less than these shares to the cumulative hazard, a difference loses more digits than two
# Gauss points of the hazard do, and than its midpoint does.
GAUSS_SHARE, MIDPOINT_SHARE = 3e-3, 1e-4
GAUSS_POINTS = np.array([[-1.0], [1.0]]) / 12**0.5  # from the middle, in widths
NARROW = 1e-6  # over fewer scores than this, the difference of two hazards is mostly rounding
TOLERANCE = 1e-6  # squared by the last Newton step
LOWEST_SCORE = -1e150  # its square is still a float
LOG_UNREACHED = 13.0  # no posterior gives a living unit so high a log cumulative hazard


class ShapeAndScale(Family):
    multiplier_name, baseline_name = "scale", "shape"
    has_scale = baseline_is_power = True

    def multiplier_for_mean(self, log_mean: Array, log_baseline: Array) -> Array:
        log_multiplier: Array = (self.log_mean_life(np.zeros(()), log_baseline) - log_mean) * np.exp(log_baseline)
        return log_multiplier

    def multiplier_has_mean(self, facts: TailFacts, sample: Sample) -> Array | bool:
        # The scale is a quantile times e^(−score/shape). At a score of 0 or more it is no larger than that quantile,
        # whose lognormal prior has a mean, however small the shape.
        return (facts.range_score is not None and facts.range_score >= 0) or self._moments(facts, inf, inf).upper > 1

    def estimate_order(self, name: str, failures: int, baseline_known: bool) -> float:
        """An estimated shape grows without bound as all failures crowd towards the first."""
        return failures - 1 if name == "shape" else inf

    def paper_position(self, stride: Array, log_baseline: Array) -> Array:
        return stride

    @staticmethod
    def _moments(facts: TailFacts, lower: float, upper: float) -> Moments:
        """Life is (e^score/multiplier)^(1/shape), where the powers of e^score between −lower and upper have means."""
        shape = facts.least_baseline
        powers = (lower * shape, min(upper, facts.failures) * shape) if shape else (0.0, 0.0)
        return Moments(*powers, finite_rate=facts.finite_rate)


class ByScore(ShapeAndScale):
    """For a family that has no formula for the exposure between two ages: all follows from the score's distribution."""

    @abstractmethod
    def score_exposure(self, score: Array, shape: Array) -> Array:
        """The log cumulative hazard."""

    @abstractmethod
    def score_at(self, log_exposure: Real, shape: Array) -> Array:
        """Its inverse."""

    @abstractmethod
    def score_hazard(self, score: Array, shape: Array) -> Array:
        """The log hazard for each unit of the score."""

    def _between(self, age: Age, stride: Array, log_multiplier: Real, log_baseline: Array) -> tuple[Array, Array]:
        """The log exposure, and the score at the end of the stride."""
        shape = np.exp(log_baseline)
        if age is None:
            score = log_multiplier + shape * stride
            return self.score_exposure(score, shape), score
        log_age = np.log(age)
        start, score = log_multiplier + shape * log_age, log_multiplier + shape * np.logaddexp(log_age, stride)
        log_total = self.score_exposure(score, shape)
        share = -np.expm1(self.score_exposure(start, shape) - log_total)
        log_exposure = np.asarray(log_total + np.log(share))
        if (short := share < GAUSS_SHARE).any():
            parts = np.broadcast_arrays(log_baseline + log_softplus(stride - log_age), (start + score) / 2, shape)
            log_width, middle, shape = (each[short] for each in parts)
            before, after = self.score_hazard(middle + GAUSS_POINTS * np.exp(log_width), shape)
            log_exposure[short] = log_width + np.logaddexp(before, after) - log(2)
        return log_exposure, score

    def log_exposure(self, age: Age, stride: Array, log_multiplier: Real, log_baseline: Array) -> Array:
        return self._between(age, stride, log_multiplier, log_baseline)[0]

    def exposure(self, age: Age, stride: Array, log_multiplier: Real, log_baseline: Array) -> tuple[Array, Real]:
        log_exposure, score = self._between(age, stride, log_multiplier, log_baseline)
        log_slope = log_baseline if age is None else log_baseline - np.logaddexp(0, np.log(age) - stride)
        log_slope = log_slope + self.score_hazard(score, np.exp(log_baseline)) - log_exposure
        return log_exposure, np.exp(np.fmin(log_slope, LOG_HUGE))

    def stride(self, age: Age, log_exposure: Real, log_multiplier: Real, log_baseline: Array) -> Array:
        shape = np.exp(log_baseline)
        if age is None:
            stride: Array = (self.score_at(log_exposure, shape) - log_multiplier) / shape
            return stride
        start = log_multiplier + shape * np.log(age)
        so_far = self.score_exposure(start, shape)
        score = self.score_at(np.logaddexp(so_far, log_exposure), shape)
        middle = start + np.exp(log_exposure - self.score_hazard(start, shape)) / 2
        short = log_exposure - so_far < log(MIDPOINT_SHARE)
        log_width = np.where(short, log_exposure - self.score_hazard(middle, shape), np.log(score - start))
        stride = (score - log_multiplier) / shape + log_failed(log_width - log_baseline)
        return stride

    def first_guess(self, stride: Array, log_exposure: Real, shape: Array, if_new: Array) -> Array:
        """Of the log multiplier that gives a used unit this exposure. `if_new` gives it from age 0 to the same end."""
        return if_new

    def multiplier_for(self, age: Age, stride: Array, log_exposure: Real, log_baseline: Array) -> tuple[Array, Real]:
        shape = np.exp(log_baseline)
        log_end = stride if age is None else np.logaddexp(np.log(age), stride)
        if_new = self.score_at(log_exposure, shape) - shape * log_end
        if age is None:
            return if_new, shape
        start = self.first_guess(stride, log_exposure, shape, if_new)
        asked = np.broadcast_arrays(age, stride, log_exposure, log_baseline, self.score_at(LOG_UNREACHED, shape))
        excess, slope = np.full((2, *start.shape), inf)

        def unsolved(log_multiplier: Array) -> tuple[Array, Array]:
            """A few roots take many steps, so the others are left alone once found."""
            left = np.abs(excess) > TOLERANCE
            excess[~left] = 0.0
            excess[left], slope[left] = self._excess(log_multiplier[left], *(each[left] for each in asked))
            return excess, slope

        root = solve(unsolved, start, TOLERANCE)
        return root, np.nan_to_num(self.exposure(age, stride, root, log_baseline)[1] / slope.clip(0), posinf=0.0)

    def _excess(
        self, log_multiplier: Array, age: Array, stride: Array, wanted: Array, log_baseline: Array, highest: Array
    ) -> tuple[Array, Array]:
        """The log exposure less that `wanted`, which counts as reached past the `highest` score; and its slope."""
        shape, (reached, score) = np.exp(log_baseline), self._between(age, stride, log_multiplier, log_baseline)
        # The exposure grows with the multiplier by the hazard at the end of the stride, less that at its start.
        width, least = shape * np.exp(log_softplus(stride - np.log(age))), NARROW * np.minimum(shape, 1)
        at_end = self.score_hazard(score, shape)
        at_start = self.score_hazard(np.fmax(score - np.maximum(width, least), LOWEST_SCORE), shape)
        slope = -np.expm1(at_start - at_end) * np.where(width > least, np.exp(at_end - reached), 1 / least)
        beyond = (score > highest) & (reached < wanted)
        return np.where(beyond, 0.0, reached - wanted), np.where(beyond, inf, slope)

    def log_hazard(self, stride: Array, log_multiplier: Real, log_baseline: Array) -> Array:
        shape = np.exp(log_baseline)
        log_hazard = self.score_hazard(log_multiplier + shape * stride, shape) + log_baseline - stride
        return np.where(stride > -inf, log_hazard, -inf)

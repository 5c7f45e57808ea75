"""The parts of the degradation model, each against a dense or closed form."""

import numpy as np
import pytest
from scipy import stats

from engine.arrays import quietly
from engine.data.paths import Paths
from engine.data.readings import Readings
from engine.data.screening import Screen
from engine.distributions.families import Lognormal
from engine.distributions.parametric import Parametric
from engine.distributions.passage import FirstPassage
from engine.inference.degradation.kalman import Measured
from engine.inference.degradation.likelihood import Coordinates, PathPosterior
from engine.inference.degradation.scale import Scale
from engine.models.degradation import DegradationModel
from engine.models.design import Design
from engine.numerics.metropolis import metropolis

UNITS = np.array([0, 0, 0, 0, 1, 2, 2, 2])
TIMES = np.array([1.0, 2, 2, 5, 3, 0.5, 4, 6])
VALUES = np.array([1.2, 1.9, 2.1, 4.4, 2.5, 0.9, 3.0, 4.1])


@quietly
def test_the_filter_gives_the_likelihood_of_the_joint_normal():
    paths, model = Paths.of(UNITS, TIMES, VALUES), DegradationModel(None, 1.0)
    screen = Screen.of(paths, 10.0)
    scale, design = Scale.of(paths, screen), Design.of([], Readings.of(paths, screen, {}))
    data = Measured(*scale.measured(paths), np.zeros((3, 0)))
    coordinates = Coordinates(model, design, scale, data)
    points = np.random.default_rng(1).normal(0, 0.7, (3, coordinates.size))
    at, deviations = coordinates.at(points)
    dense = []
    for power, (level, slope, level_walk, slope_walk, noise), means in zip(
        at.time_power, at.spreads**2, deviations**2, strict=True
    ):
        clock = (TIMES / 6) ** power
        early, late = np.minimum.outer(clock, clock), np.maximum.outer(clock, clock)
        own = level + slope * early * late + level_walk * early + slope_walk * early**2 * (3 * late - early) / 6
        covariance = own * (UNITS[:, None] == UNITS) + noise * np.eye(8) + means[0] + means[1] * early * late
        dense.append(stats.multivariate_normal(cov=covariance).logpdf(screen.wear(VALUES)) + 4 * np.log(2 * np.pi))
    assert PathPosterior(coordinates, scale, data).given(points).log_likelihood == pytest.approx(dense, rel=1e-9)


@pytest.mark.parametrize("shift", [0.0, 0.02])
@pytest.mark.parametrize(("origin", "age"), [(0.0, 0.0), (9.0, 0.0), (9.0, 3.0)])
@quietly
def test_a_first_passage_is_that_of_a_shifted_lognormal_rate(shift, origin, age):
    def survival(time):
        return stats.lognorm(0.5, scale=1 / 30).cdf(1 / (np.float64(origin + time) ** 1.5 - origin**1.5) + shift)

    baseline = Parametric(Lognormal(), np.array(-np.log(30) / 0.5), np.array(-np.log(0.5)))
    life, times = FirstPassage(baseline, np.array(origin), np.log(1.5), np.log(shift)), np.array([4.0, 9.0, 30.0])
    log_cumhazes, slopes = life.log_cumhaz_and_slope(np.array(age), np.log(times))

    def expected(times):
        return np.log(-np.log(survival(age + times) / survival(age)))

    assert log_cumhazes == pytest.approx(expected(times), rel=1e-8)
    assert slopes == pytest.approx((expected(times * 1.001) - expected(times / 1.001)) / np.log(1.001**2), rel=1e-4)
    assert np.exp(life.log_time_to(np.array(age), log_cumhazes)) == pytest.approx(times, rel=1e-8)
    assert np.exp(life.log_survival(np.array(np.inf))) == pytest.approx(survival(np.inf))


def test_the_chains_follow_a_curved_ridge():
    def banana(points):
        straightened = points[:, 1] - points[:, 0] ** 2 / 2
        return -(points[:, 0] ** 2 + (straightened / 0.5) ** 2 + (points[:, 2:] ** 2).sum(axis=1)) / 2

    points = metropolis(banana, np.zeros(8), np.diag([1, 0.5, *[1] * 6]))
    assert stats.kstest(points[:, 0], "norm").statistic < 0.08
    assert stats.kstest(points[:, 1] - points[:, 0] ** 2 / 2, "norm", (0, 0.5)).statistic < 0.08


def test_long_paths_are_averaged_in_runs():
    paths, counts = Paths.of(np.array([0] * 6 + [1] * 2), np.arange(8.0), np.arange(8.0) ** 2).averaged(3)
    assert (paths.times.tolist(), counts.tolist()) == ([0.5, 2.5, 4.5, 6, 7], [2, 2, 2, 1, 1])
    assert paths.values.tolist() == [0.5, 6.5, 20.5, 36, 49]

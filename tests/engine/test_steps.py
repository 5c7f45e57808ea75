"""Lives with a hazard of steps or of straight lines, against plain integrals of that hazard."""

from itertools import pairwise

import numpy as np
import pytest
from scipy import integrate

from engine.arrays import quietly
from engine.distributions.piecewise import PiecewiseExponential, PiecewiseLinear

STARTS, OLDEST = np.array([0, 0.1, 0.5, 1, 3]), np.array([20.0, 0.5])
# Two lives for each of two samples; under one of each, some units never fail.
HAZARDS = np.array([[[2, 0.1, 0.7, 0.3, 5], [1, 3, 0.2, 0.1, 0]], [[0.1, 0.2, 4, 1, 0], [1, 1, 1, 1, 1]]])
LIVES = PiecewiseExponential.of(STARTS, HAZARDS, OLDEST)
AGES, DURATIONS = np.array([0, 0, 1, 2, 0.3, 12, 70, 7]), np.array([1e-9, 15, 1, 8, 0.01, 500, 3, 2**-30])
EACH = pytest.mark.parametrize(("sample", "life"), [(0, 0), (0, 1), (1, 0), (1, 1)])


def exposure(sample, life, age, duration):
    edges = pairwise([*(STARTS * OLDEST[sample] - age), np.inf])
    lengths = [max(min(end, duration) - max(start, 0), 0) for start, end in edges]
    return HAZARDS[sample, life] @ lengths / OLDEST[sample]


@EACH
@quietly
def test_exposure_its_slope_and_its_inverse(sample, life):
    wanted = np.array([exposure(sample, life, *each) for each in zip(AGES, DURATIONS, strict=True)])
    further = np.array([exposure(sample, life, *each) for each in zip(AGES, DURATIONS * (1 + 1e-7), strict=True)])
    logs, slopes = (
        each[sample, :, life] for each in LIVES.log_cumhaz_and_slope(AGES[:, None], np.log(DURATIONS)[:, None])
    )
    assert np.exp(logs) == pytest.approx(wanted, rel=1e-12, abs=0)
    inside = (wanted > 0) & ~np.isin(AGES + DURATIONS, STARTS * OLDEST[sample])
    assert slopes[inside] == pytest.approx((further / wanted - 1)[inside] / 1e-7, abs=1e-6)
    rising = further > wanted
    strides = LIVES.log_time_to(AGES[:, None], np.log(wanted)[:, None])[sample, :, life]
    assert np.exp(strides[rising]) == pytest.approx(DURATIONS[rising], rel=1e-10, abs=0)


@quietly
def test_a_column_of_lives_and_a_row_of_units():
    found = PiecewiseExponential.of(STARTS, HAZARDS[:1], OLDEST[:1])[0, 0, :, None].log_cumhaz(AGES, np.log(DURATIONS))
    wanted = [[exposure(0, life, *each) for each in zip(AGES, DURATIONS, strict=True)] for life in (0, 1)]
    assert np.exp(found) == pytest.approx(np.array(wanted), rel=1e-12, abs=0)


@EACH
@quietly
def test_mean_life_wear_out_and_exposures_that_are_never_reached(sample, life):
    one, oldest = LIVES[sample, :, life], OLDEST[sample]
    halves = [exposure(sample, life, start, oldest / 2) for start in (0, oldest / 2)]
    if halves[0] != halves[1]:
        assert one.wearing_out(oldest)[0] == (halves[1] > halves[0])
    if HAZARDS[sample, life, -1]:
        mean = integrate.quad(
            lambda age: np.exp(-exposure(sample, life, 0, age)), 0, 40 * oldest, points=STARTS * oldest
        )
        assert np.exp(one.log_mean_life()[0]) == pytest.approx(mean[0])
    else:
        total = exposure(sample, life, 0, 3 * oldest)
        assert np.exp(one.log_cumhaz(None, np.array(np.inf))[0]) == pytest.approx(total)
        assert one.log_mean_life()[0] == one.log_time_to(None, np.log(1.01 * total))[0] == np.inf


def under_lines(age, duration):
    """The integral of the straight lines through `HAZARDS[0, 0]`, in a form that keeps a short duration's digits."""
    corners = np.clip((STARTS * OLDEST[0] - age) / duration, 0, 1)
    shares = np.r_[0, corners, 1]
    return (
        np.trapezoid(np.interp((age + shares * duration) / OLDEST[0], STARTS, HAZARDS[0, 0]), shares)
        * duration
        / OLDEST[0]
    )


@quietly
def test_a_hazard_of_straight_lines():
    life = PiecewiseLinear.through(STARTS, HAZARDS[0, :1], OLDEST[0])
    wanted = np.array([under_lines(*each) for each in zip(AGES, DURATIONS, strict=True)])
    logs, slopes = life.log_cumhaz_and_slope(AGES, np.log(DURATIONS))
    at_end = np.interp((AGES + DURATIONS) / OLDEST[0], STARTS, HAZARDS[0, 0]) / OLDEST[0]
    assert np.exp(logs) == pytest.approx(wanted, rel=1e-10, abs=0)
    assert slopes == pytest.approx(at_end * DURATIONS / wanted, rel=1e-10)
    assert np.exp(life[:, None].log_cumhaz(AGES, np.log(DURATIONS))[0]) == pytest.approx(wanted, rel=1e-10, abs=0)
    assert np.exp(life.log_time_to(AGES, np.log(wanted))) == pytest.approx(DURATIONS, rel=1e-10, abs=0)
    mean = integrate.quad(lambda age: np.exp(-under_lines(0, age)), 0, 40 * OLDEST[0], points=STARTS[1:] * OLDEST[0])
    assert np.exp(life.log_mean_life()[0]) == pytest.approx(mean[0], rel=1e-4)
    assert life.log_cumhaz(None, np.array(np.inf)) == life.log_time_to(None, np.inf) == np.inf

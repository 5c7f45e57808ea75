"""Every long loop of the numerical routines lets its caller end it."""

import itertools

import numpy as np
import pytest

from engine.arrays import quietly
from engine.checking import nonparametric
from engine.data import lifetimes
from engine.interruption import watched_by
from engine.numerics.grouping import group_points
from engine.numerics.optimise import maximise, zoom
from engine.numerics.panels import log_integral
from engine.numerics.unimodal import Unimodal
from engine.prediction.pivot import Pivot
from engine.prediction.rates import Rates

AGES = np.arange(1.0, 101.0)
LOOPS = {
    "climb": lambda: maximise(lambda x: -np.cosh(x[..., 0] - 9), np.zeros((1, 1))),
    "zoom": lambda: zoom(np.sin, np.zeros(1), np.full(1, 3.0), rounds=5),
    "bisection": lambda: log_integral(lambda x: -np.abs(x - 0.3), np.array([0.0, 1.0]), 1e-9),
    "peak": lambda: Unimodal(lambda x: -np.abs(x - 1e4), np.zeros(1)),
    "condense": lambda: group_points(AGES[None], np.ones(100), AGES // 20, 4),
    "contour": lambda: Pivot(Rates.records(1, 3), 0.5),
    "product": lambda: Rates.progressive([1] * 50, 50).log_product(np.ones(1), np.full((1, 1), 0.5j)),
    "turnbull": lambda: nonparametric.estimate(lifetimes.field(AGES, AGES > 0, np.ones(100), last_working=AGES / 2)),
}


@pytest.mark.parametrize("loop", LOOPS)
@quietly
def test_a_loop_can_be_ended_after_it_has_begun(loop):
    passes = itertools.count(1)

    def watcher():
        if next(passes) == 3:
            raise TimeoutError

    with watched_by(watcher), pytest.raises(TimeoutError):
        LOOPS[loop]()

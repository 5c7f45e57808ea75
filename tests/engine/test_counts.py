"""The bound on the error of a forecast's cumulative probabilities, against exact convolution."""

import numpy as np
import pytest
from scipy import signal, stats

from engine.arrays import quietly
from engine.processes.binomial_counts import BinomialMixture


def exact_cumulative(probabilities, counts):
    pieces = [
        stats.binom.pmf(np.arange(count + 1), count, each) for each, count in zip(probabilities, counts, strict=True)
    ]
    while len(pieces) > 1:
        pieces = [*pieces[2:], signal.convolve(pieces[0], pieces[1])]
    return pieces[0].cumsum()


@pytest.mark.parametrize(
    ("probabilities", "counts"),
    [
        pytest.param([0.5], [1], id="one coin"),
        pytest.param([0.5], [47], id="the largest variance that is still exact"),
        pytest.param([0.5], [49], id="the least variance that damps the series"),
        pytest.param([0.3, 0.7], [3, 2], id="the largest chance in the series"),
        pytest.param([1e-7, 1 - 1e-7, 0.45], [10**5, 10**5, 3], id="nearly certain either way"),
        pytest.param([0.002, 0.3, 0.9], [10**6, 10**5, 10**4], id="a large fleet"),
        pytest.param(np.linspace(0.001, 0.999, 500), [1] * 500, id="all different"),
    ],
)
@quietly
def test_the_error_is_below_1e_8(probabilities, counts):
    def rows(components):
        return -np.log1p(-np.array([probabilities])), np.array([counts], dtype=float)

    rows.width = len(counts)
    mixture = BinomialMixture(rows, sum(counts), np.ones(1))
    truth = exact_cumulative(probabilities, counts)
    first, last = truth.searchsorted([1e-12, 1 - 1e-10])
    checked = np.unique(np.linspace(max(first - 20, 0), min(last + 20, len(truth) - 1), 120).astype(int))
    assert [mixture.cumulative(count) for count in checked.tolist()] == pytest.approx(truth[checked], abs=1e-8)
    assert [mixture.quantile(level) for level in (0.025, 0.6, 0.99)] == truth.searchsorted([0.025, 0.6, 0.99]).tolist()

import numpy as np
import pytest

from engine.simulation.tallies import BINS, TAIL, Histogram, Tally
from service.analyses.studies.figures import figure as figure_of


def tallied(values, parts=7):
    total = Tally()
    for part in np.array_split(values, parts):
        total.add(part)
    return total


@pytest.mark.parametrize("scale", [1e-250, 1, 1e250])
def test_parts_merge_into_the_figures_of_the_whole(scale):
    values = 1e6 + np.random.default_rng(1).standard_normal(1000)
    tally = tallied(scale * values)
    assert tally.mean / scale == pytest.approx(values.mean(), rel=1e-14)
    assert tally.standard_error / scale == pytest.approx(values.std(ddof=1) / 1000**0.5, rel=1e-8)
    assert tally.largest == sorted(scale * values, reverse=True)[: TAIL + 1]


@pytest.mark.parametrize(("order", "has_error", "doubted"), [(0.5, False, True), (1.4, True, True), (5, True, False)])
def test_a_long_tail_is_noticed_from_the_values_alone(order, has_error, doubted):
    figure = figure_of(tallied(np.random.default_rng(2).pareto(order, 100_000)))
    assert (figure.standard_error is not None, figure.reason is not None) == (has_error, doubted)


def test_one_overflow_voids_a_figure():
    figure = figure_of(tallied(np.array([1.0, np.inf, 2.0]), 1))
    assert (figure.value, figure.standard_error) == (None, None)
    assert "in 1 of" in figure.reason


def test_a_histogram_is_exact_for_counts_and_close_for_the_rest():
    generator, shares = np.random.default_rng(3), [0.025, 0.5, 0.975]
    for values, tolerance in (
        (generator.poisson(900, 50_000), 0),
        (1e6 + 500 * generator.standard_normal(50_000), 2e-5),
    ):
        histogram = Histogram()
        for part in np.array_split(values, 9):
            histogram.add(part)
        assert len(histogram.values) <= BINS
        assert histogram.quantiles(shares) == pytest.approx(
            np.quantile(values, shares, method="inverted_cdf"), rel=tolerance
        )

import mpmath
import numpy as np
import pytest
from scipy import special, stats

from engine.arrays import log_sum, quietly
from engine.distributions.families.base import Family
from engine.distributions.families.log_location_scale import Weibull
from engine.numerics.accuracy import Accuracy, absolute_gap, relative_gap
from engine.numerics.gamma_tails import large_gamma_tails
from engine.numerics.grouping import group_points
from engine.numerics.optimise import maximise
from engine.numerics.panels import Interpolant, log_integral
from engine.numerics.roots import solve
from engine.numerics.tabulated import Tabulated
from engine.numerics.unimodal import Domain, Refinement, Unimodal


@quietly
def test_roots_are_found_where_plain_newton_diverges():
    roots = np.array([-1e6, 0.3, 40.0])
    found = solve(lambda x: (np.arctan(x - roots), 1 / (1 + (x - roots) ** 2)), np.zeros(3), 1e-8)
    assert found == pytest.approx(roots, rel=1e-12)


@pytest.mark.parametrize(
    ("bounds", "ends"),
    [({}, [-np.inf, np.inf]), ({"low": -5.0}, [-5, np.inf]), ({"low": -5.0, "high": 7.0}, [-5, 7])],
)
@quietly
def test_with_no_root_the_answer_is_the_end_towards_which_it_would_lie(bounds, ends):
    """The arctangent stays within ±π/2. The last two have a root, and no value at all."""
    levels = np.array([-2.0, 2.0, np.pi / 4, np.nan])
    found = solve(lambda x: (np.arctan(x) - levels, 1 / (1 + x**2)), np.zeros(4), 1e-8, **bounds)
    assert found == pytest.approx([*ends, 1, np.nan], rel=1e-12, nan_ok=True)


@quietly
def test_a_peak_is_found_however_far_narrow_or_lopsided():
    generator = np.random.default_rng(1)
    shapes, modes = 10 ** generator.uniform(-0.3, 9, (3000, 1)), generator.uniform(-200, 200, (3000, 1))
    peak = Unimodal(lambda x: shapes * (x - modes - np.expm1(x - modes)), np.zeros(3000))
    assert peak.found.all()
    points, log_weights = peak.trapezoid(Refinement(3))
    log_weights = np.fmax(log_weights + shapes * (points - modes - np.expm1(points - modes)), -np.inf)
    means = (np.exp(log_weights - log_sum(log_weights)[:, None]) * (points - modes)).sum(axis=1)
    assert means == pytest.approx((special.digamma(shapes) - np.log(shapes))[:, 0], abs=1e-9)


@pytest.mark.parametrize("crowded", [False, True])
@quietly
def test_a_table_gives_the_tails_of_a_density_that_is_cut_off(crowded):
    def log_density(x):
        return -(x**2) / 2

    peak = Unimodal(log_density, np.zeros(1), Domain(high=0.5, crowded=crowded))
    table = Tabulated(log_density, peak, peak.edges(Refinement(3)))
    points = np.array([[-7.0, -1.0, 0.499]])
    below, above, _ = table.tails(points)
    assert below == pytest.approx(special.ndtr(points) / special.ndtr(0.5), rel=1e-7)
    assert above == pytest.approx(1 - special.ndtr(points) / special.ndtr(0.5), rel=1e-7)


@quietly
def test_an_integral_far_beyond_the_floats_and_a_narrow_spike():
    total, error = log_integral(lambda x: 5000 - (x - 0.3) ** 2 / 2e-8, np.array([0.0, 1.0]), 1e-9)
    assert total == pytest.approx(5000 + np.log(2 * np.pi * 1e-8) / 2, abs=1e-9)
    assert error <= 1e-9


def test_an_interpolant_follows_a_corner():
    fitted = Interpolant(lambda x: np.array([np.abs(x - 0.3), np.sin(9 * x)]), np.array([0.0, 1.0]), 1e-9)
    points = np.linspace(0, 1, 101)
    assert fitted(points) == pytest.approx(np.array([np.abs(points - 0.3), np.sin(9 * points)]), abs=1e-8)


def test_condensing_keeps_the_sum_of_a_smooth_function():
    generator = np.random.default_rng(2)
    points, weights = generator.uniform(0, 2, (2, 20_000)), generator.uniform(size=20_000)
    few, masses = group_points(points, weights, np.floor(points[0] * 2) * 4 + np.floor(points[1] * 2), 8)
    assert len(masses) == 16 * 64
    assert masses @ np.exp(few[0] * few[1]) == pytest.approx(weights @ np.exp(points[0] * points[1]), rel=1e-11)


@quietly
def test_maximising_a_bent_ridge_and_a_slope_with_no_top():
    def ridge(points):
        x, y = np.moveaxis(points, -1, 0)
        return -((1 - x) ** 2) - 100 * (y - x**2) ** 2

    point, *_, found = maximise(ridge, np.array([[-1.2, 1.0], [2.0, 0.0]]))
    assert found.all()
    assert point == pytest.approx(np.ones((2, 2)), abs=1e-8)
    assert not maximise(lambda points: points[..., 0], np.zeros((1, 1)), longest=1.0, farthest=10.0).regular.any()


def test_a_rule_that_never_settles_is_remembered():
    accuracy = Accuracy()
    accuracy.refine(lambda step, _: np.array(1e-9 / step), absolute_gap, 5)
    assert accuracy.unresolved_error == 0
    accuracy.refine(lambda step, _: np.array(1 / step), absolute_gap, 5)
    assert accuracy.unresolved_error == pytest.approx(1 / 4 - 1 / 5)


@pytest.mark.parametrize("gap", [absolute_gap, relative_gap])
@pytest.mark.parametrize("finest", [0, 1, 5])
@pytest.mark.parametrize("result", [[np.nan, np.nan], [2.0, np.nan]])
def test_steps_that_give_no_number_have_not_settled(result, finest, gap):
    accuracy = Accuracy()
    accuracy.refine(lambda *_: np.array(result), gap, finest)
    assert accuracy.unresolved_error == 1


@quietly
def test_a_rule_does_not_depend_on_the_rules_asked_for_before_it():
    def log_density(x):
        """A normal, with a far shelf that only a deep survey crosses the valley to reach."""
        return np.maximum(-(x**2) / 2, -20 - np.abs(x - 400) / 10)

    fresh, used = Unimodal(log_density, np.zeros(1)), Unimodal(log_density, np.zeros(1))
    assert used.position(used.reach(Refinement(3, deep=True).depth)[1])[0] > 400
    for rule in (lambda peak: peak.reach(24.0), lambda peak: peak.edges(Refinement(0))):
        np.testing.assert_array_equal(rule(used), rule(fresh))
    np.testing.assert_array_equal(used.trapezoid(Refinement(0)), fresh.trapezoid(Refinement(0)))


@pytest.mark.parametrize("shape", [5000.0, 3e4])
@pytest.mark.parametrize("spreads", [-30, -7.2, -6.9, -1, 0, 1e-6, 2, 6.9, 7.2, 30])
def test_the_tails_of_a_large_gamma_keep_their_relative_accuracy(shape, spreads):
    log_ratio = spreads / np.sqrt(shape)
    with np.errstate(all="ignore"):
        below, above = large_gamma_tails(np.array([shape]), np.array([log_ratio]))
    with mpmath.workdps(400):
        exact = mpmath.gammainc(shape, shape * mpmath.exp(log_ratio), mpmath.inf, regularized=True)
        assert [below[0], above[0]] == pytest.approx([float(1 - exact), float(exact)], rel=1e-10, abs=0)


@pytest.mark.parametrize("shape", [0.1, 0.7, 3, 40])
def test_a_family_with_no_formula_for_its_mean_life_integrates_it(shape):
    found = Family.log_mean_life(Weibull(), np.array([-shape * np.log(5.0)]), np.log([shape]))
    assert np.exp(found) == pytest.approx(stats.weibull_min(shape, scale=5).mean(), rel=1e-8)

"""Figures against closed forms. With exponential lives, rate·(total time on test) is Gamma(failures)."""

import gc
from math import comb, exp, log

import pytest
from pydantic import ValidationError

from engine.errors import Refusal
from engine.inference.posterior import Posterior
from tests.simulation.inline import EXPONENTIAL, FIFTH_OF_TEN, TEST, WEIBULL, admitted, agrees, run

STUDY = {"kind": "prediction_study", "truth": WEIBULL, "design": TEST, "target": FIFTH_OF_TEN, "replications": 4000}
PLAIN = STUDY | {"truth": EXPONENTIAL, "model": {"family": "exponential"}}
ONE_UNIT = {"kind": "future_sample", "size": 1}
# Five units and no withdrawals, so the number of failures by the limit is binomial.
HYBRID = {"kind": "hybrid", "removals": [0] * 5, "time_limit": 0.2}


def chance_of_failures(*counts):
    failing = 1 - exp(-0.4)
    return sum(comb(5, count) * failing**count * (1 - failing) ** (5 - count) for count in counts)


def about(count, chance, replications=4000):
    return abs(count - replications * chance) < 4 * (replications * chance * (1 - chance)) ** 0.5


def test_errors_of_the_predictors_of_a_withdrawn_unit():
    target = {"kind": "withdrawn", "stage": 8, "ranks": [1]}
    asked = {"target": target, "losses": [{"kind": "squared"}], "classical": ["bup", "cmp", "mlp"]}
    (score,) = run(PLAIN | asked | {"replications": 6000}).predictions
    # The wait has the mean 0.1, and each predictor of it is 0.1·c·Gamma(8).
    classical = score.classical
    for errors, c in (
        (score.points[0], 1 / 7),
        (classical.bup, 1 / 8),
        (classical.cmp, log(2) / 8),
        (classical.mlp, 0),
    ):
        assert agrees(errors.bias, 0.1 * (8 * c - 1))
        assert agrees(errors.mspe, 0.01 * (1 + 8 * c**2 + (8 * c - 1) ** 2))
    assert score.points[0].risk == score.points[0].mspe


def test_our_interval_covers_and_the_plug_in_falls_short():
    (score,) = run(PLAIN | {"target": ONE_UNIT, "replications": 200_000}).predictions
    (interval,) = score.intervals
    assert agrees(interval.coverage, 0.95)
    assert agrees(interval.width, 4 * (0.025 ** (-1 / 8) - 0.975 ** (-1 / 8)))
    assert agrees(interval.plug_in.coverage, (1 - log(0.975) / 8) ** -8 - (1 - log(0.025) / 8) ** -8)


@pytest.mark.parametrize(
    "changes",
    [
        {"design": TEST | {"group_size": 3}, "target": {"kind": "withdrawn", "stage": 3, "ranks": [4]}},
        {"design": {"kind": "records", "count": 3, "k": 2}, "target": {"kind": "future_records", "count": 3}},
        {"target": {"kind": "future_sample", "removals": [2, 0, 7, 1], "group_size": 2, "ranks": [4]}},
        {"target": {"kind": "future_sample", "size": 10**6, "ranks": [1000]}},
    ],
)
def test_coverage_is_exact_with_the_weibull_shape_unknown(changes):
    for score in run(
        STUDY | changes | {"intervals": [{"kind": "upper", "level": 0.7}], "replications": 2000}
    ).predictions:
        assert agrees(score.intervals[0].coverage, 0.7)
        assert score.intervals[0].width is None


@pytest.mark.parametrize(
    "truth",
    [
        {"family": "weibull", "prior": {"kind": "gamma_gamma", "a": 9, "b": 5, "c": 10, "d": 10}},
        {"family": "weibull", "prior": {"kind": "soland", "shapes": [0.5, 3], "weights": [1, 3], "a": 3, "b": 2}},
        {"family": "lomax", "shape": 3, "prior": {"kind": "pareto_scale", "gamma": 4, "delta": 16}},
        {"family": "gompertz", "growth": 2, "prior": {"kind": "gamma", "a": 2, "b": 3}},
        {"family": "beta", "limit": 2, "prior": {"kind": "gamma", "a": 9, "b": 3}},
    ],
)
def test_coverage_is_exact_under_any_design_when_the_truth_comes_from_the_prior(truth):
    asked = {
        "design": HYBRID | {"time_limit": 0.4},
        "target": ONE_UNIT | {"age": 0.1},
        "intervals": [{"kind": "lower", "level": 0.7}],
    }
    result = run(STUDY | asked | {"truth": truth, "model": truth, "replications": 2000})
    assert not result.skipped
    assert agrees(result.predictions[0].intervals[0].coverage, 0.7)


def test_one_fixed_sample():
    sample = {"kind": "records", "values": [0.3, 0.4, 0.9]}
    (score,) = run(PLAIN | {"design": None, "sample": sample, "target": ONE_UNIT, "replications": 50_000}).predictions
    lower, median, upper = (0.9 * (survival ** (-1 / 3) - 1) for survival in (0.975, 0.5, 0.025))
    assert agrees(score.intervals[0].coverage, exp(-2 * lower) - exp(-2 * upper))
    assert agrees(score.median.bias, median - 0.5)
    assert score.intervals[0].width.value == pytest.approx(upper - lower)


def test_replications_with_no_posterior_are_counted():
    result = run(STUDY | {"truth": EXPONENTIAL, "design": HYBRID})
    assert about(result.skipped["no_failure"], chance_of_failures(0))
    assert about(result.skipped["too_few_failures"], chance_of_failures(1))
    assert result.predictions[0].replications == 4000 - sum(result.skipped.values())
    assert "skipped_replications" in [warning.code for warning in result.warnings]


def test_ranks_beyond_the_units_still_running_are_counted():
    result = run(PLAIN | {"design": HYBRID, "target": {"kind": "still_running"}})
    first, _, third, _, fifth = result.predictions
    assert about(first.replications, chance_of_failures(1, 2, 3, 4))
    assert about(third.skipped["too_few_running"], chance_of_failures(3, 4, 5))
    assert (fifth.replications, fifth.intervals[0].coverage, fifth.median.bias) == (0, None, None)


def test_a_stage_that_is_never_reached_is_counted():
    design = {"kind": "hybrid", "removals": [0, 0, 2], "time_limit": 0.2}
    result = run(PLAIN | {"design": design, "target": {"kind": "withdrawn"}})
    assert about(result.skipped["stage_not_reached"], chance_of_failures(0, 1, 2))


def test_samples_that_the_model_rules_out_are_counted_and_the_rest_kept():
    model = {"family": "pareto", "scale": 0.002}
    result = run(PLAIN | {"model": model, "replications": 1000})
    assert about(result.skipped["impossible_sample"], 1 - exp(-19 * 2 * 0.002), 1000)


def test_a_predictor_that_does_not_exist_has_a_reason_and_its_clamped_stand_in():
    (point,) = run(STUDY | {"losses": [{"kind": "squared"}], "replications": 100}).predictions[0].points
    assert (point.bias, point.mspe, point.risk, point.skipped) == (None, None, None, {"does_not_exist": 100})
    assert "infinite" in point.reason
    assert 0 < point.clamped.mspe.value < 1


@pytest.mark.parametrize(("shape", "has_bias", "has_its_error", "has_mspe"), [(1, 0, 0, 0), (2, 1, 0, 0), (3, 1, 1, 1)])
def test_infinite_moments_of_the_outcome_are_not_given_as_numbers(shape, has_bias, has_its_error, has_mspe):
    truth, model = {"family": "lomax", "shape": shape, "scale": 1}, {"family": "lomax", "scale": 1}
    result = run(STUDY | {"truth": truth, "model": model, "target": ONE_UNIT})
    bias, mspe = result.predictions[0].median.bias, result.predictions[0].median.mspe
    assert [each is not None for each in (bias.value, bias.standard_error, mspe.value)] == [
        has_bias,
        has_its_error,
        has_mspe,
    ]
    assert mspe.standard_error is None and mspe.reason
    assert "unsettled" in [warning.code for warning in result.warnings]


def test_a_width_with_no_mean_is_not_settled():
    (interval,) = (
        run(STUDY | {"design": {"kind": "progressive", "removals": [0, 0]}, "replications": 500})
        .predictions[0]
        .intervals
    )
    assert interval.width.standard_error is None and interval.width.reason
    assert agrees(interval.coverage, 0.95)


@pytest.mark.parametrize("factor", [1e-120, 1e120])
def test_the_unit_of_time_does_not_matter(factor):
    usual, scaled = (
        run(STUDY | {"truth": WEIBULL | {"scale": scale}, "replications": 300}).predictions[0] for scale in (1, factor)
    )
    assert scaled.intervals[0].coverage == usual.intervals[0].coverage
    assert scaled.median.mspe.standard_error / factor**2 == pytest.approx(usual.median.mspe.standard_error, rel=1e-4)


def test_a_task_leaves_no_posterior_for_the_collector():
    study = admitted(STUDY | {"replications": 50})
    study.work([0, 50])
    gc.collect()
    gc.disable()
    try:
        counts = []
        for _ in range(2):
            counts.append(sum(isinstance(each, Posterior) for each in gc.get_objects()))
            study.work([0, 50])
    finally:
        gc.enable()
    assert counts[0] == counts[1]


def test_the_seed_decides_the_result():
    first, again, other = (run(PLAIN | {"seed": seed}).predictions for seed in (3, 3, 4))
    assert first == again != other


@pytest.mark.parametrize(
    ("changes", "code", "pointer"),
    [
        ({"truth": {"family": "weibull", "shape": 2}}, "invalid_request", "/truth"),
        ({"truth": {"family": "weibull", "prior": {"kind": "ranges", "shape": [1, 2]}}}, "invalid_request", "/truth"),
        ({"truth": {"family": "weibull", "shape": 1e-6, "scale": 1}}, "invalid_request", "/truth"),
        ({"design": {"kind": "progressive", "removals": [9]}}, "posterior_improper", "/model"),
        ({"design": {"kind": "records", "count": 10**9}}, "limit_exceeded", "/design/count"),
        ({"model": {"family": "pareto", "scale": 50}}, "invalid_request", "/model"),
        ({"target": {"kind": "still_running"}}, "invalid_request", "/target/kind"),
        ({"target": {"kind": "withdrawn", "stage": 2}}, "invalid_request", "/target/stage"),
        ({"target": {"kind": "future_sample", "size": 2000}}, "limit_exceeded", "/target/ranks"),
        (
            {"truth": {"family": "beta", "limit": 1, "shape": 2}, "target": ONE_UNIT | {"age": 1}},
            "invalid_request",
            "/target",
        ),
        ({"design": None, "sample": {"kind": "records", "values": [1]}}, "posterior_improper", "/model"),
        ({"replications": 10**12}, "limit_exceeded", "/replications"),
    ],
)
def test_a_study_that_could_not_run_is_refused_at_submission(changes, code, pointer):
    with pytest.raises(Refusal) as caught:
        admitted(STUDY | changes)
    assert (caught.value.code, caught.value.pointer) == (code, pointer)


def test_a_design_and_a_sample_exclude_each_other():
    with pytest.raises(ValidationError, match="either a design or"):
        admitted(STUDY | {"sample": {"kind": "records", "values": [1, 2]}})

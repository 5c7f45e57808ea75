from math import exp

import pytest
from pydantic import ValidationError

from tests.simulation.inline import EXPONENTIAL, TEST, WEIBULL, admitted, agrees, run

STUDY = {"kind": "estimation_study", "truth": EXPONENTIAL, "design": TEST, "replications": 20_000}


def test_the_exponential_rate_against_the_inverse_gamma():
    result = run(STUDY)
    for score in (result.maximum_likelihood["rate"], result.posterior_mean["rate"]):
        assert agrees(score.bias, 2 / 7)
        assert agrees(score.rmse, 2 * (10 / 42) ** 0.5)
    assert agrees(result.credible_intervals["rate"].coverage, 0.95)


def test_credible_intervals_for_both_weibull_parameters_cover_exactly():
    result = run(STUDY | {"truth": WEIBULL, "level": 0.6, "replications": 2000})
    assert all(agrees(result.credible_intervals[name].coverage, 0.6) for name in ("shape", "scale"))
    scale = result.posterior_mean["scale"]
    assert (scale.bias, scale.rmse, scale.reason) == (None, None, "The posterior mean is infinite.")


def test_an_estimate_from_the_prior_that_the_truth_comes_from_is_unbiased():
    truth = {"family": "exponential", "prior": {"kind": "gamma", "a": 5, "b": 2}}
    result = run(STUDY | {"truth": truth, "design": {"kind": "hybrid", "removals": [0, 0, 2], "time_limit": 0.1}})
    bias = result.posterior_mean["rate"].bias
    assert abs(bias.value) < 4 * bias.standard_error < 0.04
    assert not result.skipped
    assert result.maximum_likelihood["rate"].skipped["no_maximum"] / 20_000 == pytest.approx(1.25**-5, abs=0.015)


def test_a_maximum_counts_where_there_is_no_posterior():
    design = {"kind": "hybrid", "removals": [0, 0, 2], "time_limit": 0.1}
    result = run(
        STUDY | {"truth": {"family": "weibull", "shape": 1, "scale": 0.5}, "design": design, "replications": 2000}
    )
    assert result.skipped["no_failure"] / 2000 == pytest.approx(exp(-1), abs=0.045)
    assert not result.maximum_likelihood["shape"].skipped
    one_failure = 5 * (1 - exp(-0.2)) * exp(-0.8)
    assert result.posterior_median["shape"].skipped["too_few_failures"] / 2000 == pytest.approx(one_failure, abs=0.045)


def test_two_failures_give_a_bias_with_no_standard_error_and_no_rmse():
    score = run(STUDY | {"design": {"kind": "records", "count": 2}}).maximum_likelihood["rate"]
    assert score.bias.value == pytest.approx(2, rel=0.3)
    assert (score.bias.standard_error, score.rmse.value) == (None, None)


@pytest.mark.parametrize(
    ("model", "words"), [({"family": "weibull"}, "same family"), (EXPONENTIAL, "nothing to estimate")]
)
def test_a_model_with_no_true_value_to_estimate_is_refused(model, words):
    with pytest.raises(ValidationError, match=words):
        admitted(STUDY | {"model": model})

import numpy as np
import pytest
from scipy import optimize, special, stats

from tests.cases import KNOWN, LIFE_TEST, codes, field, fleet_data, suggested_model, unknown

SCIPY = {
    "weibull": lambda shape, scale: stats.weibull_min(shape, scale=scale),
    "loglogistic": lambda shape, scale: stats.fisk(shape, scale=scale),
    "lognormal": lambda mu, sigma: stats.lognorm(sigma, scale=np.exp(mu)),
    "gompertz": lambda rate, growth: stats.gompertz(rate / growth, scale=1 / growth),
    "lomax": lambda shape, scale: stats.lomax(shape, scale=scale),
    "burr12": lambda c, k: stats.burr12(c, k, scale=2.0),
}


def log_likelihood(life, sample):
    times, failed = np.array(sample["times"]), np.array(sample["failed"])
    entered = life.logsf(sample["entry_ages"]).sum() if "entry_ages" in sample else 0
    return life.logpdf(times[failed]).sum() + life.logsf(times[~failed]).sum() - entered


@pytest.mark.parametrize("late", [False, True])
@pytest.mark.parametrize("family", SCIPY)
def test_many_rows_are_condensed_without_moving_the_maximum(client, family, late):
    sample = fleet_data(KNOWN[family][1], 5000, seed=3, late=late)
    found = client.answer("fit", sample=sample, model=unknown(family), fractions=[])["maximum_likelihood"]
    parameters = found["parameters"]

    def height(changes):
        moved = {name: value * (1 + change) for (name, value), change in zip(parameters.items(), changes, strict=True)}
        return log_likelihood(SCIPY[family](**moved), sample)

    assert found["log_likelihood"] == pytest.approx(height([0, 0]), abs=1e-6)
    slopes = [(height(step) - height(-step)) / 2e-5 for step in 1e-5 * np.eye(2)]
    assert slopes == pytest.approx([0, 0], abs=1e-3)
    assert found["bic"] == pytest.approx(2 * np.log(sum(sample["failed"])) - 2 * found["log_likelihood"])


def test_a_complete_lognormal_sample_has_students_posterior(client):
    logs = np.log(LIFE_TEST["times"])
    count, mean, deviation = len(logs), logs.mean(), logs.std(ddof=1)
    answer = client.answer("fit", sample=field(LIFE_TEST["times"]), model={"family": "lognormal"}, times=[3.0])
    levels = [0.025, 0.5, 0.975]

    def ends(summary):
        return [summary["lower"], summary["median"], summary["upper"]]

    mu, sigma = answer["posterior"]["mu"], answer["posterior"]["sigma"]
    assert ends(mu) == pytest.approx(stats.t(count - 1, mean, deviation / count**0.5).ppf(levels), abs=1e-7)
    assert ends(sigma) == pytest.approx(deviation * np.sqrt(7 / stats.chi2(7).isf(levels)), rel=1e-7)
    assert mu["mean"] == pytest.approx(mean, abs=1e-7)
    assert sigma["mean"] == pytest.approx(deviation * 3.5**0.5 * special.gamma(3) / special.gamma(3.5), rel=1e-7)
    tolerance = stats.nct(7, stats.norm.ppf(0.1) * count**0.5).ppf(levels) / count**0.5
    assert ends(answer["lives"][0]) == pytest.approx(np.exp(mean + deviation * tolerance), rel=1e-7)
    new_unit = stats.t(7, mean, deviation * (1 + 1 / count) ** 0.5)
    assert answer["reliability"][0]["value"] == pytest.approx(new_unit.sf(np.log(3)), rel=1e-7)


def test_means_that_are_infinite_are_null(client):
    assert client.answer("fit", sample=LIFE_TEST)["posterior"]["scale"]["mean"] is None
    two, three = (
        client.answer("fit", sample=field(times), model={"family": "lognormal"})["posterior"]["sigma"]["mean"]
        for times in ([1, np.e], [1, np.e, np.e**2])
    )
    assert two is None
    assert three == pytest.approx(np.pi**0.5, rel=1e-6)


def test_one_failure_has_a_maximum_but_no_posterior(client):
    sample = field([150, 100, 200, 300, 400], [True, False, False, False, False])
    answer = client.answer("fit", sample=sample)
    ages = np.array(sample["times"], dtype=float)
    shape = optimize.brentq(lambda k: 1 / k + np.log(150) - ages**k @ np.log(ages) / (ages**k).sum(), 0.1, 10)
    assert answer["maximum_likelihood"]["parameters"]["shape"] == pytest.approx(shape, rel=1e-8)
    assert (answer["posterior"], answer["lives"], codes(answer)) == (None, [], ["posterior_improper"])
    again = client.answer("fit", sample=sample, model=suggested_model(answer["warnings"][0]["message"]))
    assert 1 < again["posterior"]["shape"]["median"] < 4


@pytest.mark.parametrize(
    ("sample", "model"),
    [
        pytest.param(
            field([900, 500], [True, False]),
            {"family": "weibull", "prior": {"kind": "ranges", "shape": [1, 4]}},
            id="the only failure is the oldest unit",
        ),
        pytest.param(field([4, 5, 5.5, 6, 7]), {"family": "lomax"}, id="wear-out under a falling hazard"),
        pytest.param(field([0.01, 0.1, 1, 10, 100]), {"family": "gompertz"}, id="early failures under a rising one"),
        pytest.param(
            field([5], [False]), {"family": "exponential", "prior": {"kind": "gamma", "a": 1, "b": 0}}, id="no failure"
        ),
    ],
)
def test_where_no_maximum_exists_no_number_is_given(client, sample, model):
    answer = client.answer("fit", sample=sample, model=model)
    assert answer["maximum_likelihood"] is None
    assert "no_maximum" in codes(answer)
    assert answer["lives"][0]["median"] > 0


def test_a_fit_does_not_change_with_the_unit_of_time(client):
    plain, scaled = (
        client.answer("fit", sample=LIFE_TEST | {"times": [time * unit for time in LIFE_TEST["times"]]})
        for unit in (1, 1e120)
    )
    assert scaled["posterior"]["shape"] == pytest.approx(plain["posterior"]["shape"], rel=1e-8)
    assert scaled["lives"][0]["lower"] == pytest.approx(plain["lives"][0]["lower"] * 1e120, rel=1e-8)
    assert scaled["goodness_of_fit"]["p_value"] == pytest.approx(plain["goodness_of_fit"]["p_value"], rel=1e-6)


def plotted(client, family):
    answer = client.answer("fit", sample=fleet_data(KNOWN[family][1], 400, seed=5), model=unknown(family))
    band = answer["plot"]["band"]
    assert all(0 <= row["lower"] <= row["median"] <= row["upper"] <= 1 for row in band)
    return answer, band


def test_a_gamma_has_no_paper_of_its_own_and_is_drawn_on_the_weibulls(client):
    answer, band = plotted(client, "gamma")
    fitted = answer["maximum_likelihood"]["parameters"]
    times, x, p = np.array([(row["time"], row["position"], row["fitted"]) for row in band]).T
    assert answer["plot"]["probability_scale"] == "extreme_value"
    assert x == pytest.approx(np.log(times))
    assert p == pytest.approx(stats.gamma(fitted["shape"], scale=fitted["scale"]).cdf(times), rel=1e-9)


@pytest.mark.parametrize("family", [family for family in KNOWN if family != "gamma"])
def test_the_band_is_ordered_and_the_fit_is_straight_on_its_paper(client, family):
    answer, band = plotted(client, family)
    x, p = np.array([(row["position"], row["fitted"]) for row in band if row["fitted"] > 1e-12]).T
    scales = {
        "normal": special.ndtri,
        "logistic": special.logit,
        "exponential": lambda p: -np.log1p(-p),
        "extreme_value": lambda p: np.log(-np.log1p(-p)),
    }
    slopes = np.diff(scales[answer["plot"]["probability_scale"]](p)) / np.diff(x)
    assert slopes == pytest.approx(slopes[0], rel=1e-6)


def test_a_bound_that_carries_weight_is_flagged(client):
    assert "prior_sensitive" in codes(client.answer("fit", sample=field([3, 5, 9], entry_ages=[1, 2, 8])))
    assert "prior_sensitive" not in codes(
        client.answer("fit", sample=fleet_data(KNOWN["weibull"][1], 300, 1, late=True))
    )


@pytest.mark.parametrize("family", ["weibull", "lognormal", "gompertz", "pareto"])
def test_compare_picks_the_family_that_made_the_data(client, family):
    answer = client.answer("compare", sample=fleet_data(KNOWN[family][1], 3000, seed=8))
    ranking = answer["ranking"]
    assert ranking[0]["model"]["family"] == answer["model"]["family"] == family
    assert sum(each["weight"] or 0 for each in ranking) == pytest.approx(1)
    assert all((each["reason"] is None) != (each["log_likelihood"] is None) for each in ranking)


def test_compare_lists_what_it_can_not_fit(client):
    models = [{"family": "weibull"}, {"family": "exponential"}]
    best, other = client.answer("compare", sample=field([0, 1, 2, 5]), models=models)["ranking"]
    assert best["aicc"] == pytest.approx(2 - 2 * (4 * np.log(0.5) - 4) + 4 / 2)
    assert "exactly 0" in other["reason"]


def test_a_fitted_pareto_can_be_sent_back_as_a_known_model(client):
    sample = field([620, 1010, 1230])
    parameters = client.answer("fit", sample=sample, model={"family": "pareto"})["maximum_likelihood"]["parameters"]
    assert parameters["scale"] == 620
    assert client.answer("fit", sample=sample, model={"family": "pareto", **parameters})["maximum_likelihood"]


def test_a_burr_far_past_its_scale_knows_only_the_product_of_its_parameters(client):
    """There it is a Pareto with the shape c·k, so c keeps its lognormal prior and c·k is a gamma variable.

    That fails for the few percent of the prior with c near zero, whence the tolerance.
    """
    ages = np.geomspace(1e30, 1e40, 30)
    posterior = client.answer("fit", sample=field(ages), model={"family": "burr12"}, fractions=[])["posterior"]

    def below(k):
        return stats.norm(0, 1.5).expect(
            lambda log_c: special.gammainc(30, k * np.exp(log_c) * np.log(ages).sum()), lb=-12, ub=12
        )

    assert below(posterior["k"]["lower"]) == pytest.approx(0.025, rel=0.05)

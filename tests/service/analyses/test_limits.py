"""Limits on size, and the long lists that are answered a block at a time."""

import gc

import numpy as np
import pytest
from scipy import stats

from schemas.examples import FIELD_SAMPLE, LIFE_TEST
from schemas.inference import ModelRequest
from schemas.limits import Limits
from schemas.maintenance import AssessRequest
from schemas.predict import PredictRequest
from schemas.samples import ProgressiveSample
from schemas.targets import Withdrawn
from service.analyses.maintenance import assess
from service.settings import Settings
from tests.client import Client

KNOWN = {"family": "weibull", "shape": 2, "scale": 5}
LIFE = stats.weibull_min(2, scale=5)
ONE = {"kind": "future_sample", "size": 1}
SOLAND = {"family": "weibull", "prior": {"kind": "soland", "shapes": [1, 2], "a": 1, "b": 1}}


def inspected(count):
    times = np.arange(2.0, count + 2)
    return {"kind": "field", "times": times.tolist(), "last_working": (times - 1).tolist()}


def test_figures_are_counted_over_every_prediction():
    asked = {"model": KNOWN, "target": ONE | {"size": 3}, "times": [1], "losses": [{"kind": "absolute"}]}
    client = Client(max_figures=3 * (2 + 1 + 1 + 6))
    assert len(client.answer("predict", curve_points=6, **asked)["predictions"]) == 3
    assert (
        "33 figures; the limit is 30 (LIFECAST_MAX_FIGURES)"
        in client.refusal("predict", curve_points=7, **asked)["detail"]
    )


def test_a_distribution_counts_as_its_most_rows():
    client, asked = Client(max_figures=1999), {"sample": FIELD_SAMPLE, "horizons": [1, 2]}
    assert len(client.answer("forecast", **asked)["forecasts"]) == 2
    assert "LIFECAST_MAX_FIGURES" in client.refusal("forecast", distribution=True, **asked)["detail"]


def test_a_batch_is_limited_item_by_item_and_as_a_whole():
    client = Client(max_figures=10)
    small, large = ({"id": points, "model": KNOWN, "target": ONE, "curve_points": points} for points in (4, 9))
    answered, refused = client.answer("predict/batch", requests=[small, large])["results"]
    assert (answered["problem"], refused["problem"]["code"]) == (None, "limit_exceeded")
    assert client.refusal("predict/batch", requests=[small, small])["errors"][0]["pointer"] == "/requests"


def test_intervals_are_limited_only_where_they_are_costly():
    client, sample = Client(max_inspection_intervals=9), inspected(10)
    pareto = {"family": "pareto"}
    refusal = client.refusal("predict", sample=sample, model=pareto, target=ONE)
    assert "LIFECAST_MAX_INSPECTION_INTERVALS" in refusal["detail"]
    assert "10 inspection" in client.refusal("compare", sample=inspected(5), models=[pareto] * 2)["detail"]
    repeated = {name: 3 * column for name, column in inspected(9).items()} | {"kind": "field"}
    left_censored = inspected(12) | {"last_working": [0, 0, 0, *inspected(12)["last_working"][3:]]}
    cheap = [{"sample": sample, "model": model} for model in (SOLAND, {"family": "weibull"})]
    for request in [*cheap, {"sample": repeated, "model": pareto}, {"sample": left_censored, "model": pareto}]:
        assert client.answer("predict", target=ONE, **request)["predictions"][0]["median"] > 0


def test_the_largest_sizes_of_the_first_release_are_admitted():
    """It allowed 30 seconds, and charged at least 21 µs for a figure and 0.66 ms for a costly interval."""
    limits = Limits()
    assert limits.figures > 30 / 21e-6
    assert limits.inspection_intervals > 30 / 0.66e-3
    PredictRequest(model=KNOWN, target=ONE, curve_points=1_350_000).check(limits)
    ModelRequest(sample=inspected(45_000)).check(limits)


def test_more_time_admits_more_work_unless_a_size_is_set():
    limits = Settings(max_seconds=75, max_figures=7).limits
    assert (limits.figures, limits.inspection_intervals) == (7, 3 * Limits.inspection_intervals)
    assert Settings(max_seconds=1).limits.figures == Limits.figures


def test_long_lists_of_a_prediction_keep_their_order(client):
    times, levels = np.linspace(0.1, 12, 2500), np.linspace(0.01, 0.99, 2500)
    intervals = [{"kind": "upper", "level": level} for level in levels]
    asked = {"times": times.tolist(), "curve_points": 2500, "intervals": intervals}
    [found] = client.answer("predict", model=KNOWN, target=ONE, **asked)["predictions"]
    assert [each["probability"] for each in found["survival"]] == pytest.approx(LIFE.sf(times))
    assert [each["upper"] for each in found["intervals"]] == pytest.approx(LIFE.ppf(levels))
    fractions = stats.logistic.cdf(np.linspace(-np.log(999), np.log(999), 2500))
    assert [each["time"] for each in found["curve"]] == pytest.approx(LIFE.ppf(fractions))
    [bare] = client.answer("predict", model=KNOWN, target=ONE, intervals=[])["predictions"]
    assert found["median"] == pytest.approx(LIFE.median()) == bare["median"]


def test_long_lists_of_a_fit_keep_their_order(client):
    times, fractions = np.linspace(0.1, 12, 250), np.linspace(0.01, 0.99, 250)
    found = client.answer("fit", sample=LIFE_TEST, model=KNOWN, times=times.tolist(), fractions=fractions.tolist())
    assert [each["value"] for each in found["reliability"]] == pytest.approx(LIFE.sf(times))
    assert [each["median"] for each in found["lives"]] == pytest.approx(LIFE.ppf(fractions))


def test_an_assessment_leaves_the_garbage_collector_on_and_gives_it_no_rows():
    request = AssessRequest(model=KNOWN, fleet={"ages": np.linspace(0, 5, 20_000).tolist()}, horizon=1)
    gc.collect()
    before = len(gc.get_objects())
    answer = assess(request, Limits())
    assert len(gc.get_objects()) - before < 2000
    assert [gc.isenabled() for _ in answer.assets] == [True] * 20_000


def test_ranks_are_not_read_again_for_each_stage():
    """Ranks may repeat, so they can be a million, and reading them passes no checkpoint."""
    readings = []

    class Ranks(list):
        def __iter__(self):
            readings.append(1)
            return super().__iter__()

    sample = ProgressiveSample(kind="progressive", times=[1.0] * 100, removals=[1] * 99 + [3])
    target = Withdrawn.model_construct(kind="withdrawn", ranks=Ranks([3, 2, 3]))
    assert target.check(Limits(), sample) == 2
    assert [(each.stage, each.rank) for each in target.to_engine(sample)] == [(100, 2), (100, 3)]
    assert len(readings) < 5

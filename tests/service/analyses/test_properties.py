"""What must hold for any request."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.cases import KNOWN, LIFE_TEST, field, future, unknown

few = settings(max_examples=20)
SCALE_FREE = sorted(set(KNOWN) - {"burr12", "beta"})


@st.composite
def life_tests(draw):
    gaps = draw(st.lists(st.floats(0.02, 0.9), min_size=4, max_size=9))
    removals = draw(st.lists(st.integers(0, 4), min_size=len(gaps), max_size=len(gaps)))
    return {"kind": "progressive", "times": np.cumsum(gaps).tolist(), "removals": removals}


@st.composite
def targets(draw):
    size = draw(st.integers(1, 60))
    return future(size, draw(st.integers(1, size)), age=draw(st.sampled_from([0.0, 0.5, 3.0])))


def quantiles(prediction):
    return [prediction["intervals"][0]["lower"], prediction["median"], prediction["intervals"][0]["upper"]]


def predict(client, **request):
    return client.answer("predict", **request)["predictions"]


@few
@given(life_tests(), targets(), st.sampled_from(sorted(set(KNOWN) - {"beta"})), st.floats(0.05, 0.9))
def test_quantiles_invert_the_survival_function(client, sample, target, family, level):
    request = {"sample": sample, "model": unknown(family), "target": target}
    [prediction] = predict(client, **request, intervals=[{"kind": "equal_tailed", "level": level}])
    [again] = predict(client, **request, times=quantiles(prediction))
    found = [each["probability"] for each in again["survival"]]
    assert found == pytest.approx([(1 + level) / 2, 0.5, (1 - level) / 2], rel=1e-7)


@few
@given(life_tests(), st.sampled_from(SCALE_FREE))
def test_ranks_are_ordered(client, sample, family):
    rows = np.array(
        [quantiles(each) for each in predict(client, sample=sample, model=unknown(family), target=future(4))]
    )
    assert (np.diff(rows, axis=0) > 0).all()
    assert (np.diff(rows, axis=1) > 0).all()


@few
@given(life_tests(), targets(), st.sampled_from(SCALE_FREE), st.sampled_from([1e-200, 1e-7, 3600.0, 1e150]))
def test_times_rescale(client, sample, target, family, factor):
    common = {"model": unknown(family), "intervals": [{"kind": "equal_tailed", "level": 0.6}]}
    [plain] = predict(client, sample=sample, target=target, **common)
    [scaled] = predict(
        client,
        sample=sample | {"times": [time * factor for time in sample["times"]]},
        target=target | {"age": target["age"] * factor},
        **common,
    )
    assert np.array(quantiles(scaled)) / factor == pytest.approx(quantiles(plain), rel=1e-8)


@few
@given(life_tests(), targets(), st.sampled_from(SCALE_FREE), st.integers(1, 3))
def test_equivalent_schemes_agree(client, sample, target, family, group):
    times, removals = sample["times"], sample["removals"]
    leaving = [group * (removed + 1) - 1 for removed in removals]
    same = [
        sample | {"group_size": group},
        sample | {"removals": leaving},
        sample | {"kind": "hybrid", "time_limit": times[-1] + 1, "group_size": group},
        field(times[::-1] + times, [True] * len(times) + [False] * len(times), counts=[1] * len(times) + leaving),
    ]
    first, *rest = (quantiles(predict(client, sample=each, model=unknown(family), target=target)[0]) for each in same)
    assert rest == [pytest.approx(first, rel=1e-8)] * 3


@few
@given(life_tests(), targets(), st.sampled_from(SCALE_FREE), st.floats(0.3, 0.9))
@pytest.mark.slow
def test_the_shortest_interval_is_no_wider_and_holds_its_level(client, sample, target, family, level):
    request = {"sample": sample, "model": unknown(family), "target": target}
    kinds = [{"kind": kind, "level": level} for kind in ("hpd", "equal_tailed")]
    shortest, central = predict(client, **request, intervals=kinds)[0]["intervals"]
    assert shortest["upper"] - shortest["lower"] <= (central["upper"] - central["lower"]) * (1 + 1e-9)
    early, late = predict(client, **request, times=[shortest["lower"], shortest["upper"]])[0]["survival"]
    assert early["probability"] - late["probability"] == pytest.approx(level, rel=1e-7)


def test_records_are_units_that_enter_at_the_record_before(client):
    values = [1.0, 2.5, 3.1, 4.8]
    chain = field(values * 2, [True] * 4 + [False] * 4, counts=[1] * 4 + [2] * 4, entry_ages=[0.0, *values[:-1]] * 2)
    [by_records] = predict(
        client, sample={"kind": "records", "values": values, "k": 3}, target={"kind": "future_records", "count": 1}
    )
    [by_units] = predict(client, sample=chain, target=future(3, 1, age=4.8))
    assert quantiles(by_records) == pytest.approx(quantiles(by_units), rel=1e-9)


def test_withdrawn_units_are_a_future_sample_of_their_age(client):
    withdrawn = predict(client, sample=LIFE_TEST, target={"kind": "withdrawn", "ranks": [4, 2]})
    assert [(each["stage"], each["rank"]) for each in withdrawn] == [(3, 2), (5, 2), (8, 2), (8, 4)]
    [same] = predict(client, sample=LIFE_TEST, target=future(3, 2, age=2.78))
    assert quantiles(withdrawn[1]) == pytest.approx(quantiles(same), rel=1e-12)


def test_a_very_short_inspection_interval_is_an_exact_time(client):
    times = np.array(LIFE_TEST["times"])
    [exact] = predict(client, sample=field(times), target=future(5, 2))
    [inspected] = predict(client, sample=field(times, last_working=times * (1 - 1e-9)), target=future(5, 2))
    assert quantiles(inspected) == pytest.approx(quantiles(exact), rel=1e-7)

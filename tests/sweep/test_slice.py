"""A seeded slice of the sweep, and proof that its checks can fail. `make sweep` runs all of it."""

import pytest

from tests.client import Client
from tests.sweep import checks, kept, laboratory, plans, readings, storeroom
from tests.sweep.cases import MODELS, ROUTES, ROUTES_OF_LIVES, case
from tests.sweep.trial import ask, attempt

CASES = [case(1, number) for number in range(700)]
# The first case of each model, and of each route.
FIRSTS = [*({each.name: each for each in CASES[::-1]}.values()), *({each.route: each for each in CASES[::-1]}.values())]
HARD = [case(1, 4546)]  # a mixture under which a few sampled lives alone speak for a replacement
HARD_PARTS = [1199, 1474, 3058]  # parts with late entry, or whose lone failure is of their oldest unit
SLICE = {each.number: each for each in FIRSTS + HARD}
QUICK_EVERY = 3  # one case in so many is in `make test`


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    """With time enough that no result depends on the machine."""
    return Client(data_dir=tmp_path_factory.mktemp("patient"), max_seconds=600)


@pytest.mark.parametrize(
    "number", [pytest.param(each, marks=[pytest.mark.slow] * bool(each % QUICK_EVERY)) for each in sorted(SLICE)]
)
def test_no_answer_is_absurd(client, number):
    trial = attempt(client, SLICE[number])
    assert (trial.faults, trial.refusal) == ([], None)


@pytest.mark.slow
@pytest.mark.parametrize("number", sorted({each.number for each in FIRSTS}))
def test_a_kept_fit_answers_as_its_sample_does(client, number):
    assert list(kept.faults(client, SLICE[number])) == []


@pytest.mark.slow
@pytest.mark.parametrize("number", [*sorted({each.number for each in FIRSTS})[::2], *HARD_PARTS])
def test_no_answer_about_its_parts_is_absurd(client, number):
    assert list(storeroom.faults(client, case(1, number))) == []


@pytest.mark.slow
@pytest.mark.parametrize("number", range(8))
def test_no_answer_from_readings_is_absurd(client, number):
    assert list(readings.faults(client, number)) == []


@pytest.mark.slow
@pytest.mark.parametrize("number", sorted({each.number for each in FIRSTS})[1::3])
def test_no_plan_is_absurd(client, number):
    assert list(plans.faults(client, SLICE[number])) == []


@pytest.mark.slow
@pytest.mark.parametrize("number", range(4))
def test_no_answer_about_a_life_test_is_absurd(client, number):
    assert list(laboratory.faults(client, number)) == []


def test_the_slice_has_every_model_and_route():
    assert {each.name for each in SLICE.values()} == MODELS.keys()
    assert {each.route for each in SLICE.values()} == {*ROUTES, *ROUTES_OF_LIVES}


@pytest.mark.parametrize(
    ("route", "spoil"),
    [
        ("fit", lambda answer: answer["posterior"]["shape"].update(lower=1e-17, median=1e-17, upper=1e-17)),
        ("fit", lambda answer: answer["lives"][0].update(lower=2 * answer["lives"][0]["upper"])),
        ("forecast", lambda answer: answer["forecasts"][0].update(expected=1e11)),
        ("forecast", lambda answer: answer["forecasts"][0].update(expected=None)),
        ("plan/replacement", lambda answer: answer.update(cost_rate=1e11)),
    ],
)
def test_an_absurd_answer_is_found(client, route, spoil):
    drawn = next(each for each in CASES if (each.name, each.route) == ("default", route))
    _, answer = ask(client, route, drawn.request())
    assert list(checks.absurdities(drawn, answer)) == []
    spoil(answer)
    assert list(checks.absurdities(drawn, answer)) != []

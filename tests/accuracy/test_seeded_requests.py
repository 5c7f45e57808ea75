"""The first requests of the sweep, against the oracle. `make accuracy` runs thousands."""

import pytest

from tests.accuracy.generator import MODELS, SAMPLES, indices, model_of, request
from tests.accuracy.trial import try_request

SEED = 1
# Request 76, the expectations of a sharp target on a two-parameter grid, takes the oracle as long as all the others
# together, so it is left to the sweep.
SELECTION = [index for index in range(2 * len(MODELS)) if index != 76]
# The gamma family, which is slow in the oracle: a prediction, a fit, a known shape and a known life.
SELECTION += [-1, -5, -6, -4]
# In these the oracle's own error is above the stated accuracy for one figure or more, which are held to that error:
# a mean clamped across 200 decades, and a density within 1e-7 of the age at which it starts.
PARTLY_SETTLED = {8, 65}


def name(index):
    return "-".join((str(index), *model_of(index)))


@pytest.mark.parametrize("index", SELECTION, ids=name)
def test_every_figure_has_the_stated_accuracy(index):
    trial = try_request(*request(SEED, index))
    assert trial.findings
    assert [each for each in trial.findings if each.wrong] == []
    assert index in PARTLY_SETTLED or [each for each in trial.findings if not each.settled] == []
    assert not trial.warned


@pytest.mark.parametrize("index", [-9, -11])
@pytest.mark.slow
def test_a_gamma_with_two_or_three_failures_warns_where_its_far_tail_is_not_settled(index):
    trial = try_request(*request(SEED, index))
    assert trial.warned
    assert {each.quantity for each in trial.findings if each.wrong} <= {"clamped ends"}


def kinds(parts):
    return {part["kind"] for part in parts}


def test_the_selection_covers_the_contract():
    bodies = [request(SEED, index)[1] for index in SELECTION]
    samples = [body["sample"] for body in bodies if "sample" in body]
    predictions = [body for body in bodies if "target" in body]
    assert kinds(samples) == {"progressive", "hybrid", "records", "field"}
    assert {"entry_ages", "last_working"} <= set().union(*samples)
    assert len(kinds(body["target"] for body in predictions)) == 4
    assert len(kinds(interval for body in predictions for interval in body["intervals"])) == 4
    assert len(kinds(loss for body in predictions for loss in body["losses"])) == 5
    assert {"classical", "horizon", "fractions"} <= set().union(*bodies)


def test_a_sweep_meets_every_model_with_every_kind_of_sample():
    met = {
        (model_of(index), sample["kind"])
        for index in indices(2 * len(MODELS) * len(SAMPLES))
        if (sample := request(SEED, index)[1].get("sample"))
    }
    assert len(met) == 4 * len(set(map(model_of, indices(len(MODELS)))))

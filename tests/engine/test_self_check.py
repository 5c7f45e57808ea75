"""A sampled posterior that is unsound is fitted again, and then refused with the cause."""

import numpy as np
import pytest

from engine.data import samples
from engine.distributions.families import Weibull
from engine.errors import ImproperPosterior
from engine.inference.built.models import DelayedModel
from engine.inference.built.self_check import checked
from engine.models.family import FamilyModel

TIMES = 100 + 50 * np.random.default_rng(1).weibull(2, 40)


@pytest.fixture(autouse=True)
def _quietly():
    with np.errstate(all="ignore"):
        yield


def posterior(times=TIMES):
    return DelayedModel(FamilyModel(Weibull()), None).posterior(samples.field(times, times > 0, np.ones(len(times))))


def with_points(change):
    spoilt = posterior()
    points = change(*spoilt.points(4096))
    spoilt.points = lambda count: points
    return spoilt


def of_other_data():
    spoilt = posterior(TIMES * 3)
    spoilt.sample = posterior().sample
    return spoilt


SPOILT = {
    "a few of the sampled points": lambda: with_points(lambda points, weights: (points, np.eye(len(weights))[0])),
    "one value": lambda: with_points(lambda points, weights: (points * [1, 0, 1], weights)),
    "which has 40": of_other_data,
}


def test_a_sound_posterior_is_not_fitted_again():
    sound = posterior()
    assert checked(lambda: sound, lambda: pytest.fail("fitted again")) is sound


@pytest.mark.parametrize("cause", SPOILT)
def test_an_unsound_posterior_gives_way_to_the_careful_one_or_is_refused(cause):
    sound = posterior()
    assert checked(SPOILT[cause], lambda: sound) is sound
    with pytest.raises(ImproperPosterior, match=cause):
        checked(SPOILT[cause], SPOILT[cause])

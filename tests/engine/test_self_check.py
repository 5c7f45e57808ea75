"""A sampled posterior that is unsound is fitted again, and then refused with the cause."""

import numpy as np
import pytest

from engine.data import lifetimes
from engine.distributions.families import Weibull
from engine.errors import ImproperPosterior
from engine.inference.sampling.fit import SampledFit
from engine.models.family import FamilyModel
from engine.models.wrappers import DelayedModel

TIMES = 100 + 50 * np.random.default_rng(1).weibull(2, 40)
SPOILT = {
    "a few of the sampled points": lambda points, weights: (points, np.eye(len(weights))[0]),
    "one value": lambda points, weights: (points * [1, 0, 1], weights),
    "which has 40": lambda points, weights: (points + np.array([5.0, 0, 0]), weights),
}


@pytest.fixture(autouse=True)
def _quietly():
    with np.errstate(all="ignore"):
        yield


class SpoiltFit(SampledFit):
    """Its first posteriors are spoilt, one by each of `changes`."""

    def __init__(self, *changes):
        super().__init__(DelayedModel([FamilyModel(Weibull())], None), lifetimes.field(TIMES, TIMES > 0, np.ones(40)))
        self.changes, self.tried = list(changes), []

    def _sampled(self, *arguments):
        self.tried.append(posterior := super()._sampled(*arguments))
        if self.changes:
            points, spare, weights = posterior.draws.first(4096)
            points, weights = self.changes.pop(0)(points, weights)
            posterior.draws.first = lambda count: (points, spare, weights)
        return posterior


def test_a_sound_posterior_is_not_fitted_again():
    fit = SpoiltFit()
    assert [fit.posterior] == fit.tried


@pytest.mark.parametrize("cause", SPOILT)
def test_an_unsound_posterior_gives_way_to_the_careful_one_or_is_refused(cause):
    fit = SpoiltFit(SPOILT[cause])
    assert [fit.posterior] == fit.tried[1:]
    with pytest.raises(ImproperPosterior, match=cause):
        SpoiltFit(SPOILT[cause], SPOILT[cause]).require_posterior()

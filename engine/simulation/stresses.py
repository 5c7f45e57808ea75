"""The design of an accelerated test, whose samples are each fitted apart and asked about conditions in use."""

from collections.abc import Iterator, Sequence

import numpy as np

from engine.arrays import Array
from engine.data import lifetimes
from engine.data.columns import Conditions
from engine.data.samples import Sample
from engine.distributions.accelerated import Regression
from engine.distributions.base import Distribution
from engine.distributions.parametric import Parametric
from engine.inference.estimate import PointEstimate
from engine.inference.fit import Fit
from engine.inference.posterior import Posterior
from engine.models import design as coding
from engine.models.terms import Term
from engine.simulation.designs import Design, Group, Skip


class FitInUse(Fit):
    """A fit with terms, whose posterior and maximum are for units under some `conditions`."""

    def __init__(self, fit: Fit, conditions: Conditions) -> None:
        super().__init__(fit.model, fit.sample)
        self._fit, self._conditions = fit, conditions

    def _posterior(self) -> Posterior:
        return self._fit.posterior.given(self._conditions)

    def _maximum(self) -> PointEstimate:
        return self._fit.maximum.given(self._conditions)


class AtStresses(Design):
    """A test of `units` under their conditions, for a `duration`.

    A study's truth is the life `in_use`, and `effects` are the true coefficients of log life for the `terms`.
    """

    def __init__(
        self, units: Conditions, duration: float, terms: Sequence[Term], effects: Sequence[float], in_use: Conditions
    ) -> None:
        self._units, self._duration, self._in_use, self._effects = units, duration, in_use, np.array(effects)
        ones = np.ones(len(terms))
        [centres] = coding.Design(terms, {}, {}, np.array([0 * ones, ones])).encode([in_use]).values
        self._covariates = coding.Design(terms, {}, {}, np.array([centres, ones])).encode([units])
        self._shift = float(centres @ self._effects)

    @property
    def at_risk(self) -> Array:
        return np.arange(self._units.size, 0.0, -1)

    def times(self, truths: Distribution, spacings: Array) -> Array:
        """Return each unit's life, in the order of the units."""
        regression = Regression(truths, self._effects[None], np.zeros((1, 1), dtype=int), lambda *_: {})
        return regression.given(self._covariates).further_life(spacings[:, : self.failures])

    def ends(self, times: Array) -> Array:
        return np.minimum(times.max(axis=1), self._duration)

    def groups(self, times: Array, most: int, skip: Skip) -> Iterator[Group]:
        return super().groups(times, 1, skip)

    def sample(self, times: Array) -> Sample:
        [lives], (columns, size, *_) = times, self._units
        observed = lifetimes.field(
            np.minimum(lives, self._duration), lives <= self._duration, np.ones(size), columns=columns
        )
        return observed.with_profiles(self._units.profiles)

    def in_use(self, fit: Fit) -> Fit:
        return FitInUse(fit, self._in_use)

    def true_parameters(self, truths: Distribution) -> dict[str, Array]:
        assert isinstance(truths, Parametric)
        intercept = -truths.log_multiplier * np.exp(-truths.log_baseline) - self._shift
        effects = {
            f"effect{number}": np.full(truths.array_shape, each) for number, each in enumerate(self._effects, start=1)
        }
        return {"intercept": intercept, **truths.parameters(), **effects}

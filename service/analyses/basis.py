"""What an analysis rests on: a model fitted to the request's sample, or a kept fit."""

from typing import Any, Protocol

from engine.checking.goodness import Goodness, goodness_of_fit
from engine.checking.priors import prior_p_value
from engine.checking.shapes import ShapeTest, shape_test
from engine.data import samples
from engine.data.exposure import birth_dates, dates_are_credible
from engine.data.repairs import MACHINE
from engine.inference.estimate import PointEstimate
from engine.inference.fit import Fit
from engine.inference.posterior import Posterior
from engine.inference.robust.fit import RobustFit
from engine.interruption import cached_property
from engine.models.age_period import PERIODS
from schemas.inference import WithModel
from schemas.samples import Summary
from service.analyses.inference import workable_model
from service.analyses.populations import differences_left_out


class Basis(Protocol):
    """A posterior, and all else that answers and warnings need to know of the data."""

    leaves_model_open: bool
    """Whether the user named no model."""
    has_dates: bool

    @property
    def rows(self) -> samples.Sample | None:
        """The sample as the model sees it, which a kept fit lacks."""

    @property
    def summary(self) -> Summary: ...

    @property
    def posterior(self) -> Posterior: ...

    @property
    def maximum(self) -> PointEstimate: ...

    @property
    def robust(self) -> RobustFit | None:
        """None if there were no data, or the model allows for change by itself."""

    @property
    def machines(self) -> list[str] | None:
        """The ids in a sample of repairs."""

    @property
    def test(self) -> tuple[Goodness | None, str]:
        """The test of fit, if there can be one, and the name of the family that it is of."""

    @property
    def shapes(self) -> ShapeTest | None: ...

    @property
    def prior_p_value(self) -> float:
        """That of a test of the user's prior against the data; 1 with no prior or no data."""

    @property
    def differences_left_out(self) -> list[str]:
        """In words, each way in which the units plainly differ that the model leaves out."""

    @property
    def workable_model(self) -> dict[str, Any]:
        """A model that has a posterior on these data, to suggest to the user."""


class SampleBasis:
    """The `Basis` of a request's own sample. Each part is computed when it is first asked for."""

    def __init__(self, request: WithModel, fit: Fit) -> None:
        self._request, self.fit, self.rows = request, fit, fit.sample
        self.leaves_model_open = request.leaves_model_open
        self.has_dates = bool(getattr(request.sample, "ended_ago", None))

    @property
    def summary(self) -> Summary:
        return Summary.of(self.rows)

    @property
    def posterior(self) -> Posterior:
        return self.fit.posterior

    @property
    def maximum(self) -> PointEstimate:
        return self.fit.maximum

    @cached_property
    def robust(self) -> RobustFit | None:
        if not (sample := self._request.sample) or self.fit.model.allows_for_change:
            return None
        ended_ago = sample.times_since_ending()
        if ended_ago is not None:
            # Beside a fleet, the sample need not say which of its units have left.
            stands_for_fleet = getattr(self._request, "fleet", True) is None
            running = sample.running()[1] * (stands_for_fleet or getattr(sample, "in_service", None) is not None)
            ended_ago = ended_ago if dates_are_credible(sample.to_engine(), ended_ago, running, PERIODS) else None
        return RobustFit.of(self.fit, birth_dates(sample.to_engine(), ended_ago), self._request.model.gives_hazard)

    @property
    def machines(self) -> list[str] | None:
        return self.rows.levels_of(MACHINE) if self.rows.kind == "repairs" else None

    @cached_property
    def test(self) -> tuple[Goodness | None, str]:
        tested = self.fit.tested_estimate()
        return goodness_of_fit(tested, self.rows), tested.model.name

    @cached_property
    def shapes(self) -> ShapeTest | None:
        return shape_test(self.fit)

    @cached_property
    def prior_p_value(self) -> float:
        model = self.fit.model
        return prior_p_value(self.fit) if model.has_prior and model.unknowns and self.rows.exits.any() else 1.0

    @cached_property
    def differences_left_out(self) -> list[str]:
        return differences_left_out(self.fit)

    @property
    def workable_model(self) -> dict[str, Any]:
        return workable_model(self.rows)

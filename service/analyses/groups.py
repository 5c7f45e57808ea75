"""What does each part, lot or site do, given what the others do?"""

from itertools import compress
from typing import Any

import numpy as np
from scipy.special import expit

from engine.arrays import Array, quietly
from engine.data.exposure import dates_are_credible
from engine.decisions.group_replacement import group_policies
from engine.errors import InvalidRequest
from engine.inference.hierarchical.lives import GroupLives, fit_groups
from engine.models.age_period import PERIODS
from engine.models.family import FamilyModel
from engine.numerics.quantiles import row_quantiles
from engine.prediction.intervals import central_logits
from engine.processes.cost_rate import Costs
from engine.processes.counts import COUNTABLE
from engine.processes.group_counts import GroupFleets, GroupProcess, count_moments, hazard_multipliers
from engine.processes.matched_counts import MatchedCounts
from schemas import groups as wire
from schemas.base import Notice
from schemas.fit import Bounds, Life
from schemas.forecast import Forecast, RobustForecast
from schemas.grouping import labels_of
from schemas.limits import Limits
from schemas.models import Model
from schemas.samples import Sample
from service.analyses.rows import rows_of
from service.analyses.warnings import EXTRAPOLATION, FAILURES_PER_UNKNOWN

STRATA = 24  # of a group's points, which then give a cumulative probability to about 0.002


class Groups:
    """A sample's rows by the levels of a factor that have any unit, with each level's totals."""

    def __init__(self, sample: Sample, by: str) -> None:
        self.sample, self.observed, labels = sample, sample.to_engine(), labels_of(sample, by)
        present = np.unique(labels.of_rows[self.observed.exits > 0])
        # A row with no units counts for nothing, so any group can stand for its own.
        rows = np.minimum(present.searchsorted(labels.of_rows), len(present) - 1)
        self.names, self.of_rows = [labels.levels[each] for each in present.tolist()], rows
        self.units, self.failures, self.running = (
            np.bincount(rows, each) for each in (self.observed.exits, self.observed.failures, sample.running()[1])
        )
        self.oldest = np.zeros(len(present))
        np.maximum.at(self.oldest, rows, self.observed.times[0] * (self.observed.exits > 0))

    @property
    def ended_ago(self) -> Array | None:
        """The rows' dates, if they have any that can be believed."""
        dates = self.sample.times_since_ending()
        return (
            dates
            if dates is not None and dates_are_credible(self.observed, dates, self.sample.running()[1], PERIODS)
            else None
        )

    def fit(self, model: Model, mean_lives: Array | None = None) -> GroupLives:
        family = model.to_engine()
        assert isinstance(family, FamilyModel)
        if not self.oldest.any():
            raise InvalidRequest("Every age is 0, so the sample says nothing of any life.", "/sample/times")
        unknown = np.full(len(self.names), np.nan)
        return fit_groups(family, self.observed, self.of_rows, unknown if mean_lives is None else mean_lives)

    def multipliers(self, posterior: GroupLives, robust: bool) -> Array:
        """Return the multipliers (group, point) on the future hazard."""
        return (
            hazard_multipliers(posterior, self.observed, self.of_rows, self.ended_ago)
            if robust
            else np.ones(posterior.weights.shape)
        )

    def moments(self, posterior: GroupLives, times: Array, multipliers: Array, lives_process: GroupProcess) -> Array:
        """Return the moments (2, group, point) of the failures in service: all repairs, or else by this process."""
        fleets = GroupFleets.of(*self.sample.running()[:2], self.of_rows, posterior)
        process = "minimal_repair" if self.observed.kind == "repairs" else lives_process
        return count_moments(posterior.lives, fleets, times, multipliers, process)

    def warnings(self, model: Model) -> list[Notice]:
        """Return what is to be said of the groups as a whole."""
        if (failures := self.failures.sum()) > FAILURES_PER_UNKNOWN * len(model.to_engine().unknowns):
            return []
        message = (
            f"All the groups together have {failures:g} failure{'s' * int(failures != 1)}, so they have little "
            "to lend each other. These figures lean on a weak prior: a typical life within some hundreds of times the "
            "oldest age, and a shape between 0.4 and 6."
        )
        return [Notice(code="prior_sensitive", message=message)]


def countable(counts: Array, pointer: str) -> list[int]:
    """Return counts as whole numbers, or refuse one that is so great that it stands for any greater."""
    if not (counts <= COUNTABLE).all():
        detail = f"Over so long a time there may be over {COUNTABLE:.0e} failures, too many to count. Check its unit."
        raise InvalidRequest(detail, pointer)
    return counts.astype(int).tolist()


@quietly
def groups(request: wire.GroupsRequest, limits: Limits) -> wire.GroupsAnswer:
    request.check(limits)
    found, time = Groups(request.sample, request.by), float(request.horizon * request.usage(None))
    posterior, shares = found.fit(request.model), expit(central_logits(request.level))

    def bounds(logs: Array) -> dict[str, Array]:
        return dict(zip(Bounds.model_fields, row_quantiles(logs, posterior.weights, shares), strict=True))

    parameters = {name: rows_of(Bounds, **bounds(values)) for name, values in posterior.lives.parameters().items()}
    count, lives = len(found.names), []
    for fraction in request.fractions:
        ages = {
            name: np.exp(logs)
            for name, logs in bounds(posterior.lives.log_time_to(None, np.log(-np.log1p(-fraction)))).items()
        }
        lives.append(rows_of(Life, fraction=[fraction] * count, estimate=[None] * count, **ages))
    own, robust = (_counts(found, posterior, time, each, shares) for each in (False, True))
    constant: dict[str, Any] = {"horizon": [request.horizon] * count, "plug_in_expected": [None] * count}
    rows = rows_of(
        wire.GroupAnswer,
        name=found.names,
        units=found.units.round().astype(int),
        failures=found.failures.round().astype(int),
        posterior=[dict(zip(parameters, each, strict=True)) for each in zip(*parameters.values(), strict=True)],
        lives=[[each[group] for each in lives] for group in range(count)],
        forecast=rows_of(Forecast, **own, **constant, robust=rows_of(RobustForecast, **robust)),
        probability_worse=posterior.probability_worse,
        replacement=_policies(request, found, posterior),
        warnings=_warnings(found, time, len(request.model.to_engine().unknowns)),
    )
    return wire.GroupsAnswer(
        level=request.level,
        groups=rows,
        model=request.model,
        warnings=found.warnings(request.model),
        time_unit=request.age_unit,
        horizon_unit=request.time_unit,
    )


def _counts(found: Groups, posterior: GroupLives, time: float, robust: bool, shares: Array) -> dict[str, Any]:
    """Return the columns of each group's forecast."""
    times, multipliers = np.full(len(found.names), time), found.multipliers(posterior, robust)
    means, variances = found.moments(posterior, times, multipliers, "first_failure")
    counts = MatchedCounts.in_strata(posterior.weights, means, variances, STRATA)
    most = found.running if found.observed.kind == "lifetimes" else np.inf
    ends = (countable(np.minimum(counts.least_levels(1 - share), most), "/horizon") for share in shares)
    none = (1 - counts.survival(0 * times)).clip(0, 1)
    return dict(zip(Bounds.model_fields, ends, strict=True)) | {
        "expected": counts.mean,
        "probability_none": none,
        "spares": [[]] * len(times),
    }


def _policies(request: wire.GroupsRequest, found: Groups, posterior: GroupLives) -> list[wire.GroupPolicy] | list[None]:
    if not request.costs:
        return [None] * len(found.names)
    best = group_policies(
        posterior, Costs(request.costs.planned, request.costs.failure), found.observed.kind, found.oldest
    )
    policy = np.where(np.isnan(best.age), "run_to_failure", "replace_at_age")
    saving = np.nan_to_num(1 - best.cost_rate / best.run_to_failure_cost_rate)
    return rows_of(wire.GroupPolicy, policy=policy, saving=saving, **best._asdict())


def _warnings(found: Groups, time: float, unknowns: int) -> list[list[Notice]]:
    ages, counts, _ = found.sample.running()
    reached = np.zeros(len(found.names))
    np.maximum.at(reached, found.of_rows, (ages + time) * (counts > 0))
    beyond = Notice(
        code="extrapolation",
        message="The horizon reaches well past this group's oldest age, so its forecast rests on the family.",
    )
    few = Notice(code="few_failures", message="This group has few failures, so its figures lean on the other groups.")
    flags = zip(reached > EXTRAPOLATION * found.oldest, found.failures <= FAILURES_PER_UNKNOWN * unknowns, strict=True)
    return [list(compress([beyond, few], each)) for each in flags]

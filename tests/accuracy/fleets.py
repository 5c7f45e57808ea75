"""Judge answers of /v1/forecast, /v1/assess and /v1/plan/replacement, under a plain family."""

import numpy as np

from tests.accuracy.judge import Judge
from tests.accuracy.predictions import quantile_errors
from tests.oracle.data import Target
from tests.oracle.lives import PlainLives
from tests.oracle.posterior import Posterior
from tests.oracle.predictive import Predictive

STATED = 1e-6
"""For a count's cumulative probabilities, absolutely; for its mean and for a cost rate, relatively."""
LEAST_PROBABILITY, LEAST_COUNT = 1e-8, 1e-9
"""A smaller probability of failing, or expected count, is held as if it were this large."""
LEVELS = range(5)
# Units times counts, up to which the exact count is affordable. An unknown baseline takes many more lives.
MOST_EXACT_TERMS, MOST_WITH_BASELINE_UNKNOWN = 3_000_000, 80_000
DISCOUNTED_AWAY = 40  # The exponent from which a discounted cost adds nothing.
SHARPNESS = 8  # A large fleet's count is so much sharper than the posterior that the multiplier needs more nodes.
NEIGHBOURS = np.exp([-0.03, -0.002, 0.002, 0.03])  # Of the best age, none of which may cost less.
ENDS = ("lower", "median", "upper")


def period(body, start, end):
    """Each row's age now and the two between which its failure counts; and its units."""
    fleet = body["fleet"]
    size = len(fleet["ages"])
    rows = [*zip(fleet["ages"], fleet.get("counts", [1] * size), fleet["usage_rates"], [0] * size, strict=True)]
    rows += [(0, each["count"], each["usage_rate"], each["start"]) for each in body.get("additions", ())]
    ages, counts, rates, joins = np.array(rows, dtype=float).T
    starts, ends = (ages + rates * np.maximum(time - joins, 0) for time in (start, end))
    ends = np.minimum(ends, body.get("age_limit", np.inf))
    return np.array([ages, starts, np.maximum(starts, ends)]), counts.astype(int)


def periods(body):
    horizons = body["horizons"]
    starts = [0, *horizons[:-1]] if body.get("per_period") else [0] * len(horizons)
    return [period(body, *ends) for ends in zip(starts, horizons, strict=True)]


def claimed_counts(forecast):
    """Those at the bounds, the median and in between, with their cumulative probabilities."""
    counts, cumulative = np.array([(row["count"], row["cumulative"]) for row in forecast["distribution"]]).T
    at = np.unique(cumulative[:-1].searchsorted([0.025, 0.15, 0.5, 0.85, 0.975]))
    return counts[at].astype(int), cumulative[at]


def claimed_rates(answer):
    """Ages with their cost rates: across the curve, the plug-in's and the best."""
    points = [*answer["curve"][5::25], answer]
    if plug_in := answer["plug_in"]:
        points.append({"age": plug_in["age"], "cost_rate": plug_in["expected_cost_rate"]})
    points = [(each["age"], each["cost_rate"]) for each in points if each["age"] and each["cost_rate"]]
    return np.reshape(points, (-1, 2)).T


def cost_errors(answer, true_rates):
    """Of the claimed rates; and last, by how much the best policy's exceeds that at any age tried."""
    ages, claimed = claimed_rates(answer)
    true = true_rates(np.append(ages, NEIGHBOURS * answer["age"] if answer["age"] else []))
    return np.append(claimed / true[: len(ages)] - 1, max(answer["cost_rate"] / true.min() - 1, 0))


class ForecastJudge(Judge):
    def run(self, answer):
        for (rows, counts), forecast in zip(periods(self.body), answer["forecasts"], strict=True):
            self._forecast(rows, counts, forecast)
        return self.findings

    def _forecast(self, rows, counts, forecast):
        listed, cumulative = claimed_counts(forecast)
        most = MOST_WITH_BASELINE_UNKNOWN if self.model.b is None else MOST_EXACT_TERMS
        exact = counts.sum() * (listed.max() + 1) <= most
        claimed, floors = np.append(forecast["expected"], cumulative), np.zeros(len(listed) + 1)

        def errors(level):
            posterior = Posterior(self.model, level, sharpness=1 if exact and self.model.b is None else SHARPNESS)
            lives = PlainLives(posterior, np.log(rows).ravel())
            if exact:
                true = lives.exact_counts(rows, counts, listed)
            else:
                true, floors[:] = lives.series_counts(rows, counts, listed)
            return (claimed - true) / np.append(max(true[0], LEAST_COUNT), np.ones(len(listed)))

        self.measure(["expected", *["cumulative"] * len(listed)], claimed, errors, floors, LEVELS, STATED)


class AssessmentJudge(Judge):
    def run(self, answer):
        """Of a large fleet: the riskiest and the safest rows, and a few between."""
        assets = answer["assets"]
        for at in np.unique(np.linspace(0, len(assets) - 1, 5).astype(int)):
            self._asset(assets[at])
        return self.findings

    def _asset(self, asset):
        age, got = asset["age"], asset["probability"]
        end = age + self.body["horizon"] * self.body["fleet"]["usage_rates"][asset["row"]]
        remaining = np.array([asset["remaining_life"][each] or np.inf for each in ENDS])
        outside = (1 - self.body.get("level", 0.95)) / 2
        # The oracle works from the log of the age reached, whose rounding counts where that is near the age now.
        reached = np.append(end, np.minimum(age + remaining, 1e308))
        leverage = np.nan_to_num(reached / (reached - age), posinf=1e16)

        def errors(level):
            predictive = Predictive(self.posterior(level), Target(None, age, (1,)))
            true = predictive.below(end)[0]
            ends = [each if each < np.inf else None for each in age + remaining]
            lives = quantile_errors(predictive, ends, np.array([outside, 0.5, 1 - outside])) * leverage[1:]
            return np.append((got - true) / max(true, LEAST_PROBABILITY), lives)

        floors = 1e-15 * (1 + np.abs(np.log(reached))) * leverage
        self.measure(["probability", *["remaining life"] * 3], [got, *remaining], errors, floors)


class ReplacementJudge(Judge):
    def run(self, answer):
        self.costs, self.discount = self.body["costs"], self.body.get("discount_rate", 0.0)
        claimed = [*claimed_rates(answer)[1], answer["cost_rate"]]
        names = ["cost rate"] * (len(claimed) - 1) + ["least cost rate"]

        def errors(level):
            return cost_errors(answer, lambda ages: self._rates(ages, level))

        self.measure(names, claimed, errors, 0, LEVELS[:4], STATED)
        never = answer["run_to_failure_cost_rate"]

        def error(level):
            true = self._never(level)
            return 0.0 if never == true else never / true - 1

        self.measure(["run to failure"], [never], error, 0, LEVELS[:4] if self.discount else LEVELS, STATED)
        return self.findings

    def _rates(self, ages, level):
        def corners(a, b):
            """Log ages at which panels end: ever closer to a beta's limit, and at a Pareto's scale."""
            if self.model.name == "beta":
                return [np.log(self.model.family.end) + np.log1p(-(4.0 ** -np.arange(0.5, 16))) + 0 * b]
            return [b] if self.model.name == "pareto" else []

        lives = PlainLives(self.posterior(level, 4 * level), np.log(ages))
        return lives.cost_rates(np.minimum(ages, self.model.family.end), self.costs, self.discount, corners)

    def _never(self, level):
        if self.discount:
            return self._rates(np.array([DISCOUNTED_AWAY / self.discount]), level)[0]
        # Short lives draw on the far tails. The rule starts where the mean life becomes finite, which is a corner.
        family, rarity = self.model.family, 10 * (level + 1)
        lives = PlainLives(Posterior(self.model, level, rarity=rarity, finite_mean=True))
        terms = np.exp(np.log(lives.weights) - family.log_mean_life(*lives.parameters))
        share = np.exp(lives.log_mass - self.posterior(level, rarity).nodes.log_mass)
        return self.costs["failure"] * np.nan_to_num(np.nansum(terms) * share)

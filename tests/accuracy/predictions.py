"""Judge an answer of /v1/predict."""

from copy import copy

import numpy as np

from tests.accuracy.judge import NEGLIGIBLE, Judge, rarity_of
from tests.oracle import tails
from tests.oracle.data import targets
from tests.oracle.maximum import likeliest_failure, maximum_likelihood
from tests.oracle.posterior import Posterior
from tests.oracle.predictive import Predictive

LARGEST, SMALLEST = 1.7e308, 1e-300
CLAMP = 1e-4


def quantile_errors(predictive, values, probabilities):
    """One Newton step from each value: the gap in probability over density times value."""
    y = np.clip([LARGEST if value is None else value for value in values], SMALLEST, None)
    upper = probabilities > 0.5
    gaps = np.where(upper, 1 - probabilities - predictive.above(y), predictive.below(y) - probabilities)
    errors = gaps / (predictive.density(y) * y)
    # At an edge there is no density to go by, so see whether the quantile lies within a few floats, or past them all.
    for at in np.flatnonzero(~(np.abs(errors) < 1e-11)):
        low, high = predictive.below(y[at] * np.array([1 - 1e-13, 1 + 1e-13]))
        if (y[at] == SMALLEST or low <= probabilities[at]) and (y[at] == LARGEST or probabilities[at] <= high):
            errors[at] = 0
    return errors


def shortest_errors(predictive, lower, upper, level):
    """One Newton step towards ends with the right mass and equal density, or the mass alone from an edge."""
    if lower <= max(predictive.start * (1 + 1e-13), SMALLEST):
        return [0, *quantile_errors(predictive, [upper], level + predictive.below(lower * (1 - 1e-13)))]
    if upper >= predictive.end * (1 - 1e-13):
        return [*quantile_errors(predictive, [lower], np.array([1 - level])), 0]
    ends = np.array([lower, upper])
    nudge = np.maximum(1e-6 * np.minimum(ends - predictive.start, predictive.end - ends) / ends, 1e-14)
    density = predictive.density(ends)
    slope = np.log(predictive.density(ends * (1 + nudge)) / density) / nudge
    gaps = [1 - level - predictive.below(lower)[0] - predictive.above(upper)[0], np.log(density[1] / density[0])]
    return np.linalg.solve(np.array([density * ends, slope]) * [-1, 1], gaps)


def missed_mass(predictive, lower, upper, level):
    """How much more another interval of this width holds; none does if this one is the shortest."""
    shares = np.concatenate([np.linspace(0, 1, 12), [1e-3, 1e-2]])
    starts = predictive.start + (upper - predictive.start) * shares
    mass = predictive.above(starts) - predictive.above(starts + upper - lower)
    held = predictive.above(lower) - predictive.above(upper)
    return max(mass.max() - max(held[0], level), 0)


class PredictionJudge(Judge):
    def run(self, answer):
        for target, prediction in zip(targets(self.body), answer["predictions"], strict=True):
            assert (prediction["stage"], prediction["rank"]) == (target.stage, target.rank)
            self.target = target
            self.floor = self.predictive(self.levels[0]).pivot_error
            self._quantiles(prediction)
            for each in prediction["survival"]:
                if each["time"]:
                    got = each["probability"]
                    self._probability("survival", Predictive.above, each["time"], got, rarity_of(got))
            for each in prediction["curve"]:
                # A time that has been rounded onto the limit does not say where its density was taken.
                inside = max(target.age, SMALLEST) < (each["time"] or 0) < self.model.family.end
                if each["density"] is not None and inside:
                    self._probability("density", Predictive.density, each["time"], each["density"])
            for interval in prediction["intervals"]:
                if interval["kind"] == "hpd" and interval["upper"] is not None:
                    self._shortest(interval["lower"], interval["upper"], interval["level"])
            for point in prediction["points"]:
                if point["loss"]["kind"] not in ("absolute", "pinball") and prediction["median"] is not None:
                    self._expectation(point, prediction["median"])
            if prediction["classical"]:
                self._classical(prediction["classical"])
        return self.findings

    def predictive(self, level):
        return Predictive(self.posterior(level), self.target)

    def _quantiles(self, prediction):
        claims = [("median", prediction["median"], 0.5)]
        for interval in prediction["intervals"]:
            outside = (1 - interval["level"]) / (2 if interval["kind"] == "equal_tailed" else 1)
            if interval["kind"] in ("equal_tailed", "lower"):
                claims.append(("interval", interval["lower"], outside))
            if interval["kind"] in ("equal_tailed", "upper"):
                claims.append(("interval", interval["upper"], 1 - outside))
        for point in prediction["points"]:
            if point["loss"]["kind"] in ("absolute", "pinball"):
                claims.append((point["loss"]["kind"], point["value"], point["loss"].get("probability", 0.5)))
            if clamped := point["clamped"]:
                claims.append(("clamped ends", clamped["lower"], CLAMP))
                claims += [("clamped ends", clamped["upper"], 1 - CLAMP)] * ("horizon" not in self.body)
        claims += [("curve time", each["time"], 1 - each["survival"]) for each in prediction["curve"]]
        names, values, chances = zip(*dict.fromkeys(claims), strict=True)
        self.measure(
            names, values, lambda level: quantile_errors(self.predictive(level), values, np.array(chances)), self.floor
        )

    def _probability(self, name, function, time, got, rarity=0):
        def error(level, at=time):
            true = function(Predictive(self.posterior(level, rarity), self.target), at)[0]
            return max(got, NEGLIGIBLE) / np.maximum(true, NEGLIGIBLE) - 1

        # The logarithm of the time is rounded, which counts where the figure moves fast.
        nudged = time * (1 + 1e-15 * (1 + abs(np.log(time))))
        self.measure([name], [got], error, self.floor + abs(error(self.levels[0], nudged) - error(self.levels[0])))

    def _shortest(self, lower, upper, level):
        def errors(at):
            return shortest_errors(self.predictive(at), lower, upper, level)

        self.measure(["hpd", "hpd"], [lower, upper], errors, self.floor)
        self.measure(["hpd mass missed"], [upper], lambda at: missed_mass(self.predictive(at), lower, upper, level))

    def _expectation(self, point, median):
        loss, got, ends = point["loss"], point["value"], ()
        exists = tails.predictor_exists(self.model, self.target, loss)
        if exists and got is None and not self.predictive(self.levels[2]).predictor(loss, median) < LARGEST:
            return
        name = loss["kind"]
        if not self.agree(name, got, exists):
            if exists or not point["clamped"]:
                return
            name, got = f"clamped {name}", point["clamped"]["value"]
            ends = point["clamped"]["lower"], self.body.get("horizon", point["clamped"]["upper"])
            if not self.agree(name, got, True):
                return

        def error(level):
            # An unbounded function of the life draws on the far tails of the posterior.
            bounded = ends or loss.get("a", 0) > 0
            posterior = self.posterior(level) if bounded else self.posterior(level, self.effort.reach * level)
            # Any middle will do, and a median far above the predictor would cancel its digits.
            middle = min(median, got) if got > self.target.age else median
            return got / Predictive(posterior, self.target).predictor(loss, middle, *ends) - 1

        self.measure([name], [got], error, self.floor, self.effort.integral_levels)

    def _classical(self, classical):
        if self.model.name == "pareto" and self.model.b is None and self.model.data.spans[0].size:
            return
        fitted = maximum_likelihood(self.model)
        if not self.agree("cmp", median := classical["cmp"]["value"], fitted):
            return
        known = copy(self.model)
        known.a, known.b, known.prior, known.life = fitted.a, fitted.b, {"kind": "reference"}, None

        def plugged(level):
            return Predictive(Posterior(known, level), self.target)

        doubt = self.floor + 10 * fitted.doubt
        self.record("cmp", median, quantile_errors(plugged(0), [median], np.array([0.5]))[0], doubt)
        mean, squared = classical["bup"]["value"], {"kind": "squared"}
        if self.agree("bup", mean, tails.predictor_exists(known, self.target, squared)):
            self.measure(["bup"], [mean], lambda level: mean / plugged(level).predictor(squared, median) - 1, doubt)
        summit, got = likeliest_failure(self.model, self.target, fitted), classical["mlp"]["value"]
        if self.agree("mlp", got, summit):
            doubt = self.floor + 10 * summit.doubt
            self.record("mlp", got, 0 if got == summit.age else got / summit.age - 1, doubt)
            self.compare_parameters("mlp parameters", classical["mlp"]["parameters"], summit)

"""Judge an answer of /v1/fit."""

import numpy as np

from tests.accuracy.judge import NEGLIGIBLE, Judge, rarity_of
from tests.oracle import tails
from tests.oracle.data import Target
from tests.oracle.maximum import maximum_likelihood
from tests.oracle.predictive import Predictive

LOG_RANGE = 690.0


class FitJudge(Judge):
    def run(self, answer):
        outside = (1 - self.body.get("level", 0.95)) / 2
        self.chances = {"median": 0.5, "lower": outside, "upper": 1 - outside}
        self._maximum(answer["maximum_likelihood"])
        self.agree("posterior", answer["posterior"] and 1.0, True)
        for name, summary in (answer["posterior"] or {}).items():
            if name not in self.model.family.model:
                self._parameter(name, summary)
        for life in answer["lives"]:
            exposure = np.log(-np.log1p(-life["fraction"]))
            self._bounds("life", life, lambda posterior, x, e=exposure: 1 - posterior.exposure_below(x, e))
        for reliability in answer["reliability"]:
            self._reliability(reliability)
        return self.findings

    def _maximum(self, got):
        if self.model.name == "pareto" and self.model.b is None and self.model.data.spans[0].size:
            return
        summit = maximum_likelihood(self.model)
        if self.agree("maximum", got and got["log_likelihood"], summit):
            error = (got["log_likelihood"] - summit.height) / max(abs(summit.height), 1)
            self.record("log-likelihood", got["log_likelihood"], error)
            self.compare_parameters("maximum", got["parameters"], summit)

    def _parameter(self, name, summary):
        mean, exists = summary["mean"], tails.mean_exists(self.model, name)
        if exists and mean is None:
            # A mean that only the bound on the shape keeps finite, far above the interval, is not given.
            most = 10 * summary["upper"] if self.model.late and name == "scale" else np.inf
            exists = self.posterior(self.levels[2]).mean(name) < most
        if self.agree("posterior mean", mean, exists):
            scale = max(abs(mean), 1) if name == "mu" else mean
            self.measure(["posterior mean"], [mean], lambda level: (mean - self.posterior(level).mean(name)) / scale)
        if name == "mu":
            self._bounds("posterior quantile", summary, lambda posterior, x: posterior.parameter_below(name, x), float)
        else:
            self._bounds("posterior quantile", summary, lambda posterior, x: posterior.parameter_below(name, np.exp(x)))

    def _bounds(self, quantity, bounds, below, log=np.log):
        """`below(posterior, x)` is the probability that the figure's logarithm is at most x."""
        for end in self.chances.keys() & bounds.keys():
            x = np.inf if bounds[end] is None else log(bounds[end])
            if self.model.a is not None and self.model.b is not None:
                self._certain(quantity, bounds, end)
            elif log is np.log and abs(x) > LOG_RANGE:
                beyond = below(self.posterior(self.levels[2]), np.sign(x) * LOG_RANGE) < self.chances[end]
                self.record(f"{quantity}: null or not", bounds[end], 0 if beyond == (x > 0) else np.inf)
            else:
                self._quantile(quantity, bounds[end], x, below, self.chances[end])

    def _quantile(self, quantity, got, x, below, chance):
        nudge = 1e-7 if quantity != "reliability bound" else max(1e-6 * min(-x, 1), 1e-15)
        rough = self.posterior(self.levels[1])
        low, high = below(rough, x - nudge), below(rough, x + nudge)
        if high - low > 1e-3:
            # An atom, or all but one: the quantile is here if the step spans its probability.
            low, high = (below(self.posterior(self.levels[3]), x + step) for step in (-1e-12, 1e-12))
            if low - 1e-12 <= chance <= high + 1e-12:
                return self.record(quantity, got, 0)
            low, high = below(rough, x - nudge), below(rough, x + nudge)
        slope = (high - low) / (2 * nudge)
        return self.measure([quantity], [got], lambda level: (below(self.posterior(level), x) - chance) / slope)

    def _certain(self, quantity, bounds, end):
        """With every parameter known, each bound is the figure itself."""
        model, got = self.model, bounds[end]
        if quantity == "life":
            ages = np.log(got) + np.array([0, 1e-7])
            here, nudged = model.family.log_exposure(ages, model.a, model.b) - np.log(-np.log1p(-bounds["fraction"]))
            self.record(quantity, got, 1e-7 * here / (nudged - here))
        else:
            exposure = np.exp(model.family.log_exposure(np.log(bounds["time"]), model.a, model.b))
            self.record(quantity, got, got * np.exp(exposure) - 1)

    def _reliability(self, reliability):
        time, got = reliability["time"], reliability["value"]

        def below(posterior, x):
            return 1.0 if x >= 0 else 1 - posterior.exposure_below(np.log(time), np.log(-x))

        def error(level):
            true = Predictive(self.posterior(level, rarity_of(got)), Target(None, 0.0, (1,))).above(time)
            return max(got, NEGLIGIBLE) / np.maximum(true, NEGLIGIBLE) - 1

        self.measure(["reliability"], [got], error)
        self._bounds("reliability bound", reliability, below)

"""Judge answers under a sampled posterior."""

from functools import cache, partial

import numpy as np

from tests.accuracy.fleets import ENDS, claimed_counts, claimed_rates, cost_errors, period, periods
from tests.accuracy.judge import Finding
from tests.oracle.lives import bisect
from tests.oracle.sampled import Mixture, Terms, UnknownCauses, kind_of

STATED, STATED_BY_KIND = 0.02, {Terms: 0.01, Mixture: 0.04, UnknownCauses: 0.04}
"""For a quantile, as a share of the width of the 95% interval of the logarithm; for a cost rate, relatively."""
PROBABILITY, CUMULATIVE = 0.004, 0.01
"""Stated absolutely: for a unit's chance of failing, and for a count's cumulative probability."""
CHANCES = np.array([0.025, 0.5, 0.975])
LEVELS = range(6)
BISECTIONS = 20  # These place a log age to about 1e-4, far within a hundredth of an interval.
NUDGE = 1e-3  # Of an interval's width: the step that shows a probability's slope.


class SampledJudge:
    def __init__(self, body):
        self.body, posterior, self.findings = body, kind_of(body)(body), []
        self.lives, self.stated = cache(posterior.lives), STATED_BY_KIND.get(type(posterior), STATED)

    def run(self, answer):
        for life in answer.get("lives", ()):
            self._life(life)
        for reliability in answer.get("reliability", ()):
            self._chances([1 - reliability["value"]], np.array([[0], [0], [reliability["time"]]]))
        if "assets" in answer:
            self._assets(sorted(answer["assets"], key=lambda asset: asset["row"]))
        if "forecasts" in answer:
            for (rows, counts), forecast in zip(periods(self.body), answer["forecasts"], strict=True):
                self._forecast(rows, counts, forecast)
        if "curve" in answer:
            self._replacement(answer)
        return self.findings

    def _measure(self, quantity, values, errors, stated, levels=LEVELS):
        """`errors` takes the lives of a level. Two levels can agree by chance, so three must."""
        found = []
        for level in levels:
            found.append(np.ravel(errors(self.lives(level))))
            doubts = np.ptp(found[-3:], axis=0)
            if len(found) >= 3 and (doubts < stated / 4).all():
                break
        for got, error, doubt in zip(np.ravel(values), found[-1], doubts, strict=True):
            self.findings.append(Finding(quantity, float(got), float(error), float(doubt), stated))

    def _life(self, life):
        """An interval with no upper end has no width, and so no stated accuracy."""
        got, exposure = [life[end] for end in ENDS], np.log(-np.log1p(-life["fraction"]))

        def errors(lives):
            shape = lives.weights.shape
            x = bisect(lambda x: lives.log_gain(-np.inf, x, *lives.parameters) < exposure, shape, BISECTIONS)
            true = np.quantile(x, CHANCES, weights=lives.weights, method="inverted_cdf")
            return (np.log(got) - true) / np.ptp(true)

        if None not in got:
            self._measure("life", got, errors, self.stated)

    def _chances(self, got, rows):
        def errors(lives):
            return got - lives.mean(partial(lives.chances, *rows), len(got))

        self._measure("probability", got, errors, PROBABILITY)

    def _assets(self, assets):
        rows, _ = period(self.body, 0, self.body["horizon"])
        self._chances([asset["probability"] for asset in assets], rows)

        got = np.array([[asset["remaining_life"][end] or np.nan for asset in assets] for end in ENDS])
        ages, widths = rows[0], np.log(got[-1] / got[0])
        ended = np.isfinite(widths)

        def errors(lives):
            """One Newton step from each figure, in widths."""
            nudged = ages + np.stack([got, got * np.exp(NUDGE * widths)])
            here, further = np.reshape(
                [lives.mean(partial(lives.chances, ages, ages, ends), len(ages)) for ends in np.vstack(nudged)],
                nudged.shape,
            )
            return (NUDGE * (here - CHANCES[:, None]) / (further - here))[:, ended]

        if ended.any():
            self._measure("remaining life", got[:, ended], errors, self.stated)

    def _forecast(self, rows, counts, forecast):
        listed, got = claimed_counts(forecast)
        self._measure("cumulative", got, lambda lives: got - lives.exact_counts(rows, counts, listed)[1:], CUMULATIVE)

    def _replacement(self, answer):
        def errors(lives):
            return cost_errors(answer, lambda ages: lives.cost_rates(ages, self.body["costs"], 0.0))

        self._measure("cost rate", [*claimed_rates(answer)[1], answer["cost_rate"]], errors, self.stated, LEVELS[:4])

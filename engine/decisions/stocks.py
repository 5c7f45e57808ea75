"""The stocks of many parts that leave the least shortage within a budget.

A part's next spare lowers its expected shortage by the probability that demand exceeds its stock. Marginal analysis
(Sherbrooke 2004) buys every spare whose gain for its price passes a threshold, and so traces the curve of shortage
against cost. That can leave money unspent, so a knapsack problem then settles the spares near the threshold.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from engine.arrays import Array
from engine.numerics.knapsack import knapsack
from engine.processes.matched_counts import MatchedCounts

LEAST_RISK = 1e-6  # of running short; a spare that is less likely to be needed is not worth buying with any budget
CURVE_POINTS = 41
BISECTIONS = 60  # of the log threshold, which then tells apart all gains that a float can
MOST_FILLS = 30  # rounds that spend what is left on the parts that it can still buy
CORE = 400  # spares that the knapsack decides, which for a dozen parts is all that could matter
ROUNDING = 1e-12  # of a budget: prices in cents add up to it only so nearly


class Bought(NamedTuple):
    """The `stocks` of marginal analysis at a threshold of gain for each unit of money, and their `cost`."""

    log_threshold: float
    stocks: Array
    cost: float


class Storeroom:
    """Parts with their `demand` over a lead time, their `prices` and the `importance` of a shortage of each."""

    def __init__(self, demand: MatchedCounts, prices: Array, importance: Array) -> None:
        self._demand, self._prices, self._importance = demand, prices, importance
        self._log_worth = np.log(importance) - np.log(prices)
        most = demand.least_levels(LEAST_RISK)
        self._none = Bought(float(self._log_worth.max()), 0 * most, 0.0)
        self._all = Bought(float(self._log_worth.min() + np.log(LEAST_RISK)), most, float(prices @ most))

    def _between(self, fewer: Bought, more: Bought) -> Bought:
        """Return what is bought at the threshold midway between two, and within their stocks."""
        middle = (fewer.log_threshold + more.log_threshold) / 2
        stocks = self._demand.least_levels(np.exp(np.minimum(middle - self._log_worth, 0)), fewer.stocks, more.stocks)
        return Bought(middle, stocks, float(self._prices @ stocks))

    def curve(self, cost: float) -> list[Array]:
        """Return the stocks of marginal analysis at costs from 0 to well past this one, which are spread along it."""
        points, reach = [self._none, self._all], min(self._all.cost, 3 * cost) or self._all.cost
        for _ in range(3 * CURVE_POINTS):
            # The widest gap is split next, unless it is one that no threshold lies in.
            gaps = [
                (min(more.cost, reach) - fewer.cost)
                * ((more.stocks - fewer.stocks).sum() > 1)
                * (fewer.log_threshold - more.log_threshold > 1e-3)
                for fewer, more in pairwise(points)
            ]
            if max(gaps) <= reach / CURVE_POINTS:
                break
            at = int(np.argmax(gaps))
            points.insert(at + 1, self._between(points[at], points[at + 1]))
        by_cost = {point.cost: point.stocks for point in points}
        return [
            stocks
            for before, stocks in zip([0.0, *by_cost], by_cost.values(), strict=False)
            if before < reach or not before
        ]

    def within(self, budget: float) -> Array:
        """Return the stocks with the least weighted shortage whose cost is at most the budget."""
        budget *= 1 + ROUNDING
        if self._all.cost <= budget:
            return self._all.stocks
        first = bought = self._marginal(self._none, budget)
        for _ in range(MOST_FILLS):
            if (filled := self._marginal(bought, budget)).cost == bought.cost:
                break
            bought = filled
        options = (each for each in (bought.stocks, self._settled(first, budget)) if self._prices @ each <= budget)
        return min(
            options, key=lambda each: float(self._importance @ self._demand.shortage(each)), default=first.stocks
        )

    def _marginal(self, fewer: Bought, budget: float) -> Bought:
        """Return these stocks with the next best spares, up to the first that is past the budget."""
        most = np.minimum(self._all.stocks, fewer.stocks + (budget - fewer.cost) // self._prices)
        more = self._all._replace(stocks=most, cost=float(self._prices @ most))
        for _ in range(BISECTIONS):
            if more.cost <= budget or (more.stocks - fewer.stocks).sum() <= 1:
                break
            middle = self._between(fewer, more)
            fewer, more = (middle, more) if middle.cost <= budget else (fewer, middle)
        # What lies between the two is equally good, as the spares of identical parts are.
        extra = more.stocks - fewer.stocks
        stocks = fewer.stocks + extra * (fewer.cost + (self._prices * extra).cumsum() <= budget)
        return Bought(fewer.log_threshold, stocks, float(self._prices @ stocks))

    def _settled(self, bought: Bought, budget: float) -> Array:
        """Return marginal analysis's stocks, with the best choice among the `CORE` of spares nearest its threshold."""
        stocks, threshold = bought.stocks, np.exp(bought.log_threshold)
        reach = max(CORE // len(stocks), 2)
        parts = np.repeat(np.arange(len(stocks)), 2 * reach)
        levels = stocks[parts] + np.tile(np.arange(-reach, reach), len(stocks))
        possible = (levels >= 0) & (levels < self._all.stocks[parts]) & (self._prices[parts] <= budget)
        parts, levels = parts[possible], levels[possible]
        # To give up a spare that is held is to buy one of negative price and gain.
        signs = np.where(levels < stocks[parts], -1, 1)
        gains, prices = (
            signs * self._importance[parts] * self._demand.take(parts).survival(levels),
            signs * self._prices[parts],
        )
        core = (threshold * prices - gains).argsort(kind="stable")[:CORE]
        chosen = core[knapsack(gains[core], prices[core], budget - bought.cost, threshold)]
        return stocks + np.bincount(parts[chosen], signs[chosen], len(stocks))

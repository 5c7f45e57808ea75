"""The predictive distribution of one target, and its expectations."""

import numpy as np

from tests.oracle.pivot import ABOVE, BELOW, DENSITY, pivot
from tests.oracle.quadrature import logsumexp, piecewise


class Predictive:
    def __init__(self, posterior, target):
        self.posterior, self.target, self.model = posterior, target, posterior.model
        self.start, self.end = target.age, self.model.family.end
        self.kinks = np.array([])
        if self.model.name == "pareto":
            least = self.model.least_b if self.model.b is None else self.model.b
            self.start = max(self.start, np.exp(least))
            if self.model.b is None:
                ages, top = self.model.data.ages, posterior.greatest_scale
                # The distribution also bends sharply just past a bound on the scale.
                bends = np.append(ages, least + np.geomspace(1e-3, 3, 8))
                self.kinks = np.append(np.sort(bends[(-np.inf < bends) & (bends < top)]), top)

    @property
    def pivot_error(self):
        return max(pivot(self.target.at_risk, each).error for each in np.unique(self.posterior.nodes.strength))

    def below(self, y):
        return np.exp(self._log(BELOW, np.log(np.atleast_1d(y))))

    def above(self, y):
        return np.exp(self._log(ABOVE, np.log(np.atleast_1d(y))))

    def density(self, y):
        return np.exp(self._log(DENSITY, np.log(np.atleast_1d(y))))

    def _log(self, which, x):
        if not self.kinks.size:
            return self._mix(self.posterior.nodes, which, x)
        # A Pareto's exposure has a kink where the scale passes the age, so each age below the top has its own rule.
        age, result = np.log(self.target.age), np.empty(x.size)
        clear = x >= self.kinks[-1]
        result[clear] = self._mix(self.posterior.nodes_with([age]), which, x[clear])
        for index in np.flatnonzero(~clear):
            result[index] = self._mix(self.posterior.nodes_with([age, x[index]]), which, x[index : index + 1])[0]
        return result

    def _mix(self, nodes, which, x):
        family, target, age = self.model.family, self.target, np.log(self.target.age)
        columns = np.broadcast_arrays(nodes.log_weight - nodes.log_mass, nodes.a, nodes.b, nodes.strength)
        live = columns[0] > -2 * self.posterior.depth + 20
        result = np.full(x.size, -np.inf)
        for strength in np.unique(columns[3][live]):
            log_weight, a, b = (each[live & (columns[3] == strength)] for each in columns[:3])
            for part in np.array_split(np.arange(x.size), 1 + x.size * a.size // 50_000):
                gain = family.log_gain(age, x[part, None], a, b)
                terms = pivot(target.at_risk, strength)(which, gain + np.log(target.group_size))
                if which == DENSITY:
                    terms = terms + family.log_hazard(x[part, None], a, b) - gain
                terms = np.where(np.isnan(terms), -np.inf, terms + log_weight)
                result[part] = np.logaddexp(result[part], logsumexp(terms, axis=1))
        return result

    def predictor(self, loss, middle, low=0.0, high=np.inf):
        """The Bayes predictor for the life clamped to [low, high]; `middle` is any age near the median.

        With g(middle) = 1, E g(Y) = 1 + ∫ g′·P(Y > y) above the middle − ∫ g′·P(Y ≤ y) below it.
        """
        low, high = max(low, self.start), min(high, self.end)
        middle = min(max(middle, low), high)
        linex = loss["kind"] == "linex"
        slope = -loss["a"] if linex else -loss.get("q", -1)
        bends = [*np.exp(self.kinks), self.start + 3 / abs(slope)] if linex else [*np.exp(self.kinks)]
        # Under `gamma_gamma`, ever larger shapes pile lives up at 1.
        bends += [1.0] * (self.model.prior["kind"] == "gamma_gamma")
        # After late entries the median can lie far below the ages that were seen.
        bends = sorted(bends + [np.exp(self.model.data.oldest)] * self.model.late)

        def log_integral(which, first, last):
            if first >= last:
                return -np.inf
            ages = np.array([first, *(each for each in bends if first < each < last), last])
            breaks = np.log(ages - self.start)
            t, log_step = piecewise(breaks, self.posterior.size, breaks[np.isin(ages, np.exp(self.kinks))])
            x = np.logaddexp(np.log(self.start), t)
            change = slope * (np.exp(x) - middle) if linex else slope * (x - np.log(middle)) - x
            terms = log_step + t + change + self._log(which, x)
            return np.log(abs(slope)) + logsumexp(np.where(np.isnan(terms), -np.inf, terms))

        later, earlier = log_integral(ABOVE, middle, high), log_integral(BELOW, low, middle)
        added, taken = (later, earlier) if slope > 0 else (earlier, later)
        log_mean = added if added > 40 else np.log1p(np.exp(added) - np.exp(taken))
        return middle + log_mean / slope if linex else middle * np.exp(log_mean / slope)

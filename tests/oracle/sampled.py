"""The posteriors of built lives and of a model with terms, from the priors that the manual states.

Scrambled Sobol points fill the whole space, with tails as heavy as Student's t with 2 degrees of freedom. Each level
has twice the points, scrambled afresh. Location and log spread are (m, s); a share or a bounded parameter is its logit.
"""

from functools import cached_property

import numpy as np
from scipy import special
from scipy.stats import qmc

from tests.oracle.families import FAMILIES
from tests.oracle.lives import TERMS_AT_ONCE, Lives

PILOT_ROUNDS = 8  # Each moves the points' centre and spread towards the posterior's.
PILOT_POWER, FIRST_POWER = 12, 14  # Of 2: the points in a pilot round, and at level 0.
LEAST_PILOT_POINTS = 150  # The weights are tempered until so many points count.
LATEST_THRESHOLD, FEWEST_DEFECTIVE = 0.999, 0.1  # The priors' bounds: as a share of the first failure, and in units.


def log_uniform(logit):
    return special.log_expit(logit) + special.log_expit(-logit)


class Sampled:
    """For a field sample of exact failures and survivors, watched from new."""

    extra = ()
    """Where the search starts in each coordinate after the first (m, s)."""
    named = True
    """Whether the model names the family of its life. Parts are Weibull."""

    def __init__(self, body):
        sample, model = body["sample"], body["model"]
        self.body, self.x, self.failed = body, np.log(sample["times"]), np.array(sample["failed"])
        self.counts = np.array(sample["counts"])
        self.middle = np.average(self.x, weights=self.failed * self.counts)
        self.family = FAMILIES[model.get("life", model)["family"] if self.named else "weibull"]({})

    def plain(self, x, m, s):
        """The log survival, and the log hazard."""
        z = (x - m) / np.exp(s)
        hazard = np.where(z > -np.inf, self.family.standard_hazard(z) - s - x, z)
        return -np.exp(self.family.standard_exposure(z)), hazard

    def weak(self, m, s):
        """The log prior of a part that nothing tells from the others."""
        deviation = 2 + 4 * np.exp(s)
        return -((s - np.log(0.5)) ** 2) / 2 - ((m - self.middle) / deviation) ** 2 / 2 - np.log(deviation)

    def log_prior(self, *point):
        return 0.0

    def rows(self, *point):
        """As `plain`, for each row of the sample."""
        return self.life(self.x, *point)

    def log_posterior(self, *point):
        survival, hazard = self.rows(*point)
        total = ((survival + np.where(self.failed, hazard, 0)) @ self.counts)[:, None] + self.log_prior(*point)
        return np.where(total < np.inf, total, -np.inf)[:, 0]

    def log_gain(self, start, x, *point):
        earlier = np.where(start > -np.inf, self.life(start, *point)[0], 0) if np.any(start > -np.inf) else 0
        return np.log(np.maximum(np.nan_to_num(earlier - self.life(x, *point)[0], nan=np.inf), 0))

    def _weighed(self, centre, root, power, seed):
        shares = qmc.Sobol(len(centre), rng=seed).random_base2(power) + 2.0**-31
        t = (2 * shares - 1) / np.sqrt(2 * shares * (1 - shares))
        points = (centre + t @ root.T).T
        blocks = np.array_split(points, 1 + len(t) * self.x.size // TERMS_AT_ONCE, axis=1)
        heights = np.concatenate([self.log_posterior(*block[..., None]) for block in blocks])
        return points, heights + 1.5 * np.log(2 + t * t).sum(axis=1)

    @cached_property
    def _frame(self):
        centre = np.array([self.middle, -0.5, *self.extra])
        root = np.eye(len(centre))
        for seed in range(PILOT_ROUNDS):
            points, logs = self._weighed(centre, root, PILOT_POWER, seed)
            tempered = (special.softmax(logs * 0.7**step) for step in range(99))
            weights = next(each for each in tempered if each @ each < 1 / LEAST_PILOT_POINTS)
            centre, root = points @ weights, np.linalg.cholesky(np.cov(points, aweights=weights))
        return centre, root

    def lives(self, level):
        points, logs = self._weighed(*self._frame, FIRST_POWER + level, PILOT_ROUNDS + level)
        weights = special.softmax(logs)
        # Light points are kept at even steps of their summed weight, each with the weight of one step.
        step = 2 / len(weights)
        kept = np.diff(np.floor(np.minimum(weights, step).cumsum() / step + 0.5), prepend=0) > 0
        weights = np.maximum(weights[kept], step)
        return Lives(self.log_gain, points[:, kept], weights / weights.sum(), level=0)


class Wrapped(Sampled):
    """One life and one more parameter, whose prior is uniform between its bounds."""

    extra = (0.0,)

    def log_prior(self, m, s, logit):
        return log_uniform(logit)


class Delayed(Wrapped):
    def life(self, x, m, s, logit):
        threshold = LATEST_THRESHOLD * np.exp(self.x[self.failed].min()) * special.expit(logit)
        return self.plain(np.log(np.maximum(np.exp(x) - threshold, 0)), m, s)


class Defective(Wrapped):
    def life(self, x, m, s, logit):
        survival, hazard = self.plain(x, m, s)
        log_fraction = np.log(FEWEST_DEFECTIVE / self.counts.sum()) * special.expit(logit)
        whole = np.log1p(np.exp(log_fraction) * np.expm1(survival))
        return whole, log_fraction + survival + hazard - whole


class KnownCauses(Sampled):
    named = False

    @property
    def extra(self):
        return self.middle, -0.5

    def life(self, x, *point):
        (first, first_hazard), (second, second_hazard) = self.plain(x, *point[:2]), self.plain(x, *point[2:])
        return first + second, np.logaddexp(first_hazard, second_hazard)

    def rows(self, *point):
        (first, first_hazard), (second, second_hazard) = self.plain(self.x, *point[:2]), self.plain(self.x, *point[2:])
        return first + second, np.where(
            [mode == "a" for mode in self.body["sample"]["modes"]], first_hazard, second_hazard
        )


class UnknownCauses(KnownCauses):
    """The prior treats both parts alike, so one order of them stands for both."""

    rows = Sampled.rows

    def log_prior(self, m, s, other_m, other_s):
        return np.where(s > other_s, self.weak(m, s) + self.weak(other_m, other_s), -np.inf)


class Mixture(Sampled):
    named = False

    @property
    def extra(self):
        return self.middle, -0.5, 0.0

    def life(self, x, *point):
        (first, first_hazard), (second, second_hazard) = self.plain(x, *point[:2]), self.plain(x, *point[2:4])
        first, second = first + special.log_expit(point[4]), second + special.log_expit(-point[4])
        whole = np.logaddexp(first, second)
        return whole, np.logaddexp(first + first_hazard, second + second_hazard) - whole

    def log_prior(self, m, s, other_m, other_s, logit):
        return np.where(m < other_m, self.weak(m, s) + self.weak(other_m, other_s) + log_uniform(logit), -np.inf)


class Terms(Sampled):
    """Linear in `load`, with a factor `lot` of the levels a and b. Its lives are those under the body's conditions."""

    extra = (0.0, 0.0)

    def _under(self, x, load, lot, m, s, slope, difference):
        return self.plain(x, m + slope * np.asarray(load) + difference * (np.asarray(lot) == "b"), s)

    def life(self, x, *point):
        fleet = self.body.get("fleet")
        if fleet:
            return self._under(x, fleet["covariates"]["load"], fleet["factors"]["lot"], *point)
        return self._under(x, self.body["conditions"]["load"], self.body["conditions"]["lot"], *point)

    def rows(self, *point):
        sample = self.body["sample"]
        return self._under(self.x, sample["covariates"]["load"], sample["factors"]["lot"], *point)


def kind_of(body):
    """The class of its posterior; None for a plain family."""
    model = body.get("model", {})
    competing = KnownCauses if "modes" in body.get("sample", {}) else UnknownCauses
    kinds = {"delayed": Delayed, "defective": Defective, "mixture": Mixture, "competing": competing}
    return Terms if "terms" in model else kinds.get(model.get("family"))

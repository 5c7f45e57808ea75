"""The delayed, mixed and Arrhenius Weibull in PyMC, under Lifecast's priors; and a reference for both sides.

Each log posterior takes its functions from `xp`, which is NumPy or PyTensor. Rows lie along the last axis.
"""

import warnings

import numpy as np
from scipy.special import expit, logit, softmax
from scipy.stats import qmc

from benchmarks import lives, regression

with warnings.catch_warnings(action="ignore", category=FutureWarning):
    import nutpie
    import pymc
    import pytensor.tensor

CHAINS = 2
FRACTIONS, PROBABILITIES = (0.1, 0.5), (0.5, 0.025, 0.975)
JITTER = 0.1  # of the chains' starts about the truth, so that both find the mixture's main mode
REFERENCE_POINTS, BLOCKS = 2**17, 256
WIDTH = 0.65  # a logistic of this scale is a fifth wider than a standard normal


def log_expit(xp, value):
    return -xp.log1p(xp.exp(-value))


def weibull_rows(xp, log_ages, failed, log_shape, log_scale):
    scores = xp.exp(log_shape) * (log_ages - log_scale)
    return failed * (log_shape + scores - log_ages) - xp.exp(scores)


class Delayed:
    """The coordinates are the log shape, the log scale, and the log odds of the threshold's share of its range."""

    truth = np.array([np.log(2), np.log(300), 1.5])
    length = 50_000  # of each chain: its error is then near a request's

    @staticmethod
    def anchor(times, failed):
        return 0.999 * times[failed].min()

    @staticmethod
    def log_terms(xp, point, times, failed, highest):
        log_ages = xp.log(xp.maximum(times - highest / (1 + xp.exp(-point[2])), 1e-12))
        prior = log_expit(xp, point[2]) + log_expit(xp, -point[2])
        return prior, weibull_rows(xp, log_ages, failed, point[0], point[1])

    @staticmethod
    def life(point, highest):
        return lives.delayed(lives.weibull(*np.exp(point[:2])), highest * expit(point[2]))


class Mixture:
    """The coordinates are each part's log shape and log scale, and the log odds of the share."""

    truth = np.log([2, 60, 5, 400, 1 / 3])
    length = 30_000

    @staticmethod
    def anchor(times, failed):
        return np.log(times[failed]).mean()

    @staticmethod
    def log_terms(xp, point, times, failed, centre):
        prior, parts = 0.0, []
        for log_shape, log_scale, log_odds in ((point[0], point[1], point[4]), (point[2], point[3], -point[4])):
            deviation, log_share = 2 + 4 * xp.exp(-log_shape), log_expit(xp, log_odds)
            prior += log_share - xp.log(deviation)
            prior -= ((log_shape - np.log(2)) ** 2 + ((log_scale - centre) / deviation) ** 2) / 2
            parts.append(log_share + weibull_rows(xp, xp.log(times), failed, log_shape, log_scale))
        return prior, xp.maximum(*parts) + xp.log1p(xp.exp(-xp.abs(parts[0] - parts[1])))

    @staticmethod
    def life(point, _):
        return lives.mixture(expit(point[4]), lives.weibull(*np.exp(point[:2])), lives.weibull(*np.exp(point[2:4])))


class Ovens:
    """The coordinates are the log shape, and the shape times the location's error and that of its slope."""

    truth = np.array([np.log(2), 0, 0])
    length = 50_000
    celsius = regression.OVENS.repeat(regression.UNITS)

    @staticmethod
    def anchor(times, failed):
        return regression.arrhenius(regression.OVENS).mean()

    @staticmethod
    def log_scale(xp, point, celsius, centre):
        error = point[1] + point[2] * (regression.arrhenius(celsius) - centre)
        return np.log(regression.life_at(celsius).age_at(1.0)) + error * xp.exp(-point[0])

    @classmethod
    def log_terms(cls, xp, point, times, failed, centre):
        log_scales = cls.log_scale(xp, point, cls.celsius, centre)
        return -2 * point[0], weibull_rows(xp, xp.log(times), failed, point[0], log_scales)

    @classmethod
    def life(cls, point, centre):
        return lives.weibull(np.exp(point[0]), np.exp(cls.log_scale(np, point, regression.USE, centre)))


class Sampler:
    """Compiled once, when it is made; each call swaps the data in."""

    def __init__(self, name, rows):
        self._model = model = {"delayed": Delayed, "mixture": Mixture, "ovens": Ovens}[name]
        with pymc.Model() as graph:
            data = [pymc.Data(each, np.ones(rows)) for each in ("times", "failed")] + [pymc.Data("anchor", 0.5)]
            point = model.truth + JITTER * pymc.Flat("offset", shape=len(model.truth))
            prior, terms = model.log_terms(pytensor.tensor, point, *data)
            pymc.Potential("posterior", prior + terms.sum())
        self._compiled = nutpie.compile_pymc_model(graph)
        self._random = np.random.default_rng(2)

    def fit(self, data):
        """The quantiles of the B10 and the median life, and the draws."""
        times, failed = data
        anchor = self._model.anchor(times, failed)
        trace = nutpie.sample(
            self._compiled.with_data(times=times, failed=1.0 * failed, anchor=np.array(anchor)),
            draws=self._model.length,
            chains=CHAINS,
            seed=int(self._random.integers(2**31)),
            save_warmup=False,
            progress_bar=False,
        )
        draws = self._model.truth + JITTER * trace.posterior["offset"].to_numpy().reshape(-1, len(self._model.truth))
        return self._quantiles(draws, anchor), draws

    def reference(self, data, draws):
        """The same quantiles by importance sampling, from a logistic that covers the draws."""
        anchor = self._model.anchor(*data)
        uniforms = qmc.Sobol(draws.shape[1], rng=self._random).random(REFERENCE_POINTS) + 2.0**-31
        points = draws.mean(axis=0) + WIDTH * logit(uniforms) @ np.linalg.cholesky(np.cov(draws.T)).T
        blocks = (self._model.log_terms(np, block.T[..., None], *data, anchor) for block in np.split(points, BLOCKS))
        heights = np.concatenate([prior[:, 0] + terms.sum(axis=-1) for prior, terms in blocks])
        return self._quantiles(points, anchor, softmax(heights - np.log(uniforms * (1 - uniforms)).sum(axis=-1)))

    def _quantiles(self, points, anchor, weights=None):
        life = self._model.life(points.T, anchor)
        ages = [life.quantile(np.full(len(points), fraction)) for fraction in FRACTIONS]
        return np.array([np.quantile(each, PROBABILITIES, weights=weights, method="inverted_cdf") for each in ages])

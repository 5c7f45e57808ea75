"""The example in PyMC, under Lifecast's reference prior: flat in the log scale and the log shape."""

import warnings

import numpy as np

from benchmarks.lives import weibull
from benchmarks.speed.example import DRAWS, PROBABILITIES, RANK, REMOVALS, SIZE

with warnings.catch_warnings(action="ignore", category=FutureWarning):
    import nutpie
    import pymc

CHAINS = 2
LENGTH = DRAWS // CHAINS
NAMES = ("log_shape", "log_scale")


class Sampler:
    """Compiled once, when it is made; each call swaps the data in."""

    def __init__(self):
        with pymc.Model() as model:
            log_times = pymc.Data("log_times", np.linspace(-1, 1, len(REMOVALS)))
            log_shape, log_scale = map(pymc.Flat, NAMES)
            log_hazards = pymc.math.exp(log_shape) * (log_times - log_scale)
            exposures = (np.array(REMOVALS) + 1.0) * pymc.math.exp(log_hazards)
            pymc.Potential("likelihood", (log_shape + log_hazards - exposures).sum())
        self._compiled = nutpie.compile_pymc_model(model)
        self._random = np.random.default_rng(2)

    def predict(self, times, raw=False):
        """The quantiles, and the posterior draws of the life. A `raw` trace is not converted for ArviZ."""
        trace = nutpie.sample(
            self._compiled.with_data(log_times=np.log(times)),
            draws=LENGTH,
            chains=CHAINS,
            seed=int(self._random.integers(2**31)),
            save_warmup=False,
            progress_bar=False,
            return_raw_trace=raw,
        )
        if raw:
            chains = trace.get_arrow_trace()[0]
            logs = [np.concatenate([chain.column(name).to_numpy()[-LENGTH:] for chain in chains]) for name in NAMES]
        else:
            logs = [trace.posterior[name].to_numpy().ravel() for name in NAMES]
        life = weibull(*np.exp(logs))
        fractions = self._random.beta(RANK, SIZE - RANK + 1, DRAWS)
        return np.quantile(life.quantile(fractions), PROBABILITIES), life

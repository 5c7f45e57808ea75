"""For each built model, a population that follows it, and field samples of that population."""

from dataclasses import dataclass
from math import log

import numpy as np

from benchmarks import lives
from benchmarks.lives import Life, weibull

AGES = (100, 700)  # the units have been in service for any time in this range
EARLY, WEAR = weibull(0.7, 2000), weibull(4, 450)


@dataclass(frozen=True)
class Population:
    family: str
    life: Life
    modes: dict[str, Life] | None = None
    """Where the cause of each failure is recorded."""

    def units_for(self, failures):
        """So many units have that many failures, on average."""
        return round(failures / self.life.fails_by(np.linspace(*AGES, 1000)).mean())

    def request(self, random, units):
        modes = self.modes or {None: self.life}
        ends = np.array([*(mode.draw(random, units) for mode in modes.values()), random.uniform(*AGES, units)])
        first = ends.argmin(axis=0)
        sample = {"kind": "field", "times": ends.min(axis=0).tolist(), "failed": (first < len(modes)).tolist()}
        if self.modes:
            sample["modes"] = np.array([*modes, None])[first].tolist()
        return {"sample": sample, "model": {"family": self.family}}


DELAYED = Population("delayed", lives.delayed(weibull(2, 300), 100))
DEFECTIVE = Population("defective", lives.defective(weibull(1.5, 200), 0.4))
KNOWN_CAUSES = Population("competing", lives.competing(EARLY, WEAR), {"early": EARLY, "wear": WEAR})
BATHTUB = Population("competing", lives.competing(EARLY, WEAR))
MIXTURE = Population("mixture", lives.mixture(0.25, weibull(2, 60), weibull(5, 400)))
AVERAGED = [
    Population("average", life) for life in (weibull(2, 600), lives.lognormal(log(500), 0.6), lives.loglogistic(3, 500))
]

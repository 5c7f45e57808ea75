"""Seeded requests for forecasts, assessments and replacement; and for models whose posterior is sampled."""

import numpy as np

from tests.accuracy.generator import GAMMA_PRIORS, MODELS, SAMPLES, Writer, rounded
from tests.oracle.data import Data

DECISIONS = ["forecast", "assess", "plan/replacement"]
PLAIN = [*MODELS, *(("gamma", prior) for prior in GAMMA_PRIORS[1:])]
MODEL_STEP = 13  # Through those. It shares no factor with their number, and changes the family at every step.
SAMPLED = ["delayed", "terms", "defective", "known causes", "mixture", "terms", "unknown causes"]
LIVES = ["weibull", "lognormal", "loglogistic"]
OF_ONE_LIFE = {"delayed", "terms", "defective"}  # These take each of those lives. The others have Weibull parts.


def decision_request(seed, index):
    """Each model takes the three routes in turn."""
    model, path = PLAIN[index // 3 * MODEL_STEP % len(PLAIN)], DECISIONS[index % 3]
    writer = FleetWriter(np.random.default_rng([seed, index, 2]), *model)
    body = writer.inference(writer.pick(*SAMPLES))
    if path == "plan/replacement":
        # With hardly any units watched from new the cost rate may be infinite, which other tests decide.
        while watched_from_new(body.get("sample")) < 3:
            body = writer.inference(writer.pick(*SAMPLES))
    return path, body | writer.question(path, large=writer.family != "gamma" and writer.chance(0.5))


@np.errstate(divide="ignore")
def watched_from_new(sample):
    entries, _, counts = Data(sample).survived
    return counts[entries == -np.inf].sum()


def sampled_request(seed, index):
    random, kind = np.random.default_rng([seed, index, 3]), SAMPLED[index % len(SAMPLED)]
    writer = SampledWriter(random, LIVES[index % 3] if kind in OF_ONE_LIFE else "weibull", "reference")
    path = [*DECISIONS, "fit"][index % 4]
    if kind == "defective" and path == "plan/replacement":
        path = "fit"  # A defective lot has no mean life, and so no cost of running to failure.
    body = writer.built(kind)
    body |= writer.fit() | {"level": 0.95} if path == "fit" else writer.question(path, large=False)
    body.pop("discount_rate", None)
    if kind == "terms":
        body.pop("additions", None)
        if fleet := body.get("fleet"):
            fleet |= writer.columns(len(fleet["ages"]))
        else:
            body["conditions"] = {"load": writer.pick(0.0, -1.5), "lot": writer.pick("a", "b")}
    return path, body


class FleetWriter(Writer):
    def question(self, path, large):
        if path == "plan/replacement":
            discount = self.pick(0.0, 0.0, rounded(self.between(0.01, 1) / self.age(0.7)))
            return {"costs": {"planned": 1, "failure": self.between(1.5, 100)}, "discount_rate": discount}
        fleet, horizon = self._fleet(large), rounded(self.age(0.3) * self.between(0.02, 1))
        if path == "assess":
            return {"fleet": fleet, "horizon": horizon}
        body = {"fleet": fleet, "horizons": [horizon], "distribution": True, "robust": False}
        additions = [{"start": horizon / 3, "count": self.count(1, 9), "usage_rate": self.between(0.5, 2)}]
        per_period = {"horizons": [horizon / 2, horizon], "per_period": True}
        return body | self.pick({}, {}, {"additions": additions}, per_period, {"age_limit": self.age(1.0)})

    def _fleet(self, large):
        rows, spread = self.count(200, 5000) if large else self.count(1, 6), self.pick(0, 0.3, 1, 1)
        ages = [self.age(exposure) for exposure in self.between(0.1, 2) * self.random.random(rows)]
        if large and self.family == "pareto":
            # The oracle's rule breaks at every age below the first failure, so few may lie there.
            ages = [*ages[:3], *(max(age, self.age(self.random.uniform(2, 3))) for age in ages[3:])]
        ages[0] *= self.chance(0.5)
        counts = self.random.integers(self.pick(1, 20), size=rows) + 1
        rates = map(rounded, np.exp(spread * self.random.normal(size=rows)))
        return {"ages": ages, "counts": counts.tolist(), "usage_rates": list(rates)}


class SampledWriter(FleetWriter):
    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.shape, self.unit = self.between(1, 4), self.between(1e-2, 1e4)

    def columns(self, rows):
        loads, lots = self.random.uniform(-1, 1, rows).round(3), ["ab"[row % 2] for row in range(rows)]
        return {"covariates": {"load": loads.tolist()}, "factors": {"lot": lots}}

    def built(self, kind):
        """A sample of which a third or so is still running, and its model."""
        units, model, columns = self.count(25, 80), {"family": kind, "life": {"family": self.family}}, {}
        lives = np.array([self.age(each) for each in self.random.exponential(size=units)])
        early = self.unit * self.random.exponential(size=units)
        match kind:
            case "delayed":
                lives += self.unit * self.between(0.1, 1)
            case "defective":
                lives[: units // 4] = np.inf
            case "mixture":
                lives, model = np.where(np.arange(units) % 3, lives, lives / 6), {"family": "mixture"}
            case "terms":
                columns = self.columns(units)
                lives *= np.exp(0.3 * (np.arange(units) % 2) - 0.5 * np.array(columns["covariates"]["load"]))
                terms = [{"kind": "linear", "column": "load"}, {"kind": "factor", "column": "lot"}]
                model = {"family": self.family, "terms": terms}
            case _:
                columns = {"modes": np.where(early < lives, "a", "b").tolist()} if kind == "known causes" else {}
                lives, model = np.minimum(lives, early), {"family": "competing"}
        ends = np.quantile(lives[lives < np.inf], 0.85) * self.random.uniform(0.6, 2, units)
        failed = (lives < ends).tolist()
        if "modes" in columns:
            columns["modes"] = [mode if each else None for mode, each in zip(columns["modes"], failed, strict=True)]
        sample = {"kind": "field", "times": np.minimum(lives, ends).tolist(), "failed": failed, "counts": [1] * units}
        return {"sample": sample | columns, "model": model}

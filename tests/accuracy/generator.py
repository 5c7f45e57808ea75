"""Seeded, valid and varied requests. Lives are drawn from the family that the request then assumes."""

import numpy as np
from scipy import special

PRIORS = {
    "exponential": ["reference", "gamma", "known"],
    "weibull": ["reference", "baseline", "gamma", "known", "soland", "gamma_gamma", "ranges", "reference"],
    "lomax": ["reference", "baseline", "gamma", "known", "pareto_scale", "gamma_pareto", "multiplier"],
    "pareto": ["reference", "baseline", "gamma", "known", "power_gamma"],
    "burr12": ["reference", "baseline", "gamma", "known"],
    "gompertz": ["reference", "baseline", "gamma", "known"],
    "beta": ["reference", "gamma", "known"],
    "lognormal": ["reference", "baseline", "known", "ranges"],
    "loglogistic": ["reference", "baseline", "known", "ranges"],
}
"""`baseline`, `multiplier` and `known` stand for the reference prior with that, or everything, given."""
MODELS = [(family, prior) for family, priors in PRIORS.items() for prior in priors]
SAMPLES = ["progressive", "hybrid", "records", "field", "late_entry", "inspections", "progressive"]
GAMMA_PRIORS = ["reference", "baseline", "reference", "known"]
PROPER = {"known", "gamma", "soland", "gamma_gamma", "pareto_scale", "gamma_pareto"}


def model_of(index):
    return MODELS[index % len(MODELS)] if index >= 0 else ("gamma", GAMMA_PRIORS[~index % len(GAMMA_PRIORS)])


def indices(count):
    """This many requests, and the gamma family's share on top."""
    return range(-(count * len(GAMMA_PRIORS) // len(MODELS)), count)


def request(seed, index):
    """The path and body of one request. Successive indices go through every model with every kind of sample.

    The gamma family has the negative indices, so that an index means the same request in every release.
    """
    lap, place = divmod(index, len(MODELS)) if index >= 0 else divmod(~index, len(GAMMA_PRIORS))
    writer = Writer(np.random.default_rng([seed, index] if index >= 0 else [seed, ~index, 1]), *model_of(index))
    body = writer.inference(SAMPLES[(lap + place) % len(SAMPLES)])
    if "sample" in body and writer.chance(0.25):
        return "fit", body | writer.fit()
    return "predict", body | writer.prediction(body.get("sample"))


def rounded(value):
    return float(f"{value:.7g}")


class Writer:
    def __init__(self, random, family, prior):
        self.random, self.family, self.prior = random, family, prior
        self.unit = self.pick(1.0, 1.0, self.between(1e-3, 1e5), self.between(1e-9, 1e12))
        self.shape = self.pick(self.between(0.5, 5), self.between(0.5, 5), self.between(0.3, 15))
        self.second = self.between(0.4, 4)

    def pick(self, *options):
        return options[self.random.integers(len(options))]

    def chance(self, probability):
        return self.random.random() < probability

    def between(self, low, high):
        return rounded(np.exp(self.random.uniform(np.log(low), np.log(high))))

    def count(self, low, high):
        return min(int(self.between(low, high + 1)), high)

    def age(self, exposure):
        """The true age at which minus the logarithm of survival is this."""
        shape, second, exposure = self.shape, self.second, np.float64(exposure)
        standard = {
            "exponential": lambda: exposure,
            "weibull": lambda: exposure ** (1 / shape),
            "lomax": lambda: np.expm1(exposure / shape),
            "pareto": lambda: np.exp(exposure / shape),
            "burr12": lambda: np.expm1(exposure / second) ** (1 / shape),
            "gompertz": lambda: np.log1p(exposure * shape / second) / shape,
            "beta": lambda: min(-np.expm1(-exposure / shape), 0.9999),
            "lognormal": lambda: np.exp(-special.ndtri_exp(-exposure) / shape),
            "loglogistic": lambda: np.expm1(exposure) ** (1 / shape),
            "gamma": lambda: special.gammainccinv(shape, np.exp(-exposure)),
        }
        with np.errstate(over="ignore"):
            age = rounded(self.unit * min(standard[self.family](), 1e30))
        return max(age, rounded(self.unit * 1.00001)) if self.family == "pareto" else age

    def truth(self):
        """The multiplier's parameter, the baseline's, what is always given, and θ itself."""
        shape, second, unit = self.shape, self.second, self.unit
        return {
            "exponential": ({"rate": 1 / unit}, {}, {}, 1 / unit),
            "weibull": ({"scale": unit}, {"shape": shape}, {}, unit**-shape),
            "lomax": ({"shape": shape}, {"scale": unit}, {}, shape),
            "pareto": ({"shape": shape}, {"scale": unit}, {}, shape),
            "burr12": ({"k": second}, {"c": shape}, {"scale": unit}, second),
            "gompertz": ({"rate": second / unit}, {"growth": shape / unit}, {}, second / unit),
            "beta": ({"shape": shape}, {}, {"limit": unit}, shape),
            "lognormal": ({"mu": float(np.log(unit))}, {"sigma": 1 / shape}, {}, None),
            "loglogistic": ({"scale": unit}, {"shape": shape}, {}, None),
            "gamma": ({"scale": unit}, {"shape": shape}, {}, None),
        }[self.family]

    def inference(self, kind):
        multiplier, baseline, fixed, theta = self.truth()
        model = {"family": self.family, **fixed}
        if self.prior in ("baseline", "gamma", "known"):
            model |= baseline
        if self.prior in ("multiplier", "pareto_scale", "known"):
            model |= multiplier
        if self.prior not in ("reference", "baseline", "multiplier", "known"):
            model["prior"] = {"kind": self.prior, **self._prior(theta)}
        if self.prior == "ranges" and not {"shape", "sigma"} & set(model["prior"]) and self.chance(0.4):
            model |= baseline
        if self.prior in PROPER and self.chance(0.1):
            return {"model": model}
        least = 1 if self.prior in PROPER or self.prior == "baseline" or not baseline else 2
        self.failures = self.pick(self.count(least, 5), self.count(4, 15), self.count(8, 40))
        return {"sample": getattr(self, f"_{kind}")(), "model": model}

    def _prior(self, theta):
        a, near = self.between(0.4, 12), self.between(0.5, 2)
        match self.prior:
            case "gamma":
                return {"a": a, "b": a / theta * near}
            case "soland":
                shapes = sorted(rounded(self.shape * self.between(0.6, 1.6)) for _ in range(self.count(1, 8)))
                gammas = [{"a": (each := self.between(0.5, 9)), "b": each * self.unit**shape} for shape in shapes]
                form = self.pick({"a": a, "b": a / theta / self.shape}, {"gammas": gammas[:3], "shapes": shapes[:3]})
                if 1e-100 < theta < 1e100 and self.chance(0.3):
                    form = {"moments": {"shape": self.shape, "mean": theta, "variance": theta**2 / a}}
                form = {"shapes": shapes} | form
                return form | self.pick({}, {"weights": [self.between(0.1, 1) for _ in form["shapes"]]})
            case "gamma_gamma":
                return {"a": a, "b": a / theta / self.shape, "c": (c := self.between(0.5, 8)), "d": c / theta * near}
            case "pareto_scale":
                return {"gamma": a, "delta": self.unit * a * near}
            case "gamma_pareto":
                return {"a": a + 1, "b": a / theta, "gamma": self.between(0.3, 5), "delta": self.unit * near}
            case "power_gamma":
                b, h = self.between(0.3, 5), self.unit * self.between(0.9, 3)
                return {"a": a, "b": b, "g": h**b * np.exp(a / theta).item(), "h": h}
        fraction, spread = self.pick(0.1, 0.1, 0.01, 0.5, 0.8), self.between(1.2, 4)
        life, shape = self.age(-np.log1p(-fraction)) * near, self.shape * self.between(0.7, 1.4)
        life = {"life": [life / spread**2, life * spread**2], "fraction": fraction}
        name, middle = ("sigma", 1 / shape) if self.family == "lognormal" else ("shape", shape)
        shape = {name: [middle / spread, middle * spread]}
        return self.pick(life, shape, life | shape)

    def _plan(self, stages):
        heavy = self.pick(0, 3, 3, 10)
        removals = [int(self.random.integers(heavy + 1)) * self.chance(0.5) for _ in range(stages)]
        return [*removals[:-1], removals[-1] + self.pick(0, 1, 5, self.count(1, 60))]

    def _test(self, stages):
        removals, size = self._plan(stages), self.pick(1, 1, 1, 2, 5)
        removals[-1] += self.pick(0, 0, 0, 0, 2000)
        at_risk = size * np.cumsum(np.array(removals[::-1]) + 1)[::-1]
        exposures = np.cumsum(self.random.exponential(size=stages) / at_risk)
        return exposures, {"times": self._apart(exposures), "removals": removals, "group_size": size}

    def _apart(self, exposures):
        """Ages in order. The second is kept off the first, since a single age supports no shape."""
        ages = [self.age(each) for each in exposures]
        return ages[:1] + [max(age, rounded(ages[0] * 1.00002)) for age in ages[1:]]

    def _progressive(self):
        return {"kind": "progressive", **self._test(self.failures)[1]}

    def _hybrid(self):
        exposures, test = self._test(self.failures + self.count(1, 6))
        seen = 0 if self.prior in PROPER and self.chance(0.15) else self.failures
        limit = self.age(exposures[max(seen - 1, 0) : seen + 1].mean())
        times = test["times"][:seen]
        return {"kind": "hybrid", **test, "times": times, "time_limit": max([limit, *times])}

    def _records(self):
        k = self.pick(1, 2, 3, 7)
        exposures = np.cumsum(self.random.exponential(size=min(self.failures, 4 * k + 2))) / k
        return {"kind": "records", "values": self._apart(exposures), "k": k}

    def _field(self, late=0.0, inspected=0.0):
        reach, rows = self.between(0.02, 2), []
        for index in range(min(self.failures, 16) + self.count(1, 8)):
            failed = index < min(self.failures, 16)
            entry = reach * self.random.uniform(0.02, 0.6) * self.chance(late)
            exposure = entry - np.log1p(self.random.uniform(0.001, 1) * np.expm1(-reach))
            time, working = self.age(exposure), None
            # The first two failures are exact, which keeps the reference posterior proper.
            if failed and index > 1 and self.chance(inspected):
                working = self.pick(0.0, *[self.age(entry + (exposure - entry) * self.random.uniform(0.2, 0.95))] * 3)
            count = self.pick(1, 1, 1, 2, 4) if failed else self.count(1, int(10 / reach))
            rows.append((time, failed, count, self.age(entry) if entry else 0.0, working))
        order = self.random.permutation(len(rows))
        names = ["times", "failed", "counts", late and "entry_ages", inspected and "last_working"]
        return {"kind": "field"} | {name: [rows[row][at] for row in order] for at, name in enumerate(names) if name}

    def _late_entry(self):
        return self._field(late=self.pick(0.5, 1.0))

    def _inspections(self):
        return self._field(late=self.pick(0.0, 0.0, 0.4), inspected=self.pick(0.5, 1.0))

    def _target(self, sample):
        """A target of one rank, and roughly its age."""
        kind = sample["kind"] if sample else None
        own = self.chance(0.5)
        if own and kind == "records":
            rank = self.count(1, 12)
            return {"kind": "future_records", "count": rank, "ranks": [rank]}, sample["values"][-1], rank / sample["k"]
        if own and kind in ("progressive", "hybrid"):
            units = [sample["group_size"] * (removed + 1) for removed in sample["removals"]]
            seen = len(sample["times"])
            options = [({"kind": "still_running"}, sample["time_limit"], sum(units[seen:]))] if kind == "hybrid" else []
            stages = [stage for stage in range(seen) if units[stage] > 1]
            if stages:
                at = self.pick(*stages)
                options.append(({"kind": "withdrawn", "stage": at + 1}, sample["times"][at], units[at] - 1))
            if options:
                target, age, size = self.pick(*options)
                rank = self._rank(size)
                return target | {"ranks": [rank]}, age, rank / (size - rank / 2)
        age, group = self.pick(0.0, 0.0, self.age(self.between(0.01, 2))), self.pick(1, 1, 1, 3)
        size = self.pick(1, self.count(2, 20), self.count(2, 20), self.count(20, 300), self.count(300, 10**8))
        size = min(size, 10**5) if age or self.family == "pareto" else size
        target = {"kind": "future_sample", "size": size}
        if self.chance(0.25):
            target = {"kind": "future_sample", "removals": self._plan(size := self.count(1, 15))}
        rank = self._rank(size)
        return target | {"group_size": group, "age": age, "ranks": [rank]}, age, rank / (size - rank / 2) / group

    def _rank(self, size):
        most = min(size, 400)
        return self.pick(1, most, self.count(1, most), int(self.random.integers(most)) + 1)

    def prediction(self, sample):
        target, start, exposure = self._target(sample)
        ages = [start + self.age(exposure * factor) for factor in (1, self.between(0.1, 5))]
        kinds = self.pick(["equal_tailed"], ["equal_tailed", "hpd"], ["lower", "upper"], ["hpd"])
        sign = self.pick(1, 1, -1)
        losses = [
            {"kind": "squared"},
            {"kind": "linex", "a": rounded(sign * self.between(0.02, 4) / ages[0])},
            {"kind": "entropy", "q": self.pick(1, -0.5, 2, sign * self.between(0.1, 4))},
            self.pick({"kind": "absolute"}, {"kind": "pinball", "probability": self.between(1e-4, 0.99)}),
        ]
        body = {
            "target": target,
            "intervals": [{"kind": kind, "level": self.pick(0.95, 0.95, 0.9, 0.5, 0.999)} for kind in kinds],
            "losses": [loss for loss in losses if self.chance(0.35)],
            "times": [rounded(age) for age in ages],
            "curve_points": self.pick(0, 0, 0, 3),
        }
        if sample and self.chance(0.3):
            body["classical"] = ["mlp", "bup", "cmp"]
        if self.chance(0.15):
            body["horizon"] = rounded(ages[0] * self.between(2, 100))
        return body

    def fit(self):
        return {
            "level": self.pick(0.95, 0.95, 0.8, 0.999),
            "times": [self.age(self.between(0.003, 3))],
            "fractions": [self.pick(0.1, 0.5, 0.001, 0.9)],
        }

"""Seeded requests that are valid, but whose numbers are as far from ordinary as the schemas allow."""

import random

ROUTES = ("predict", "predict", "fit", "compare", "forecast", "assess", "plan/replacement")
WILD = (5e-324, 1e-300, 1e-150, 1e-12, 1e12, 1e150, 1e300, 1.7e308)


class Extremes(random.Random):
    def number(self, wild=0.2):
        return self.choice(WILD) if self.random() < wild else self.unit * self.lognormvariate(0, 1)

    def plain(self):
        return self.choice((1e-300, 1e-6, 1e6, 1e300)) if self.random() < 0.15 else self.lognormvariate(0.5, 1)

    def age(self):
        return 0.0 if self.random() < 0.1 else min(self.number(self.wildness), 1.7e308)

    def count(self, least=0):
        return self.choice((least, 1, 1, 2, 3, 7, 1000, 10**9, 10**15) if self.random() < 0.3 else (least, 1, 2))

    def probability(self):
        return self.choice((1e-300, 1e-12, 0.01, 0.5, 0.95, 0.95, 1 - 1e-12, 1 - 2**-53))

    def some(self, make, most=2):
        return [make() for _ in range(self.randint(0, most))]

    def sample(self):
        times = sorted(self.age() for _ in range(self.randint(1, 6)))
        kind = self.choice(("progressive", "hybrid", "records", "field", "field"))
        if kind == "records":
            return {"kind": kind, "values": times, "k": self.count(1)}
        if kind != "field":
            test = {
                "kind": kind,
                "times": times,
                "removals": [self.count() for _ in times],
                "group_size": self.count(1),
            }
            limit = {"time_limit": max(times[-1], self.number()), "removals": [*test["removals"], self.count()]}
            return test | limit if kind == "hybrid" else test
        failed = [self.random() < 0.7 for _ in times]
        sample = {"kind": kind, "times": times, "failed": failed, "counts": [self.count(1) for _ in times]}
        shares = [sorted(self.choices((0, 1e-200, 0.3, 0.7, 1 - 1e-13, 1), k=2)) for _ in times]
        if self.random() < 0.3:
            sample["entry_ages"] = [time * early for time, (early, _) in zip(times, shares, strict=True)]
        if self.random() < 0.3:
            rows = zip(times, shares, failed, strict=True)
            sample["last_working"] = [time * late if fails else None for time, (_, late), fails in rows]
        return sample

    def model(self):
        plain, number = self.plain, self.number
        shape = min(max(plain(), 1e-6), 1e6)
        gamma = {"kind": "gamma", "a": self.choice((0, 1e-300, 1e-3, 2, 1e12)), "b": self.choice((0, plain()))}
        low, strength = number(), min(plain(), 1e12)
        ranges = {"kind": "ranges", "life": [low / 20 or 1e-310, low if low / 20 else 1e-300]}
        family, fields = self.choice([
            *((name, {}) for name in ("weibull", "weibull", "lognormal", "loglogistic", "lomax", "pareto", "gompertz")),
            ("burr12", {"scale": number()}),
            ("beta", {"limit": min(number() * 30, 1e308)}),
            ("exponential", {"prior": gamma}),
            ("weibull", {"shape": shape, "prior": gamma}),
            ("weibull", {"prior": {"kind": "soland", "shapes": [shape, 1], "a": strength, "b": plain()}}),
            ("weibull", {"prior": {"kind": "gamma_gamma", "a": strength, "b": plain(), "c": 2, "d": plain()}}),
            (self.choice(("weibull", "loglogistic")), {"prior": ranges | {"shape": [shape, shape * 3]}}),
            ("lognormal", {"prior": ranges | {"fraction": self.probability()}}),
            ("lomax", {"shape": plain(), "prior": {"kind": "pareto_scale", "gamma": strength, "delta": number()}}),
            ("lomax", {"prior": {"kind": "gamma_pareto", "a": strength, "b": plain(), "gamma": 1, "delta": number()}}),
            ("pareto", {"prior": {"kind": "power_gamma", "a": 2, "b": strength, "g": plain(), "h": number()}}),
            *((name, {"shape": shape, "scale": number()}) for name in ("weibull", "loglogistic", "lomax", "pareto")),
            ("lognormal", {"mu": self.uniform(-750, 750), "sigma": shape}),
            ("gompertz", {"rate": plain(), "growth": plain()}),
        ])  # fmt: skip
        return {"family": family, **fields}

    def loss(self):
        sign = self.choice((-1, 1))
        return self.choice([
            {"kind": "squared"},
            {"kind": "linex", "a": sign * self.plain()},
            {"kind": "entropy", "q": sign * min(self.plain(), 1e6)},
            {"kind": "pinball", "probability": self.probability()},
        ])  # fmt: skip

    def prediction(self):
        size = min(self.count(1), 10**9)
        kinds = ("equal_tailed", "hpd", "lower", "upper")
        return {
            "target": {"kind": "future_sample", "size": size, "ranks": [self.randint(1, size)], "age": self.age()},
            "intervals": self.some(lambda: {"kind": self.choice(kinds), "level": self.probability()}),
            "losses": self.some(self.loss),
            "classical": self.some(lambda: self.choice(("mlp", "bup", "cmp")), 1),
            "times": self.some(self.age),
            "curve_points": self.choice((0, 0, 1, 3)),
            "horizon": self.choice((None, None, self.number())),
        }

    def request(self):
        self.unit, self.wildness = self.choice((1, 1, 1, 1e-300, 1e300)), self.choice((0, 0, 0.3))
        route, sample = self.choice(ROUTES), self.sample()
        if route == "compare":
            return route, {"sample": sample}
        ages = [self.age(), self.age()]
        fleet = {"ages": ages, "counts": [min(self.count(1), 10**8), 2], "usage_rates": [self.plain(), 1]}
        fields = {
            "predict": self.prediction(),
            "fit": {"level": self.probability(), "times": ages, "fractions": self.some(self.probability)},
            "forecast": {"fleet": fleet, "horizons": [self.age()], "level": self.probability()},
            "assess": {"fleet": fleet, "horizon": self.age(), "level": self.probability()},
            "plan/replacement": {
                "costs": {"planned": self.plain(), "failure": 10},
                "discount_rate": self.choice((0, 0, self.plain())),
            },
        }
        return route, {"sample": sample, "model": self.model(), **fields[route]}


class GammaExtremes(Extremes):
    def model(self):
        shape = {"shape": min(max(self.plain(), 1e-6), 1e6)}
        return {"family": "gamma", **self.choice(({}, {}, shape, shape | {"scale": self.number()}))}


class FleetExtremes(Extremes):
    """With the flexible family, back-tests, and all that may be said of a fleet."""

    def sample(self):
        sample = super().sample()
        if sample["kind"] == "field":
            if self.random() < 0.5:
                sample["in_service"] = [not failed and self.random() < 0.7 for failed in sample["failed"]]
            if self.random() < 0.7:
                sample["ended_ago"] = [self.age() for _ in sample["times"]]
        return sample

    def model(self):
        return {"family": "flexible"} if self.random() < 0.4 else super().model()

    def drift(self):
        return self.choice((0, 0, 5e-324, 1e-12, 0.01, 0.4, 3))

    def addition(self):
        return {"start": self.age(), "count": min(self.count(), 10**8), "usage_rate": self.choice((0, 1, self.plain()))}

    def request(self):
        route, body = super().request()
        if route == "compare":
            cuts = self.choice((None, *[[self.number() or 1 for _ in range(2)]] * 3))
            fields = {"model": self.model(), "horizon": self.number() or 1, "level": self.probability(), "cuts": cuts}
            return "backtest", body | fields
        if route == "predict" and body["model"]["family"] == "flexible":
            body["classical"] = []
        if route in ("forecast", "assess"):
            body["drift"] = self.drift()
        if route == "forecast":
            body["horizons"] = sorted({*body["horizons"], self.age()})
            body["per_period"] = self.random() < 0.5
            body["additions"] = self.some(self.addition)
            body["age_limit"] = self.choice((None, self.number() or 1))
        return route, body

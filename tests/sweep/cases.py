"""A numbered case of the sweep: a history, a model and a route, and the request that they make."""

from dataclasses import dataclass

import numpy as np

from tests.sweep.checks import rows
from tests.sweep.histories import History, history

LOG, FACTOR = {"kind": "log", "column": "load"}, {"kind": "factor", "column": "design"}
BY_SITE, BY_UNIT = {"kind": "pooled", "column": "site"}, {"kind": "pooled", "column": "unit"}
PLAIN = ("weibull", "exponential", "lognormal", "loglogistic", "gamma", "gompertz", "lomax", "pareto", "burr12", "beta")
COSTS = {"planned": 1, "failure": 10}
RENEWAL_COSTS = {"planned": 5, "failure": 1}
HORIZON = 0.25  # of the time for which a running unit was watched
TESTED = 0.5  # the required age of a demonstration, as a share of the oldest


def _with(family, *terms):
    return {"family": family, "terms": list(terms)}


def _around(family, *terms):
    return {"family": family, "life": _with("weibull", *terms)}


def _modes(*terms):
    flaw = {"name": "flaw", "life": {"family": "weibull"}}
    return {"family": "competing", "modes": [flaw, {"name": "wear", "life": _with("weibull", *terms)}]}


# How often it is drawn, the kind of sample, the model or None for the default, and what truly changes the life.
SINGLE = {
    "default": (6, "field", None, ()),
    "default, with modes": (4, "field", None, ("modes",)),
    **{family: (2, "field", {"family": family}, ()) for family in PLAIN},
    "ranges": (2, "field", {"family": "weibull", "prior": {"kind": "ranges", "shape": [0.6, 4]}}, ()),
    "flexible": (2, "field", {"family": "flexible"}, ()),
    "average": (2, "field", {"family": "average"}, ()),
    "delayed": (2, "field", {"family": "delayed"}, ()),
    "defective": (2, "field", {"family": "defective"}, ()),
    "competing": (2, "field", {"family": "competing"}, ("modes",)),
    "bathtub": (1, "field", {"family": "competing"}, ()),
    "mixture": (1, "field", {"family": "mixture"}, ()),
    "a covariate": (5, "field", _with("weibull", LOG), ("load",)),
    "a covariate and a factor": (3, "field", _with("weibull", LOG, FACTOR), ("load", "design")),
    "lognormal, with a covariate": (2, "field", _with("lognormal", LOG), ("load",)),
    "loglogistic, with a factor": (2, "field", _with("loglogistic", FACTOR), ("design",)),
    "pooled sites": (5, "field", _with("weibull", BY_SITE), ("site",)),
    "pooled sites and a covariate": (2, "field", _with("weibull", LOG, BY_SITE), ("load", "site")),
    "exponential, with pooled sites": (1, "field", _with("exponential", BY_SITE), ("site",)),
    "repairs, default": (9, "repairs", None, ("unit",)),
    "repairs of like machines, default": (3, "repairs", None, ()),
    "repairs, weibull": (5, "repairs", {"family": "weibull"}, ()),
    **{f"repairs, {name}": (1, "repairs", {"family": name}, ()) for name in ("exponential", "gompertz", "flexible")},
    "repairs, with a covariate": (3, "repairs", _with("weibull", LOG), ("load",)),
    "repairs, pooled with a covariate": (3, "repairs", _with("weibull", LOG, BY_UNIT), ("load", "unit")),
}
COMBINED = {
    **{f"{name}, with a covariate": (1, "field", _with(name, LOG), ("load",)) for name in PLAIN[4:]},
    **{f"{name}, with pooled sites": (1, "field", _with(name, BY_SITE), ("site",)) for name in PLAIN[2:6]},
    "a mode with a covariate": (4, "field", _modes(LOG), ("load", "modes")),
    "a mode with a factor": (2, "field", _modes(FACTOR), ("design", "modes")),
    "defective, with a covariate": (3, "field", _around("defective", LOG), ("load",)),
    "defective, with pooled sites": (1, "field", _around("defective", BY_SITE), ("site",)),
    "delayed, with a covariate": (1, "field", _around("delayed", LOG), ("load",)),
    "counted repairs, default": (4, "repairs", None, ("unit", "counted")),
    "counted repairs, weibull": (3, "repairs", {"family": "weibull"}, ("counted",)),
    "counted repairs, flexible": (1, "repairs", {"family": "flexible"}, ("counted",)),
    "counted repairs, with a covariate": (2, "repairs", _with("weibull", LOG), ("load", "counted")),
    "repairs, gompertz with a covariate": (1, "repairs", _with("gompertz", LOG), ("load",)),
}
MODELS, COMBINED_EVERY = SINGLE | COMBINED, 5
ROUTES = {"fit": 4, "forecast": 5, "assess": 3, "plan/replacement": 4, "predict": 2, "backtest": 1, "compare": 0.5}
ROUTES_OF_LIVES = {"plan/demonstration": 1, "jobs": 0.5}


@dataclass
class Case:
    number: int
    name: str
    route: str
    history: History
    unit: float
    """The true scale, in the unit of time that is sent."""
    new_unit: bool
    """Whether the question is about a new site or machine, and not one of the sample's."""

    @property
    def horizon(self):
        return HORIZON * self.history.typical_watch

    @property
    def costs(self):
        return RENEWAL_COSTS if self.history.kind == "repairs" else COSTS

    @property
    def discount(self):
        """For one case in three, in each true scale."""
        return 0.05 * (self.number % 3 == 0)

    @property
    def differences(self):
        return MODELS[self.name][3]

    @property
    def model_holds(self):
        """Whether the truth is among the model's lives, and was recorded without rounding."""
        _, _, model, differences = MODELS[self.name]
        weibull = model["family"] == "weibull" if model else "modes" not in differences
        pooled = model or self.route != "fit" or "unit" not in differences
        return weibull and pooled and self.history.traits["seen"] != "rounded"

    def request(self, unit=None, order=slice(None), name=str):
        """The same question may be put in another unit of time, order of rows and spelling of labels."""
        unit, model, columns = unit or self.unit, MODELS[self.name][2], self.history.columns
        oldest, horizon = unit * columns["times"].max(), unit * self.horizon
        if model:
            model = model | {"beta": {"limit": 3 * oldest}, "burr12": {"scale": oldest}}.get(model["family"], {})
        if model and "modes" in model:
            model = model | {"modes": [mode | {"name": name(mode["name"])} for mode in model["modes"]]}
        body = {"sample": self.history.sample(unit, order, name, dated=self.number % 3 > 0)} | (
            {"model": model} if model else {}
        )
        conditions = {"load": 1.0, "design": name("A")}
        if not self.new_unit:
            conditions |= {
                own: name(columns[field][0]) for own, field in [("site", "site"), ("unit", "ids")] if field in columns
            }
        named = columns_of(model)
        asked = {"conditions": {each: value for each, value in conditions.items() if each in named}} if named else {}
        if self.route == "compare":
            return {"sample": body["sample"]} | ({"models": [model]} if named else {})
        return (
            body
            | {
                "fit": asked | {"fractions": [0.1, 0.5], "times": [oldest / 2]},
                "forecast": {"horizons": [horizon], "service_levels": [0.95]}
                | self._new_machine(named)
                | self._replaced,
                "assess": {"horizon": horizon, "robust": self.number % 5 < 3} | self._new_machine(named),
                "plan/replacement": asked | {"costs": self.costs, "discount_rate": self.discount / unit},
                "predict": asked | {"target": {"kind": "future_sample", "size": 1}},
                "backtest": {"horizon": horizon, "cuts": [horizon]},
                "plan/demonstration": {
                    "requirement": {"time": TESTED * oldest, "reliability": 0.7},
                    "allowed_failures": [0],
                },
                "jobs": {
                    "kind": "fleet_simulation",
                    "periods": 1,
                    "period_length": horizon,
                    "costs": COSTS,
                    "replications": 100,
                },
            }[self.route]
        )

    @property
    def replaced(self):
        """For one forecast of lives in four, the spares' failures count in every figure."""
        return self.history.kind == "field" and self.number % 4 == 1

    @property
    def _replaced(self):
        return {"replaced": True} if self.replaced else {}

    @property
    def of_new_machine(self):
        return self.new_unit and self.history.kind == "repairs" and self.route in ("forecast", "assess")

    def _new_machine(self, named):
        fleet = {"ages": [0]} | ({"covariates": {"load": [1.0]}} if "load" in named else {})
        return {"fleet": fleet} if self.of_new_machine else {}


def columns_of(model):
    return {each["column"] for each in rows(model) if "column" in each}


def _choice(random, weights):
    shares = np.array(list(weights.values()))
    return str(random.choice(list(weights), p=shares / shares.sum()))


def case(seed, number):
    random = np.random.default_rng([seed, number])
    models = SINGLE if number % COMBINED_EVERY else COMBINED
    name = _choice(random, {name: each[0] for name, each in models.items()})
    _, kind, model, differences = MODELS[name]
    routes = ROUTES | (ROUTES_OF_LIVES if kind == "field" else {})
    if columns_of(model):
        routes.pop("plan/demonstration", None)
    return Case(
        number,
        name,
        _choice(random, routes),
        history(random, kind, differences),
        10 ** random.uniform(-1, 5),
        random.random() < 0.3,
    )

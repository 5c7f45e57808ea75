"""Life distributions of two parameters, each given by its cumulative hazard."""

from engine.distributions.families.gamma import Gamma
from engine.distributions.families.heavy_tailed import Burr12, Lomax, Pareto
from engine.distributions.families.light_tailed import Beta, Exponential, Gompertz
from engine.distributions.families.log_location_scale import Loglogistic, Lognormal, Weibull

__all__ = [
    "Beta",
    "Burr12",
    "Exponential",
    "Gamma",
    "Gompertz",
    "Loglogistic",
    "Lognormal",
    "Lomax",
    "Pareto",
    "Weibull",
]

"""Life distributions, each given by its cumulative hazard."""

from engine.families.base import Family, Knowledge, Moments, ProportionalHazards, Region
from engine.families.heavy_tailed import Burr12, Lomax, Pareto
from engine.families.light_tailed import Beta, Exponential, Gompertz
from engine.families.log_location_scale import LogLocationScale, Loglogistic, Lognormal, Weibull

__all__ = [
    "Beta",
    "Burr12",
    "Exponential",
    "Family",
    "Gompertz",
    "Knowledge",
    "LogLocationScale",
    "Loglogistic",
    "Lognormal",
    "Lomax",
    "Moments",
    "Pareto",
    "ProportionalHazards",
    "Region",
    "Weibull",
]

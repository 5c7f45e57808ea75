"""Life distributions of at most two parameters, each given by its cumulative hazard.

To add a family:

1. Copy `Gompertz` in `light_tailed`, whose hazard is one parameter times a function of the age and the other. If
   yours does not factor so but has a shape and a scale, copy `Lognormal` in `log_location_scale` instead.
2. Define what `base` lists as required, check each default that it lists, and export the class here.
3. Copy `GompertzModel` in `schemas/families.py`, and add the copy to `Classic` in `schemas/models.py`. Regression and
   all routes then work. To allow a gamma prior, list it in `schemas/priors.py`. If log life has a location and a
   spread, add it to `Plain` in `schemas/built.py`, so that it can be a failure mode or a part of a mixture.

CONTRIBUTING.md lists the tests and documents to extend.
"""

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

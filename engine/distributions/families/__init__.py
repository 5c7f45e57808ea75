"""Life distributions of at most two parameters, each given by its cumulative hazard.

To add a family:

1. Copy `Gompertz` in `light_tailed`, whose hazard is one parameter times a function of the age and the other. If
   yours does not factor so but has a shape and a scale (a rate that multiplies the age is 1/scale), subclass
   `StandardisedFamily`, and copy only `name`, `moments` and the three formulas in z from `Lognormal`.
2. Define what `base` lists as required, check each default that it lists, and export the class here.
3. In `schemas/families.py`, copy `GompertzModel`, or `LoglogisticModel` for a shape and a scale. Add the copy to
   `Classic` in `schemas/models.py`. Regression and all routes then work. Run `make openapi`.

The rest is optional. A gamma or a ranges prior takes the family once it is among that prior's `families` in
`schemas/priors.py`. `Plain` in `schemas/built.py` lists those that can be a failure mode or a part of a mixture, for
which log life needs a location and a spread. `FAMILIES` in `schemas/fit.py` is what a comparison tries by default,
and for repairs `REPAIR_FAMILIES`, which the page repeats in `TAKE_REPAIRS`.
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

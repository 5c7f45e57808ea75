"""What is measured, grouped by what theory promises. The number in each case is its samples for each failure count."""

from math import log

from benchmarks import lives
from benchmarks.calibration import schemes
from benchmarks.calibration.coverage import Counts, Times
from engine.distributions.families import Exponential, Gompertz, Loglogistic, Lognormal

FAILURES = (2, 3, 5, 10, 20, 50)
WEIBULL = lives.weibull(2, 1500)
LOGNORMAL = lives.lognormal(log(1250), 0.6)
LOGLOGISTIC = lives.loglogistic(3, 1250)
EXACT = "Theory promises 95%"

GROUPS = {
    EXACT: [
        Times("complete", schemes.complete, WEIBULL, 3000),
        Times("Type-II", schemes.type_two, WEIBULL, 3000),
        Times("progressive", schemes.progressive, WEIBULL, 3000),
        Times("first-failure groups", schemes.first_failure, WEIBULL, 3000),
        Times("withdrawn units", schemes.withdrawn, WEIBULL, 3000),
        Times("next 2-record", schemes.records, WEIBULL, 3000),
        Times("progressive, exponential", schemes.progressive, lives.weibull(1, 1500), 3000, Exponential()),
        Times("progressive, lognormal", schemes.progressive, LOGNORMAL, 200, Lognormal()),
        Times("progressive, loglogistic", schemes.progressive, LOGLOGISTIC, 200, Loglogistic()),
    ],
    "No promise": [
        Times("hybrid", schemes.hybrid, WEIBULL, 3000),
        Times("still running at a time limit", schemes.still_running, WEIBULL, 3000),
        Times("field", schemes.field, WEIBULL, 3000),
        Times("progressive, shortest interval", schemes.progressive, WEIBULL, 1000, kind="hpd"),
        Times("progressive, Gompertz", schemes.progressive, lives.gompertz(2e-4, 1.5e-3), 1000, Gompertz()),
    ],
    "Fleet counts": [
        Counts("one cohort", schemes.one_cohort, WEIBULL, 300),
        Counts("six cohorts", schemes.staggered, WEIBULL, 200),
    ],
    "Wrong family": [
        Times("lognormal as Weibull, complete", schemes.complete, LOGNORMAL, 3000),
        Times("lognormal as Weibull, Type-II", schemes.type_two, LOGNORMAL, 3000),
        Times("Weibull as exponential, Type-II", schemes.type_two, WEIBULL, 3000, Exponential()),
        Counts("lognormal as Weibull, fleet count", schemes.one_cohort, LOGNORMAL, 100),
    ],
}

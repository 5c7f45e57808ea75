"""The papers' formulas as they are printed, in mpmath: slow, and the standard for the rest of the oracle."""

from functools import cache, lru_cache
from math import isinf, prod

import mpmath as mp


@lru_cache(maxsize=16)
def _coefficients(rates):
    """Π γ_i/(γ_i − γ_j) over i ≠ j, for each j, as whole numerators and denominators."""
    whole = prod(rates)
    return [(whole // rate, prod(other - rate for other in rates if other != rate)) for rate in rates]


def pivot(rates, strength, w):
    """P(W > w) and the density of W, with 40 digits beyond those that cancel."""
    rank, fixed = len(rates), isinf(strength)
    if rates[0] == rates[-1]:
        # Equal rates: fewer than `rank` events of a Poisson, or a negative binomial, count.
        u = rates[0] * w
        terms = [mp.exp(-u) if fixed else (1 + u) ** -strength]
        for events in range(rank):
            terms.append(terms[-1] * u / (events + 1) * (1 if fixed else (mp.mpf(strength) + events) / (1 + u)))
        return mp.fsum(terms[:-1]), terms[-1] * rank / w
    coefficients = _coefficients(rates)
    with mp.workprec(140 + max(top.bit_length() - bottom.bit_length() for top, bottom in coefficients)):
        above = density = 0
        for rate, (top, bottom) in zip(rates, coefficients, strict=True):
            term = mp.mpf(top) / bottom * (mp.exp(-rate * w) if fixed else (1 + rate * w) ** -strength)
            above += term
            density += term * rate * (1 if fixed else strength / (1 + rate * w))
    return above, density


def log_pivot(rates, strength, log_w):
    """The logarithms of both tails, and of the density of ln W."""
    with mp.workdps(40):
        w = mp.exp(log_w)
        above, density = pivot(rates, float(strength), w)
        return mp.log(1 - above), mp.log(above), mp.log(w * density)


def _hazards(model):
    """H(x; φ) and h(x; φ)."""
    scale, limit = model.get("scale", 1), model.get("limit")
    return {
        "exponential": (lambda x, _: x, lambda x, _: 1),
        "weibull": (lambda x, p: x**p, lambda x, p: p * x ** (p - 1)),
        "lomax": (lambda x, p: mp.log1p(x / p), lambda x, p: 1 / (p + x)),
        "pareto": (lambda x, p: mp.log(max(x / p, 1)), lambda x, p: 1 / x if x >= p else 0),
        "burr12": (lambda x, p: mp.log1p((x / scale) ** p), lambda x, p: p / x / (1 + (x / scale) ** -p)),
        "gompertz": (lambda x, p: mp.expm1(p * x) / p, lambda x, p: mp.exp(p * x)),
        "beta": (lambda x, _: -mp.log1p(-x / limit), lambda x, _: 1 / (limit - x)),
    }[model["family"]]


def _prior(model, oldest):
    """a, b(φ) and p(φ), where θ given φ is a priori Gamma(a, b(φ))."""
    prior = model.get("prior", {"kind": "reference"})
    a, b = prior.get("a"), prior.get("b")
    match prior["kind"], model["family"]:
        case "gamma", _:
            return a, lambda _: b, lambda _: 1
        case "soland", _:
            return a, lambda p: b * p, lambda p: p**a
        case "gamma_gamma", _:
            return prior["c"] + a, lambda p: prior["d"] + b * p, lambda p: p ** (a - 1)
        case "gamma_pareto", _:
            return (
                a + 1,
                lambda p: b + prior["gamma"] * mp.log1p(p / prior["delta"]),
                lambda p: 1 / (p + prior["delta"]),
            )
        case "power_gamma", _:
            return a + 1, lambda p: mp.log(prior["g"]) - b * mp.log(p), lambda p: 1 / p
        case "reference", "weibull":
            return 0, lambda _: 0, lambda p: p**-2
    median, spread = {"lomax": (oldest, 2), "gompertz": (1 / oldest, 2), "burr12": (1, 1.5)}[model["family"]]
    return 0, lambda _: 0, lambda p: mp.npdf(mp.log(p / median), 0, spread) / p


def survival(model, sample, rates, age, y, *, listed=(), breaks=()):
    """P(Y > y) after a progressive test. Give the `listed` values of φ, or `breaks` for the integral over ln φ."""
    cumulative, hazard = _hazards(model)
    times = [mp.mpf(time) for time in sample["times"]]
    a, b, p = _prior(model, times[-1])
    strength = a + len(times)

    @cache
    def node(phi):
        exposures = [(left + 1) * cumulative(time, phi) for time, left in zip(times, sample["removals"], strict=True)]
        total = b(phi) + mp.fsum(exposures)
        weight = p(phi) * mp.fprod(hazard(time, phi) for time in times) * total**-strength
        w = (cumulative(mp.mpf(y), phi) - (cumulative(mp.mpf(age), phi) if age else 0)) / total
        return weight, weight * (pivot(rates, strength, w)[0] if w else 1)

    if listed:
        mass, above = map(mp.fsum, zip(*map(node, map(mp.mpf, listed)), strict=True))
        return above / mass
    # mpmath's tolerance is absolute, so the integrand is brought near 1.
    unit = max(node(mp.exp(u))[0] * mp.exp(u) for u in breaks)
    mass, above = (
        mp.quad(lambda u, at=at: node(mp.exp(u))[at] * mp.exp(u) / unit, breaks, method="gauss-legendre")
        for at in (0, 1)
    )
    return above / mass

"""Which expectations are finite, from the tails of the family, the pivot and the posterior."""

import numpy as np

from tests.oracle.families import Gamma, LogLocationScale


def predictor_exists(model, target, loss):
    """A limit is rounded, so that a case on the boundary is not decided by the last digit."""
    if loss["kind"] == "linex":
        return loss["a"] > 0 or -loss["a"] < _exponential_limit(model, target) * (1 - 1e-14)
    power = -loss.get("q", -1)
    if power > 0:
        return power < np.round(_positive_limit(model, target), 12)
    if target.age > 0:
        return True
    if model.prior["kind"] == "gamma_pareto" and power == -1:
        # On the boundary, the posterior's logarithmic factor decides.
        return target.rank > 1
    return -power < np.round(_negative_limit(model, target), 12)


def _shapes(model):
    """The least shapes that the posterior allows, and with each the power by which θ's density vanishes at 0."""
    listed = model.listed_baselines
    b = np.array([model.least_b]) if listed is None else listed
    power, _, factor = model.gamma_form(np.zeros(1) if listed is None else b)
    strength = np.inf if not model.flat_location or model.a is not None else power + model.data.failures
    allowed = factor > -np.inf
    return np.exp(b)[allowed], (strength + np.zeros(b.size))[allowed]


def _weakest(model):
    """Powers of the scale θ^(−1/shape) are finite below this.

    So are those of a gamma's scale: each failure's chance falls as scale^−shape.
    """
    shapes, strengths = _shapes(model)
    return np.where(shapes > 0, shapes * strengths, 0).min()


def _from_new(model):
    """The units that were watched from new and survived for a time."""
    entry, _, counts = model.data.survived
    return counts[entry == -np.inf].sum()


def _positive_limit(model, target):
    least_shape = _shapes(model)[0].min()
    match model.name:
        case "beta" | "gompertz":
            return np.inf
        case "exponential" | "weibull" | "gamma":
            return _weakest(model)
        case "lognormal":
            return np.inf if least_shape else 0
        case "loglogistic":
            return min(_weakest(model), least_shape * target.least_rate)
    if model.a is None:
        return 0
    limit = np.exp(model.a) * target.least_rate * (least_shape if model.name == "burr12" else 1)
    return min(limit, model.prior["gamma"] + model.data.failures) if model.prior["kind"] == "pareto_scale" else limit


def _negative_limit(model, target):
    least_shape = _shapes(model)[0].min()
    free = model.a is None and model.flat_location
    match model.name:
        case "weibull" | "burr12" | "gamma":
            return target.rank * least_shape
        case "loglogistic":
            return least_shape * min(target.rank, _from_new(model) if free and not model.late else np.inf)
        case "lognormal" if least_shape and free and not _from_new(model):
            # As mu falls, a late entry's likelihood falls only as exp(mu·ln(exit/entry)/sigma²).
            entry, leaving, counts = model.data.survived
            return least_shape**2 * (leaving - entry) @ counts
        case "lognormal":
            return np.inf if least_shape else 0
        case "pareto":
            return np.inf if model.b is not None or model.late else 0
    if model.prior["kind"] == "pareto_scale":
        return min(target.rank, 1 + np.exp(model.a) * _from_new(model))
    return 1 if model.prior["kind"] == "gamma_pareto" else target.rank


def _exponential_limit(model, target):
    """E e^(c·Y) is finite for c below this."""
    known = model.a is not None and model.b is not None
    if model.name == "beta":
        return np.inf
    if model.name == "gompertz":
        return 0 if model.b is None else np.exp(model.b) * _shapes(model)[1][0]
    if known and model.name == "gamma":
        return np.exp(model.a) * target.least_rate
    if known and model.name in ("exponential", "weibull") and model.b >= 0:
        return np.inf if model.b > 0 else np.exp(model.a) * target.least_rate
    return 0


def mean_exists(model, name):
    """Of a parameter's posterior."""
    data, kind = model.data, model.prior["kind"]
    if name == "scale" and isinstance(model.family, LogLocationScale | Gamma):
        if model.life:
            # The scale is the life times e^(−standard_life/shape).
            return _shapes(model)[0].min() > 0 or model.standard_life >= 0
        return np.round(_weakest(model), 12) > 1
    if name in ("mu", "sigma"):
        # After late entries sigma has either a bound or, in the weak prior, a lognormal tail.
        if model.b is not None or model.shape_range or model.late:
            return True
        if name == "mu" and model.life and model.standard_life == 0:
            return True
        located = data.exact[1].sum() + data.spans[2][data.spans[0] > -np.inf].sum()
        return located >= (2 if model.life else 3)
    if name == "scale" and kind in ("pareto_scale", "gamma_pareto"):
        return data.failures + model.prior["gamma"] > 1 if kind == "pareto_scale" else data.failures >= 1
    if name == "shape" and kind == "gamma_gamma" and model.prior["c"] <= 1:
        # The prior's mean is that of 1/θ. Huge shapes put every life at 1, so only a row that rules 1 out ends it.
        return not _all_may_fail_at(data, 0.0)
    if name == "shape" and isinstance(model.family, LogLocationScale) and kind in ("reference", "ranges"):
        # Where spans only touch, a window of locations 1/shape wide fits every row, however large the shape.
        return bool(model.shape_range) or not _all_may_fail_at(data, data.first_failure)
    if name == "k" and model.b is None:
        # With every age below the Burr's scale, k grows as (scale/oldest)^c, and the posterior of c must outrun that.
        last = data.survived[1].max()
        decay = (last - data.exact[0]) @ data.exact[1] + np.maximum(last - data.spans[1], 0) @ data.spans[2]
        return decay >= np.log(model.family.model.get("scale", 1.0)) - last
    return True


def _all_may_fail_at(data, log_age):
    return data.survived[1].max(initial=-np.inf) <= log_age <= data.first_failure

"""Maximum likelihood and the maximum-likelihood predictor, by a general optimiser that knows nothing of them."""

from dataclasses import dataclass

import numpy as np
from scipy import optimize

from tests.oracle.families import LogLocationScale
from tests.oracle.pivot import DENSITY, pivot
from tests.oracle.quadrature import support


@dataclass
class Summit:
    a: float
    b: float
    height: float
    doubt: float
    """The size of the last Newton step."""
    age: float | None = None


def _climb(height, start):
    """Nelder–Mead, then Newton steps on differences. `height` takes one point in each column. None if it runs off."""
    size = len(start)
    if not size:
        return np.array(start), 0.0
    simplex = np.vstack([start, start + 0.05 * np.eye(size)])
    options = {"initial_simplex": simplex, "xatol": 1e-4, "fatol": 1e-8, "maxfev": 250 * size}
    point = optimize.minimize(lambda x: -height(x[:, None])[0], start, method="Nelder-Mead", options=options).x
    axes, moves = 1e-3 * np.eye(size), []
    stencil = np.array([-1, 9, -45, 45, -9, 1]) / 60

    def slopes(at):
        points = at[:, None, None] + axes[:, :, None] * np.array([-3, -2, -1, 1, 2, 3])
        return height(points.reshape(size, -1)).reshape(size, -1) @ stencil

    for _ in range(5):
        curvature = np.array([slopes(point - axis) - slopes(point + axis) for axis in axes.T]) / 2
        if not np.isfinite(curvature).all() or (bends := np.linalg.eigh(curvature + curvature.T))[0][0] <= 0:
            return None
        moves.append(axes @ np.linalg.solve(curvature, slopes(point)))
        point = point + moves[-1]
        # Along the curvature's own axes, a step is a hundredth of a standard error.
        axes = axes @ bends[1] / np.sqrt(bends[0] / 2) / 100
        axes = axes / np.maximum(np.abs(axes).max(axis=0) / 0.02, 1)
    doubt = np.abs(moves[-2:]).max()
    return (point, doubt) if doubt < 1e-4 else None


class Surface:
    """The free parameters as coordinates: the baseline, and the log exposure at the oldest age, which barely covary."""

    def __init__(self, model):
        self.model, self.b = model, model.b
        if model.name == "pareto" and model.b is None:
            # The likelihood rises with the scale for as long as every failure is possible.
            self.b = model.data.first_failure

    def parameters(self, point):
        model, rest = self.model, list(point)
        b = rest.pop(0) if self.b is None else self.b
        a = model.family.multiplier_for(rest.pop(0), model.data.oldest, b) if model.a is None else model.a
        return a + 0 * b, b + 0 * a

    def point(self, a, b):
        exposure = self.model.family.log_exposure(self.model.data.oldest, a, b)
        return [b] * (self.b is None) + [exposure] * (self.model.a is None)

    def height(self, point):
        return np.atleast_1d(self.model.data.log_likelihood(self.model.family, *self.parameters(point)))


def maximum_likelihood(model):
    """None where the likelihood is highest at an edge of the parameters."""
    surface, family, data = Surface(model), model.family, model.data
    if not data.failures and (model.a is None or model.b is None):
        return None
    b = family.usual_baseline(data.oldest) + np.linspace(-12, {"lomax": 12, "gamma": 14}.get(model.name, 7), 96)
    b = b if surface.b is None else np.array([surface.b])
    a = np.full(b.size, model.a)
    if model.a is None:
        centre = family.usual_multiplier(data.oldest, b)
        a = support(lambda a: data.log_likelihood(family, a, b[:, None]), centre, centre - 1e4, centre + 1e4, 1e-9)
        a = a[1][:, 0]
    profile = data.log_likelihood(family, a, b)
    best = profile.argmax()
    if b.size > 1 and profile[best] < max(profile[0], profile[-1]) + 1e-8:
        return None
    found = _climb(surface.height, np.array(surface.point(a[best], b[best])))
    return found and Summit(*surface.parameters(found[0]), surface.height(found[0])[0], found[1])


def likeliest_failure(model, target, fitted):
    """The MLP: where the joint density of the sample and the failure is highest. None if it only rises to a pole."""
    surface, family = Surface(model), model.family
    law, age = pivot(target.at_risk, np.inf), np.log(target.age)
    start = max(target.age, np.exp(surface.b) if model.name == "pareto" else 0)

    def joint(point, t):
        a, b = surface.parameters(point)
        x = np.logaddexp(np.log(start), t)
        gain = family.log_gain(age, x, a, b)
        density = law(DENSITY, gain + np.log(target.group_size)) + family.log_hazard(x, a, b) - gain
        return np.nan_to_num(surface.height(point) + density, nan=-np.inf, neginf=-np.inf)

    def at_edge(point):
        x = max(age, surface.b) if model.name == "pareto" else age
        hazard = family.log_hazard(max(x, -1e4), *surface.parameters(point))
        return surface.height(point) + hazard + np.log(target.least_rate)

    origin, summits = np.array(surface.point(fitted.a, fitted.b)), []
    grid = model.data.oldest + np.linspace(-45, 45, 1801)
    if family.end < np.inf:
        grid = np.union1d(grid, np.log(family.end - start) + np.log1p(-np.geomspace(1e-4, 0.2, 40)))
    heights = joint(origin, grid)
    peaks = np.flatnonzero((heights[1:-1] > np.maximum(heights[:-2], heights[2:])) & np.isfinite(heights[2:])) + 1
    peaks = peaks[grid[peaks] > np.log(start) - 20]
    if peaks.size:
        found = _climb(lambda p: joint(p[:-1], p[-1]), np.append(origin, grid[peaks[heights[peaks].argmax()]]))
        if found:
            (*point, t), doubt = found
            summits.append(Summit(*surface.parameters(point), joint(point, np.array([t]))[0], doubt, start + np.exp(t)))
    powered = isinstance(family, LogLocationScale) or model.name in ("burr12", "gamma")
    open_edge = start > 0 or not powered or (model.b == 0 and model.name != "lognormal")
    found = target.rank == 1 and open_edge and _climb(at_edge, origin)
    # `at_edge` stands e^-10000 in for an age of 0, so a climb towards a pole there ends at that stand-in.
    if found and abs(surface.parameters(found[0])[1] - fitted.b) < 1e3:
        summits.append(Summit(*surface.parameters(found[0]), at_edge(found[0])[0], found[1], start))
    return max(summits, key=lambda summit: summit.height, default=None)

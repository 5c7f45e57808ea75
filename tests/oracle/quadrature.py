"""Fixed rules of any size. Nothing here adapts: a figure is worked out at growing sizes until two agree."""

from functools import cache
from itertools import pairwise

import numpy as np
from scipy import special


@cache
def legendre(size):
    """About this many Gauss–Legendre nodes and weights on [−1, 1]; a long rule is a short one repeated."""
    panels = 1 if size < 400 else size // 64
    nodes, weights = special.roots_legendre(size // panels)
    return (nodes + 2 * np.arange(panels)[:, None] + 1).ravel() / panels - 1, np.tile(weights, panels) / panels


def logsumexp(terms, axis=None):
    """SciPy's checks cost ten times the sum itself at these sizes."""
    top = np.max(terms, axis, keepdims=True)
    top = np.where(np.isfinite(top), top, 0)
    return np.log(np.exp(terms - top).sum(axis)) + top.squeeze(axis)


def size_at(level):
    return int(40 * 1.5**level)


def settle(figures, levels, aim):
    """The figures at the first level that agrees with the one before, and how far the two differ."""
    coarse = figures(levels[0])
    for level in levels[1:]:
        fine = figures(level)
        doubt = np.where(fine == coarse, 0, np.abs(fine - coarse))
        if np.all(doubt <= np.maximum(aim, 1e-3 * np.abs(fine))):
            break
        coarse = fine
    return fine, doubt


def support(log_density, centre, low, high, depth):
    """For each row of `centre`: where the density comes within e^−depth of its top, the top's place, and the end."""
    centre = centre[:, None]

    def scan(grid, height):
        values = log_density(centre + np.sinh(grid))
        height = np.maximum(height, values.max(axis=1, keepdims=True))
        inside, final = values >= height - depth, grid.shape[1] - 1
        first, last = np.maximum(inside.argmax(axis=1) - 1, 0), np.minimum(final + 1 - inside[:, ::-1].argmax(1), final)
        places = [np.take_along_axis(grid, at[:, None], 1) for at in (first, values.argmax(axis=1), last)]
        return *places, height, last - first

    low, high = (np.arcsinh(np.reshape(end, (-1, 1)) - centre) for end in (low, high))
    for _ in range(16):
        step = (high - low) / 20
        low, top, high, height, steps = scan(low + step * np.arange(21), -np.inf)
        if np.all(steps > 10):
            break
    # Ends that follow the depth closely let two levels differ by what each cuts off.
    shares = np.linspace(0, 1, 7)
    low, _, high, *_ = scan(np.hstack([low + step * shares, top, high - step * shares[::-1]]), height)
    return tuple(centre + np.sinh(each) for each in (low, top, high))


def gauss(low, top, high, size, until=np.inf, since=-np.inf):
    """Gauss–Legendre nodes and log weights from `since` to `until`, spread out away from the top by a sinh."""
    nearer, further = np.minimum(top - low, high - top), np.maximum(top - low, high - top)
    width = np.clip(nearer, np.minimum(further / 8, 1), 4) / 2
    first, last = (np.arcsinh((np.clip(end, low, high) - top) / width) for end in (since, until))
    nodes, weights = legendre(size)
    u = first + (last - first) * (nodes + 1) / 2
    return top + width * np.sinh(u), np.log(weights * (last - first) / 2 * width * np.cosh(u))


def piecewise(breaks, size, mild=()):
    """Double-exponential nodes and log weights between each pair of breaks, of which an outer one may be infinite.

    Between two `mild` breaks, where the integrand only bends, a short Gauss–Legendre rule serves.
    """
    u, step = np.linspace(-3.85, 3.85, size, retstep=True)
    s, slope = np.pi / 2 * np.sinh(u), np.pi / 2 * np.cosh(u) * step
    crowded = special.expit(1.2 * s), 1.2 * slope * special.expit(1.2 * s) * special.expit(-1.2 * s)
    plain = (legendre(size // 6)[0] + 1) / 2, legendre(size // 6)[1] / 2
    nodes, weights = [], []
    for low, high in pairwise(breaks):
        if np.isinf(high - low):
            nodes.append(low + np.exp(s) if np.isinf(high) else high - np.exp(s))
            weights.append(slope * np.exp(s))
        else:
            shares, steps = plain if low in mild and high in mild else crowded
            nodes.append(np.minimum(low + (high - low) * shares, high))
            weights.append((high - low) * steps)
    return np.concatenate(nodes), np.log(np.concatenate(weights))

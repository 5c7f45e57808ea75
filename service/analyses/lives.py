"""The parts of a fit that are given for each set of conditions."""

import numpy as np

from engine.arrays import Array
from engine.checking.plot import Plot
from engine.distributions.base import Distribution
from engine.inference.posterior import Posterior
from engine.numerics.accuracy import Accuracy
from engine.prediction import summaries
from schemas import fit as wire
from service.analyses.rows import rows_of


def lives_of(
    posterior: Posterior, life: Distribution | None, accuracy: Accuracy, fractions: list[float], logits: Array
) -> list[wire.Life]:
    median, lower, upper = summaries.life_quantiles(posterior, np.array(fractions), logits, accuracy).T
    estimates = life.further_life(-np.log1p(-np.array(fractions))) if life else [None] * len(fractions)
    return rows_of(wire.Life, fraction=fractions, estimate=estimates, median=median, lower=lower, upper=upper)


def plot_of(plot: Plot) -> wire.Plot:
    points = rows_of(wire.PlotPoint, **dict(zip(wire.PlotPoint.model_fields, plot.points.T, strict=True)))
    band = rows_of(wire.BandPoint, **dict(zip(wire.BandPoint.model_fields, plot.band.T, strict=True)))
    return wire.Plot(probability_scale=plot.scale, points=points, band=band)

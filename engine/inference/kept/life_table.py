"""What a demonstration needs of a kept fit: a coarse life table, and the fit that further rows would give."""

import numpy as np

from engine.arrays import Array
from engine.data import lifetimes
from engine.data.samples import Sample
from engine.inference.average import AverageFit, AveragePosterior
from engine.inference.fit import Fit
from engine.inference.fitting import fit_of
from engine.inference.kept.record import Plain, Record, plain
from engine.inference.posterior import Posterior
from engine.inference.quadrature.fit import QuadratureFit
from engine.inference.quadrature.posterior import QuadraturePosterior
from engine.models.average import AverageModel
from engine.models.base import Model
from engine.models.family import FamilyModel
from engine.numerics.grouping import distinct

# A band starts at each age of failure, rounded down to the most significant digits that give no more bands than this.
DIGITS, MOST_BANDS = (3, 2, 1), 512
SLACK = 1e-10  # in the last digit, so that an age which is already round stays as it is


def keep_life_table(sample: Sample) -> Plain:
    """Return the failures and the exits in each band of age, by whether the units entered late.

    All count from the start of their band, which can only make a demonstration more cautious. A band starts at the
    youngest age at which a unit left unfailed, and one at the oldest age, so that a test of fixed length stays one.
    """
    times, oldest, rows = sample.times[0], sample.oldest[0], sample.exits + sample.failures > 0
    failing = times[(sample.failures > 0) & (times > 0)]
    youngest = times.min(initial=oldest, where=sample.exits > sample.failures)
    edges = np.unique([0.0, youngest, oldest, failing.min(initial=oldest), *_round_edges(failing)])
    keys = np.array([edges[edges.searchsorted(times, side="right") - 1], sample.entries > 0])[:, rows]
    keys, counts = distinct(keys, np.column_stack([sample.failures, sample.exits])[rows])
    return {"bands": plain(np.vstack([keys, counts.T]))}


def _round_edges(ages: Array) -> Array:
    """Return the round age at or below each, and the next float, so that the failures by a round age are exact."""
    logs = np.log10(ages)
    for digits in DIGITS:
        exponents = np.floor(logs) + 1 - digits
        cells = distinct(np.array([np.floor(10.0 ** (logs - exponents) + SLACK), exponents]), np.ones(len(ages)))[0].T
        if len(cells) <= MOST_BANDS:
            break
    # By way of text, each is the very float that a requirement with those digits has.
    edges = np.array([float(f"{whole:.0f}e{exponent:.0f}") for whole, exponent in cells])
    return np.append(edges, np.nextafter(edges, np.inf))


def restore_life_table(kept: Record) -> Sample:
    """Return the table as a sample. Units that entered late are taken to have done so at their band's start."""
    times, late, failures, exits = kept.array("bands", 4, None)
    return Sample(times[None], failures, exits, times * late if late.any() else None)


def refitted(posterior: Posterior, table: Sample, model: Model, rows: Sample) -> Posterior | None:
    """Return the posterior of a kept one's data and further `rows`, under its `model` with any other prior.

    That takes the likelihood, which is kept only for single families and their averages. For others it is None.
    """
    members = posterior.members if isinstance(posterior, AveragePosterior) else [posterior]
    likelihoods = [each.rules.likelihood for each in members if isinstance(each, QuadraturePosterior)]
    if len(likelihoods) < len(members):
        return None

    def fit_of_member(member: Model, sample: Sample) -> Fit:
        assert isinstance(member, FamilyModel)
        if not sample.exits.size:
            return fit_of(member, lifetimes.no_data())
        own = next(each for each in likelihoods if (each.family.name, each.known) == (member.name, member.known))
        return QuadratureFit(member, sample, own.joined(rows) if rows.exits.size else own)

    both = table.joined(rows)
    fit = AverageFit(model, both, fit_of_member) if isinstance(model, AverageModel) else fit_of_member(model, both)
    return fit.posterior

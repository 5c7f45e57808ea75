"""The posterior of a degradation model is kept as its points, with the scale that gives them their meaning."""

from dataclasses import replace

import numpy as np

from engine.data.screening import Screen
from engine.data.summary import SampleSummary
from engine.inference.degradation.lives import Wear
from engine.inference.degradation.posterior import DegradationPosterior, Learnt
from engine.inference.degradation.scale import CELLS, Scale
from engine.inference.kept.design import keep_design, restore_design
from engine.inference.kept.record import Plain, Record, plain, rounded
from engine.models.degradation import BENDS, LOG_SPREADS, DegradationModel, Parameters


def keep_degradation(posterior: DegradationPosterior) -> Plain:
    learnt = posterior.learnt
    wear, scale = learnt.wear, learnt.wear.scale
    return keep_design(learnt.design) | {
        "screen": plain(np.array(scale.screen)),
        "ends": plain(scale.ends),
        "shares": plain(scale.shares),
        "oldest": scale.oldest,
        "nominal_start": scale.nominal_start,
        "points": {name: rounded(values) for name, values in wear.points._asdict().items()},
        "reach": wear.reach,
        "extrapolation_scale": wear.extrapolation_scale,
        "misfit": learnt.misfit,
    }


def restore_degradation(model: DegradationModel, summary: SampleSummary, kept: Record) -> DegradationPosterior:
    design, stored = restore_design(model.terms, kept), kept.part("points")
    count = len(stored.finite("time_power", None))
    shapes = (), (BENDS,), (), design.centres.shape, (2,), LOG_SPREADS.shape
    points = Parameters(
        *(stored.finite(name, count, *own) for name, own in zip(Parameters._fields, shapes, strict=True))
    )
    scale = Scale(
        Screen(*kept.array("screen", len(Screen._fields)).tolist()),
        kept.finite("ends", 2),
        kept.finite("shares", CELLS),
        kept.number("oldest", above=0),
        kept.value("nominal_start", bool),
    )
    wear = Wear(scale, points, kept.number("reach"), kept.number("extrapolation_scale"))
    model = replace(model, effects=design.effects_of(model.terms))
    return DegradationPosterior(Learnt(model, summary, design, wear, kept.optional("misfit", str)))

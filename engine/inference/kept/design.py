"""The coding of a sample's columns for a model's terms, as it is kept."""

from collections.abc import Sequence

import numpy as np

from engine.inference.kept.record import Plain, Record, plain
from engine.models.design import Design
from engine.models.terms import Term


def keep_design(design: Design) -> Plain:
    return {
        "levels": design.levels,
        "ranges": {column: plain(ends) for column, ends in design.ranges.items()},
        "scaling": plain(np.array([design.centres, design.spreads])),
    }


def restore_design(terms: Sequence[Term], kept: Record) -> Design:
    labelled = {term.column: term.kind in ("factor", "pooled") for term in terms}
    levels = {name: kept.part("levels").values(name, str) for name, labels in labelled.items() if labels}
    ranges = {name: kept.part("ranges").array(name, 2) for name, labels in labelled.items() if not labels}
    return Design(terms, levels, ranges, kept.array("scaling", 2, None))

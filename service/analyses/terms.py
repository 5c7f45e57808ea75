"""What a fit says under a model with terms: the effects, the groups, and what a life-stress plot needs."""

from itertools import combinations, groupby
from typing import Any

import numpy as np

from engine.arrays import Array
from engine.checking.conditions import across_stress, tested_conditions, values_of
from engine.checking.plot import BAND_TOLERANCE, Plot, probability_plot
from engine.data.samples import Sample
from engine.inference.estimate import PointEstimate
from engine.inference.posterior import Posterior
from engine.interruption import checkpoint
from engine.models.terms import Effect
from engine.numerics.accuracy import Accuracy
from engine.prediction.intervals import central_logits
from engine.prediction.summaries import contrasts
from schemas import fit as wire
from schemas.columns import Conditions, conditions_of
from schemas.samples import Summary
from service.analyses.basis import Basis
from service.analyses.lives import lives_of, plot_of
from service.analyses.rows import rows_of

MOST_COMPARED = 10  # levels of a factor; the pairs grow as their square
MOST_FRACTIONS, MOST_STRESSES = 5, 4  # lines in a life-stress plot, and such plots


def _bounds(quantiles: Array) -> list[wire.Bounds]:
    return rows_of(wire.Bounds, **dict(zip(wire.Bounds.model_fields, quantiles.T, strict=True)))


class ByTerms:
    def __init__(self, request: wire.FitRequest, basis: Basis, posterior: Posterior | None) -> None:
        self._request, self._observed, self._posterior, self._maximum = request, basis.rows, posterior, basis.maximum
        self._logits, self._terms = central_logits(request.level), request.model.all_terms
        self._columns = list(dict.fromkeys(term.column for term in self._terms if term.kind != "pooled"))
        usual = values_of(rows, self._columns, int(rows.failures.argmax())) if (rows := basis.rows) else {}
        self._reference: Conditions = usual if request.conditions is None else request.conditions
        # This comes first, as it refuses conditions that are missing or wrong.
        self._at_reference = self._given(self._reference) if rows else (None, basis.maximum)

    def _given(self, conditions: Conditions) -> tuple[Posterior | None, PointEstimate]:
        checkpoint()
        asked = conditions_of(conditions, self._terms)
        return self._posterior and self._posterior.given(asked), self._maximum.given(asked)

    def plot(self) -> Plot | None:
        """Without a maximum there is nothing by which to convert the ages."""
        posterior, maximum = self._at_reference
        if not (self._observed and maximum.exists[0]):
            return None
        sample = self._maximum.converted(self._observed, maximum.distribution[0])
        return probability_plot(sample, maximum, posterior, self._logits, self._request.plot_fraction)

    def fields(
        self, estimates: dict[str, float | None], parameters: dict[str, wire.ParameterSummary]
    ) -> dict[str, Any]:
        """Takes the effects out of the parameters."""
        effects, pairs = self._maximum.model.effects, self._pairs()
        names = [(each.parameter, None) for each in effects] + [(one.parameter, name) for one, _, name in pairs]
        chances: list[Any] = [None] * len(effects)
        ratios: list[wire.Bounds] = []
        if self._posterior:
            positive, quantiles = contrasts(self._posterior, names, self._logits)
            chances, ratios = positive.tolist(), _bounds(np.exp(quantiles[len(effects) :]))
        rows = []
        for effect, chance in zip(effects, chances, strict=False):
            summary = parameters.pop(effect.parameter, None)
            bounds = {each: getattr(summary, each, None) for each in wire.Bounds.model_fields}
            estimate = estimates.pop(effect.parameter, None)
            rows.append(wire.Effect(**self._place(effect), estimate=estimate, probability_positive=chance, **bounds))
        comparisons = [
            wire.Comparison(**self._place(effect), other=other, probability_outlasts=chance, life_ratio=ratio)
            for (effect, other, _), chance, ratio in zip(pairs, chances[len(effects) :], ratios, strict=False)
        ]
        plots = {}
        if self._posterior and self._observed:
            plots = {"tested": self._tested(self._observed), "life_stress": self._life_stress(self._observed)}
        return {"effects": rows, "comparisons": comparisons or None, "groups": self._groups() or None, **plots}

    def _part(self, index: int | None) -> str | None:
        """Return the name under which an answer speaks of a failure mode or of a mixture's part."""
        return None if index is None else self._maximum.model.part_names[index] or f"part{index + 1}"

    def _place(self, effect: Effect) -> dict[str, Any]:
        return {"column": effect.term.column, "level": effect.level, "part": self._part(effect.part)}

    def _pairs(self) -> list[tuple[Effect, str, str | None]]:
        """Return each level's effect with each earlier level of its factor, and that level's coefficient, if any."""
        pairs = []
        factors = (effect for effect in self._maximum.model.effects if effect.level is not None)
        for (_, term), own in groupby(factors, lambda effect: (effect.part, effect.term)):
            effects = {effect.level: effect for effect in own}
            levels = self._posterior.levels_of(term.column) if self._posterior else ()
            for other, level in combinations(levels if len(levels) <= MOST_COMPARED else (), 2):
                pairs.append((effects[level], other, effects[other].parameter if other in effects else None))
        return pairs

    def _groups(self) -> list[wire.Group]:
        rows = []
        for levels, units, failures, ratios, part in self._posterior.frailties(self._logits) if self._posterior else ():
            counts = {"units": units.round().astype(int), "failures": failures.round().astype(int)}
            rows += rows_of(
                wire.Group, level=levels, **counts, hazard_ratio=_bounds(ratios), part=[self._part(part)] * len(levels)
            )
        return rows

    def _lives(self, posterior: Posterior | None, maximum: PointEstimate) -> list[wire.Life]:
        life, fractions = (
            maximum.distribution[0] if maximum.exists[0] else None,
            self._request.fractions[:MOST_FRACTIONS],
        )
        return (
            lives_of(posterior, life, Accuracy(BAND_TOLERANCE), fractions, self._logits)
            if posterior and fractions
            else []
        )

    def _tested(self, observed: Sample) -> list[wire.Tested] | None:
        found = []
        for conditions, sample in tested_conditions(observed, self._columns):
            posterior, maximum = self._given(conditions)
            plot = probability_plot(sample, maximum, posterior, self._logits)
            lives, summary = self._lives(posterior, maximum), Summary.of(sample)
            found.append(wire.Tested(conditions=conditions, summary=summary, lives=lives, plot=plot_of(plot)))
        return found or None

    def _life_stress(self, observed: Sample) -> list[wire.LifeStress] | None:
        found, stresses = [], dict.fromkeys(term.column for term in self._terms if not term.takes_labels)
        for column in list(stresses)[:MOST_STRESSES]:
            others = {name: value for name, value in self._reference.items() if name != column}
            values = across_stress(observed, column, float(self._reference[column])).tolist()
            lives = [self._lives(*self._given(others | {column: value})) for value in values]
            points = rows_of(wire.StressPoint, value=values, lives=lives)
            found.append(wire.LifeStress(column=column, others=others, points=points))
        return found or None

"""What a fit says under a model with terms: the effects, the groups, and what a life-stress plot needs."""

from dataclasses import replace
from itertools import combinations
from typing import Any

from engine.checking import nonparametric
from engine.checking.conditions import across_stress, tested_conditions, values_of
from engine.checking.plot import BAND_TOLERANCE, Plot, probability_plot
from engine.data.samples import Sample
from engine.inference.posterior import Posterior
from engine.interruption import checkpoint
from engine.models.base import Maximum
from engine.numerics.accuracy import Accuracy
from engine.prediction.intervals import central_logits
from engine.prediction.summaries import probabilities_above
from schemas import fit as wire
from schemas.columns import Conditions, conditions_of
from schemas.samples import Summary
from service.analyses.lives import lives_of, plot_of
from service.analyses.rows import rows_of

MOST_COMPARED = 10  # levels of a factor; the pairs grow as their square
MOST_FRACTIONS, MOST_STRESSES = 5, 4  # lines in a life-stress plot, and such plots


class ByTerms:
    def __init__(
        self, request: wire.FitRequest, observed: Sample, posterior: Posterior | None, maximum: Maximum
    ) -> None:
        self._request, self._observed, self._posterior, self._maximum = request, observed, posterior, maximum
        self._logits, self._terms = central_logits(request.level), request.model.all_terms
        self._columns = list(dict.fromkeys(term.column for term in self._terms if term.kind != "pooled"))
        usual = values_of(observed, self._columns, int(observed.failures.argmax()))
        self._reference: Conditions = usual if request.conditions is None else request.conditions
        # This comes first, as it refuses conditions that are missing or wrong.
        self._at_reference = self._given(self._reference)

    def _given(self, conditions: Conditions) -> tuple[Posterior | None, Maximum]:
        checkpoint()
        asked = conditions_of(conditions, self._terms)
        return self._posterior and self._posterior.given(asked), self._maximum.given(asked)

    def plot(self) -> Plot | None:
        """Without a maximum there is nothing by which to convert the ages."""
        posterior, maximum = self._at_reference
        if not maximum.exists[0]:
            return None
        estimate = nonparametric.estimate(maximum.sample)
        return probability_plot(estimate, maximum, posterior, self._logits, self._request.plot_fraction)

    def fields(
        self, estimates: dict[str, float | None], parameters: dict[str, wire.ParameterSummary]
    ) -> dict[str, Any]:
        """Takes the effects out of the parameters."""
        effects, pairs = self._maximum.model.effects, self._pairs()
        contrasts = [(effect.parameter, None) for effect in effects] + [names for *_, names in pairs]
        chances = probabilities_above(self._posterior, contrasts).tolist() if self._posterior else [None] * len(effects)
        rows = []
        for (column, level, name), chance in zip(effects, chances, strict=False):
            summary = parameters.pop(name, None)
            bounds = {each: getattr(summary, each, None) for each in wire.Bounds.model_fields}
            estimate = estimates.pop(name, None)
            rows.append(
                wire.Effect(column=column, level=level, estimate=estimate, probability_positive=chance, **bounds)
            )
        comparisons = [
            wire.Comparison(column=column, level=level, other=other, probability_outlasts=chance)
            for (column, level, other, _), chance in zip(pairs, chances[len(effects) :], strict=False)
        ]
        plots = {"tested": self._tested(), "life_stress": self._life_stress()} if self._posterior else {}
        return {"effects": rows, "comparisons": comparisons or None, "groups": self._groups(), **plots}

    def _pairs(self) -> list[tuple[str, str, str, tuple[str, str | None]]]:
        """A factor, two of its levels, and their coefficients' names. The first level has none."""
        pairs = []
        for column in (term.column for term in self._terms if term.kind == "factor"):
            names = {
                level: name for own, level, name in self._maximum.model.effects if own == column and level is not None
            }
            levels = self._observed.levels_of(column)
            for other, level in combinations(levels if len(levels) <= MOST_COMPARED else (), 2):
                pairs.append((column, level, other, (names[level], names.get(other))))
        return pairs

    def _groups(self) -> list[wire.Group] | None:
        if not (groups := self._posterior and self._posterior.groups(self._logits)):
            return None
        ratios = rows_of(wire.Bounds, **dict(zip(wire.Bounds.model_fields, groups.hazard_ratios.T, strict=True)))
        units, failures = (map(round, each.tolist()) for each in (groups.units, groups.failures))
        return rows_of(wire.Group, level=groups.levels, units=units, failures=failures, hazard_ratio=ratios)

    def _lives(self, posterior: Posterior | None, maximum: Maximum) -> list[wire.Life]:
        life, fractions = maximum.lives[0] if maximum.exists[0] else None, self._request.fractions[:MOST_FRACTIONS]
        return (
            lives_of(posterior, life, Accuracy(BAND_TOLERANCE), fractions, self._logits)
            if posterior and fractions
            else []
        )

    def _tested(self) -> list[wire.Tested] | None:
        found = []
        for conditions, sample in tested_conditions(self._observed, self._columns):
            posterior, maximum = self._given(conditions)
            plot = probability_plot(
                nonparametric.estimate(sample), replace(maximum, sample=sample), posterior, self._logits
            )
            lives, summary = self._lives(posterior, maximum), Summary.of(sample)
            found.append(wire.Tested(conditions=conditions, summary=summary, lives=lives, plot=plot_of(plot)))
        return found or None

    def _life_stress(self) -> list[wire.LifeStress] | None:
        found, stresses = [], dict.fromkeys(term.column for term in self._terms if not term.takes_labels)
        for column in list(stresses)[:MOST_STRESSES]:
            others = {name: value for name, value in self._reference.items() if name != column}
            values = across_stress(self._observed, column, float(self._reference[column])).tolist()
            lives = [self._lives(*self._given(others | {column: value})) for value in values]
            points = rows_of(wire.StressPoint, value=values, lives=lives)
            found.append(wire.LifeStress(column=column, others=others, points=points))
        return found or None

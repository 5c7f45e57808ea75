"""Ways in which a sample's units plainly differ, and that its model leaves out."""

import json

from engine.checking.causes import modes_that_differ
from engine.checking.columns import column_that_matters
from engine.inference.fit import Fit
from engine.inference.fitting import fit_of
from engine.models.terms import Term, TermKind
from schemas.families import default_model
from service.analyses.inference import model_with_term, workable_modes


def differences_left_out(fit: Fit) -> list[str]:
    """Return a message for each, which ends with the model to use."""
    return [message for message in (_modes(fit), _stress(fit), _column(fit)) if message]


def p_value_in_words(value: float) -> str:
    return f"p = {value:.2g}" if value > 1e-6 else "p < 1e-6"


def _modes(fit: Fit) -> str | None:
    if fit.model.part_names or not (parted := modes_that_differ(fit.sample)):
        return None
    model = workable_modes(fit.sample) or {"family": "competing"}
    return (
        f'The failure modes differ in shape ({p_value_in_words(parted.p_value)}): "{parted.earliest}" comes early in '
        f'life and "{parted.latest}" late. One life for all of them can hide wear-out, and lead to the wrong decision. '
        f"Use the model {json.dumps(model)}"
    )


def _stress(fit: Fit) -> str | None:
    changing = fit.sample.profiles.covariates if fit.sample.profiles else {}
    if not (names := [name for name in changing if name not in {term.column for term in fit.model.terms}]):
        return None
    kind: TermKind = "log" if changing[names[0]].min() > 0 else "linear"
    model = json.dumps(model_with_term(fit.model, Term(kind, names[0])), ensure_ascii=False)
    return (
        f'"{names[0]}" changes over units\' lives, but the model has no term for it, so these figures are of no one '
        f"stress. Use an arrhenius term for a temperature, or else a model such as {model}"
    )


def _column(fit: Fit) -> str | None:
    known = {
        *(term.column for term in fit.model.terms),
        *(fit.sample.profiles.covariates if fit.sample.profiles else ()),
    }
    if not (names := [name for name in fit.sample.columns if name not in known]):
        return None
    maximum, sample = fit.maximum, fit.lifetimes()
    if not (maximum.exists[0] or sample.covariates):
        # The flexible family never has one, and a composite often has none. The test hardly depends on the family.
        maximum = fit_of(default_model().to_engine(), sample).maximum
    if not (maximum.exists[0] and (left_out := column_that_matters(maximum, sample, names))):
        return None
    model = json.dumps(model_with_term(fit.model, left_out.term), ensure_ascii=False)
    return (
        f'The life plainly depends on "{left_out.term.column}" ({p_value_in_words(left_out.p_value)}), which the model '
        f"leaves out, so these figures blend units that differ. Use a model such as {model}"
    )

"""What are a model's parameters, and which model describes the data?"""

from functools import partial

import numpy as np

from engine.arrays import Array, quietly
from engine.checking import nonparametric
from engine.checking.criteria import Criteria, akaike_weights
from engine.checking.goodness import Goodness, goodness_of_fit
from engine.checking.plot import plotted_rows, probability_plot
from engine.distributions.base import Distribution, part_parameter
from engine.errors import ImproperPosterior
from engine.inference.degradation.fit import DegradationFit
from engine.inference.estimate import PointEstimate
from engine.inference.fitting import fit_of
from engine.inference.posterior import Posterior
from engine.interruption import checkpoint
from engine.numerics.accuracy import Accuracy
from engine.prediction import summaries
from engine.prediction.intervals import central_logits
from engine.prediction.predictive import Predictive
from engine.prediction.rates import ONE_UNIT
from schemas import fit as wire
from schemas.base import finite
from schemas.inference import check_sample
from schemas.limits import Limits
from schemas.models import Model
from schemas.observed import NO_SAMPLE
from schemas.readings import ReadingsSample
from schemas.samples import Summary
from service.analyses.basis import Basis, SampleBasis
from service.analyses.defaults import basis_of
from service.analyses.inference import explained, model_weights
from service.analyses.kept import keep
from service.analyses.lives import lives_of, plot_of
from service.analyses.paths import paths_of
from service.analyses.repairs import repair_fields
from service.analyses.rows import blocks, rows_of
from service.analyses.terms import ByTerms
from service.analyses.warnings import Findings, warnings_for

BLOCK = 100  # times or fractions; under the costliest models they take a fifth of a second


@quietly
def fit(request: wire.FitRequest, limits: Limits) -> wire.FitAnswer:
    request, basis, improper = _basis(request, limits)
    posterior, maximum, observed = None if improper else basis.posterior, basis.maximum, basis.rows
    model = maximum.model
    best = _maximum_likelihood(request.model, maximum)
    if improper and not best:
        raise improper

    logits, accuracy = central_logits(request.level), Accuracy()
    checkpoint()
    test, family = (goodness_of_fit(maximum, observed), model.name) if improper and observed else basis.test
    parameters = posterior and _parameters(request.model, posterior.parameters(logits, accuracy))
    estimates, fields = best.parameters if best else {}, {}
    if model.terms:
        by_terms = ByTerms(request, basis, posterior)
        fields, plot = by_terms.fields(estimates, parameters or {}), by_terms.plot()
        estimate: nonparametric.Estimate | None = nonparametric.estimate(observed) if observed else None
    else:
        plot = (
            probability_plot(observed, maximum, posterior, logits, request.plot_fraction)
            if observed and request.sample
            else None
        )
        estimate = plot.estimate if plot else None
    fields["parts"] = [_part(*each, estimates, parameters or {}) for each in enumerate(model.part_names)] or None

    # Under terms, lives are of units at some conditions.
    answerable = request.conditions is not None or not model.terms
    reliability, lives, mean_lives = [], [], np.full(len(logits), np.nan)
    life = maximum.given(request.asked).distribution[0] if best and answerable else None
    whole = posterior
    if posterior and answerable:
        posterior = posterior.given(request.asked)
        for times in blocks(request.times, BLOCK):
            reliability += _reliability(posterior, life, accuracy, times, logits)
        for fractions in blocks(request.fractions, BLOCK):
            lives += lives_of(posterior, life, accuracy, fractions, logits)
        mean_lives = summaries.mean_life(posterior, logits, accuracy)[0]
        fields["hazard"] = [_hazard(posterior, life, accuracy, time, logits) for time in request.hazard_times] or None
    if request.of_repairs:
        fields |= repair_fields(basis, whole, posterior if answerable else None, life, logits, accuracy)

    if isinstance(basis, SampleBasis) and isinstance(basis.fit, DegradationFit):
        assert isinstance(request.sample, ReadingsSample)
        fields["paths"] = paths_of(request.sample, basis.fit, logits, accuracy)

    ages = [0.0, *request.times, *request.hazard_times]
    ages += [np.inf if each.median is None else each.median for each in lives]
    uppers = [each.upper for each in [*lives, *(parameters or {}).values()]]
    overflowed = None in [*uppers, *(best.parameters.values() if best else ())]
    overflowed |= any(each.remaining_life and None in each.remaining_life.values() for each in fields.get("paths", ()))
    reached = {"The latest life or time in this answer is": max(ages)}
    found = Findings(basis, posterior, accuracy, reached, overflowed, test, family)
    found.no_maximum, found.no_posterior = None if best else maximum.reason, improper.detail if improper else None
    found.shapes = shapes = basis.shapes
    return wire.FitAnswer(
        summary=basis.summary,
        maximum_likelihood=best,
        posterior=parameters,
        reliability=reliability,
        lives=lives,
        nonparametric=_steps(estimate) if estimate and not request.of_repairs else None,
        plot=plot_of(plot) if plot else None,
        goodness_of_fit=_goodness(test) if test else None,
        mean_life=_mean_life(mean_lives, life),
        rank_regression=_regression(request.model, plot.regression) if plot and plot.regression else None,
        common_shape=shapes and wire.CommonShape(**shapes._asdict()),
        **fields,
        fitted=(request.fitted or keep(request, basis)) if request.keep else None,
        model=request.model,
        time_unit=request.age_unit,
        weights=model_weights(request.model, posterior),
        warnings=warnings_for(found),
    )


def _basis(request: wire.FitRequest, limits: Limits) -> tuple[wire.FitRequest, Basis, ImproperPosterior | None]:
    """Return the request with its model, its basis, and the reason if that has no posterior.

    A fit that is kept is for decisions, so it has their default model and needs a posterior.
    """
    if request.keep or request.fitted:
        return *basis_of(request, limits), None
    request.check(limits)
    fitted = fit_of(request.model.to_engine(), (request.sample or NO_SAMPLE).to_engine())
    try:
        with explained(request.sample, request.model):
            return request, SampleBasis(request, fitted.require_posterior()), None
    except ImproperPosterior as refusal:
        return request, SampleBasis(request, fitted), refusal


def _part(
    index: int, name: str | None, estimates: dict[str, float | None], posterior: dict[str, wire.ParameterSummary]
) -> wire.Part:
    """Takes the part's parameters out of those of the whole."""
    prefix, parameters = part_parameter(index, ""), {}
    for key in [key for key in estimates | posterior if key.startswith(prefix)]:
        summary = posterior.pop(key, None)
        bounds = {each: getattr(summary, each, None) for each in wire.Bounds.model_fields}
        parameters[key.removeprefix(prefix)] = wire.PartParameter(estimate=estimates.pop(key, None), **bounds)
    return wire.Part(name=name, parameters=parameters)


@quietly
def compare(request: wire.CompareRequest, limits: Limits) -> wire.CompareAnswer:
    check_sample(request.sample, request.models, limits)
    # Likelihoods must be of the same data, which is the times alone.
    observed = request.sample.to_engine().without_causes()
    answer = partial(wire.CompareAnswer, summary=(summary := Summary.of(observed)), time_unit=request.sample.time_unit)
    fitted, failed = [], []
    for model in request.models:
        checkpoint()
        maximum = (each := fit_of(model.to_engine(), observed)).maximum
        if best := _maximum_likelihood(model, maximum):
            test = goodness_of_fit(maximum, each.sample)
            row = wire.Ranked(model=model, p_value=test.p_value if test else None, **dict(best))
            fitted.append((_criteria(maximum), row, test))
        else:
            failed.append(wire.Ranked(model=model, reason=maximum.reason))
    if not fitted:
        found = Findings(no_maximum=f"None of the models could be fitted. {failed[0].reason}")
        return answer(ranking=failed, model=None, warnings=warnings_for(found))

    for (_, row, _), weight in zip(fitted, akaike_weights([criteria for criteria, _, _ in fitted]), strict=True):
        row.weight = float(weight)
    fitted.sort(key=lambda ranked: (ranked[0].aicc, ranked[0].aic))
    ranking, (_, first, test) = [row for _, row, _ in fitted] + failed, fitted[0]
    found = Findings(test=test, family=first.model.family, ranked_on=summary.failures)
    return answer(ranking=ranking, model=first.model, warnings=warnings_for(found))


def _criteria(maximum: PointEstimate) -> Criteria:
    return Criteria(float(maximum.log_likelihood[0]), len(maximum.model.unknowns), maximum.summary.failure_count)


def _maximum_likelihood(model: Model, maximum: PointEstimate) -> wire.MaximumLikelihood | None:
    if not maximum.exists[0]:
        return None
    criteria = _criteria(maximum)
    return wire.MaximumLikelihood(
        parameters={name: finite(value[0]) for name, value in maximum.parameters().items()} | model.known,
        log_likelihood=criteria.log_likelihood,
        aic=criteria.aic,
        aicc=finite(criteria.aicc),
        bic=criteria.bic,
    )


def _parameters(model: Model, unknown: dict[str, tuple[Array, Array]]) -> dict[str, wire.ParameterSummary]:
    figures = {name: [value] * 4 for name, value in model.known.items()}
    figures |= {name: [mean[0], *quantiles[0]] for name, (mean, quantiles) in unknown.items()}
    mean, median, lower, upper = np.reshape(list(figures.values()), (-1, 4)).T
    rows = rows_of(wire.ParameterSummary, mean=mean, median=median, lower=lower, upper=upper)
    return dict(zip(figures, rows, strict=True))


def _reliability(
    posterior: Posterior, life: Distribution | None, accuracy: Accuracy, times: list[float], logits: Array
) -> list[wire.Reliability]:
    predictive = Predictive(posterior, ONE_UNIT, 0.0, accuracy)
    means = predictive.tails(predictive.log_times_to(np.array([times])))[1, 0]
    upper, lower = np.exp(-summaries.cumulative_hazards(posterior, np.array(times), logits[1:], accuracy)).T
    estimates = life.survival(np.array(times)) if life else [None] * len(times)
    return rows_of(wire.Reliability, time=times, estimate=estimates, value=means, lower=lower, upper=upper)


def _hazard(
    posterior: Posterior, life: Distribution | None, accuracy: Accuracy, time: float, logits: Array
) -> wire.Hazard:
    checkpoint()
    # No unit lives to have a hazard past the greatest age.
    rates = summaries.hazards(time, life, posterior, logits, accuracy) if time < posterior.axis.end else [np.nan] * 4
    estimate, median, lower, upper = map(finite, rates)
    return wire.Hazard(time=time, estimate=estimate, median=median, lower=lower, upper=upper)


def _mean_life(quantiles: Array, life: Distribution | None) -> wire.MeanLife:
    median, lower, upper = map(finite, quantiles)
    estimate = finite(np.exp(life.log_mean_life()[0])) if life else None
    return wire.MeanLife(estimate=estimate, median=median, lower=lower, upper=upper)


def _regression(model: Model, line: Distribution) -> wire.RankRegression:
    parameters = {name: finite(value[0]) for name, value in line.parameters().items()}
    return wire.RankRegression(parameters=parameters | model.known)


def _steps(estimate: nonparametric.Estimate) -> wire.Nonparametric:
    kept = plotted_rows(len(estimate.times))
    steps = rows_of(wire.SurvivalStep, time=estimate.times[kept], survival=estimate.survival[kept])
    return wire.Nonparametric(method=estimate.method, conditional_on_age=estimate.start, steps=steps)


def _goodness(test: Goodness) -> wire.GoodnessOfFit:
    bands = rows_of(wire.AgeBand, start=test.edges[:-1], end=test.edges[1:], hazard_ratio=test.hazard_ratios)
    statistic, degrees = finite(test.statistic), test.degrees_of_freedom
    return wire.GoodnessOfFit(statistic=statistic, degrees_of_freedom=degrees, p_value=test.p_value, bands=bands)

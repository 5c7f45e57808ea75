"""A batch of samples gets the answers that each of them gets alone over HTTP."""

import numpy as np
import pytest

from engine.arrays import quietly
from engine.inference.fitting import fit_of
from engine.simulation.designs import Group
from engine.simulation.estimators import tally_estimates
from engine.simulation.tallies import Ledger
from tests.simulation.inline import FIFTH_OF_TEN, TEST, WEIBULL, admitted

SAMPLES = 4
PARETO, LOMAX = {"family": "pareto", "shape": 4, "scale": 2}, {"family": "lomax", "shape": 1.2, "scale": 2}
LOGNORMAL = {"family": "lognormal", "mu": 1, "sigma": 0.5}
MODELS = [
    ({"family": "exponential", "rate": 3}, {}),
    (WEIBULL, {}),
    (WEIBULL, {"shape": 2}),
    (WEIBULL, {"prior": {"kind": "soland", "shapes": [1, 2], "gammas": [{"a": 2, "b": 4}, {"a": 3, "b": 20}]}}),
    (WEIBULL, {"prior": {"kind": "gamma_gamma", "a": 9, "b": 5, "c": 10, "d": 10}}),
    (WEIBULL, {"prior": {"kind": "ranges", "shape": [1, 4], "life": [0.3, 5]}}),
    (LOGNORMAL, {}),
    (LOGNORMAL, {"sigma": 0.5}),
    ({"family": "loglogistic", "shape": 3, "scale": 2}, {}),
    (LOMAX, {}),
    (LOMAX, {"shape": 3, "prior": {"kind": "pareto_scale", "gamma": 9, "delta": 16}}),
    (LOMAX, {"prior": {"kind": "gamma_pareto", "a": 9, "b": 3, "gamma": 3, "delta": 16}}),
    (PARETO, {}),
    (PARETO, {"scale": 2}),
    (PARETO, {"prior": {"kind": "power_gamma", "a": 5, "b": 2, "g": 30, "h": 2.02}}),
    ({"family": "burr12", "c": 3, "k": 2}, {}),
    ({"family": "gompertz", "rate": 0.1, "growth": 1}, {}),
    ({"family": "beta", "limit": 5, "shape": 2}, {"limit": 5}),
    ({"family": "gamma", "shape": 3, "scale": 2}, {}),
]
SCHEMES = [
    (TEST, FIFTH_OF_TEN),
    (TEST | {"group_size": 2}, {"kind": "withdrawn", "stage": 3, "ranks": [2]}),
    ({"kind": "records", "count": 6, "k": 3}, {"kind": "future_records", "count": 1}),
]
ASKED = {
    "intervals": [{"kind": "equal_tailed"}, {"kind": "hpd", "level": 0.8}, {"kind": "lower"}],
    "losses": [{"kind": "squared"}, {"kind": "pinball", "probability": 0.2}],
    "classical": ["mlp", "bup", "cmp"],
}


def cases(schemes):
    """Each model meets one scheme, in turn."""
    return [
        pytest.param(
            truth, {"family": truth["family"]} | given, *schemes[index % len(schemes)], id=f"{truth['family']}-{index}"
        )
        for index, (truth, given) in enumerate(MODELS)
    ]


def drawn(study):
    generator, design = np.random.default_rng(5), study.design
    worlds = study.truth.draw(generator, SAMPLES)
    times = design.times(worlds, design.spacings(generator, SAMPLES))
    return worlds, design.sample(times), [study.request.design.observe(row).model_dump() for row in times.tolist()]


def same(batch, alone):
    alone = np.array(alone, dtype=float)
    np.testing.assert_allclose(np.full(SAMPLES, np.nan) if batch is None else batch, alone, rtol=2e-4)


@pytest.mark.parametrize(("truth", "model", "design", "target"), cases(SCHEMES))
@quietly
def test_predictions(client, truth, model, design, target):
    asked = ASKED | {"model": model, "target": target}
    study = admitted({"kind": "prediction_study", "truth": truth, "design": design} | asked)
    _, batch, samples = drawn(study)
    (ours,) = study.predictors.on(fit_of(study.model, batch), study.targets, Ledger().accuracy)
    alone = [client.answer("predict", sample=sample, **asked)["predictions"][0] for sample in samples]

    same(ours.median, [each["median"] for each in alone])
    for index, bounds in enumerate(ours.bounds):
        for end, name in zip(bounds, ("lower", "upper"), strict=True):
            same(end, [each["intervals"][index][name] for each in alone])
    for index, (_, point) in enumerate(ours.points):
        points = [each["points"][index] for each in alone]
        same(point.value, [each["value"] for each in points])
        same(point.clamped and point.clamped.value, [each["clamped"] and each["clamped"]["value"] for each in points])
    for name, estimate in ours.classical.items():
        same(estimate.value, [each["classical"][name]["value"] for each in alone])


@pytest.mark.parametrize(("truth", "model", "design", "_"), cases(SCHEMES[::-1]))
@quietly
def test_estimates(client, truth, model, design, _):
    study = admitted({"kind": "estimation_study", "truth": truth, "design": design, "model": model})
    (worlds, batch, samples), ledger = drawn(study), Ledger()
    tally_estimates(ledger, study.design, study.model, Group(np.arange(SAMPLES), batch), worlds, 0.95)
    fits = [client.answer("fit", sample=sample, model=model, fractions=[]) for sample in samples]

    for name in set(truth) - set(model):
        summaries = [fit["posterior"][name] for fit in fits]
        alone = {
            "maximum_likelihood": [
                fit["maximum_likelihood"]["parameters"][name] for fit in fits if fit["maximum_likelihood"]
            ],
            "posterior_mean": [each["mean"] for each in summaries if each["mean"] is not None],
            "posterior_median": [each["median"] for each in summaries],
        }
        for estimator, values in alone.items():
            errors = ledger.tallies[f"{estimator}/{name}/error"]
            assert errors.count == len(values)
            assert (errors.mean + truth[name]) * errors.count == pytest.approx(sum(values), rel=2e-4)
        widths = [each["upper"] - each["lower"] for each in summaries]
        assert ledger.tallies[f"interval/{name}/width"].mean == pytest.approx(np.mean(widths), rel=2e-4)

"""Freeze one kept fit of each kind in the present format, with answers from its sample. Run it once, at a release.

python -m tests.service.analyses.kept_fits.freeze
"""

import json
import tempfile
from pathlib import Path

import numpy as np

from schemas.kept import FORMAT
from tests.client import Client
from tests.service.analyses.test_kept import LOAD, SITE, history
from tests.sweep.kept import OF_ROWS
from tests.wear import worn

FIELD = history(40) | {"time_unit": "hours"}
TIMES, FAILED = np.array(FIELD["times"]), FIELD["failed"]
BY_MODE = FIELD | {"modes": ["abc"[row % 3] if failed else None for row, failed in enumerate(FAILED)]}
INSPECTED = FIELD | {
    "last_working": [0.8 * time if failed else None for time, failed in zip(TIMES, FAILED, strict=True)]
}
REPAIRS = {
    "kind": "repairs",
    "times": [100, 300, 420, 500, 610, 900, 650, 900, 200, 800, 900],
    "failed": [*[True] * 5, False, True, False, True, True, False],
    "ids": [*"aaaaaabbccc"],
    "ended_ago": [0] * 11,
}
READINGS = worn(np.random.default_rng(1), 8, 5).sample
READINGS["covariates"] = {"load": [1 + unit / 4 for unit in READINGS["ids"]]}
KINDS = {
    "default": (FIELD | {"ended_ago": np.where(FAILED, 3000 - TIMES, 0).tolist()}, None),
    "inspected": (INSPECTED | {"entry_ages": (TIMES / 4).tolist()}, {"family": "lognormal"}),
    "threshold": (FIELD, {"family": "pareto"}),
    "flexible": (INSPECTED, {"family": "flexible"}),
    "average": (FIELD, {"family": "average"}),
    "known": (FIELD, {"family": "delayed", "threshold": 5, "life": {"family": "weibull", "shape": 2, "scale": 1500}}),
    "delayed": (FIELD, {"family": "delayed"}),
    "defective": (FIELD, {"family": "defective"}),
    "mixture": (FIELD, {"family": "mixture"}),
    "modes": (BY_MODE, {"family": "competing"}),
    "terms": (FIELD, {"family": "weibull", "shape": 2, "terms": [LOAD, SITE | {"kind": "factor"}]}),
    "pooled": (INSPECTED, {"family": "weibull", "terms": [LOAD, SITE]}),
    "repairs": (REPAIRS, None),
    "readings": (READINGS, {"family": "degradation", "terms": [LOAD]}),
}
FLEET = {"ages": [0, 900], "ids": ["a", "z"], "covariates": {"load": [1.5, 2.5]}, "factors": {"site": [0, 1]}}


def freeze(client, sample, model):
    data = {"sample": sample} | ({"model": model} if model else {})
    fleet = FLEET | ({"readings": {"ids": ["z"], "times": [800], "values": [10]}} if sample is READINGS else {})
    questions = [("assess", {"fleet": fleet, "horizon": 200, "robust": robust}) for robust in (False, True)]
    answers = [client.answer(route, **data, **request) for route, request in questions]
    fit = client.answer("fit", **data, keep=True, fractions=[])
    fitted, answers = fit.pop("fitted"), [*answers, {name: fit[name] for name in fit if name not in OF_ROWS}]
    pairs = zip([*questions, ("fit", {"fractions": []})], answers, strict=True)
    return {
        "fitted": fitted,
        "questions": [{"route": route, "request": request, "answer": answer} for (route, request), answer in pairs],
    }


if __name__ == "__main__":
    folder, client = Path(__file__).with_name(f"format-{FORMAT}"), Client(data_dir=tempfile.mkdtemp())
    folder.mkdir()
    for name, kind in KINDS.items():
        (folder / f"{name}.json").write_text(json.dumps(freeze(client, *kind)) + "\n")

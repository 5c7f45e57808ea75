"""Predictions, an import, terms, repairs and a job through the generated Python client: use_client.py URL KEY"""

import io
import math
import sys
import time

from lifecast_client import AuthenticatedClient, models
from lifecast_client.api.jobs import get_job, submit_job
from lifecast_client.api.maintenance import forecast
from lifecast_client.api.models import fit
from lifecast_client.api.prediction import predict
from lifecast_client.api.samples import import_sample
from lifecast_client.types import File

url, key = sys.argv[1:]
client = AuthenticatedClient(url, token=key, raise_on_unexpected_status=True)
exponential = models.ExponentialModel(family="exponential")
next_unit = models.FutureSample(kind="future_sample", size=1)

# With 3 failures in a total time of 60, a new unit outlives t with probability (1 + t/60)^−3.
sample = models.FieldSample(kind="field", times=[10, 20, 30])
answer = predict.sync(client=client, body=models.PredictRequest(sample=sample, model=exponential, target=next_unit))
assert math.isclose(answer.predictions[0].median, 60 * (2 ** (1 / 3) - 1))

# A refusal comes back as a Problem.
sample.times[1] = -20
problem = predict.sync(client=client, body=models.PredictRequest(sample=sample, target=next_unit))
assert (problem.code, problem.errors[0].pointer) == ("invalid_request", "/sample/times/1")

export = File(io.BytesIO(b"Hours,Status\n10,failed\n20,failed\n30,running\n"), file_name="pumps.csv")
imported = import_sample.sync(client=client, body=models.BodyImportSample(file=export))
assert (imported.summary.units, imported.summary.failures) == (3, 2)

# The one running unit fails within 60 more hours with probability 1 − (1 + 60/60)^−2. Counts are held to 1e-6.
request = models.ForecastRequest(sample=imported.sample, model=exponential, horizons=[60])
assert math.isclose(forecast.sync(client=client, body=request).forecasts[0].expected, 0.75, abs_tol=1e-6)

# The mean lives are 15 at 1 volt and 1.5 at 10, so life goes as the power −1.
ovens = {"kind": "field", "times": [10, 20, 1, 2], "covariates": {"volts": [1, 1, 10, 10]}}
terms = {"family": "exponential", "terms": [{"kind": "log", "column": "volts"}]}
fitted = fit.sync(client=client, body=models.FitRequest.from_dict({"sample": ovens, "model": terms}))
assert math.isclose(fitted.effects[0].estimate, -1, abs_tol=1e-6)

# A known life that starts at 5 has its median ln 2 later.
life = {"family": "delayed", "threshold": 5, "life": {"family": "exponential", "rate": 1}}
request = models.PredictRequest.from_dict({"model": life, "target": next_unit.to_dict()})
assert math.isclose(predict.sync(client=client, body=request).predictions[0].median, 5 + math.log(2), rel_tol=1e-6)

# Three repairs in 60 hours lead one to expect as many in the next 60.
history = models.RepairsSample(kind="repairs", times=[10, 20, 45, 60], failed=[True, True, True, False])
request = models.ForecastRequest(sample=history, model=exponential, horizons=[60])
assert math.isclose(forecast.sync(client=client, body=request).forecasts[0].expected, 3, abs_tol=1e-5)

study = models.PredictionStudy(
    kind="prediction_study",
    truth=models.ExponentialModel(family="exponential", rate=2),
    design=models.ProgressiveDesign(kind="progressive", removals=[0, 0, 2]),
    model=exponential,
    target=next_unit,
    seed=1,
)
job = submit_job.sync(client=client, body=study, idempotency_key="first-study")
deadline = time.monotonic() + 180
while job.finished_at is None and time.monotonic() < deadline:
    time.sleep(0.2)
    job = get_job.sync(job.id, client=client)
assert job.state == "succeeded"
coverage = job.result.predictions[0].intervals[0].coverage
assert abs(coverage.value - 0.95) < 4 * coverage.standard_error

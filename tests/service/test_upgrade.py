"""A job store that an earlier release wrote still opens, and its unfinished jobs finish.

`stores/` holds a dump of each release's store, and the CSV that the release served for each result in it.
"""

import json
import sqlite3
from contextlib import closing
from math import log, sqrt
from pathlib import Path

import pytest

from schemas.studies.base import Figure
from tests.server import Server
from tests.simulation.inline import agrees
from tests.studies import result_of

STORES = Path(__file__).parent / "stores"
JOBS = "SELECT * FROM lifecast_jobs JOIN lifecast_documents ON job = id"


@pytest.fixture(scope="module", params=sorted(dump.stem for dump in STORES.glob("*.sql")))
def release(request):
    return request.param


@pytest.fixture(scope="module")
def upgraded(tmp_path_factory, release):
    """A server on the store, and the jobs as they were stored."""
    directory = tmp_path_factory.mktemp("upgraded")
    (directory / "data").mkdir()
    with closing(sqlite3.connect(directory / "data" / "jobs.sqlite")) as store:
        store.executescript((STORES / f"{release}.sql").read_text(encoding="utf-8"))
        store.row_factory = sqlite3.Row
        jobs = store.execute(JOBS).fetchall()
    # The jobs grow older every day, and must not expire.
    with Server(directory, job_workers=1, job_retention_seconds=1e12) as server:
        yield server, jobs


@pytest.mark.slow
def test_a_job_that_was_killed_part_way_finishes(upgraded):
    server, jobs = upgraded
    (job,) = (job for job in jobs if job["state"] == "running")
    assert 0 < job["progress"] < 1
    (score,) = result_of(server, f"/v1/jobs/{job['id']}")["predictions"]
    # Exponential lives of rate 2, and 8 failures: twice the total time on test is Gamma(8).
    (interval,) = score["intervals"]
    assert score["replications"] == 3_000_000
    assert agrees(Figure(**interval["coverage"]), 0.95)
    assert agrees(Figure(**interval["width"]), 4 * (0.025 ** (-1 / 8) - 0.975 ** (-1 / 8)))
    assert agrees(Figure(**interval["plug_in"]["coverage"]), (1 - log(0.975) / 8) ** -8 - (1 - log(0.025) / 8) ** -8)


def test_a_job_that_was_queued_finishes(upgraded):
    server, jobs = upgraded
    (job,) = (job for job in jobs if job["state"] == "queued")
    rate = result_of(server, f"/v1/jobs/{job['id']}")["maximum_likelihood"]["rate"]
    # The estimate is 16/Gamma(8), with the mean 16/7 and the mean square 256/42.
    error = sqrt((256 / 42 - 256 / 49) / 4000)
    assert rate["bias"]["value"] == pytest.approx(2 / 7, abs=4 * error)
    assert agrees(Figure(**rate["rmse"]), sqrt(256 / 42 - 64 / 7 + 4))


def test_finished_jobs_are_served_as_they_were_stored(upgraded):
    server, jobs = upgraded
    finished = [job for job in jobs if job["finished_at"]]
    assert {job["state"] for job in finished} == {"cancelled", "succeeded"}
    assert len({job["kind"] for job in finished if job["result"]}) == 4
    for job in finished:
        response = server.http.get(f"/v1/jobs/{job['id']}")
        assert (response.json()["state"], response.json()["kind"]) == (job["state"], job["kind"])
        assert response.text.endswith(f'"request":{job["request"]},"result":{job["result"] or "null"},"problem":null}}')


def test_results_give_the_rows_that_they_gave_before(upgraded, release):
    server, jobs = upgraded
    before = json.loads((STORES / f"{release}-csv.json").read_text(encoding="utf-8"))
    assert before.keys() == {job["id"] for job in jobs if job["result"]}
    assert {job: server.http.get(f"/v1/jobs/{job}", headers={"Accept": "text/csv"}).text for job in before} == before

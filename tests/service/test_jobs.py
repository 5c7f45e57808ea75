"""The job routes and the store, with no worker to move a job along."""

import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import datetime, timedelta

import pytest

from service.jobs import store as store_module
from service.jobs import supervisor
from tests.client import Client
from tests.studies import BRIEF


@pytest.fixture(params=["sqlite", "postgresql"])
def connect(request, tmp_path):
    """Makes clients of one new store."""
    url = request.getfixturevalue("postgres").new_database() if request.param == "postgresql" else None
    clients = []

    def connect(**settings):
        clients.append(Client(data_dir=tmp_path, database_url=url, **settings))
        return clients[-1]

    yield connect
    for client in clients:
        store_of(client).engine.dispose()


def store_of(client):
    return client.app.state.gateway.store()


def submit(client, study=BRIEF, **headers):
    return client.request("POST", "/v1/jobs", json=study, headers=headers)


def listed(client, **query):
    return client.request("GET", "/v1/jobs", params=query).json()


def test_a_job_is_accepted_read_cancelled_and_deleted(connect):
    client = connect()
    accepted = submit(client)
    job, location = accepted.json(), accepted.headers["location"]
    assert (accepted.status_code, location) == (202, f"/v1/jobs/{job['id']}")
    assert (job["state"], job["progress"], job["request"], job["result"]) == ("queued", 0, BRIEF, None)
    assert client.request("GET", location).json() == job

    cancelled = client.request("POST", f"{location}/cancel").json()
    assert cancelled["state"] == "cancelled"
    assert cancelled["finished_at"] is not None
    store_of(client).finish(job["id"], "succeeded", result="{}")
    assert client.request("POST", f"{location}/cancel").json() == cancelled

    assert client.request("DELETE", location).status_code == 204
    for path in (location, f"{location}/events", "/v1/jobs/%00"):
        assert client.request("GET", path).json()["code"] == "not_found"


def test_an_idempotency_key_gives_one_job_however_the_retries_race(connect):
    clients, unseeded = [connect(), connect()], BRIEF | {"seed": None}
    key = {"Idempotency-Key": "night-42"}
    with ThreadPoolExecutor(6) as threads:
        jobs = list(threads.map(lambda client: submit(client, unseeded, **key).json(), clients * 3))
    respelt = dict(reversed(unseeded.items())) | {"replications": 200.0}
    assert jobs == [submit(clients[0], respelt, **key).json()] * 6
    assert isinstance(jobs[0]["request"]["seed"], int)

    different = submit(clients[0], BRIEF, **key)
    assert different.status_code == 422
    assert "Idempotency-Key" in different.json()["detail"]
    assert len(listed(clients[0])["jobs"]) == 1


def test_the_queue_is_bounded_and_jobs_are_listed_in_pages(connect):
    client = connect(max_jobs=3)
    ids = [submit(client).json()["id"] for _ in range(3)]
    full = submit(client)
    assert (full.status_code, full.json()["code"], full.headers["retry-after"]) == (429, "busy", "10")
    client.request("POST", f"/v1/jobs/{ids[0]}/cancel")
    ids.append(submit(client).json()["id"])

    first = listed(client, limit=2)
    second = listed(client, limit=2, cursor=first["next_cursor"])
    assert [job["id"] for job in first["jobs"] + second["jobs"]] == ids[::-1]
    assert second["next_cursor"] is None
    assert [job["id"] for job in listed(client, state="cancelled")["jobs"]] == ids[:1]
    assert 'lifecast_jobs{state="queued"} 3.0' in client.request("GET", "/metrics").text


def test_a_key_that_fills_the_queue_leaves_each_other_key_its_share(connect):
    client = connect(api_keys="ann,bob,cy", max_jobs=4)

    def accepted(key):
        return [submit(client, Authorization=f"Bearer {key}").status_code for _ in range(5)].count(202)

    assert list(map(accepted, ["ann", "bob", "cy", "ann"])) == [4, 2, 1, 0]


def test_the_chunks_of_different_keys_take_turns(connect):
    store = store_of(connect())
    ann, anns_other, bob = (store.submit(key, None, "", "kind", "{}").summary.id for key in ("ann", "ann", "bob"))
    turns = []
    for number, job in enumerate([ann, anns_other, ann, bob, bob, anns_other]):
        turns.append(store.next_turn(job))
        chunk = {"workflow_name": "chunk", "workflow_id": f"{store_module.workflow_id(job)}:{number}"}
        place = {"queue_name": store_module.CHUNK_QUEUE, "app_version": store_module.RELEASE, "priority": turns[-1]}
        store.workflows.enqueue(chunk | place)
    assert turns == [1, 2, 3, 1, 2, 4]


def test_a_finished_job_shows_when_the_workers_will_delete_it(connect):
    client = connect()
    location = submit(client).headers["location"]
    assert client.request("GET", location).json()["expires_at"] is None
    finished = datetime.fromisoformat(client.request("POST", f"{location}/cancel").json()["finished_at"])

    def expiry():
        return datetime.fromisoformat(listed(client)["jobs"][0]["expires_at"])

    assert abs(expiry() - finished - timedelta(days=30)) < timedelta(milliseconds=1)
    supervisor.tidy(store_of(connect(job_retention_seconds=3600)))
    assert abs(expiry() - finished - timedelta(hours=1)) < timedelta(milliseconds=1)
    supervisor.tidy(store_of(connect(job_retention_seconds=1e12)))
    assert expiry().year == 9999


def test_a_database_without_an_encoding_keeps_any_text(postgres):
    client = Client(database_url=postgres.new_database("SQL_ASCII"))
    job = store_of(client).submit("", None, "", "kind", '{"name":"Gerät ポンプ"}').summary.id
    assert client.request("GET", f"/v1/jobs/{job}").json()["request"] == {"name": "Gerät ポンプ"}
    store_of(client).engine.dispose()


def test_tidying_expires_finished_jobs_and_clears_their_workflows(connect, monkeypatch):
    client, hasty = connect(), connect(job_retention_seconds=1e-9)
    finished, waiting = (submit(client).json()["id"] for _ in range(2))
    client.request("POST", f"/v1/jobs/{finished}/cancel")
    supervisor.tidy(store_of(client))
    assert len(listed(client)["jobs"]) == 2
    monkeypatch.setattr(supervisor, "WORKFLOW_SECONDS", -1)
    supervisor.tidy(store_of(hasty))
    assert [job["id"] for job in listed(client)["jobs"]] == [waiting]
    assert [store_module.job_of(each.workflow_id) for each in store_of(client).workflows.list_workflows()] == [waiting]


@pytest.mark.parametrize("query", ["status=failed", "State=x", "kind=plan_search", "limt=5", "page=2", "only=failed"])
def test_a_parameter_that_was_meant_to_select_jobs_is_refused(server, query):
    refusal = server.http.get(f"/v1/jobs?{query}").json()
    assert (refusal["code"], refusal["errors"][0]["pointer"]) == ("invalid_request", "/" + query.partition("=")[0])
    assert "state, limit or cursor" in refusal["detail"]


def test_other_parameters_are_let_pass(server):
    harmless = "_=1766000000&t=1&v=2&ts=3&nocache=1&timestamp=4&utm_source=board&format=json&client=pumps&site=north"
    assert server.http.get(f"/v1/jobs?state=failed&{harmless}").json() == {"jobs": [], "next_cursor": None}


@pytest.mark.parametrize("connect", ["sqlite"], indirect=True)
class TestOnEitherStore:
    def test_a_job_is_visible_only_to_the_key_that_made_it(self, connect):
        client = connect(api_keys="ann,bob")
        ann, bob = ({"Authorization": f"Bearer {name}", "Idempotency-Key": "same"} for name in ("ann", "bob"))
        location = submit(client, **ann).headers["location"]
        for method, tail in (("GET", ""), ("GET", "/events"), ("POST", "/cancel"), ("DELETE", "")):
            assert client.request(method, location + tail, headers=bob).status_code == 404
        assert client.request("GET", "/v1/jobs", headers=bob).json()["jobs"] == []
        assert submit(client, **bob).headers["location"] != location
        assert client.request("GET", location, headers=ann).json()["state"] == "queued"

    def test_an_empty_idempotency_key_is_no_key(self, connect):
        client = connect()
        assert len({submit(client, **{"Idempotency-Key": ""}).headers["location"] for _ in range(2)}) == 2

    def test_an_idempotency_key_has_a_greatest_length(self, connect):
        longest, longer = (submit(connect(), **{"Idempotency-Key": "k" * length}) for length in (255, 256))
        assert (longest.status_code, longer.json()["errors"][0]["pointer"]) == (202, "/Idempotency-Key")

    def test_a_request_is_checked_at_submission(self, connect):
        client = connect(max_stages=5)
        assert client.refusal("jobs", **BRIEF | {"replications": 0})["errors"][0]["pointer"] == "/replications"
        assert client.refusal("jobs", **BRIEF | {"kind": "survey"})["errors"][0]["pointer"] == "/kind"
        assert client.refusal("jobs", **BRIEF)["code"] == "limit_exceeded"
        assert listed(client)["jobs"] == []

    def test_a_stored_job_is_served_as_it_was_written(self, connect):
        client = connect()
        job = store_of(client).submit("", None, "", "older_kind", '{"kind":"older_kind","retired":1e-320}').summary.id
        store_of(client).finish(job, "succeeded", result='{"figure":[0.10]}')
        text = client.request("GET", f"/v1/jobs/{job}").text
        assert text.endswith('"retired":1e-320},"result":{"figure":[0.10]},"problem":null}')

    def test_a_job_left_by_another_release_starts_again(self, connect, monkeypatch):
        client = connect()
        with monkeypatch.context() as earlier:
            earlier.setattr(store_module, "RELEASE", "0.0.1")
            submit(client)
        supervisor.tidy(store_of(client))
        queued = store_of(client).workflows.list_workflows(status="ENQUEUED")
        assert sorted(workflow.app_version for workflow in queued) == ["0.0.1", store_module.RELEASE]

    def test_a_job_whose_workflow_is_lost_fails_instead_of_waiting_for_ever(self, connect):
        client = connect()
        job = submit(client).json()["id"]
        store_of(client).workflows.cancel_workflow(store_module.workflow_id(job))
        supervisor.tidy(store_of(client))
        failed = client.request("GET", f"/v1/jobs/{job}").json()
        assert (failed["state"], failed["problem"]["code"]) == ("failed", "internal_error")

    def test_a_store_of_a_later_format_is_refused(self, connect, tmp_path):
        submit(connect())
        with closing(sqlite3.connect(tmp_path / "jobs.sqlite")) as database, database:
            assert database.execute("UPDATE lifecast_format SET version = 2 WHERE version = 1").rowcount == 1
        refused = submit(Client(data_dir=tmp_path))
        assert refused.status_code == 503
        assert "Upgrade Lifecast" in refused.json()["detail"]

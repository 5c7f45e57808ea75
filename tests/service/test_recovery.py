"""Jobs on real processes: whatever is killed, a job ends with the result of an undisturbed run."""

import csv
import json
import time
from contextlib import ExitStack, contextmanager
from functools import partial

import psycopg
import pytest
import sqlalchemy as sa

from service.jobs import tables
from service.settings import Settings
from tests.disks import small_disk
from tests.server import Command, Server, alive, answer_on, wait_for
from tests.studies import BRIEF, ENDLESS, SEVERAL_CHUNKS, job_when, result_of, submit, under_way

WORKER = "service.jobs.worker"

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def calm(tmp_path_factory):
    """A server with one worker, to which nothing is done."""
    with Server(tmp_path_factory.mktemp("calm"), job_workers=1, job_niceness=1) as server:
        yield server


@pytest.fixture(scope="module")
def undisturbed(calm):
    return result_of(calm, submit(calm, SEVERAL_CHUNKS))


@pytest.fixture(params=["sqlite", "postgresql"])
def store(request, tmp_path):
    """The settings that choose the store."""
    settings = {"data_dir": tmp_path / "data", "heartbeat_timeout_seconds": 2}
    if request.param == "postgresql":
        settings["database_url"] = request.getfixturevalue("postgres").new_database()
    return settings


def query(store, sql):
    engine = tables.connect(tables.address(Settings(**store)))
    try:
        with engine.connect() as connection:
            return set(connection.scalars(sa.text(sql.format(dbos="dbos." if "database_url" in store else ""))))
    finally:
        engine.dispose()


def test_a_worker_that_never_returns_is_taken_over(tmp_path, store, undisturbed):
    with Server(tmp_path, **store) as server, Command(tmp_path, "worker", "--job-workers", "1", **store) as doomed:
        job = submit(server, SEVERAL_CHUNKS)
        under_way(server, job)
        doomed.kill()
        assert server.http.get(job).json()["state"] == "running"
        with Command(tmp_path, "worker", "--job-workers", "2", **store) as heir:
            assert result_of(server, job) == undisturbed
            assert "took over" in heir.log
            # Whoever can write a pickle into the store can run code in every worker.
            for table in ("workflow_status", "operation_outputs"):
                assert query(store, f"SELECT serialization FROM {{dbos}}{table}") - {None} == {"portable_json"}


def test_a_job_survives_the_whole_service_being_killed_just_after_its_acceptance(tmp_path, store, undisturbed):
    with Server(tmp_path, job_workers=1, **store) as server:
        job = submit(server, SEVERAL_CHUNKS)
        server.kill()
    with Server(tmp_path, job_workers=2, **store) as server:
        assert result_of(server, job) == undisturbed


def test_a_job_survives_a_database_restart_and_analyses_do_not_notice(tmp_path, postgres, undisturbed):
    with Server(tmp_path, job_workers=2, database_url=postgres.new_database()) as server:
        job = submit(server, SEVERAL_CHUNKS)
        under_way(server, job)
        postgres.crash()
        try:
            http = server.http
            for response in (http.get(job), http.post("/v1/jobs", json=BRIEF), http.delete(job), http.get("/readyz")):
                assert (response.status_code, response.json()["code"]) == (503, "busy")
                assert int(response.headers["retry-after"]) > 0
            assert http.post("/v1/predict", json={"model": BRIEF["truth"], "target": BRIEF["target"]}).is_success
            assert "lifecast_store_up 0.0" in http.get("/metrics").text
        finally:
            postgres.start()
        assert result_of(server, job) == undisturbed
        assert server.http.get("/readyz").status_code == 200


def resting(server):
    return any(worker.cpu_percent(interval=0.5) < 10 for worker in server.family(WORKER))


@pytest.fixture
def unwritable(request, store):
    """Makes the store of a server refuse writes for a while."""
    if "database_url" in store:
        yield lambda server: request.getfixturevalue("postgres").read_only()
    else:
        with small_disk(store["data_dir"]) as filled:
            yield filled


def test_a_job_goes_on_after_the_store_has_refused_writes(tmp_path, store, unwritable, undisturbed):
    with Server(tmp_path, job_workers=1, **store) as server:
        job = submit(server, SEVERAL_CHUNKS)
        under_way(server, job)
        with unwritable(server):
            wait_for(lambda: server.http.get("/readyz").status_code == 503, "the probe to tell")
            wait_for(lambda: resting(server), "the chunk in hand to end")
            assert server.http.post("/v1/jobs", json=BRIEF).status_code == 503
            assert "lifecast_store_up 0.0" in server.http.get("/metrics").text
            assert server.http.get(job).json()["state"] == "running"
        assert result_of(server, job) == undisturbed
        assert server.http.get("/readyz").status_code == 200
        assert len(server.http.get("/v1/jobs").json()["jobs"]) == 1


def test_a_frozen_worker_is_replaced_and_an_idle_one_is_not(tmp_path, undisturbed):
    with Server(tmp_path, job_workers=2, heartbeat_timeout_seconds=1) as server:
        job = submit(server, SEVERAL_CHUNKS)
        under_way(server, job)
        frozen, other = server.family(WORKER)
        frozen.suspend()
        assert result_of(server, job) == undisturbed
        wait_for(lambda: not alive(frozen), "the frozen worker to be killed")
        time.sleep(2.5)
        assert alive(other)
        assert server.log.count("frozen") == 1


@contextmanager
def frozen_holding(database_url, lock, command, provoke=lambda: None):
    """Freeze a command's processes in the transaction that takes `lock`, as if their machine had vanished.

    The lock is held here until one of them waits for it, and given up once they are frozen.
    """
    with psycopg.connect(database_url) as holder, psycopg.connect(database_url, autocommit=True) as observer:
        holder.execute(lock)
        provoke()
        blocked = f"SELECT pid FROM pg_stat_activity WHERE {holder.info.backend_pid} = ANY(pg_blocking_pids(pid))"
        (session,) = wait_for(lambda: observer.execute(blocked).fetchone(), "a wait for the lock")
        for process in command.family():
            process.suspend()
        try:
            holder.rollback()
            state = f"SELECT state FROM pg_stat_activity WHERE pid = {session}"
            wait_for(lambda: observer.execute(state).fetchone() == ("idle in transaction",), "the lock to pass")
            yield
        finally:
            for process in command.family():
                process.resume()


def assert_answering(server, job):
    paths = "/readyz", "/v1/jobs", job
    assert [server.http.get(path).status_code for path in paths] == [200] * 3
    assert "lifecast_store_up 1.0" in server.http.get("/metrics").text
    assert server.http.post("/v1/predict", json={"model": BRIEF["truth"], "target": BRIEF["target"]}).is_success


def test_a_job_moves_on_from_a_worker_that_is_frozen_in_a_transaction(tmp_path, postgres, undisturbed):
    store = {"database_url": postgres.new_database()}
    worker = partial(Command, tmp_path, "worker", "--job-workers", "1", **store)
    with Server(tmp_path, **store) as server, worker() as doomed:
        job = submit(server, SEVERAL_CHUNKS)
        under_way(server, job)
        with frozen_holding(store["database_url"], "SELECT FROM lifecast_jobs FOR UPDATE", doomed), worker():
            deadline, stuck_at = time.monotonic() + 30, server.http.get(job).json()["progress"]
            assert_answering(server, job)
            wait_for(lambda: server.http.get(job).json()["progress"] > stuck_at, "the job", deadline - time.monotonic())
            assert result_of(server, job) == undisturbed
        # Woken, the worker must not spoil what the other has finished, and must be of use again.
        assert result_of(server, submit(server, BRIEF))["predictions"]
        assert result_of(server, job) == undisturbed


def test_cancels_that_wait_for_a_frozen_worker_hold_up_no_other_route(tmp_path, postgres):
    store = {"database_url": postgres.new_database()}
    with Server(tmp_path, **store) as server, Command(tmp_path, "worker", "--job-workers", "1", **store) as doomed:
        job = submit(server, ENDLESS)
        under_way(server, job)
        with (
            frozen_holding(store["database_url"], "SELECT FROM lifecast_jobs FOR UPDATE", doomed),
            ExitStack() as stack,
        ):
            cancels = [stack.enter_context(server.begin(f"{job}/cancel", b"")) for _ in range(12)]
            assert_answering(server, job)
            submit(server, BRIEF)
            assert {answer_on(each).status_code for each in cancels} <= {200, 503}
            wait_for(lambda: server.http.post(f"{job}/cancel").json().get("state") == "cancelled", "a cancel", 30)


def test_jobs_are_accepted_again_after_an_api_process_is_frozen_in_a_transaction(tmp_path, postgres, undisturbed):
    store, body = {"database_url": postgres.new_database()}, json.dumps(BRIEF).encode()
    with Server(tmp_path, **store) as doomed, Server(tmp_path, job_workers=1, **store) as server, ExitStack() as stack:
        first = submit(doomed, BRIEF)
        result_of(server, first)
        lock = "SELECT pg_advisory_xact_lock(hashtext('lifecast'))"

        def submit_several():
            for _ in range(4):
                stack.enter_context(doomed.begin("/v1/jobs", body))
            waiting = "SELECT count(*) FROM pg_locks WHERE NOT granted"
            wait_for(lambda: query(store, waiting) == {4}, "each to wait for the lock")

        with frozen_holding(store["database_url"], lock, doomed, submit_several):

            def accepted():
                assert_answering(server, first)
                return server.http.post("/v1/jobs", json=SEVERAL_CHUNKS).headers.get("location")

            job = wait_for(accepted, "a submission", 30)
            assert result_of(server, job) == undisturbed
        assert len(doomed.http.get("/v1/jobs").json()["jobs"]) == 2


def test_a_small_job_passes_any_number_of_another_key_s(tmp_path, store):
    with Server(tmp_path, api_keys="ann,bob", job_workers=1, **store) as server:
        server.http.headers["Authorization"] = "Bearer ann"
        anns = [submit(server, ENDLESS) for _ in range(100)]
        under_way(server, anns[0])
        server.http.headers["Authorization"] = "Bearer bob"
        job = submit(server, BRIEF)
        wait_for(lambda: server.http.get(job).json()["state"] == "succeeded", "the small job", 10)


def test_a_killed_worker_is_replaced_and_a_clean_stop_hands_the_job_on(tmp_path, undisturbed):
    # No heartbeat lapses in this test, so only being struck off can free a dead worker's chunks.
    settings = {"job_workers": 1, "heartbeat_timeout_seconds": 3600}
    with Server(tmp_path, **settings) as server:
        job = submit(server, SEVERAL_CHUNKS)
        under_way(server, job)
        (worker,) = server.family(WORKER)
        worker.kill()
        wait_for(lambda: "took over" in server.log, "the replacement")
        family = server.family()
        assert server.stop() == 0
        assert len(family) == 3
        assert not any(map(alive, family))
    with Server(tmp_path, **settings) as server:
        assert result_of(server, job) == undisturbed


def test_a_small_job_passes_a_large_one_and_cancelling_frees_the_processor(calm):
    large = submit(calm, ENDLESS)
    under_way(calm, large)
    assert result_of(calm, submit(calm, BRIEF))["predictions"]
    assert calm.http.post(f"{large}/cancel").json()["state"] == "cancelled"
    wait_for(lambda: resting(calm), "the worker to rest")
    assert calm.http.get(large).json()["result"] is None


def test_events_follow_a_job_to_its_end_and_its_result_comes_as_csv_too(tmp_path):
    with Server(tmp_path) as server:
        job = submit(server, SEVERAL_CHUNKS)
        with server.http.stream("GET", f"{job}/events") as stream:
            assert stream.headers["content-type"].startswith("text/event-stream")
            arriving = (json.loads(line.removeprefix("data:")) for line in stream.iter_lines() if line[:5] == "data:")
            # There is no worker yet, so this event can only come if the answer is streamed.
            assert next(arriving)["state"] == "queued"
            with Command(tmp_path, "worker", "--job-workers", "1"):
                *running, last = arriving
        rows = server.http.get(job, headers={"Accept": "text/csv"})
    progress = [event["progress"] for event in running]
    assert {event["state"] for event in running} == {"running"}
    assert progress == sorted(set(progress))
    assert any(0 < each < 1 for each in progress)
    assert (last["state"], last["progress"]) == ("succeeded", 1)
    assert rows.headers["content-type"].startswith("text/csv")
    assert {row["rank"] for row in csv.DictReader(rows.text.splitlines())} == {"5"}


def test_a_drawn_seed_repeats_its_result(calm):
    first = job_when(calm, submit(calm, BRIEF | {"seed": None}), lambda job: job["result"])
    assert result_of(calm, submit(calm, first["request"])) == first["result"]


def test_workers_yield_to_requests(calm, undisturbed):
    (worker,) = calm.family(WORKER)
    assert worker.nice() > calm.family()[0].nice()
    assert worker.environ()["OPENBLAS_NUM_THREADS"] == "1"
    assert "lifecast_workers 1.0" in calm.http.get("/metrics").text

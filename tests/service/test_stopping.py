"""A service that is overloaded stays fair to its keys, and stops without dropping a request or a job."""

import json
import re
import shutil
import sqlite3
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

import pytest

from schemas.examples import LIFE_TEST
from tests.server import PATIENCE, Command, Server, alive, answer_on, wait_for
from tests.studies import BRIEF, result_of, submit

pytestmark = pytest.mark.slow

BATCH = "/v1/predict/batch"


def batch(size):
    """The ranks differ, so that no item can reuse the work of another."""
    targets = [{"kind": "future_sample", "size": 10**9, "ranks": [5 * 10**8 + index]} for index in range(size)]
    items = [{"id": index, "sample": LIFE_TEST, "target": target} for index, target in enumerate(targets)]
    return json.dumps({"requests": items}).encode()


def refused_as_busy(response):
    return (response.status_code, response.json()["code"]) == (503, "busy") and "retry-after" in response.headers


@contextmanager
def locked(directory):
    with closing(sqlite3.connect(directory / "data" / "jobs.sqlite", timeout=PATIENCE)) as database:
        database.execute("BEGIN IMMEDIATE")
        yield


def stored(file):
    """The state of each job, by its address."""
    with closing(sqlite3.connect(file)) as database:
        return dict(database.execute("SELECT '/v1/jobs/' || id, state FROM lifecast_jobs"))


def test_a_key_that_fills_a_lane_does_not_shut_out_another(tmp_path):
    # A body of this size starts in the third lane, which has 12 places for each thread.
    endless, brief = (batch(size).ljust(2**22 + 1) for size in (2000, 1))
    with Server(tmp_path, api_keys="ann,bob", threads=1, max_seconds=3600) as server, ExitStack() as connections:
        server.http.headers["Authorization"] = "Bearer ann"
        anns = [connections.enter_context(server.begin(BATCH, endless)) for _ in range(16)]
        wait_for(lambda: '"status": 429' in server.log, "the lane to fill")
        assert server.http.post(BATCH, content=brief, headers={"Authorization": "Bearer bob"}).status_code == 200
        # Had it waited for its turn behind them, all but the last lane's three would have been refused by now.
        assert len(anns) - server.log.count('"status": 429') > 6


@pytest.mark.parametrize("workers", [1, 2])
def test_a_stop_answers_or_refuses_every_request_in_hand(tmp_path, workers):
    with Server(tmp_path, workers=workers, stop_seconds=3, max_seconds=3600) as server, ExitStack() as connections:
        if workers > 1:
            wait_for(lambda: all(each.cpu_percent(0.2) < 10 for each in server.family()), "both to have started")
        endless = batch(2000)
        slow = [connections.enter_context(server.begin(BATCH, endless)) for _ in range(8)]
        stalled = connections.enter_context(server.begin(BATCH, b"{", length=100))
        quick = [
            connections.enter_context(server.begin("/v1/samples/records", b'{"sequence": [1]}')) for _ in range(20)
        ]
        family = server.family()
        server.process.terminate()
        assert [answer_on(each).status_code for each in quick] == [200] * 20
        assert all(refused_as_busy(answer_on(each)) for each in [*slow, stalled])
        connections.close()
        assert server.process.wait(PATIENCE) == 0
    assert not any(map(alive, family))
    assert "raceback" not in server.log


def test_an_answer_can_still_be_read_when_the_time_for_requests_has_run_out(tmp_path):
    sequence = list(range(900_000))  # The answer is far more than the system's buffers hold.
    with Server(tmp_path, stop_seconds=2) as server:
        with server.begin("/v1/samples/records", json.dumps({"sequence": sequence}).encode()) as connection:
            wait_for(lambda: "/v1/samples/records" in server.log, "the answer to be written")
            server.process.terminate()
            wait_for(lambda: "graceful shutdown exceeded" in server.log, "the time to run out")
            time.sleep(1)
            assert answer_on(connection).json()["sample"]["values"] == sequence
        assert server.process.wait(PATIENCE) == 0


def test_a_store_that_hangs_neither_holds_up_a_stop_nor_takes_the_job_that_was_refused(tmp_path):
    with Server(tmp_path, stop_seconds=1) as server:
        job = submit(server, BRIEF)
        with locked(tmp_path), server.begin("/v1/jobs", json.dumps(BRIEF).encode()) as connection:
            server.process.terminate()
            assert refused_as_busy(answer_on(connection))
            # SQLite would wait for 30 seconds, and the manual promises 1 + 10.
            assert server.process.wait(20) == 0
    assert stored(tmp_path / "data" / "jobs.sqlite") == {job: "queued"}


def test_a_request_that_was_refused_for_a_locked_store_changes_nothing_later(tmp_path):
    with Server(tmp_path) as server, ThreadPoolExecutor() as threads:
        cancelled, deleted = submit(server, BRIEF), submit(server, BRIEF)
        with locked(tmp_path):
            calls = [
                threads.submit(server.http.post, "/v1/jobs", json=BRIEF),
                threads.submit(server.http.post, f"{cancelled}/cancel"),
                threads.submit(server.http.delete, deleted),
            ]
            assert all(refused_as_busy(call.result()) for call in calls)
    # The process has waited for its threads, so each has had its chance to commit.
    assert stored(tmp_path / "data" / "jobs.sqlite") == {cancelled: "queued", deleted: "queued"}


def test_a_backup_while_running_and_a_copy_after_a_stop_have_every_job(tmp_path):
    manual = (Path(__file__).parents[2] / "docs" / "deployment.md").read_text(encoding="utf-8")
    backup = re.search(r'^python -c "(.*VACUUM INTO.*)"$', manual, re.MULTILINE)[1]
    data = tmp_path / "data"

    def copied():
        return stored(shutil.copy(data / "jobs.sqlite", tmp_path / "copy.sqlite"))

    with Server(tmp_path) as server:
        job = submit(server, BRIEF)
        with Command(tmp_path, "worker", "--job-workers", "1"):
            result = result_of(server, job)
            subprocess.run([sys.executable, "-c", backup], cwd=data, check=True)
        assert copied() == {job: "succeeded"}
        newest = submit(server, BRIEF)
    assert copied() == {job: "succeeded", newest: "queued"}

    restored = tmp_path / "restored"
    restored.mkdir()
    shutil.move(data / "backup.sqlite", restored / "jobs.sqlite")
    with Server(tmp_path, data_dir=restored) as server:
        assert result_of(server, job) == result

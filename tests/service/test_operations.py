"""The command, its processes, its logs and its metrics."""

import json
import re
import shutil
import signal
import socket
from pathlib import Path

import pytest
from prometheus_client.parser import text_string_to_metric_families

from service import logs
from service.settings import Settings
from tests.client import Client
from tests.server import PATIENCE, Command, Server, alive, wait_for
from tests.studies import BRIEF, submit


@pytest.mark.parametrize(
    ("arguments", "settings", "words"),
    [
        (["--port", "eighty"], {"max_rows": 0}, ["LIFECAST_PORT", "LIFECAST_MAX_ROWS"]),
        (["--host", "0.0.0.0"], {"api_key": "secret"}, ["Set LIFECAST_API_KEYS", "LIFECAST_API_KEY is not a setting"]),
        ([], {"database_url": "mysql://me:secret@localhost/jobs"}, ["LIFECAST_DATABASE_URL", "postgresql://"]),
        (
            [],
            {"api_keys": "secret,,", "root_path": "https://example.com/a"},
            ["LIFECAST_API_KEYS", "LIFECAST_ROOT_PATH"],
        ),
        (["--port", "0", "--data-dir", f"{__file__}/data"], {}, ["--data-dir"]),
    ],
)
def test_a_bad_setting_is_named_and_its_value_is_not(tmp_path, arguments, settings, words):
    with Command(tmp_path, "serve", *arguments, **settings) as command:
        assert command.process.wait(PATIENCE) == 1
    assert all(word in command.log for word in words)
    assert "secret" not in command.log
    assert "Traceback" not in command.log


def test_a_port_in_use_is_named(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        with Command(tmp_path, "serve", port=port) as command:
            assert command.process.wait(PATIENCE) == 1
    assert f"port {port} is already in use" in command.log


@pytest.mark.slow
def test_the_variables_of_a_kubernetes_service_are_not_taken_for_settings(tmp_path):
    link = {"port": "tcp://10.0.0.7:80", "service_host": "10.0.0.7", "service_port": 80, "service_port_http": 80}
    link |= {
        "port_80_tcp": link["port"],
        "port_80_tcp_proto": "tcp",
        "port_80_tcp_port": 80,
        "port_80_tcp_addr": "10.0.0.7",
    }
    assert Settings(port=link["port"]).port == 8000
    # A worker reads every setting, and needs no port to be free.
    with Command(tmp_path, "worker", job_workers=1, **link, **{f"db_{name}": link[name] for name in link}) as command:
        wait_for(lambda: "job workers started" in command.log or command.process.poll(), "the start")
    assert command.process.returncode == 0
    assert "not a setting" not in command.log


def test_head_is_answered_wherever_get_is(server):
    job = submit(server, BRIEF)
    for path in ("/", "/docs", "/healthz", "/readyz", "/openapi.json", "/page/main.js", "/v1/families", job):
        head, get = (server.http.request(each, path, headers={"Accept-Encoding": ""}) for each in ("HEAD", "GET"))
        assert (head.status_code, head.content) == (200, b"")
        assert all(head.headers[name] == get.headers[name] for name in ("content-type", "content-length"))
    # The connection is free for the next request, although the job goes on.
    assert server.http.head(f"{job}/events").status_code == 200
    assert server.http.delete(job).status_code == 204


@pytest.mark.slow
def test_several_processes_count_as_one_log_no_data_and_stop_together(tmp_path):
    with Server(tmp_path, "--workers", "2", api_keys="the-key") as server:
        server.http.headers.update({"Authorization": "Bearer the-key", "Connection": "close"})

        def answered():
            lines = [json.loads(line) for line in server.log.splitlines(keepends=True) if line.endswith("\n")]
            return [line for line in lines if line.get("route") == "/v1/samples/records"]

        sent = []

        def both_have_answered():
            sent.append(server.http.post("/v1/samples/records?asset=pump-17", json={"sequence": [271828.18]}))
            return len({line["process"] for line in answered()}) == 2

        wait_for(both_have_answered, "both processes")
        wait_for(lambda: len(answered()) == len(sent), "the log")
        assert {line["request_id"] for line in answered()} == {each.headers["x-request-id"] for each in sent}
        samples = {
            sample.name: sample.value
            for family in text_string_to_metric_families(server.http.get("/metrics").text)
            for sample in family.samples
            if sample.labels.get("route") == "/v1/samples/records"
        }
        assert samples["lifecast_requests_total"] == samples["lifecast_request_duration_seconds_count"] == len(sent)

        server.http.get("/v1/jobs/pump-17")
        family = server.family()
        # An open stream must not hold up Ctrl-C, nor be cut off by it.
        with server.http.stream("GET", f"{submit(server, BRIEF)}/events") as stream:
            server.process.send_signal(signal.SIGINT)
            assert b'"state":"queued"' in stream.read()
        assert server.process.wait(PATIENCE) == 0
    assert len(family) == 3
    assert not any(map(alive, family))
    assert not re.search("the-key|pump-17|271828|Traceback", server.log)


@pytest.mark.slow
def test_metrics_go_on_after_the_temporary_directory_has_been_cleaned(tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    with Server(tmp_path, workers=2) as server:
        server.http.headers["Connection"] = "close"
        for _ in range(20):
            server.http.get("/healthz")
        wait_for(lambda: server.log.count("/healthz") == 21, "the requests to be recorded")
        (folder,) = tmp_path.glob("lifecast-metrics-*")
        shutil.rmtree(folder)
        assert server.http.get("/metrics").status_code == 200
        for _ in range(20):
            server.http.get("/healthz")
        counted = 'lifecast_requests_total{method="GET",route="/healthz",status="200"} 20.0'
        wait_for(lambda: counted in server.http.get("/metrics").text, "the new requests to be counted", 30)
    assert not folder.exists()


@pytest.mark.slow
def test_a_frozen_api_process_is_replaced(tmp_path):
    with Server(tmp_path, workers=2, heartbeat_timeout_seconds=2) as server:
        frozen, other = server.family("service.http.serving")
        frozen.suspend()
        wait_for(lambda: "replacing a process" in server.log, "the replacement")
        assert (alive(frozen), alive(other)) == (False, True)


@pytest.mark.slow
def test_no_process_outlives_a_killed_service(tmp_path):
    with Server(tmp_path, "--workers", "2", job_workers=1) as server:
        wait_for(lambda: server.family("service.jobs.worker"), "the worker")
        family = server.family()
        server.process.kill()
        assert len(family) == 5
        wait_for(lambda: not any(map(alive, family)), "the processes to end")


def test_a_fault_of_ours_is_a_problem_that_leads_to_a_log_line_without_data(client, monkeypatch, caplog):
    monkeypatch.setattr("service.analyses.samples.upper_records", lambda sequence, k: {}[sequence[0]])
    headers = {"X-Request-ID": "nightly-7"}
    response = client.request("POST", "/v1/samples/records", json={"sequence": [271828.18]}, headers=headers)
    assert (response.status_code, response.json()["code"]) == (500, "internal_error")
    assert "nightly-7" in response.json()["detail"]
    (line,) = map(logs.Formatter(as_json=True).format, caplog.records)
    assert json.loads(line).items() >= {"request_id": "nightly-7", "error": "KeyError"}.items()
    assert "271828" not in line + response.text


def test_a_store_that_cannot_be_opened_makes_the_service_unready_but_alive():
    client = Client(data_dir=f"{__file__}/data")
    assert [client.request("GET", path).status_code for path in ("/readyz", "/healthz")] == [503, 200]


def test_every_setting_is_documented():
    page = (Path(__file__).parents[2] / "docs" / "settings.md").read_text(encoding="utf-8")
    assert set(re.findall(r"^\| `LIFECAST_(\w+)`", page, re.MULTILINE)) == set(map(str.upper, Settings.model_fields))

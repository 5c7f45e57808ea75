"""The containers' topology, run as processes with the commands and environment of the Dockerfile and compose file."""

import json
import re
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import yaml

from service.http.serving import ENDED_BY
from service.settings import Settings
from tests.postgres import free_port
from tests.server import Command, Server, environment, wait_for
from tests.studies import SEVERAL_CHUNKS, result_of, submit

ROOT = Path(__file__).parents[2]
DOCKERFILE = (ROOT / "Dockerfile").read_text(encoding="utf-8")
CHOSEN = {"LIFECAST_API_KEYS": "the-key", "POSTGRES_PASSWORD": "p@ss/word"}


def instruction(name):
    return json.loads(re.search(rf"{name}.*?(\[.*?\])$", DOCKERFILE, re.DOTALL | re.MULTILINE)[1])


def test_the_examples_allow_the_time_that_a_stop_may_take():
    for name, pattern in {
        "docker-compose.yml": r"stop_grace_period: (\d+)s",
        "docs/deployment.md": r"--stop-timeout (\d+)",
    }.items():
        allowed = int(re.search(pattern, (ROOT / name).read_text(encoding="utf-8"))[1])
        assert allowed > Settings.model_fields["stop_seconds"].default + ENDED_BY


def test_an_api_and_scaled_workers_share_a_database(tmp_path, postgres):
    text = (ROOT / "docker-compose.yml").read_text(encoding="utf-8")
    services = yaml.safe_load(re.sub(r"\$\{(\w+):\?.*?\}", lambda match: CHOSEN[match[1]], text))["services"]
    database, api, worker = (services[name] for name in ("database", "api", "worker"))
    user, password, name = (database["environment"][f"POSTGRES_{each}"] for each in ("USER", "PASSWORD", "DB"))
    url = f"postgresql://{user}@database:5432/{name}"
    image = dict(re.findall(r"(LIFECAST_\w+)=(\S+)", DOCKERFILE))
    assert instruction("ENTRYPOINT") == ["lifecast"]
    assert api["ports"][0].endswith(f":{image['LIFECAST_PORT']}")
    port = free_port()

    def settings(service):
        """Only the addresses differ from the containers'."""
        variables = image | service["environment"]
        assert (variables.pop("PGPASSWORD"), variables["LIFECAST_DATABASE_URL"]) == (password, url)
        local = {"database_url": url.replace("database:5432", f"127.0.0.1:{postgres.port}"), "port": port}
        return {name.removeprefix("LIFECAST_").lower(): value for name, value in variables.items()} | local

    def healthy():
        program, *arguments = instruction("HEALTHCHECK")
        assert program == "python"
        check = subprocess.run([sys.executable, *arguments], env=environment(**settings(api)), capture_output=True)
        return check.returncode == 0

    replicas = worker["deploy"]["replicas"]
    with ExitStack() as running:
        workers = [
            running.enter_context(Command(tmp_path, *worker["command"], **settings(worker))) for _ in range(replicas)
        ]
        assert api["command"][0] == "serve"
        server = running.enter_context(Server(tmp_path, *api["command"][1:], **settings(api)))
        assert healthy()
        assert server.http.get("/v1/jobs").status_code == 401
        server.http.headers["Authorization"] = f"Bearer {CHOSEN['LIFECAST_API_KEYS']}"
        wait_for(lambda: server.http.get("/readyz").json().get("workers") == replicas, "the workers")
        result = result_of(server, submit(server, SEVERAL_CHUNKS))

        assert workers[0].stop() == 0
        assert server.http.get("/readyz").json()["workers"] == replicas - 1
        assert result_of(server, submit(server, SEVERAL_CHUNKS)) == result
    assert not healthy()

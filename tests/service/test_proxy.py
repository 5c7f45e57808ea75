"""Under a path prefix, behind a real nginx that is set up as the manual says."""

import os
import re
import shutil
import socket
import subprocess
from contextlib import suppress
from pathlib import Path

import httpx
import pytest

from tests.client import Client
from tests.postgres import free_port
from tests.server import PATIENCE, Server, wait_for
from tests.studies import BRIEF

MANUAL = (Path(__file__).parents[2] / "docs" / "deployment.md").read_text(encoding="utf-8")
CONFIGURATION = """daemon off; master_process off; pid nginx.pid; events {{}}
http {{ access_log off; {temporary} server {{ listen 127.0.0.1:{port}; {location} }} }}"""


@pytest.fixture(scope="module")
def prefixed(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("prefixed"), "--root-path", "/lifecast/") as server:
        yield server


@pytest.fixture(params=["/", ""], ids=["prefix taken off", "prefix left on"])
def site(request, tmp_path, prefixed):
    """A client of nginx."""
    nginx = shutil.which("nginx", path=f"{os.environ['PATH']}:/usr/sbin")
    if nginx is None:
        pytest.skip("nginx is not installed, so the service is not tested behind a proxy")
    location, port = re.search(r"```nginx\n(.*?)```", MANUAL, re.DOTALL)[1], free_port()
    location, found = re.subn(r"http://127.0.0.1:8000/", prefixed.url + request.param, location)
    assert found == 1
    temporary = "".join(f"{each}_temp_path {each};" for each in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi"))
    (tmp_path / "nginx.conf").write_text(CONFIGURATION.format(temporary=temporary, port=port, location=location))

    def listening():
        assert process.poll() is None
        with suppress(ConnectionRefusedError), socket.create_connection(("127.0.0.1", port)):
            return True

    with subprocess.Popen([nginx, "-p", tmp_path, "-c", "nginx.conf", "-e", "stderr"]) as process:
        try:
            wait_for(listening, "nginx")
            origin = f"http://127.0.0.1:{port}"
            options = {"follow_redirects": True, "timeout": PATIENCE, "trust_env": False}
            with httpx.Client(base_url=origin, headers={"Origin": origin}, **options) as client:
                yield client
        finally:
            process.terminate()


@pytest.mark.slow
@pytest.mark.parametrize("path", ["/lifecast", "/lifecast/docs", "/lifecast/docs/"])
def test_a_page_finds_all_that_it_loads(site, path):
    page = site.get(path)
    addresses = re.findall(r"""(?:src=|href=|url: )["']([^"'#]+)""", page.text)
    assert len(addresses) >= 4
    assert all(site.get(page.url.join(address)).is_success for address in addresses)


@pytest.mark.slow
def test_the_schema_locations_redirects_and_events_lead_through_the_proxy(site):
    (server,) = site.get("/lifecast/openapi.json").json()["servers"]
    accepted = site.post(f"{server['url']}/v1/jobs", json=BRIEF)
    job = accepted.headers["location"]
    assert site.get(job).json() == accepted.json()
    with site.stream("GET", f"{job}/events") as stream:
        assert '"state":"queued"' in next(stream.iter_lines())

    listed = site.get("/lifecast/v1/jobs/?limit=1")
    assert listed.history[0].headers["location"] == "/lifecast/v1/jobs?limit=1"
    assert [each["id"] for each in listed.json()["jobs"]] == [accepted.json()["id"]]
    assert site.put("/lifecast/v1/jobs").headers["allow"] == "GET, HEAD, POST"
    assert site.post("/lifecast/v1/samples/records/", content=b'{"sequence": [1]}'.ljust(2**21)).status_code == 200


def test_keys_are_needed_with_the_prefix_and_without():
    for prefix in ("/lifecast", "/v"):
        client = Client(root_path=prefix, api_keys="key")
        for path in ("/v1/families", f"{prefix}/v1/families"):
            assert client.request("GET", path).status_code == 401
            assert client.request("GET", path, headers={"Authorization": "Bearer key"}).status_code == 200


def test_the_bare_prefix_leads_to_the_page():
    assert Client(root_path="lifecast").request("GET", "/lifecast").headers["location"] == "/lifecast/"

"""The page's files, which need no browser."""

import subprocess
import sys

import pytest


@pytest.mark.parametrize(
    ("path", "kind"),
    [("/", "text/html"), ("/page/data/view.js", "text/javascript"), ("/page/plotly.min.js", "text/javascript")],
)
def test_a_file_is_served_under_the_policy_and_is_not_sent_twice(client, path, kind):
    response = client.request("GET", path)
    assert response.status_code == 200
    assert response.headers["content-type"].startswith(kind)
    assert "default-src 'none'; script-src 'self';" in response.headers["content-security-policy"]
    assert client.request("GET", path, headers={"If-None-Match": response.headers["etag"]}).status_code == 304


@pytest.mark.parametrize("name", ["missing.js", "data", "%2e%2e/__init__.py", "a%00b", "a" * 300])
def test_nothing_else_is_served(client, name):
    response = client.request("GET", f"/page/{name}")
    assert (response.status_code, response.json()["code"]) == (404, "not_found")


def test_the_page_is_outside_the_schema(client):
    paths = client.request("GET", "/openapi.json").json()["paths"]
    assert not [path for path in paths if path == "/" or path.startswith("/page")]


def test_plotly_is_not_imported():
    program = "import sys, service.web; sys.exit('plotly' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", program], check=False).returncode == 0

"""Keys, and the defence against foreign web pages where there are none."""

import pytest

from tests.client import Client


def status(client, **headers):
    return client.request("POST", "/v1/samples/records", json={"sequence": [1]}, headers=headers).status_code


@pytest.mark.parametrize(
    ("headers", "expected"),
    [
        ({"host": "localhost:8000"}, 200),
        ({"host": "[::1]:8000", "origin": "http://[::1]:8000"}, 200),
        ({"host": "127.0.0.1:8000", "origin": "http://127.0.0.1:8000"}, 200),
        ({"host": "127.0.0.1:8000", "origin": "http://127.0.0.1:3000"}, 403),
        ({"origin": "https://foreign.example"}, 403),
        ({"origin": "null"}, 403),
        # A foreign name pointed at this machine is of the same origin as itself.
        ({"host": "foreign.example:8000", "origin": "http://foreign.example:8000"}, 403),
        ({"host": "localhost.foreign.example"}, 403),
        ({"host": "127.0.0.1.foreign.example"}, 403),
    ],
)
def test_without_keys_only_the_service_s_own_pages_may_call(client, headers, expected):
    assert status(client, **headers) == expected


def test_listed_hosts_and_origins_are_let_in():
    client = Client(allowed_hosts="Lifecast.example", cors_origins="https://board.example/, https://other.example")
    assert status(client, host="lifecast.example:8000", origin="https://board.example") == 200
    assert status(client, host="board.example") == status(client, origin="https://third.example") == 403


@pytest.mark.parametrize(
    ("listed", "origin"),
    [("https://a.example:443/", "https://a.example"), ("http://a:80", "http://a"), ("http://a:443", "http://a:443")],
)
def test_an_origin_matches_as_a_browser_writes_it(listed, origin):
    response = Client(cors_origins=listed).request("GET", "/healthz", headers={"origin": origin})
    assert (response.status_code, response.headers["access-control-allow-origin"]) == (200, origin)


def test_a_listed_origin_can_send_a_key_and_read_a_refusal():
    client, origin = Client(api_keys="key", cors_origins="https://board.example"), {"origin": "https://board.example"}
    asking = {"access-control-request-method": "POST", "access-control-request-headers": "authorization"}
    preflight = client.request("OPTIONS", "/v1/samples/records", headers=origin | asking)
    refusal = client.request("POST", "/v1/samples/records", headers=origin)
    assert (preflight.status_code, refusal.status_code) == (200, 401)
    assert refusal.headers["access-control-allow-origin"] == "https://board.example"
    foreign = client.request("OPTIONS", "/v1/samples/records", headers=asking | {"origin": "https://foreign.example"})
    assert "access-control-allow-origin" not in foreign.headers


def test_keys_guard_every_route_under_v1_and_the_metrics():
    client = Client(api_keys="first, second")
    for key, expected in {"Bearer first": 200, "bearer second": 200, "Bearer firs": 401, "Basic first": 401}.items():
        assert status(client, authorization=key, host="any.example") == expected
    assert status(client, authorization=b"Bearer \xff") == status(client, authorization="Bearer") == 401
    for path, operations in client.app.openapi()["paths"].items():
        for method in operations if path not in ("/healthz", "/readyz") else ():
            response = client.request(method, path)
            assert (response.json()["code"], response.headers["www-authenticate"]) == ("unauthorized", "Bearer")
    assert all(client.request("GET", path).is_success for path in ("/healthz", "/docs", "/openapi.json"))

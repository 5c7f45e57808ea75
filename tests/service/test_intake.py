"""Bodies that stall or come packed, and answers that are packed or never read, over real connections."""

import gzip
import json
import select
import socket
import time
from contextlib import ExitStack

import psutil
import pytest

from tests.disks import files_limited
from tests.server import Server, answer_on, wait_for
from tests.service.files.uploads import xlsx
from tests.studies import BRIEF, submit

PATH = "/v1/samples/records"
TEXT = b'{"sequence": [3, 1, 4.5]}'
LIMIT = 2**20
GZIP = {"Content-Encoding": "gzip"}


@pytest.fixture(scope="module")
def keyed(tmp_path_factory):
    with Server(
        tmp_path_factory.mktemp("keyed"), api_keys="ann,bob", max_body_bytes=LIMIT, stall_seconds=600
    ) as server:
        server.http.headers["Authorization"] = "Bearer ann"
        yield server


@pytest.fixture(scope="module")
def impatient(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("impatient"), stall_seconds=0.5) as server:
        yield server


def outcome(response):
    return response.status_code, response.json().get("code")


def test_a_declared_length_takes_no_room(keyed):
    with ExitStack() as connections:
        for _ in range(5):
            connections.enter_context(keyed.begin(PATH, b" ", length=LIMIT))
        assert keyed.http.post(PATH, content=TEXT.ljust(LIMIT)).status_code == 200


def test_a_key_that_fills_the_room_for_bodies_does_not_shut_out_another(keyed):
    def status(key):
        return keyed.http.post(PATH, content=TEXT.ljust(LIMIT), headers={"Authorization": f"Bearer {key}"}).status_code

    with ExitStack() as connections:

        def filled():
            connections.enter_context(keyed.begin(PATH, bytes(LIMIT - 1), length=LIMIT))
            return status("ann") == 429

        wait_for(filled, "the room to fill")
        assert status("bob") == 200
    wait_for(lambda: status("ann") == 200, "the room to be given back")


def test_a_refused_body_gives_up_its_room_while_its_client_is_still_sending(keyed):
    body, most = TEXT.ljust(LIMIT), LIMIT * 4 // 5
    with ExitStack() as stack:
        connections = [stack.enter_context(keyed.begin(PATH, body[:most], length=LIMIT)) for _ in range(4)]
        (refused,) = wait_for(lambda: select.select(connections, [], [], 0)[0], "the room to fill")
        connections.remove(refused)
        for connection in connections:
            connection.sendall(body[most:])
        assert [answer_on(each).status_code for each in (refused, *connections)] == [429, 200, 200, 200]


@pytest.mark.slow
@pytest.mark.parametrize("path", [PATH, "/v1/samples/import"])
@pytest.mark.parametrize("drip", [b"", b" "], ids=["silent", "dripping"])
def test_a_body_that_stalls_is_timed_out(impatient, path, drip):
    start = b'--b\r\nContent-Disposition: form-data; name="file"; filename="a.csv"\r\n\r\n'
    with impatient.begin(path, start, LIMIT, {"Content-Type": "multipart/form-data; boundary=b"}) as connection:

        def refused():
            connection.sendall(drip)
            return select.select([connection], [], [], 0)[0]

        wait_for(refused, "the refusal", 30)
        response = answer_on(connection)
    assert (*outcome(response), response.headers["connection"]) == (408, "request_timeout", "close")


@pytest.mark.slow
def test_a_slow_body_that_keeps_coming_is_waited_for(impatient):
    def slowly():
        yield TEXT
        for _ in range(20):
            time.sleep(0.05)
            yield b" " * 2**13

    assert impatient.http.post(PATH, content=slowly()).status_code == 200


@pytest.mark.slow
@pytest.mark.skipif(not hasattr(socket, "TCP_USER_TIMEOUT"), reason="only Linux can time out a client that won't read")
def test_a_client_that_never_reads_its_answer_is_dropped(impatient):
    def connected():
        return any(each.raddr[1:] == (port,) for each in psutil.Process(impatient.process.pid).net_connections())

    with impatient.begin(PATH, json.dumps({"sequence": list(range(500_000))}).encode()) as connection:
        port = connection.getsockname()[1]
        assert connection.recv(12) == b"HTTP/1.1 200"
        wait_for(lambda: not connected(), "the server to hang up", 30)


@pytest.mark.parametrize(
    ("coding", "content"),
    [
        ("gzip", gzip.compress(TEXT)),
        ("X-Gzip", gzip.compress(TEXT.rjust(LIMIT))),
        ("gzip", gzip.compress(TEXT[:9]) + gzip.compress(TEXT[9:])),
        ("identity", TEXT),
        ("UTF-8", TEXT),
    ],
    ids=["gzip", "at the limit", "joined", "identity", "a character set"],
)
def test_a_gzip_body_is_unpacked_however_it_is_cut(keyed, coding, content):
    for sent in (content, (content[start : start + 7] for start in range(0, len(content), 7))):
        answer = keyed.http.post(PATH, content=sent, headers={"Content-Encoding": coding})
        assert answer.json()["sample"]["values"] == [3, 4.5]


def test_an_upload_may_be_gzip_too(keyed):
    form = keyed.http.build_request("POST", "/v1/samples/import", files={"file": "Hours\n10\n20\n"})
    headers = GZIP | {"Content-Type": form.headers["content-type"]}
    assert keyed.http.post(form.url, content=gzip.compress(form.read()), headers=headers).json()["sample"]["times"] == [
        10,
        20,
    ]


@pytest.mark.parametrize(
    ("coding", "content", "expected", "words"),
    [
        ("gzip", gzip.compress(TEXT.rjust(LIMIT + 1)), (413, "limit_exceeded"), "unpacked"),
        ("gzip", TEXT, (422, "invalid_request"), "not gzip"),
        ("gzip", gzip.compress(TEXT)[:-1], (422, "invalid_request"), "cut short"),
        ("gzip", gzip.compress(TEXT)[:-8] + bytes(8), (422, "invalid_request"), "damaged"),
        ("gzip", gzip.compress(TEXT) + bytes(LIMIT // 2), (422, "invalid_request"), "damaged"),
        ("br", TEXT, (415, "unsupported_encoding"), "gzip"),
        ("gzip, gzip", gzip.compress(gzip.compress(TEXT)), (415, "unsupported_encoding"), "gzip"),
        ("", gzip.compress(TEXT), (422, "invalid_request"), "Content-Encoding: gzip"),
    ],
    ids=["too large", "not gzip", "cut short", "damaged", "mostly padding", "brotli", "twice", "undeclared"],
)
def test_a_body_that_cannot_be_unpacked_is_refused_by_its_cause(keyed, coding, content, expected, words):
    response = keyed.http.post(PATH, content=content, headers={"Content-Encoding": coding})
    assert outcome(response) == expected
    assert words in response.json()["detail"]


def test_a_request_that_offers_http_2_is_served_and_not_warned_of(keyed):
    offer = {"Connection": "Upgrade, HTTP2-Settings", "Upgrade": "h2c", "HTTP2-Settings": "AAEAAEAAAAIAAAAB"}
    with keyed.begin(PATH, TEXT, headers=offer) as connection:
        assert answer_on(connection).json()["sample"]["values"] == [3, 4.5]
    assert '"warning"' not in keyed.log


def test_a_refusal_of_a_body_that_was_only_announced_closes_the_connection(keyed):
    expecting = {"Expect": "100-continue"}
    for path, length, status in ((PATH, LIMIT + 1, 413), ("/v1/nothing", 10, 404)):
        with keyed.begin(path, b"", length, expecting) as connection:
            response = answer_on(connection)
        assert (response.status_code, response.headers["connection"]) == (status, "close")
    with keyed.begin(PATH, b"", len(TEXT), expecting) as connection:
        assert connection.recv(12, socket.MSG_PEEK) == b"HTTP/1.1 100"
        connection.sendall(TEXT)
        response = answer_on(connection)
    assert (response.status_code, response.headers.get("connection")) == (200, None)


def test_large_answers_and_scripts_are_compressed_for_those_who_accept_it(keyed):
    def coding(method, path, accepted="br, gzip;q=0.5", **options):
        response = keyed.http.request(method, path, headers={"Accept-Encoding": accepted}, **options)
        plain = keyed.http.request(method, path, headers={"Accept-Encoding": "identity"}, **options)
        assert (response.status_code, response.content) == (200, plain.content)
        assert "content-encoding" not in plain.headers
        return response.headers.get("content-encoding")

    large = {"sequence": list(range(50_000))}
    assert coding("POST", PATH, json=large) == "gzip"
    assert coding("POST", PATH, "br", json=large) is coding("POST", PATH, content=TEXT) is None
    for script in ("/page/plotly.min.js", "/docs/swagger-ui-bundle.js"):
        assert coding("GET", script) == "gzip"


@pytest.mark.slow
def test_events_are_not_held_back_to_be_compressed(keyed):
    with keyed.http.stream("GET", f"{submit(keyed, BRIEF)}/events", headers={"Accept-Encoding": "gzip"}) as stream:
        assert b'"state":"queued"' in next(stream.iter_raw())


@pytest.mark.slow
def test_an_upload_that_finds_the_disk_full_is_told_to_come_back(server):
    # A large upload waits in a temporary file, and any workbook is read from one.
    files = [b"Hours\n" + b"10\n" * 400_000, xlsx(Data=[["Hours"], [10]])]
    with files_limited(server, 0):
        responses = [server.http.post("/v1/samples/import", files={"file": each}) for each in files]
    assert list(map(outcome, responses)) == [(503, "busy")] * 2
    assert server.http.post("/v1/samples/import", files={"file": files[1]}).status_code == 200

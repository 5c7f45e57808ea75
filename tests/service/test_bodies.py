"""Bodies as people's tools write them, and bodies that no tool should."""

import asyncio
import codecs
import json
import urllib.error
import urllib.request

import httpx
import pytest

from tests.client import Client

PATH = "/v1/samples/records"
TEXT = '{"sequence": [3, 1, 4.5]}'


def post(client, content, **headers):
    return client.request("POST", PATH, content=content, headers=headers)


def problem(response, status=422):
    assert (response.status_code, response.headers["content-type"]) == (status, "application/problem+json")
    assert response.json()["status"] == status
    return response.json()


async def pieces(content, size):
    for start in range(0, len(content), size):
        yield content[start : start + size]


@pytest.mark.parametrize(
    "content",
    [
        *(TEXT.encode(encoding) for encoding in ("utf-8", "utf-8-sig", "utf-16-le", "utf-16-be", "utf-32")),
        codecs.BOM_UTF16_LE + f"{TEXT}\r\n".encode("utf-16-le"),
        codecs.BOM_UTF16_BE + TEXT.encode("utf-16-be"),
    ],
)
@pytest.mark.parametrize("media_type", [None, "application/json; charset=utf-8", "application/x-www-form-urlencoded"])
def test_any_unicode_encoding_is_read_under_any_content_type(client, content, media_type):
    response = post(client, content, **({"content-type": media_type} if media_type else {}))
    assert response.json()["sample"]["values"] == [3, 4.5]


@pytest.mark.parametrize(
    ("content", "pointer", "words"),
    [
        (b"", "", "empty"),
        (b'{"sequence": [1,\n 2,]}', "", "line 2"),
        (b'{"sequence": [1, NaN]}', "/sequence/1", "finite"),
        (b'{"sequence": [Infinity]}', "/sequence/0", "finite"),
        (b'{"sequence": [1, 1e999]}', "/sequence/1", "finite"),
        (b'{"sequence": [1], "k": 1e999}', "/k", "integer"),
        (b'{"sequence": [1' + b"0" * 400 + b"]}", "/sequence/0", "number"),
        (b'{"sequence": [1], "k": 1' + b"0" * 5000 + b"}", "", "out of range"),
        (b'{"sequence": [1], "a/b~": 1}', "/a~1b~0", "spelling"),
        (b'{"sequence": [1], "\\ud800": 1}', "", "not valid JSON"),
        ('{"séquence": [1]}'.encode("cp1252"), "", "UTF-8"),
        (TEXT.encode("utf-16")[:-1], "", "UTF-16"),
        (b"[" * 100_000, "", "nested too deeply"),
        (b"null", "", "JSON object"),
        (b"[1, 2]", "", "JSON object"),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_a_bad_body_is_refused_by_place_and_cause(client, content, pointer, words):
    refusal = problem(post(client, content))
    assert (refusal["code"], refusal["errors"][0]["pointer"]) == ("invalid_request", pointer)
    assert words in refusal["detail"]


def test_many_faults_make_a_short_answer(client):
    refusal = client.refusal("samples/records", sequence=[1], **{f"x{index}": 0 for index in range(5000)})
    assert [fault["pointer"] for fault in refusal["errors"]] == [f"/x{index}" for index in range(20)]


def test_the_limit_on_bytes_is_exact_with_a_length_or_in_chunks():
    client, full = Client(max_body_bytes=100), TEXT.encode().ljust(100)
    assert post(client, full).status_code == post(client, pieces(full, 7)).status_code == 200
    for content in (full + b" ", pieces(full + b" ", 7)):
        refusal = problem(post(client, content), 413)
        assert refusal["code"] == "limit_exceeded"
        assert "LIFECAST_MAX_BODY_BYTES" in refusal["detail"]


def test_an_upload_is_limited_and_refused_in_the_same_way():
    client, headers = Client(max_body_bytes=100), {"content-type": "multipart/form-data; boundary=b"}
    start = b'--b\r\nContent-Disposition: form-data; name="file"; filename="a.csv"\r\n\r\n'
    for content, status in ((pieces(start + b"1\n" * 50, 7), 413), (b"not a form", 422)):
        problem(client.request("POST", "/v1/samples/import", content=content, headers=headers), status)


def test_a_client_that_sends_all_before_it_reads_still_sees_the_refusal(server):
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with pytest.raises(urllib.error.HTTPError) as refused:
        opener.open(server.url + PATH, bytes(2**26 + 1))
    with refused.value as response:
        assert (response.status, json.load(response)["code"]) == (413, "limit_exceeded")


def test_rows_past_the_limit_are_refused_before_their_values_are_looked_at(client):
    refusal = client.refusal("samples/records", sequence=[-1] * 1_000_001)
    assert (refusal["code"], refusal["errors"][0]["pointer"]) == ("limit_exceeded", "/sequence")


def test_a_flood_of_containers_is_refused_but_brackets_in_text_are_not_counted(client):
    assert problem(post(client, b'{"k": [[' + b"{}," * 1_000_000 + b"{}]]}"))["code"] == "limit_exceeded"
    assert client.refusal("samples/records", sequence=[1], k='\\"' + "{" * 1_000_001)["errors"][0]["pointer"] == "/k"


def test_large_bodies_share_a_bounded_room_that_small_ones_do_not_need():
    app, large = Client(max_body_bytes=2**20).app, TEXT.encode().ljust(2**20)

    async def scenario():
        arrived, go_on = asyncio.Semaphore(0), asyncio.Event()

        async def slowly():
            yield large
            arrived.release()
            await go_on.wait()

        async with httpx.AsyncClient(transport=httpx.ASGITransport(app), base_url="http://localhost") as http:
            held = [asyncio.create_task(http.post(PATH, content=slowly())) for _ in range(3)]
            for _ in held:
                await arrived.acquire()
            responses = [await http.post(PATH, content=large), await http.post(PATH, content=TEXT)]
            go_on.set()
            return [*responses, *await asyncio.gather(*held), await http.post(PATH, content=large)]

    assert [response.status_code for response in asyncio.run(scenario())] == [429, 200, 200, 200, 200, 200]


def test_wrong_paths_and_methods_are_problems(client):
    assert problem(client.request("GET", "/v1/nothing"), 404)["code"] == "not_found"
    wrong_method = client.request("GET", PATH)
    assert (problem(wrong_method, 405)["code"], wrong_method.headers["allow"]) == ("method_not_allowed", "POST")

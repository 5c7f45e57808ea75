"""Long work waits only behind long work, and a full lane refuses."""

import asyncio
import threading
from types import SimpleNamespace

import pytest

from service.execution import offload, open_lanes
from service.refusals import Busy
from tests.client import Client

REQUEST = SimpleNamespace(app=SimpleNamespace(state=SimpleNamespace(lanes=open_lanes(threads=1))))


def test_brief_work_needs_no_thread():
    assert asyncio.run(offload(REQUEST, 0.001, threading.get_ident)) == threading.get_ident()
    assert asyncio.run(offload(REQUEST, 0.01, threading.get_ident)) != threading.get_ident()


def test_a_full_lane_refuses_and_leaves_the_others_free():
    async def scenario():
        finish = threading.Event()
        long = [asyncio.create_task(offload(REQUEST, 20, finish.wait)) for _ in range(3)]
        await asyncio.sleep(0)
        # The work of a caller that has gone is still running, and still takes its place.
        await offload(REQUEST, 1, int)
        long[0].cancel()
        try:
            with pytest.raises(Busy) as busy:
                await offload(REQUEST, 20, int)
            assert busy.value.headers == {"Retry-After": "20"}
            assert [await offload(REQUEST, seconds, lambda: "done") for seconds in (0.05, 2)] == ["done", "done"]
        finally:
            finish.set()
        assert await asyncio.gather(*long[1:]) == [True, True]
        assert await offload(REQUEST, 20, int) == 0

    asyncio.run(scenario())


def test_work_past_the_limit_on_time_is_refused():
    refusal = Client(max_seconds=1e-9).refusal("samples/records", sequence=[1, 2, 3])
    assert refusal["code"] == "limit_exceeded"
    assert "LIFECAST_MAX_SECONDS" in refusal["detail"]

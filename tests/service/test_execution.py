"""Work moves to later lanes as it outlasts them, a full lane refuses, and work ends when its client has gone."""

import asyncio
import json
import threading
from contextlib import ExitStack
from types import SimpleNamespace

import pytest
from starlette.requests import ClientDisconnect

from engine.errors import LimitExceeded, Refusal
from engine.interruption import cached_property, checkpoint, watched_by
from schemas.examples import LIFE_TEST
from schemas.files import ImportOptions
from schemas.limits import Limits
from service.files.container import workbooks
from service.files.importer import import_sample
from service.http import execution
from service.http.execution import offload, open_lanes
from service.refusals import Busy
from tests.client import Client
from tests.server import PATIENCE, Server, wait_for
from tests.service.files.uploads import upload, xlsx

QUICK = {"sample": LIFE_TEST, "target": {"kind": "future_sample", "size": 10, "ranks": [1]}}
CENTRAL = {"sample": LIFE_TEST, "target": {"kind": "future_sample", "size": 10**9, "ranks": [5 * 10**8]}}
CLOCK = threading.local()


def spend(seconds):
    CLOCK.now += seconds
    checkpoint()


class Caller:
    """A request whose work spends some time, and then passes checkpoints until it is told to finish."""

    def __init__(self, lanes, seconds, body_bytes=0, owner="", spend=spend, **options):
        self.app = SimpleNamespace(state=SimpleNamespace(lanes=lanes))
        self.scope = {"body_bytes": body_bytes, "owner": owner}
        self.started, self.running, self.finish = (threading.Event() for _ in range(3))
        self.gone = asyncio.Event()

        def work():
            self.started.set()
            spend(seconds)
            self.running.set()
            while not self.finish.wait(0.01):
                checkpoint()
            return "done"

        self.task = asyncio.create_task(offload(self, work, **options))

    async def receive(self):
        await self.gone.wait()
        return {"type": "http.disconnect"}

    async def answer(self):
        self.finish.set()
        return await self.task


async def until(condition):
    while not condition():
        await asyncio.sleep(0.001)


def lengths(lanes):
    return [len(lane) for lane in lanes]


@pytest.fixture
def play(monkeypatch):
    """Runs a scenario on lanes of one thread, with a clock that only `spend` moves."""
    monkeypatch.setattr(execution, "thread_time", lambda: vars(CLOCK).setdefault("now", 0.0))
    return lambda scenario: asyncio.run(asyncio.wait_for(scenario(open_lanes(threads=1)), PATIENCE))


async def fill_slow_lane(lanes, **options):
    callers = []
    for count in (1, 2, 3):
        callers.append(Caller(lanes, 20.5, **options))
        await until(lambda count=count: lengths(lanes) == [0, 0, 0, count])
    await until(callers[0].running.is_set)
    return callers


def test_a_full_lane_refuses_and_leaves_the_others_free(play):
    async def scenario(lanes):
        first, second, third = await fill_slow_lane(lanes)
        with pytest.raises(Busy) as busy:
            await Caller(lanes, 20.5).answer()
        assert busy.value.headers == {"Retry-After": "21"}
        assert [await Caller(lanes, seconds).answer() for seconds in (0.001, 0.1, 2)] == ["done"] * 3
        assert not second.running.is_set()
        assert await first.answer() == "done"
        await until(second.running.is_set)
        assert not third.running.is_set()
        assert [await second.answer(), await third.answer()] == ["done"] * 2
        assert lengths(lanes) == [0, 0, 0, 0]

    play(scenario)


def test_another_key_finds_a_place_and_a_turn_in_a_full_lane(play):
    async def scenario(lanes):
        anns = await fill_slow_lane(lanes, owner="ann")
        bob = Caller(lanes, 20.5, owner="bob")
        await until(bob.running.is_set)
        cy = Caller(lanes, 20.5, owner="cy")
        await until(lambda: lengths(lanes) == [0, 0, 0, 5])
        for owner in ("ann", "bob"):
            with pytest.raises(Busy):
                await Caller(lanes, 20.5, owner=owner).answer()
        assert not cy.running.is_set()
        assert await bob.answer() == "done"
        await until(cy.running.is_set)
        assert not anns[1].running.is_set()
        assert [await each.answer() for each in [*anns, cy]] == ["done"] * 4

    play(scenario)


def test_a_burst_of_every_size_finds_room_on_its_way_through_the_lanes(play):
    def gradually(seconds):
        for step in (0.02, 0.3, 4):
            if seconds >= step:
                spend(step)

    async def scenario(lanes):
        sizes = [4] * 3 + [0.3] * 9 + [0.02] * 65
        blocker = Caller(lanes, 0.1)
        await until(blocker.running.is_set)
        callers = [Caller(lanes, size, spend=gradually) for size in sizes[:-1]]
        await until(lambda: lengths(lanes) == [0, len(sizes), 0, 0])
        assert await Caller(lanes, 0.001).answer() == "done"
        assert await asyncio.gather(*(each.answer() for each in [blocker, *callers])) == ["done"] * len(sizes)

    play(scenario)


@pytest.mark.parametrize("place", [0, 1], ids=["running", "waiting"])
def test_work_ends_and_frees_its_place_when_its_client_has_gone(play, place):
    async def scenario(lanes):
        callers = await fill_slow_lane(lanes)
        leaver = callers.pop(place)
        leaver.gone.set()
        with pytest.raises(ClientDisconnect):
            await leaver.task
        assert lengths(lanes) == [0, 0, 0, 2]
        await until(callers[0].running.is_set)
        assert not callers[1].running.is_set()
        assert [await each.answer() for each in callers] == ["done"] * 2

    play(scenario)


def test_a_cancelled_request_ends_its_work(play):
    async def scenario(lanes):
        for caller in await fill_slow_lane(lanes):
            caller.task.cancel()
        await until(lambda: lengths(lanes) == [0, 0, 0, 0])

    play(scenario)


def test_a_large_body_starts_in_a_later_lane_and_never_starts_if_its_client_goes(play):
    async def scenario(lanes):
        first, second = (Caller(lanes, 0, body_bytes=10**7) for _ in range(2))
        await until(lambda: lengths(lanes) == [0, 0, 2, 0])
        second.gone.set()
        with pytest.raises(ClientDisconnect):
            await second.task
        assert not second.started.is_set()
        assert await first.answer() == "done"

    play(scenario)


def test_work_paused_inside_a_cached_property_holds_up_no_other(play):
    class Costly:
        def __init__(self, seconds):
            self.seconds = seconds

        @cached_property
        def value(self):
            spend(self.seconds)

    async def scenario(lanes):
        callers = await fill_slow_lane(lanes, spend=lambda seconds: Costly(seconds).value)
        assert await Caller(lanes, 0.001, spend=lambda seconds: Costly(seconds).value).answer() == "done"
        assert [await each.answer() for each in callers] == ["done"] * 3

    play(scenario)


def test_work_that_catches_refusals_still_ends_at_its_deadline(play):
    def stubbornly(seconds):
        try:
            spend(seconds)
        except Refusal:
            return

    async def scenario(lanes):
        assert await Caller(lanes, 4, spend=stubbornly, deadline=5).answer() == "done"
        with pytest.raises(LimitExceeded):
            await Caller(lanes, 6, spend=stubbornly, deadline=5).answer()
        assert lengths(lanes) == [0, 0, 0, 0]

    play(scenario)


def test_the_limit_on_time_falls_on_analyses_and_not_on_imports():
    hasty = Client(max_seconds=1e-9)
    refusal = hasty.refusal("predict", **QUICK)
    assert refusal["code"] == "limit_exceeded"
    assert "LIFECAST_MAX_SECONDS" in refusal["detail"]
    assert upload(hasty, "Hours\n10\n20\n").status_code == 200


@pytest.mark.parametrize("body", [QUICK, CENTRAL])
def test_no_analysis_runs_on_the_event_loop(client, monkeypatch, body):
    threads = set()

    def noting_the_thread(_):
        return watched_by(lambda: threads.add(threading.current_thread()))

    monkeypatch.setattr(execution, "watched_by", noting_the_thread)
    client.answer("predict", **body)
    (thread,) = threads
    # The client runs the event loop on this thread.
    assert thread is not threading.current_thread()


class Stop(Exception):
    pass


def stop():
    raise Stop


def test_an_import_of_text_can_be_ended():
    with watched_by(stop), pytest.raises(Stop):
        import_sample(b"Hours\n10\n20\n", None, ImportOptions(), Limits())


def test_ending_an_import_ends_the_process_that_reads_its_workbook(monkeypatch):
    children, start = [], workbooks.subprocess.Popen

    def endless(program, **options):
        children.append(start([program[0], "-c", f"import time; time.sleep({PATIENCE})"], **options))
        return children[0]

    monkeypatch.setattr(workbooks.subprocess, "Popen", endless)
    with watched_by(stop), pytest.raises(Stop):
        import_sample(xlsx(Data=[["Hours"], [10]]), None, ImportOptions(), Limits())
    assert children[0].returncode not in (None, 0)


def statuses(server):
    entries = [json.loads(line) for line in server.log.splitlines(keepends=True) if line.endswith("\n")]
    return [entry["status"] for entry in entries if entry.get("route") == "/v1/predict/batch"]


@pytest.mark.slow
def test_abandoned_batches_stop_and_give_up_their_places(tmp_path):
    # The ranks differ, so that no item can reuse the work of another.
    targets = [CENTRAL["target"] | {"ranks": [5 * 10**8 + index]} for index in range(2000)]
    items = [CENTRAL | {"id": index, "target": target} for index, target in enumerate(targets)]
    batch = json.dumps({"requests": items}).encode()
    with Server(tmp_path, max_seconds=3600) as server:
        process = server.family()[0]
        before = process.cpu_times().user
        with ExitStack() as connections:
            for _ in range(6):
                connections.enter_context(server.begin("/v1/predict/batch", batch))
            # By then some are running in a late lane, and the others are waiting for it.
            wait_for(lambda: process.cpu_times().user > before + 3, "the batches to be under way")
            assert server.http.post("/v1/predict", json=QUICK).status_code == 200
            assert statuses(server) == []
        # A request is logged once its work has left its lane.
        wait_for(lambda: len(statuses(server)) == 6, "the batches to stop")
        assert statuses(server) == [499] * 6

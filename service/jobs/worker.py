"""One worker process: it computes one chunk at a time, and takes over the work of workers that have died."""

import logging
import os
import threading
import time
from contextlib import suppress
from functools import partial

from dbos import DBOS, DBOSConfig, DBOSPortableJSONSerializer
from dbos import error as dbos_error

from service import logs
from service.jobs.store import APPLICATION, CHUNK_QUEUE, JOB_QUEUE, RELEASE, Store, reaching
from service.jobs.supervisor import open_patiently
from service.jobs.workflows import POLL_SECONDS, Workflows
from service.refusals import Unavailable
from service.settings import Settings

JOBS_AT_ONCE = 4  # of each key; leading a job takes a thread, which polls the store
QUEUE_POLL_SECONDS = 5  # `_watch` wakes the queues sooner when there is work.
IDLE_SECONDS = 0.3
# About how long DBOS takes to record a chunk's result and free its place.
RECORDING_SECONDS = 0.015
# The seconds for which a chunk may run on after its job has ended, before the process is given up to stop it.
OVERRUN_SECONDS = 3


def main(stop: threading.Event, name: str) -> None:
    settings = Settings()
    logs.configure(settings.log_level)
    logging.getLogger("dbos").addFilter(_is_news)
    if hasattr(os, "nice"):
        os.nice(settings.job_niceness)
    threading.Thread(target=_work, args=(settings, name, stop), daemon=True).start()
    # Waking now and then shows the supervisor that the process is not frozen.
    while not stop.wait(IDLE_SECONDS):
        pass
    # Stopping is crashing: the chunk in hand is done again elsewhere, so there is one way to end, and it is tested.
    os._exit(0)


def _is_news(record: logging.LogRecord) -> bool:
    """DBOS logs an error for each workflow that is cancelled, which is a user's ordinary act."""
    return not (record.exc_info and record.exc_info[0] is dbos_error.DBOSAwaitedWorkflowCancelledError)


def _work(settings: Settings, name: str, stop: threading.Event) -> None:
    try:
        if store := open_patiently(settings, stop):
            _watch(store, _launch(store, name), name, stop)
    except Exception:
        logs.log.exception("worker failed")
    finally:
        stop.set()


def _launch(store: Store, name: str) -> Workflows:
    config = DBOSConfig(
        name=APPLICATION,
        application_version=RELEASE,
        executor_id=name,
        system_database_url=store.engine.url.render_as_string(hide_password=False),
        system_database_engine=store.engine,
        run_migrations=False,
        serializer=DBOSPortableJSONSerializer(),
        log_level="WARNING",
    )
    DBOS(config=config)
    workflows = Workflows(store)
    # Before the launch, which otherwise takes a second to notice new queues.
    register = partial(store.workflows.register_queue, polling_interval_sec=QUEUE_POLL_SECONDS)
    register(JOB_QUEUE, partition_worker_concurrency=JOBS_AT_ONCE)
    register(CHUNK_QUEUE, worker_concurrency=1)
    DBOS.launch()
    return workflows


def _watch(store: Store, workflows: Workflows, name: str, stop: threading.Event) -> None:
    """DBOS polls its queues slowly, and we wake them while there are jobs, so an idle worker costs almost nothing."""
    recover_at = wanted_at = time.monotonic()
    while not stop.is_set():
        active: set[str] = set()
        with suppress(Unavailable), reaching():
            active, job, now = store.active(), workflows.computing, time.monotonic()
            if job is None or job in active:
                wanted_at = now
            elif now > wanted_at + OVERRUN_SECONDS:
                return
            if active and job is None:
                DBOS.wake_queue(CHUNK_QUEUE)
            if active:
                DBOS.wake_queue(JOB_QUEUE)
            if active and now > recover_at:
                recover_at = now + 1
                _recover(store, name)
        if workflows.chunk_ended.wait(POLL_SECONDS if active and workflows.computing is None else IDLE_SECONDS):
            workflows.chunk_ended.clear()
            time.sleep(RECORDING_SECONDS)


def _recover(store: Store, name: str) -> None:
    """DBOS does not notice a worker that never returns. A false alarm costs only time: DBOS keeps one outcome."""
    pending = DBOS.list_workflows(status="PENDING", load_input=False, load_output=False)
    living = store.living()
    dead = {workflow.executor_id for workflow in pending if workflow.executor_id} - living
    # If our own heartbeat has lapsed, the store has been away, and the others are probably as alive as we are.
    if dead and name in living:
        recovered = DBOS.recover_workflows(sorted(dead))
        logs.log.info("took over from workers that ended", extra={"fields": {"workflows": len(recovered)}})

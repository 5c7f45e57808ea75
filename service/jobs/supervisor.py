"""Keep one machine's workers alive, vouch for them in the store, and keep the store tidy.

Heartbeats come from here because a worker that is computing may hold the interpreter for long.
"""

import sys
import threading
import time
from contextlib import suppress

from service import logs
from service.jobs.store import JOB_WORKFLOW, RELEASE, NewerStore, Store, job_of, reaching
from service.processes import Pool
from service.refusals import Unavailable, internal_error
from service.settings import Settings

TIDY_SECONDS = 2.0
WATCH_SECONDS = 0.25  # between looks at the workers; well under the shortest heartbeat
# How long the workflows of a finished job are kept, so that none is deleted under a worker that is still leaving it.
WORKFLOW_SECONDS = 60
UNFINISHED = ("ENQUEUED", "PENDING")


def main(stop: threading.Event, name: str) -> None:
    """The supervisor that `lifecast serve` starts."""
    settings = Settings()
    logs.configure(settings.log_level)
    try:
        supervise(settings, stop)
    except NewerStore as error:
        logs.log.error(error.detail)
        # Starting again would only repeat the message. Waking now and then shows that the process is not frozen.
        while not stop.wait(WATCH_SECONDS):
            pass
        sys.exit(1)


def supervise(settings: Settings, stop: threading.Event) -> None:
    store = open_patiently(settings, stop)
    if store is None:
        return
    pool = Pool(settings.job_workers, "service.jobs.worker")
    logs.log.info("job workers started", extra={"fields": {"workers": settings.job_workers}})
    # The store is used only from other threads, so that a store that hangs can't delay a stop.
    dead: list[str] = []
    beating = threading.Thread(target=_beat, args=(store, pool, dead, stop), daemon=True)
    beating.start()
    threading.Thread(target=_keep_tidy, args=(store, stop), daemon=True).start()
    try:
        while not stop.wait(WATCH_SECONDS):
            pool.kill_frozen(settings.heartbeat_timeout_seconds)
            dead += pool.replace_dead()
    finally:
        stop.set()
        dead += pool.stop(seconds=5)
        beating.join(timeout=3)


def open_patiently(settings: Settings, stop: threading.Event) -> Store | None:
    while not stop.is_set():
        try:
            return Store(settings)
        except NewerStore:
            raise
        except Unavailable:
            stop.wait(1)
    return None


def _beat(store: Store, pool: Pool, dead: list[str], stop: threading.Event) -> None:
    """A worker known to be dead is struck off at once, so that its work need not wait for its heartbeat to lapse."""
    while True:
        living, gone = pool.living, dead[:]
        with suppress(Unavailable):
            store.beat(living, gone)
            del dead[: len(gone)]
        if stop.is_set() and not living and gone:
            return
        if stop.wait(min(1, store.settings.heartbeat_timeout_seconds / 4)):
            time.sleep(0.05)


def _keep_tidy(store: Store, stop: threading.Event) -> None:
    while not stop.is_set():
        try:
            tidy(store)
        except Unavailable:
            pass
        except Exception:
            logs.log.exception("tidying the job store failed")
        stop.wait(TIDY_SECONDS)


def tidy(store: Store) -> None:
    """Make the workflows agree with the jobs. Every step is safe to repeat, from any number of machines."""
    store.expire()
    with reaching():
        workflows = store.workflows.list_workflows(name=JOB_WORKFLOW, load_input=False, load_output=False)
        # Read second: a workflow that had ended by then had already recorded how its job ended, if it could.
        active = store.active()
        for workflow in workflows:
            job, unfinished = job_of(workflow.workflow_id), workflow.status in UNFINISHED
            if job in active:
                if not unfinished and workflow.app_version == RELEASE:
                    store.finish(job, "failed", problem=internal_error(f"job {job}").model_dump_json())
            elif unfinished:
                store.workflows.cancel_workflow(workflow.workflow_id, cancel_children=True)
            elif (workflow.updated_at or 0) / 1000 < time.time() - WORKFLOW_SECONDS:
                store.workflows.delete_workflow(workflow.workflow_id, delete_children=True)
    # A job that another release left unfinished starts again, from its seed.
    for job in active - {job_of(workflow.workflow_id) for workflow in workflows if workflow.app_version == RELEASE}:
        store.enqueue(job)

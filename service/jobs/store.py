"""The record of each job and each worker. DBOS, in the same database, queues and resumes the work itself."""

import hashlib
import math
import secrets
import sqlite3
import threading
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime
from importlib.metadata import version
from typing import Any, NamedTuple, get_args

import sqlalchemy as sa
from dbos import DBOS, DBOSClient, DBOSPortableJSONSerializer, EnqueueOptions
from dbos import error as dbos_error

from engine.errors import InvalidRequest
from engine.interruption import checkpoint
from schemas.jobs import ACTIVE, Census, JobSummary, State
from service.jobs import sqlite, tables
from service.jobs.tables import documents, heartbeats, jobs, retention
from service.logs import log
from service.refusals import Busy, NotFound, Unavailable
from service.settings import Settings
from service.shares import has_room

APPLICATION = "lifecast"
JOB_WORKFLOW, JOB_QUEUE, CHUNK_QUEUE = "job", "jobs by key", "chunks"
# Releases may divide a study differently, so each runs its own workflow for a job and never resumes another's.
RELEASE = version("lifecast")

EXPIRY = (jobs.c.finished_at + retention.select().scalar_subquery()).label("expires_at")
SUMMARY = [jobs.c.id, jobs.c.kind, jobs.c.state, jobs.c.progress, jobs.c.created_at, jobs.c.finished_at, EXPIRY]
LAST_TIME = datetime(9999, 12, 31, tzinfo=UTC).timestamp()  # A later one can't be written as a date.
IS_ACTIVE = jobs.c.state.in_(ACTIVE)
OUTAGES = sa.exc.DBAPIError, sa.exc.TimeoutError, sqlite3.Error, OSError, dbos_error.DBOSInitializationError
# A trial write answers for this long, so that probes, which need no key, can't keep the store busy.
TRIAL_SECONDS = 1


class NewerStore(Unavailable):
    """A later release has changed the store's format."""


class StoredJob(NamedTuple):
    summary: JobSummary
    request: str
    result: str | None
    problem: str | None


def workflow_id(job: str) -> str:
    return f"{job}@{RELEASE}"


def job_of(workflow: str) -> str:
    return workflow.partition("@")[0]


@contextmanager
def reaching() -> Iterator[None]:
    """Turn the failures of a database that is down, locked, full or read-only into one refusal."""
    try:
        yield
    except (sa.exc.IntegrityError, sa.exc.DataError):
        raise
    except OUTAGES as error:
        cause = str(getattr(error, "orig", error)).partition("\n")[0]
        log.warning("the job store can't be reached", extra={"fields": {"cause": cause}})
        raise _unavailable() from None


def _unavailable() -> Unavailable:
    return Unavailable("The job store is down, locked, full or read-only. Analyses still work; try jobs again soon.", 5)


class Store:
    """Every method, and opening the store, may raise `Unavailable`."""

    def __init__(self, settings: Settings, lock_seconds: int = 0) -> None:
        """A worker must not limit its waits for locks, since DBOS would drop the work whose wait ran out."""
        self.settings = settings
        self.engine = tables.connect(tables.address(settings), lock_seconds)
        self._now = tables.clock(self.engine)
        self._trying, self._written_at = threading.Lock(), -math.inf
        try:
            self._migrate()
        except BaseException:
            self.engine.dispose()
            raise
        self.workflows = DBOSClient(
            system_database_engine=self.engine,
            serializer=DBOSPortableJSONSerializer(),
            application_name=APPLICATION,
            retry_connection_errors=False,
            lazy=True,
        )

    # What callers of the API do. `owner` is the digest of their key.

    def submit(self, owner: str, key: str | None, fingerprint: str, kind: str, request: str) -> StoredJob:
        """Record a job and queue its workflow, both or neither. A key that was used before returns its job."""
        key = hashlib.sha256(key.encode()).hexdigest() if key else None
        with self._changing() as connection:
            tables.lock(connection)
            same_key = sa.select(jobs.c.id, jobs.c.fingerprint).filter_by(owner=owner, idempotency_key=key)
            if key and (first := connection.execute(same_key).first()):
                if first.fingerprint != fingerprint:
                    raise InvalidRequest("This Idempotency-Key was used for a different request. Send a new key.")
                return _read(connection, owner, first.id)
            limit = self.settings.max_jobs
            if not has_room(limit, Counter(connection.scalars(sa.select(jobs.c.owner).where(IS_ACTIVE))), owner):
                raise Busy(f"The queue is full at {limit:,} jobs (LIFECAST_MAX_JOBS), and this key has its share.", 10)
            # Ids sort by age, so the last id of a page is the cursor for the next.
            job = f"{time.time_ns():016x}{secrets.token_hex(8)}"
            identity = {"id": job, "owner": owner, "idempotency_key": key, "fingerprint": fingerprint, "kind": kind}
            connection.execute(jobs.insert().values(**identity, state="queued", progress=0, created_at=self._now))
            connection.execute(documents.insert().values(job=job, request=request))
            self._enqueue(connection, owner, job)
            return _read(connection, owner, job)

    def read(self, owner: str, job: str) -> StoredJob:
        with self._transaction() as connection:
            return _read(connection, owner, job)

    def summary(self, owner: str, job: str) -> JobSummary:
        with self._transaction() as connection:
            return _summary(_find(connection, sa.select(*SUMMARY), owner, job))

    def page(self, owner: str, state: State | None, before: str | None, size: int) -> list[JobSummary]:
        query = sa.select(*SUMMARY).filter_by(owner=owner).order_by(jobs.c.id.desc()).limit(size)
        query = query.filter_by(state=state) if state else query
        return [_summary(row) for row in self._rows(query.where(jobs.c.id < before) if before else query)]

    def cancel(self, owner: str, job: str) -> StoredJob:
        self.summary(owner, job)
        self.finish(job, "cancelled")
        return self.read(owner, job)

    def delete(self, owner: str, job: str) -> None:
        self.summary(owner, job)
        self._change(jobs.delete().filter_by(id=job))

    def ready(self) -> "Store":
        """Only a write shows that a store is neither full nor read-only. One is tried at a time, as it may hang."""
        if not self._trying.acquire(timeout=2 * TRIAL_SECONDS):
            raise _unavailable()
        try:
            if time.monotonic() > self._written_at + TRIAL_SECONDS:
                with self._transaction() as connection:
                    name = secrets.token_hex(8)
                    connection.execute(heartbeats.insert().values(worker=name, alive_until=0))
                    connection.execute(heartbeats.delete().filter_by(worker=name))
                self._written_at = time.monotonic()
        finally:
            self._trying.release()
        return self

    def census(self) -> Census:
        counts = self._rows(sa.select(jobs.c.state, sa.func.count()).group_by(jobs.c.state))
        return Census(dict.fromkeys(get_args(State), 0) | dict(counts), self.workers())

    def workers(self) -> int:
        return len(self.living())

    # What workers do. Nothing changes a job that has finished.

    def active(self) -> set[str]:
        return {row.id for row in self._rows(sa.select(jobs.c.id).where(IS_ACTIVE))}

    def request(self, job: str) -> str | None:
        rows = self._rows(sa.select(documents.c.request).filter_by(job=job))
        return rows[0].request if rows else None

    def next_turn(self, job: str) -> int:
        """Return the place in the queue of a job's next chunk, such that the keys take turns.

        It follows the last waiting chunk of the job's key or, if there is none, stands beside the first of any key.
        This is start-time fair queueing, with every chunk counted as equally long.
        """
        owner = sa.select(jobs.c.owner).filter_by(id=job).correlate(None).scalar_subquery()
        own = {row.id for row in self._rows(sa.select(jobs.c.id).where(IS_ACTIVE, jobs.c.owner == owner))}
        with reaching():
            waiting = self.workflows.list_workflows(
                queue_name=CHUNK_QUEUE, status="ENQUEUED", app_version=RELEASE, load_input=False, load_output=False
            )
        turns = [(chunk.priority or 1, job_of(chunk.workflow_id)) for chunk in waiting]
        first = min((turn for turn, _ in turns), default=1)
        return max((turn + 1 for turn, each in turns if each in own), default=first)

    def advance(self, job: str, progress: float) -> bool:
        """Returns whether the job is still wanted."""
        furthest = sa.case((jobs.c.progress < progress, progress), else_=jobs.c.progress)
        return self._change(jobs.update().filter_by(id=job).where(IS_ACTIVE).values(state="running", progress=furthest))

    def finish(self, job: str, state: State, result: str | None = None, problem: str | None = None) -> None:
        progress = 1.0 if state == "succeeded" else jobs.c.progress
        ending = jobs.update().filter_by(id=job).where(IS_ACTIVE)
        with self._changing() as connection:
            if not connection.execute(ending.values(state=state, progress=progress, finished_at=self._now)).rowcount:
                return
            connection.execute(documents.update().filter_by(job=job).values(result=result, problem=problem))
        log.info("job finished", extra={"fields": {"job": job, "state": state}})

    # What supervisors do.

    def beat(self, living: Sequence[str], dead: Sequence[str]) -> None:
        until = self._now + self.settings.heartbeat_timeout_seconds
        stale = heartbeats.c.worker.in_([*living, *dead]) | (heartbeats.c.alive_until < self._now - 3600)
        with self._transaction() as connection:
            connection.execute(heartbeats.delete().where(stale))
            for worker in living:
                connection.execute(heartbeats.insert().values(worker=worker, alive_until=until))

    def living(self) -> set[str]:
        return {row.worker for row in self._rows(heartbeats.select().where(heartbeats.c.alive_until > self._now))}

    def expire(self) -> None:
        seconds = self.settings.job_retention_seconds
        self._change(retention.update().where(retention.c.seconds != seconds).values(seconds=seconds))
        self._change(jobs.delete().where(jobs.c.finished_at < self._now - seconds))

    def enqueue(self, job: str) -> None:
        """Does nothing if this release has a workflow for the job."""
        with self._transaction() as connection:
            for owner in connection.scalars(sa.select(jobs.c.owner).filter_by(id=job)).all():
                self._enqueue(connection, owner, job)

    def _enqueue(self, connection: sa.Connection, owner: str, job: str) -> None:
        options = EnqueueOptions(
            workflow_name=JOB_WORKFLOW,
            queue_name=JOB_QUEUE,
            queue_partition_key=f"key {owner}",
            workflow_id=workflow_id(job),
            app_version=RELEASE,
        )
        self.workflows.enqueue_in_transaction(connection, options, job)

    def _migrate(self) -> None:
        with reaching():
            if self.engine.name == "sqlite":
                sqlite.create(self.settings)
            DBOS.migrate(self.engine.url.render_as_string(hide_password=False))
        with self._transaction() as connection:
            tables.lock(connection)
            tables.store_format.create(connection, checkfirst=True)
            found = connection.execute(tables.store_format.select()).scalar()
            if found is not None and found > tables.FORMAT:
                raise NewerStore(
                    f"The job store has format {found}, and Lifecast {RELEASE} reads up to format {tables.FORMAT}. "
                    "Upgrade Lifecast; the store is unchanged.",
                    3600,
                )
            tables.metadata.create_all(connection)
            if found is None:
                connection.execute(tables.store_format.insert().values(version=tables.FORMAT))
            if connection.scalar(retention.select()) is None:
                connection.execute(retention.insert().values(seconds=self.settings.job_retention_seconds))

    @contextmanager
    def _transaction(self) -> Iterator[sa.Connection]:
        with reaching(), self.engine.begin() as connection:
            yield connection

    @contextmanager
    def _changing(self) -> Iterator[sa.Connection]:
        """A transaction that is rolled back, at the checkpoint, if its request has been refused meanwhile."""
        with self._transaction() as connection:
            yield connection
            checkpoint()

    def _rows(self, query: sa.Executable) -> Sequence[Any]:
        with self._transaction() as connection:
            return connection.execute(query).all()

    def _change(self, statement: sa.Executable) -> bool:
        with self._changing() as connection:
            return connection.execute(statement).rowcount > 0


def _find(connection: sa.Connection, query: sa.Select[Any], owner: str, job: str) -> Any:
    # PostgreSQL fails on text with a NUL in it.
    row = connection.execute(query.where(jobs.c.id == job, jobs.c.owner == owner)).first() if job.isalnum() else None
    if row is None:
        raise NotFound("There is no such job. It may have been deleted, have expired, or belong to another key.")
    return row


def _read(connection: sa.Connection, owner: str, job: str) -> StoredJob:
    texts = documents.c.request, documents.c.result, documents.c.problem
    row = _find(connection, sa.select(*SUMMARY, *texts).join_from(jobs, documents), owner, job)
    return StoredJob(_summary(row), row.request, row.result, row.problem)


def _summary(row: Any) -> JobSummary:
    fields = {name: getattr(row, name) for name in JobSummary.model_fields}
    # Pydantic would take a number of seconds that is centuries ahead for milliseconds.
    expiry = row.expires_at and datetime.fromtimestamp(min(row.expires_at, LAST_TIME), UTC)
    return JobSummary.model_validate(fields | {"expires_at": expiry})

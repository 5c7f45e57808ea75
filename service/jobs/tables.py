"""What Lifecast keeps in the store, beside DBOS's own tables, and how to connect to it.

A job's request, result and problem are JSON text that is served as it was written, so a job opens whole in any
later release, whatever has become of the schemas or of DBOS.
"""

import sqlite3
from typing import Any

import sqlalchemy as sa

from service.jobs import sqlite
from service.settings import Settings

FORMAT = 1

metadata = sa.MetaData()

store_format = sa.Table("lifecast_format", metadata, sa.Column("version", sa.Integer, primary_key=True))

# Times are seconds since 1970 on the database's clock, so the clocks of the machines need not agree.
jobs = sa.Table(
    "lifecast_jobs",
    metadata,
    sa.Column("id", sa.Text, primary_key=True),
    sa.Column("owner", sa.Text, nullable=False),
    sa.Column("idempotency_key", sa.Text),
    sa.Column("fingerprint", sa.Text, nullable=False),
    sa.Column("kind", sa.Text, nullable=False),
    sa.Column("state", sa.Text, nullable=False, index=True),
    sa.Column("progress", sa.Double, nullable=False),
    sa.Column("created_at", sa.Double, nullable=False),
    sa.Column("finished_at", sa.Double, index=True),
    sa.UniqueConstraint("owner", "idempotency_key"),
)

# Apart from the job, as SQLite rewrites a whole row at each step of progress, and a request may be megabytes.
documents = sa.Table(
    "lifecast_documents",
    metadata,
    sa.Column("job", sa.Text, sa.ForeignKey(jobs.c.id, ondelete="CASCADE"), primary_key=True),
    sa.Column("request", sa.Text, nullable=False),
    sa.Column("result", sa.Text),
    sa.Column("problem", sa.Text),
)

heartbeats = sa.Table(
    "lifecast_heartbeats",
    metadata,
    sa.Column("worker", sa.Text, primary_key=True),
    sa.Column("alive_until", sa.Double, nullable=False),
)

# One row: how long the workers keep a finished job. The API may have other settings than they do.
retention = sa.Table("lifecast_retention", metadata, sa.Column("seconds", sa.Double, nullable=False))

# Without these, a server that has vanished from the network holds a connection for many minutes.
POSTGRESQL_DEFAULTS = {"connect_timeout": "3", "keepalives_idle": "10", "tcp_user_timeout": "15000"}
# PostgreSQL ends a session that is silent for this long in a transaction, so that a frozen or vanished process gives
# up its locks. It is shorter than a heartbeat lasts, and than a request waits for the store.
IDLE_TRANSACTION_SECONDS = 10
# How each store says that it is read-only, full or failing. PostgreSQL's are the starts of SQLSTATE codes.
SQLITE_UNWRITABLE = sqlite3.SQLITE_READONLY, sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR, sqlite3.SQLITE_CANTOPEN
POSTGRESQL_UNWRITABLE = "25006", "53", "58"


def address(settings: Settings) -> sa.URL:
    if settings.database_url is None:
        return sa.URL.create("sqlite", database=str(sqlite.path(settings)))
    url = sa.make_url(settings.database_url.get_secret_value())
    # In the encoding SQL_ASCII, psycopg would give bytes for text.
    query = {**POSTGRESQL_DEFAULTS, **url.query, "client_encoding": "utf8"}
    return url.set(drivername="postgresql+psycopg", query=query)


def connect(url: sa.URL, lock_seconds: int = 0) -> sa.Engine:
    """On PostgreSQL, a wait for a lock fails after `lock_seconds`, or never if that is 0."""
    # Hidden parameters keep the users' data out of error messages, which DBOS logs.
    engine = sa.create_engine(url, pool_pre_ping=True, hide_parameters=True)
    sa.event.listen(engine, "handle_error", _disconnect_if_unwritable)

    @sa.event.listens_for(engine, "connect")
    def configure(connection: Any, _: object) -> None:
        if engine.name == "sqlite":
            # As DBOS sets its own connections: writers take the lock as they begin, and wait their turn.
            connection.isolation_level = "IMMEDIATE"
            connection.execute("PRAGMA busy_timeout = 30000")
            connection.execute("PRAGMA foreign_keys = ON")
        else:
            connection.execute(f"SET idle_in_transaction_session_timeout = '{IDLE_TRANSACTION_SECONDS}s'")
            connection.execute(f"SET lock_timeout = '{lock_seconds}s'")
            connection.commit()

    return engine


def _disconnect_if_unwritable(context: sa.engine.ExceptionContext) -> None:
    """DBOS waits out a lost connection, but drops its work at any other error, so a refused write must count as one.

    Connecting again also finds the new primary after a failover, where the old connections would stay read-only.
    """
    error = context.original_exception
    # The low byte of SQLite's code is its kind.
    sqlite_code, sqlstate = getattr(error, "sqlite_errorcode", 0) & 0xFF, getattr(error, "sqlstate", None) or ""
    if sqlite_code in SQLITE_UNWRITABLE or sqlstate.startswith(POSTGRESQL_UNWRITABLE):
        context.is_disconnect = True


def clock(engine: sa.Engine) -> sa.ColumnElement[float]:
    if engine.name == "sqlite":
        return sa.literal_column("((julianday('now') - 2440587.5) * 86400)", sa.Double())
    return sa.literal_column("extract(epoch from clock_timestamp())", sa.Double())


def lock(connection: sa.Connection) -> None:
    """Keep out, until this transaction ends, every other that asks for the lock."""
    postgresql = "SELECT pg_advisory_xact_lock(hashtext('lifecast'))"
    connection.exec_driver_sql("BEGIN IMMEDIATE" if connection.engine.name == "sqlite" else postgresql)

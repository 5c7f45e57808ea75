"""The SQLite file itself, apart from its tables. This needs neither SQLAlchemy nor DBOS, which are slow to import."""

import sqlite3
import time
from contextlib import closing
from pathlib import Path

from service.logs import log
from service.settings import Settings

CHECKPOINT_SECONDS = 1  # for other processes that use the file to end their transactions


def path(settings: Settings) -> Path:
    return settings.data_dir.resolve() / "jobs.sqlite"


def create(settings: Settings) -> None:
    """Turn on the write-ahead log, with which readers and the writer don't wait for each other."""
    settings.data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
    # When two processes ask at once, SQLite refuses one of them without waiting.
    for attempts_left in reversed(range(20)):
        try:
            with closing(sqlite3.connect(path(settings))) as connection:
                connection.execute("PRAGMA journal_mode = WAL")
            return
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY or not attempts_left:
                raise
            time.sleep(0.05)


def empty_log(settings: Settings) -> None:
    """Move the newest changes from the write-ahead log into the file, so that a copy of the file alone is whole."""
    if settings.database_url is not None or not path(settings).exists():
        return
    try:
        with closing(sqlite3.connect(path(settings), timeout=CHECKPOINT_SECONDS)) as connection:
            blocked = connection.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchone()[0]
        cause = "another connection is using the store" if blocked else None
    except sqlite3.Error as error:
        cause = str(error)
    if cause:
        log.warning("jobs.sqlite is not whole without jobs.sqlite-wal", extra={"fields": {"cause": cause}})

"""One line for each event: JSON for a collector, plain text on a terminal."""

import json
import logging
import sys
import traceback
from datetime import UTC, datetime
from typing import Any

log = logging.getLogger("lifecast")


class Formatter(logging.Formatter):
    """Adds the `fields` given in a record's `extra`."""

    def __init__(self, as_json: bool) -> None:
        super().__init__()
        self.as_json = as_json

    def format(self, record: logging.LogRecord) -> str:
        time = datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds")
        level, message = record.levelname.lower(), record.getMessage()
        fields: dict[str, Any] = getattr(record, "fields", {})
        if record.exc_info and record.exc_info[0]:
            # An exception's message may quote the user's data, so only the debug level shows it.
            kind, error, frames = record.exc_info
            cause = repr(error) if log.isEnabledFor(logging.DEBUG) else kind.__name__
            fields = fields | {"error": cause, "traceback": "\n" + "".join(traceback.format_tb(frames))}
        if self.as_json:
            return json.dumps({"time": time, "level": level, "message": message, "process": record.process, **fields})
        return " ".join([time[11:19], level, message, *(f"{name}={value}" for name, value in fields.items())])


def configure(level: str) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(Formatter(as_json=not sys.stderr.isatty()))
    logging.basicConfig(level=max(logging.WARNING, logging.getLevelNamesMapping()[level.upper()]), handlers=[handler])
    logging.captureWarnings(True)
    log.setLevel(level.upper())
    # DBOS adds a handler of its own to a logger that has none.
    logging.getLogger("dbos").addHandler(logging.NullHandler())

"""Child processes that are replaced when they die, and that never outlive their parent.

A child's standard input is its lifeline. The parent closes it to ask for a stop, and the system closes it when the
parent is killed, so both look the same from below, with no signals.
"""

import importlib
import os
import secrets
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Sequence
from contextlib import suppress

import psutil

from service.logs import log

# A child that keeps dying at its start must not take a core with it.
RESTART_SECONDS = 2.0
# A child is frozen if so many looks in a row find it still. Counting them spares one that was paused with its parent.
LOOKS = 5


class Child:
    """Runs `module.main(stop, name, *arguments)`, where `stop` is an event and `name` is new for each process."""

    def __init__(self, module: str, arguments: Sequence[str], descriptors: Sequence[int]) -> None:
        self.name = secrets.token_hex(8)
        self.started = self._seen_at = time.monotonic()
        self._activity: object = None
        self._still_looks = 0
        # -P keeps the working directory off the import path. In a group of its own, the child gets no Ctrl-C.
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, module, self.name, *arguments],
            stdin=subprocess.PIPE,
            pass_fds=descriptors,
            process_group=0 if os.name == "posix" else None,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )

    def frozen(self, seconds: float) -> bool:
        """Return whether it has not run at all for `seconds`.

        The system is asked, because a child that is computing may hold its interpreter too long to say so itself.
        """
        if time.monotonic() >= self._seen_at + seconds / LOOKS:
            before, self._seen_at = self._activity, time.monotonic()
            with suppress(psutil.Error):
                process = psutil.Process(self.process.pid)
                # On Windows, the Python of a virtual environment only waits for the real one.
                family = [process, *process.children()] if os.name == "nt" else [process]
                self._activity = [(each.cpu_times(), each.num_ctx_switches()) for each in family]
                self._still_looks = self._still_looks + 1 if self._activity == before else 0
        return self._still_looks >= LOOKS

    def release(self) -> None:
        assert self.process.stdin is not None
        self.process.stdin.close()


class Pool:
    def __init__(self, size: int, module: str, *arguments: str, descriptors: Sequence[int] = ()) -> None:
        self._recipe = module, arguments, descriptors
        self._children = [Child(*self._recipe) for _ in range(size)]

    @property
    def living(self) -> list[str]:
        return [child.name for child in self._children if child.process.poll() is None]

    def kill_frozen(self, seconds: float) -> None:
        for child in self._children:
            if child.process.poll() is None and child.frozen(seconds):
                log.warning("killing a process that is frozen", extra={"fields": {"module": self._recipe[0]}})
                child.process.kill()

    def replace_dead(self) -> list[str]:
        """Returns the names of those replaced."""
        replaced = []
        for place, child in enumerate(self._children):
            if child.process.poll() is not None and time.monotonic() > child.started + RESTART_SECONDS:
                fields = {"module": self._recipe[0], "exit_code": child.process.returncode}
                log.warning("replacing a process that ended", extra={"fields": fields})
                child.release()
                replaced.append(child.name)
                self._children[place] = Child(*self._recipe)
        return replaced

    def stop(self, seconds: float) -> list[str]:
        """Ask all to stop, and kill those that have not after `seconds`. Returns their names."""
        deadline = time.monotonic() + seconds
        for child in self._children:
            child.release()
        for child in self._children:
            try:
                child.process.wait(max(0, deadline - time.monotonic()))
            except subprocess.TimeoutExpired:
                child.process.kill()
                child.process.wait()
        return [child.name for child in self._children]


def stop_on_signals() -> threading.Event:
    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        # A handler runs on the main thread, which may be holding the event's lock.
        signal.signal(number, lambda *_: threading.Thread(target=stop.set).start())
    return stop


def _run_child(module: str, *arguments: str) -> None:
    stop, imported = stop_on_signals(), threading.Event()

    def watch_lifeline() -> None:
        os.read(0, 1)
        if not imported.is_set():
            os._exit(0)
        stop.set()

    threading.Thread(target=watch_lifeline, daemon=True).start()
    main = importlib.import_module(module).main
    imported.set()
    main(stop, *arguments)


if __name__ == "__main__":
    _run_child(*sys.argv[1:])

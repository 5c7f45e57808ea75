"""Ways to make a server's writes fail for a while, which leave the machine's own disk alone."""

import subprocess
from contextlib import contextmanager, suppress

import psutil
import pytest


@contextmanager
def files_limited(server, size):
    """No process of the server can write past this many bytes of any file."""
    if not hasattr(psutil.Process, "rlimit"):
        pytest.skip("this system can't limit the files of a running process")
    before = psutil.Process().rlimit(psutil.RLIMIT_FSIZE)

    def limit(limits):
        for process in server.family():
            with suppress(psutil.NoSuchProcess):
                process.rlimit(psutil.RLIMIT_FSIZE, limits)

    limit((size, before[1]))
    try:
        yield
    finally:
        limit(before)


@contextmanager
def small_disk(directory):
    """Mounts one at `directory`, and gives a way to fill it. Whoever may not mount gets a limit on files instead."""

    @contextmanager
    def filled(server):
        with suppress(OSError), (directory / "ballast").open("wb", buffering=0) as ballast:
            for _ in range(32):
                ballast.write(bytes(2**20))
        try:
            yield
        finally:
            (directory / "ballast").unlink()

    directory.mkdir()
    try:
        subprocess.run(["mount", "-t", "tmpfs", "-o", "size=16m", "tmpfs", directory], check=True, capture_output=True)
    except (OSError, subprocess.CalledProcessError):
        mounted = False
    else:
        mounted = True
    try:
        yield filled if mounted else lambda server: files_limited(server, 0)
    finally:
        if mounted:
            subprocess.run(["umount", "--lazy", directory], check=True)

"""Markdown output, and the machine that it came from."""

import os
import platform
import re
from importlib.metadata import version
from pathlib import Path


def table(head, rows):
    return "\n".join("| " + " | ".join(cells) + " |" for cells in [head, ["---"] * len(head), *rows])


def machine(*packages):
    listing = Path("/proc/cpuinfo")
    named = listing.exists() and re.search(r"model name\s*: (.*)", listing.read_text())
    versions = ", ".join(f"{package} {version(package)}" for package in packages)
    return (
        f"{named[1] if named else platform.machine()}, {os.cpu_count()} cores, {platform.system()}; "
        f"Python {platform.python_version()}, {versions}."
    )

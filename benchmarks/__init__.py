"""Measurements of speed, memory, accuracy and coverage, each run with `python -m`."""

import os

from service.command import BLAS_THREADS

# As the service does, and before NumPy is loaded.
os.environ.update(dict.fromkeys(BLAS_THREADS, "1"))

"""Prometheus metrics that are right whichever process is asked."""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from prometheus_client import CollectorRegistry, Counter, Histogram, Metric, generate_latest, multiprocess, values
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from schemas.jobs import Census

BUCKETS = (0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30)


class Metrics:
    """Where there are several API processes, each keeps its figures in files, in a temporary folder that they share."""

    def __init__(self) -> None:
        folder = os.environ.get("PROMETHEUS_MULTIPROC_DIR")
        self._folder = Path(folder) if folder else None
        self._files = [Path(folder, f"{kind}_{os.getpid()}.db") for kind in ("counter", "histogram")] if folder else []
        self._open()

    def record(self, method: str, route: str, status: int, seconds: float) -> None:
        # Systems clean old files out of the temporary directory. The figures then start again, as after a restart.
        if not all(map(Path.exists, self._files)):
            values.ValueClass.close_all_files()
            self._open()
        self._requests(method, route, status).inc()
        self._durations(method, route).observe(seconds)

    def exposition(self, census: Census | None) -> bytes:
        """`census` is None while the store is down."""
        registry = CollectorRegistry()
        if self._folder:
            multiprocess.MultiProcessCollector(registry, _made(self._folder))  # type: ignore[no-untyped-call]
        else:
            registry.register(self._registry)
        registry.register(_StoreGauges(census))
        return generate_latest(registry)

    def _open(self) -> None:
        if self._folder:
            _made(self._folder)
        self._registry = CollectorRegistry()
        requests = Counter(
            "lifecast_requests", "Requests answered.", ["method", "route", "status"], registry=self._registry
        )
        durations = Histogram(
            "lifecast_request_duration_seconds",
            "Time taken to answer.",
            ["method", "route"],
            buckets=BUCKETS,
            registry=self._registry,
        )
        self._requests, self._durations = cache(requests.labels), cache(durations.labels)


def _made(folder: Path) -> Path:
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    if folder.lstat().st_uid != os.geteuid():
        raise PermissionError("Another user has taken the name of the folder for metrics.")
    return folder


@dataclass(eq=False)
class _StoreGauges(Collector):
    census: Census | None

    def collect(self) -> Iterable[Metric]:
        yield GaugeMetricFamily("lifecast_store_up", "Whether the job store can be used.", int(self.census is not None))
        if self.census is not None:
            yield GaugeMetricFamily("lifecast_workers", "Live job workers, on all machines.", self.census.workers)
            jobs = GaugeMetricFamily("lifecast_jobs", "Jobs in the store.", labels=["state"])
            for state, count in self.census.jobs.items():
                jobs.add_metric([state], count)
            yield jobs

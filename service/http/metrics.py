"""Prometheus metrics that are right whichever process is asked."""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache

from prometheus_client import CollectorRegistry, Counter, Histogram, Metric, generate_latest, multiprocess
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from schemas.jobs import Census

BUCKETS = (0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30)


class Metrics:
    def __init__(self) -> None:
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

    def record(self, method: str, route: str, status: int, seconds: float) -> None:
        self._requests(method, route, status).inc()
        self._durations(method, route).observe(seconds)

    def exposition(self, census: Census | None) -> bytes:
        """`census` is None while the store is down."""
        registry = CollectorRegistry()
        if "PROMETHEUS_MULTIPROC_DIR" in os.environ:
            multiprocess.MultiProcessCollector(registry)  # type: ignore[no-untyped-call]
        else:
            registry.register(self._registry)
        registry.register(_StoreGauges(census))
        return generate_latest(registry)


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

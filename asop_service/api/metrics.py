"""Prometheus metrics. Where PROMETHEUS_MULTIPROC_DIR is set, as `asop serve` does, they sum over the workers."""

import os

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, generate_latest, multiprocess

_BUCKETS_S = 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60, 120


class Metrics:
    """Every label comes from a fixed set, and none from the request's text."""

    def __init__(self) -> None:
        registry = self._registry = CollectorRegistry()
        self._requests = Counter(
            "asop_requests", "Requests answered.", ("method", "route", "status"), registry=registry
        )
        self._problems = Counter("asop_problems", "Requests refused or cut short.", ("code",), registry=registry)
        self._seconds = Histogram(
            "asop_request_duration_seconds", "Time to the last byte.", ("route",), registry=registry, buckets=_BUCKETS_S
        )
        self.jobs, self.places, self.ready = (
            Gauge(name, meaning, registry=registry, multiprocess_mode="livesum")
            for name, meaning in (
                ("asop_jobs", "Jobs that are queued, running or being sent."),
                ("asop_job_places", "The most jobs that are taken at once."),
                ("asop_workers_ready", "Worker processes with their kernels loaded."),
            )
        )

    def count(self, method: str, route: str, status: int, code: str | None, duration_s: float) -> None:
        """Record one request."""
        self._requests.labels(method, route, status).inc()
        self._seconds.labels(route).observe(duration_s)
        if code:
            self._problems.labels(code).inc()

    def exposition(self) -> bytes:
        """The metrics, in Prometheus's text format."""
        if "PROMETHEUS_MULTIPROC_DIR" not in os.environ:
            return generate_latest(self._registry)
        every_worker = CollectorRegistry()
        multiprocess.MultiProcessCollector(every_worker)
        return generate_latest(every_worker)

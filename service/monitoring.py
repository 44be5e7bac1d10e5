"""Health and metrics. The figures come from the database, so any process gives those of all."""

from collections.abc import Iterator

from flask import Blueprint, Response
from prometheus_client import generate_latest
from prometheus_client.core import (
    CounterMetricFamily,
    GaugeMetricFamily,
    HistogramMetricFamily,
    Metric,
)
from prometheus_client.registry import Collector

from jobs.census import count_workers, take_census
from jobs.job import ENDED_STATUSES, PRIORITIES
from jobs.tallies import SECONDS_BUCKETS
from service.access import identify
from service.errors import RETRY_SOON, Refusal
from service.parts import parts

routes = Blueprint("monitoring", __name__)

_BUCKET_LABELS = {limit: str(limit).replace("inf", "+Inf") for limit in SECONDS_BUCKETS}


@routes.get("/healthz")
def alive() -> dict[str, str]:
    return {"status": "ok"}


@routes.get("/readyz")
def ready() -> dict[str, str | int]:
    workers = count_workers(parts().database)
    if parts().queue.lengths() is None:
        raise Refusal(503, "broker_unavailable", "The broker does not answer.", headers=RETRY_SOON)
    if not workers:
        raise Refusal(503, "no_worker", "No worker is ready.", headers=RETRY_SOON)
    return {"status": "ok", "workers": workers}


@routes.get("/metrics")
def metrics() -> Response:
    identify()
    text = generate_latest(_Figures())
    return Response(text, content_type="text/plain; version=0.0.4; charset=utf-8")


class _Figures(Collector):
    def collect(self) -> Iterator[Metric]:
        census = take_census(parts().database)
        depth = GaugeMetricFamily("haulage_queue_depth", "Queued jobs.", labels=["priority"])
        for priority in PRIORITIES:
            depth.add_metric([priority], census.open_jobs.get(("queued", priority), 0))
        yield depth
        running = sum(census.open_jobs.get(("running", each), 0) for each in PRIORITIES)
        yield GaugeMetricFamily("haulage_jobs_running", "Jobs being solved.", running)
        about = "The age of the oldest queued job."
        yield GaugeMetricFamily("haulage_oldest_wait_seconds", about, census.oldest_wait)
        yield GaugeMetricFamily("haulage_workers", "Worker processes alive.", census.workers)
        about = "Webhooks that no receiver has taken yet."
        yield GaugeMetricFamily("haulage_webhooks_waiting", about, census.deliveries)

        ended = CounterMetricFamily("haulage_jobs_ended", "Jobs by outcome.", labels=["status"])
        for status in ENDED_STATUSES:
            ended.add_metric([status], sum(t.jobs for t in census.ended if t.status == status))
        yield ended
        solved = [t for t in census.ended if t.status in ("completed", "interrupted")]
        buckets = [
            (label, sum(t.jobs for t in solved if t.up_to_seconds <= limit))
            for limit, label in _BUCKET_LABELS.items()
        ]
        about, total = "The solving time of jobs with a result.", sum(t.seconds for t in solved)
        yield HistogramMetricFamily("haulage_solve_seconds", about, buckets, total)

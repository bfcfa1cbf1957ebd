"""Prometheus metrics."""

from collections.abc import Iterator

from fastapi import APIRouter, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_LATEST, CollectorRegistry, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from api.http.dependencies import Running
from api.live.health import METRICS, metric_values
from api.live.twin import LiveTwin

router = APIRouter(tags=["service"])


class _Figures(Collector):
    def __init__(self, service: LiveTwin) -> None:
        self._service = service

    def collect(self) -> Iterator[Metric]:
        values = metric_values(self._service)
        for name, kind, description, _ in METRICS:
            if values[name] is not None:
                family = CounterMetricFamily if kind == "counter" else GaugeMetricFamily
                yield family(f"baftwin_{name}", description, values[name])
        by_code = CounterMetricFamily("baftwin_rejects_by_code", "Rejects, by their cause", labels=["code"])
        for code, count in self._service.journal.rejects.counts.items():
            by_code.add_metric([code], count)
        yield by_code


@router.get("/metrics", response_class=PlainTextResponse)
def prometheus_metrics(service: Running) -> Response:
    """The service's metrics, in the text format of Prometheus."""
    registry = CollectorRegistry()
    registry.register(_Figures(service))
    ProcessCollector(registry=registry)
    return Response(generate_latest(registry), media_type=CONTENT_TYPE_LATEST)

"""InfluxDB 1, 2 and 3, through the `/write` and `/query` routes that all of them serve."""

from typing import TYPE_CHECKING

from twin.lazy import on_first_use

if TYPE_CHECKING:
    from adapters.influxdb.client import InfluxClient
    from adapters.influxdb.forwarder import Forwarder
    from adapters.influxdb.history import read_history
    from adapters.influxdb.refusals import InfluxError
    from adapters.influxdb.settings import InfluxSettings

__all__ = ["Forwarder", "InfluxClient", "InfluxError", "InfluxSettings", "read_history"]
_HOMES = {
    "client": ("InfluxClient",),
    "forwarder": ("Forwarder",),
    "history": ("read_history",),
    "refusals": ("InfluxError",),
    "settings": ("InfluxSettings",),
}
__getattr__ = on_first_use(__name__, _HOMES)

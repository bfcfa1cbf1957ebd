"""The commented configuration that `baftwin init` writes. Its keys, defaults and comments come from the models."""

from pathlib import Path
from typing import Any

import tomli_w
from pydantic import BaseModel

from adapters.influxdb.settings import InfluxSettings
from adapters.mqtt.settings import MqttSettings
from api.config import HttpSettings, LogSettings, LoopSettings, PlantSettings, StorageSettings

# Shown for the keys that have no default. Secrets have none, and so stay out of the file.
_EXAMPLES = {
    "params": "fiat2019",
    "url": "http://127.0.0.1:8086",
    "username": "baftwin",
    "client_id": "baftwin-north",
    "ca_file": "ca.pem",
    "cert_file": "client.pem",
    "key_file": "client.key",
}

_INTRODUCTION = """\
# baftwin's configuration. Test it with `baftwin check --config <this file>`.
# A commented line shows a default or, where there is none, an example. Paths are relative to this file.
# Environment variables override any key, and carry the secrets:
#   BAFTWIN_MQTT__PASSWORD, BAFTWIN_HTTP__TOKEN, BAFTWIN_INFLUXDB__TOKEN or BAFTWIN_INFLUXDB__PASSWORD
"""

_FILTER_OPTIONS = """\
# battery = "B1"                               # One of [[batteries]]; readings sent for it serve all its filters
# parameters = { area = 173, bed_height = 3.5 }  # m² and m; any model parameter can be set for one filter
# fallback = { airflow = 50000 }               # Overrides [fallback] for this filter
# backwash_at = [02:00:00]                     # Local times of daily backwashes, where none is signalled
"""

_PLANT_OPTIONS = """\
# [[batteries]]
# id = "B1"

# What to assume for each filter when an input has no usable reading. The state says when one is in use.
[fallback]
# flow = 20000       # m³/d
# airflow = 50000    # Nm³/d
# cod_in = 100       # mg/L

# What differs from the defaults, for one kind of sensor.
# [sensors.nh4_out]
# noise = 0.05       # Standard deviation, as a fraction of the reading
# on_change = true   # Sent only when it changes, so silence is no fault
"""

_TAGS = """\
# Readings on baftwin/<plant>/<filter>/readings need no mapping. For any other topic, add one table a signal.
# `baftwin check` lists the tags that arrive unmapped.
# [[tags]]
# topic = "scada/nitrification"
# format = "kepware"   # bare, json, kepware, opcua or sparkplug
# tag = "PLC1.F01.FT101"
# filter = "F01"       # A filter, a battery, or "plant"
# signal = "flow"
# unit = "m3/h"
"""

_DECISIONS = """\
# The goals of the scheduled advice, and the defaults of a request. docs/advice.md lists them all.
[advice]
# limits = { nh4_out = 8 }   # Highest effluent concentrations, in mgN/L
# airflow_min = 20000        # Nm³/d, of each filter's blower
# airflow_max = 110000
# largest_move = 0.5         # As a fraction of the present airflow
# refresh_minutes = 15

# Emission factors. docs/configuration.md lists them all.
[factors]
# electricity = 0.052        # kg CO2e per kWh; the default is France's
# blower_energy = 0.026      # kWh per Nm³
# dissolved_n2o_emitted = 1  # Share of the effluent's N2O that reaches the air downstream

# What only the site knows, for reports. docs/reports.md lists it all.
[report]
# population = 250000              # People served
# population_equivalent = 300000
# downstream_n_removal = 0.8       # By the stages after the filters; 0 if none follows
# downstream_cod_removal = 0
# receiving_water = "river"        # Or lake, reservoir, estuary, sea
"""


def _assignment(key: str, value: Any) -> str:
    return tomli_w.dumps({key: str(value) if isinstance(value, Path) else value}).strip()


def _table(name: str, model: type[BaseModel], *, enabled: bool = True, **chosen: Any) -> str:
    lines = [f"[{name}]" if enabled else f"# Remove the # from the next two lines to turn this on.\n# [{name}]"]
    for key, field in model.model_fields.items():
        default = None if field.is_required() else field.default
        value = chosen.get(key, _EXAMPLES.get(key) if default is None else default)
        if value is not None:
            line = ("" if key in chosen else "# ") + _assignment(key, value)
            lines.append(f"{line:34}  # {field.description}" if field.description else line)
    return "\n".join(lines) + "\n"


def commented_configuration(plant_id: str, filters: int) -> str:
    entries = [f'[[filters]]\nid = "F{number:02}"\n' for number in range(1, filters + 1)]
    entries[0] += _FILTER_OPTIONS
    parts = [
        _INTRODUCTION,
        _table("plant", PlantSettings, id=plant_id, timezone="UTC"),
        *entries,
        _PLANT_OPTIONS,
        _table("mqtt", MqttSettings, host="127.0.0.1", port=1883),
        _TAGS,
        _table("influxdb", InfluxSettings, enabled=False),
        _table("twin", LoopSettings),
        _DECISIONS,
        _table("storage", StorageSettings),
        _table("http", HttpSettings),
        _table("log", LogSettings),
    ]
    return "\n".join(parts)

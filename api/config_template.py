"""The commented configuration that `baftwin init` writes. Its keys, defaults and comments come from the models."""

import textwrap
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple, get_args

import tomli_w
from pydantic import BaseModel

from adapters.influxdb.settings import InfluxSettings
from adapters.mqtt.settings import MqttSettings
from api.config import HttpSettings, LogSettings, LoopSettings, PlantSettings, StorageSettings
from api.display import DisplaySettings
from twin.decisions.controls import Controlled
from twin.decisions.goals import AdviceSettings
from twin.inventory.factors import Factors
from twin.language import LANGUAGES
from twin.model.parameters import LIVE_SET, parameter_set
from twin.signals import INPUTS, SWITCHES


class Quantity(NamedTuple):
    description: str
    unit: str
    published: float  # for Seine Aval


@dataclass
class Site:
    """What `init` has been told. None leaves a key to its default."""

    id: str = "plant"
    timezone: str = "UTC"
    filters: int = 1
    broker: dict[str, Any] = field(default_factory=dict)  # keys of [mqtt]
    units: dict[str, str] = field(default_factory=dict)  # of the FLOWS
    values: dict[str, float] = field(default_factory=dict)  # of GEOMETRY and INFLUENT, in their own units
    controls: str | None = None
    setpoint: float | None = None
    limit: float | None = None  # of nh4_out
    grid: float | None = None  # kg CO2e per kWh


FLOWS = ("flow", "airflow")
GEOMETRY = {
    "area": Quantity("Plan area", "m²", parameter_set()["area"]),
    "bed_height": Quantity("Height of the media", "m", parameter_set()["bed_height"]),
    "specific_area": Quantity("Surface of the media", "m²/m³", parameter_set()["specific_area"]),
}
INFLUENT = {name: Quantity(s.description, s.unit, s.typical) for name, s in INPUTS.items() if name not in SWITCHES}

# Shown for the keys that have no default. Secrets have none, and so stay out of the file.
_EXAMPLES = {
    "params": LIVE_SET,  # a new store's
    "url": "http://127.0.0.1:8086",
    "username": "baftwin",
    "client_id": "baftwin-north",
    "ca_file": "ca.pem",
    "cert_file": "client.pem",
    "key_file": "client.key",
}

_INTRODUCTION = """\
# baftwin's configuration. Test it with `baftwin check --config <this file>`.
# A commented line shows the default, unless it is marked as an example. Paths are relative to this file.
# Environment variables override any key, and carry the secrets:
#   BAFTWIN_MQTT__PASSWORD, BAFTWIN_HTTP__TOKEN, BAFTWIN_INFLUXDB__TOKEN or BAFTWIN_INFLUXDB__PASSWORD
"""

_FILTER_OPTIONS = """\
# For example:
# battery = "B1"            # One of [[batteries]]; readings sent for it serve all its filters
# backwash_at = [02:00:00]  # Local times of daily backwashes, where none is signalled

# [[batteries]]
# id = "B1"
"""

_SENSORS = """\
# What differs from the defaults, for one kind of sensor. For example:
# [sensors.nh4_out]
# noise = 0.05       # Standard deviation, as a fraction of the reading
# on_change = true   # Sent only when it changes, so silence is no fault
"""

_ANALYSER = """\
# For an off-gas analyser that is switched among hoods, and sends `analyser_position`. For example:
# [analyser]
# purge_seconds = 200   # Readings this soon after a change of position are left out
# positions = { 1 = "F01", 2 = "ambient" }
"""

_TAGS = """\
# Readings on baftwin/<plant>/<filter>/readings need no mapping. For any other topic, add one table a signal.
# {filter} or {number} in its topic or tag makes one table serve every filter; `filter` names a single owner instead.
# The historian's files are read by the same tags. `baftwin check --topic '#'` drafts tables for unmapped ones.
# For example:
"""

_TAG = """\
# [[tags]]
# topic = "works/{{filter}}"
# tag = "FT{{number}}0{place}"
# signal = "{signal}"
# {unit}
"""

_ADVICE = """\
# For example:
# airflow_min = 20000        # Nm³/d, of each filter's blower
# airflow_max = 110000
# largest_move = 0.5         # As a fraction of the present setpoint
"""

_ACCOUNTS = """\
# docs/reference/configuration.md lists the rest. The alarm on ammonium takes its limit from [advice]. For example:
[alarms]
# emission_ratio = 1.5       # The least multiple of the usual emission that is high
# emission_factor_limit = 3  # % of NH4-N removed, which is high whatever is usual

# What only the site knows, for reports. docs/reference/configuration.md lists it all. For example:
[report]
# population = 250000              # People served
# population_equivalent = 300000
# downstream_n_removal = 0.8       # By the stages after the filters; 0 if none follows
# downstream_cod_removal = 0
# receiving_water = "river"        # Or lake, reservoir, estuary, sea
# lines = [{ factor = "methanol", quantity = 730 }]  # A year's; `baftwin factors` lists the names and units
"""


def _assignment(key: str, value: Any) -> str:
    return tomli_w.dumps({key: str(value) if isinstance(value, Path) else value}).strip()


def _table(name: str, model: type[BaseModel], *, enabled: bool = True, **chosen: Any) -> str:
    lines = [f"[{name}]" if enabled else f"# Remove the # from the next two lines to turn this on.\n# [{name}]"]
    for key, spec in model.model_fields.items():
        default = None if spec.is_required() else spec.default
        value = chosen.get(key, _EXAMPLES.get(key) if default is None else default)
        if value is not None:
            line = ("" if key in chosen else "# ") + _assignment(key, value)
            example = "An example" if default is None and key not in chosen and key != "params" else ""
            comment = ". ".join(filter(None, (example, spec.description)))
            lines.append(f"{line:34}  # {comment}" if comment else line)
    return "\n".join(lines) + "\n"


def _quantities(name: str, quantities: Mapping[str, Quantity], answers: Mapping[str, float]) -> str:
    lines = [f"[{name}]"]
    for key, (description, unit, published) in quantities.items():
        line = f"{key} = {answers[key]:.10g}" if key in answers else f"# {key} = {published:g}"
        lines.append(f"{line:24}  # {description}, {unit}")
    return "\n".join(lines) + "\n"


def _choice(key: str, chosen: object, otherwise: object, comment: str) -> str:
    """The user's answer, or else a commented line."""
    line = f"# {_inline(key, otherwise)}" if chosen is None else _inline(key, chosen)
    return f"{line:34}  # {comment}\n"


def _inline(key: str, value: object) -> str:
    if isinstance(value, dict):
        return f"{key} = {{ {', '.join(_assignment(*pair) for pair in value.items())} }}"
    return _assignment(key, value)


def _goals(site: Site) -> str:
    controls = ", ".join(get_args(Controlled))
    limit = None if site.limit is None else {"nh4_out": site.limit}
    return (
        "# The goals of the scheduled advice, and the defaults of a request.\n[advice]\n"
        + _choice("controls", site.controls, AdviceSettings().controls, f"What you set: {controls}")
        + ("" if site.setpoint is None else _choice("setpoint", site.setpoint, None, "The one in force"))
        + _choice("limits", limit, {"nh4_out": 8}, f"{'' if limit else 'An example. '}Highest in the effluent, mgN/L")
        + _ADVICE
        + "\n# How people read the console and the report. Stored and returned numbers keep their units.\n[display]\n"
        + _choice("language", None, DisplaySettings().language, f"One of {', '.join(LANGUAGES)}")
        + _choice("units", site.units or None, {name: INPUTS[name].unit for name in FLOWS}, "In which flows are shown")
        + "\n# Emission factors. docs/reference/factors.md lists them all.\n[factors]\n"
        + _choice("electricity", site.grid, Factors().electricity.value, "kg CO2e per kWh; the default is France's")
    )


def commented_configuration(site: Site) -> str:
    ids, answers = [f'"F{number:02}"' for number in range(1, site.filters + 1)], site.values
    broker: dict[str, Any] = {"host": "127.0.0.1", "port": 1883} | site.broker
    examples = {"flow": "m3/h", "airflow": "Nm3/h"} | site.units
    tags = [
        _TAG.format(place=place, signal=signal, unit=_assignment("unit", examples[signal]))
        for place, signal in enumerate(FLOWS, 1)
    ]
    listed = "\n      ".join(textwrap.wrap(", ".join(ids), 100))
    parts = [
        _INTRODUCTION,
        _table("plant", PlantSettings, id=site.id, timezone=site.timezone),
        "# One table serves filters that are alike. Its `parameters` and `fallback` override those below.\n"
        f"[[filters]]\nid = [{listed}]\n{_FILTER_OPTIONS}",
        "# Of each filter. A commented value is Seine Aval's, and is used until you give your own.\n"
        + _quantities("filter_defaults.parameters", GEOMETRY, answers),
        "# Assumed for each filter when an input has no usable reading. Flows left out are scaled to the area.\n"
        + _quantities("fallback", INFLUENT, answers),
        _SENSORS,
        _ANALYSER,
        _table("mqtt", MqttSettings, **broker),
        _TAGS + "\n".join(tags),
        _table("influxdb", InfluxSettings, enabled=False),
        _table("twin", LoopSettings),
        _goals(site),
        _ACCOUNTS,
        _table("storage", StorageSettings),
        _table("http", HttpSettings),
        _table("log", LogSettings),
    ]
    return "\n".join(parts)

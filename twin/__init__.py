"""A digital twin of nitrifying biological aerated filters and their N2O.

`steady` and `simulate` run the model alone, and `calibrate` fits it to readings. A `Twin` follows a plant's readings
(`replay`), then forecasts, tries changes, advises and reports. `backtest` scores it beside simple methods. `dir(twin)`
lists the public names, and `help` gives each one's units and an example. The modules under this package are internal.
"""

from typing import TYPE_CHECKING

from twin.lazy import on_first_use as _on_first_use

if TYPE_CHECKING:
    from twin.errors import BaftwinError, InputError, SolverError
    from twin.model import Parameters, parameter_set
    from twin.notebook.backtest import Backtest, backtest
    from twin.notebook.calibration import Calibration, calibrate
    from twin.notebook.frames import to_frame
    from twin.notebook.replay import replay
    from twin.notebook.runs import simulate, steady
    from twin.notebook.twin import Twin
    from twin.plant import Battery, Filter, Plant, TwinSettings
    from twin.records import Reading

__all__ = [
    "Backtest", "BaftwinError", "Battery", "Calibration", "Filter", "InputError", "Parameters", "Plant", "Reading",
    "SolverError", "Twin", "TwinSettings", "backtest", "calibrate", "parameter_set", "replay", "simulate", "steady",
    "to_frame",
]  # fmt: skip
_HOMES = {
    "errors": ("BaftwinError", "InputError", "SolverError"),
    "model": ("Parameters", "parameter_set"),
    "notebook.backtest": ("Backtest", "backtest"),
    "notebook.calibration": ("Calibration", "calibrate"),
    "notebook.frames": ("to_frame",),
    "notebook.replay": ("replay",),
    "notebook.runs": ("simulate", "steady"),
    "notebook.twin": ("Twin",),
    "plant": ("Battery", "Filter", "Plant", "TwinSettings"),
    "records": ("Reading",),
}
__getattr__ = _on_first_use(__name__, _HOMES)


def __dir__() -> list[str]:
    return list(__all__)

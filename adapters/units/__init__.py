"""One parser reads the units of headers, cells, tag rows, messages and requests. An unknown unit is never guessed.

A statement of a unit has a measure, such as `Sm3/h`, and a basis, such as `at 15 °C`. Either may be left unsaid.

- Water is in `m3` or `L` per `d`, `h`, `min` or `s`, or in `ML/d`, `MGD`, `gpm`, `gpd` or `cfs`. Gallons are US ones.
- Air is in `Nm3` or `NL` (0 °C) per time, or in `scfm` (68 °F). `Sm3` must state its temperature. `Am3` and `acfm` must
  state the conditions in the pipe, as in `at 60 °C and 1.7 bar`. A plain `m3` is taken as `Nm3`, with a note.
- Temperature is in `°C`, `°F` or `K`.
- Concentrations are in `mg/L`, `g/m3`, `µg/L`, `mmol/L` and the like. They are as N or P unless the ion is named, as in
  `mgNH4/L` or `as NO3`.
- Off-gas is in `ppm`, `ppb`, `%` or `mg/Nm3`, of dry gas. `wet` gas is taken as saturated at 20 °C, unless a
  temperature follows.
"""

from adapters.units.basis import without_basis
from adapters.units.conversions import Conversion, conversion, is_convertible
from adapters.units.labels import BRACKET, MAX_LABEL, bare_unit, brackets, unit_in
from adapters.units.measures import looks_like_unit
from adapters.units.statements import agree, is_unit, is_vaguer, joined, own_unit, settled

__all__ = [
    "BRACKET",
    "MAX_LABEL",
    "Conversion",
    "agree",
    "bare_unit",
    "brackets",
    "conversion",
    "is_convertible",
    "is_unit",
    "is_vaguer",
    "joined",
    "looks_like_unit",
    "own_unit",
    "settled",
    "unit_in",
    "without_basis",
]

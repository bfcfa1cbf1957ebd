"""The one parser of units, for headers, cells, tag rows, messages and requests. An unknown unit is never guessed.

A statement of a unit has a measure, such as `Sm3/h`, and a basis, such as `at 15 °C`. Either may be left unsaid.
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

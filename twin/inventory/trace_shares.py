"""Where trace pollutants go in a whole plant, by ACV4E (2018). It has no table for biofilters.

Its figure for dichloromethane to air, in grams, is more than what enters, so its tables of percentages are used.
"""

from typing import NamedTuple

TRACE_OUTLETS = ("air", "water", "sludge", "other")


class TraceShares(NamedTuple):
    source: str
    percent: dict[str, tuple[float, ...]]  # by substance: of its load, to each of TRACE_OUTLETS


_ROWS = {  # activated sludge, natural lagoon, reed bed
    "Cd":                 ((0, 35, 65, 0),  (0, 15, 85, 0),      (0, 85, 7.5, 7.5)),
    "Hg":                 ((77, 9, 14, 0),  (42.5, 15, 42.5, 0), (45, 15, 20, 20)),
    "Ni":                 ((0, 43, 57, 0),  (0, 85, 15, 0),      (0, 85, 7.5, 7.5)),
    "Pb":                 ((0, 27, 73, 0),  (0, 15, 85, 0),      (0, 50, 25, 25)),
    "Co":                 ((0, 84, 16, 0),  (0, 85, 15, 0),      (0, 85, 7.5, 7.5)),
    "As":                 ((0, 72, 28, 0),  (0, 85, 15, 0),      (0, 85, 7.5, 7.5)),
    "Mo":                 ((0, 63, 37, 0),  (0, 50, 50, 0),      (0, 85, 7.5, 7.5)),
    "Zn":                 ((0, 43, 57, 0),  (0, 15, 85, 0),      (0, 50, 25, 25)),
    "Ba":                 ((0, 35, 65, 0),  (0, 50, 50, 0),      (0, 85, 7.5, 7.5)),
    "Cu":                 ((0, 17, 83, 0),  (0, 15, 85, 0),      (0, 85, 7.5, 7.5)),
    "Cr":                 ((0, 15, 85, 0),  (0, 15, 85, 0),      (0, 85, 7.5, 7.5)),
    "V":                  ((0, 100, 0, 0),  (0, 85, 15, 0),      (0, 85, 7.5, 7.5)),
    "dichloromethane":    ((88, 12, 0, 0),  (88, 12, 0, 0),      (0, 100, 0, 0)),
    "simazine":           ((0, 100, 0, 0),  (0, 100, 0, 0),      (0, 85, 15, 0)),
    "2,4-dichlorophenol": ((0, 48, 52, 0),  (0, 48, 52, 0),      (0, 50, 50, 0)),
}  # fmt: skip
TRACE_SHARES = {
    process: TraceShares(f"ACV4E 2018, {tables}", {substance: row[column] for substance, row in _ROWS.items()})
    for process, tables, column in (
        ("activated_sludge", "tables 13 and 14", 0),
        ("aerated_lagoon", "tables 18 and 19", 0),
        ("natural_lagoon", "table 17", 1),
        ("reed_bed", "tables 15 and 16", 2),
    )
}

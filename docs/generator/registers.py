"""The signals, codes, parameters and factors, from the tables that declare them."""

import math
import tomllib
from collections.abc import Iterator, Mapping

from docs.generator.markdown import ROOT, code, number, prose, sentence, table
from docs.generator.source import source
from twin import warning_codes
from twin.durations import HOUR
from twin.inventory.factors import FATES, Factors
from twin.inventory.ipcc_tables import BOD_PER_PERSON, TREATMENTS
from twin.inventory.ledger import DOUBTS, LEDGER
from twin.inventory.lines import lines_of
from twin.inventory.methods import METHODS
from twin.inventory.settings import ReportSettings
from twin.inventory.trace_shares import TRACE_SHARES
from twin.model.fiat2019 import GROUPS, THESIS
from twin.model.parameters import PARAMETER_SETS, parameter_set
from twin.screening import findings
from twin.signals import DERIVED, INPUTS, MEASURED, READABLE, Signal
from twin.validity import VALIDATED


def _readable(signal: Signal) -> tuple[str, ...]:
    typical = "" if math.isnan(signal.typical) else number(signal.typical)
    head = (code(signal.name), signal.unit, signal.description, typical)
    if not (sensor := signal.sensor):
        return (*head, "", "", "", "")
    plausible = f"{number(max(sensor.low, signal.low))} to {number(min(sensor.high, signal.high))}"
    noise = f"{100 * sensor.noise:g}% and {number(sensor.noise_floor)}"
    return (*head, plausible, noise, number(sensor.hold / HOUR), "Yes" * sensor.laboratory)


def signals() -> Iterator[str]:
    """Signals"""
    yield (
        "A plant may send any of the signals in the first three tables. Flows are those of the source that sends "
        "them. A *typical* value is Seine Aval's mean, which is assumed where nothing else is known. The *noise* is "
        "a standard deviation, given as a share of the reading and a floor. A last good value is *held* for at "
        "least the hours shown. A *sampled* signal does not count as live data. `[sensors.NAME]` [changes these "
        "defaults](configuration.md#sensorsname)."
    )
    others = {name: signal for name, signal in READABLE.items() if name not in INPUTS | MEASURED}
    for heading, group in {"Inputs": INPUTS, "Measured outputs": MEASURED, "Other readings": others}.items():
        head = ("Signal", "Unit", "Meaning", "Typical", "Plausible", "Noise", "Held, h", "Sampled")
        yield from (f"## {heading}", table(head, map(_readable, group.values())))
    yield from ("## Derived outputs", "The twin estimates the measured outputs and these.")
    yield table(("Signal", "Unit", "Meaning"), ((code(s.name), s.unit, s.description) for s in DERIVED.values()))
    yield from ("## The validated range", prose(source("twin/validity.py").docstring))
    yield table(("Condition", "From", "To", "Unit"), ((name, *edges) for name, edges in VALIDATED.items()))
    yield from ("## The ledger", prose(source("twin/inventory/ledger.py").docstring), _meanings(LEDGER, "Amount"))


def _meanings(codes: Mapping[str, str], head: str = "Code") -> str:
    return table((head, "Meaning"), ((code(name), sentence(text)) for name, text in codes.items()))


def codes() -> Iterator[str]:
    """Codes"""
    yield "A code never changes, so a program should read it and not the sentence beside it."
    literals = {
        "Operating modes": ("twin/records.py", "ModeCode"),
        "Origins of an input": ("twin/records.py", "Origin"),
        "Statuses of a sensor": ("twin/records.py", "Status"),
        "Kinds of alarm": ("twin/alarms/records.py", "Kind"),
        "Verdicts of a trial": ("twin/decisions/trials/analysis.py", "Verdict"),
        "Verdicts of a report": ("twin/inventory/document.py", "Verdict"),
        "Rejects": ("twin/runtime/ports.py", "RejectCode"),
    }
    for heading, (path, name) in literals.items():
        yield from (f"## {heading}", _meanings(source(path).members(name)))
    catalogue = tomllib.loads((ROOT / "twin/language/catalogues/en.toml").read_text(encoding="utf-8"))
    worded = {name: text.replace("{factor:.2g}", "X") for name, text in catalogue["warning"]["reason"].items()}
    comments = source("twin/screening/findings.py").members("TREATMENTS")
    rows = (
        (code(name), sentence(worded.get(name, comments[name])), code(each.status), each.use, each.flag or "")
        for name, each in findings.TREATMENTS.items()
    )
    yield "## Findings of the checks"
    yield (
        "A sensor's `reason` is one of these. A reading that is only *followed* is used, but nothing is learnt from "
        "it. A flag applies to the analyser and the two meters, and means that the hour does not count as measured."
    )
    yield table(("Reason", "Meaning", "Status", "The reading is", "Flag"), rows)
    yield from ("## Warnings of a state", _meanings(warning_codes.OF_STATES))
    yield from ("## Warnings of forecasts, scenarios, advice and trials", _meanings(warning_codes.OF_ANSWERS))
    yield from ("## Warnings of an entered value", _meanings(warning_codes.OF_ENTRIES))
    yield from ("## Warnings of a report", _meanings(warning_codes.OF_REPORTS))
    yield from ("## Doubts of a report", _meanings(DOUBTS | {"late_readings": "readings wait for a recomputation"}))


def parameters() -> Iterator[str]:
    """Parameters"""
    yield (
        "The tables give the [model's](../methods/model.md) parameters in each [shipped "
        f"set](../evidence/validation.md#which-set-to-use). An empty cell has the value of `{PARAMETER_SETS[0]}`, "
        "whose source is Fiat (2019) unless another is named. Fitted values are effective ones for a lumped "
        "biofilm, and the data do not identify all of them."
    )
    published, *others = map(parameter_set, PARAMETER_SETS)
    for group, members in GROUPS.items():
        rows = (
            (
                code(each.name),
                number(published[each.name]),
                *(number(own[each.name]) * (own[each.name] != published[each.name]) for own in others),
                each.unit,
                prose(each.description) + f" ({each.source})" * (each.source != THESIS),
            )
            for each in members
        )
        yield from (f"## {group.capitalize()}", table(("Name", *map(code, PARAMETER_SETS), "Unit", "Meaning"), rows))


def _interval(low: float | None, high: float | None) -> str:
    return "" if low is None or high is None else f"{number(low)} to {number(high)}"


def factors() -> Iterator[str]:
    """Emission factors"""
    yield (
        "Under `[factors]`, override a factor with a number, or with a table of `value` and, if known, `low`, "
        f"`high` and `source`. Shares are fractions. `dissolved_n2o_emitted` also takes the names {code(*FATES)}."
    )
    rows = (
        (code(name), f["description"], f"{f['value']:g}", _interval(f["low"], f["high"]), f["unit"], f["source"])
        for name, f in Factors().records().items()
    )
    yield table(("Key", "Of", "Default", "Interval", "Unit", "Source"), rows)
    lines = lines_of(ReportSettings(receiving_water="river"), range(0))
    for heading, entries, note in (
        ("Methods", METHODS, "Each counts the filters' N2O in its own way. The total rests on `twin_revised`."),
        (
            "Lines",
            lines,
            "The factors of the receiving water are shown for a river that is not known to be oxygenated.",
        ),
    ):
        listed = (
            (code(name), each.title, each.formula, "Yes" * (each.counted or name == "twin_revised"), each.note)
            for name, each in entries.items()
        )
        yield from (
            f"## {heading} of a report",
            note,
            table(("Key", "Title", "Formula", "In the total", "Note"), listed),
        )
    yield from ("## Named factors", "`baftwin factors` lists them.", prose(source("twin/inventory/astee.py").docstring))
    yield from ("## IPCC 2006", prose(source("twin/inventory/ipcc_tables.py").docstring))
    systems = ((code(name), t.mcf, _interval(t.low, t.high), "Yes" * t.collected) for name, t in TREATMENTS.items())
    yield table(("`treatment`", "Methane correction factor", "Interval", "Collected in sewers"), systems)
    regions = ((code(name), number(f.value), _interval(f.low, f.high)) for name, f in BOD_PER_PERSON.items())
    yield table(("`bod_per_person`", "g a day", "Interval"), regions)
    yield from ("## Trace pollutants", prose(source("twin/inventory/trace_shares.py").docstring))
    yield table(("`process`", "Substances"), ((code(name), code(*s.percent)) for name, s in TRACE_SHARES.items()))

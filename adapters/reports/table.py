"""The report as one long table: a figure a row."""

from collections.abc import Iterator, Mapping
from typing import Any, TextIO

import numpy as np

from adapters.files.writing import write_rows
from twin.inventory.audit import standing
from twin.inventory.document import EmissionsReport, Part, Statement, Trust

WHOLE = "all"  # the period of a row that is for the report's whole span
_Row = tuple[str, str, str, float | None, float | None, float | None, str, str]
_COLUMNS = ("section", "item", "figure", "value", "low", "high", "unit", "note")
_MASS_UNITS = {"kg": "kg", "percent": "%", "g_per_pe_day": "g/(PE·d)"}


def write_table(file: TextIO, report: EmissionsReport) -> None:
    _write(file, [(report["scope"], WHOLE, report, [*_main_rows(report), *_further_rows(report)])], header=True)
    _write(file, [(report["scope"], part["name"], part, [*_main_rows(part)]) for part in report["periods"]])
    for group in report["groups"]:
        parts = [(WHOLE, group), *((part["name"], part) for part in group["periods"])]
        _write(file, [(group["name"], period, part, [*_main_rows(part)]) for period, part in parts])


def _write(file: TextIO, blocks: list[tuple[str, str, Any, list[_Row]]], *, header: bool = False) -> None:
    if not blocks:
        return
    heads = np.array([(scope, period, part["start"], part["end"]) for scope, period, part, _ in blocks], dtype=object)
    repeated = np.repeat(heads, [len(rows) for *_, rows in blocks], axis=0)
    columns = dict(zip(("scope", "period", "start", "end"), repeated.T, strict=True))
    for name, cells in zip(_COLUMNS, zip(*(row for *_, rows in blocks for row in rows), strict=True), strict=True):
        columns[name] = np.array(cells, dtype=float if name in ("value", "low", "high") else object)
    write_rows(file, columns, header=header)


def _row(section: str, item: str, figure: str, estimate: Mapping[str, Any], note: str = "") -> _Row:
    return section, item, figure, estimate["value"], estimate["low"], estimate["high"], estimate["unit"], note


def _plain(section: str, item: str, figure: str = "", value: Any = None, unit: str = "", note: str = "") -> _Row:
    return section, item, figure, value, None, None, unit, note


def _note(entry: Mapping[str, Any]) -> str:
    counted = "In the total." if entry["in_total"] and not entry["missing"] else "Not in the total."
    missing = f"Not computed: {entry['missing']}." if entry["missing"] else ""
    return " ".join(filter(None, (f"{entry['title']}: {entry['formula']}.", entry["note"], counted, missing)))


def _main_rows(part: Part | EmissionsReport) -> Iterator[_Row]:
    for name, value in part["coverage"].items():
        yield _plain("coverage", name, "", value, "h" if name == "filter_hours" else "%")
    entries: tuple[tuple[str, str, Mapping[str, Any]], ...] = (
        ("method", "n2o_kg", part["methods"]),
        ("line", "amount", part["lines"]),
    )
    for section, amount, named in entries:
        for name, entry in named.items():
            yield _row(section, name, amount, entry[amount], _note(entry) if "title" in entry else "")
            yield _row(section, name, "co2e_kg", entry["co2e_kg"])
    yield _row("total", "total", "co2e_kg", part["total_co2e_kg"])
    for name, estimate in part["emission_factors"].items():
        yield _row("emission_factor", name, "", estimate)


def _trust_rows(trust: Trust) -> Iterator[_Row]:
    yield _plain("trust", "verdict", trust["verdict"], note=trust["summary"])
    for name in ("not_assessed_percent", "doubtful_percent", "analyser_drift_percent"):
        yield _plain("trust", name, "", dict(trust)[name], "%")
    yield _plain("trust", "doubtful", "n2o_kg", trust["doubtful_n2o_kg"], "kg")
    yield from (_plain("improvement", each["code"], note=each["message"]) for each in trust["improvements"])
    for cause, doubt in trust["doubts"].items():
        yield _plain("doubt", cause, "filter_hours", doubt["filter_hours"], "h", doubt["title"])
        yield _plain("doubt", cause, "n2o_kg", doubt["n2o_kg"], "kg", doubt["affects"])
    for each in trust["stretches"]:
        note = f"From {each['start']} to {each['end']}: {', '.join(each['filters'])}"
        yield _plain("doubtful_stretch", each["cause"], "n2o_kg", each["n2o_kg"], "kg", note)


def _statement_rows(statement: Statement) -> Iterator[_Row]:
    yield _plain("statement", "basis", statement["basis"])
    yield from (_row("statement", f"scope_{scope}", "co2e_kg", kg) for scope, kg in statement["scopes"].items())
    for name in ("measured_percent", "bridged_percent"):
        yield _plain("statement", name, "", dict(statement)[name], "%")
    if before := statement["year_before"]:
        yield _row("statement", "year_before", "co2e_kg", before["total_co2e_kg"])
    for each in statement["campaigns"]:
        note = f"From {each['start']} to {each['end']}: {', '.join(each['filters'])}"
        yield _plain("campaign", "emission_factor", "", each["emission_factor_percent"], "%", note)


def _further_rows(report: EmissionsReport) -> Iterator[_Row]:
    if "statement" in report:
        yield from _statement_rows(report["statement"])
    for name, estimate in report["activity"].items():
        yield _row("activity", name, "", estimate)
    for name, estimate in report["pathways"]["shares"].items():
        yield _row("pathway", name, "", estimate, "Modelled, not measured.")
    for element, balance in report["balance"].items():
        masses: dict[str, Any] = {f"{term['route']}: {term['species']}": term for term in balance["terms"]}
        masses |= {f"{route}: total": mass for route, mass in balance["totals"].items()}
        for name, mass in (*masses.items(), ("residual", dict(balance["residual"]))):
            for figure, unit in _MASS_UNITS.items():
                yield _plain(f"{element}_balance", name, figure, mass[figure], unit)
    if trace := report["trace_pollutants"]:
        source = f"As {trace['process']} ({trace['source']}). {trace['note']}"
        for substance, routes in trace["kg"].items():
            yield from (_plain("trace_pollutant", substance, route, kg, "kg", source) for route, kg in routes.items())
    yield from _trust_rows(report["trust"])
    for warning in report["warnings"]:
        yield _plain("warning", warning["code"], note=warning["message"])
    audit = report["audit"]
    yield _plain("audit", "revision", value=audit["revision"]["number"], note=standing(audit))
    yield _plain("audit", "change", "n2o_kg", audit["revision"]["n2o_kg_change"], "kg")
    yield _plain("audit", "readings_waiting", value=audit["waiting"]["readings"])
    yield _plain("audit", "closed", value=int(audit["closed"]))
    yield _plain("audit", "readings_unusable", value=audit["unusable_readings"])
    if audit["digest"]:
        yield _plain("audit", "digest", note=audit["digest"])
    for change in audit["corrections"]:
        note = "{filter}, from {first} to {last}, at {made}: {reason}".format_map(change)
        yield _plain("correction", change["signal"], change["action"], change["readings"], "readings", note)
    for period in audit["exclusions"]:
        note = "{filter}, from {start} to {end}, at {made}: {reason}".format_map(period)
        note += ". Withdrawn at {withdrawn}: {withdrawn_reason}".format_map(period) if period["withdrawn"] else ""
        yield _plain("exclusion", period["signal"], "withdrawn" if period["withdrawn"] else "in force", note=note)
    for each in report["comparison"]["differences"] if "comparison" in report else ():
        for column in ("signed", "today", "change"):
            yield _plain("comparison", each["figure"], column, dict(each)[column], each["unit"])

    provenance = report["provenance"]
    for name, factor in provenance["factors"].items():
        yield _row("factor", name, "site" if factor["overridden"] else "default", factor, factor["source"])
    for name, given in provenance["site"].items():
        if isinstance(given, float):
            yield _plain("site", name, value=given)
        elif given is not None:
            yield _plain("site", name, note=str(given).lower())
    texts = {"plant": report["plant"], "timezone": report["timezone"], "filters": ", ".join(report["filters"])}
    texts |= {"version": provenance["version"], "data": provenance["data"], "bands": provenance["bands"]}
    for name, text in texts.items():
        yield _plain("provenance", name, note=text)
    for made in provenance["estimates"]:
        text = "{parameter_set} ({fingerprint}), version {version}, from {start} to {end}".format_map(made)
        yield _plain("provenance", "estimates", note=text)

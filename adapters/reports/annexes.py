"""The later sections of the report's page: what its figures rest on."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from adapters.reports import charts
from adapters.reports.markup import Html, joined, noted, table, tag
from adapters.reports.wording import Wording
from twin.inventory.audit import Audit, standing
from twin.inventory.balance import OUTLETS
from twin.inventory.caveats import some
from twin.inventory.document import Balance, EmissionsReport, Mass, Part, filed_method
from twin.inventory.quantities import QUANTITIES
from twin.language import Name


def parts_table(kind: str, parts: Sequence[Part], filed: str, words: Wording) -> Html:
    head = words.heads(
        kind, "off_gas", "band_90", "dissolved", "default", "factor_percent", "total", "measured", "missing"
    )
    rows = [
        (
            part["name"],
            words.number(part["methods"][filed]["n2o_kg"]["value"]),
            words.edges(part["methods"][filed]["n2o_kg"]),
            words.number(part["lines"]["n2o_dissolved"]["amount"]["value"]),
            words.number(part["methods"]["astee2022"]["n2o_kg"]["value"]),
            words.number(part["emission_factors"]["nh4_removed"]["value"]),
            words.number(part["total_co2e_kg"]["value"]),
            words.number(part["coverage"]["measured_percent"], ".1f"),
            words.number(part["coverage"]["missing_percent"], ".1f"),
        )
        for part in parts
    ]
    return tag("div", table(head, rows), kind="parts")


def _coverage(report: EmissionsReport, words: Wording) -> Iterator[Html]:
    shares: dict[str, Any] = dict(report["coverage"])
    rows = [
        (
            words.say(f"cover.{key}"),
            words.say(f"meaning.{key}"),
            words.number(shares[key] * shares["filter_hours"] / 100),
            words.number(shares[key], ".2f"),
        )
        for key in charts.COVERAGE
    ]
    yield tag("h2", words.say("coverage"))
    yield table((*words.heads("time", "meaning", "filter_hours"), "%"), rows, texts=2)


def _campaigns(report: EmissionsReport, words: Wording) -> Iterator[Html]:
    rows = [
        (
            words.locale.word(some(each["filters"])),
            words.time(each["start"]),
            words.time(each["end"]),
            words.number(each["filter_hours"]),
            words.number(each["emission_factor_percent"]),
        )
        for each in (report["statement"]["campaigns"] if "statement" in report else ())
    ]
    if rows:
        yield tag("h2", words.say("campaigns"))
        yield table(words.heads("filters", "from", "up_to", "filter_hours", "factor_percent"), rows, texts=3)


def _balance(title: str, balance: Balance, figure: str, words: Wording) -> Html:
    def cell(mass: Mass | None) -> str:
        value: Any = dict(mass or {}).get(figure)
        return "" if mass is None else words.number(value)

    routes = ("in", *OUTLETS)
    terms = {(term["species"], term["route"]): term for term in balance["terms"]}
    species = dict.fromkeys(name for name, _ in terms)
    rows = [(words.term(name), *(cell(terms.get((name, route))) for route in routes), "") for name in species]
    rows.append((words.say("total"), *(cell(balance["totals"][route]) for route in routes), cell(balance["residual"])))
    return tag("div", table((title, *words.heads(*routes, "residual")), rows, strong=[len(species)]), kind="even")


def _balances(report: EmissionsReport, words: Wording) -> Iterator[Html]:
    yield tag("h2", words.say("balances"))
    yield tag("p", words.say("about_balances"))
    forms = {"kg": "kg", "percent": words.say("of_what_enters")}
    if report["provenance"]["site"]["population_equivalent"]:
        forms["g_per_pe_day"] = words.say("per_person")
    for element, balance in report["balance"].items():
        name = words.term(element.capitalize())
        if balance["missing"]:
            yield tag("p", f"{name}. {balance['missing']}")
        yield from (_balance(f"{name}, {unit}", balance, figure, words) for figure, unit in forms.items())
    if trace := report["trace_pollutants"]:
        process, source, note = (words.term(text) for text in (trace["process"], trace["source"], trace["note"]))
        yield tag("h2", words.say("trace"))
        yield tag("p", words.say("about_trace", process=process, source=source, note=note))
        rows = [(substance, *map(words.number, kg.values())) for substance, kg in trace["kg"].items()]
        yield table(words.heads("substance", "in", *OUTLETS, "other"), rows)


def _changed_readings(audit: Audit, words: Wording) -> Iterator[Html]:
    def row(change: Mapping[str, Any], start: str, end: str, what: str) -> tuple[str, ...]:
        sensor = noted(words.locale.word(Name(change["signal"])), change["filter"])
        return sensor, words.time(start), words.time(end), noted(what, words.time(change["made"])), change["reason"]

    rows = []
    for each in audit["corrections"]:
        what = words.say(f"change.{each['action']}", count=each["readings"])
        values = (words.number(value, "g") for value in (each["old_value"], each["value"]))
        rows.append(row(each, each["first"], each["last"], what + f" ({' → '.join(values)})" * (each["readings"] == 1)))
    for period in audit["exclusions"]:
        what = words.say("change.excluded")
        if period["withdrawn"]:
            what = words.say("change.restored", time=words.time(period["withdrawn"]), reason=period["withdrawn_reason"])
        rows.append(row(period, period["start"], period["end"], what))
    if rows:
        yield table(words.heads("sensor", "from", "up_to", "change", "reason"), rows, texts=5)
    if audit["corrections_left_out"]:
        yield tag("p", words.say("change.left_out", number=audit["corrections_left_out"]))


def _provenance(report: EmissionsReport, words: Wording) -> Iterator[Html]:
    provenance = report["provenance"]
    yield tag("h2", words.say("bands"))
    yield tag("p", provenance["bands"])
    yield tag("p", report["trust"]["bands"])
    yield tag("h2", words.say("provenance"))
    yield tag("p", words.say("reported_by", version=provenance["version"], filters=", ".join(report["filters"])))
    yield tag("p", words.locale.word(standing(report["audit"])))
    yield from _changed_readings(report["audit"], words)
    if stretches := provenance["estimates"]:
        made = [
            (words.time(s["start"]), words.time(s["end"]), s["version"], s["parameter_set"], s["fingerprint"])
            for s in stretches
        ]
        yield table(words.heads("estimates_from", "up_to", "version", "parameter_set", "fingerprint"), made, texts=5)
    yield tag("h3", words.say("activity"))
    activity = [
        (words.term(QUANTITIES[name].description), words.term(each["unit"]), words.number(each["value"]))
        for name, each in report["activity"].items()
    ]
    yield table(words.heads("quantity", "unit", "value"), activity, texts=2)
    given = (f"{key} = {value}".lower() for key, value in provenance["site"].items() if value is not None)
    yield tag("p", words.say("site_figures", figures="; ".join(text.removesuffix(".0") for text in given)))
    yield tag("h3", words.say("factors"))
    factors = [
        (
            noted(name, words.term(factor["description"])),
            joined(words.term(factor["source"]), tag("small", words.say("overridden")) if factor["overridden"] else ""),
            words.term(factor["unit"]),
            noted(words.number(factor["value"], "g"), words.edges(factor, "g")),
        )
        for name, factor in provenance["factors"].items()
    ]
    yield table(words.heads("factor", "source", "unit", "value"), factors, texts=3)


def _groups_over_time(report: EmissionsReport, words: Wording) -> Iterator[Html]:
    for group in report["groups"]:
        if len(group["periods"]) > 1:
            yield tag("h2", words.say("group_over_time", name=group["name"]))
            yield parts_table("period", group["periods"], filed_method(report), words)


SECTIONS = (_coverage, _campaigns, _balances, _provenance, _groups_over_time)

"""The report's first page, which is signed. It speaks to a manager, so it names no key of the configuration."""

from collections.abc import Iterator

from adapters.reports import charts
from adapters.reports.markup import NO_FIGURE, Html, box, table, tag
from adapters.reports.wording import Wording, in_tonnes
from twin.inventory.document import EmissionsReport, Statement, filed_method, not_in_total
from twin.language import Time
from twin.records import Estimate


def statement(report: EmissionsReport, words: Wording) -> Iterator[Html]:
    if "statement" not in report:
        return
    figures, filters = report["statement"], words.say("filters", count=len(report["filters"]))
    span = {"start": words.time(report["start"]), "end": words.time(report["end"]), "zone": report["timezone"]}
    pieces = [tag("p", words.say("statement.span", **span, filters=filters)), *_totals(report, figures, words)]
    if report["total_co2e_kg"]["value"] is not None:
        pieces += _off_gas(report, figures, words)
    pieces += [
        tag("h2", words.say("statement.basis")),
        tag("ul", *(tag("li", each) for each in _basis(report, figures, words))),
        tag("div", *(tag("small", each) for each in words.heads("name", "date", "signature")), kind="signature"),
    ]
    yield tag("section", *pieces, kind="statement")
    yield tag("h1", words.say("annexes"))


def _totals(report: EmissionsReport, figures: Statement, words: Wording) -> Iterator[Html]:
    def tonnes(key: str, kg: Estimate, *notes: str, kind: str = "") -> Html:
        each, label = in_tonnes(kg), words.say(f"statement.{key}")
        band = words.say("statement.band", range=words.edges(each)) if each["low"] is not None else ""
        return box(label, words.number(each["value"]), "t CO2e", band, *notes, kind=kind)

    def part(percent: float) -> str:
        return words.say("part", percent=percent) if 0 < percent < 100 else ""

    total = tonnes("total", report["total_co2e_kg"], part(100 - not_in_total(report)), kind="total")
    if before := figures["year_before"]:
        earlier = tonnes("year_before", before["total_co2e_kg"], part(before["covered_percent"]))
    else:
        earlier = box(words.say("statement.year_before"), NO_FIGURE, "", words.say("statement.no_year_before"))
    of_hours = words.say("statement.of_hours", percent=report["coverage"]["measured_percent"])
    measured = box(words.say("statement.measured"), words.number(figures["measured_percent"], ".1f"), "%", of_hours)
    yield tag("div", total, earlier, measured, kind="headline")
    scopes = [tonnes(f"scope_{key}", kg) for key, kg in figures["scopes"].items() if key != "3" or kg["value"]]
    yield tag("div", *scopes, kind="headline")


def _off_gas(report: EmissionsReport, figures: Statement, words: Wording) -> Iterator[Html]:
    filed = report["methods"][filed_method(report)]
    share = 100 * (filed["co2e_kg"]["value"] or 0.0) / (report["total_co2e_kg"]["value"] or 1.0)
    yield tag("h2", words.say("statement.off_gas", percent=share))
    yield charts.figure_of("statement", charts.months(figures, words))
    methods = {words.say("statement.filed"): filed["n2o_kg"]}
    methods |= {report["methods"][name]["title"]: kg for name, kg in figures["beside"].items()}

    def difference(kg: float | None) -> str:
        ours = filed["n2o_kg"]["value"]
        return words.number(kg / ours - 1, "+.0%") if kg is not None and ours else ""

    rows = [
        (title, words.number(kg["value"]), words.edges(kg), difference(kg["value"]) if place else "")
        for place, (title, kg) in enumerate(methods.items())
    ]
    yield table((*words.heads("method"), "kg N2O", *words.heads("band", "difference")), rows, strong=[0])


def _basis(report: EmissionsReport, figures: Statement, words: Wording) -> Iterator[str]:
    codes = {each["code"]: each["message"] for each in report["warnings"]}
    if "simulated" in codes:
        yield codes["simulated"]
    yield words.locale.say(f"verdict.opening.{report['trust']['verdict']}")
    if report["total_co2e_kg"]["value"] is None:
        return
    campaigns = [
        words.say("statement.dates", start=Time(each["start"]), end=Time(each["end"])) for each in figures["campaigns"]
    ]
    if figures["basis"] != "analyser" or not campaigns:
        yield words.say(f"statement.by_{figures['basis']}")
    else:
        yield words.say("statement.campaigns", dates=campaigns[:6] + ["…"] * (len(campaigns) > 6))
    if figures["bridged_percent"]:
        yield words.locale.say("verdict.bridged", percent=figures["bridged_percent"])
    if left_out := not_in_total(report):
        yield words.locale.say("verdict.left_out", percent=left_out)
    if "partial_total" in codes:
        yield codes["partial_total"]
    if "dissolved_fate" in codes:
        yield words.say("statement.dissolved_fate")
    factors = report["provenance"]["factors"]
    n2o, ch4 = (factors[f"{gas}_warming_potential"]["value"] for gas in ("n2o", "ch4"))
    yield words.say("statement.potentials", n2o=n2o, ch4=ch4)

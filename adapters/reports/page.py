"""The report as a printable page that needs no network: a statement, then annexes.

Every figure of a chart is in a table too.
"""

from collections.abc import Iterator

from plotly.offline import get_plotlyjs

from adapters.reports import annexes, charts
from adapters.reports.markup import NO_FIGURE, STYLE, Html, box, noted, table, tag
from adapters.reports.statement import statement
from adapters.reports.wording import Wording, in_tonnes
from twin.inventory.caveats import some
from twin.inventory.document import About, EmissionsReport, filed_method, not_in_total
from twin.inventory.quantities import QUANTITIES
from twin.language import Locale
from twin.plant import PLANT
from twin.signals import OUTPUTS


def page(report: EmissionsReport, locale: Locale) -> str:
    locale = locale._replace(timezone=report["timezone"])
    report, words = locale.translate(report), Wording(locale)
    title = words.say("title", plant=report["plant"] + ("" if report["scope"] == PLANT else f", {report['scope']}"))
    sections = (
        statement,
        _verdict,
        _summary,
        _comparison,
        _doubts,
        _methods,
        _factors,
        _inventory,
        _breakdowns,
        *annexes.SECTIONS,
    )
    body = "\n".join(piece for section in sections for piece in section(report, words))
    script = f"<script>{get_plotlyjs()}</script>" if "<figure>" in body else ""
    return (
        f'<!doctype html>\n<html lang="{locale.language}"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=740">'
        f'<link rel="icon" href="data:,">{tag("title", title)}<style>{STYLE}</style>{script}</head>\n'
        f"<body>{tag('h1', title)}\n{body}\n{tag('small', locale.say('language.note'))}</body></html>\n"
    )


def _has_data(report: EmissionsReport) -> bool:
    return report["methods"][filed_method(report)]["n2o_kg"]["value"] is not None


def _is_filled(report: EmissionsReport) -> bool:
    return not_in_total(report) < report["coverage"]["left_out_percent"]


def _titled(entry: About, words: Wording) -> Html:
    remark = words.say("not_computed", remedy=entry["missing"]) if entry["missing"] else entry["note"]
    return noted(entry["title"], f"{entry['formula']}. {remark}".strip())


def _verdict(report: EmissionsReport, words: Wording) -> Iterator[Html]:
    trust = report["trust"]
    steps = [tag("li", each["message"]) for each in trust["improvements"]]
    advice = [tag("p", words.say("improvements")), tag("ul", *steps)] if steps else []
    yield tag("div", tag("p", tag("b", trust["summary"])), *advice, kind=f"verdict {trust['verdict']}")


def _comparison(report: EmissionsReport, words: Wording) -> Iterator[Html]:
    if "comparison" not in report:
        return
    rows = [
        (each["title"], each["unit"], *map(words.number, (each["signed"], each["today"], each["change"])))
        for each in report["comparison"]["differences"]
        if each["figure"] == "total_co2e_kg" or words.number(each["signed"]) != words.number(each["today"])
    ]
    yield tag("h2", words.say("comparison"))
    yield tag("p", words.say("about_comparison", version=report["comparison"]["today"]["provenance"]["version"]))
    yield table(words.heads("quantity", "unit", "signed", "today", "difference"), rows, texts=2)


def _doubts(report: EmissionsReport, words: Wording) -> Iterator[Html]:
    trust = report["trust"]
    causes = [
        (doubt["title"], doubt["affects"], words.number(doubt["filter_hours"]), words.number(doubt["n2o_kg"]))
        for doubt in trust["doubts"].values()
        if doubt["filter_hours"]
    ]
    if causes:
        yield tag("h2", words.say("doubts"))
        yield table(words.heads("cause", "affects", "filter_hours", "off_gas"), causes, texts=2)
    stretches = [
        (
            noted(trust["doubts"][each["cause"]]["title"], words.locale.word(some(each["filters"]))),
            words.time(each["start"]),
            words.time(each["end"]),
            words.number(each["filter_hours"]),
            words.number(each["n2o_kg"]),
        )
        for each in trust["stretches"]
    ]
    if stretches:
        yield table(words.heads("stretch", "from", "up_to", "filter_hours", "off_gas"), stretches, texts=3)
    if trust["stretches_left_out"]:
        yield tag("p", words.say("stretches_left_out", number=trust["stretches_left_out"]))


def _summary(report: EmissionsReport, words: Wording) -> Iterator[Html]:
    twin, coverage = report["methods"][filed_method(report)], report["coverage"]
    span = {edge: words.time(moment) for edge, moment in (("start", report["start"]), ("end", report["end"]))}
    filters, data = words.say("filters", count=len(report["filters"])), report["provenance"]["data"]
    yield tag("p", words.say("span", **span, zone=report["timezone"], filters=filters, data=data, dash=NO_FIGURE))
    headline = {
        "n2o": (twin["n2o_kg"], "kg"),
        "co2e": (in_tonnes(twin["co2e_kg"]), "t"),
        "factor": (report["emission_factors"]["nh4_removed"], "%"),
    }
    part = words.say("part", percent=100 - left_out) if 0 < (left_out := not_in_total(report)) < 100 else ""

    boxes = [
        box(words.say(f"headline.{key}"), words.number(each["value"]), unit, words.edges(each), part)
        for key, (each, unit) in headline.items()
    ]
    missing = words.say("missing", percent=coverage["missing_percent"])
    boxes.append(box(words.say("headline.measured"), words.number(coverage["measured_percent"], ".1f"), "%", missing))
    yield tag("div", *boxes, kind="headline")
    if report["warnings"]:
        yield tag("ul", *(tag("li", warning["message"]) for warning in report["warnings"]), kind="warnings")


def _methods(report: EmissionsReport, words: Wording) -> Iterator[Html]:
    yield tag("h2", words.say("methods"))
    measured, methods = report["coverage"]["measured_percent"], report["methods"]
    if _has_data(report):
        titles = {name: method["title"] for name, method in methods.items()}
        titles["analyser"] += ", " + words.say("part", percent=float(f"{measured:.3g}"))
        known = {titles[name]: each["n2o_kg"] for name, each in methods.items() if each["n2o_kg"]["value"] is not None}
        yield charts.figure_of("methods", charts.comparison(known, words))
    rows = [
        (_titled(each, words), words.banded(each["n2o_kg"]), words.banded(each["co2e_kg"])) for each in methods.values()
    ]
    yield table((*words.heads("method"), "kg N2O", "kg CO2e"), rows, strong=[0])
    if _is_filled(report):
        yield tag("p", words.say("methods_unfilled"))


def _factors(report: EmissionsReport, words: Wording) -> Iterator[Html]:
    amounts = {name: words.number(each["value"]) for name, each in report["activity"].items()}
    yield tag("h2", words.say("emission_factors"))
    amount = amounts["n2o_emitted" if filed_method(report) == "twin" else "n2o_revised"]
    yield tag("p", words.say("loads_unfilled") if _is_filled(report) else words.say("over_each_load", amount=amount))
    rows = [
        (words.term(QUANTITIES[name].description), amounts[name], words.number(each["value"]), words.edges(each))
        for name, each in report["emission_factors"].items()
    ]
    yield table(words.heads("denominator", "load", "factor_percent", "band_90"), rows)
    yield tag("h2", words.say("pathways"))
    yield tag("p", words.term(report["pathways"]["note"]))
    shares = [
        (words.term(OUTPUTS[name].description), words.number(share["value"]), words.edges(share))
        for name, share in report["pathways"]["shares"].items()
    ]
    yield table(words.heads("pathway", "share", "band"), shares)


def _inventory(report: EmissionsReport, words: Wording) -> Iterator[Html]:
    def rows(in_total: bool) -> list[tuple[str, ...]]:
        return [
            (_titled(line, words), words.banded(line["amount"], line["amount"]["unit"]), words.banded(line["co2e_kg"]))
            for line in report["lines"].values()
            if line["in_total"] == in_total
        ]

    twin, head = report["methods"][filed_method(report)], (*words.heads("line", "amount"), "kg CO2e")
    partial = any(warning["code"] == "partial_total" for warning in report["warnings"])
    off_gas = (words.say("off_gas_line"), words.banded(twin["n2o_kg"], "kg N2O"), words.banded(twin["co2e_kg"]))
    counted = [off_gas, *rows(True)]
    total = (words.say("partial_total" if partial else "total"), "", words.banded(report["total_co2e_kg"]))
    yield tag("h2", words.say("inventory"))
    yield table(head, [*counted, total], strong=[len(counted)])
    yield tag("h3", words.say("apart"))
    apart = [(title, amount, "" if co2e == NO_FIGURE else co2e) for title, amount, co2e in rows(False)]
    yield table(head, apart)


def _breakdowns(report: EmissionsReport, words: Wording) -> Iterator[Html]:
    for heading, kind, parts in (("over_time", "period", report["periods"]), ("by_group", "id", report["groups"])):
        if parts:
            yield tag("h2", words.say(heading))
            if len(parts) > 1 and _has_data(report):
                yield charts.figure_of(kind, charts.breakdown(parts, filed_method(report), words))
            yield annexes.parts_table(kind, parts, filed_method(report), words)

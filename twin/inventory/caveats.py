"""What a reader must know before using a report's figures."""

from collections.abc import Iterator, Sequence

from twin.inventory.document import EmissionsReport, filed_method, not_in_total
from twin.inventory.quantities import PROTEIN_FACTORS
from twin.inventory.request import Span
from twin.language import Series, Time, say, term
from twin.records import Notice

MAX_RESIDUAL = 1.0  # % of what enters
MAX_REVISION = 0.05  # of the total
SIMULATED: Notice = {"code": "simulated", "message": say("report.simulated")}


def caveats(
    report: EmissionsReport, data: Span | None, split_at: Sequence[float], retired: Sequence[str]
) -> list[Notice]:
    found = _gaps(report, data)
    if split_at:
        found["split_hour"] = say("report.split_hour", times=some([Time(edge) for edge in split_at]))
    emitted, revised = (report["methods"][name]["n2o_kg"]["value"] or 0.0 for name in ("twin", "twin_revised"))
    if abs(revised - emitted) > MAX_REVISION * abs(emitted):
        found["revised"] = say("report.revised", emitted=_kg(emitted), revised=_kg(revised))
    emitted_n, removed = (report["activity"][name]["value"] or 0.0 for name in ("n2o_emitted", "nh4_removed"))
    if not 0 <= emitted_n <= max(removed, 0):
        found["implausible_emission"] = say("verdict.implausible")
    if retired:
        found["retired_filters"] = say("report.retired", filters=some(retired))
    for element, balance in report["balance"].items():
        if balance["missing"]:
            found[f"{element}_not_stored"] = say(
                "report.not_stored", element=term(element.capitalize()), why=balance["missing"]
            )
        if abs(residual := balance["residual"]["percent"] or 0) > MAX_RESIDUAL:
            found[f"{element}_residual"] = say("report.residual", element=term(element), percent=residual)
    discharge = report["lines"]["n2o_water_ipcc2006"]
    if PROTEIN_FACTORS[0] in discharge["factors"] and not discharge["missing"]:
        found["discharge_from_protein"] = say("report.from_protein")
    if len({(each["version"], each["fingerprint"]) for each in report["provenance"]["estimates"]}) > 1:
        found["model_changed"] = say("report.model_changed")
    notices: list[Notice] = [{"code": code, "message": message} for code, message in found.items()]
    return [*notices, *_lacks(report)]


def some(items: Sequence[object]) -> str:
    if len(items) > 8:
        return say("report.more", items=Series(items[:8]), more=len(items) - 8)
    return say("language.text", text=Series(items))


def _kg(value: float) -> str:
    return say("report.whole" if abs(value) >= 100 else "report.fine", value=value)


def _gaps(report: EmissionsReport, data: Span | None) -> dict[str, str]:
    coverage, emitted = report["coverage"], report["methods"][filed_method(report)]["n2o_kg"]["value"]
    held = say("report.held", start=Time(data[0]), end=Time(data[1])) if data else say("report.none_held")
    if emitted is None:
        return {"no_data": say("report.no_data", held=held)}

    def share(percent: float) -> str:
        return say("report.share", percent=percent, hours=round(percent * coverage["filter_hours"] / 100, 2))

    found: dict[str, str] = {}
    if bridged := coverage["left_out_percent"] - not_in_total(report):
        found["bridged"] = say("report.bridged", share=share(bridged))
    if left_out := not_in_total(report):
        more = emitted * left_out / max(100 - left_out, 1e-8)
        found["incomplete"] = say(
            "report.incomplete",
            share=share(left_out),
            kg=_kg(more),
            held=held,
        )
    if filled := coverage["filled_percent"]:
        found["filled"] = say("report.filled", share=share(filled))
    if not coverage["measured_percent"]:
        found["no_analyser"] = say("report.no_analyser")
    return found


def _lacks(report: EmissionsReport) -> Iterator[Notice]:
    titles: dict[str, list[str]] = {}
    for entry in (*report["methods"].values(), *report["lines"].values()):
        if entry["missing"]:
            titles.setdefault(entry["missing"], []).append(entry["title"])
    if report["provenance"]["site"]["population_equivalent"] is None:
        titles[say("report.remedy.population_equivalent")] = [say("report.per_person")]
    for remedy, names in titles.items():
        yield {"code": "missing_figure", "message": say("report.lacking", titles=Series(names, "; "), remedy=remedy)}
    if omitted := [line["title"] for line in report["lines"].values() if line["missing"] and line["in_total"]]:
        yield {"code": "partial_total", "message": say("report.partial_total", titles=Series(omitted, "; "))}

"""A second reading of every published figure: cut out of the publications' text by program, then compared."""

import re

import pytest
from pytest import approx  # noqa: PT013

from twin.inventory.astee import incineration_share, sheet_factors
from twin.inventory.factors import Factors
from twin.inventory.ipcc_tables import BOD_PER_PERSON, TREATMENTS
from twin.inventory.trace_shares import TRACE_SHARES
from twin.model.outputs import C_PER_COD

SHEETS = {
    "# Traitement des boues et méthanisation": "sludge",
    "## INTRANTS ET QUANTITÉS": "works",
    "## ACHATS DE PRODUITS CHIMIQUES": "chemicals",
    "Les métiers de l'eau et de l'assainissement peuvent générer": "waste",
}
# The rows that twin/inventory/astee.py lists as left out, but for those that print no single number.
LEFT_OUT = "sans tranché – PEHD|DN1300|Réparation fuite|renouvellement branchement|Désobstruction|javel\\) 50%"
SUBSTANCES = {
    r"% volume": "Nm3 CH4", r"kg n-n2 ?o": "kg N2O-N", r"kg n2 ?o": "kg N2O", r"g \$.text\{n\}_2": "g N2O",
    r"kg ch4": "kg CH4", r"kg co2 bio": "kg CO2", r"t co2 bio": "t CO2", r"kg co2 ?(e|évit|séq)": "kg CO2e",
}  # fmt: skip
BASES = {
    r"volume biogaz": "Nm3 CH4", r"t ms": "t DS", r"kg ms": "kg DS", r"kg n ": "kg N", r"kwh": "kWh", r"nm3": "Nm3",
    r"(tonne|t de) n$": "t N", r"tonne p2o5": "t P2O5", r"tonne k2o": "t K2O", r"t\b": "t", r"u$": "item",
    r"ml$": "m", r"km$": "km", r"1000 euros": "kEUR", r"\$.text\{m\}\^3": "m3",
}  # fmt: skip
KINDS = {"Induites": "emitted", "Induites biogéniques": "biogenic", "Évitées": "avoided", "Séquestré": "sequestered"}


@pytest.fixture(scope="module")
def rows_of(shared):
    def read(name):
        text = re.sub(
            r" ?<su[bp]>|</?(sub|sup|b|i)>", "", (shared / "sources" / f"{name}.txt").read_text(encoding="utf-8")
        )
        return [[cell.strip() for cell in line.split("\t")] for line in text.splitlines() if line.strip()]

    return read


def numbers(text):
    return [float(re.sub(r"\s", "", each).replace(",", ".")) for each in re.findall(r"\d+(?:\s\d{3})*(?:,\d+)?", text)]


def meaning(text, table):
    return next(ours for pattern, ours in table.items() if re.match(pattern, text.strip().lower()))


def astee_rows(rows):
    """(label, purity), then sheet, value, substance, basis, uncertainty and kind, in the publication's order."""
    sheet = None
    for cells in rows:
        sheet = next((name for start, name in SHEETS.items() if cells[0].startswith(start)), sheet)
        if not sheet or re.search(LEFT_OUT, cells[0]):
            continue
        if cells[0].startswith("Engrais") and len(cells) == 3:
            value, unit = cells[1].split(" kg")
            kind, unit, spread, purity = "Évitées", f"kg{unit}", cells[2], ""
        elif len(cells) > 7 and cells[1] in KINDS:
            kind, unit, value, spread, purity = cells[1], *cells[4:7], ""
        elif len(cells) > 7 and sheet == "chemicals":
            kind, value, purity, spread = "Induites", *cells[3:6]
            unit = cells[7].removeprefix("* ") if value.endswith("*") else "kg CO2 eq / t"
        else:
            continue
        if re.fullmatch(r"[\d\s,*%\[\]-]+", value):
            above, below = unit.split("/", 1)
            figure = numbers(value)[-1] / (100 if "%" in value else 1)
            units = meaning(above, SUBSTANCES), meaning(below, BASES)
            yield (cells[0], purity), (sheet, approx(figure), *units, numbers(spread)[0], KINDS[kind])


def test_each_astee_factor_has_its_sheets_value_unit_uncertainty_and_purity(rows_of):
    printed = list(astee_rows(rows_of("astee-2024-factor-sheets")))
    entered = [factor for factor in sheet_factors().values() if factor.value is not None]
    for ((label, purity), figures), factor in zip(printed, entered, strict=True):
        assert factor[1:7] == figures, label
        if "%" in purity:
            assert f"{numbers(purity)[0]:g}%" in factor.description, label
        if bore := re.search(r"DN ?(\d+)", label):
            assert f"_{bore[1]}_" in factor.name, label


def test_the_incineration_formula(rows_of):
    (formula,) = (row[0] for row in rows_of("astee-2024-factor-sheets") if row[0].startswith("$$N_2O"))
    intercept, slope, divisor = numbers(formula.split("frac")[1])
    for kelvin in (1000, 1100):
        assert incineration_share(kelvin - 273.15) == approx((intercept - slope * kelvin) / divisor)


def test_the_ipcc_tables(rows_of):
    rows = rows_of("ipcc-2006-vol5-ch6")

    def ranges(first, last):
        labels = [row[0] for row in rows]
        return [(row[0], row[1:]) for row in rows[labels.index(first) : labels.index(last) + 1] if len(row) == 4]

    systems = ranges("Rejet en mer, rivière ou dans un lac", "ÉQUATION 6.4")[:16]
    printed = [(*numbers(mcf), numbers(span)[0], numbers(span)[-1]) for _, (_, mcf, span) in systems if numbers(mcf)]
    assert printed[:14] == [treatment[:3] for treatment in TREATMENTS.values()]
    regions = ranges("Afrique", "États-Unis")
    printed = [(*numbers(bod), *numbers(span)) for names, (bod, span, _) in regions for _ in names.split(",")]
    assert printed == [(bod.value, bod.low, bod.high) for bod in BOD_PER_PERSON.values()]

    def figures(start):
        return numbers(" ".join(next(row for row in rows if row[0].startswith(start) and len(row) > 1)[1:]))

    factors = Factors()
    capacity = next(numbers(row[1])[0] for row in rows if len(row) == 2 and row[1].endswith("/kg BOD"))
    for factor, value, (*_, percent) in (
        (factors.ipcc2006_ch4_capacity, capacity, figures("Capacité maximum de production")),
        (factors.ipcc2006_industrial_bod, numbers(next(r[2] for r in rows if r[0] == "I"))[0], figures("Coefficient")),
    ):
        assert (factor.value, factor.high) == approx((value, value * (1 + percent / 100)))
    assert figures("F _{NPR}") == [factors.ipcc2006_n_in_protein.value, *factors.ipcc2006_n_in_protein.interval]
    usual, _, *span = figures("F _{NON-CON}")
    assert [usual, *span] == [factors.ipcc2006_unconsumed_protein.value, *factors.ipcc2006_unconsumed_protein.interval]


@pytest.mark.parametrize("process", TRACE_SHARES)
def test_the_shares_of_trace_pollutants(rows_of, process):
    rows, shares = rows_of("acv4e-2018-mass-balances"), TRACE_SHARES[process]
    for table in re.findall(r"\b1\d\b", shares.source):
        start = next(at for at, row in enumerate(rows) if row[0].startswith(f"Tableau {table}."))
        first = next(at for at in range(start, len(rows)) if rows[at][0] == "ETM")
        for row, (substance, percent) in zip(rows[first : first + 15], shares.percent.items(), strict=True):
            name, *cells, _ = (cell for cell in row if cell and not re.match(r"ETM|CTO|[\d,]+E-", cell))
            assert name.lower().replace("é", "e") == substance.lower()
            assert (0, *(numbers(cell)[0] for cell in cells))[-4:] == percent, (table, name)


def test_the_carbon_in_cod(rows_of):
    rows = rows_of("acv4e-2018-mass-balances")
    carbon, cod = (next(numbers(row[2])[0] for row in rows if row[0] == name) for name in ("Ctot", "DCO"))
    assert carbon / cod == C_PER_COD

"""The nitrogen and phosphorus balances, in the form of ACV4E (2018), tables 2 and 13."""

from collections.abc import Mapping

from twin.inventory.document import Balance, Mass, Route

# Each term is (route, species, the amount of the ledger).
TERMS: dict[str, tuple[tuple[Route, str, str], ...]] = {
    "nitrogen": (
        ("in", "N-NH4", "nh4_in"),
        ("in", "N-org", "organic_n_in"),
        ("in", "N-NO2", "no2_in"),
        ("in", "N-NO3", "no3_in"),
        ("air", "N-NO", "no_emission"),
        ("air", "N-N2O", "n2o_emission"),
        ("air", "N-N2", "pathway_sink"),
        ("water", "N-NH4", "nh4_out"),
        ("water", "N-org", "organic_n_out"),
        ("water", "N-NO2", "no2_out"),
        ("water", "N-NO3", "no3_out"),
        ("water", "N-N2O", "n2o_dissolved"),
        ("water", "N-NH2OH and NO", "other_n_out"),
        ("sludge", "N-org", "n_to_sludge"),
    ),
    "phosphorus": (
        ("in", "P-PO4 and P-org", "p_in"),
        ("water", "P-PO4 and P-org", "p_out"),
        ("sludge", "P-org", "p_to_sludge"),
    ),
}
OUTLETS: tuple[Route, ...] = ("air", "water", "sludge")


def balance(element: str, sums: Mapping[str, float] | None, pe_days: float | None) -> Balance:
    """`sums` is None for a period with no data. Nothing is adjusted: what does not close is the residual."""
    by_route: dict[Route, float] = dict.fromkeys(("in", *OUTLETS), 0.0)
    for route, _, name in TERMS[element]:
        by_route[route] += sums[name] if sums else 0
    entering = by_route["in"]

    def mass(kg: float) -> Mass:
        return {
            "kg": kg if sums else None,
            "percent": 100 * kg / entering if entering > 0 else None,
            "g_per_pe_day": 1000 * kg / pe_days if sums and pe_days else None,
        }

    return {
        "terms": [
            {"route": route, "species": species, **mass(sums[name] if sums else 0)}
            for route, species, name in TERMS[element]
        ],
        "totals": {route: mass(kg) for route, kg in by_route.items()},
        "residual": mass(entering - sum(by_route[route] for route in OUTLETS)),
    }

"""The amounts that are summed by filter and hour, and kept for good. Reports rest on nothing else."""

from twin.validity import VALIDATED

FAULTS = {"n2o_gas": "analyser_fault", "airflow": "air_meter_fault", "flow": "flow_meter_fault"}  # by signal
DOUBTS = {
    "analyser_fault": "the off-gas analyser was faulty",
    "air_meter_fault": "the air meter was faulty",
    "flow_meter_fault": "the flow meter was faulty",
    "unconfirmed": "a reading of one of them could not be told from a fault",
    "assumed_inputs": "flow, air, temperature or influent ammonium was held or assumed",
    "assumed_quality": "another concentration of the influent was assumed",
    "outside_range": "the filter ran outside both the validated range and that in which this plant was measured",
    "lost_track": "the model had lately lost track of the readings",
}
OUTSIDE_HOURS = {name: f"hours_outside_{name.replace(' ', '_')}" for name in VALIDATED}  # by condition
PROBES = {
    "hours_probed": "h with trusted readings of this filter's dissolved N2O",
    "n2o_probe": "kgN in the effluent from that probe and the flow alone, over hours_probed",
    "water_balanced": "m³ treated while ammonium and nitrate were read on both sides, or else nitrite at the outlet",
    "n_unaccounted": "kgN of ammonium removed from that water that those readings do not find as nitrate",
    "air_metered": "Nm³ blown while the blowers' power was read",
    "blower_kwh": "kWh by those readings",
}
SPAN_CHECKS = {
    "span_checks": "span checks of the analyser that bear on this filter",
    "span_checked": "kgN of n2o_emission since the check before each",
    "span_error": "kgN of that, times the share by which the check found the readings too low",
}
ASSESSMENT = {
    "hours_assessed": "h that have the rows of this table. Stores of format 1 have none",
    "hours_disowned": "h of earlier hours_measured, over which a fault that was named in this hour is dated back",
    "hours_doubtful": "h in which a doubt bears on the off-gas total",
    "n2o_doubtful": "kgN in the off-gas in those",
    "n2o_drift": "kgN by which the analyser may have drifted since its last check",
    **{f"hours_{cause}": f"h in which {doubt}" for cause, doubt in DOUBTS.items()},
    **{f"n2o_{cause}": f"kgN in the off-gas in hours_{cause}" for cause in DOUBTS},
    **SPAN_CHECKS,
    **PROBES,
}
SHARES = ("share_nn", "share_nd", "share_hd", "share_sink")
LEDGER = {
    "hours": "h for which the twin made an estimate",
    "hours_measured": "h of those that the screening calls measured",
    "hours_blind": "h of those with no live sensor at all",
    "hours_running": "h of those in service",
    "water": "m³ treated",
    "air": "Nm³ blown",
    "degree_hours": "°C·h of water temperature",
    "n2o_emission": "kgN in the off-gas",
    "n2o_emission_low": "kgN, sum of the band's lower edge",
    "n2o_emission_high": "kgN, sum of the band's upper edge",
    "n2o_dissolved": "kgN of N2O in the effluent",
    "n2o_dissolved_low": "kgN, sum of the band's lower edge",
    "n2o_dissolved_high": "kgN, sum of the band's upper edge",
    "n2o_analyser": "kgN from the analyser and airflow alone, over hours_measured",
    "pathway_nn": "kgN of N2O from nitrifier nitrification",
    "pathway_nd": "kgN of N2O from nitrifier denitrification",
    "pathway_hd": "kgN of N2O from heterotrophic denitrification",
    "pathway_sink": "kgN of N2O reduced to N2",
    "nh4_in": "kgN",
    "no3_in": "kgN",
    "no2_in": "kgN",
    "organic_n_in": "kgN, dissolved and in solids",
    "nh4_out": "kgN",
    "no3_out": "kgN",
    "no2_out": "kgN",
    "organic_n_out": "kgN, dissolved and in solids",
    "other_n_out": "kgN of hydroxylamine and NO in the effluent",
    "no_emission": "kgN of NO in the off-gas",
    "n_to_sludge": "kgN in the solids that the bed gains or sends to waste",
    "p_in": "kgP, as phosphate and in biomass",
    "p_out": "kgP, as phosphate and in biomass",
    "p_to_sludge": "kgP in the solids that the bed gains or sends to waste",
    "cod_in": "kg",
    "cod_out": "kg",
    # Stores of format 1 lack these, and hold 0 for their hours. c_in beside cod_in tells how much is lacking.
    "c_in": "kgC in organic matter",
    "c_out": "kgC in organic matter",
    "c_to_sludge": "kgC in the solids that the bed gains or sends to waste",
    "c_respired": "kgC of CO2 that heterotrophs make",
    "c_fixed": "kgC of CO2 that nitrifiers take up",
    "gross_banded": "kgN of N2O made by all pathways, in the hours that have the next rows",
    **{
        f"{name}_{edge}": f"kgN of that, times the {edge} edge of {name}" for name in SHARES for edge in ("low", "high")
    },
    **ASSESSMENT,
    "n2o_revision": "kgN by which release 958b129 revised earlier hours when a hood moved. No longer booked",
    **{column: f"h of hours_outside_range, by the {name}" for name, column in OUTSIDE_HOURS.items()},
}

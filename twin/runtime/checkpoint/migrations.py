"""Bring a checkpoint of an earlier format to the present one. What is said here of a released format never changes."""

from typing import Any

import numpy as np

# Format 1 labelled only its filters and factors. Its other axes were these.
_PARAMETERS_1 = """
area bed_height overflow_height specific_area porosity max_deposit cod_per_vss vss_per_tss f_XI f_XH f_SI
organic_n_per_nh4 f_XND n2_in air_O2 air_N2 air_N2O Y_H eta_Y Y_AOB Y_NOB i_N i_NP i_P f_P mu_H b_H eta_NO3
eta_NO2 eta_NO eta_N2O K_S K_S_N2O K_O_H K_NO3_H K_NO2_H K_NO_H K_N2O_H KI_NO_NO2 KI_NO_NO KI_NO_N2O k_a k_h K_X
eta_h K_PO4 K_NH4_growth mu_AOB mu_NOB b_AOB b_NOB eta_NN eta_ND K_NH4 K_O_AMO K_O_HAO K_NH2OH K_NO_HAO K_NO_NN
K_NO2_ND K_O_ND KI_O_ND K_O_NOB K_NO2_NOB theta_H theta_AOB theta_NOB theta_decay theta_hydrolysis theta_kla
biofilm_density boundary_layer diffusion_factor D_S_S D_O2 D_NH4 D_NH2OH D_NO D_NO2 D_N2O D_NO3 D_N2 D_S_ND
D_PO4 filtration ripening ripening_exponent narrowing_exponent detachment detachment_thickness exchange
backwash_biomass backwash_solids holdup_factor holdup_exponent kla_factor kla_exponent kla_overflow alpha beta
H_O2 B_O2 H_NO B_NO H_N2O B_N2O H_N2 B_N2 gas_balance
"""
_LEDGER_1 = """
hours hours_measured hours_blind hours_running water air degree_hours n2o_emission n2o_emission_low
n2o_emission_high n2o_dissolved n2o_dissolved_low n2o_dissolved_high n2o_analyser pathway_nn pathway_nd
pathway_hd pathway_sink nh4_in no3_in no2_in organic_n_in nh4_out no3_out no2_out organic_n_out other_n_out
no_emission n_to_sludge p_in p_out p_to_sludge cod_in cod_out
"""
_CONTINUOUS_1 = "flow airflow temperature nh4_in no3_in no2_in cod_in tss_in po4_in do_in"
_GASES_1 = "O2 NO N2O N2"
_COMPONENTS_1 = "S_S O2 NH4 NH2OH NO NO2 N2O NO3 N2 S_ND PO4 X_I X_S X_H X_AOB X_NOB X_P X_ND"
_LEVEL_SD_1 = 0.1  # assumed: of the logarithm of the N2O level that it had learnt
_KEYS_1 = {
    "state": "concentrations",
    "factors": "log_factors",
    "biases": "probe_biases",
    "errors": "input_errors",
    "input_deviations": "input_sds",
    "input_memories": "input_correlation_times",
    "history": "input_history",
    "base": "parameters",
}


def upgraded(header: dict[str, Any], arrays: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    stored = header["format"]
    if stored == 1:
        header, arrays = _from_format_1(header, arrays)
    return _from_format_2(header, arrays) if stored <= 2 else (header, arrays)


def _from_format_2(header: dict[str, Any], arrays: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Sensors keep their habits. Their faults are found again from the next readings, and their drifts afresh."""
    calibration = header.get("calibration", {})
    spans = calibration.get("results", {}).get("n2o_span", {}).values()
    header = header | {
        "sensors": [_sensor_of_format_2(*each) for each in header["sensors"]],
        "switches": [[*key, [each["value"], each["heard"], each["changed"]]] for *key, each in header["switches"]],
        "zero_and_span": calibration,
    }
    biases = arrays["probe_biases"].copy()
    biases[..., header["labels"]["water_probe"].index("nh4_out")] = 0  # it was all drift
    checked = np.full(len(biases), max((made for _, made, _ in spans), default=0.0))
    return header, arrays | {"probe_biases": biases, "span_checked": checked}


def _sensor_of_format_2(source: str, signal: str, old: dict[str, Any]) -> dict[str, Any]:
    intervals, heard, last = old["intervals"], old["heard"] or 0.0, [old["trusted"], old["value"]]
    interval = sorted(intervals)[len(intervals) // 2] if intervals else 0.0
    reason = {"ok": None, "drift": None, "spike": None, "stuck": "rail"}.get(old["status"], old["status"])
    finding = [reason, old["since"]] if reason else None
    channel = {key: old[key] for key in ("since", "raw", "value", "trusted", "intervals", "readings", "peak")} | {
        "finding": finding,
        "heard": heard,
        "interval": interval,
        "gap": max(3 * interval, 900.0),
        "irregular_share": old["unpunctual"],
        "samples": old["readings"],
        "mean": old["average"],
        "variance": old.get("variance", 0.0),
        "trough": old["trough"] or 0.0,
        "smoother": old["smoother"],
    }
    stuck = {"readings": old["readings"], "repeats": old["repeats"], "longest": old["longest_run"] * interval}
    checks = {"stuck": stuck, "ambient": {"level": last if old["value"] is not None else None}}
    verdict = finding if reason not in ("stale", "missing") else None
    return {"source": source, "signal": signal, "channel": channel, "checks": checks, "verdict": verdict}


def _from_format_1(header: dict[str, Any], arrays: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    gases, components, continuous = _GASES_1.split(), _COMPONENTS_1.split(), _CONTINUOUS_1.split()
    layers = (arrays["state"].shape[-1] - len(gases)) // len(components) - 1
    phases = ["water", *(f"layer{number + 1}" for number in range(layers))]
    instruments = header["instruments"]
    header = header | {
        "labels": {
            "filter": header["filters"],
            "parameter": _PARAMETERS_1.split(),
            "variable": [f"gas.{name}" for name in gases] + [f"{at}.{name}" for at in phases for name in components],
            "factor": header["factors"],
            "water_probe": ["nh4_out", "no3_out", "do_out", "nh4_in"],
            "n2o_sensor": ["n2o_gas"],
            "coefficient": ["level_lasting"],
            "input": [*continuous, "backwash", "running"],
            "continuous_input": continuous,
            "history_column": [*continuous, "seconds_filtering", "seconds_backwashing", "seconds_in_service"],
            "ledger_row": _LEDGER_1.split(),
        },
        "first_time": instruments["first_time"],
        "sensors": instruments["channels"],
        "switches": [
            [source, signal, dict(zip(("value", "heard", "changed"), switch, strict=True))]
            for source, signal, switch in instruments["switches"]
        ],
    }
    return header, {_KEYS_1.get(key, key): array for key, array in arrays.items()} | _learnt_in_format_1(arrays)


def _learnt_in_format_1(arrays: dict[str, Any]) -> dict[str, Any]:
    """It learnt N2O in its parameters, which are kept. So the correction starts from none, with that level known."""
    water, n2o = arrays["lessons"].T
    learnt = {"own_evidence": water}
    for name in ("current", "recent", "settled") if n2o.any() else ():
        learnt |= {f"{name}.measured_seconds": n2o[:, None], f"{name}.covariance": np.array([[_LEVEL_SD_1**2]])}
    return learnt

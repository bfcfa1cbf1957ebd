"""Time 450 runs of 100 days with 90 parameters, then repeat the thesis's own analysis and compare with its table V.3-1.

python benchmarks/sensitivity.py
"""

import time

import numpy as np

from api.cli._analysis import aligned
from twin.analysis.ranges import parameter_ranges
from twin.analysis.sensitivity import THESIS_INPUTS, Experiment, design, sensitivity
from twin.model import parameter_set
from twin.model.components import SOLUBLES

# The thesis made its analysis before it calibrated, about these values (annex 2).
UNCALIBRATED = {
    "organic_n_per_nh4": 0.3,
    "porosity": 0.356,
    "eta_ND": 0.1056,
    "K_O_ND": 0.019,
    "KI_O_ND": 4.5,
    "K_O_NOB": 0.6,
}
OUTPUTS = ("nh4_out", "no3_out", "no2_out", "n2o_out", "n2o_gas")
THESIS_R_SQUARED = (0.91, 0.86, 0.56, 0.70, 0.69)
TABLE_V_3_1 = {
    "kla_exponent": (-0.61, 0.59, -0.25, 0.09, 0.16),
    "kla_factor": (-0.38, 0.32, -0.07, 0.04, 0.10),
    "porosity": (-0.32, 0.29, -0.06, -0.02, 0.01),
    "organic_n_per_nh4": (0.24, -0.01, 0.11, 0.16, 0.15),
    "boundary_layer": (0.17, -0.17, 0.05, 0.00, 0.00),
    "holdup_factor": (0.11, -0.10, 0.00, 0.06, 0.05),
    "K_O_AMO": (0.16, 0.24, -0.26, -0.43, -0.40),
    "eta_ND": (0.02, 0.04, -0.24, 0.28, 0.27),
    "K_O_NOB": (-0.08, -0.21, 0.29, 0.28, 0.26),
    "mu_AOB": (-0.09, -0.14, 0.19, 0.20, 0.20),
    "b_NOB": (-0.08, -0.13, 0.20, 0.17, 0.18),
    "K_O_HAO": (-0.03, -0.01, -0.08, 0.18, 0.18),
    "K_NO_NN": (0.02, 0.06, -0.01, -0.19, -0.18),
    "theta_AOB": (0.08, 0.07, -0.11, -0.15, -0.15),
    "eta_NN": (0.00, -0.03, -0.05, 0.14, 0.14),
    "b_AOB": (0.07, 0.09, -0.13, -0.15, -0.14),
    "mu_NOB": (0.02, 0.10, -0.13, -0.13, -0.11),
    "K_NO_HAO": (0.01, 0.00, -0.09, 0.11, 0.11),
    "theta_decay": (-0.07, -0.10, 0.16, 0.11, 0.11),  # of AOB alone in the thesis
}


def analyse(base, varied):
    ranges = parameter_ranges(base, {name: {} for name in varied})
    found = sensitivity(Experiment.of(base, THESIS_INPUTS, 100), base, ranges, design("src", len(ranges), 450))
    return list(ranges), found


def compare(names, found):
    ours = np.array([found.indices[output]["src"] for output in OUTPUTS]).T
    theirs = np.array([TABLE_V_3_1.get(name, [np.nan] * len(OUTPUTS)) for name in names])
    shown = [
        *TABLE_V_3_1,
        *(n for n, row in zip(names, ours, strict=True) if n not in TABLE_V_3_1 and abs(row).max() >= 0.1),
    ]
    pairs = {"R²": (THESIS_R_SQUARED, [found.indices[output]["r_squared"][0] for output in OUTPUTS])}
    pairs |= {name: (theirs[names.index(name)], ours[names.index(name)]) for name in shown}
    rows = [
        {"thesis / ours": name}
        | {key: f"{a:.2f} / {b:.2f}".replace("nan", "-") for key, a, b in zip(OUTPUTS, *pair, strict=True)}
        for name, pair in pairs.items()
    ]
    print(*aligned(rows), sep="\n")
    large = np.abs(theirs) >= 0.1
    print(f"same sign for {(theirs * ours > 0)[large].sum()} of the thesis's {large.sum()} coefficients of 0.1 or more")


if __name__ == "__main__":
    published = parameter_set()
    Experiment.of(published, THESIS_INPUTS, 1)  # compiles, or loads the compiled solver
    wall, cpu = time.perf_counter(), time.process_time()
    names, found = analyse(published, ["thesis", "alpha", *(f"D_{name}" for name in SOLUBLES)])
    took = f"{time.perf_counter() - wall:.1f} s wall, {time.process_time() - cpu:.1f} s CPU"
    print(f"{found.runs} runs of 100 days, {len(names)} parameters, {found.failed} failed: {took}\n", flush=True)
    names, found = analyse(published.replace(**UNCALIBRATED), ["thesis"])
    print(f"about the uncalibrated values: {len(names)} parameters, {found.failed} runs failed")
    compare(names, found)

"""Our solver beside general stiff solvers, on the same compiled right-hand side and the same two days of inputs.

    python benchmarks/solver.py

Times are CPU seconds on one core. The error is the largest RMSE, as % of the mean, of five outputs against
tests/data/reference/dynamic-expected.csv. CVODE is included if `pip install scikit-sundae` has been run.
"""

import importlib.util
import os
import re
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np
from numba import njit
from scipy import sparse
from scipy.integrate import solve_ivp

from twin.analysis.runs import steady
from twin.model import batch, parameter_set
from twin.model.components import Cell, variables
from twin.model.conditions import CONDITIONS_WIDTH
from twin.model.equilibrium import steady_state
from twin.model.solver import cells, kernel
from twin.model.solver.lanes import WIDTH, traced
from twin.records import iso
from twin.screening.defaults import input_table

REFERENCE = Path(__file__).parents[1] / "tests/data/reference"
SCORED = ("nh4_out", "no2_out", "do_out", "n2o_gas", "n2o_production")
ROW_DAYS = 10 / 1440
BEDS, BED_WIDTH, OVERFLOW_WIDTH = 7, len(variables(2)), len(variables(0))
UNKNOWNS = BEDS * BED_WIDTH + OVERFLOW_WIDTH
PARAMETERS = parameter_set().vector()


@traced
def write_rates(cell, below, index, beds, now, parameters, rates, layers):
    rates.store(cells.cell_rates(cell, below, index, beds, now, parameters, layers)(Cell.read(cell, layers).flat()))


@njit(error_model="numpy")
def prepare(inputs, parameters, now, column):
    cells.take_inputs(inputs, parameters, now)
    cells.take_influent(inputs, parameters, column[0])


@njit(error_model="numpy")
def right_side(y, parameters, now, column, rates):
    """The very balances that our solver compiles, on a flat state."""
    change = np.empty(len(y))
    for index in range(BEDS + 1):
        first, width = index * BED_WIDTH, BED_WIDTH if index < BEDS else OVERFLOW_WIDTH
        for at in range(width):
            column[index + 1, at] = y[first + at]
        if index < BEDS:
            write_rates(column[index + 1], column[index], index, BEDS, now, parameters, rates, (0, 0))
        else:
            write_rates(column[index + 1], column[index], index, BEDS, now, parameters, rates, ())
        for at in range(width):
            change[first + at] = rates[at, 0]
    return change


class Problem:
    def __init__(self, inputs, start):
        self.inputs, self.start = inputs, start.ravel()[:UNKNOWNS]
        self.parameters = np.repeat(PARAMETERS[:, None], WIDTH, axis=1)
        self.work = (
            np.zeros((CONDITIONS_WIDTH, WIDTH)),
            np.zeros((BEDS + 2, BED_WIDTH, WIDTH)),
            np.zeros((BED_WIDTH, WIDTH)),
        )
        self.absolute_tolerance = np.array([1e-9 if phase == "gas" else 1e-6 for phase, _ in variables(2) * 8])[
            :UNKNOWNS
        ]
        self.hold(inputs[0])
        self.pattern = self._pattern()

    def hold(self, row):
        prepare(np.repeat(row[:, None], WIDTH, axis=1), self.parameters, *self.work[:2])

    def rates(self, _, y):
        return right_side(y, self.parameters, *self.work)

    def _pattern(self):
        """Which rates a NaN in each variable reaches."""
        poisoned = (np.where(np.arange(UNKNOWNS) == at, np.nan, self.start) for at in range(UNKNOWNS))
        return sparse.csc_matrix(np.array([np.isnan(self.rates(0, y)) for y in poisoned]).T)

    def outputs(self, advance):
        """Restart `advance` at each change of input."""
        states, y = np.zeros((len(self.inputs), (BEDS + 1) * BED_WIDTH)), self.start
        for state, row in zip(states, self.inputs, strict=True):
            state[:UNKNOWNS] = y
            self.hold(row)
            y = advance(y)
        recorded = batch.run(states.reshape(-1, BEDS + 1, BED_WIDTH), PARAMETERS, self.inputs[:, None], [0]).outputs
        return {name: values[:, 0] for name, values in recorded.items()}

    def scipy_bdf(self):
        options = {"method": "BDF", "rtol": 1e-4, "atol": self.absolute_tolerance, "jac_sparsity": self.pattern}
        return self.outputs(lambda y: solve_ivp(self.rates, (0, ROW_DAYS), y, **options).y[:, -1])

    def cvode(self):
        from sksundae.cvode import CVODE

        def rates(t, y, change):
            change[:] = self.rates(t, y)

        rows, columns = self.pattern.nonzero()
        bands = {"lband": int((rows - columns).max()), "uband": int((columns - rows).max())}
        # Left free, it steps N2O through zero and past the pole of a Monod term.
        positive = {"constraints_idx": np.arange(UNKNOWNS), "constraints_type": np.ones(UNKNOWNS, dtype=int)}
        solver = CVODE(
            rates, rtol=1e-4, atol=self.absolute_tolerance, linsolver="band", max_num_steps=10**5, **bands, **positive
        )

        def advance(y):
            solver.init_step(0, y)
            return solver.step(ROW_DAYS, tstop=ROW_DAYS).y

        return self.outputs(advance)


def table(path):
    loaded = np.genfromtxt(path, delimiter=",", names=True)
    return {name: loaded[name] for name in loaded.dtype.names if name != "time"}


def timed(work, repeats):
    """The least CPU time of `work`, and its result."""
    times = []
    for _ in range(repeats):
        started = time.process_time()
        result = work()
        times.append(time.process_time() - started)
    return min(times), result


def through_the_command(repeats):
    """CPU seconds that `baftwin simulate` takes for each further copy of the two days, and its first two days."""
    header, *rows = (REFERENCE / "dynamic-inputs.csv").read_text().splitlines()
    cells_of_rows = [row.split(",", 1)[1] for row in rows]
    spent = []
    with tempfile.TemporaryDirectory() as folder:
        source, result = Path(folder, "in.csv"), Path(folder, "out.csv")
        for copies in (1, 1 + repeats):
            lines = (f"{iso(1767571200 + 600 * row)},{cells}" for row, cells in enumerate(cells_of_rows * copies))
            source.write_text("\n".join([header, *lines]))
            before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
            command = [sys.executable, "-m", "api.cli", "simulate", source, "--out", result]
            subprocess.run(command, check=True, capture_output=True)
            spent.append(sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before)
        return (spent[1] - spent[0]) / repeats, {name: values[: len(rows)] for name, values in table(result).items()}


def packed_share():
    """Of the kernel's floating-point arithmetic instructions, the share that work on vectors, and the registers."""
    fresh = njit(error_model="numpy")(kernel.advance.py_func)  # cached code cannot be inspected
    fresh.compile(signature := kernel.advance.signatures[0])
    assembly = fresh.inspect_asm(signature)
    kinds = re.findall(r"\bv?(?:add|sub|mul|div|fn?m(?:add|sub)\d+)([ps])d\b.*?([xyz]mm)", assembly)
    packed = [register for kind, register in kinds if kind == "p"]
    if not packed:
        return "not counted: this is not an x86 processor"
    return f"{len(packed)} of {len(kinds)} are packed, mostly on {max(set(packed), key=packed.count)} registers"


def main():
    inputs, expected = input_table(table(REFERENCE / "dynamic-inputs.csv")), table(REFERENCE / "dynamic-expected.csv")
    start, days = steady_state(PARAMETERS, inputs[0]).state, np.full(len(inputs), ROW_DAYS)
    problem = Problem(inputs, start)
    # Members differ, as in the twin, so their lanes converge unevenly. The first is the reference's.
    varied = PARAMETERS * np.ones((32, 1))
    learnt = [list(parameter_set()).index(name) for name in ("kla_factor", "eta_NN", "eta_ND", "K_O_NOB", "eta_N2O")]
    varied[1:, learnt] *= np.exp(0.2 * np.random.default_rng(0).standard_normal((31, len(learnt))))
    starts = steady_state(varied, inputs[0]).state

    def ours(state, parameters):
        return {
            name: values[0] for name, values in batch.run(state, parameters, inputs, days, threads=1).outputs.items()
        }

    results = {"SciPy BDF, rtol 1e-4 (baseline)": timed(problem.scipy_bdf, 1)}
    if importlib.util.find_spec("sksundae"):
        results["SUNDIALS CVODE, banded, rtol 1e-4"] = timed(problem.cvode, 1)
    results["ours, one filter"] = timed(lambda: ours(start, PARAMETERS), 5)
    results["ours, one filter, `baftwin simulate`"] = through_the_command(180)
    seconds, outputs = timed(lambda: ours(starts, varied), 5)
    results["ours, per member of 32"] = seconds / 32, outputs

    baseline = next(iter(results.values()))[0]
    print(f"{'solver':40}{'ms':>10}{'× baseline':>12}{'error %':>9}")
    for name, (seconds, outputs) in results.items():
        error = max(
            100 * np.sqrt(np.mean((outputs[key] - expected[key]) ** 2)) / expected[key].mean() for key in SCORED
        )
        print(f"{name:40}{1000 * seconds:10.2f}{baseline / seconds:12.1f}{error:9.2f}")
    print(f"one steady state: {timed(lambda: steady({}), 5)[0]:.3f} s")
    print(f"arithmetic instructions in the kernel: {packed_share()}")


if __name__ == "__main__":
    main()

"""The time loop. Where water and gas both rise, each implicit stage is one sweep of small solves from the bottom up.

A step moves biomass and inert solids, then takes all else through the two stages of the L-stable, second-order
SDIRK method of Alexander (1977). Each member has its own step length. A step that fails is retried as two backward
Euler half-steps, which always have a positive solution, and then shorter; if that fails the member is reported.
"""

import math
from typing import Any

import numpy as np
from numba import njit

from twin.model.conditions import CONDITIONS_WIDTH
from twin.model.outputs import BED_SUMS
from twin.model.parameters import COLUMN
from twin.model.solver import cells as cell
from twin.model.solver.cache import cached
from twin.model.solver.lanes import WIDTH

GAMMA = 1 - math.sqrt(0.5)
MIN_STEP = 1e-3 / 86400  # d
MAX_SWEEPS, SWEEP_TOLERANCE = 201, 1e-4
NO_LAYERS = ()
_DOWNFLOW = COLUMN["downflow"]
_SUMS = len(BED_SUMS)

_inline = njit(inline="always", error_model="numpy")


@njit
def _aligned(rows: int) -> Any:
    """An unset array of shape (rows, WIDTH) whose rows do not straddle cache lines."""
    memory = np.empty((rows + 1) * WIDTH)
    offset = -(np.int64(memory.ctypes.data) // 8) % WIDTH
    return memory[offset : offset + rows * WIDTH].reshape((rows, WIDTH))


@njit
def _to_lanes(by_member: Any, first: int, count: int, lanes: Any) -> None:
    """Spare lanes repeat the last member, so they hold valid numbers. They are never waited for."""
    for at in range(len(lanes)):
        for lane in range(WIDTH):
            member = np.uint64(first + min(lane, count - 1))  # a signed index would be checked for wrapping round
            lanes[at, lane] = by_member[member, at]


@njit
def _from_lanes(lanes: Any, by_member: Any, first: int, count: int) -> None:
    for at in range(len(lanes)):
        for lane in range(WIDTH):
            if lane < count:
                by_member[np.uint64(first + lane), at] = lanes[at, lane]


@_inline
def _judge(length: float, sound: bool, error: float, cautious: bool, longest: float) -> tuple[bool, float, bool]:
    """Whether to accept a step, the next one's length, and whether that one should be first-order."""
    if not sound:
        return False, length / 4 if cautious else length, True
    growth = min(max(0.9 / math.sqrt(error + 1e-12), 0.2), 4.0)
    return error <= 1, min(length * growth, longest), False


@_inline
def _solve_stage(
    start: Any, previous: Any, new: Any, conditions: Any, p: Any, reach: Any, stage: Any, sound: Any, inflow: Any,
    sweeping: Any, layers: tuple[int, ...],
) -> None:  # fmt: skip
    """Sweep the bed with the water. Downflow members are then swept with the gas and back, until their gas is still."""
    top = len(new) - 1
    beds = top - 1
    pending, solved, gas_change = sweeping[0], sweeping[1], sweeping[2]
    for lane in range(WIDTH):
        pending[lane] = sound[lane]
    for sweep in range(MAX_SWEEPS):
        guess, with_gas = new if sweep else previous, sweep % 2 == 1
        for lane in range(WIDTH):
            solved[lane], gas_change[lane] = pending[lane], 0.0
        for count in range(1, top):
            index = top - count if with_gas else count
            cell.take_inflow(new[index - 1], guess[(index + 1) % top], p, inflow)  # air enters after the last bed cell
            cell.solve_stage(
                start[index], previous[index], guess[index], new[index], inflow, index - 1, beds, conditions, p, reach,
                stage, solved, gas_change, layers,
            )  # fmt: skip
        again = False
        for lane in range(WIDTH):
            if pending[lane]:
                moving = p[_DOWNFLOW, lane] > 0 and (with_gas or gas_change[lane] > SWEEP_TOLERANCE)
                pending[lane] = solved[lane] > 0 and moving
                sound[lane] = solved[lane] > 0 and not moving
                again |= pending[lane] > 0
        if not again:
            break
    cell.take_inflow(new[beds], new[1], p, inflow)
    cell.solve_stage(
        start[top], previous[top], previous[top], new[top], inflow, beds, beds, conditions, p, reach, stage, sound,
        gas_change, NO_LAYERS,
    )  # fmt: skip


@cached
@njit(nogil=True, error_model="numpy")
def advance(
    states: Any, parameters: Any, inputs: Any, days: Any, recorded: Any, running_sums: Any, failed_row: Any,
    first_step: float, longest_step: float, tolerance: float, layers: tuple[int, ...],
) -> None:  # fmt: skip
    """Take each member through its rows, in place, recording its outputs at the start of each row.

    Shapes: states (members, cells + 1, variables), parameters (members, P), inputs (members, rows, I), days
    (members, rows), recorded (members, rows, R). `failed_row` is left alone unless a member fails; the member then
    keeps its last good state and records NaN. R is 0 where no outputs are wanted. `running_sums` (members, cells or 0,
    BED_SUMS) takes those of the last row as far as each cell.
    """
    members, top, width = states.shape  # `top` is the overflow's place in the work arrays, where 0 is the influent
    beds = top - 1
    state = _aligned((top + 1) * width).reshape((top + 1, width, WIDTH))
    by_member, by_lane = states.reshape((members, top * width)), state[1:].reshape((top * width, WIDTH))
    stages = _aligned(3 * (top + 1) * width).reshape((3, top + 1, width, WIDTH))
    p, u, conditions = _aligned(parameters.shape[1]), _aligned(inputs.shape[2]), _aligned(CONDITIONS_WIDTH)
    sums, result = _aligned(_SUMS), _aligned(recorded.shape[2])
    inflow, sweeping = _aligned(width), _aligned(3)
    remaining, proposed, cautious = np.zeros(WIDTH), np.zeros(WIDTH), np.zeros(WIDTH)
    step, stage, reach = np.zeros(WIDTH), np.zeros(WIDTH), np.zeros(WIDTH)
    sound, error, accepted = np.zeros(WIDTH), np.zeros(WIDTH), np.zeros(WIDTH)

    for first in range(0, members, WIDTH):
        count, has_moved = min(WIDTH, members - first), False
        _to_lanes(parameters, first, count, p)
        _to_lanes(by_member, first, count, by_lane)

        for row in range(days.shape[1]):
            for lane in range(WIDTH):
                member = first + min(lane, count - 1)
                for at in range(inputs.shape[2]):
                    u[at, lane] = inputs[member, row, at]
                remaining[lane] = days[member, row] if lane < count and failed_row[member] < 0 else 0.0
                proposed[lane], cautious[lane] = first_step, 0.0
            cell.take_inputs(u, p, conditions)
            for number in range(3):
                cell.take_influent(u, p, stages[number, 0])

            if len(result):
                sums[:] = 0.0
                for index in range(1, top):
                    cell.add_bed_sums(state[index], index - 1, beds, conditions, p, sums, layers)
                    for lane in range(count if running_sums.shape[1] else 0):
                        for at in range(_SUMS):
                            running_sums[first + lane, index - 1, at] = sums[at, lane]
                cell.record(state[top], sums, u, conditions, p, result)
            for lane in range(count):
                for at in range(recorded.shape[2]):
                    recorded[first + lane, row, at] = result[at, lane] if failed_row[first + lane] < 0 else np.nan

            while True:
                busy = False
                for lane in range(WIDTH):
                    active = remaining[lane] > 0
                    busy |= active
                    sound[lane] = active
                    pieces = max(np.ceil(remaining[lane] / proposed[lane] - 1e-6), 1.0)
                    step[lane] = remaining[lane] / pieces if active else 1.0
                    stage[lane] = step[lane] * (0.5 if cautious[lane] else GAMMA)
                    reach[lane] = 1.0 if cautious[lane] else (1 - GAMMA) / GAMMA
                if not busy:
                    break

                moved, has_moved = stages[0], True
                for index in range(1, top):
                    cell.move_solids(
                        state[index], moved[index], moved[index - 1], index - 1, beds, conditions, p, step, sound,
                        layers,
                    )  # fmt: skip
                cell.move_solids(state[top], moved[top], moved[beds], beds, beds, conditions, p, step, sound, NO_LAYERS)
                for number in range(1, 3):
                    _solve_stage(
                        moved, stages[number - 1], stages[number], conditions, p, reach, stage, sound, inflow, sweeping,
                        layers,
                    )  # fmt: skip
                cell.estimate_error(moved[top], stages[1, top], stages[2, top], reach, error)

                for lane in range(WIDTH):
                    accepted[lane] = 0.0
                    if remaining[lane] > 0:
                        accepted[lane], proposed[lane], cautious[lane] = _judge(
                            step[lane], sound[lane] > 0, error[lane] / tolerance, cautious[lane] > 0, longest_step
                        )
                        if accepted[lane]:
                            remaining[lane] -= step[lane]
                        elif proposed[lane] < MIN_STEP:
                            remaining[lane], failed_row[first + lane] = 0.0, row
                for index in range(1, top):
                    cell.keep(stages[2, index], state[index], accepted, layers)
                cell.keep(stages[2, top], state[top], accepted, NO_LAYERS)

        if has_moved:
            _from_lanes(by_lane, by_member, first, count)

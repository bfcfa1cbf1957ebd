"""All the filters of a plant under one influent, with the water and air shared among them."""

from collections.abc import Callable, Iterable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from twin.arrays import Array
from twin.decisions import caveats
from twin.decisions.aeration import Aeration, Setting
from twin.decisions.air_effect import informed
from twin.decisions.controls import LAWS, Operation
from twin.decisions.savings import RestartCost
from twin.errors import InputError
from twin.language import say
from twin.model.equilibrium import DAILY_BACKWASH
from twin.prediction.rollout import (
    AIRFLOW,
    FLOW,
    Context,
    Horizon,
    Members,
    Rollout,
    air_errors,
    run_open_loop,
    usual_inputs,
)
from twin.prediction.snapshot import Snapshot
from twin.records import Notice
from twin.screening.mode import Mode
from twin.screening.sharing import mixing_weight
from twin.signals import INPUT_COLUMN, INPUTS, MEASURED

MAX_FLOW_IMBALANCE = 0.25  # assumed. Filters of one design are alike if their flows are this near to their median
RECOVERY_HOURS = 24  # assumed. For which a filter is charged its losses once it is back from standby

RECOVERY = Horizon(RECOVERY_HOURS, RECOVERY_HOURS)
NOTABLE_BACKWASH = 0.05  # of the area in service, from which the other filters' flows are not their usual ones
_BACKWASH = INPUT_COLUMN["backwash"]


class Dispatch(NamedTuple):
    """One entry a filter."""

    shares: Array  # of the plant's flow; 0 on standby
    airflows: Array  # Nm³/d, when the plant has its present air
    trims: Array  # on the common setpoint

    @property
    def running(self) -> np.ndarray:
        return self.shares > 0

    def adjusted(self, flow_factors: Array, trims: Array) -> "Dispatch":
        shares = self.shares * flow_factors
        return Dispatch(shares / shares.sum(), self.airflows, trims)


class Fleet:
    """Member m of every filter is one version of the plant, so errors that filters share do not average out.

    A filter on standby starts from its own state, with whatever biomass the twin says that it has lost. Rollouts keep
    each filter's own effluent for the outputs in `kept`.
    """

    def __init__(
        self,
        snapshots: Sequence[Snapshot],
        operation: Operation,
        hours: float,
        context: Context,
        kept: Sequence[str] = (),
    ) -> None:
        self.ids = [each.document["filter"] for each in snapshots]
        self.areas = np.array([each.base["area"] for each in snapshots])
        running = np.array([caveats.in_service(each) for each in snapshots])
        if not running.any():
            raise caveats.Withheld(say("advice.none_in_service"))
        washing = running & [each.mode == Mode.BACKWASH for each in snapshots]
        if self.areas[washing].sum() > NOTABLE_BACKWASH * self.areas[running].sum():
            snapshots = [
                each._replace(outlook=each.outlook.steadied()) if on else each
                for each, on in zip(snapshots, running, strict=True)
            ]
        self.snapshots, self.horizon, self.context = informed(snapshots, operation, context), Horizon.of(hours), context
        self.setting, self._operation, self._kept = Setting.of(operation, snapshots), operation, kept
        flows, airflows = np.array([each.outlook.present[[FLOW, AIRFLOW]] for each in snapshots]).T
        self.flow, self.air = float(flows[running].sum()), max(float(airflows.sum()), 1.0)
        self.present = Dispatch(running * flows / self.flow, airflows, np.ones(len(flows)))
        self.restart_cost = cache(self._return_from_standby)

        # (members, rows, INPUTS): the plant's flow, its mean concentrations, and its usual total of air.
        self.feed = np.zeros((len(snapshots[0].state), self.horizon.rows, len(INPUTS)))
        self._backwashes = np.full((len(snapshots), self.horizon.rows), DAILY_BACKWASH)
        flow, air = np.zeros(self.feed.shape[:2]), np.full(self.feed.shape[:2], airflows[~running].sum())
        for index in np.flatnonzero(running).tolist():
            usual = usual_inputs(snapshots[index], self.horizon)
            self.feed += self.present.shares[index] * usual
            self._backwashes[index] = usual[0, :, _BACKWASH]
            flow += usual[..., FLOW]
            air += usual[..., AIRFLOW] / air_errors(snapshots[index])
        self.feed[..., FLOW], self.feed[..., AIRFLOW], self.feed[..., INPUT_COLUMN["running"]] = flow, air, 1

    def indices(self, ids: Iterable[str], field: str) -> list[int]:
        for name in ids:
            if name not in self.ids:
                raise InputError(f"{field}: there is no filter {name!r:.80}")
        return [self.ids.index(name) for name in ids]

    def lineup(self, running: np.ndarray) -> Dispatch:
        """Filters that go on running keep their proportions. One that starts has the mean for its area."""
        present = self.present
        if (running == present.running).all():
            return present
        by_area, air = self.areas / self.areas[present.running].sum(), present.airflows[present.running].sum()
        shares = running * np.where(present.running, present.shares, by_area)
        airflows = running * np.where(present.running, present.airflows, air * by_area)
        standby_air = present.airflows * (~running & ~present.running)
        return Dispatch(shares / shares.sum(), airflows * air / max(airflows.sum(), 1e-9) + standby_air, present.trims)

    def evened(self, dispatch: Dispatch) -> Dispatch:
        """How a fixed total of air is shared: like filters get the same, and with the blowers off it goes by area."""
        running = dispatch.running
        airflows = dispatch.airflows if dispatch.airflows[running].sum() > 1 else running * self.areas
        airflows = airflows * self.air / airflows.sum()
        designs = np.unique([each.base.vector() for each in self.snapshots], axis=0, return_inverse=True)[1].ravel()
        for design in set(designs[running].tolist()):
            same = running & (designs == design)
            alike = same & (np.abs(dispatch.shares / np.median(dispatch.shares[same]) - 1) <= MAX_FLOW_IMBALANCE)
            airflows[alike] = airflows[alike].sum() / max(alike.sum(), 1)
        return dispatch._replace(airflows=airflows)

    def inputs(self, index: int, dispatch: Dispatch, feed: Array | None = None) -> Array:
        inputs, share = (self.feed if feed is None else feed).copy(), dispatch.shares[index]
        inputs[..., FLOW] *= share
        inputs[..., AIRFLOW] *= dispatch.airflows[index] / self.air * air_errors(self.snapshots[index])
        inputs[..., _BACKWASH] = self._backwashes[index] * (share > 0)
        return inputs

    def aeration(self, index: int, dispatch: Dispatch, feed: Array | None = None, most: float = np.inf) -> Aeration:
        """A filter under the plant's setting. A law on it may take up to `most` Nm³/d."""
        setting = self.setting
        if setting.name in LAWS and not dispatch.running[index]:
            setting = Setting("air_factor", 1.0)
        usual = self.inputs(index, dispatch, feed)
        aeration = Aeration(self.snapshots[index], usual, setting, self._operation, self.horizon, self.context)
        aeration.blower = (min(aeration.blower[0], most), min(aeration.blower[1], most))
        return aeration

    def as_usual(self) -> Rollout:
        return self.blended(self.present, lambda index: [self.aeration(index, self.present).as_usual()])[0]

    def blended(self, dispatch: Dispatch, run: Callable[[int], list[Rollout]]) -> list[Rollout]:
        """From each filter's rollouts: rates add up, and concentrations mix by the flow that carries them."""
        sums: dict[str, Array] = {}
        holdup: dict[str, Array] = {}
        effluents: dict[str, list[Array]] = {name: [] for name in self._kept}
        for index in range(len(self.ids)):
            rollouts = run(index)
            rates = {name: np.array([each.rates[name] for each in rollouts]) for name in rollouts[0].rates}
            for name, values in rates.items():
                sums[name] = sums.get(name, 0) + values * mixing_weight(name, rates)
            for name in rollouts[0].holdup:
                holdup[name] = holdup.get(name, 0) + np.array([each.holdup[name] for each in rollouts])
            for name in self._kept if dispatch.running[index] else ():
                effluents[name].append(rates[name])
        for name in MEASURED:
            sums[name] = sums[name] / mixing_weight(name, sums, len(self.ids))
        sums["biofilm_thickness"] /= len(self.ids)
        return [
            Rollout(
                self.horizon,
                {name: values[at] for name, values in sums.items()},
                {name: values[at] for name, values in holdup.items()},
                np.empty(0),
                {name: np.array([each[at] for each in filters]) for name, filters in effluents.items()},
            )
            for at in range(len(sums["flow"]))
        ]

    def restart_costs(self, dispatch: Dispatch) -> tuple[RestartCost, ...]:
        return tuple(map(self.restart_cost, np.flatnonzero(self.present.running & ~dispatch.running).tolist()))

    def _return_from_standby(self, index: int) -> RestartCost:
        """A running filter's day after the horizon, had it worked through that and had it stood idle."""
        members, working = Members.of(self.snapshots[index]), self.inputs(index, self.present)
        idle, later = working.copy(), np.repeat(working.mean(axis=1, keepdims=True), RECOVERY.rows, axis=1)
        idle[..., [FLOW, AIRFLOW, _BACKWASH]], later[..., _BACKWASH] = 0, DAILY_BACKWASH
        states = (run_open_loop(members, inputs, self.horizon, self.context).state for inputs in (working, idle))
        return RestartCost(
            *(run_open_loop(members._replace(state=state), later, RECOVERY, self.context) for state in states)
        )

    def warnings(self, dispatch: Dispatch, outcome: Rollout, feed: Array | None = None) -> list[Notice]:
        """One of each code: its first message, and the filters that have it."""
        found: dict[str, tuple[str, list[str]]] = {}
        feed = (self.feed if feed is None else feed).copy()
        feed[..., AIRFLOW] = outcome.rates["airflow"]
        for index in np.flatnonzero(dispatch.running).tolist():
            snapshot, inputs = self.snapshots[index], self.inputs(index, dispatch, feed).mean(axis=0)
            for notice in (*caveats.inherited(snapshot), *caveats.out_of_range(snapshot, inputs)):
                found.setdefault(notice["code"], (notice["message"], []))[1].append(self.ids[index])
        return [
            {"code": code, "message": say("advice.of_filters", filters=named(ids, 1), message=message)}
            for code, (message, ids) in found.items()
        ]


def named(items: Sequence[str], most: int = 4) -> object:
    """For a sentence: the first few, and how many more."""
    return [*items[:most], say("advice.more", more=len(items) - most)] if items[most:] else list(items)

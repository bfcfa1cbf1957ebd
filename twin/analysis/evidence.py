"""The two kinds of evidence that a calibration fits to: a campaign's means, and a filter's history."""

import hashlib
import math
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple, Self

import numpy as np

from twin.analysis.campaigns import Campaigns
from twin.analysis.fitting import rounded
from twin.analysis.history import HistoryModel, SignalScore
from twin.analysis.periods import PeriodModel, Target
from twin.analysis.priors import DEFAULT_PRIORS, Prior
from twin.analysis.recordings import Trace, filter_traces, screened_traces
from twin.analysis.verdict import Check, Situation
from twin.arrays import Array
from twin.errors import InputError
from twin.model.parameters import Parameters
from twin.plant import Filter, Plant, TwinSettings
from twin.records import iso
from twin.screening.defaults import assumed_inputs
from twin.screening.instruments import Key
from twin.screening.topology import Topology, own_parameters
from twin.signals import INPUTS, MEASURED, SWITCHES
from twin.wording import amount

Row = Mapping[str, Any]

HOLD_OUT = 0.25  # the last share of a history that is kept out of the fit, unless told otherwise
# Assumed: an error of more standard errors than this is a miss. A mean within its measured sd never is.
ALLOWED_IN_MEANS, ALLOWED_IN_HISTORY = 2.0, 3.0
_ROLES = {True: "fitted", False: "held out"}


class Outcome(NamedTuple):
    """How the starting and the fitted set do on the evidence."""

    rows: list[Row]
    provenance: dict[str, Any]
    series: dict[str, Array]  # of a history, by signal: (before and after, blocks)
    checks: list[Check]


def chosen_filter(plant: Plant, wanted: str | None, traces: Mapping[Key, Trace]) -> int:
    """The filter that is asked for, or the only one that has effluent or off-gas readings."""
    ids = [spec.id for spec in plant.filters]
    measured = [name for name in ids if any((name, signal) in traces for signal in MEASURED)]
    candidates = [name for name in ids if name == wanted] if wanted else measured or ids
    if len(candidates) != 1:
        raise InputError(f"name the filter to calibrate on with --filter: one of {', '.join(ids[:20])}")
    return ids.index(candidates[0])


class CampaignEvidence(NamedTuple):
    model: PeriodModel
    name: str
    filter: Filter
    priors: Mapping[str, Prior]  # what to fit, unless told otherwise
    notes: list[str]  # what was assumed

    @classmethod
    def of(
        cls, campaigns: Campaigns, name: str, plant: Plant, index: int, start: Parameters, settings: TwinSettings
    ) -> Self:
        spec = plant.filters[index]
        assumed = assumed_inputs(own_parameters(start, spec), plant, spec)
        model = PeriodModel(campaigns, assumed, settings.cells, settings.layers)
        if not model.independent:
            raise InputError(
                f"{name}: there is nothing to fit to; give a period that is not held out a `measured` table"
            )
        notes = [
            f"period {label}: {note}"
            for label, period in campaigns.periods.items()
            if not period.follows
            for note in _assumptions(assumed, period.inputs)
        ]
        return cls(model, name, spec, campaigns.fit or DEFAULT_PRIORS, notes)

    def outcome(self, before_and_after: Array) -> Outcome:
        campaigns, predicted = self.model.campaigns, self.model.predictions(before_and_after).T.tolist()
        rows: list[Row] = [
            {
                "period": target.period,
                "quantity": target.label,
                "unit": target.unit,
                "role": target.role,
                "measured": target.measured.mean,
                "sd": target.measured.sd or np.nan,
                "before": before,
                "after": after,
            }
            for target, (before, after) in zip(self.model.targets, predicted, strict=True)
        ]
        provenance = {
            "campaigns": self.name,
            "source": campaigns.source,
            "data_sha256": campaigns.digest,
            "fitted_periods": list(dict.fromkeys(target.period for target in self.model.targets if target.fitted)),
            "held_out": {
                f"{row['period']} {row['quantity']}": {
                    key: rounded(row[key]) for key in ("measured", "before", "after")
                }
                for row in rows
                if row["role"] == "held out"
            },
        }
        pairs = zip(self.model.targets, predicted, strict=True)
        return Outcome(rows, provenance, {}, [self._check(t, *both) for t, both in pairs if t.fitted or t.held_out])

    def _check(self, target: Target, before: float, after: float) -> Check:
        campaigns, measured, name = self.model.campaigns, target.measured, target.period
        shared = campaigns.shared_errors.get(measured.shared_error or "", 0.0) * measured.mean
        situation = Situation(
            tuple(campaigns.means(name, self.model.assumed).values()),
            _absent(campaigns.given_inputs(name)),
            tuple((self.filter.parameters | campaigns.own_parameters(name)).items()),
        )
        return Check(
            f"{name} {target.label}",
            target.quantity,
            target.unit,
            target.held_out,
            abs(before - measured.mean),
            abs(after - measured.mean),
            after - measured.mean,
            max(measured.sd, ALLOWED_IN_MEANS * math.hypot(measured.tolerance, shared)),
            None if target.over or target.quantity.endswith("_sd") else situation,
        )


class HistoryEvidence(NamedTuple):
    model: HistoryModel
    origin: Mapping[str, Any]
    filter: Filter
    priors: Mapping[str, Prior]
    notes: list[str]  # what was assumed, shared or set aside
    assumed: tuple[str, ...]  # inputs with no readings

    @classmethod
    def of(
        cls,
        traces: Mapping[Key, Trace],
        names: list[str],
        plant: Plant,
        index: int,
        start: Parameters,
        settings: TwinSettings,
        *,
        hold_out: float = HOLD_OUT,
        held_out_from: float | None = None,
    ) -> Self:
        """`names` says where the traces came from. `held_out_from`, a time, overrides `hold_out`, a share."""
        spec, topology = plant.filters[index], Topology(plant, start)
        own, notes = filter_traces(screened_traces(traces, topology), topology, index)
        assumed = assumed_inputs(topology.parameters[index], plant, spec)
        model = HistoryModel.of(
            own,
            assumed,
            topology.sensors,
            size=topology.sizes[index],
            hold_out=hold_out,
            held_out_from=held_out_from,
            cells=settings.cells,
            layers=settings.layers,
        )
        notes += _assumptions(assumed, own)
        if unfitted := [name for name, signal in model.observed.items() if not signal.fitted.any()]:
            notes.append(f"not fitted, as every reading is in the held-out time: {', '.join(unfitted)}")
        return cls(
            model, {"data": names, "plant": plant.id, "filter": spec.id}, spec, DEFAULT_PRIORS, notes, _absent(own)
        )

    def outcome(self, before_and_after: Array) -> Outcome:
        model, predictions = self.model, self.model.predictions(before_and_after)
        scores = model.scores(predictions)
        rows: list[Row] = [
            {
                "signal": score.signal,
                "unit": MEASURED[score.signal].unit,
                "role": _ROLES[score.fitted],
                "values": score.blocks,
                "mean": score.mean,
                "rmse_before": float(score.rmse[0]),
                "rmse_after": float(score.rmse[1]),
                "bias_after": float(score.bias[1]),
            }
            for score in scores
        ]
        data = b"".join([model.inputs.tobytes(), *(signal.values.tobytes() for signal in model.observed.values())])
        provenance = {
            **self.origin,
            "data_sha256": hashlib.sha256(data).hexdigest(),
            "start": iso(model.times[0]),
            "end": iso(max(signal.times[-1] for signal in model.observed.values())),
            **({"held_out_from": iso(model.held_out_from)} if model.held_out_from < model.times[-1] else {}),
        }
        for role in _ROLES.values():
            provenance[role.replace(" ", "_")] = {
                row["signal"]: {key: rounded(row[key]) for key in ("mean", "rmse_before", "rmse_after", "bias_after")}
                for row in rows
                if row["role"] == role
            }
        # Held-out scores come last, so a signal is judged on its fitted readings only if it has no others.
        judged = {score.signal: self._check(score) for score in scores}
        return Outcome(rows, provenance, predictions, list(judged.values()))

    def _check(self, score: SignalScore) -> Check:
        before, after = score.rmse.tolist()
        allowed = ALLOWED_IN_HISTORY * float(self.model.observed[score.signal].deviations.mean())
        situation = Situation(
            tuple(self.model.first_means.tolist()), self.assumed, tuple(self.filter.parameters.items())
        )
        name, bias = score.signal, float(score.bias[1])
        return Check(name, name, MEASURED[name].unit, not score.fitted, before, after, bias, allowed, situation)


Evidence = CampaignEvidence | HistoryEvidence


def _absent(given: Collection[str]) -> tuple[str, ...]:
    return tuple(name for name in INPUTS if name not in {*given, *SWITCHES})


def _assumptions(assumed: Mapping[str, float], given: Collection[str]) -> list[str]:
    absent = [amount(name, assumed[name]) for name in _absent(given)]
    return [f"assumed, so the fit makes up for any error in it: {', '.join(absent)}"] if absent else []

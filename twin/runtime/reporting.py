"""Turn what the twin knows into the documents that it publishes."""

import math
from functools import cached_property

import numpy as np

from twin.arrays import Array
from twin.bands import RATES, band, bands_of_rates, estimate
from twin.durations import DAY
from twin.estimation.assessment import Assessment
from twin.estimation.correction.terms import TERM_COLUMN
from twin.estimation.outputs import ROWS
from twin.estimation.unknowns import ASSIMILATED
from twin.inventory import recent
from twin.model.fiat2019 import DEFINITIONS
from twin.model.parameters import COLUMN
from twin.records import (
    Estimate,
    FilterState,
    PathwaySplit,
    PlantState,
    RecentFactors,
    SensorHealth,
    iso,
)
from twin.runtime import notices
from twin.runtime.ledger_rates import ledger_rates
from twin.runtime.state import TwinState
from twin.runtime.summary import Summary
from twin.screening.findings import Finding
from twin.screening.inputs import Input
from twin.screening.sensors import DEFAULTS
from twin.screening.sharing import carrier, mixed
from twin.signals import INPUT_COLUMN, INPUTS, MEASURED, METERED, OUTPUTS, READABLE

_Health = tuple[Finding | None, float, float | None, bool]  # then: since when, reading, is the filter's own
_PRODUCTION, _EMISSION = ROWS.index("n2o_production"), ROWS.index("n2o_emission")
_AMMONIUM = list(OUTPUTS).index("nh4_out")


class Publication(Summary):
    """One step's results, and the rates that hold for the ledger until the next.

    A table needs no documents, so they are made when first asked for, from nothing that a later step changes.
    """

    def __init__(self, now: Assessment, memory: TwinState, inputs: list[dict[str, Input]]) -> None:
        super().__init__(now, memory, inputs)
        self._topology, self._volumes, self._recent = now.dynamics.topology, now.dynamics.volumes, memory.books.recent
        instruments = memory.screen.instruments
        self._measured = [read and instruments.is_measured(at, now.time) for at, read in enumerate(self._analysed)]
        self._sensors = [self._health(index) for index in range(len(inputs))]
        bands = [dict(zip(OUTPUTS, edges, strict=True)) for edges in self.edges.tolist()]
        for each, edges in zip(bands, band(self._rows[_PRODUCTION] - self._rows[_EMISSION]).tolist(), strict=True):
            each["n2o_dissolved"] = edges
        self.emissions: list[float] = [each["n2o_emission"][0] for each in bands]
        self.ledger_rates = ledger_rates(now, bands, inputs, instruments, self._measured, self._blind)

    def probed_ammonium(self) -> list[float]:
        """Each filter's estimate for its effluent, or NaN where no sound probe reads that."""
        rows = zip(self.edges[:, _AMMONIUM, 0].tolist(), self.statuses, strict=True)
        return [value if statuses.get("nh4_out") == "ok" else np.nan for value, statuses in rows]

    @cached_property
    def members(self) -> dict[str, Array]:
        """(filters, members) of everything RECORDED, and the `correction` that is on their N2O."""
        return dict(zip(ROWS, self._rows, strict=True))

    @cached_property
    def filters(self) -> dict[str, FilterState]:
        now, knowledge = self.now, self.now.belief.learner.current
        time, outputs, learnt = iso(now.time), _estimates(self.edges), self._learnt()
        check = now.belief.learner.present_scores().document()
        correction, days = band(self.members["correction"]).tolist(), (knowledge.seconds.max(axis=1) / DAY).tolist()
        split: PathwaySplit = {
            "learnt_percent": 100 * now.split.learnt,
            "assumed_percent": 100 * (1 - now.split.learnt),
            "isotope_samples": now.split.samples,
        }
        return {
            filter_id: {
                "filter": filter_id,
                "time": time,
                "mode": self.modes[index].code,
                "measured": self._measured[index],
                "estimates": outputs[index],
                "inputs": {
                    name: {"value": used.value, "unit": INPUTS[name].unit, "origin": used.origin}
                    for name, used in self.inputs[index].items()
                },
                "sensors": self._sensor_documents(index),
                "parameters": learnt[index],
                "recent_emission_factor": self._lately[index],
                "correction": {
                    "factor": estimate(correction[index], "-"),
                    "days_measured": days[index],
                    "days_measured_on_plant": sum(days),
                },
                "pathway_split": split,
                "self_check": check,
                "warnings": [
                    {"code": code, "message": notices.worded(message)} for code, message in self.warnings[index].items()
                ],
            }
            for index, filter_id in enumerate(self._topology.ids)
        }

    @cached_property
    def plant(self) -> PlantState:
        now, edges = self.now, self.edges
        if len(self.inputs) > 1:
            totals = np.array([self._total(name) for name in RATES])[:, None]
            edges = bands_of_rates(totals, now.dynamics.settings.warming_potential, self._volumes.sum(keepdims=True))
        return {
            "plant": self._topology.plant.id,
            "time": iso(now.time),
            "estimates": _estimates(edges)[0],
            "filters_running": sum(each["running"].value > 0 for each in self.inputs),
            "filters_measured": sum(self._measured),
            "recent_emission_factor": self._lately[-1],
            "self_check": now.belief.learner.present_scores().document(),
            "warnings": notices.of_plant(self.filters),
        }

    @cached_property
    def _lately(self) -> list[RecentFactors]:
        """Of each filter, and then the plant."""
        volumes = np.append(self._volumes, self._volumes.sum())
        return [_recent(bands) for bands in recent.factors(self._recent, self.now.time, volumes).tolist()]

    def _total(self, name: str) -> Array:
        """Rates add up; concentrations mix by the flow that carries them."""
        members = self.members[name]
        if name in MEASURED:
            return mixed(members, self.now.belief.ensemble.inputs[:, INPUT_COLUMN[carrier(name)]])
        return members.mean(axis=0) if name == "biofilm_thickness" else members.sum(axis=0)

    def _learnt(self) -> list[dict[str, Estimate]]:
        """A factor on one parameter shows as that parameter's value. The last two show the correction's levels."""
        now = self.now
        names = [*(factor.name for factor in now.dynamics.factors), "n2o_activity"]
        factors, terms = now.belief.ensemble.factors, now.term_members()
        members = np.exp(np.concatenate([factors, 0 * factors[..., :1]], axis=-1))
        for name, levels in (
            ("nitrifier_n2o", ("lasting", "seasonal")),
            ("n2o_activity", ("weekly", "passing", "hourly")),
        ):
            logs = sum(terms[:, TERM_COLUMN[f"level_{level}"]] for level in levels)
            members[..., names.index(name)] *= np.exp(logs)
        for at, name in enumerate(names):
            if name in COLUMN:
                members[..., at] = now.parameters[..., COLUMN[name]]
        values = members.mean(axis=1)
        at = names.index("nitrifier_n2o")  # its band is wide and skewed
        values[:, at] = np.exp(factors[..., at]).mean(axis=1) * np.exp(
            now.term("level_lasting") + now.term("level_seasonal")
        )
        units = [DEFINITIONS[name].unit if name in COLUMN else "-" for name in names]
        return [
            {name: estimate(edges, unit) for name, edges, unit in zip(names, row, units, strict=True)}
            for row in band(members.mT, values).tolist()
        ]

    def _health(self, index: int) -> dict[str, _Health]:
        """Of the sensors that have ever been heard."""
        own, instruments = self._topology.ids[index], self._memory.screen.instruments
        return {
            name: (each.finding, each.since, each.raw, (own, name) in instruments.channels)
            for name, each in instruments.shown(index).items()
        }

    def _sensor_documents(self, index: int) -> dict[str, SensorHealth]:
        innovations = dict(zip(MEASURED, self.now.belief.innovations[index].tolist(), strict=True))
        never: _Health = (Finding("missing", 0.0), self._memory.screen.instruments.first_time, None, False)
        documents: dict[str, SensorHealth] = {}
        for name in (each for each in DEFAULTS if each not in METERED or each in self._sensors[index]):
            finding, since, raw, is_own = self._sensors[index].get(name, never)
            status, innovation = finding.treatment.status if finding else "ok", innovations.get(name, math.nan)
            documents[name] = {
                "status": status,
                "since": iso(since),
                "value": raw if status not in ("missing", "bad", "range") else None,
                "innovation": innovation if status in ("ok", "drift") and not math.isnan(innovation) else None,
                "bias": (finding.bias if finding else 0.0) if is_own and name in (*ASSIMILATED, "n2o_out") else None,
                "reason": finding.reason if finding else None,
                "unit": READABLE[name].unit,
            }
        return documents


def _estimates(edges: Array) -> list[dict[str, Estimate]]:
    """From (rows, OUTPUTS, 3)."""
    return [
        {name: estimate(each, signal.unit) for (name, signal), each in zip(OUTPUTS.items(), row, strict=True)}
        for row in edges.tolist()
    ]


def _recent(bands: list[list[float]]) -> RecentFactors:
    hour, day = (estimate(edges, "%") for edges in bands)
    return {"hour": hour, "day": day}

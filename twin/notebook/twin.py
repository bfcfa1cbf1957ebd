"""The twin as a program or a notebook holds it."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, get_args
from zoneinfo import ZoneInfo

from twin.decisions.advice import FilterAdvice, advise
from twin.decisions.forecast import Forecast, forecast
from twin.decisions.goals import FilterGoals, PlantGoals
from twin.decisions.plant_advice import PlantAdvice, advise_plant
from twin.decisions.plant_scenario import PlantScenario, PlantScenarioRequest, plant_scenario
from twin.decisions.scenario import Scenario, ScenarioRequest, scenario
from twin.decisions.trials.plan import plan_trial
from twin.decisions.trials.request import TrialRequest
from twin.decisions.trials.trial import Trial, block_sd, finding, last_measured
from twin.errors import InputError
from twin.inventory.document import EmissionsReport
from twin.inventory.factors import Factors
from twin.inventory.memory import MemoryTotals
from twin.inventory.periods import Unit
from twin.inventory.report import Site, emissions_report
from twin.inventory.request import Grouping, ReportRequest
from twin.inventory.settings import ReportSettings
from twin.model.parameters import Parameters
from twin.notebook.requests import checked
from twin.notebook.tables import require_known, require_source
from twin.notebook.times import Time, seconds
from twin.notebook.trials import FollowedTrials
from twin.plant import PLANT, Plant, TwinSettings
from twin.prediction.rollout import Context
from twin.prediction.snapshot import Snapshot
from twin.records import Reading, Step
from twin.runtime import twin as runtime
from twin.runtime.twin import BareStep
from twin.signals import READABLE
from twin.validity import warn_of_other_grid


class Twin(runtime.Twin):
    """The twin of a plant. `step` or `replay` feeds it; then it forecasts, tries changes, advises and reports.

    The answers are the documents that HTTP gives, and `to_frame` makes a table of one. An estimate in them has a
    `value`, the `low` and `high` of its 90% band, and a `unit`.

    Parameters
    ----------
    plant : Plant, default one filter, F01
        Its `timezone`, UTC by default, places every time that has no offset.
    settings : TwinSettings
    parameters : Parameters, default the set that the service starts from
    factors : dict
        Emission factors, as in the configuration's [factors] table.

    Examples
    --------
    This is the `live` of the other examples.

    >>> live = twin.Twin()
    >>> for now in np.arange("2026-01-05T08:00", "2026-01-05T09:00", 10, dtype="datetime64[m]"):
    ...     values = {"flow": 21_000, "airflow": 55_000, "nh4_in": 33.0, "n2o_gas": 250.0}
    ...     step = live.step(now, [twin.Reading("F01", signal, now, value) for signal, value in values.items()])
    >>> step.filters["F01"]["time"]
    '2026-01-05T08:50:00Z'
    """

    def __init__(
        self,
        plant: Plant | None = None,
        settings: TwinSettings | None = None,
        parameters: Parameters | None = None,
        *,
        factors: Mapping[str, Any] | None = None,
    ) -> None:
        super().__init__(plant, settings, parameters)
        warn_of_other_grid(self.parameters, self.settings.cells, self.settings.layers)
        self._context = Context(checked(Factors, factors, "factors"), self.settings.warming_potential)
        self._totals = MemoryTotals(self.plant, self.parameters, self.settings)
        own = dict(zip(self._topology.ids, self._topology.parameters, strict=True))
        self._trials = FollowedTrials(own, self._context)

    def step(self, time: Time, readings: Iterable[Reading] = ()) -> Step:
        """Go on to `time`, then take in the readings made since the last step.

        Times are datetimes or seconds since 1970. A reading of an unknown filter or signal raises InputError, and
        leaves the twin as it was.
        """
        return super().step(seconds(time, ZoneInfo(self.plant.timezone)), known_readings(readings, self.plant))

    def _step(self, time: float, readings: Sequence[Reading]) -> BareStep:
        outcome = super()._step(time, readings)
        self._totals.add(outcome)
        self._trials.add(outcome)
        return outcome

    def restore(self, data: bytes) -> None:
        """Go on from the bytes that `checkpoint` gave. They hold no totals, so a report starts from there."""
        super().restore(data)
        self._trials.forget_after(self.time or 0.0)
        self._totals = MemoryTotals(self.plant, self.parameters, self.settings)

    def forecast(self, filter: str | None = None, *, hours: float = 24) -> Forecast:
        """A filter's outputs each quarter of an hour, up to 24 hours ahead, if the inputs keep their daily pattern.

        `filter` may be left out where the plant has one.

        >>> ahead = live.forecast(hours=2)
        >>> len(ahead["points"]), ahead["points"][-1]["estimates"]["n2o_emission"]["unit"]
        (8, 'kgN/h')
        """
        if (name := self._chosen(filter)) == PLANT:
            raise InputError(f"a forecast is of one filter; name it, as in forecast({self.plant.filters[0].id!r})")
        return forecast(self.snapshot(name), hours, context=self._informed())

    def scenario(self, filter: str | None = None, **request: Any) -> Scenario | PlantScenario:
        """A change beside carrying on as usual, and their difference. The twin itself does not change.

        It is of `filter`, which may be "plant"; by default, of the only filter or else of the whole plant. The keywords
        are the keys of HTTP's request, such as `horizon_hours` (24) and `inputs` (`airflow` in Nm³/d, `flow` in m³/d).

        >>> more_air = live.scenario(horizon_hours=3, inputs={"airflow": {"factor": 1.2}})
        >>> more_air["difference"]["mean"]["nh4_out"]["value"] < 0  # mgN/L
        True
        """
        if (name := self._chosen(filter)) == PLANT:
            change = checked(PlantScenarioRequest, request, "a plant's scenario")
            return plant_scenario(self.plant.id, self._snapshots(), change, self._informed())
        return scenario(self.snapshot(name), checked(ScenarioRequest, request, "a scenario"), self._informed())

    def advise(self, filter: str | None = None, **goals: Any) -> FilterAdvice | PlantAdvice:
        """The setpoints with the least CO2e that keep the limits. Stale data raise BaftwinError.

        `filter` is as for `scenario`. The keywords are the keys of HTTP's request, such as `horizon_hours` (6) and
        `limits` (mgN/L). `setpoints["airflow"]` is in Nm³/d, and `saving["co2e"]` in kg/h.

        >>> advice = live.advise(horizon_hours=2, limits={"nh4_out": 15})
        >>> advice["feasible"], advice["limits"]["nh4_out"]["advised"] <= 15
        (True, True)
        """
        if (name := self._chosen(filter)) == PLANT:
            wanted = checked(PlantGoals, goals, "a plant's advice")
            return advise_plant(self.plant.id, self._snapshots(), wanted, self._informed())
        return advise(self.snapshot(name), checked(FilterGoals, goals, "advice"), self._informed())

    def plan_trial(self, filter: str | None = None, *, start: Time | None = None, **request: Any) -> Trial:
        """Plan a randomised trial of more and less air on a hooded filter, and follow it through the coming steps.

        It starts on the next hour by default. The keywords are the keys of HTTP's request, such as `limits` (mgN/L),
        `effect_percent` (10) and `days`. People apply the blocks: the twin sets nothing.

        >>> plan = live.plan_trial(days=7)["plan"]
        >>> len(plan["blocks"]), plan["blocks"][0]["start"]
        (56, '2026-01-05T09:00:00Z')
        """
        if (name := self._chosen(filter)) == PLANT:
            raise InputError(f"a trial is on one filter; name it, as in plan_trial({self.plant.filters[0].id!r})")
        first = None if start is None else seconds(start, ZoneInfo(self.plant.timezone))
        wanted, noise = checked(TrialRequest, request, "a trial"), block_sd(self._last_trial())
        return self.follow_trial(plan_trial(self.snapshot(name), wanted, first, noise, self._context))

    def follow_trial(self, plan: Mapping[str, Any]) -> Trial:
        """Follow a `plan` that was made elsewhere, as by the service. Replay its readings, then ask `trial`."""
        return self._trials.follow(plan, self.time or 0.0)

    def trial(self, number: int | None = None) -> Trial:
        """A trial as it stands, by its `id`; by default the last. `result` has the effects, with 90% intervals."""
        return self._trials.get(number, self.time or 0.0)

    def _informed(self) -> Context:
        return self._context._replace(finding=finding(self._last_trial()))

    def _last_trial(self) -> Trial | None:
        return last_measured(self._trials.all(self.time or 0.0), self.time or 0.0)

    def report(
        self,
        start: Time | None = None,
        end: Time | None = None,
        *,
        period: str | None = None,
        by: Unit | None = None,
        group: Grouping = "plant",
        scope: str = PLANT,
        site: Mapping[str, Any] | None = None,
    ) -> EmissionsReport:
        """The greenhouse gases of the steps taken so far, in kg of N2O and of CO2e, beside the default methods.

        `start` is included and `end` is not; `period`, such as "2026-01", stands for both. `by` also gives each day,
        month or year, and `group` each battery or filter. `scope` is the id of one of them. `site` is the
        configuration's [report] table.

        >>> n2o = live.report()["methods"]["twin_revised"]["n2o_kg"]
        >>> 0 < n2o["low"] < n2o["value"] < n2o["high"]
        True
        """
        require_known(by or "day", get_args(Unit), "a value of `by`")
        require_known(group, get_args(Grouping), "a value of `group`")
        zone = ZoneInfo(self.plant.timezone)
        first, last = (None if moment is None else seconds(moment, zone) for moment in (start, end))
        settings = checked(ReportSettings, site, "site")
        where = Site(
            self.plant, settings, self._context.factors, self.settings.warming_potential, self.parameters["area"]
        )
        request = ReportRequest(first, last, period if period is None else str(period), by, group, scope)
        return emissions_report(self._totals, where, request, "steps taken in Python")

    def _chosen(self, name: str | None) -> str:
        ids = [spec.id for spec in self.plant.filters]
        if name is None:
            return ids[0] if len(ids) == 1 else PLANT
        require_known(name, [*ids, PLANT], "a filter of this plant")
        return name

    def _snapshots(self) -> list[Snapshot]:
        return [self.snapshot(spec.id) for spec in self.plant.filters]


def known_readings(readings: Iterable[Reading], plant: Plant) -> list[Reading]:
    """With their times in seconds. The service passes over what it does not know, since a store outlives a filter's
    name; in a program that would hide a mistake.
    """
    zone, sources, known = ZoneInfo(plant.timezone), set(plant.sources), []
    for reading in readings:
        if not isinstance(reading, Reading):
            raise InputError(f"{reading!r:.60} is not a Reading; `replay` takes a table")
        if reading.source not in sources:
            require_source(reading.source, plant)
        require_known(reading.signal, READABLE, "a signal")
        known.append(reading if type(reading.time) is float else reading._replace(time=seconds(reading.time, zone)))
    return known

"""The causes of alarm that lie in the process: a high emission, and ammonium that is heading over its limit."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from twin.alarms.records import HELD, Condition, Conditions, Key
from twin.alarms.settings import AlarmSettings
from twin.language import Quantity, say
from twin.records import FilterState, is_blind
from twin.signals import OUTPUTS
from twin.usual.standing import Usual

BAND_MULTIPLE = 1.7  # tuned, as the band is: an alarm lies this many times as far out as its edge


class _Watched(NamedTuple):
    values: Sequence[float | None]
    limit: float
    usual: float | None = None


def of_process(
    state: FilterState, usual: Usual, ammonium: Sequence[float], limits: Mapping[str, float], settings: AlarmSettings
) -> Conditions:
    """`ammonium` is the forecast over the horizon, where there is one."""
    source = state["filter"]
    if state["mode"] == "standby":
        return {}
    values = {name: [each["value"], state["estimates"][name]["value"]] for name, each in usual["signals"].items()}
    watched: dict[Key, _Watched] = {}
    band = usual["signals"]["n2o_emission"]["usual"]
    if (centre := band["value"]) and (high := band["high"]):
        limit = centre * max(settings.emission_ratio, (high / centre) ** BAND_MULTIPLE)
        watched[Key("high_emission", source, "n2o_emission")] = _Watched(values["n2o_emission"], limit, centre)
    if highest := settings.emission_factor_limit:
        watched[Key("high_emission", source, "emission_factor")] = _Watched(values["emission_factor"], highest)
    if "nh4_out" in limits:
        peak = max([*ammonium, state["estimates"]["nh4_out"]["value"] or 0])
        watched[Key("ammonium_forecast", source, "nh4_out")] = _Watched([peak], limits["nh4_out"])
    if state["mode"] == "backwash" or is_blind(state):
        return dict.fromkeys(watched, HELD)
    return {key: found for key, each in watched.items() if (found := _over(key, each, settings.dead_band))}


def _over(key: Key, watched: _Watched, dead_band: float) -> Condition | None:
    """The hour's mean outlasts a short spike and the present value swings, so both must pass to raise or to clear."""
    known, limit = [value for value in watched.values if value is not None], watched.limit
    if len(known) == len(watched.values) and min(known) > limit:
        unit = OUTPUTS[key.signal or ""].unit
        figures = {"value": known[0], "limit": limit, "usual": watched.usual}
        message = say(f"alarm.{key.signal}", source=key.source, **{k: Quantity(v, unit) for k, v in figures.items()})
        return Condition("on", message, known[0], limit, unit)
    return HELD if known and max(known) > (1 - dead_band) * limit else None

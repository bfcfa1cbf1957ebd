"""What befalls most filters of a battery or a plant is one alarm, however many they are."""

from twin.alarms.records import HELD, MASKED, Condition, Conditions, Key
from twin.language import Name, Series, say
from twin.plant import PLANT, Plant
from twin.records import Step

_LISTED = 8


def gathered(conditions: Conditions, plant: Plant, step: Step) -> Conditions:
    """The plant comes first, and masks its batteries as well."""
    found = dict(conditions)
    running = [spec for spec in plant.filters if step.filters[spec.id]["mode"] != "standby"]
    for group in (PLANT, *(battery.id for battery in plant.batteries)):
        members = [spec.id for spec in running if group in (PLANT, spec.battery)]
        below = [*members, *(battery.id for battery in plant.batteries if group == PLANT)]
        for key in dict.fromkeys(key._replace(source=group) for key in conditions if key.source in step.filters):
            states = {name: found[own].state for name in members if (own := key._replace(source=name)) in found}
            on = [name for name, state in states.items() if state == "on"]
            if len(members) < 2 and key not in conditions:
                continue
            if 2 * len(on) > len(members):
                found |= {own: MASKED for name in below if (own := key._replace(source=name)) in found}
                found[key] = Condition("on", _message(key, on, len(members)), filters=on)
            elif 2 * len(states) > len(members):
                found.setdefault(key, HELD)
    return found


def _message(key: Key, on: list[str], count: int) -> str:
    what = say(f"alarm.title.{key.kind}", signal=Name(key.signal or ""))
    names = Series([*on[:_LISTED], *["…"] * (len(on) > _LISTED)])
    return say("alarm.most", what=what, affected=len(on), running=count, filters=names)

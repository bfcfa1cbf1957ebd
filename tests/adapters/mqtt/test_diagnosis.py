import pytest

from adapters.mqtt import MqttSettings, Tag, listen
from tests.support import publish

TAGS = [
    Tag(topic="scada/line1", tag="Q", filter="F01", signal="flow", unit="m3/h"),
    Tag(topic="scada/line1", tag="N", filter="F01", signal="nh4_in"),
]
TIME = "2026-01-05T00:00:00Z"


def hear(broker, plant, *messages):
    publish(broker.port, messages, retain=True)
    return listen(MqttSettings(port=broker.port), plant, TAGS, 0.3)


def test_shows_what_arrives_what_is_unmapped_and_what_is_silent(mosquitto, plant):
    diagnosis = hear(mosquitto, plant, ("scada/line1", {"time": TIME, "Q": 10, "NH4": 30}), ("scada/line2", "7"))
    assert diagnosis.ok
    assert diagnosis.messages == 2
    assert {key: reading.value for key, reading in diagnosis.arrived.items()} == {("F01", "flow"): 240}
    assert diagnosis.unmapped == {("scada/line1", "NH4"): "30", ("scada/line2", ""): "'7'"}
    assert diagnosis.silent == TAGS[1:]


@pytest.mark.parametrize(
    ("messages", "verdict"),
    [
        ([], "nothing arrived on scada/line1, baftwin/p/+/readings/#"),
        ([("baftwin/misspelt/F01/readings", {"flow": 1})], "no [[tags]] row and no native topic matches"),
        ([("scada/line1", {"time": "2000-01-01", "Q": 1})], "set the sender's clock"),
        ([("scada/line1", {"time": TIME, "Q": 1, "quality": 0})], "marks them all as bad"),
    ],
)
def test_says_where_the_flow_stops(mosquitto, plant, messages, verdict):
    diagnosis = hear(mosquitto, plant, *messages)
    assert not diagnosis.ok
    assert verdict in diagnosis.verdict


def test_says_when_there_is_no_broker(mosquitto, plant):
    mosquitto.stop()
    assert "cannot connect" in listen(MqttSettings(port=mosquitto.port), plant, TAGS, 0.1).verdict

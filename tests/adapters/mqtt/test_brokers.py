"""Real brokers that refuse a part of MQTT, or alter its topics."""

import shutil

import pytest

from adapters.mqtt import MqttIntake, MqttSettings, Tag, listen
from adapters.mqtt.codecs.sparkplug_schema import Payload
from adapters.mqtt.connection import BrokerError, connect
from tests.support import publish, wait_until
from tests.support.servers import RABBITMQ, RabbitMQ
from twin.plant import Filter, Plant

TIME = "2026-01-05T00:00:00Z"
DOTTED = Plant(id="p.1", filters=(Filter(id="F01"), Filter(id="F.2")))
TAGS = [
    Tag(topic="site/AIT101.PV", filter="F01", signal="nh4_out"),
    Tag(topic="spBv1.0/g/+/n", tag="Q", filter="F01", signal="flow"),
]


@pytest.mark.parametrize("protocol", ["5", "3.1.1"])
@pytest.mark.parametrize(("line", "cause"), [("retain_available false", "retained messages"), ("max_qos 0", "QoS 1")])
def test_a_refused_will_is_given_its_true_cause(start_mosquitto, plant, protocol, line, cause):
    settings = MqttSettings(port=start_mosquitto(line).port, protocol=protocol)
    with pytest.raises(BrokerError, match=cause) as refusal:
        connect(settings, "twin", will=("status", b"offline"))
    assert "password" not in str(refusal.value)
    if protocol == "5":
        assert cause in listen(settings, plant, [], 0).problem


def messages():
    birth = Payload(seq=0)
    birth.metrics.add(name=b"Q", datatype=10, double_value=21_000)
    return [
        ("site/AIT101.PV", {"time": TIME, "value": 4.7}),
        ("spBv1.0/g/NBIRTH/n", birth.SerializeToString()),
        ("baftwin/p.1/F.2/readings", {"time": TIME, "do_out": 6}),
        ("baftwin/p.1/F01/readings", {"time": TIME, "do_out": 7}),
    ]


def arrivals(port, sent):
    readings = []
    with MqttIntake(MqttSettings(port=port), DOTTED, TAGS, lambda new, _: readings.extend(new)) as intake:
        wait_until(lambda: intake.caught_up, 60)
        publish(port, sent)
        wait_until(lambda: len(readings) >= len(sent))
    return sorted((each.source, each.signal, each.value) for each in readings)


EXPECTED = [("F.2", "do_out", 6), ("F01", "do_out", 7), ("F01", "flow", 21_000), ("F01", "nh4_out", 4.7)]


def test_topics_with_dots_arrive_once_through_mosquitto(mosquitto, caplog):
    assert arrivals(mosquitto.port, messages()) == EXPECTED
    assert "RabbitMQ" not in caplog.text


@pytest.mark.skipif(not shutil.which(RABBITMQ), reason="NOT TESTED: Debian's rabbitmq-server is not installed")
def test_topics_with_dots_arrive_through_rabbitmq(start_server, caplog):
    assert arrivals(start_server(RabbitMQ).port, messages()) == EXPECTED
    assert "RabbitMQ turns a topic's dots into slashes" in caplog.text
    assert "mqtt.sparkplug = true" in caplog.text

"""What a message says of a value beside the number: its unit, its quality, its time and its sender."""

import json
from pathlib import Path

import pytest

from adapters.mqtt.codecs.sparkplug_schema import Payload
from adapters.mqtt.decoder import Decoder
from api.config import load_config

CASES = Path(__file__).parents[2] / "data/cases"
T, AT = 1_768_464_000, [f"2026-01-15T08:0{minute}:00Z" for minute in range(3)]


def outcomes(results):
    return [
        each for result in results for each in (*(r[3:] for r in result.readings), *(r.code for r in result.rejects))
    ]


@pytest.mark.parametrize(
    ("name", "added", "expected", "doubt"),
    [
        ("unit-in-message", "", [(48_240, "good")], ""),
        ("injector-quality", "", [(4.7, "good"), (0, "bad")], ""),
        ("chirpstack-devices", "", [(4.7, "good"), (9, "good")], "both deviceInfo.deviceName = 'a1' and 'b2'"),
        ("chirpstack-devices", "where = { deviceInfo.devEui = 'a1' }", [(4.7, "good")], ""),
        ("sitewise-null", "", [(4.7, "good"), (None, "bad")], ""),
        ("valve-as-hood", "equals = 1", [(1, "good"), (0, "good"), (0, "good")], ""),
    ],
)
def test_cases(tmp_path, name, added, expected, doubt):
    (path := tmp_path / "plant.toml").write_text((CASES / f"mqtt-{name}.toml").read_text() + added)
    config = load_config(path)
    decoder = Decoder(config.mqtt, config.description, config.tags)
    lines = (CASES / f"mqtt-{name}.jsonl").read_bytes().splitlines()
    results = [decoder.decode(f"gw/{name}", line, T + 3600) for line in lines]
    assert outcomes(results) == expected
    assert [each.time - T for result in results for each in result.readings] == [0, 60, 120][: len(expected)]
    assert [doubt in said for said in decoder.doubts.values()] == [True] * bool(doubt)


@pytest.mark.parametrize(
    ("row", "message", "expected", "doubt"),
    [
        ({}, {"value": 10, "engUnit": "m³/h"}, (240, "good"), ""),
        ({}, {"value": 10, "EngineeringUnits": {"DisplayName": {"Text": "m³/h"}}}, (240, "good"), ""),
        ({}, {"value": 10, "properties": {"engUnit": {"type": "String", "value": "m3/h"}}}, (240, "good"), ""),
        ({"tag": "q1"}, {"q1": 10, "q1_unit": "m3/h", "q2": 1, "q2_unit": "L/s"}, (240, "good"), ""),
        ({"tag": "q1"}, {"q1": 10, "units": {"q1": "m3/h"}}, (240, "good"), ""),
        ({"tag": "q1"}, {"q1": 10, "t1": 12, "unit": "°C"}, (10, "good"), ""),
        ({"tag": "value"}, "water,unit=m3/h value=10", (240, "good"), ""),
        ({}, {"value": 10, "unit": "Line 1"}, (10, "good"), ""),
        ({}, {"value": 10, "unit": "kg/h"}, "unit", ""),
        ({"unit": "m3/h"}, {"value": 10, "unit": "L/s"}, (240, "good"), "though its messages say 'L/s'"),
        ({"scale": 24}, {"value": 10, "unit": "m3/h"}, (240, "good"), ""),
        ({"tag": "q_m3h"}, {"q_m3h": 10}, (10, "good"), "though its name says m3h"),
    ],
)
def test_a_unit_in_the_message(decoder_for, row, message, expected, doubt):
    decode = decoder_for({"topic": "gw", "signal": "flow"} | row)
    assert outcomes([decode("gw", message)]) == [expected]
    assert [doubt in said for said in decode.decoder.doubts.values()] == [True] * bool(doubt)


def test_a_unit_on_a_native_topic_and_in_a_sparkplug_birth(decoder_for):
    decode = decoder_for({"topic": "spBv1.0/g/+/n", "tag": "Q", "signal": "flow", "filter": "F02"})
    birth, data = Payload(seq=0), Payload(seq=1)
    properties = birth.metrics.add(name=b"Q", datatype=10, double_value=10).properties
    properties.keys.append(b"engUnit")
    properties.values.add(type=12, string_value=b"m3/h")
    data.metrics.add(name=b"Q", double_value=10)
    results = [
        decode("spBv1.0/g/NBIRTH/n", birth.SerializeToString()),
        decode("spBv1.0/g/NDATA/n", data.SerializeToString()),
        decode("baftwin/p/F01/readings", {"flow": {"value": 10, "unit": "m3/h"}}),
    ]
    assert outcomes(results) == [(240, "good")] * 3
    assert decode.decoder.doubts == {}


@pytest.mark.parametrize(
    ("tag", "messages", "expected"),
    [
        ("value", [{"value": 4, "Kvalitet": flag} for flag in ("Bad", "Good", "Substituted")], "bad good bad"),
        ("value", [{"value": 4, "opc": code} for code in (192, 24)], "good bad"),
        ("value", [{"value": 4, "rssi": code} for code in (192, 191, 24)], "good good good"),
        ("value", [{"value": 4, "sign": sign} for sign in ("", "<", "=")], "good bad good"),
        ("Value", [{"Value": 4, "Good": good, "Questionable": False} for good in (True, False)], "good bad"),
        ("value", [{"value": 4, "site": "Bad Ems"}], "good"),
        ("a", [{"a": 4, "aState": "Bad", "b": 1}, {"a": 4, "b": 1, "b_state": "Bad"}], "bad good"),
        ("a", [{"a": 4, "Kvalitet": flag} for flag in ("Good", "Bad")], "good bad"),
        ("d.*.v", [{"d": [{"quality": "BAD"}]}], "bad"),
    ],
)
def test_a_quality_is_known_by_what_its_field_holds(decoder_for, tag, messages, expected):
    decode = decoder_for({"topic": "gw", "signal": "nh4_out", "tag": tag})
    assert [quality for _, quality in outcomes(decode("gw", each) for each in messages)] == expected.split()


def test_a_time_is_known_by_what_its_field_holds_for_as_long_as_it_moves(decoder_for):
    decode = decoder_for({"topic": "gw", "signal": "nh4_out", "tag": "a"})
    sent = [{"Tid": AT[0], "a": 1, "lastCalibration": AT[2]}, {"Tid": AT[1], "a": 2}, {"Tid": AT[1], "a": 3}]
    assert [decode("gw", each).readings[0].time for each in sent] == [T, T + 60, decode.now]
    assert "stood still" in json.dumps(list(decode.decoder.doubts.values()))


@pytest.mark.parametrize(
    ("rows", "topics"),
    [
        ([{"topic": "probes/+"}], ["probes/1", "probes/2"]),
        ([{"topic": "a"}, {"topic": "b"}], ["a", "b"]),
        ([{"topic": "a"}], ["a", "baftwin/p/F01/readings/nh4_out"]),
    ],
)
def test_two_senders_that_reach_one_signal_are_warned_of(decoder_for, rows, topics):
    decode = decoder_for(*({"signal": "nh4_out"} | row for row in rows))
    for topic in (topics[0], topics[0]):
        decode(topic, "1")
    assert decode.decoder.doubts == {}
    decode(topics[1], "2")
    (doubt,) = decode.decoder.doubts.values()
    assert f"F01/nh4_out gets the values of both {topics[0]!r} and {topics[1]!r}" in doubt

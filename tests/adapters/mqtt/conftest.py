import json

import pytest

from adapters.mqtt import MqttSettings, Tag
from adapters.mqtt.decoder import Decoder
from twin.plant import Battery, Filter, Plant

NOW = 1_790_000_000.0  # 2026-09-21T14:13:20Z


@pytest.fixture(scope="session")
def plant():
    filters = (Filter(id="F01", battery="B1"), Filter(id="F02"))
    return Plant(id="p", timezone="Europe/Paris", filters=filters, batteries=(Battery(id="B1"),))


@pytest.fixture(scope="session")
def decoder_for(plant):
    """Builds `decode(topic, payload)` for the given tags, which belong to F01 unless they say otherwise."""

    def build(*tags, **settings):
        decoder = Decoder(MqttSettings(**settings), plant, [Tag(**{"filter": "F01"} | tag) for tag in tags])

        def decode(topic, payload, arrival=NOW, **options):
            text = json.dumps(payload) if isinstance(payload, dict | list) else payload
            return decoder.decode(topic, text.encode() if isinstance(text, str) else text, arrival, **options)

        decode.decoder, decode.now = decoder, NOW
        return decode

    return build

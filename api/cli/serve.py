"""`baftwin serve`."""

import gc
import sys
import time

from api.cli._options import Config, Params
from api.cli._signals import stop_requests


def command(config: Config = None, params: Params = None) -> None:
    """Run the twin: MQTT in; estimates out to MQTT, InfluxDB and HTTP. Ctrl-C or SIGTERM stops it cleanly."""
    from api.config import load_config

    settings = load_config(config)  # first, so that a mistake in it is told at once

    from adapters.files.parameters import load_parameters
    from api.service import Service
    from api.service.logs import configure_logging

    configure_logging(settings.log)
    sys.setswitchinterval(0.001)  # so that a thread busy in Python holds up intake and HTTP for 1 ms at a time, not 5
    with stop_requests() as stopping, Service(settings, load_parameters(params) if params else None) as service:
        frozen = False
        while not stopping():
            # By the first step all is loaded. A full collection that walked it would stall HTTP for 0.1 s.
            if service.steps and not frozen:
                gc.freeze()
                frozen = True
            time.sleep(0.1)

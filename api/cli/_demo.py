"""The demo: a simulated plant publishes over MQTT to the same service that `serve` runs."""

import socket
import time
from collections.abc import Callable
from datetime import UTC, datetime
from pathlib import Path
from tempfile import TemporaryDirectory

from adapters.mqtt import MqttSettings, Sender
from api.cli._demo_plant import INTERVAL_SECONDS, DemoPlant
from api.cli._demo_view import View
from api.cli._terminal import progress
from api.config import Config, HttpSettings, LogSettings, LoopSettings, PlantSettings, StorageSettings
from api.service import Service
from api.service.logs import configure_logging
from twin.analysis.plants import filter_ids
from twin.decisions.goals import AdviceSettings
from twin.decisions.trials.trial import standing
from twin.durations import DAY, HOUR
from twin.errors import BaftwinError
from twin.plant import Filter

HOST = "127.0.0.1"
DAYS = 45  # that are played by default
RUSHED_DAYS = 4.1  # of those, as fast as the twin goes. By then it knows what is usual, and has scored itself
TRIAL_SPEED = 6000  # the least while a trial is on: a week in 100 s
AMMONIUM_LIMIT = 10.0  # mgN/L
LEAD_SECONDS = 3 * INTERVAL_SECONDS  # of simulated time, by which the plant may run ahead of the twin


def start_of(hours: float | None, now: float) -> float:
    """All readings lie in the past, however fast they are played. By default a month begins, so its report is whole."""
    if hours is not None:
        return (now - hours * HOUR) // HOUR * HOUR
    return datetime.fromtimestamp(now - DAYS * DAY, UTC).replace(day=1).timestamp() // DAY * DAY


def run(
    filters: int,
    seed: int,
    hours: float | None,
    speed: float,
    stopping: Callable[[], bool],
    *,
    http_port: int | None,
    mqtt_port: int | None,
) -> None:
    """The service comes up before the plant is simulated, so that the console can say what is being waited for."""
    start, view = start_of(hours, time.time()), View()
    with TemporaryDirectory(prefix="baftwin-demo-") as folder:
        config = Config.model_construct(  # unlike Config(), blind to the environment, which may name a real plant's
            plant=PlantSettings(id="demo", simulated=True),
            filters=tuple(Filter(id=name) for name in filter_ids(filters)),
            twin=LoopSettings(clock="data"),
            advice=AdviceSettings(controls="air_factor", limits={"nh4_out": AMMONIUM_LIMIT}, cpu_share=0.3),
            storage=StorageSettings(path=Path(folder)),
            http=HttpSettings(host=HOST, port=choose_port(http_port, HttpSettings().port)),
            mqtt=MqttSettings(host=HOST, port=choose_port(mqtt_port, MqttSettings().port), embedded=True),
        )
        configure_logging(LogSettings(level="warning", format="text"))
        with Service(config, on_step=view.take) as service:
            service.wait_until_ready()
            view.introduce(service.url, config)
            view.say("Simulating a plant whose parameters the twin does not know. A first run compiles for a minute.")
            with progress("Compiling the model", None):
                plant = DemoPlant(seed, start, DAYS if hours is None else hours / 24, filters)
            with view.shown(plant), Sender(config.mqtt, config.plant.id) as sender:
                _play(plant, speed, start + RUSHED_DAYS * DAY * (hours is None), sender, service, stopping)
                if hours is None and not stopping():
                    view.say("The simulated plant has run its course. The console stays up until Ctrl-C.")
                while hours is None and not stopping():
                    sender.wait(0.1)


def choose_port(chosen: int | None, usual: int) -> int:
    if chosen:
        return chosen
    try:
        probe = socket.create_server((HOST, usual if chosen is None else 0))
    except OSError:
        probe = socket.create_server((HOST, 0))
    with probe:
        return int(probe.getsockname()[1])


def _play(
    plant: DemoPlant, speed: float, paced_from: float, sender: Sender, service: Service, stopping: Callable[[], bool]
) -> None:
    first, due = plant.time(plant.rows[0]), 0.0

    def wait_for(twin_time: float, wall_time: float) -> None:
        while not stopping() and ((service.time or first - 1) < twin_time or time.monotonic() < wall_time):
            if problem := next((worker.problem for worker in service.workers if worker.problem), None):
                raise BaftwinError(f"the twin has stopped: {problem}")
            sender.wait(0.005)

    for row in plant.rows:
        moment = plant.time(row)
        wait_for(moment - LEAD_SECONDS, due)
        if stopping():
            return
        trials = (
            standing(each.id, each.plan, moment, each.stopped, each.result) for each in service.journal.trials.all()
        )
        on = [each for each in trials if each["order"] and each["plan"]["control"]["name"] == "air_factor"]
        if speed and moment >= paced_from:
            due = time.monotonic() + INTERVAL_SECONDS / (max(speed, TRIAL_SPEED) if on else speed)
        for source, readings in plant.step(row, on):
            sender.send(source, moment, readings)
    wait_for(plant.time(plant.rows[-1]), 0)

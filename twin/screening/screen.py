"""Screen a plant's readings, a step at a time. The live twin, replay, backtest and calibration all go through this.

A step has five stages:
1. Rows of false zeros are taken out, the switches are set, and off-gas readings go to the filter under the hood.
2. Each reading is checked by itself.
3. Each sensor is checked against the others, and its gravest finding decides what becomes of its readings.
4. Each filter's inputs are resolved from the sensors that are believed.
5. Its operating mode follows from those inputs.
"""

from collections.abc import Iterable, Mapping
from typing import Annotated, NamedTuple

import numpy as np

from twin.arrays import Array
from twin.multiplexer import Multiplexer
from twin.records import Reading
from twin.screening.channel import Channel, Sample
from twin.screening.checks import Checks
from twin.screening.checks.silence import LONG_WEEKEND
from twin.screening.defaults import FLOWS
from twin.screening.findings import Finding, gravest
from twin.screening.inputs import Input, resolve
from twin.screening.instruments import ANALYSER, Instruments, Key
from twin.screening.mode import mode_of, with_recovery
from twin.screening.outages import Outages
from twin.screening.routing import known, routed
from twin.screening.surroundings import Surroundings
from twin.screening.topology import Topology
from twin.signals import INPUTS, ISOTOPES, MEASURED
from twin.stored import Stored

RAIL = 0.99  # assumed: share of the analyser's highest plausible reading, from which it is at the end of its range


class Onset(NamedTuple):
    """A finding that is new in this step. It may reach back over readings that were trusted when they came."""

    source: str
    signal: str
    finding: Finding


class Screened(NamedTuple):
    trusted: dict[Key, list[Sample]]  # this step's readings that may be used, less any bias
    heard: list[Reading]  # all of them, under their sensors
    inputs: list[dict[str, Input]]  # by filter
    onsets: list[Onset]


class Screen:
    interrupted: Annotated[Array, Stored("interrupted", "filter", of_model=False)]  # when each was last not filtering

    def __init__(self, topology: Topology) -> None:
        self.instruments = Instruments(topology)
        self.checks: dict[Key, Checks] = {}
        self.verdicts: dict[Key, Finding] = {}  # on each sensor's last reading, where there is one
        self.outages, self.multiplexer = Outages(), Multiplexer(topology.plant)
        self.interrupted = np.full(len(topology.ids), -np.inf)

    def step(
        self, time: float, readings: Iterable[Reading], model_errors: Mapping[Key, float] | None = None
    ) -> Screened:
        """`model_errors` are the lasting excesses of probes over the model, where one is being run."""
        instruments = self.instruments
        instruments.first_time = instruments.first_time or time
        possible = self.outages.without_false_zeros(known(readings, instruments), instruments)
        own = list(routed(self.multiplexer.take(possible), instruments))
        own.sort(key=lambda each: each.signal not in FLOWS)  # the meters say whether a probe's jump is explained

        contexts = _Contexts(instruments, time, model_errors or {})
        sound: dict[Key, list[tuple[Sample, bool]]] = {}
        for reading in own:
            if passed := self._check_reading(reading, contexts[reading.source]):
                sound.setdefault(reading[:2], []).append(passed)

        channels, onsets = instruments.channels.items(), []
        findings = [self._check_sensor(key, channel, contexts[key[0]]) for key, channel in channels]
        for (key, channel), finding in zip(channels, findings, strict=True):
            if (finding or channel.finding) and _conclude(channel, finding, time) and finding:
                onsets.append(Onset(*key, finding))
        trusted = {key: kept for key, each in sound.items() if (kept := self._trust(key, each))}

        inputs = resolve(instruments, time)
        self._decide_modes(inputs, time)
        self._remember(trusted)
        return Screened(trusted, own, inputs, onsets)

    def nitrogen_deficits(self) -> Array:
        """(filters,) mgN/L that the nitrogen balance has lately been missing, and that no probe is blamed for."""
        deficits = np.zeros(len(self.interrupted))
        for index in range(len(deficits)):
            found = self.instruments.speaking_for(index, "no3_out")
            if found and not found[1].finding and (check := self.checks[found[0], "no3_out"].balance_drift):
                deficits[index] = -check.balance.size
        return deficits

    def _check_reading(self, reading: Reading, context: Surroundings) -> tuple[Sample, bool] | None:
        """None if it is not sound. Otherwise its sample, and whether its step from the last was only noise."""
        source, signal, time, value, quality = reading
        instruments, key = self.instruments, (source, signal)
        sensor = instruments.sensors[signal]
        if (channel := instruments.channels.get(key)) is None:
            channel = instruments.channels[key] = Channel(since=time)
            self.checks[key] = Checks.of(signal, sensor)
            instruments.rewire()
        # A SCADA system repeats a sample's result until the next, and the estimator must count it once.
        is_repeat = signal in ISOTOPES and value == channel.raw and time - channel.heard < LONG_WEEKEND
        verdict = None
        if value is None or quality != "good" or not sensor.is_plausible(value):
            channel.hear(time, None)
            reason = quality if quality != "good" else "bad" if value is None else "range"
            last, verdict = self.verdicts.get(key), self.outages.finding(reading) or Finding(reason, time)
            verdict = last if last and last.reason == verdict.reason else verdict
        else:
            channel.hear(time, value)
            sample = Sample(time, value)
            for check in self.checks[key].of_readings:
                if found := check(sample, channel, sensor, context):
                    verdict = gravest(verdict, found)
            if signal == ANALYSER and value >= RAIL * sensor.high:
                last = self.verdicts.get(key)
                verdict = last if last and last.reason == "rail" else Finding("rail", time)
        if verdict is None:
            self.verdicts.pop(key, None)
        else:
            self.verdicts[key] = verdict
            if verdict.treatment.status != "ok":
                return None
        is_noise = channel.follow(sample, sensor)
        return None if is_repeat else (sample, is_noise)

    def _check_sensor(self, key: Key, channel: Channel, context: Surroundings) -> Finding | None:
        source, signal = key
        sensor, finding = self.instruments.sensors[signal], self.verdicts.get(key)
        if signal == ANALYSER and (since := self.multiplexer.switched_since(source)):
            finding = gravest(finding, Finding("returns", since))
        for check in self.checks[key].of_steps:
            if found := check(signal, channel, sensor, context):
                finding = gravest(finding, found)
        return finding

    def _trust(self, key: Key, sound: list[tuple[Sample, bool]]) -> list[Sample]:
        channel, trusted = self.instruments.channels[key], []
        finding = channel.finding
        for sample, is_noise in sound:
            if not (finding and finding.treatment.use == "set aside" and sample.time >= finding.since):
                trusted.append(Sample(sample.time, sample.value - finding.bias) if finding else sample)
                channel.trust(trusted[-1], smooth=is_noise and key[1] in INPUTS)
        if trusted and key[1] == ANALYSER:
            self.instruments.zero_and_span.analysed = channel.trusted
        return trusted

    def _decide_modes(self, inputs: list[dict[str, Input]], time: float) -> None:
        instruments, modes = self.instruments, []
        for index, (each, size) in enumerate(zip(inputs, instruments.topology.sizes, strict=True)):
            if mode := mode_of([each[name].value for name in INPUTS], size):
                self.interrupted[index] = time
            modes.append(with_recovery(mode, time - self.interrupted.item(index)))
        instruments.modes = modes

    def _remember(self, trusted: Mapping[Key, list[Sample]]) -> None:
        """What a filter's own flows and probes read counts as their habit only while it is filtering."""
        instruments, is_steady = self.instruments, {}
        for key, samples in trusted.items():
            source, signal = key
            if source not in is_steady:
                is_steady[source] = instruments.is_steady(source)
            if is_steady[source] or not (signal in MEASURED or signal in FLOWS):
                for sample in samples:
                    instruments.channels[key].remember(sample)


def _conclude(channel: Channel, finding: Finding | None, time: float) -> bool:
    """Enter a sensor's finding. Returns whether it is a new one."""
    before, status = channel.finding, channel.status
    channel.finding = finding
    if channel.status != status:
        channel.since = finding.since if finding and channel.status != "ok" else time
    if finding and finding.treatment.use == "set aside":
        channel.retract(finding.since)
    return bool(finding and (before is None or before[:2] != finding[:2]))


class _Contexts(dict[str, Surroundings]):
    """By source, each made when it is first needed."""

    def __init__(self, instruments: Instruments, time: float, model_errors: Mapping[Key, float]) -> None:
        self._instruments, self._time, self._model_errors = instruments, time, model_errors

    def __missing__(self, source: str) -> Surroundings:
        context = self[source] = Surroundings(self._instruments, source, self._time, self._model_errors)
        return context

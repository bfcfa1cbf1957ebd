"""Screen a whole record, for those who fit to it or score on it. A finding also takes back what it reaches over."""

from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import NamedTuple

from twin.durations import MINUTE
from twin.records import Reading
from twin.screening.channel import Sample
from twin.screening.instruments import Key
from twin.screening.screen import Screen
from twin.screening.topology import Topology

STEP = 5 * MINUTE  # the checks of one sensor against the others need no finer one


class Recording(NamedTuple):
    kept: dict[Key, list[Sample]]  # in order of time. Off-gas is under the filter that the hood was on.
    left_out: dict[Key, Counter[str]]  # the number of readings, by the reason
    unconfirmed: dict[Key, Counter[str]]  # likewise, among those that are kept


def screened(readings: Iterable[Reading], topology: Topology) -> Recording:
    """`readings` are in order of time. Those that the live twin would learn from are kept."""
    screen, found = Screen(topology), Recording(defaultdict(list), defaultdict(Counter), defaultdict(Counter))
    for time, taken in _steps(readings):
        step = screen.step(time, taken)
        for key, trusted in step.trusted.items():
            found.kept[key] += trusted
        for key, count in Counter(each[:2] for each in step.heard).items():
            finding, trusted = screen.instruments.channels[key].finding, step.trusted.get(key, [])
            if count > len(trusted):
                found.left_out[key][finding.reason if finding else "spike"] += count - len(trusted)
            if finding and finding.treatment.use == "learnt":
                found.unconfirmed[key][finding.reason] += len(trusted)
            elif finding and (finding.treatment.use == "set aside" or key[1] == "n2o_gas"):
                _take_back(found, key, finding.since, finding.reason)
        for source, signal, finding in step.onsets:
            if finding.treatment.use == "set aside":
                _take_back(found, (source, signal), finding.since, finding.reason)
    return found


def _take_back(found: Recording, key: Key, since: float, reason: str) -> None:
    kept = found.kept[key]
    if kept and kept[-1].time >= since:
        first = bisect_left(kept, since, key=lambda each: each.time)
        found.left_out[key][reason] += len(kept) - first
        del kept[first:]


def _steps(readings: Iterable[Reading]) -> Iterator[tuple[float, list[Reading]]]:
    for _, equal in groupby(readings, lambda each: each.time // STEP):
        taken = list(equal)
        yield taken[-1].time, taken

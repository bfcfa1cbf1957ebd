"""The scorecard's parts, and the plants of each. These seeds are fixed: none is ever drawn anew because of a result."""

from collections.abc import Callable
from functools import partial
from itertools import count, islice
from typing import NamedTuple

from benchmarks.plants import REAL_FOLDER, design
from benchmarks.scorecard import advice, faults, filters, reconciled, recorded, totals, trials, unmeasured
from benchmarks.scorecard.accuracy import Scores

FIRST_REPORTING_SEED, FIRST_TUNING_SEED = 12_000, 0
SEEDS_A_PART = 120  # a multiple of the numbers of kinds, of variations and of ways of measuring


def _single(seed: int) -> bool:
    return design(seed).filters == 1


class Part(NamedTuple):
    run: Callable[[int], Scores | dict[str, Scores]]  # of one plant; a recording gives its periods by name
    quick: int  # plants in the quick tier, which are the first of the full tier's
    full: int
    suits: Callable[[int], bool] = lambda _: True
    is_recorded: bool = False
    first_seed: int | None = None  # for reporting, where it does not follow from the part's place


# A new part goes at the end, since a part's place gives its seeds.
PARTS = {
    "calm": Part(partial(filters.single, rough=False), 8, 16, _single),
    "rough": Part(partial(filters.single, rough=True), 8, 24, _single),
    "batteries": Part(totals.battery, 4, 8, lambda seed: not _single(seed)),
    "years": Part(totals.whole_year, 4, 12),
    "instruments": Part(faults.instruments, 4, 8),
    "probes": Part(faults.probes, 4, 8, _single),
    "advice": Part(advice.closed_loop, 3, 10, _single),
    "trials": Part(trials.trials, 8, 24, _single),
    "unmeasured": Part(unmeasured.seine_centre, 1, 1),
    "altenrhein": Part(recorded.altenrhein, 1, 1, is_recorded=True),
    "hofen": Part(recorded.hofen, 1, 1, is_recorded=True),
    "boulder": Part(recorded.boulder, 1, 1, is_recorded=True),
    "campaigns": Part(reconciled.campaigns, 10, 60, first_seed=20_000),
    "hood": Part(reconciled.hood, 5, 30, first_seed=20_000),
    "plans": Part(reconciled.plans, 5, 30, first_seed=20_000),
}


def seeds(name: str, *, quick: bool = False, tuning: bool = False) -> list[int]:
    part = PARTS[name]
    if part.is_recorded:
        return [0] if REAL_FOLDER.is_dir() else []
    first = (FIRST_TUNING_SEED if tuning else FIRST_REPORTING_SEED) + SEEDS_A_PART * list(PARTS).index(name)
    first = first if tuning else part.first_seed or first
    return list(islice(filter(part.suits, count(first)), part.quick if quick else part.full))


def scored(name: str, seed: int) -> dict[str, Scores]:
    """By sample: a plant, or a period of a recording. Four digits are more than any score means."""
    found = PARTS[name].run(seed)
    samples = found if isinstance(next(iter(found.values())), dict) else {str(seed): found}
    return {sample: {key: float(f"{value:.4g}") for key, value in own.items()} for sample, own in samples.items()}

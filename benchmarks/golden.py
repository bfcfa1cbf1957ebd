"""The outputs of a few short runs, kept so that a restructuring can prove that it changed nothing.

    python -m benchmarks.golden            lists what differs from the kept outputs, and exits with 1 if anything does
    python -m benchmarks.golden --renew    keeps today's, after a change of behaviour that the scorecard has judged

They are not right answers. The plants are simulated.
"""

import argparse
import json
import math
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import twin
from benchmarks.plants import Case
from benchmarks.plants.case import as_readings
from benchmarks.scorecard.filters import plant

FOLDER = Path(__file__).parents[1] / "tests/data/golden"
SAME_MACHINE = 1e-5  # relative; the files have six digits
STATES = 3  # kept of each run


def filter_with_a_fault() -> dict[str, Any]:
    """Its analyser reads zero for three hours, and is gone for the last day."""
    case = plant(4, rough=True, days=3, longest_gap=0)
    case.sensors["F01"]["n2o_gas"][340:376] = 0
    live, found = _followed(case)
    return found | {
        "forecast": live.forecast(hours=6)["points"][-1],
        "scenario": _means(live.scenario(horizon_hours=6, inputs={"airflow": {"factor": 1.2}})),
        "advice": _means(live.advise(controls="air_factor", limits={"nh4_out": 2})),
    }


def battery_under_one_hood() -> dict[str, Any]:
    live, found = _followed(plant(11, rough=True, days=1.75, longest_gap=0))
    return found | {"advice": _means(live.advise(horizon_hours=2, controls="air_factor", limits={"nh4_out": 6}))}


RUNS = {run.__name__: run for run in (filter_with_a_fault, battery_under_one_hood)}


def _followed(case: Case) -> tuple[twin.Twin, dict[str, Any]]:
    live = twin.Twin(case.plant, twin.TwinSettings(members=16))
    steps = list(twin.replay(live, as_readings(case.times, case.columns())))
    kept, report = [step.filters["F01"] for step in steps[:: -len(steps) // STATES]], live.report()
    return live, {
        "emission": [step.plant["estimates"]["n2o_emission"] for step in steps[::12]],
        "states": [{key: state[key] for key in ("estimates", "sensors", "self_check")} for state in kept],
        "total": report["methods"]["twin"]["n2o_kg"],
        "coverage": report["coverage"],
    }


def _means(answer: dict[str, Any]) -> dict[str, Any]:
    outcomes = {key: answer[key]["mean"] for key in ("baseline", "scenario", "advised") if key in answer}
    kept = ("nh4_out", "n2o_emission", "co2e_total", "airflow")
    return {"saving": answer["saving"], **{key: {name: mean[name] for name in kept} for key, mean in outcomes.items()}}


def _flat(document: Any, path: str = "") -> Iterator[tuple[str, Any]]:
    if isinstance(document, dict | list):
        for key, value in document.items() if isinstance(document, dict) else enumerate(document):
            yield from _flat(value, f"{path}/{key}")
    elif document is not None and not path.endswith("/unit"):
        yield path, float(f"{document:.6g}") if isinstance(document, float) else document


def differences(name: str, tolerance: float = SAME_MACHINE) -> list[str]:
    """A number near zero is compared as if it were 0.01."""
    kept, found = json.loads((FOLDER / f"{name}.json").read_text(encoding="utf-8")), dict(_flat(RUNS[name]()))

    def same(one: Any, other: Any) -> bool:
        if isinstance(one, float) and isinstance(other, float):
            return math.isclose(one, other, rel_tol=tolerance, abs_tol=tolerance / 100)
        return one == other

    pairs = ((path, kept.get(path), found.get(path)) for path in kept | found)
    return [f"{name}{path}: {old} has become {new}" for path, old, new in pairs if not same(old, new)]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--renew", action="store_true")
    if parser.parse_args().renew:
        for name, run in RUNS.items():
            (FOLDER / f"{name}.json").write_text(json.dumps(dict(_flat(run())), indent=0) + "\n", encoding="utf-8")
        return 0
    found = [line for name in RUNS for line in differences(name)]
    print(*found[:40], f"{len(found)} outputs differ", sep="\n")
    return int(bool(found))


if __name__ == "__main__":
    sys.exit(main())

"""What a release stored must open, whole, in every later one."""

import gzip
import json
import re
import shutil
from pathlib import Path

import httpx
import pytest

from adapters.journal import FILE_NAME, Journal
from api.cli import main
from api.config import load_config
from api.service import Service
from tests.support import free_port, wait_until
from twin import Reading

RELEASED_IN = Path(__file__).parents[1] / "data/released"
RELEASED = sorted(RELEASED_IN.iterdir())


def contains(now, then):
    """A later release may add keys."""
    if isinstance(then, dict):
        return all(key in now and contains(now[key], value) for key, value in then.items())
    if isinstance(then, list):
        return len(now) == len(then) and all(map(contains, now, then))
    return now == (pytest.approx(then, rel=1e-9) if isinstance(then, float) else then)


def promised(report, *, is_closed):
    """Without what the release that makes a report decides: its wording, the published ranges that it knows, and
    the reconciled figures of a period that is not closed. Those must stay near the published ones here."""
    del report["provenance"]["version"], report["provenance"]["bands"]
    report.get("trust", {}).pop("summary", None)
    for entry in (*report["methods"].values(), *report["lines"].values()):
        for key in ("title", "formula", "note", *["in_total"] * (not is_closed)):
            del entry[key]
    for name in ("ipcc2019", "ipcc2019_water_poor", "ipcc2019_water_oxygenated"):
        report["provenance"]["factors"].pop(name, None)
    for estimate in (report["methods"]["ipcc2019"]["n2o_kg"], report["methods"]["ipcc2019"]["co2e_kg"]):
        del estimate["low"], estimate["high"]
    entries = [
        report["methods"].get("twin_revised", {}),
        report["lines"]["n2o_dissolved"],
        report["lines"]["n2o_dissolved_emitted"],
    ]
    revised = [entry.get(key) for entry in entries for key in ("n2o_kg", "amount", "co2e_kg")]
    revised += [report["total_co2e_kg"], *report["emission_factors"].values()]
    revised += [report["activity"].get(name) for name in ("n2o_revised", "n2o_dissolved")]
    if not is_closed and (statement := report.get("statement")):
        statement["measured_percent"] = pytest.approx(statement["measured_percent"], rel=0.03)
        revised += [*statement["scopes"].values(), *(bar["n2o_kg"] for bar in statement["bars"])]
    for estimate in () if is_closed else filter(None, revised):
        estimate["value"] = estimate["value"] and pytest.approx(estimate["value"], rel=0.03)
        del estimate["low"], estimate["high"]
    # A figure that the site has not given is now lacking for more lines.
    for warning in report["warnings"]:
        if warning["code"] == "missing_figure":
            del warning["message"]
    return report


def unpack(kept, folder, monkeypatch, journal="journal.sqlite.gz"):
    """Gives the configuration's path."""
    shutil.copytree(kept, folder, dirs_exist_ok=True)
    (folder / "store").mkdir()
    (folder / "store" / FILE_NAME).write_bytes(gzip.decompress((kept / journal).read_bytes()))
    for key, value in {"HTTP__PORT": 0, "MQTT__EMBEDDED": True, "MQTT__PORT": free_port()}.items():
        monkeypatch.setenv(f"BAFTWIN_{key}", str(value))
    return folder / "plant.toml"


@pytest.mark.parametrize("kept", RELEASED, ids=lambda folder: folder.name)
def test_a_released_store_opens_and_its_twin_goes_on(kept, tmp_path, monkeypatch):
    config = load_config(unpack(kept, tmp_path, monkeypatch))
    with Service(config) as service, httpx.Client(trust_env=False, timeout=120) as http:
        wait_until(
            lambda: (
                service.journal.last_pruned() and all(each["digest"] for each, _ in service.journal.closures.in_force())
            )
        )
        ends = [each["end"] for each, _ in service.journal.closures.in_force()]
        for path, answer in json.loads(gzip.decompress((kept / "answers.json.gz").read_bytes())).items():
            if "provenance" in answer and not answer.get("audit", {}).get("digest"):
                answer = promised(answer, is_closed=answer.get("audit", {}).get("closed") and answer["end"] in ends)
            assert contains(http.get(service.url + path).json(), answer), path
        for closure, _ in service.journal.closures.in_force():  # a stored report lacks the keys of later releases
            for format in ("csv", "html"):
                query = {"format": format, "compare": True}
                assert (
                    closure["digest"]
                    in http.get(f"{service.url}/v1/closures/{closure['id']}/report", params=query).text
                )

        trust = http.get(service.url + "/v1/reports/emissions").json()["trust"]
        assert trust["not_assessed_percent"] == (100 if kept.name == "format-1" else 0)

        before, stopped = service.state("F01"), service.time
        service.journal.add([Reading("F01", "temperature", stopped + 300, 14.2)])
        wait_until(lambda: service.time > stopped, 90)
        after = service.state("F01")
    assert "restarted" not in str(after["warnings"])
    assert after["sensors"]["n2o_gas"]["since"] == before["sensors"]["n2o_gas"]["since"]
    for name in ("kla_factor", "nitrifier_n2o"):
        assert after["parameters"][name]["value"] == pytest.approx(before["parameters"][name]["value"], rel=0.01)
    with Journal(tmp_path / "store") as journal:  # retention has run, and has taken nothing
        assert next(journal.documents.between("estimate", "F01")).time == journal.steps.first_step_after(None)


def test_the_steps_that_release_958b129_deleted_are_named_and_come_back(tmp_path, monkeypatch, caplog):
    def steps():
        with Journal(tmp_path / "store") as journal:
            return len([*journal.documents.between("estimate", "F01")])

    path = unpack(RELEASED_IN / "format-2-958b129", tmp_path, monkeypatch, "journal-after-serve.sqlite.gz")
    with Service(load_config(path)):
        start = re.search(r"`baftwin recompute --start (\S+)`", caplog.text)[1]
    assert steps() == 84
    main(["close", "--reopen", "--period", "2026", "--config", str(path)])
    main(["recompute", "--start", start, "--config", str(path)])
    assert steps() == 145


def test_an_erasure_that_release_958b129_had_queued_spares_the_hours_that_it_has_no_results_for(tmp_path, monkeypatch):
    unpack(RELEASED_IN / "format-2-958b129", tmp_path, monkeypatch)
    with Journal(tmp_path / "store") as journal:
        erasures = [each for each in journal.outbox.peek().erasures if not each.signal]
        first, last = journal.steps.first_step_after(None), journal.steps.last_step_time()
    assert (min(each.start for each in erasures), max(each.end for each in erasures)) == (1000 * first, 1000 * last + 1)

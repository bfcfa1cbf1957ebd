"""A trial through the service, on made-up steps that are put in its journal, and the same steps in Python."""

import csv
from itertools import groupby

import pytest

import twin
from tests.support import Subscriber, wait_until
from tests.support.faults import START, TYPICAL
from twin.records import Reading, iso

SMALL = {"members": 8, "cells": 2}
TRIALS, REQUEST = "/v1/filters/F01/trials", {"days": 1, "block_hours": 1}


def readings(time, factor=1.0):
    wobble = 1 + 0.01 * (time // 1200 % 3)
    values = {"flow": TYPICAL["flow"], "nh4_in": 33, "airflow": 50_000 * factor, "n2o_gas": 200}
    return [Reading("F01", name, time, value * wobble) for name, value in values.items()]


def test_a_trial_is_planned_followed_analysed_published_and_kept(mosquitto, serve):
    service, http = serve(mosquitto, twin=SMALL, advice={"refresh_minutes": 1440, "cpu_share": 1})
    service.journal.add(readings(START))
    wait_until(lambda: service.time == START, 120)
    plan = http.post("/v1/filters/F01/trial-plans", json=REQUEST).raise_for_status().json()
    assert http.get("/v1/trials").json() == {"trials": []}
    made = http.post(TRIALS, json=REQUEST)
    assert (made.status_code, made.json()["plan"]["blocks"]) == (201, plan["blocks"])
    assert made.json()["block"] == plan["blocks"][0]
    overlapping = http.post(TRIALS, json=REQUEST | {"start": iso(START + 3600)})
    assert (overlapping.status_code, "Trial 1 has F01" in overlapping.json()["detail"]) == (409, True)
    assert "start" in http.post(TRIALS, json={"start": "2020-01-01"}).json()["detail"]

    factors = [each["setpoint"] for each in plan["blocks"] for _ in range(3)] + [1.0]
    later = [reading for row, factor in enumerate(factors) if row for reading in readings(START + 1200 * row, factor)]
    changes = [next(same) for _, same in groupby(plan["blocks"], lambda each: each["arm"])]
    for source in ("filters/F01", "plant"):  # whose limit would otherwise call for more air
        advice = http.post(f"/v1/{source}/advice", json={"horizon_hours": 6, "limits": {"nh4_out": 0.5}}).json()
        assert (advice["action"], advice["trials"], advice["trial_offer"]) == ("trial", [made.json()["order"]], None)
        assert (advice["valid_until"], advice["advised"]) == (changes[1]["start"], advice["baseline"])
        assert advice["summary"].startswith(f"Trial 1: set the factor on the usual air of F01 to {factors[0]} until")
        assert "Stop the trial" in advice["summary"]
    *rows, last = csv.DictReader(http.get("/v1/trials/1/schedule").text.splitlines())
    assert [{key: row[key] for key in plan["blocks"][0]} for row in rows] == [
        each | {"setpoint": str(each["setpoint"])} for each in plan["blocks"]
    ]
    assert (last["start"], last["end"], last["arm"], last["setpoint"]) == (plan["end"], "", "usual", "1.0")

    with Subscriber(mosquitto.port, "baftwin/p/F01/trial") as subscriber:
        wait_until(lambda: subscriber.documents)
        service.journal.add(later)
        wait_until(lambda: any(each["status"] == "finished" for each in subscriber.documents), 120)
    announced = {each["block"]["start"]: each for each in reversed(subscriber.documents) if each["block"]}
    assert {start: each["time"] for start, each in announced.items()} == {
        b["start"]: b["start"] for b in plan["blocks"]
    }
    assert [[announced[each["start"]]["order"][key] for key in ("since", "until", "next")] for each in changes] == [
        [each["start"], following["start"], following["setpoint"]]
        for each, following in zip(changes, [*changes[1:], {"start": plan["end"], "setpoint": 1}], strict=True)
    ]
    trial = http.get("/v1/trials/1").json()
    result = trial["result"]
    assert (trial["status"], trial["block"], result["followed"]) == ("finished", None, True)
    assert result["effects"]["n2o_emission"]["value"] == pytest.approx(result["air_percent"]["value"], abs=2)
    assert [notice["code"] for notice in result["warnings"]] == ["ammonium_estimated"]
    wait_until(lambda: service.latest.document("trial", "F01").body["result"] == result, 60)

    advice = http.post("/v1/filters/F01/advice", json={"horizon_hours": 1}).json()
    assert (advice["evidence"]["basis"], advice["evidence"]["trial"]) == ("trial", 1)

    assert [http.delete(f"/v1/trials/{number}").status_code for number in (1, 9)] == [409, 404]
    second = http.post(TRIALS, json={}).json()
    assert http.delete(f"/v1/trials/{second['id']}").json()["status"] == "stopped"
    assert [each["id"] for each in http.get("/v1/trials?filter=F01").json()["trials"]] == [2, 1]
    assert service.journal.trials.get(1).result == result

    with pytest.warns(UserWarning, match="cells"):
        live = twin.Twin(settings=twin.TwinSettings(**SMALL))
    live.follow_trial(trial["plan"])
    list(twin.replay(live, readings(START) + later))
    again = live.trial()["result"]["effects"]["n2o_emission"]["value"]
    assert again == pytest.approx(result["effects"]["n2o_emission"]["value"], abs=0.5)
    with pytest.raises(twin.InputError, match="not a trial's `plan`"):
        live.follow_trial(trial)

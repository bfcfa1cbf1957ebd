import random
import re
import time

from playwright.sync_api import expect

from api.config import Config
from api.service import Service
from tests.support import publish, wait_until
from tests.support.faults import START, TYPICAL
from tests.support.pages import fits, forgive, region
from tests.support.service import configuration
from twin.records import iso

ODD = "<img src=x> é?%"
TOKEN = "a-token-for-this-test"
SMALL = {"twin": {"members": 8, "cells": 2}, "advice": {"limits": {"nh4_out": 8}, "refresh_minutes": 0}}


def feed(service, broker, rows):
    """`rows` are (source, time, values), in order of time."""
    publish(broker.port, [(f"baftwin/p/{source}/readings", {"time": at, **values}) for source, at, values in rows])
    wait_until(lambda: service.time == rows[-1][1], 120)


def test_a_token_is_asked_for_and_ids_and_messages_stay_text(mosquitto, serve, visit):
    service, http = serve(mosquitto, http={"token": TOKEN}, filters=[{"id": ODD}], **SMALL)
    assert http.get("/console/overview").status_code == 401
    page = visit(service.url, 768, 1024)
    for secret in ("wrong", "wröng✕"):
        page.get_by_label("Token").fill(secret)
        page.keyboard.press("Enter")
        expect(page.get_by_text("The service refused this token")).to_be_visible()
    page.get_by_label("Token").fill(TOKEN)
    page.keyboard.press("Enter")
    expect(page.get_by_text("Waiting for the first estimate")).to_be_visible()

    now = time.time() // 60 * 60
    publish(mosquitto.port, [(f"baftwin/p/{ODD}/readings", "<script>alert(1)")])
    feed(service, mosquitto, [(ODD, now - 60, TYPICAL), (ODD, now, TYPICAL | {"nh4_in": 9000})])
    expect(page.locator("#clock")).to_contain_text("Live")
    expect(region(page, "N₂O emitted").first).to_contain_text("Still learning what is usual: 0 of 3 days")
    page.get_by_role("link", name=f"{ODD}, emission factor").click()
    expect(region(page, "Over the height of the bed")).to_contain_text("Overflow")
    assert fits(page)
    page.get_by_role("link", name="Sensors").click()
    page.reload()  # keeps the token and the page
    expect(region(page, f"Sensors of {ODD}").get_by_role("row").nth(1)).to_contain_text(re.compile("nh4_in.*of range"))
    expect(region(page, "Latest rejected messages")).to_contain_text("<script>alert(1)")
    page.get_by_role("link", name="What if").click()
    expect(region(page, "What to do")).to_contain_text(f"the airflow of {ODD}")
    page.get_by_role("spinbutton").fill("1e12")
    page.keyboard.press("Enter")
    expect(page.get_by_text(re.compile("No answer: .*airflow"))).to_be_visible()
    assert page.locator("main img, main script").count() == 0

    page.get_by_role("button", name="Sign out").click()
    expect(page.get_by_label("Token")).to_be_visible()
    expect(page.locator("main")).to_be_empty()
    page.close()
    forgive(page, "status of (401|422)")


def test_old_data_and_a_lost_service_look_stale(mosquitto, visit, tmp_path):
    tight = {"limits": {"nh4_out": 2}, "refresh_minutes": 0}  # so that a change is advised
    with Service(Config.from_document(configuration(tmp_path, mosquitto, **SMALL | {"advice": tight}))) as service:
        service.wait_until_ready()
        for at in (START, START + 60):  # the second is fresh, however long the first took
            feed(service, mosquitto, [("F01", at, TYPICAL)])
        page = visit(service.url)
        expect(page.locator("#banners")).to_contain_text(re.compile("working through past data.*00:01"))
        page.clock.install()
        page.clock.fast_forward(60_000)
        expect(page.locator("#banners")).to_contain_text(re.compile(r"Stale\..* days old.* 5 Jan 2026"))
        expect(page.locator("main")).to_have_css("filter", "grayscale(1)")

        publish(mosquitto.port, [("baftwin/p/F01/readings", TYPICAL)])
        expect(page.locator("#clock")).to_contain_text("Live")
        expect(page.locator("main")).to_have_css("filter", "none")
        page.get_by_role("button", name="Work out advice now").click()
        expect(region(page, "What to do")).to_contain_text("from 48,000 Nm³/d to")
    expect(page.locator("#banners")).to_contain_text("The service has not answered")
    expect(page.locator("main")).to_have_css("filter", "grayscale(1)")
    expect(region(page, "What to do")).to_contain_text("do not act on it")
    expect(page).to_have_title(re.compile("^No connection"))
    page.close()
    forgive(page, "net::ERR_")


def test_a_phone_settles_steps_follows_a_trial_and_enters_values_where_they_count(mosquitto, serve, visit):
    advice = {"limits": {"nh4_out": 30}, "refresh_minutes": 0, "controls": "do_setpoint", "setpoint": 5}
    filters, twin = [{"id": name} for name in ("F01", "F02", "F03")], SMALL["twin"] | {"recompute_days": 0}
    service, http = serve(mosquitto, filters=filters, twin=twin, advice=advice)
    now, chance = time.time() // 3600 * 3600 - 7200, random.Random(0)

    def rows(first, last):
        """The analysers of F01 and F02 double 3 hours before `now`. F03 has none, and its own samples of COD."""
        for row in range(first, last + 1):
            for source in ("F01", "F02", "F03"):
                values = TYPICAL | {"n2o_gas": TYPICAL["n2o_gas"] * (2 if row >= -12 else 1), "cod_in": 80}
                del values["n2o_gas" if source == "F03" else "cod_in"]
                yield source, now + 900 * row, {name: each * chance.gauss(1, 0.01) for name, each in values.items()}

    feed(service, mosquitto, list(rows(-28, 0)))
    page = visit(service.url, 390, 844)
    steps, dialog = page.get_by_role("article").filter(has_text="jumped to 2"), page.get_by_role("dialog")
    steps.filter(has_text="F01").get_by_role("button", name="Confirm the readings").click()
    dialog.get_by_role("button", name="Confirm the readings").click()
    steps.filter(has_text="F02").get_by_role("button", name="Exclude the readings").click()
    dialog.get_by_label("Reason").fill("range changed")
    dialog.get_by_role("button", name="Exclude the readings").click()
    expect(dialog).to_have_count(0)
    (period,) = http.get("/v1/exclusions").json()["exclusions"]
    assert (period["filter"], period["signal"]) == ("F02", "n2o_gas")
    assert iso(now - 12 * 900) <= period["start"] <= iso(now - 11 * 900)  # a first reading may be taken for a spike
    feed(service, mosquitto, list(rows(1, 1)))
    expect(steps).to_have_count(0)
    assert [service.state(name)["measured"] for name in ("F01", "F02")] == [True, False]

    page.goto(f"{service.url}/#/what-if/F01")
    with page.expect_request(re.compile("/scenarios$")) as asked:
        page.get_by_label("Oxygen setpoint").and_(page.get_by_role("spinbutton")).fill("4")
        page.keyboard.press("Enter")
    assert asked.value.post_data_json["control"] == {"do_setpoint": 4}
    expect(page.get_by_role("columnheader", name="At 4 mg/L")).to_be_visible()

    page.goto(f"{service.url}/#/trials/F03")
    page.get_by_role("link", name="Plan a trial on F01").click()
    for name in ("Show the plan", "Start this trial"):
        page.get_by_role("button", name=name).click()
    expect(page.get_by_text("Nothing to change until")).to_be_visible()
    (trial,) = http.get("/v1/trials").json()["trials"]
    assert trial["plan"]["block_hours"] == 6
    page.get_by_role("link", name="Plant", exact=True).click()
    feed(service, mosquitto, list(rows(2, 4)))
    order = f"Trial 1: switch now F01. Oxygen setpoint: {trial['plan']['blocks'][0]['setpoint']:.2f}\u00a0mg/L until"
    expect(region(page, "What to do").get_by_role("article").last).to_contain_text(order)
    assert fits(page)

    page.get_by_role("link", name="Entries").click()
    expect(page.locator("#banners")).to_contain_text(order)
    form = region(page, "Enter a laboratory value")
    form.get_by_label("Quantity").select_option("cod_in")
    expect(form.get_by_label("Where")).to_have_value("F03")
    form.get_by_label("Where").select_option("plant")
    form.get_by_label("Value").fill("640")
    form.get_by_role("button", name="Enter").click()
    expect(dialog).to_contain_text(re.compile("not be used for F03.* 640 mg/L is far from the last value"))
    assert not http.get("/v1/filters/plant/readings").json()["readings"]
    dialog.get_by_role("button", name="Enter it anyway").click()
    expect(dialog).to_have_count(0)
    form.get_by_label("Quantity").select_option("analyser_position")
    form.get_by_label("Value").fill("3")
    form.get_by_role("button", name="Enter").click()
    expect(form).to_contain_text("Stored for Whole plant: analyser's position 3")
    stored = http.get("/v1/filters/plant/readings").json()["readings"]
    assert {each["signal"]: each["value"] for each in stored} == {"cod_in": 640, "analyser_position": 3}
    page.close()


def test_84_filters_fit_a_tablet_and_the_odd_ones_stand_out(mosquitto, serve, visit):
    filters = [{"id": f"F{n + 1:02d}", "battery": f"B{n // 14 + 1}"} for n in range(84)]
    batteries = [{"id": f"B{n + 1}"} for n in range(6)]
    service, _ = serve(mosquitto, filters=filters, batteries=batteries, **SMALL | {"twin": {"members": 8, "cells": 1}})
    odd = {"F20": {"airflow": 15_000, "nh4_out": 25}, "F30": {"running": 0}}
    inputs, now = {name: TYPICAL[name] for name in ("flow", "airflow", "nh4_in")}, time.time() // 1
    feed(service, mosquitto, [(f["id"], now, inputs | odd.get(f["id"], {})) for f in filters if f["id"] != "F40"])

    page = visit(service.url, 768, 1024)
    tiles = region(page, "Filters").get_by_role("link")
    expect(tiles).to_have_count(84)
    expect(region(page, "Filters").get_by_role("heading", name="Battery")).to_have_count(6)
    assert fits(page)
    expect(tiles.nth(29)).to_contain_text("Standby")
    page.get_by_label("Order").select_option("nh4_out")
    expect(tiles.first).to_have_accessible_name(re.compile("^F20.*Ammonium over limit"))
    expect(page.locator("#banners")).to_be_empty()
    expect(region(page, "Filters")).not_to_contain_text("Backwash")  # which is only assumed here
    page.get_by_role("link", name="F40, No readings").click()
    expect(page.locator("#banners")).to_contain_text("No online sensor of F40 is live")
    page.get_by_role("combobox", name="Filter").select_option("F41")
    expect(page.locator("#banners")).to_be_empty()
    page.goto(f"{service.url}/#/filter/F99")
    expect(page.get_by_text("This plant has no filter F99")).to_be_visible()

    ticks = """async ([zone, start]) => {
        (await import("./console/static/format.js")).useZone(zone);
        const { timeTicks } = await import("./console/static/axes.js");
        return timeTicks(start, start + 86400, 4).map(({ at, text }) => [(at - start) / 3600, text]);
    }"""
    assert page.evaluate(ticks, ["Asia/Kolkata", START])[::3] == [[0.5, "06:00"], [18.5, "6 Jan"]]
    clocks_go_forward = 1774735200  # 2026-03-28T22:00Z
    assert page.evaluate(ticks, ["Europe/Paris", clocks_go_forward])[:2] == [[1, "29 Mar"], [6, "06:00"]]
    page.close()


def test_the_files_carry_a_strict_policy_and_history_gives_readings(mosquitto, serve):
    service, http = serve(mosquitto, **SMALL)
    policy = http.get("/").headers["content-security-policy"]
    assert policy.startswith("default-src 'none'")
    assert not re.search(r"unsafe|\*|http", policy)
    assert http.get("/console/static/main.js").headers["content-type"].startswith("text/javascript")
    assert http.get("/console/static/pages.py").status_code == 404

    feed(service, mosquitto, [("F01", START, TYPICAL | {"nh4_out": 4.5})])
    (plain,) = http.get("/v1/filters/F01/history?signal=nh4_out").json()["history"]
    (detailed,) = http.get("/v1/filters/F01/history?signal=nh4_out&detail=true").json()["history"]
    assert set(plain) == {"time", "estimates"}
    assert {name: sensor["value"] for name, sensor in detailed["sensors"].items()} == {"nh4_out": 4.5}
    assert detailed["inputs"]["flow"]["value"] == TYPICAL["flow"]

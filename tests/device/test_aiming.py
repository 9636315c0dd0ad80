"""A visit by day: a real unit, broker and office, with `doctor` and the pages in Chromium."""

import re
import shutil
from datetime import UTC, datetime

import pytest
from playwright.sync_api import expect

from device.runtime.sent_values import SentValues
from device.runtime.settings import SETTINGS_FILE
from device.storage.data_folder import is_claimed
from fieldrecords.records.video import Passage
from fieldrecords.site import load_site
from fieldrecords.unit_settings import SentValue, UnitSettings, pack_settings
from fieldrecords.whole_file import write_whole
from ingest.office import WebSettings, open_office
from ingest.settings import change_settings, current
from ingest.units.aiming import last_answer
from ingest.units.problems import find_problems
from tests.device.running import records_in, until
from tests.device.weir import SCENE, by_day, unit_process, write_site, write_video

expect.set_options(timeout=60_000)

CAMERA = ("units", "weir", "cameras", "A")


def test_doctor_fails_with_no_camera_though_the_unit_is_resting_by_day(tmp_path, cli):
    site = write_site(
        tmp_path, "/dev/no-such-camera", "", unit="trust_clock = true", place=by_day()
    )
    with unit_process(site):
        until(lambda: is_claimed(tmp_path / "unit"))
        result = cli("doctor", site.path, "--data", tmp_path / "unit")
    assert result.code == 1 and re.search(r"(?i)FAIL +A: failing.*no-such-camera", result.out)


def test_a_sill_outside_a_cameras_files_is_refused_and_the_unit_goes_on(tmp_path):
    write_video(tmp_path / "weir.mp4")
    site = write_site(tmp_path)
    values = {"A/sill": SentValue([0, 80, 900, 80], 1)}
    write_whole(tmp_path / "unit" / SETTINGS_FILE, pack_settings(UnitSettings(values=values)))
    with unit_process(site) as unit:
        until(lambda: len(records_in(tmp_path / "unit", Passage)) == SCENE.fish or unit.poll())
        assert unit.poll() is None
    assert "outside the 160×160" in SentValues(site, "weir", tmp_path / "unit").refusals[0]


def test_a_camera_is_aimed_by_day_and_counts_by_the_settings_that_it_is_sent(tmp_path, cli, page):
    site = write_site(
        tmp_path, "simulator", "size = [160, 160]", unit="trust_clock = true", place=by_day()
    )
    # The unit has a site file of its own, which the office's pages cannot write to.
    own = load_site(shutil.copy(site.path, tmp_path / "on-the-unit.toml"))

    def says(state):
        expect(page.locator("[data-delivery]")).to_have_attribute("data-delivery", state)
        return page.locator("[data-delivery]").inner_text()

    def change(key, value):
        change_settings(office.store, site, {key: value}, "One")

    with open_office([site], tmp_path / "office", WebSettings(port=0)) as office, unit_process(own):
        store, base = office.store, f"{office.url.rstrip('/')}/sites/betsie/2026"
        page.goto(f"{base}/units")
        says("held")
        page.get_by_role("link", name="Aim ").click()
        picture = page.locator(".canvas image")
        expect(picture).to_have_attribute("href", re.compile("picture.jpg"))
        expect(picture).not_to_have_attribute("href", picture.get_attribute("href"))

        box = page.locator(".canvas").bounding_box()
        page.mouse.move(box["x"] + 0.25 * box["width"], box["y"] + 0.25 * box["height"])
        page.mouse.down()
        page.mouse.move(box["x"] + 0.75 * box["width"], box["y"] + 0.25 * box["height"], steps=3)
        page.mouse.up()
        page.get_by_role("button", name="Send to the unit").click()
        expect(page.locator("#unsent")).to_be_hidden()
        says("held")
        drawn = current(store, site).cameras["weir/A"].sill
        assert drawn == pytest.approx((40, 40, 120, 40), abs=1)

        change(("units", "weir", "upload_mb_per_day"), 0.001)
        expect(page.locator("#no-picture")).to_contain_text("daily upload")
        assert last_answer(store, "betsie", "weir/A").picture.size == (160, 160)

        page.goto(f"{base}/settings?part={'.'.join(CAMERA)}")
        change((*CAMERA, "sill"), [0, 80, 900, 80])
        assert "outside the 160×160 picture" in says("refused")
        problems = find_problems(store, current(store, site), datetime.now(UTC))
        assert "settings" in [problem.kind for problem in problems]
        assert SentValues(own, "weir", tmp_path / "unit").site.cameras["weir/A"].sill == drawn
        found = cli("doctor", own.path, "--data", tmp_path / "unit").out
        assert "ok    camera A: 160×160, 5.0 frames a second" in found and "A/sill" in found

        change((*CAMERA, "sill"), [0, 80, 160, 80])
        page.goto(f"{base}/settings")
        assert not list(store.read("betsie", Passage))
        for edge in ("night.0", "night.1"):
            page.locator(f"[name='{edge}']").fill("12:00")
        page.get_by_role("button", name="Save").click()
        says("held")
        until(lambda: list(store.read("betsie", Passage)))

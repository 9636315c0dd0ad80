"""Checking a batch's times, and counting it: once, whole or not at all, and as `import` would."""

import re
import shutil
from datetime import date, datetime, time, timedelta
from zoneinfo import ZoneInfo

import pytest

from fieldrecords.footage import Request
from fieldrecords.records.video import Passage
from fieldrecords.site import load_site
from ingest.footage.clips import to_ms
from ingest.footage.originals import cut_at_office, originals_of
from ingest.footage.requests import request_span, span_state
from ingest.footage.views import view_at
from ingest.office import WebSettings, open_office
from ingest.season import estimate_season
from ingest.settings import bring_in, change_settings
from ingest.settings.hours import usual_hours
from ingest.store import Store
from ingest.store.contacts import note_online
from ingest.store.damage import DamageWatch
from ingest.store.imports import list_imports
from ingest.units.own_video import OwnVideo
from ingest.video import counting
from ingest.video.batches import batches, cancel_count, job_of
from tests.brokers import wait_for
from tests.ingest.video.card import (
    BASE,
    DRAWN,
    SCENES,
    SHORT,
    add_folder,
    form_of,
    make_site_for,
    times_form,
)
from tests.office import client_for, make_site

ZONE = ZoneInfo("America/Detroit")
FIRST, SECOND = SCENES
SITE = {"title": "Betsie River", "timezone": ZONE.key}


@pytest.fixture
def client(store):
    return client_for(store)


def copy_of(card, tmp_path, *names):
    """A card whose files have these names, each a copy of the first night's."""
    for name in names:
        (tmp_path / "card" / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(card / FIRST, tmp_path / "card" / name)
    return tmp_path / "card"


def job(store):
    return job_of(store, batches(store)[-1])


def count(store):
    """What the worker's process does."""
    counting.count_batch(store, batches(store)[-1].id, job(store).run)
    return job(store)


def seen(store):
    return [night.seen for night in estimate_season(store, store.sites()[0]).nights]


def record_ids(store):
    return set(store.db.execute("SELECT id FROM records WHERE NOT withdrawn"))


def test_a_count_outlasts_a_restart_and_gives_imports_records(
    cli, client, store, short_card, tmp_path
):
    client.post(f"{make_site_for(client, short_card)}/view", json=DRAWN).raise_for_status()
    with open_office([], store.data, WebSettings(port=0)):
        wait_for(lambda: job(store).state != "waiting", 120)
    assert (job(store).state, record_ids(store)) == ("counting", set())
    with open_office([], store.data, WebSettings(port=0)):
        wait_for(lambda: job(store).state == "done", 120)
    assert sum(seen(store)) == job(store).passages["down"] == 2 * SHORT.fish

    assert DamageWatch(store.path).check() is None  # or the office would not start again

    other = tmp_path / "other"
    assert cli("import", short_card, "--site", store.sites()[0].path, "--data", other).code == 0
    assert record_ids(Store(other)) == record_ids(store)

    # What a command imported can be counted again from the pages too.
    client = client_for(Store(other))
    saved = client.post(f"{BASE}/settings?part=units.weir.cameras.A", data={"fish_px.0": "33"})
    assert "keeps its old count" in saved.text
    assert "2 files of weir/A" in client.get(f"{BASE}/video").text
    taken = client.post(f"{BASE}/video/imported", data={"folder": short_card, "camera": "weir/A"})
    assert times_form(client, taken.url.path.removesuffix("/times"))["start_1"].endswith("21:00:00")


def test_a_cancelled_or_failed_count_stores_nothing(
    client, store, short_card, tmp_path, monkeypatch
):
    folder = copy_of(short_card, tmp_path, FIRST)
    url = make_site_for(client, folder)
    client.post(f"{url}/view", json=DRAWN)
    assert client.post(f"{url}/count").status_code == 400  # it is being counted already

    def cancelled_at_the_end(*arguments, whole=counting.count_videos):
        counted = whole(*arguments)
        cancel_count(store, batches(store)[0])
        return counted

    monkeypatch.setattr(counting, "count_videos", cancelled_at_the_end)
    assert count(store).state == "cancelled"
    shutil.copy(short_card / SECOND, folder / FIRST)
    client.post(f"{url}/count")
    assert "not the one whose start was checked" in count(store).problem
    assert not record_ids(store) and not list_imports(store, "betsie-river")
    assert "Nothing of this count was stored" in client.get(f"{BASE}/video").text


def test_a_changed_setting_or_start_is_counted_again_in_place(client, store, short_card, tmp_path):
    folder = copy_of(short_card, tmp_path, FIRST)
    url = make_site_for(client, folder)
    client.post(f"{url}/view", json=DRAWN)
    count(store)
    assert "Changed since" not in client.get(f"{BASE}/video").text

    fish_px = ("units", "weir", "cameras", "A", "fish_px")
    change_settings(store, store.sites()[0], {fish_px: 31}, "ann")
    assert "Count it again" in client.get(f"{BASE}/settings").text
    later = times_form(client, url) | {"start_0": "2026-05-14T21:00", "camera": "weir/A"}
    offer = client.post(f"{url}/times", data=later).text
    client.post(f"{url}/times", data=form_of(offer) | {"camera": "weir/A"})
    assert "length, the start times" in client.get(f"{BASE}/video").text
    client.post(f"{url}/count")
    assert count(store).state == "done"
    assert seen(store) == [0, 0, SHORT.fish]

    # The card goes back to the field, and another night is recorded under the same name.
    opens = to_ms(datetime(2026, 5, 14, 21, tzinfo=ZONE))
    asked = "betsie-river", "weir", 30, originals_of(store, "betsie-river", "weir/A")
    assert cut_at_office(store, *asked, Request("A", opens, opens + 1000)) == 1
    shutil.copy(short_card / SECOND, folder / FIRST)
    assert cut_at_office(store, *asked, Request("A", opens, opens + 2000)) == 0

    client.post(f"{url}/remove")
    assert not list(store.read("betsie-river", Passage)) and (folder / FIRST).exists()


def test_uploads_follow_the_data_folder_and_keep_their_line_when_the_camera_moves(
    client, store, short_card, tmp_path
):
    url = client.post("/video/batches", json={"upload_bytes": 1}).json()["url"]
    client.put(f"{url}/upload", params={"name": "a.mp4"}, content=(short_card / FIRST).read_bytes())
    dated = times_form(client, url) | SITE | {"start_0": "2026-05-12T21:00"}
    client.post(f"{url}/times", data=form_of(client.post(f"{url}/times", data=dated).text) | SITE)
    client.post(f"{url}/view", json=DRAWN).raise_for_status()
    count(store)
    assert not re.search(r">\d\d:00</text>|>Units<", client.get(BASE).text.split("Hour by hour")[0])
    assert "at least half was watched" in client.get(f"{BASE}/audit").text

    shutil.copytree(store.data, tmp_path / "moved")
    shutil.rmtree(store.data / "video")
    store = Store(tmp_path / "moved")
    client = client_for(store)
    assert "Changed since" not in client.get(f"{BASE}/video").text
    opens = to_ms(datetime(2026, 5, 12, 21, tzinfo=ZONE))
    asked = "betsie-river", "weir", 30, originals_of(store, "betsie-river", "weir/A")
    assert cut_at_office(store, *asked, Request("A", opens, opens + 1000)) == 1

    def line_shown():
        looked = {"camera": "weir/A", "start": "21:00"}
        return client.get(f"{BASE}/review/2026-05-12/video", params=looked).json()["sill"]

    sill = ("units", "weir", "cameras", "A", "sill")
    change_settings(store, store.sites()[0], {sill: (0, 150, 20, 150)}, "ann")
    assert line_shown() == [list(DRAWN["sill"])]
    assert "keep the old line" in client.get(f"{BASE}/video").text
    assert "Changed since" not in client.post(f"{url}/keep-line").text
    client.post(f"{url}/view", json=DRAWN | {"sill": (0, 118, 320, 118)}).raise_for_status()
    assert (count(store).state, seen(store)) == ("done", [SHORT.fish])
    assert line_shown() == [[0, 118, 320, 118]]
    assert store.sites()[0].cameras["weir/A"].sill == (0, 150, 20, 150)


def test_a_live_cameras_old_video_keeps_the_line_of_its_day(store, tmp_path):
    site = bring_in(store, make_site(tmp_path), "ann", "by import").site
    filmed = datetime.now(ZONE)
    moved = change_settings(store, site, {("units", "weir", "cameras", "A", "flow"): "up"}, "ann")
    flows = [
        view_at(store, moved.site, "weir/A", t, t).view.flow for t in (filmed, datetime.now(ZONE))
    ]
    assert flows == ["down", "up"]


def test_a_file_without_a_start_must_be_given_one(client, store, card, tmp_path):
    folder = copy_of(card, tmp_path, "clip1.mp4", "clip2.mp4")
    (folder / "broken.mp4").write_bytes(b"\0" * 99)
    url = add_folder(client, folder)
    form = times_form(client, url) | SITE
    assert "Give clip1.mp4 a start" in client.post(f"{url}/times", data=form).text
    assert not store.sites()

    shown = client.post(f"{url}/times", data=form | {"start_1": "2026-05-12T23:59"}).text
    form = form_of(shown) | SITE
    assert "It is left out" in shown and "only 2 min of each day" in shown and not store.sites()
    assert (form["start_2"], form["last"]) == ("2026-05-13T00:00:00", "2026-05-12")
    client.post(f"{url}/times", data=form)
    assert store.sites()[0].place.night == (time(23, 59), time(0, 1))


def test_day_and_month_are_asked_and_a_wrong_clock_moves_every_file(client, card, tmp_path):
    names = "Weir 05-06-2026 21-00-00.mp4", "Weir 06-06-2026 21-00-00.mp4"
    url = add_folder(client, copy_of(card, tmp_path, *names))
    form = times_form(client, url) | SITE
    assert "5 June 2026" in client.get(f"{url}/times").text and not form["start_0"]
    form = form_of(client.post(f"{url}/times", data=form | {"date_order": "dmy"}).text) | SITE
    moved = form | {"start_0": "2026-06-05T22:30", "move_all": "on"}
    form = form_of(client.post(f"{url}/times", data=moved).text)
    assert (form["start_1"], form["opens"]) == ("2026-06-06T22:30:00", "22:30")


def test_video_of_another_year_gets_its_own_season(client, store, card, tmp_path):
    store.keep_site(make_site(tmp_path))
    folder = copy_of(card, tmp_path, "20190512_120000.mp4")
    url = add_folder(client, folder, site="betsie", season="2026")
    form = times_form(client, url) | {"camera": "weir/A"}
    assert "100% of this video lies outside the hours" in client.get(f"{url}/times").text
    assert client.post(f"{url}/times", data=form).status_code == 400

    form = form_of(client.post(f"{url}/times", data=form | {"start_0": "2019-05-12T22:00"}).text)
    assert client.post(f"{url}/times", data=form | {"camera": "weir/A"}).url.path == f"{url}/draw"
    assert [site.place.season[0] for site in store.sites()] == [date(2019, 5, 12), date(2026, 5, 4)]


@pytest.mark.parametrize(
    ("spans", "hours"),
    [
        ([(12, 21, 8), (13, 21, 8.0005), (14, 21, 8), (12, 12, 0.1)], (time(21), time(5))),
        ([(12, hour, 1 / 6) for hour in range(24)], (time(0), time(0))),
        ([(day, hour, 0.01) for day in (12, 13, 14) for hour in (9, day)], (time(9), time(14, 1))),
        ([(12, 6, 12)], (time(6), time(18))),
    ],
)
def test_hours_are_those_that_were_usually_filmed(spans, hours):
    filmed = [(datetime(2026, 5, day, hour, tzinfo=ZONE), 3600 * h) for day, hour, h in spans]
    assert usual_hours(filmed, ZONE) == hours


def test_video_is_cut_from_the_files_of_a_unit_that_has_exited(store, card, tmp_path):
    path = make_site(tmp_path, season=("2026-05-12", "2026-05-13")).path
    path.write_text(path.read_text().replace('"simulator"', f"'{card}'"))
    store.keep_site(load_site(path))
    start = datetime(2026, 5, 13, 21, 0, 10, tzinfo=ZONE)
    span = "betsie", "weir/A", start, start + timedelta(seconds=3)
    request_span(store, *span)
    own_video = OwnVideo(store)
    note_online(store, "betsie", "weir", True)
    assert len(own_video.serve("betsie")) == 1  # it is left to the unit
    note_online(store, "betsie", "weir", False)
    assert not own_video.serve("betsie") and span_state(store, *span).state == "here"

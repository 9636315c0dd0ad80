"""What a unit does with the values that its office sends, and what the office says of them."""

from datetime import UTC, datetime, time

import pytest

from device.runtime.sent_values import VALUES_FILE
from device.runtime.settings import SettingsKeeper
from fieldrecords.heartbeat import decode_heartbeat
from fieldrecords.site.camera import Camera
from fieldrecords.unit_settings import SentValue, UnitSettings, pack_settings
from ingest.settings import change_settings
from ingest.units.changed_values import note_values
from ingest.units.heartbeats import Heard, keep_heartbeat
from ingest.units.settings import send_again, wanted_of
from tests.device.weir import SCENE, write_site
from tests.office import client_for

SILL = (10.0, 60.0, 150.0, 70.0)


@pytest.fixture
def site(tmp_path):
    return write_site(tmp_path, "simulator", "size = [160, 160]")


def started(site, **options):
    keeper = SettingsKeeper(site, "weir", site.path.parent / "unit", **options)
    keeper.apply()
    return keeper


def send(keeper, values, number=1):
    sent = {key: SentValue(value, number) for key, value in values.items()}
    keeper.hear(pack_settings(UnitSettings(values=sent)))
    keeper.apply()


def camera(keeper):
    return keeper.site.cameras["weir/A"]


def test_a_cameras_values_are_kept_only_once_it_has_worked_with_them(site):
    send(keeper := started(site), {"A/sill": SILL})
    assert keeper.held.trying and camera(keeper).sill == SILL
    keeper.apply(lambda _camera: True)
    assert not keeper.held.trying and camera(started(site)).sill == SILL

    send(keeper, {"A/sill": SILL, "A/gain": 8, "video_gb": 2})
    keeper.apply(lambda _camera: "no picture")
    for each in (keeper, started(site)):
        assert (camera(each).sill, camera(each).gain) == (SILL, None)
        assert each.site.unit("weir").video_gb == 2
        assert each.held.values_refused == ("camera A: no picture",) and not each.held.trying

    send(keeper, {"A/gain": 8}, number=2)
    keeper.apply(lambda _camera: True)
    assert (camera(keeper).sill, camera(keeper).gain, keeper.held.values_refused) == (SILL, 8, ())


def test_values_that_were_on_trial_when_the_unit_went_down_are_not_used_again(site):
    send(started(site), {"A/fps": 900})
    keeper = started(site)
    assert camera(keeper).fps is None and "stopped while" in keeper.held.values_refused[0]


@pytest.mark.parametrize(
    "key",
    [
        *(f"A/{key}" for key in ("source", "login_file", "model", "size", "start")),
        *("lamp_gpio", "counter", "cameras", "url", "name", "timezone", "trust_clock", "/night"),
    ],
)
def test_the_unit_refuses_any_other_key_with_all_that_came_with_it(site, key):
    beside = {"A/fish_px": 30} if key.startswith("A/") else {"video_gb": 1}
    send(keeper := started(site), {key: "elsewhere", **beside})
    assert keeper.site is site and "cannot be set from the office" in keeper.held.values_refused[0]


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"A/flow": "sideways"}, "camera A: flow: should be"),
        ({"A/sill": None}, "sill"),
        ({"A/mask": [[1, 2, 3]]}, "not 3 numbers"),
        ({"B/fps": 5}, "no such camera"),
        ({"night": ["dusk", "dawn"]}, "needs latitude"),
        ({"night": [{}, []]}, "is not a time"),
        ({"heartbeat_s": 0}, "heartbeat_s"),
    ],
)
def test_a_value_that_no_site_file_may_have_is_refused(site, values, cause):
    send(keeper := started(site), values)
    assert keeper.site is site and cause in keeper.held.values_refused[0]


def test_a_new_night_is_the_one_that_the_unit_keeps(site):
    assert site.place.window.start == time(12)
    send(started(site), {"night": ["20:30", "dawn"], "latitude": 44.6, "longitude": -86.1})
    window = started(site).site.place.window
    assert (window.start, window.end, window.latitude) == (time(20, 30), "dawn", 44.6)


def test_the_later_edit_wins_be_it_the_offices_or_one_at_the_weir(tmp_path, site):
    send(started(site), {"video_gb": 2, "heartbeat_s": 60})
    keeper = started(write_site(tmp_path, "simulator", "", unit="video_gb = 5"))
    assert (keeper.site.unit("weir").video_gb, keeper.site.unit("weir").heartbeat_s) == (5, 60)
    send(keeper, {"video_gb": 2}, number=2)
    assert keeper.site.unit("weir").video_gb == 2


def test_a_spoilt_file_of_values_is_made_again_from_the_last_message(tmp_path, site):
    send(started(site), {"video_gb": 2})
    (tmp_path / "unit" / VALUES_FILE).write_bytes(bytes(40))
    assert started(site).site.unit("weir").video_gb == 2


def test_a_drain_does_not_change_its_settings_half_way(site):
    send(keeper := started(site, draining=True), {"A/sill": SILL})
    assert keeper.site is site and "--drain" in keeper.held.values_refused[0]
    assert camera(started(site)).sill == SILL


def test_the_office_sends_only_what_was_changed_there_until_told_otherwise(store, site):
    store.keep_site(site)
    note_values(store, site, "weir")
    assert wanted_of(store, site, "weir").is_empty
    at = ("units", "weir", "cameras", "A")
    changes = {(*at, "source"): "/dev/video3", (*at, "gain"): 4, ("site", "sill_share"): 0.5}
    site = change_settings(store, site, changes, "One").site
    assert wanted_of(store, site, "weir").values == {"A/gain": SentValue(4, 1)}
    send_again(store, site, "weir")
    values = wanted_of(store, site, "weir").values
    assert values["A/sill"].value == list(SCENE.view.sill)
    assert {f"A/{key}" for key in Camera.model_fields} - values.keys() >= {"A/source", "A/model"}


def test_a_unit_of_the_first_release_is_shown_as_unable(store, site):
    store.keep_site(site)
    beat = decode_heartbeat(
        b'{"time":"2026-05-13T01:00:00Z","clock":"system","uptime_s":5.0,"disk_free_mb":9000,'
        b'"disk_mb":30000,"backlog":0,"sources":{"A":{"state":"resting"}}}'
    )
    keep_heartbeat(store, "betsie", "weir", Heard(datetime.now(UTC), beat))
    for path in ("units", "settings", "settings?part=units.weir.cameras.A", "units/weir/A/aim"):
        page = client_for(store).get(f"/sites/betsie/2026/{path}").text
        assert "cannot take settings from the office" in page

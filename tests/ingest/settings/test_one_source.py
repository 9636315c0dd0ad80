"""Settings have one source of truth, whether a page, an editor or a command changes them."""

import os
import shutil
from datetime import date

import pytest

from fieldrecords.errors import InputError
from fieldrecords.site import load_site
from ingest.office import WebSettings, open_office
from ingest.season import estimate_season
from ingest.settings import bring_in, change_settings, file_problem
from ingest.settings.editing import edited, value_at
from ingest.settings.history import history
from ingest.settings.new_seasons import season_for_year
from ingest.settings.site_files import SiteFiles
from tests.brokers import free_port, wait_for
from tests.office import make_site, watched_night

SHARE = ("site", "sill_share")
CAMERA = ("units", "weir", "cameras", "A")
NIGHT = date(2026, 5, 4)


@pytest.fixture
def site(store, tmp_path):
    site = make_site(tmp_path, place="sill_share = 0.8  # measured in 2025")
    return bring_in(store, site, "ann", "by import").site


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def notice(store):
    files = SiteFiles(store, [])
    files.look()
    files.look()


def test_a_change_reaches_the_store_the_file_and_the_history(store, site):
    changes = {SHARE: 0.4, (*CAMERA, "mask"): [(1.0, 2.0, 3.0, 4.5)], (*CAMERA, "flow"): "down"}
    change_settings(store, site, changes, "bob")
    assert store.sites()[0].text == site.path.read_text()
    assert "sill_share = 0.4  # measured in 2025" in site.path.read_text()
    newest, first = history(store, site)
    assert (newest.who, first.who, first.earlier) == ("bob", "ann", None)
    assert list(map(str, newest.differences)) == [
        "site.sill_share: 0.8 -> 0.4",
        "units.weir.cameras.A.mask: not set -> [[1, 2, 3, 4.5]]",
    ]


@pytest.mark.parametrize(
    "text",
    [
        "",
        "[units.weir.cameras.A]\nflow = 'up'\n[site]\n[units.weir]\nvideo_gb = 1\n",
        "units = {weir = {cameras = {A = {flow = 'up'}}}}",
        "[units.weir]\ncameras.A.flow = 'up'\r\n",
        "[units.weir.cameras.B]\nflow = 'up'\n[broker]\n[units.ridge.counter]\nmin_pss = 1",
    ],
)
def test_any_layout_of_a_file_can_be_edited(text):
    changes = {
        (*CAMERA, "title"): 'a "b"\n[c]',
        ("units", "weir", "heartbeat_s"): 5,
        ("units", "weir", "cameras", "new.one", "flow"): "left",
        ("units", "weir", "receivers", "R1"): {},
        ("units", "weir", "receivers", "R2", "antennas"): {"1": "upstream"},
        (*CAMERA, "flow"): None,
    }
    assert {key: value_at(edited(text, changes), key) for key in changes} == changes


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({SHARE: 1.5}, "^site.sill_share: should be less"),
        ({("site", "name"): "other"}, "change its title"),
        ({("site", "season"): [NIGHT, date(2027, 5, 4)]}, "overlap"),
        ({CAMERA: None}, "has counts in this season"),
    ],
)
def test_a_refused_change_changes_nothing(store, site, changes, cause):
    store.add(site.name, "weir", watched_night(site, NIGHT, [1] * 8))
    season_for_year(store, site, 2027, "ann")
    with pytest.raises(InputError, match=cause):
        change_settings(store, site, changes, "bob")
    assert store.sites()[0].text == site.path.read_text() == site.text


def test_import_keeps_newer_settings_from_an_old_copy_and_prints_a_new_one(cli, store, site):
    copy = shutil.copy(site.path, site.path.with_name("copy.toml"))
    change_settings(store, site, {SHARE: 0.4}, "bob")
    sheet = site.path.with_name("trap.csv")
    sheet.write_text("night,species,count\n2026-05-05,coho,7\n")

    old = cli("import", sheet, "--site", copy, "--data", store.data)
    assert old.code == 0 and "site.sill_share stays 0.4, not 0.8" in old.err
    assert (store.sites()[0].place.sill_share, store.sites()[0].path) == (0.4, site.path)

    edit(copy, "0.8", "0.5")
    edit(copy, "fish_px = 40", "fish_px = 44")
    new = cli("import", sheet, "--site", copy, "--data", store.data)
    assert "site.sill_share: 0.4 -> 0.5" in new.err and "A.fish_px: 40 -> 44" in new.err
    assert store.sites()[0].place.sill_share == 0.5


def test_saving_the_own_file_goes_back_but_restoring_an_old_one_does_not(store, site):
    change_settings(store, site, {SHARE: 0.4}, "bob")
    changed_s = history(store, site)[0].time.timestamp()
    site.path.write_text(site.text)
    os.utime(site.path, (changed_s - 60,) * 2)
    notice(store)
    assert store.sites()[0].place.sill_share == 0.4
    assert "is behind these settings" in file_problem(store.sites()[0])
    os.utime(site.path, (changed_s + 1,) * 2)
    notice(store)
    assert store.sites()[0].place.sill_share == 0.8


def test_editing_a_file_that_a_page_could_not_write_keeps_the_pages_changes(
    store, site, monkeypatch
):
    def refuse(*_):
        raise PermissionError(13, "Read-only file system")

    def settings():
        now = store.sites()[0]
        return now.place.sill_share, now.place.species, now.cameras["weir/A"].fish_px

    monkeypatch.setattr("ingest.settings.move_whole", refuse)
    changes = {SHARE: 0.4, ("site", "species"): "coho", ("alerts", "format"): "slack"}
    assert "could not be written" in change_settings(store, site, changes, "bob").warnings[0]
    site.path.write_text(site.text)  # saved with no edit
    notice(store)
    assert settings() == (0.4, "coho", 40)
    edit(site.path, "fish_px = 40", "fish_px = 50  # measured again")
    notice(store)
    assert settings() == (0.4, "coho", 50) and "measured again" in store.sites()[0].text
    assert store.sites()[0].alerts.format == "slack"
    for was, edited_to in (("0.8", "0.7"), ("0.7", "0.8")):  # an edit to the same key wins
        edit(site.path, was, edited_to)
        notice(store)
        assert settings() == (float(edited_to), "coho", 50)

    site.path.write_text(store.sites()[0].text)  # the copy that the page offers
    notice(store)
    edit(site.path, 'species = "coho"', "")
    notice(store)
    assert settings() == (0.8, None, 50) and not file_problem(store.sites()[0])


def test_a_page_does_not_write_over_an_edit_or_next_years_file(store, site):
    edit(site.path, "fish_px = 40", "fish_px = 50")
    changed = change_settings(store, site, {SHARE: 0.4}, "bob").site
    assert (changed.place.sill_share, changed.cameras["weir/A"].fish_px) == (0.4, 50)

    edit(site.path, "2026-", "2027-")
    notice(store)
    change_settings(store, site, {SHARE: 0.3}, "bob")
    assert [season.place.sill_share for season in store.sites()] == [0.3, 0.4]
    assert load_site(site.path).place.sill_share == 0.4


def test_a_broken_file_leaves_the_last_good_settings(store, site):
    edit(site.path, "sill_share", "sil_share")
    notice(store)
    assert store.sites()[0].text == site.text
    assert "did you mean 'sill_share'" in file_problem(site)


def test_a_renamed_camera_keeps_its_past_once(store, site):
    records = watched_night(site, NIGHT, [3] * 8)
    store.add(site.name, "weir", records)
    renamed = change_settings(store, site, {(*CAMERA, "title"): "North bank"}, "bob").site
    assert store.add(site.name, "weir", records) == 0
    assert estimate_season(store, renamed).nights[0].seen == 24
    assert renamed.camera_title("weir/A") == "North bank"


def test_a_running_office_follows_its_file_to_a_new_broker_and_unit(tmp_path):
    ports = free_port(), free_port()
    site = make_site(tmp_path, more=f'[broker]\nurl = "mqtt://127.0.0.1:{ports[0]}"\n')
    with open_office([site], tmp_path / "office", WebSettings(port=0)) as office:
        edit(site.path, str(ports[0]), f'{ports[1]}"\n[units.ridge]\n#')
        connections = office._connections
        wait_for(lambda: "ridge" in connections._linked[0].units and connections.up)
        assert connections._parts[0].request(site.name, "ridge", b"")
        assert connections._linked[0].broker.address.port == ports[1]
        assert history(office.store, site)[0].how == f"in {site.path.name}"

"""The Settings and Accounts pages, and starting from a sheet, a download or a unit."""

import html
import io
import re
import zipfile
from datetime import date
from pathlib import Path

import pytest

from ingest.accounts import list_accounts, set_account
from ingest.settings import bring_in, change_settings
from ingest.settings.history import history
from ingest.settings.site_files import SiteFiles
from ingest.store import Store
from ingest.store.backup import back_up, restore
from ingest.web.settings.fields import parts_of
from tests.ingest.video.card import form_of
from tests.office import client_for, make_site

SETTINGS = "/sites/betsie/2026/settings"
SITE = {"title": "Rivière Betsie", "timezone": "America/Detroit"}
EXAMPLES = Path(__file__).parents[3] / "docs" / "examples"
PASSWORD = "a long enough phrase"
INSTRUMENTS = """
[units.weir.counter]
min_pss = 40  # from the 2025 validation
drop_ghosts = true
clock_fixes = [
  {wrote = 2000-01-01T00:00:00, was = 2026-05-04T00:00:00, until = 2000-02-01T00:00:00},
]
[units.ridge.receivers.R1]
antennas = {1 = "upstream"}
serial = 77
"""


@pytest.fixture
def client(store):
    return client_for(store)


@pytest.fixture
def site(store, tmp_path):
    return bring_in(store, make_site(tmp_path, more=INSTRUMENTS), "ann", "by import").site


def save(client, part, **typed):
    """The part's form as it is shown, but for these fields."""
    page = client.get(SETTINGS, params={"part": part}).text
    form = {name: html.unescape(value) for name, value in form_of(page).items()}
    for name, options in re.findall(r'(?s)<select name="([^"]+)">(.*?)</select>', page):
        form[name] = (re.findall(r'value="([^"]*)" selected', options) or [""])[0]
    for key, texts in typed.items():
        form |= {f"{key}.{i}": text for i, text in enumerate(texts.split("|"))}
    return client.post(SETTINGS, params={"part": part}, data=form)


def test_saving_an_untouched_form_changes_nothing(client, store, site):
    for part in parts_of(site):
        assert "Saved" in save(client, part.id).text, part.id
    assert store.sites()[0].text == site.path.read_text() == site.text


def test_fields_are_saved_checked_and_undone(client, store, site):
    save(client, "site", sill_share="0.75", night="20:30|dawn", latitude="44.5", longitude="-86")
    save(client, "units.weir.cameras.A", title="<b>North", in_service="2026-05-05|2026-05-07")
    save(client, "units.weir.counter", min_pss="55", drop_ghosts="", validation="[41, 50]")
    [now] = store.sites()
    assert (now.place.sill_share, now.place.night[1]) == (0.75, "dawn")
    assert [len(now.cameras_on(date(2026, 5, day))) for day in (4, 5, 7, 8)] == [0, 1, 1, 0]
    assert "min_pss = 55  # from the 2025" in site.path.read_text()
    assert not now.units["weir"].counter.drop_ghosts

    refused = save(client, "site", sill_share="8", species="coho")
    assert "Share of the run that is watched: should be less than" in refused.text
    assert 'value="coho"' in refused.text and store.sites()[0].text == now.text

    shown = client.get(SETTINGS, params={"part": "history"}).text
    assert "&lt;b&gt;North" in shown and "<b>North" not in shown
    client.post(f"{SETTINGS}/undo/{history(store, site)[2].id}")
    assert (store.sites()[0].place.sill_share, store.sites()[0].units) == (1, now.units)


def test_the_text_is_not_saved_over_someone_elses_change(client, store, site):
    version = form_of(client.get(SETTINGS, params={"part": "text"}).text)["version"]
    mine = {"version": version, "text": site.text.replace("= 40\n", "= 44\n")}
    assert "Saved" in client.post(f"{SETTINGS}/text", data=mine).text
    assert "meanwhile" in client.post(f"{SETTINGS}/text", data=mine | {"text": site.text}).text
    assert store.sites()[0].cameras["weir/A"].fish_px == 44


def test_instruments_and_seasons_are_added(client, store, site):
    for kind in ("receivers", "cameras", "counter"):
        added = client.post(
            f"{SETTINGS}/instruments", data={"kind": kind, "unit": "up", "name": kind}
        )
        assert "Saved" in added.text
    client.post(f"{SETTINGS}/undo/{history(store, site)[1].id}")
    client.post(f"{SETTINGS}/seasons", data={"first": "2027-05-01", "last": "2027-06-01"})
    unit = store.sites()[1].units["up"]
    assert (list(unit.receivers), unit.cameras, unit.counter.min_pss) == (["receivers"], {}, 40)


def test_admins_manage_accounts_but_cannot_lock_everyone_out(store):
    set_account(store, "ann", "admin", PASSWORD)
    client = client_for(store, needs_login=True)
    client.post("/login", data={"name": "ann", "password": PASSWORD})

    def post(name, **form):
        return client.post("/accounts", data={"name": name, **form})

    assert "no admin left" in post("ann", role="viewer").text
    assert "already" in post("Ann", add="", password=PASSWORD).text
    post("bob", add="", role="viewer", password=PASSWORD)
    post("bob", role="admin")
    assert post("ann", remove="").url.path == "/login"
    assert [(user.name, user.role) for user in list_accounts(store)] == [("bob", "admin")]


def start_from(client, name, content):
    return client.post("/start/file", files={"file": (name, content)})


def test_a_sheet_is_asked_about_its_dates_and_later_years_are_offered_seasons(client, store):
    asked = start_from(client, "a.csv", "night,count\n04/05/2021,1\n06/05/2021,2\n")
    assert "Which day is 04/05?" in asked.text
    shown = client.get(asked.url, params={"date_order": "dmy"})
    preview = client.post(shown.url, data=form_of(shown.text) | SITE)
    client.post(preview.url)
    base = "/sites/riviere-betsie/2021"
    more = {"file": ("b.csv", "night,count\n2021-05-20,3\n2019-12-30,4\n2020-01-02,5\n")}
    stored = client.post(client.post(f"{base}/sheets/upload", files=more).url)
    assert "30 Dec 2019 to 2 Jan 2020" in stored.text
    client.post(f"{base}/more-seasons")
    assert [tuple(map(str, site.place.season)) for site in store.sites()] == [
        ("2019-12-30", "2020-01-02"),
        ("2021-05-04", "2021-05-20"),
    ]
    assert "none of this site's seasons" not in client.get(f"{base}/sheets").text


def test_a_sheet_with_a_column_for_each_year_gets_a_season_for_each(client, store):
    shown = start_from(client, "a.csv", "date,2019,2020,2021\nMay 4,1,2,3\nMay 15,4,5,6\n")
    client.post(shown.url, data=form_of(shown.text) | SITE)
    assert [site.place.season[1] for site in store.sites()] == [
        date(year, 5, 15) for year in (2019, 2020, 2021)
    ]


@pytest.mark.parametrize("name", ["made_up_counter.txt", "made_up_detections.csv"])
def test_a_download_makes_a_site_with_its_instrument(client, store, name):
    shown = start_from(client, name, (EXAMPLES / name).read_bytes())
    preview = client.post(shown.url, data=form_of(shown.text) | SITE)
    assert "outside the season" not in preview.text
    stored = client.post(preview.url).text
    assert "new record" in stored and store.sites()[0].place.round_the_clock
    assert not {"Units", "Days", "Review"} & set(re.findall(r">(\w+)</a>", stored))


@pytest.mark.parametrize("percent", ["", "100"])
def test_a_counters_efficiency_is_asked_for_or_said_to_be_assumed(client, store, percent):
    shown = start_from(client, "a.txt", (EXAMPLES / "made_up_counter.txt").read_bytes())
    form = form_of(shown.text) | SITE | {"detects_percent": percent, "direction": "up"}
    client.post(client.post(shown.url, data=form).url)
    page = client.get("/").text
    assert ("80% is assumed" in page) == (not percent) and "Audit more" not in page
    assert store.sites()[0].units["weir"].counter.efficiency_in_force == (1 if percent else 0.8)


def test_a_log_of_adults_by_day_suggests_whole_days_and_upstream(client):
    log = "date,time,species,up,down\n2025-09-01,10:02,coho,2,0\n2025-09-03,03:00,coho,4,1\n"
    shown = start_from(client, "log.csv", log).text
    form = form_of(shown)
    assert (form["last"], form["opens"], form["closes"]) == ("2025-09-03", "00:00", "00:00")
    assert 'value="up" selected' in shown


def test_a_file_that_is_no_sheet_says_so(client):
    assert "cannot be read" in start_from(client, "a.pdf", b"%PDF-1.4\0\0\1").text


def test_a_unit_gets_a_site_and_an_installer_which_outlast_a_restore(client, store, tmp_path):
    form = SITE | {"first": "2027-05-01", "last": "2027-06-20", "kind": "camera"}
    assert (
        "Download its installer"
        in client.post("/start/unit", data=form | {"address": "127.0.0.1"}).text
    )
    packed = client.post("/sites/riviere-betsie/2027/settings/units/weir/installer").content
    names = {Path(name).name for name in zipfile.ZipFile(io.BytesIO(packed)).namelist()}
    assert {"install.sh", "site.toml", "weir.password", "ca.crt"} <= names and "ca.key" not in names

    restore(back_up(store.data, tmp_path / "copy.sqlite")[0], tmp_path / "restored")
    restored = Store(tmp_path / "restored")
    SiteFiles(restored, []).look()
    site = change_settings(restored, restored.sites()[0], {("site", "sill_share"): 0.5}, "ann").site
    assert site.path.is_relative_to(restored.data) and "= 0.5" in site.path.read_text()
    assert "= 0.5" not in store.sites()[0].path.read_text()

import csv
import io
import re
from datetime import date, timedelta

import openpyxl
import pytest
from fastapi.testclient import TestClient
from playwright.sync_api import expect

from fieldrecords.records.fieldwork import OtherEstimate, TrapCatch, UnusableNight, VisualCount
from fieldrecords.records.watch import Span
from ingest.store import Store
from ingest.store.contacts import note_heard
from ingest.web.app import create_app
from tests.brokers import wait_for
from tests.office import client_for, make_site, passages, serving, watched_night

SEASON = "/sites/betsie/2026"
WEEK = [date(2026, 5, day) for day in range(4, 11)]
HOSTILE = '=1+1<img src=x onerror="alert(1)">'


@pytest.fixture
def site(store, tmp_path):
    """The paper's week: 539 fish, with a variance of 6,486.67."""
    site = make_site(tmp_path, place="sill_share = 0.8")
    store.keep_site(site)
    for night, count in zip(WEEK, [40, 52, None, 96, None, 64, None], strict=True):
        if count is not None:
            store.add("betsie", "weir", watched_night(site, night, [count - 10, 10] + [0] * 6))
    catch = TrapCatch(time=start_of(site, WEEK[4]), night=WEEK[4], count=70, species="coho")
    store.add("betsie", "", [catch])
    return site


def start_of(site, night):
    return site.place.window.bounds(night)[0]


def rows(text):
    return list(csv.DictReader(io.StringIO(text)))


def test_a_fault_gives_a_page_with_a_way_on(store):
    app = create_app(store)
    app.get("/faulty")(lambda: 1 / 0)
    client = TestClient(app, base_url="http://127.0.0.1", raise_server_exceptions=False)
    page = client.get("/faulty", headers={"accept": "text/html"})
    assert page.status_code == 500 and "a fault in smoltwatch" in page.text and "<a " in page.text


def test_the_season_page_opens_to_its_nights_and_follows_new_records(store, site, page):
    note_heard(store, "betsie", "weir")
    with serving(store) as url:
        page.goto(url)
        best = client_for(store).get(f"/api/v1{SEASON}").json()["best"]
        expect(page.locator("#total")).to_have_text(f"{best['estimate']:.0f}")
        expect(page.locator("#interval")).to_contain_text(f"{best['low']:.0f} to")
        expect(page.locator("#paper tfoot")).to_contain_text(re.compile(r"539\s*381 to 697"))
        expect(page.locator("#weeks tbody td").nth(0)).to_have_text("7")
        expect(page.locator("#weeks tbody td").nth(1)).to_have_text("5")
        expect(page.locator("#units")).to_contain_text("just now")
        expect(page.locator("#hourly rect")).to_have_count(8)
        expect(page.locator("#nightly .plot .hatch")).to_have_count(2)

        page.evaluate("window.notReloaded = true")
        store.add("betsie", "weir", watched_night(site, WEEK[2], [0] * 8))
        expect(page.locator("#paper-total")).to_have_text("449", timeout=30_000)
        expect(page.locator("#nightly .plot .hatch")).to_have_count(1)
        expect(page.locator("#nightly .plot .ring")).to_have_count(1)
        assert page.evaluate("window.notReloaded")

        page.locator("#total a").click()
        page.get_by_role("link", name="Thu 7 May").click()
        expect(page.locator("main")).to_contain_text("96.0 fish over the watched sill")
        expect(page.locator("main .lead")).to_contain_text("120")


def test_no_page_is_wider_than_a_phone(store, site, page):
    page.set_viewport_size({"width": 360, "height": 740})
    with serving(store) as url:
        page.goto(url)
        tabs = page.locator("nav a").evaluate_all("links => links.map(link => link.pathname)")
        assert len(tabs) >= 4
        for path in [*tabs, "/sites", f"{SEASON}/nights/2026-05-04", f"{SEASON}/sheets/trap"]:
            assert page.goto(url + path).ok
            assert page.evaluate("document.documentElement.scrollWidth") <= 360, path


def test_the_report_button_gives_one_file_that_stands_alone(store, site, page, tmp_path, cli):
    other = OtherEstimate(
        time=start_of(site, WEEK[0]),
        night=WEEK[0],
        method="Petersen",
        estimate=900,
        low=700,
        high=1200,
    )
    store.add("betsie", "", [other])
    with serving(store) as url:
        page.goto(f"{url}{SEASON}/results")
        with page.expect_download() as download:
            page.get_by_role("link", name="Download the report").click()
        saved = tmp_path / download.value.suggested_filename
        download.value.save_as(saved)
    assert saved.name == "betsie-2026-report.html"
    assert not re.search(r"(src|href)=", saved.read_text())
    page.goto(saved.as_uri())
    expect(page.locator("#paper-total")).to_have_text("539")
    expect(page.locator("#methods")).to_contain_text("Petersen900700 to 1,200")
    for heading in ("Gaps", "Methods", "Settings", "Run timing"):
        expect(page.get_by_role("heading", name=heading, exact=True)).to_be_visible()
    assert page.pdf().startswith(b"%PDF")

    (store.data / "cache.sqlite").unlink()
    assert cli("report", "--data", store.data).out == saved.read_text()


def test_an_office_with_nothing_in_it_says_what_to_do(store, tmp_path):
    client = client_for(store)
    assert "What do you have?" in client.get("/").text
    store.keep_site(make_site(tmp_path))
    home = client.get("/").text
    assert "No night has arrived yet" in home
    for path in {
        *re.findall(r'href="(/[^"#]*)', home),
        f"{SEASON}/report",
        f"{SEASON}/nights/2026-05-04",
    }:
        assert client.get(path).status_code == 200, path
    for path in ("/sites/other/2026", "/sites/betsie/1999", f"{SEASON}/nights/2026-01-01"):
        assert client.get(path).status_code == 404


def test_this_year_stands_against_earlier_ones(store, site, tmp_path):
    earlier = make_site(tmp_path, season=("2025-05-05", "2025-05-07"))
    store.keep_site(earlier)
    for day, count in ((5, 10), (6, 70), (7, 20)):
        store.add("betsie", "weir", watched_night(earlier, date(2025, 5, day), [count] + [0] * 7))
    client = client_for(store)
    years = client.get(f"{SEASON}/results").text.partition('id="years"')[2]
    assert re.search(r"2026.*>5\d\d<.*2025.*100.*5 May.*6 May.*7 May", years, re.S)
    assert [entry["season"] for entry in client.get("/api/v1/sites").json()] == ["2025", "2026"]


def test_video_and_visual_estimates_stand_side_by_side(store, site):
    for night in WEEK:
        store.add("betsie", "", [VisualCount(time=start_of(site, night), count=2)])
    table = client_for(store).get(f"{SEASON}/results").text.partition('id="side-by-side"')[2]
    assert re.search(r">539<.*>430<", table, re.S)  # six nights of 2 × 24 ÷ 0.8, and the trap's 70


def test_users_text_stays_text(store, site, cli, tmp_path):
    start = start_of(site, WEEK[2])
    store.add("betsie", "", [UnusableNight(time=start, night=WEEK[2], reason=HOSTILE)])
    store.add("betsie", "", [OtherEstimate(time=start, night=WEEK[0], method=HOSTILE, estimate=5)])
    blind = Span(source="A", time=start, end=start + timedelta(hours=1), blind="{=1+1}")
    store.add("betsie", "weir", [blind])
    client = client_for(store)
    for path in ("/nights", "/nights/2026-05-06", "/results", "/report"):
        text = client.get(SEASON + path).text
        assert "&lt;img src=x" in text
        assert "<img src=x" not in text
    estimates = rows(client.get(f"{SEASON}/export/estimates.csv").text)
    assert f"'{HOSTILE}" in [row["method"] for row in estimates]
    for table, text in (("estimates", HOSTILE), ("spans", "{=1+1}")):
        book = openpyxl.load_workbook(
            io.BytesIO(client.get(f"{SEASON}/export/{table}.xlsx").content)
        )
        assert [c.data_type for row in book.active for c in row if c.value == text] == ["s"]


def test_exported_nights_give_the_offices_estimate_from_the_command_line(
    store, site, cli, tmp_path
):
    for name in ("nights.csv", "nights.xlsx"):
        assert cli("export", "nights", "--data", store.data, "--out", tmp_path / name).code == 0
        result = cli("estimate", "nights", tmp_path / name, "--sill-share", "0.8", "--json").json
        assert (result["estimate"], result["se"] ** 2) == pytest.approx((539, 6486.67), abs=0.01)


def test_exports_tell_zero_from_unsampled_and_leave_no_passage_out(store, site, cli):
    store.add("betsie", "weir", watched_night(site, WEEK[2], [0] * 8))
    store.add("betsie", "weir", passages(start_of(site, date(2026, 12, 1)), 1))
    nights = {row["night"]: row for row in rows(cli("export", "nights", "--data", store.data).out)}
    assert (nights["2026-05-06"]["count"], nights["2026-05-10"]["count"]) == ("0", "")
    (week,) = rows(cli("export", "weeks", "--data", store.data).out)
    assert (week["nights"], week["sampled"], week["site"]) == ("7", "6", "betsie")
    fish = rows(cli("export", "passages", "--data", store.data).out)
    assert len(fish) == 253
    assert (fish[0]["time"], fish[0]["night"]) == ("2026-05-04T21:01:00-04:00", "2026-05-04")


def test_export_names_what_it_cannot_find(store, site, cli, tmp_path):
    assert "no office store" in cli("export", "weeks", "--data", tmp_path / "typo").refusal
    assert "passages" in cli("export", "pasages", "--data", store.data).refusal
    assert "betsie 2026" in cli("export", "weeks", "--data", store.data, "--season", "1999").refusal
    assert not (tmp_path / "typo").exists()


def test_the_api_is_read_only_described_and_paged(store, site):
    client = client_for(Store(store.data))
    paths = client.get("/api/v1/openapi.json").json()["paths"]
    assert len(paths) == 4
    assert {method for path in paths.values() for method in path} == {"get"}
    season = client.get(f"/api/v1{SEASON}").json()
    assert season["total"]["estimate"] == pytest.approx(539)
    assert season["timing"] == {"p10": "2026-05-05", "p50": "2026-05-07", "p90": "2026-05-10"}
    first = client.get(f"/api/v1{SEASON}/passages?limit=200").json()
    rest = client.get(f"/api/v1{SEASON}/passages?offset={first['next_offset']}").json()
    assert len({row["id"] for row in first["rows"] + rest["rows"]}) == 252
    assert rest["next_offset"] is None
    for table in client.get("/api/v1/tables").json():
        assert client.get(f"/api/v1{SEASON}/{table['name']}").status_code == 200
    assert client.get(f"/api/v1{SEASON}/passages?limit=0").status_code == 422


def test_the_list_of_sites_catches_up_with_new_records(store, site):
    client = client_for(store)
    best = client.get(f"/api/v1{SEASON}").json()["best"]
    wait_for(lambda: f">{best['estimate']:.0f}<" in client.get("/sites").text)
    for night in (WEEK[2], WEEK[6]):
        store.add("betsie", "weir", watched_night(site, night, [0] * 8))
    wait_for(lambda: ">385<" in client.get("/sites").text)

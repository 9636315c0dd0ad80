import pytest
from playwright.sync_api import expect

from fieldrecords.records.fieldwork import TrapCatch
from fieldrecords.records.instruments import CounterEvent, Position, Tag
from ingest.accounts import set_account
from ingest.sheets.uploads import find_upload
from ingest.store.imports import importing
from tests.ingest.web.test_safety import PASSWORD, log_in
from tests.office import client_for, make_site, serving, watched_night

SEASON = "/sites/betsie/2026"


@pytest.fixture
def site(store, tmp_path):
    site = make_site(tmp_path, season=("2026-05-04", "2026-05-06"), place='species = "coho"')
    store.keep_site(site)
    for night in site.place.season:
        store.add("betsie", "weir", watched_night(site, night, [10] + [0] * 7))
    return site


def test_upload_answer_preview_store_and_withdraw(store, site, page, tmp_path):
    sheet = tmp_path / "catch <b>.csv"
    sheet.write_text("Wann;Art;Stück\n05/05/2026;coho;30\n05/05/2026;trout;10\n06/07/2026;coho;1\n")
    with serving(store) as url:
        page.goto(f"{url}{SEASON}/sheets")
        page.get_by_label("File").set_input_files(sheet)
        page.get_by_role("button", name="Preview").click()
        page.get_by_label("It holds").select_option("trap")
        page.get_by_role("button", name="Read it again").click()
        for label, header in (("Night of", "Wann"), ("Species", "Art"), ("Count", "Stück")):
            page.locator("label", has_text=label).locator("[name^=column_]").select_option(header)
        page.get_by_role("button", name="Read it again").click()
        expect(page.get_by_role("alert")).to_contain_text("day first or month first")
        page.get_by_label("04/05/2026 is").select_option("dmy")
        page.get_by_role("button", name="Read it again").click()
        expect(page.locator("#preview")).to_contain_text("06 Jul 2026")
        expect(page.locator("#preview")).to_contain_text("outside this season")
        assert not list(store.read("betsie", TrapCatch))

        page.get_by_role("button", name="Store 3 records").click()
        expect(page.locator("#imports")).to_contain_text("catch <b>.csv")
        page.get_by_role("link", name="See the season").click()
        expect(page.locator("#total")).to_have_text("60")
        expect(page.locator(".figures")).to_contain_text("Coho45")

        page.goto(f"{url}{SEASON}/sheets")
        page.locator("summary", has_text="Withdraw").click()
        page.get_by_role("button", name="Take it out").click()
        page.goto(url)
        expect(page.locator("#paper-total")).to_have_text("30")


def test_a_form_keeps_what_was_typed_until_it_can_be_read(store, site, page):
    with serving(store) as url:
        page.goto(f"{url}{SEASON}/sheets/visual")
        page.get_by_label("Night of, line 2").fill("2026-05-04")
        for line, (time, fish) in {2: ("23:00", "3"), 4: ("01:00", "1.5")}.items():
            page.get_by_label(f"From, line {line}").fill(time)
            page.get_by_label(f"Fish, line {line}").fill(fish)
        page.keyboard.press("Enter")
        expect(page.get_by_role("alert")).to_contain_text("line 4")
        page.get_by_label("Fish, line 4").fill("1")
        page.keyboard.press("Enter")
        expect(page.locator("#preview")).to_contain_text("05 May 2026 01:00")
        page.get_by_role("button", name="Store 2 records").click()
        page.goto(f"{url}{SEASON}/nights/2026-05-04")
        expect(page.locator(".figures")).to_contain_text("From visual counts48")


def test_an_uploads_name_never_chooses_a_path(store, site):
    file = {"file": ("../../store.sqlite", b"\x00\x01 not a sheet")}
    answer = client_for(store).post(f"{SEASON}/sheets/upload", files=file)
    assert "Nothing has been stored" in answer.text
    held = find_upload(store.data, answer.url.path.rpartition("/")[2])
    assert (held.name, held.path.parents[1]) == ("store.sqlite", store.data / "uploads")


def test_a_reviewer_withdraws_only_their_own_imports(store, site):
    for who in ("one", "two"):
        with importing(store, "betsie", "a sheet", who):
            pass
    set_account(store, "one", "reviewer", PASSWORD)
    client = client_for(store, needs_login=True)
    log_in(client)
    assert client.post(f"{SEASON}/sheets/imports/1/withdraw").status_code == 200
    assert client.post(f"{SEASON}/sheets/imports/2/withdraw").status_code == 403


INSTRUMENTS = """
[units.weir.counter]
min_pss = 40
[units.ridge.counter]
min_pss = 40
[units.ridge.receivers.R1]
antennas = { 1 = "downstream", 2 = "upstream" }
"""


def test_a_download_asks_whose_it_is_and_shows_the_lines_left_out(store, tmp_path):
    store.keep_site(make_site(tmp_path, more=INSTRUMENTS))
    client = client_for(store)
    log = (
        b"05/05/26 21:17:52 100 3 U 060\n05/05/26 21:19:00 100 3 U\n13/05/26 01:00:00 100 1 D 070\n"
    )
    asked = client.post(f"{SEASON}/sheets/upload", files={"file": ("download.txt", log)})
    assert "which instrument" in asked.text
    answered = f"{asked.url.path}?source=ridge/counter"
    assert "Line 2 is left out" in client.get(answered).text
    assert not list(store.read("betsie", CounterEvent))
    client.post(answered)
    assert [(e.unit, e.record.pss) for e in store.read("betsie", CounterEvent)] == [
        ("ridge", 60),
        ("ridge", 70),
    ]


def test_tags_and_positions_can_be_typed_in(store, tmp_path):
    store.keep_site(make_site(tmp_path, more=INSTRUMENTS))
    client = client_for(store)
    tags = {
        "tag": ["F1", "F2"],
        "frequency": "148.34",
        "code": [7, 8],
        "release_date": "2026-05-04",
    }
    found = {"date": "2026-05-06", "tag": "F2", "river_km": "12.5"}
    for kind, form in (("tags", tags | {"release_time": "10:30"}), ("positions", found)):
        client.post(client.post(f"{SEASON}/sheets/{kind}", data=form).url)
    assert {(t.record.name, t.record.frequency) for t in store.read("betsie", Tag)} == {
        ("F1", 148.34),
        ("F2", 148.34),
    }
    assert [p.record.river_km for p in store.read("betsie", Position)] == [12.5]

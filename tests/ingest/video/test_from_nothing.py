"""From an empty office to a season's report, in Chromium, with no terminal and no typed pixel."""

from datetime import date, timedelta
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect

from ingest.office import WebSettings, open_office
from ingest.review.audit import read_audit
from ingest.season import estimate_season
from tests.ingest.review.test_in_browser import press
from tests.ingest.video.card import FISH, SCENES, VIEW
from tests.office import serving

expect.set_options(timeout=60_000)

DESKTOP, PHONE = {"width": 1200, "height": 900}, {"width": 360, "height": 740}


@pytest.fixture
def office(tmp_path):
    with open_office([], tmp_path / "office", WebSettings(port=0)) as running:
        yield running


@pytest.fixture
def screens(page):
    """The addresses that the person has been shown."""
    seen = set()
    page.on("framenavigated", lambda frame: seen.add(urlsplit(frame.url).path))
    return seen


def fits_a_phone(page):
    page.set_viewport_size(PHONE)
    assert page.evaluate("document.documentElement.scrollWidth") == PHONE["width"], page.url
    page.set_viewport_size(DESKTOP)


def stroke(page, *places, drag=True):
    """Drags through, or clicks, places given as shares of the picture's width and height."""
    page.locator(".canvas").scroll_into_view_if_needed()
    box = page.locator(".canvas").bounding_box()
    points = [(box["x"] + x * box["width"], box["y"] + y * box["height"]) for x, y in places]
    if not drag:
        for point in points:
            page.mouse.click(*point)
        return
    page.mouse.move(*points[0])
    page.mouse.down()
    for point in points[1:]:
        page.mouse.move(*point, steps=4)
    page.mouse.up()


def name_the_site(page):
    page.get_by_label("Name of the site").fill("Betsie River")
    page.get_by_label("Its time zone").select_option("America/Detroit")
    fits_a_phone(page)
    page.get_by_role("button", name="Next").click()


def draw_the_view(page):
    page.get_by_role("button", name="Counting line").click()
    stroke(page, (0.02, 0.4), (0.999, 0.5))
    page.get_by_role("button", name="Counting line").click()
    stroke(page, (0.02, 0.4), (0.001, 0.5))  # its first end, onto the sill
    page.get_by_role("button", name="Flow").click()
    stroke(page, (0.5, 0.2), (0.55, 0.7))
    page.get_by_role("button", name="One fish").click()
    stroke(page, (0.3, 0.25), (0.3, 0.375))
    page.get_by_role("button", name="Areas to ignore").click()
    stroke(page, (0.025, 0.025), (0.2, 0.025), (0.025, 0.1), (0.025, 0.025), drag=False)
    stroke(page, (0.6, 0.1), (0.9, 0.2))
    page.get_by_role("button", name="Undo").click()


def test_two_nights_of_video_become_a_report(page, screens, office, card):
    page.goto(office.url)
    page.get_by_role("radio", name="Video").check()
    page.get_by_label("Folder", exact=True).fill(str(card.parent))
    page.get_by_role("button", name=card.name).click()
    expect(page.locator(".found")).to_have_text("2 videos here")
    fits_a_phone(page)
    page.get_by_role("button", name="Use this folder").click()

    expect(page.get_by_label("Start of weir_20260513")).to_have_value("2026-05-13T21:00")
    expect(page.get_by_label("Last night")).to_have_value("2026-05-13")
    expect(page.get_by_label("Count until")).to_have_value("21:01")
    name_the_site(page)

    expect(page.locator("#guessed")).to_contain_text("Guessed from the video")
    fits_a_phone(page)
    draw_the_view(page)
    fits_a_phone(page)
    page.get_by_role("button", name="Try a minute").click()
    expect(page.get_by_role("dialog")).to_contain_text("3 fish down and 0 up in 60 seconds")
    page.wait_for_function("() => document.querySelector('video').currentTime > 0")
    fits_a_phone(page)
    page.get_by_role("button", name="Close").click()
    page.get_by_role("button", name="Count it all").click()

    expect(page.locator(".batch")).to_contain_text("Card 1")
    fits_a_phone(page)
    expect(page.get_by_role("link", name="Review the fish")).to_be_visible()
    fits_a_phone(page)
    [site] = office.store.sites()
    [camera] = site.cameras.values()
    assert (camera.sill, camera.flow, camera.fish_px) == (VIEW.sill, VIEW.flow, VIEW.fish_px)
    assert camera.mask == ((8, 6, 64, 6, 8, 24),)
    page.get_by_role("link", name="Review the fish").click()
    expect(page.locator("video:not([hidden])")).to_be_visible()
    press(page, *"ccc")
    expect(page.locator("#said")).to_contain_text("every passage of this night is decided")

    page.get_by_role("navigation").get_by_role("link", name="Audit").click()
    page.get_by_role("button", name="Draw the spans").click()
    page.get_by_text("Count 4 waiting spans").click()
    for done, span in enumerate(read_audit(office.store, site).waiting):
        expect(page.locator("#progress")).to_contain_text(f"{done} of 4")
        expect(page.locator(".curtain")).to_be_hidden()  # its video came from the files
        local = span.start.astimezone(site.place.zone)
        scene = SCENES[f"weir_{local:%Y%m%d}_210000.mp4"]
        fish = sum(local.second <= crossing.t < local.second + 30 for crossing in scene.truth)
        press(page, "Shift+ArrowRight", *"d" * fish, *["Shift+ArrowRight"] * 6)
        expect(page.locator(".cue")).to_have_text("End of the span")
        press(page, "Enter")
    expect(page.locator("#finished")).to_be_visible()
    assert sum(read_audit(office.store, site).answered.values()) == FISH

    page.get_by_role("link", name="See the report").click()
    expect(page.locator("dd.lead").first).to_contain_text(str(FISH))
    fits_a_phone(page)
    assert estimate_season(office.store, site).run.estimate == pytest.approx(FISH, abs=0.5)
    assert len(screens) <= 8, screens


def test_a_fish_length_wider_than_the_picture_stays_inside_it(page, store):
    with serving(store) as address:
        page.goto(address)
        page.evaluate("""async () => {
            const { ViewEditor } = await import("/static/editor/editor.js");
            const [picture, size, view] = ["/static/icon.svg", [320, 240], { fish_px: 900 }];
            new ViewEditor(document.querySelector("main"), { picture, size, view });
        }""")
        expect(page.locator(".canvas line.fish")).to_have_attribute("x2", "320")
        expect(page.locator(".canvas text")).to_contain_text("900 px")


def test_a_sheet_of_nightly_counts_becomes_a_report(page, screens, office, tmp_path):
    rows = [
        f"{date(year, 5, 4) + timedelta(days=night)},{fish + night}"
        for year, fish in ((2024, 10), (2025, 100))
        for night in range(14)
    ]
    sheet = tmp_path / "counts.csv"
    sheet.write_text("\n".join(["Date,Smolts", *rows]))
    page.goto(office.url)
    page.get_by_role("radio", name="A spreadsheet").check()
    page.get_by_label("Spreadsheet", exact=True).set_input_files(sheet)
    page.get_by_role("button", name="Next").click()

    expect(page.get_by_label("First night")).to_have_value("2025-05-04")
    expect(page.locator("main")).to_contain_text("4 May to 17 May 2024")
    name_the_site(page)
    page.get_by_role("button", name="Store 28").click()
    page.get_by_role("link", name="See the season").click()
    expect(page.locator("dd.lead").first).to_contain_text("1,491")
    page.get_by_role("link", name="report").first.click()
    expect(page.locator("dd.lead").first).to_contain_text("1,491")

    totals = [estimate_season(office.store, site).run.estimate for site in office.store.sites()]
    assert totals == pytest.approx([231, 1491])
    assert len(screens) <= 8, screens

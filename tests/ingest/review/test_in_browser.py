"""Review, recounts and the audit, by keyboard in Chromium with real clips."""

from datetime import timedelta

import pytest
from playwright.sync_api import expect

from fieldrecords.footage import ClipInfo
from fieldrecords.records.video import Passage
from ingest.footage.clips import keep_clip, to_ms
from ingest.review.audit import read_audit
from ingest.review.recounts import draw_within
from ingest.season import estimate_season
from tests.ingest.review.weir import BASE, WEEK, fish_of, supply, watch, watched_week
from tests.office import serving, wait_for

expect.set_options(timeout=30_000)

SECOND = timedelta(seconds=1)


@pytest.fixture
def site(store, tmp_path, video):
    """Its first night has four passages a minute apart. All but the last have clips."""
    site = watched_week(store, tmp_path, [0] * 8, nights=WEEK[:1], place='species = "steelhead"')
    watch(store, site, WEEK[1:])
    for minute, confidence in enumerate((0.9, 0.6, 0.8, 0.7), start=1):
        time = site.place.window.bounds(WEEK[0])[0] + 60 * minute * SECOND
        passage = Passage(
            source="A",
            time=time,
            direction="down",
            length_px=41,
            confidence=confidence,
            cues={"taper": 0.35},
            track=((-2000, 100, 0), (2000, 100, 400)),
        )
        store.add(site.name, "weir", [passage])
        if minute < 4:
            info = ClipInfo("A", to_ms(time) - 4000, to_ms(time) + 4000, 5, 320, 240, 0.5)
            keep_clip(store, site.name, "weir", info, video)
    return site


@pytest.fixture
def season_url(store, site):
    with serving(store) as address:
        yield address + BASE


def press(page, *keys):
    """Each key, once the page has dealt with the one before."""
    for key in keys:
        page.wait_for_selector("#desk[aria-busy=false]", state="attached")
        page.keyboard.press(key)
    page.wait_for_selector("#desk[aria-busy=false]", state="attached")


def showing(page, name):
    return page.locator("video:not([hidden])").evaluate(f"video => video.{name}")


def states(store, site):
    return [(fish.state, fish.species) for fish in fish_of(store, site)]


def test_a_night_is_reviewed_by_keyboard(page, store, site, season_url):
    page.goto(f"{season_url}/review")
    page.get_by_role("link", name="4 May", exact=True).click()
    expect(page.locator("#about")).to_contain_text("21:01:00, going down")
    expect(page.locator(".measured")).to_contain_text("Taper to the tail0.35")
    wait_for(lambda: showing(page, "getVideoPlaybackQuality().totalVideoFrames") > 2)

    # The next two clips have their first pictures decoded before they are asked for.
    ready = "videos => videos.filter(video => video.readyState >= 2).length"
    wait_for(lambda: page.locator("video[hidden]").evaluate_all(ready) == 2)

    for key in "cx2":  # faster than the office answers
        page.keyboard.press(key)
    press(page, "s")
    page.keyboard.type("<i>sucker\n")
    expect(page.locator("#said")).to_contain_text("every passage of this night is decided")
    assert states(store, site) == [
        ("confirmed", None), ("rejected", None), ("confirmed", "coho"), ("confirmed", "<i>sucker"),
    ]  # fmt: skip
    expect(page.locator(".fish")).to_contain_text("<i>sucker")
    expect(page.locator("#totals")).to_have_text("4 by the machine3 after review0 undecided")

    press(page, "z", "z", "z")
    expect(page.locator("#position")).to_have_text("2 of 4")
    assert [state for state, _ in states(store, site)] == ["confirmed", "open", "open", "open"]
    page.select_option("#order", "doubt")
    press(page, "ArrowDown")
    expect(page.locator("#about")).to_contain_text("21:04:00")


def test_frames_are_stepped_and_a_missed_fish_is_added_at_one(page, store, site, season_url):
    page.goto(f"{season_url}/review/2026-05-04")
    press(page, "Space", "Shift+ArrowLeft", *["ArrowRight"] * 9, "ArrowLeft", "+", "+")
    expect(page.locator(".clock")).to_have_text("21:00:59.0")
    assert showing(page, "playbackRate") == 2
    expect(page.locator(".chosen circle")).to_have_attribute("cy", "100")
    assert page.locator(".overlay").get_attribute("viewBox") == "0 0 640 480"

    press(page, "u")
    added, first = fish_of(store, site)[:2]
    assert (added.state, added.direction, first.us - added.us) == ("added", "up", 1_000_000)
    expect(page.locator("#position")).to_have_text("2 of 5")
    expect(page.locator(".clock")).to_have_text("21:00:59.0")
    press(page, "z")
    expect(page.locator("#position")).to_have_text("1 of 4")


def test_video_that_the_office_lacks_is_asked_for_and_plays(page, store, site, season_url, video):
    page.goto(f"{season_url}/review/2026-05-04?at={fish_of(store, site)[3].id}")
    expect(page.locator(".curtain")).to_contain_text("does not have this video")
    press(page, "v")
    expect(page.locator(".curtain")).to_contain_text("has been asked")
    supply(store, site, video, seconds=8)
    expect(page.locator(".curtain")).to_be_hidden()

    page.fill("#look input", "01:30")
    page.press("#look input", "Enter")
    expect(page.locator(".curtain")).to_contain_text("has been asked")
    supply(store, site, video, seconds=300)
    expect(page.locator(".clock")).to_contain_text("01:30:0")
    press(page, "d")
    assert estimate_season(store, site).nights[0].seen == 5


def test_a_decision_that_does_not_reach_the_office_says_so(page, store, site, season_url):
    page.goto(f"{season_url}/review/2026-05-04")
    page.route("**/decide", lambda route: route.abort())
    press(page, "x")
    expect(page.locator("#said")).to_contain_text("not answering")
    expect(page.locator("#position")).to_have_text("1 of 4")


def give_name(page, name):
    page.get_by_label("Name").fill(name)
    page.keyboard.press("Enter")


def count_to_the_end(page, fish):
    """Of a span that has just been loaded."""
    press(page, "Shift+ArrowRight", *"d" * fish, *["Shift+ArrowRight"] * 2)
    expect(page.locator(".cue")).to_have_text("End of the span")
    press(page, "Enter")


def test_two_people_recount_blind_and_k_reaches_the_season(page, store, site, season_url, video):
    start = site.place.window.bounds(WEEK[1])[0] + 600 * SECOND
    draw_within(store, site, "One", "weir/A", start, start + 30 * SECOND)
    page.goto(season_url)
    expect(page.locator("main")).to_contain_text("Nobody has measured this machine's error")
    page.get_by_role("navigation").get_by_text("Recounts").click()
    expect(page.locator("main")).to_contain_text("video on its way")
    supply(store, site, video, seconds=8)  # two clips to a span
    page.get_by_text("Count 3 waiting spans").click()
    give_name(page, "One")

    press(page, "d")
    expect(page.locator("#said")).to_contain_text("has not started")
    press(page, "Shift+ArrowRight", "d", "d", "u", "z", "Enter")
    expect(page.locator("#said")).to_contain_text("not watched to the end")
    page.reload()
    expect(page.locator("#down")).to_have_text("2")
    press(page, *"+" * 4, "Space")
    expect(page.locator(".cue")).to_have_text("End of the span")  # played on through both clips
    press(page, *"-" * 4, "Enter")
    count_to_the_end(page, 1)
    count_to_the_end(page, 0)

    page.get_by_text("Hand over").click()
    give_name(page, "Other")
    expect(page.locator("#progress")).to_have_text("0 of 3 spans done")
    expect(page.locator("#down")).to_have_text("0")
    for fish in (2, 2, 1):
        count_to_the_end(page, fish)
    page.get_by_text("See the recounts").click()
    expect(page.locator("main")).to_contain_text("paired t = -2.00, 2 df")
    page.goto(season_url)
    expect(page.locator("main")).to_contain_text("differ from each other by 35.4%")


def test_an_audit_is_drawn_counted_skipped_and_undone(page, store, site, season_url, video):
    page.goto(f"{season_url}/audit")
    page.get_by_label("Minutes").fill("1")
    page.keyboard.press("Enter")
    page.get_by_text("Count 2 waiting spans").click()
    expect(page.locator(".curtain")).to_contain_text("has been asked")
    supply(store, site, video, seconds=8)
    expect(page.locator(".curtain")).to_be_hidden()

    press(page, "Shift+ArrowRight", "d", "d", "Enter", "Enter", "z")
    expect(page.locator("#down")).to_have_text("2")
    assert not read_audit(store, site).answered
    press(page, "Shift+ArrowRight", "u", "Enter", "Enter", "x")
    page.keyboard.type("fog\n")
    expect(page.locator("#finished")).to_be_visible()
    assert list(read_audit(store, site).answered.values()) == [1, None]


def test_the_pages_fit_a_phone_and_work_by_touch(page, store, site, season_url):
    page.set_viewport_size({"width": 360, "height": 740})
    for path in ("review", "recounts", "audit", "review/2026-05-04"):
        page.goto(f"{season_url}/{path}")
        assert page.evaluate("document.documentElement.scrollWidth") == 360
    page.get_by_role("button", name="Reject").click()
    expect(page.locator("#position")).to_have_text("2 of 4")
    assert states(store, site)[0] == ("rejected", None)

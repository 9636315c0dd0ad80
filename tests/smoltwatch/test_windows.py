"""A fishway's window, from the command line and through a unit to the office's pages."""

import json
import shutil
import tomllib
from datetime import date

import cv2
import pytest

from counting.video.count import count_video
from counting.video.footage import open_footage
from counting.video.side.simulation import Swimmer, WindowScene
from fieldrecords.records.video import Passage
from fieldrecords.site import load_site
from ingest.footage.clips import clip_of_passage
from tests.device.weir import SCENE, START, office, unit_args, write_site
from tests.office import client_for, serving

ORANGE = (90, 160, 230)
FISH = tuple(Swimmer(((t, 1.3, 0.5), (t + 2, -0.3, 0.4)), colour=ORANGE) for t in (0.5, 3, 5.5, 8))
WINDOW = WindowScene(FISH, 11, width=160, height=120, fps=5, fish_px=62)
NIGHT = date(2026, 5, 12)


@pytest.fixture(scope="module")
def video(tmp_path_factory):
    return WINDOW.write(tmp_path_factory.mktemp("window") / "2026-05-12T21-00-00.mp4")


def flags(sill=WINDOW.view.sill, fish_px=62):
    return ["--sill", ",".join(map(str, sill)), "--flow", "right", "--fish-px", fish_px]


def window_site(folder, source, sill=WINDOW.view.sill, fish_px=62):
    path = write_site(folder, source, 'view = "side"').path
    text = path.read_text().replace(str(list(SCENE.view.sill)), str(list(sill)))
    text = text.replace('"down"', '"right"').replace("fish_px = 22", f"fish_px = {fish_px}")
    path.write_text(text)
    return load_site(path)


def arrived(store):
    return [
        (round((p.time - START).total_seconds(), 3), p.direction, p.length_px)
        for _, _, p in store.read("betsie", Passage)
    ]


def assert_plays_in_review(page, store):
    with serving(store) as address:
        page.goto(f"{address}/sites/betsie/2026/review/{NIGHT}")
        playing = "() => [...document.querySelectorAll('video')].some(v => v.currentTime > 0.2)"
        page.wait_for_function(playing)


def test_a_simulated_window_reaches_the_office_and_plays_in_colour(video, tmp_path, cli, page):
    result = cli("count", video, *flags(), "--view", "side", "--json").json
    assert (result["up"], result["down"], result["warnings"], result["doubts"]) == (4, 0, [], [])
    site = window_site(tmp_path, video.parent)
    with office(site) as store:
        assert cli(*unit_args(site), "--drain").code == 0
    assert arrived(store) == [(p["t"], p["direction"], p["length_px"]) for p in result["passages"]]
    clip = clip_of_passage(store, "betsie", next(store.read("betsie", Passage)))
    pictures = (frame.bgr().astype(int) for frame in open_footage(clip.path).frames())
    assert max((picture[..., 2] - picture[..., 0]).max() for picture in pictures) > 80
    assert_plays_in_review(page, store)


def test_the_real_windows_reach_the_office_and_play(public_data, tmp_path, cli, page):
    real, folder, sill = public_data / "video/real", tmp_path / "clips", (180, 0, 180, 360)
    folder.mkdir()
    expected = []
    for minute, clip in enumerate(sorted(real.glob("window-*.mp4"))):
        shutil.copy(clip, folder / f"2026-05-12T21-{minute:02}-00.mp4")
    result = cli("count", folder, *flags(sill, 170), "--view", "side", "--jobs", 1, "--json").json
    for passage in result["passages"]:
        minute = int(passage["file"][-9:-7])
        expected.append((round(60 * minute + passage["file_t"], 3), passage["direction"]))
    truth = json.loads((real / "truth.json").read_text())
    up = sum(clip["up"] for name, clip in truth.items() if name.startswith("window"))
    assert abs(result["up"] - up) + result["down"] <= 2

    site = window_site(tmp_path, folder, sill, 170)
    with office(site) as store:
        assert cli(*unit_args(site), "--drain").code == 0
    assert [passage[:2] for passage in arrived(store)] == expected
    assert all(clip_of_passage(store, "betsie", p) for p in store.read("betsie", Passage))
    assert_plays_in_review(page, store)


def test_a_window_counted_from_above_is_warned_of(video, cli):
    assert "--view side" in cli("count", video, *flags()).err


@pytest.mark.parametrize(("x", "warned"), [(20, True), (60, False), (140, True)])
def test_a_line_near_an_end_of_a_window_is_warned_of(video, cli, x, warned):
    outcome = cli("count", video, *flags((x, 0, x, 120)), "--view", "side")
    assert ("near the middle" in outcome.err) == warned


def test_a_doubt_is_told_everywhere_until_the_footage_is_counted_again(video, tmp_path, cli):
    advice = "correct the fish length"
    outcome = cli("count", video, *flags(fish_px=22), "--view", "side", "--json")
    (doubt,) = outcome.json["doubts"]
    assert (doubt["reason"], doubt["end_t"]) == ("rejected", 11)
    assert advice in doubt["advice"] and advice in outcome.err
    site = window_site(tmp_path, video.parent, fish_px=22)
    counted = count_video(video, site.cameras["weir/A"].view)
    assert (len(counted.doubts), counted.warnings) == (1, outcome.json["warnings"])

    def told(store):
        client = client_for(store)
        pages = [client.get(f"/sites/betsie/2026/{part}/{NIGHT}") for part in ("nights", "review")]
        assert [page.status_code for page in pages] == [200, 200]
        return [advice in page.text for page in pages]

    with office(site) as store:
        assert cli(*unit_args(site), "--drain").code == 0
        assert told(store) == [True, True]
        site = window_site(tmp_path, video.parent)
    with office(site) as store:
        assert cli(*unit_args(site, "again"), "--drain").code == 0
        assert told(store) == [False, False]


def test_calibrate_measures_a_windows_fish_but_does_not_guess_its_flow(video, tmp_path, cli):
    picture = tmp_path / "sill.png"
    result = cli("calibrate", video, "--view", "side", "--out", picture, "--json").json
    lines = tomllib.loads(result["site_lines"])
    assert lines == {
        "sill": [80, 0, 80, 120],
        "fish_px": pytest.approx(62, rel=0.15),
        "view": "side",
    }
    assert (result["flow"], result["current_px_s"]) == (None, None)
    assert cv2.imread(str(picture)).shape == (480, 640, 3)


def test_calibrate_proposes_nothing_from_a_blank_wall(tmp_path, cli):
    blank = WindowScene((), 4, width=160, height=120).write(tmp_path / "a.mp4")
    outcome = cli("calibrate", blank, "--out", tmp_path / "sill.png")
    assert tomllib.loads(outcome.out) == {}
    assert "no sill's edge" in outcome.err

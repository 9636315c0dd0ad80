"""The counter on simulated scenes, and on the public footage."""

import json
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from counting.video.counter import SillCounter
from counting.video.footage import open_footage
from counting.video.frames import Frame
from counting.video.simulation.scene import Scene, Trouble, TrueCrossing
from fieldrecords.errors import InputError
from fieldrecords.view import View
from tests.counting.video.scenes import count, mistakes

SMALL = Scene(seed=2001, width=240, height=176, fish_px=24, duration_s=24, fish=5)


@pytest.fixture(scope="module")
def frames():
    return list(SMALL.frames())


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"fps": 2},
        {"fps": 30, "duration_s": 12, "fish": 3},
        {"fish_px": 20, "flow": "up"},
        {"fish_px": 120, "width": 800, "height": 720, "duration_s": 9, "fish": 2},
        {"flow": "left", "slant_deg": 25, "width": 240, "height": 240},
        {"flow": "right", "pale": True, "insects_per_frame": 0.5},
        {"current": 0, "upstream": 2},
        {"roughness": 0.07},
        {"roughness": 0},
        {"milling": 1, "dipping": 1},
        {"fish": 0, "turn_back": 4},
        {"fish": 0, "debris_per_min": 50, "insects_per_frame": 2},
    ],
    ids=str,
)
def test_every_fish_is_counted_once_and_nothing_else(changes):
    scene = replace(SMALL, **changes)
    found, sight = count(scene.frames(), scene.view)
    assert mistakes(found, scene.truth) == 0
    assert [(s.start_t, s.end_t, s.blind) for s in sight] == [(0, scene.duration_s, None)]


def test_schools_are_counted_fish_by_fish():
    """Now and then two overlap all the way and count as one, so this is judged over 72 fish."""
    scenes = [replace(SMALL, seed=seed, fish=18, school=6, width=320) for seed in range(2001, 2005)]
    assert sum(mistakes(count(s.frames(), s.view)[0], s.truth) for s in scenes) <= 4


def test_a_passage_carries_its_length_place_and_cues(frames):
    found, _ = count(frames, replace(SMALL.view, mm_per_px=8))
    for fish, true in zip(found, SMALL.truth, strict=True):
        assert fish.length_px == pytest.approx(true.length_px, rel=0.15)
        assert fish.length_mm == pytest.approx(8 * fish.length_px, abs=0.5)
        _, x, y = min(fish.track, key=lambda point: abs(point[0] - fish.t))
        assert (x, y) == pytest.approx((fish.along * SMALL.width, SMALL.height / 2), abs=8)
        assert fish.cues["heading"] > 0.9
        assert fish.cues["lag"] > 0.15
        assert fish.cues["flex"] > 0.15
        assert fish.confidence > 0.9


def test_rough_water_does_not_shorten_a_fish():
    scene = replace(SMALL, roughness=0.07)
    found, _ = count(scene.frames(), scene.view)
    for fish, true in zip(found, scene.truth, strict=True):
        assert 0.95 < fish.length_px / true.length_px < 1.2


def test_the_sills_ends_may_be_given_in_either_order(frames):
    x1, y1, x2, y2 = SMALL.view.sill
    forward, _ = count(frames, SMALL.view)
    backward, _ = count(frames, replace(SMALL.view, sill=(x2, y2, x1, y1)))
    assert [1 - fish.along for fish in backward] == pytest.approx([f.along for f in forward])


def test_only_the_sill_itself_counts_and_not_what_is_masked(frames):
    everyone, _ = count(frames, SMALL.view)
    places = sorted(fish.along * SMALL.width for fish in everyone)
    left, right = max(pairwise(places), key=lambda gap: gap[1] - gap[0])
    edge, y = (left + right) / 2, SMALL.height / 2
    expected = [fish for fish in everyone if fish.along * SMALL.width < edge]
    for change in ({"sill": (0, y, edge, y)}, {"mask": ((edge, 0, SMALL.width, SMALL.height),)}):
        assert mistakes(count(frames, replace(SMALL.view, **change))[0], expected) == 0


@pytest.mark.parametrize("current", [0, 1.5, 4])
def test_the_current_is_measured(current):
    scene = replace(SMALL, current=current, flow="left", duration_s=9, fish=2)
    counter = SillCounter(scene.view)
    for frame in scene.frames():
        counter.step(frame)
    assert (counter.current_px_s or 0) == pytest.approx(-current * scene.fish_px, rel=0.08)


def test_a_restored_counter_carries_on_exactly():
    scene = replace(SMALL, duration_s=40, fish=10, school=3, troubles=(Trouble("dark", 14, 19),))
    start = 1_780_000_000.0
    shots = [Frame(start + frame.t, frame.image) for frame in scene.frames()]
    counter, found = SillCounter(scene.view), []
    for index, frame in enumerate(shots):
        found += counter.step(frame)
        if index % 13 == 0:
            counter = SillCounter.restore(scene.view, counter.snapshot())
    found += counter.finish()
    assert len(found) > 5
    assert (sorted(found, key=lambda f: f.t), counter.take_sight()) == count(shots, scene.view)


def test_a_snapshot_from_elsewhere_is_refused(frames):
    counter = SillCounter(SMALL.view)
    counter.step(frames[0])
    data = counter.snapshot()
    with pytest.raises(InputError, match="another sill"):
        SillCounter.restore(replace(SMALL.view, fish_px=30), data)
    with pytest.raises(InputError, match="another version"):
        SillCounter.restore(SMALL.view, data.replace(b"counter 2", b"counter 9"))
    with pytest.raises(InputError, match="damaged"):
        SillCounter.restore(SMALL.view, data[:-40])


def test_a_lent_buffer_is_not_kept(frames):
    view = replace(SMALL.view, fish_px=20)  # the scale at which nothing needs resizing
    buffer = np.empty_like(frames[0].image)

    def lent():
        for frame in frames:
            buffer[:] = frame.image
            yield Frame(frame.t, buffer)

    assert count(lent(), view) == count(frames, view)


def test_a_hole_in_the_frames_is_not_watched(frames):
    _, sight = count([frame for frame in frames if not 10 <= frame.t < 15], SMALL.view)
    assert [(s.start_t, s.end_t, s.blind) for s in sight] == [(0, 10, None), (15, 24, None)]


def test_sight_settles_only_after_its_crossings_even_if_a_fish_stays():
    scene = replace(SMALL, duration_s=60, fish=0, debris_per_min=0)
    counter, settled_t, found = SillCounter(scene.view), 0, []
    for frame in scene.frames():
        # A dark body backs over the sill at 12 s, and holds just below it for good.
        y = round(min(30 + 20 * max(frame.t - 9.5, 0), 112))
        x = round(120 + 12 * np.sin(frame.t))
        for row in range(24 if frame.t > 9 else 0):
            frame.image[y - 4 + row, x : x + 5 - row // 6] //= 2
        for crossing in counter.step(frame):
            assert crossing.t >= settled_t
            found.append(crossing)
        for stretch in counter.take_sight():
            assert stretch.start_t == settled_t
            settled_t = stretch.end_t
        assert frame.t - settled_t < 35
    assert [crossing.direction for crossing in found] == ["down"]


@pytest.mark.parametrize(
    ("view", "cause"),
    [
        (View((0, 200, 240, 200), "down", 24), "outside the 240×176 picture"),
        (View((0, 88, 240, 88), "left", 24), "runs along the flow"),
        (View((9, 88, 9, 88), "down", 24), "shorter than half a fish"),
        (View((0, 88, 240, 88), "down", 2), "must be from 8 px"),
        (View((0, 88, 240, 88), "down", 24, ((0, 50, 240, 120),)), "covers the whole sill"),
    ],
)
def test_a_view_that_cannot_be_counted_is_refused(frames, view, cause):
    with pytest.raises(InputError, match=cause):
        SillCounter(view).step(frames[0])


@pytest.mark.parametrize("sill", [(0, 0, 240, 0), (0, 176, 240, 176), (0, 0, 240, 176)])
def test_a_sill_on_the_pictures_edge_or_a_single_frame_is_no_error(frames, sill):
    assert count(frames[:1], replace(SMALL.view, sill=sill))[0] == []


@pytest.mark.parametrize("name", ["schools.mp4", "rough-no-fish.mp4"])
def test_composite_footage(public_data, name):
    folder = public_data / "video" / "composite"
    scene = json.loads((folder / "truth.json").read_text())[name]
    view = View(tuple(scene["sill"]), scene["flow"], scene["fish_px"])
    found, sight = count(open_footage(folder / name).frames(), view)
    truth = [TrueCrossing(each["t"], "down", each["length_px"]) for each in scene["passages"]]
    assert mistakes(found, truth) <= max(1, 0.05 * len(truth))
    if truth:
        measured, true = (np.median([each.length_px for each in side]) for side in (found, truth))
        assert measured == pytest.approx(true, rel=0.12)
    assert not any(stretch.blind for stretch in sight)


def test_real_zebrafish_in_still_water(public_data):
    footage = open_footage(public_data / "video" / "real" / "zebrafish.mp4")
    found, sight = count(footage.frames(), View((330, 0, 330, 338), "left", 38))
    assert sum(1 if fish.direction == "down" else -1 for fish in found) == pytest.approx(4, abs=1)
    assert not any(stretch.blind for stretch in sight)

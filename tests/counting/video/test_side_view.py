"""Fish seen from the side, in a simulated window."""

import math
import re
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from counting.video.counter import SillCounter
from counting.video.drawing.annotation import annotate
from counting.video.footage import open_footage
from counting.video.frames import Frame
from counting.video.side.bodies import find_bodies
from counting.video.side.simulation import Swimmer, WindowScene
from counting.video.side.wall import Wall
from counting.video.side.window import Window
from fieldrecords.errors import InputError
from fieldrecords.view import FLOW_VECTORS, View

DARK = (45, 55, 65)


def passing(start=0.5, seconds=2.0, y=0.5, *, down=False, **looks):
    """In at one end of the window and out at the other, at a steady pace."""
    ends = (-0.3, 1.3) if down else (1.3, -0.3)
    return Swimmer(((start, ends[0], y), (start + seconds, ends[1], y)), **looks)


def window(*swimmers, seconds=4, **settings):
    return WindowScene(swimmers, seconds, **{"width": 160, "height": 120, "fish_px": 60} | settings)


def count(frames, view, **options):
    counter = SillCounter(view, **options)
    found = [crossing for frame in frames for crossing in counter.step(frame)]
    return sorted(found + counter.finish(), key=lambda crossing: crossing.t), counter


SCENES = {
    "one that turns from dark to pale under the lamp": window(passing()),
    "a dark one": window(passing(colour=DARK)),
    "one as long as the picture is wide": window(passing(seconds=3), fish_px=155),
    "an eel": window(passing(depth=0.09, colour=DARK), fish_px=110),
    "one that is through in half a second": window(passing(seconds=0.6), fps=15),
    "one at 3 frames a second": window(passing(seconds=3), fps=3, seconds=6),
    "one in view from the first frame": window(
        Swimmer(((0, 0.75, 0.5), (2.2, 0.72, 0.5), (3.5, -0.3, 0.4)))
    ),
    "one that dips over and falls back": window(
        Swimmer(((0, 1.3, 0.5), (1.5, 0.3, 0.5), (2, 0.3, 0.4), (3.5, 1.3, 0.6)))
    ),
    "one that falls back tail first": window(
        Swimmer(((0, -0.3, 0.5), (1, 0.3, 0.5), (2, 0.4, 0.5), (3.5, 1.3, 0.6)))
    ),
    "two that cross while they overlap": window(
        Swimmer(((0.2, 1.3, 0.1), (1.7, 0.5, 0.5), (3.2, -0.3, 0.1))),
        Swimmer(((0.2, 1.3, 0.9), (1.7, 0.5, 0.55), (3.2, -0.3, 0.9)), colour=DARK),
    ),
    "two that swim abreast, touching all the way": window(
        passing(0.5, 2.5, y=0.35), passing(0.6, 2.5, y=0.52)
    ),
    "two that meet head on": window(
        passing(seconds=3), passing(seconds=3, y=0.55, down=True, colour=DARK, length=0.8)
    ),
    "one that enters as another leaves": window(passing(0.2, 1.6), passing(1.6, 1.6)),
    "an otter": window(passing(seconds=3, kind="otter", length=2.4, depth=0.26, colour=DARK)),
    "a small otter, swimming straight": window(
        passing(seconds=3, kind="otter", length=1.9, depth=0.2, colour=DARK)
    ),
    "a twig": window(passing(down=True, kind="twig", colour=DARK)),
    "a leaf": window(passing(down=True, kind="leaf", length=0.35)),
    "bubbles": window(Swimmer(((0.5, 0.1, 1.1), (3, 0.9, -0.1)), "bubbles")),
}


@pytest.mark.parametrize("name", SCENES)
def test_each_fish_counts_once_and_nothing_else_does(name):
    scene = SCENES[name]
    found, counter = count(scene.frames(), scene.view)
    assert sorted(c.direction for c in found) == sorted(way for _, way in scene.truth)
    assert [c.t for c in found] == pytest.approx([t for t, _ in scene.truth], abs=0.5)
    assert [(s.start_t, s.blind) for s in counter.take_sight()] == [(0, None)]


@cache
def one_fish():
    return list(window(passing()).frames())


def test_a_fish_is_measured_and_placed():
    (fish,), _ = count(one_fish(), replace(window().view, mm_per_px=10))
    assert (fish.length_px, fish.length_mm) == pytest.approx((60, 600), rel=0.15)
    assert fish.along == pytest.approx(0.5, abs=0.05)


@pytest.mark.parametrize(("turns", "flow"), [(1, "up"), (2, "left"), (3, "down")])
def test_a_grey_camera_mounted_any_way_up(turns, flow):
    frames = [Frame(frame.t, np.rot90(frame.image, turns)) for frame in one_fish()]
    sill = (80, 0, 80, 120) if flow == "left" else (0, 80, 120, 80)
    assert [c.direction for c in count(frames, View(sill, flow, 60, view="side"))[0]] == ["up"]


def test_a_masked_fish_is_not_counted():
    view = replace(window().view, mask=((0, 30, 160, 30, 160, 100, 0, 90),))
    assert count(one_fish(), view)[0] == []


def test_a_model_has_the_last_word_and_the_witness_hears_of_it():
    class NoShortFish:
        name = "long only"

        def check_for(self, view):
            pass

        def probability(self, features, log_odds):
            return 0.9 if features["length"] > 2 else 0.1

    verdicts = []
    assert count(one_fish(), window().view, witness=verdicts.append, model=NoShortFish())[0] == []
    assert [(v.against, v.log_odds > 0) for v in verdicts] == [("model", True)]


def test_a_window_that_is_never_empty_is_counted_alike_however_often_it_is_stopped():
    # One fish crosses and stays in view for most of a minute, while others pass.
    wander = [(t, 0.2 + 0.06 * math.sin(t), 0.2 + 0.08 * math.cos(t)) for t in range(3, 50)]
    others = (passing(start, 3, y=0.75) for start in (6, 15.5, 33))
    scene = window(Swimmer(((0, 1.3, 0.2), *wander)), *others, seconds=48, fps=4, fish_px=45)
    frames = list(scene.frames())
    whole, _ = count(frames, scene.view)
    assert [c.t for c in whole] == pytest.approx([t for t, _ in scene.truth], abs=0.5)

    counter, found, settled_t = SillCounter(scene.view), [], 0
    for number, frame in enumerate(frames):
        found += (new := counter.step(frame))
        assert all(crossing.t >= settled_t for crossing in new)
        settled_t = max([settled_t, *(sight.end_t for sight in counter.take_sight())])
        if number % 23 == 0:
            counter = SillCounter.restore(scene.view, counter.snapshot())
    assert settled_t > 25
    assert sorted(found + counter.finish(), key=lambda crossing: crossing.t) == whole
    with pytest.raises(InputError, match="saved state"):
        SillCounter.restore(replace(scene.view, view="overhead"), counter.snapshot())


@pytest.mark.parametrize("cause", ["dark", "glare", "frozen", "turbid"])
def test_it_says_when_it_cannot_see(cause):
    frames = list(window(seconds=40, fps=2).frames())
    levels = {"dark": 4, "glare": 255, "turbid": 110}
    for number in range(48, 64):
        level = levels.get(cause, 0) - number % 3
        spoilt = frames[47] if cause == "frozen" else Frame(0, np.full((120, 160), level, np.uint8))
        frames[number] = replace(spoilt, t=frames[number].t)
    found, counter = count(frames, window().view)
    (blind,) = [sight for sight in counter.take_sight() if sight.blind]
    assert (found, blind.blind) == ([], cause)
    assert (blind.start_t, blind.end_t) == pytest.approx((24, 32), abs=1.1)


def test_clips_joined_end_to_end_each_get_their_own_wall():
    clips = [window(passing(), seed=1), window(passing(), seed=2), window(passing(), width=158)]
    frames = [replace(f, t=4 * n + f.t) for n, clip in enumerate(clips) for f in clip.frames()]
    found, _ = count(frames, clips[0].view)
    assert [c.t for c in found] == pytest.approx([1.5, 5.5, 9.5], abs=0.2)


def test_it_doubts_a_count_that_turns_down_most_of_what_crosses():
    scene = window(*(passing(0.5 + 2.5 * n) for n in range(5)), seconds=14, fps=5)
    frames = list(scene.frames())
    found, counter = count(frames, scene.view)
    assert (len(found), counter.take_doubts()) == (5, [])
    found, counter = count(frames, replace(scene.view, fish_px=22))
    (doubt,) = counter.take_doubts()
    assert (found, doubt.kind, counter.take_doubts()) == ([], "rejected", [])
    assert "correct the fish length" in doubt.text


@pytest.mark.parametrize("fish_px", [15, 240])
def test_a_lone_fish_of_quite_another_length_raises_a_doubt_that_gives_its_length(fish_px):
    scene = window(passing(seconds=3), width=240, height=160)
    found, counter = count(scene.frames(), replace(scene.view, fish_px=fish_px))
    (doubt,) = counter.take_doubts()
    assert (found, doubt.kind) == ([], "rejected")
    assert int(re.search(r"about (\d+) px", doubt.text)[1]) == pytest.approx(60, rel=0.15)


def test_a_minnow_among_counted_fish_or_a_lone_otter_raises_no_doubt():
    minnow = window(passing(), passing(2, 2, y=0.2, length=0.2), width=240, height=160, fish_px=120)
    for scene, fish in ((minnow, 1), (SCENES["an otter"], 0)):
        verdicts = []
        found, counter = count(scene.frames(), scene.view, witness=verdicts.append)
        assert (len(found), len(verdicts), counter.take_doubts()) == (fish, fish + 1, [])


def test_an_empty_window_is_seldom_turned_into_colour_and_a_faint_fish_still_counts():
    scene = window(passing(20, murk=0.6), seconds=24)
    asked = []

    def lazy(frame):
        return replace(frame, colour=lambda: asked.append(frame.t) or frame.colour)

    frames = [lazy(frame) for frame in scene.frames()]
    whole, counter = count(frames, scene.view)
    assert [c.t for c in whole] == pytest.approx([21], abs=0.2)
    assert [(s.start_t, s.end_t, s.blind) for s in counter.take_sight()] == [(0, 24, None)]
    assert 9 <= sum(10 <= t < 20 for t in asked) <= 15

    counter, found = SillCounter(scene.view), []
    for number, frame in enumerate(frames):
        found += counter.step(frame)
        if number % 37 == 0:
            counter = SillCounter.restore(scene.view, counter.snapshot())
    assert found + counter.finish() == whole


def test_a_fish_that_was_learnt_as_wall_leaves_no_ghost():
    resting = window(Swimmer(((0, 0.3, 0.5), (1, 0.3, 0.5)), colour=(230, 240, 250)), seconds=1)
    cut = Window(resting.view, 160, 120)
    wall = Wall.learn([cut.cut(frame) for frame in resting.frames()], cut)
    bare = cut.cut(next(window().frames()))
    bodies, ghosts = find_bodies(0, seen := wall.subtract(bare, cut), cut)
    assert ghosts and not bodies
    for ghost in ghosts:
        wall.correct(seen, ghost.box, ghost.inside)
    assert wall.subtract(bare, cut).marked.sum() < 0.1 * seen.marked.sum()


@pytest.mark.parametrize("seed", range(40))
def test_any_pictures_sizes_and_sills_give_a_count_or_a_refusal(seed):
    rng = np.random.default_rng(seed)
    width, height = (int(rng.choice([1, 2, 9, 33, 70, 70, 120])) for _ in "wh")
    flow = str(rng.choice(list(FLOW_VECTORS)))
    at = rng.choice([0, 1, *rng.random(4)], 2)
    across = (0, at[0] * height, width, at[1] * height)
    sill = across if FLOW_VECTORS[flow][1] else (at[0] * width, 0, at[1] * width, height)
    mask = tuple(tuple(rng.uniform(-20, 60, n)) for n in rng.choice([4, 6], rng.integers(3)))
    view = View(sill, flow, rng.uniform(8, max(width, height, 9)), mask, view="side")
    frames, t = [], 0.0
    for _ in range(rng.integers(1, 25)):
        colour = np.full((height, width, 3), rng.choice([0, 90, 90, 90, 90, 255]), np.uint8)
        for x, y, wide, high in rng.integers(0, [width, height, 30, 30], (rng.integers(5), 4)):
            patch = colour[y : y + high, x : x + wide]
            patch[:] = rng.integers(0, 256, patch.shape)
        t += rng.choice([0.1] * 12 + [0, -0.5, -30, 1, 9])
        frames.append(Frame(t, colour[..., 1], colour=colour if seed % 2 else None))
    try:
        found, counter = count(frames, view)
    except InputError as error:
        assert "sill" in str(error) or "fish length" in str(error)
        return
    assert all(0 <= c.along <= 1 and all(map(math.isfinite, c.features.values())) for c in found)
    SillCounter.restore(view, counter.snapshot())


def test_an_annotated_window_is_in_colour(tmp_path):
    scene = window(passing(colour=(90, 160, 230)))
    footage, out = open_footage(scene.write(tmp_path / "in.mp4")), tmp_path / "out.mp4"
    annotate(footage, scene.view, [], [], out, lambda _: None)
    picture = next(open_footage(out).frames(after_t=1.3)).bgr().astype(int)
    beside_the_sill = picture[200:280, 340:420]
    assert (beside_the_sill[..., 2] - beside_the_sill[..., 0]).max() > 80

"""Knowing when the camera could not see."""

from dataclasses import replace

import cv2
import numpy as np
import pytest

from counting.video.frames import Frame
from counting.video.simulation.scene import Scene, Trouble
from tests.counting.video.scenes import count, mistakes

SCENE = Scene(seed=2002, width=240, height=176, fish_px=24, duration_s=36, fish=8)


def blind(sight):
    return [(s.blind, s.start_t, s.end_t) for s in sight if s.blind]


def near(cause, start_t, end_t):
    return [(cause, pytest.approx(start_t, abs=2), pytest.approx(end_t, abs=2))]


@pytest.mark.parametrize(
    "kind", ["turbid", "insects", "dark", "glare", "fogged", "moved", "frozen"]
)
def test_trouble_is_named_and_timed_and_counting_resumes(kind):
    scene = replace(SCENE, troubles=(Trouble(kind, 12, 22),))
    found, sight = count(scene.frames(), scene.view)
    assert blind(sight) == near(kind, 12, 22)
    clear = [[each for each in side if not 10 < each.t < 26] for side in (found, scene.truth)]
    assert len(clear[1]) >= 3
    assert mistakes(*clear) == 0
    # A fish may cross the line where a knock put it, and again once the camera is back.
    assert len(found) <= len(scene.truth) + (kind == "moved")


@pytest.mark.parametrize("kind", ["turbid", "insects", "dark", "glare", "frozen"])
def test_footage_that_starts_blind(kind):
    scene = replace(SCENE, duration_s=22, fish=0, troubles=(Trouble(kind, 0, 12),))
    found, sight = count(scene.frames(), scene.view)
    assert blind(sight) == near(kind, 0, 12)
    assert found == []


@pytest.mark.parametrize("pale", [False, True])
def test_a_change_of_lighting_makes_no_fish_and_loses_none(pale):
    scene = replace(SCENE, pale=pale, troubles=(Trouble("lighting", 12, 22),))
    found, sight = count(scene.frames(), scene.view)
    assert blind(sight) == []
    assert mistakes(found, scene.truth) == 0


def test_a_masked_clock_does_not_hide_a_frozen_picture():
    scene = replace(SCENE, duration_s=22, fish=0, troubles=(Trouble("frozen", 12),))

    def with_clock():
        for frame in scene.frames():
            frame.image[10:50, :120] = 0
            cv2.putText(frame.image, f"{frame.t * 731:05.0f}", (2, 42), 0, 1, 255, 3)
            yield frame

    _, sight = count(with_clock(), replace(scene.view, mask=((0, 8, 122, 52),)))
    assert blind(sight) == near("frozen", 12, 22)


def test_a_nudged_camera_learns_its_new_view():
    shots = (
        Frame(f.t, np.roll(f.image, (6, 5), (0, 1))) if f.t >= 12 else f for f in SCENE.frames()
    )
    found, sight = count(shots, SCENE.view)
    assert [(cause, end_t - start_t < 6) for cause, start_t, end_t in blind(sight)] == [
        ("moved", True)
    ]
    assert mistakes(*([c for c in side if c.t > 18] for side in (found, SCENE.truth))) == 0


def test_water_that_clouds_slowly_is_noticed():
    scene = replace(SCENE, duration_s=100, fish=0, fps=2)
    shots = (
        Frame(f.t, cv2.convertScaleAbs(f.image, None, 1 - f.t / 110, 130 * f.t / 110))
        for f in scene.frames()
    )
    [(cause, start_t, end_t)] = blind(count(shots, scene.view)[1])
    assert (cause, end_t) == ("turbid", 100)
    assert 65 < start_t < 90

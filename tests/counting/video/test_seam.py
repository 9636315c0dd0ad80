"""One fish under two cameras."""

from dataclasses import replace

from counting.video.frames import Frame
from counting.video.seam import same_fish
from counting.video.simulation.scene import Scene
from tests.counting.video.scenes import count


def test_only_a_fish_at_the_same_place_time_and_direction_is_the_same():
    first = [(10.0, "down", 0.95), (20.0, "down", 0.95), (30.0, "down", 0.95), (40, "down", 0.2)]
    second = [(40, "down", 0.05), (30.0, "up", 0.05), (23.0, "down", 0.05), (10.3, "down", 0.06)]
    assert same_fish(first, second, (0, 3), (2.7, 5.7)) == [(0, 3)]


def test_a_camera_may_be_mounted_the_other_way_round():
    assert same_fish([(1, "down", 0.95)], [(1, "down", 0.95)], (0, 3), (5.7, 2.7)) == [(0, 0)]


def test_a_school_is_paired_one_to_one():
    first = [(10.0, "down", 0.95), (10.4, "down", 0.96), (10.5, "down", 0.95)]
    second = [(10.4, "down", 0.06), (10.0, "down", 0.05)]
    assert same_fish(first, second, (0, 3), (2.7, 5.7)) == [(0, 1), (1, 0)]


def test_two_overlapping_cameras_add_up_to_the_run():
    scene = Scene(seed=2003, width=384, height=176, fish_px=24, fish=12)
    frames = list(scene.frames())
    view, seen = replace(scene.view, sill=(0, 88, 240, 88)), []
    for left in (0, 144):
        found, _ = count((Frame(f.t, f.image[:, left : left + 240]) for f in frames), view)
        seen.append([(fish.t, fish.direction, fish.along) for fish in found])
    twice = same_fish(*seen, (0, 240), (144, 384))
    assert len(twice) >= 2
    assert len(seen[0]) + len(seen[1]) - len(twice) == 12

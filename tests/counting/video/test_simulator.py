from itertools import islice

from counting.video.simulation.scene import Scene
from tests.counting.video.scenes import count, mistakes

SCENE = Scene(seed=2004, width=200, height=160, fish_px=20, duration_s=12, fish=3)


def test_a_scene_can_be_taken_up_at_any_moment():
    whole = [(frame.t, frame.image.tobytes()) for frame in SCENE.frames()]
    assert [(frame.t, frame.image.tobytes()) for frame in SCENE.frames(4.0)] == whole[21:]


def test_endless_footage_has_new_fish_in_every_round():
    truth = [fish for number in range(3) for fish in SCENE.truth_in_round(number)]
    assert len({round(fish.t % 12, 3) for fish in truth}) == 9
    assert mistakes(count(islice(SCENE.frames(endless=True), 180), SCENE.view)[0], truth) == 0

"""However noisy the picture, eight nights fit."""

import numpy as np

from counting.video.frames import Frame
from device.sources.cameras.plan import plan_camera
from device.sources.cameras.recorder import Recorder
from device.storage.library import Library
from tests.office import make_site


def test_a_noisy_sensor_stays_within_the_budget_for_eight_nights(tmp_path):
    camera, seconds = plan_camera(make_site(tmp_path), "weir", "A"), 60
    noise = np.random.default_rng(0).normal(110, 6, (7, 480, 640)).astype(np.uint8)
    library = Library(tmp_path)
    recorder = Recorder(library, "A", "boot", 5, camera.recording_bits_s)
    for number in range(5 * seconds):
        recorder.add(Frame(number / 5, np.roll(noise[number % 7], number * 97, axis=1)))
    recorder.close()
    eight_nights_gb = library.bytes_held()["reels"] / seconds * 8 * 8 * 3600 / 1e9
    assert 8 < eight_nights_gb <= 16

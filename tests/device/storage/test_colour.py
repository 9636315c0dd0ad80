"""A side view's colour, from the camera through the recording to a clip."""

import cv2
import numpy as np
import pytest

from counting.video.clipping import cut_clips
from counting.video.footage import open_footage
from counting.video.frames import Frame
from device.sources.cameras.recorder import Recorder
from device.storage.library import Library

ORANGE = np.full((48, 65, 3), (40, 120, 200), np.uint8)
GREY = cv2.cvtColor(ORANGE[:, :64], cv2.COLOR_BGR2YUV_I420)[:48, :1].repeat(65, axis=1)


@pytest.mark.parametrize("in_colour", [True, False])
def test_a_clip_has_the_recordings_colour_if_asked(tmp_path, in_colour):
    library = Library(tmp_path / "unit")
    recorder = Recorder(library, "A", "boot", 5)
    for number in range(10):
        recorder.add(Frame(number / 5, GREY, colour=ORANGE))
    recorder.close()
    library.retime("boot", 10**12)
    span, draft = (10**12, 10**12 + 2000), tmp_path / "draft"
    list(cut_clips("A", 40, library.reels("A", *span), *span, draft, in_colour=in_colour))
    frame = next(open_footage(draft).frames())
    assert frame.image.mean() == pytest.approx(GREY.mean(), abs=2)
    expected = ORANGE[0, 0] if in_colour else [135] * 3
    assert frame.bgr().mean(axis=(0, 1)) == pytest.approx(expected, abs=6)


def test_a_folder_of_pictures_has_colour(tmp_path):
    cv2.imwrite(str(tmp_path / "1.png"), ORANGE)
    assert np.array_equal(next(open_footage(tmp_path).frames()).bgr(), ORANGE)

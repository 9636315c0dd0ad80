"""A stand-in for OpenCV's capture, since no USB camera is here."""

import cv2
import numpy as np
import pytest

from device.sources.cameras.drivers import open_driver
from tests.device.weir import plan, write_site


class Webcam:
    """Accepts any exposure, and keeps at most 10 ms."""

    def __init__(self, *_):
        self.controls = {}

    def set(self, control, value):
        self.controls[control] = min(value, 100) if control == cv2.CAP_PROP_EXPOSURE else value
        return True

    def get(self, control):
        return self.controls.get(control, -1)

    def retrieve(self):
        return True, np.zeros((480, 640), np.uint8)

    isOpened = grab = release = lambda _self: True


@pytest.mark.parametrize(
    ("ms", "refused"), [(8, None), (40, "the camera refused exposure_ms = 40")]
)
def test_a_refused_exposure_is_told_and_pictures_still_come(tmp_path, monkeypatch, ms, refused):
    monkeypatch.setattr(cv2, "VideoCapture", Webcam)
    with open_driver(plan(write_site(tmp_path, "/dev/null", f"exposure_ms = {ms}"))) as frames:
        assert next(frames).refused == refused

"""A USB camera, through Video4Linux."""

import math
import os
from collections.abc import Iterator
from contextlib import contextmanager

import cv2
import numpy as np

from device.sources.cameras.feed import Cadence, LiveFrame
from device.sources.cameras.plan import CameraPlan
from device.system.clock import uptime_s

_MANUAL_EXPOSURE = 1  # V4L2_EXPOSURE_MANUAL
_AUTO_EXPOSURE = 3  # V4L2_EXPOSURE_APERTURE_PRIORITY, the automatic mode that webcams offer
_EXPOSURE_UNITS_PER_MS = 10
_NEAR = 0.25  # cameras round an exposure to steps of their own


@contextmanager
def open_usb(camera: CameraPlan, fps: float) -> Iterator[Iterator[LiveFrame]]:
    os.close(os.open(camera.source, os.O_RDWR | os.O_NONBLOCK))  # OpenCV would not say why not
    capture = cv2.VideoCapture(camera.source, cv2.CAP_V4L2)
    try:
        if not capture.isOpened():
            raise OSError(f"{camera.source} is not a camera, or another program is using it")
        if camera.size:
            capture.set(cv2.CAP_PROP_FRAME_WIDTH, camera.size[0])
            capture.set(cv2.CAP_PROP_FRAME_HEIGHT, camera.size[1])
        capture.set(cv2.CAP_PROP_FPS, fps)
        yield _frames(capture, camera, Cadence(fps), _set_up(capture, camera))
    finally:
        capture.release()


def _set_up(capture: cv2.VideoCapture, camera: CameraPlan) -> str | None:
    """Says which settings the camera refused. Counting goes on: a poor night beats none."""
    refused = []
    capture.set(cv2.CAP_PROP_AUTOFOCUS, 0)  # or insects would pull the focus off the water
    if capture.get(cv2.CAP_PROP_AUTOFOCUS) > 0:  # a camera with a fixed lens answers -1
        refused.append("a fixed focus")
    if camera.auto_exposure:
        capture.set(cv2.CAP_PROP_AUTO_EXPOSURE, _AUTO_EXPOSURE)
    if camera.exposure_ms:
        capture.set(cv2.CAP_PROP_AUTO_EXPOSURE, _MANUAL_EXPOSURE)
        if not _takes(capture, cv2.CAP_PROP_EXPOSURE, camera.exposure_ms * _EXPOSURE_UNITS_PER_MS):
            refused.append(f"exposure_ms = {camera.exposure_ms:g}")
    if camera.gain:  # Video4Linux gives gain no unit, so the number would mean something else
        refused.append(f"gain = {camera.gain:g}, which only a Pi camera takes")
    return f"the camera refused {' and '.join(refused)}" if refused else None


def _takes(capture: cv2.VideoCapture, control: int, value: float) -> bool:
    """A driver may accept a value and keep another, at the end of its range."""
    return capture.set(control, value) and math.isclose(
        capture.get(control), value, rel_tol=_NEAR, abs_tol=1
    )


def _frames(
    capture: cv2.VideoCapture, camera: CameraPlan, cadence: Cadence, refused: str | None
) -> Iterator[LiveFrame]:
    # Every frame is grabbed, so that none waits in the driver; only those wanted are decoded.
    while capture.grab():
        t = uptime_s()
        if cadence.takes(t):
            decoded, image = capture.retrieve()
            if not decoded:
                continue
            grey = image if image.ndim == 2 else cv2.cvtColor(image, cv2.COLOR_BGR2GRAY)
            if camera.size and grey.shape[::-1] != camera.size:
                # The sill is given in pixels, so another size would count at the wrong place.
                gives, asked = ("{}×{}".format(*size) for size in (grey.shape[::-1], camera.size))
                raise OSError(f"{camera.source} gives {gives}, not the size {asked}")
            colour = (
                np.asarray(image, np.uint8) if camera.view.in_colour and image.ndim == 3 else None
            )
            yield LiveFrame(t, np.asarray(grey, np.uint8), colour=colour, refused=refused)
    raise OSError(f"{camera.source} stopped giving pictures")

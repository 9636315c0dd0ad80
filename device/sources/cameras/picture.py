"""Pictures of what a camera sees: a small one with the sill drawn in, and a full one to aim by."""

import cv2
import numpy as np

from counting.video.frames import Frame, Luma
from fieldrecords.footage import LARGEST_PICTURE_BYTES, PIECE_BYTES
from fieldrecords.view import View

_LONGER_SIDE_PX = 320  # about 8 kB
_QUALITY = 60
_ORANGE = (0, 140, 255)
_FULL_QUALITIES = (70, 50, 35, 20)  # below the last, a smaller picture shows more
_FULL_BYTES_PER_PIXEL = 0.1


def small_picture(image: Luma, view: View) -> bytes:
    scale = min(1.0, _LONGER_SIDE_PX / max(image.shape))
    small = cv2.resize(image, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
    coloured = cv2.cvtColor(small, cv2.COLOR_GRAY2BGR)
    x1, y1, x2, y2 = (round(value * scale) for value in view.sill)
    cv2.line(coloured, (x1, y1), (x2, y2), _ORANGE, 1, cv2.LINE_AA)
    return _jpeg(coloured, _QUALITY)


def full_picture(frame: Frame) -> bytes:
    """At the camera's own size, unless no quality makes that small enough to send."""
    image = frame.image if (colour := frame.bgr()) is None else colour
    room = min(max(frame.image.size * _FULL_BYTES_PER_PIXEL, PIECE_BYTES), LARGEST_PICTURE_BYTES)
    while True:
        for quality in _FULL_QUALITIES:
            if len(jpeg := _jpeg(image, quality)) <= room:
                return jpeg
        image = np.asarray(cv2.pyrDown(image), np.uint8)


def _jpeg(image: cv2.typing.MatLike, quality: int) -> bytes:
    return cv2.imencode(".jpg", image, [cv2.IMWRITE_JPEG_QUALITY, quality])[1].tobytes()

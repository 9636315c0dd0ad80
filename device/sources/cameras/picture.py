"""A small picture of what a camera sees, with the sill drawn where the site file puts it."""

import cv2

from counting.video.frames import Luma
from fieldrecords.view import View

_LONGER_SIDE_PX = 320  # about 8 kB
_QUALITY = 60
_ORANGE = (0, 140, 255)


def small_picture(image: Luma, view: View) -> bytes:
    scale = min(1.0, _LONGER_SIDE_PX / max(image.shape))
    small = cv2.resize(image, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
    coloured = cv2.cvtColor(small, cv2.COLOR_GRAY2BGR)
    x1, y1, x2, y2 = (round(value * scale) for value in view.sill)
    cv2.line(coloured, (x1, y1), (x2, y2), _ORANGE, 1, cv2.LINE_AA)
    return cv2.imencode(".jpg", coloured, [cv2.IMWRITE_JPEG_QUALITY, _QUALITY])[1].tobytes()

"""Tells from brightness alone that a picture is the last one again, as most of a night's are."""

from dataclasses import dataclass
from typing import cast

import cv2

from counting.video.frames import Floats, Frame
from counting.video.side.wall import LOG
from counting.video.side.window import Window

# Log brightness, from the greatest fall to the greatest rise, so that exposure does not count.
# It is about the least contrast at which a body is marked.
_STIRRED = 0.055
_SMOOTH = (5, 5)  # about a fish's depth, over which a real camera's noise falls below that
_LONGEST_S = 0.95  # the wall is followed, and the camera's sight checked, at least this often


@dataclass
class Stillness:
    last: Floats | None = None  # the last picture that was not passed over, so slow change adds up
    last_t: float = 0.0

    def is_repeat(self, t: float, frame: Frame, window: Window) -> bool:
        now = cast(Floats, cv2.LUT(window.thumbnail(frame.image), LOG))
        if self.last is not None and t - self.last_t < _LONGEST_S:
            change = cv2.blur(now - self.last, _SMOOTH)
            least, most, _, _ = cv2.minMaxLoc(change, window.thumbnail_used)
            if most - least < _STIRRED:
                return True
        self.last, self.last_t = now, t
        return False

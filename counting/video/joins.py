"""Finds the place in one file at which the file before it left off.

Names give whole seconds. Files that join therefore seem to overlap a little, and files that do
overlap seem to do so by the wrong amount. The pictures themselves settle it where they can.
"""

from collections.abc import Sequence
from itertools import takewhile

import cv2
import msgspec
import numpy as np

from counting.video.footage import Footage
from counting.video.frames import Frame, Luma
from counting.video.listing import JOIN_S

NAME_ERROR_S = 1.0  # files that join may seem to overlap, or lie apart, by this much
_THUMBNAIL = (80, 60)  # small enough to average out a second compression
_CLEARLY = 0.7  # a repeated picture differs by under this share of what its neighbours do


class Ending(msgspec.Struct, frozen=True):
    """The last picture that was counted."""

    thumbnail: bytes
    change: float  # from the picture before it
    step_s: float

    @classmethod
    def of(cls, last_frames: Sequence[Frame], step_s: float) -> "Ending":
        before, last = _thumbnail(last_frames[0]), _thumbnail(last_frames[-1])
        return cls(last.tobytes(), _change(before, last), step_s)


def last_counted_t(ending: Ending, footage: Footage, by_clock_t: float) -> float:
    """That picture's time in `footage`: below zero if the footage begins after it."""
    last = np.frombuffer(ending.thumbnail, np.uint8).reshape(_THUMBNAIL[::-1])
    frames = footage.frames(by_clock_t - JOIN_S if by_clock_t > JOIN_S else None)
    near = takewhile(lambda frame: frame.t <= by_clock_t + JOIN_S, frames)
    changes = [(_change(last, _thumbnail(frame)), frame.t) for frame in near]
    if changes:
        least, t = min(changes)
        at = changes.index((least, t))
        beside = min(changes[at - 1][0], changes[at + 1][0]) if 0 < at < len(changes) - 1 else 0
        if least < _CLEARLY * max(ending.change, beside):
            return t
    return -ending.step_s if abs(by_clock_t + ending.step_s) <= NAME_ERROR_S else by_clock_t


def _thumbnail(frame: Frame) -> Luma:
    return np.asarray(cv2.resize(frame.image, _THUMBNAIL, interpolation=cv2.INTER_AREA), np.uint8)


def _change(a: Luma, b: Luma) -> float:
    """The root mean square, in which one moving fish outweighs noise everywhere."""
    return float(np.sqrt(np.mean(np.square(a.astype(np.float32) - b))))

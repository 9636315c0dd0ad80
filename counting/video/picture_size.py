"""Ties a view to the size of the picture on which it was drawn.

A sill is given in pixels. When a recorder is switched to another size, the same pixels are
another part of the river, so its pictures are brought back to the view's size.
"""

import math
from collections.abc import Iterable
from dataclasses import replace

import cv2
import numpy as np

from counting.video.detection.strip import check_view
from counting.video.frames import Frame, Luma
from counting.video.side.window import is_recropped
from fieldrecords.errors import InputError
from fieldrecords.view import Box, View

Size = tuple[int, int]  # width, height

_SAME_SHAPE = 0.02  # 1920×1080 is often coded as 1920×1088
_NUDGE = 0.25  # of the way from a sill to where it lies in pictures of the other size


def drawn_size(view: View, sizes: Iterable[Size]) -> Size | None:
    """Which of these sizes the view was drawn on, when nobody has said. None if it fits none.

    A sill reaches across much of its picture, so it is the smallest that holds the whole sill.
    Pictures of another shape than the first are not considered.
    """
    usable = [size for size in dict.fromkeys(sizes) if _can_count(view, size)]
    return min((size for size in usable if same_shape(size, usable[0])), default=None)


def is_still_for(drawn: Size, old_sill: Box, view: View, size: Size) -> bool:
    """Whether a changed view is for the size that the old one was for, or for today's `size`.

    A new mask or a nudged sill is given in the old pixels. A sill that was drawn afresh on today's
    pictures lies far from the old numbers.
    """
    if not (same_shape(drawn, size) and _can_count(view, drawn)):
        return False
    scaled = [each * size[0] / drawn[0] for each in old_sill]
    return math.dist(view.sill, old_sill) <= _NUDGE * math.dist(old_sill, scaled)


def check_size(view: View, size: Size, drawn: Size | None) -> str | None:
    """Raises `InputError` if such pictures cannot be counted. Returns a warning if they differ."""
    check_view(view, *(drawn or size))
    if drawn is None or counted_size(view, size, drawn) == size:
        return None
    said = "its pictures are {}×{}, and the sill is for {}×{}".format(*size, *drawn)
    if not same_shape(size, drawn):
        raise InputError(f"{said}, which is another shape; draw the sill again on one of them")
    return f"{said}, so they are counted at that size"


def counted_size(view: View, size: Size, drawn: Size) -> Size:
    """A window's clips that are cropped a little differently are each counted as they are."""
    return size if view.view == "side" and is_recropped(size, drawn) else drawn


def at_size(frame: Frame, size: Size) -> Frame:
    if frame.image.shape[1::-1] == size:
        return frame

    def resized(image: Luma) -> Luma:
        way = cv2.INTER_AREA if image.shape[1] > size[0] else cv2.INTER_LINEAR
        return np.asarray(cv2.resize(image, size, interpolation=way), np.uint8)

    def colour() -> Luma:
        whole = frame.bgr()
        assert whole is not None
        return resized(whole)

    return replace(
        frame, image=resized(frame.image), colour=None if frame.colour is None else colour
    )


def same_shape(one: Size, other: Size) -> bool:
    return abs(one[0] * other[1] / (one[1] * other[0]) - 1) <= _SAME_SHAPE


def _can_count(view: View, size: Size) -> bool:
    try:
        check_view(view, *size)
    except InputError:
        return False
    return True

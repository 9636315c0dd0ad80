"""Measures a fish from snout to tail.

In any one frame a thin tail is lost in the noise, so the contrast along the body is kept for each
frame near the sill and the length is read from their median.
"""

import cv2
import numpy as np

from counting.video.detection.strip import FISH
from counting.video.frames import Floats
from counting.video.tracking.tracks import Point

_NEAR_SILL = 2 * FISH
_LEAST_SCORE = 6.0  # fainter bodies are mostly ripples, and not worth the time
_HALF_LONG, _HALF_WIDE = round(1.6 * FISH), round(0.1 * FISH)
_TIP = 0.08  # share of the thickest part's contrast, at which the body is taken to end
_BLUR_PX = 0.5  # that smoothing adds to any length


def keep_profile(point: Point, t: float, plain: Floats, sill_y: float) -> None:
    """`plain` still has the water in it: taking that out also rubs off part of a slow fish."""
    body = point.body
    if point.t != t or not body.whole or body.score < _LEAST_SCORE:
        return
    if abs(body.place.imag - sill_y) > _NEAR_SILL:
        return
    way = body.axis if body.taper > 0 else -body.axis  # head first, so that profiles line up
    corner = body.place - (0.5 + 0.5j) - way * complex(_HALF_LONG, _HALF_WIDE)
    patch = cv2.warpAffine(
        plain,
        np.array([[way.real, -way.imag, corner.real], [way.imag, way.real, corner.imag]]),
        (2 * _HALF_LONG + 1, 2 * _HALF_WIDE + 1),
        flags=cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP,
    )
    point.profile = np.add.reduce(patch) * np.float32(body.shade)


def length_of(points: list[Point]) -> float | None:
    """In typical fish; None if the body was never seen alone near the sill."""
    profiles = np.array([point.profile for point in points if point.profile is not None])
    if not len(profiles):
        return None
    profiles.sort(axis=0)
    usual = profiles[len(profiles) // 2]
    thickest = _HALF_LONG - 4 + int(usual[_HALF_LONG - 4 : _HALF_LONG + 5].argmax())
    above = usual - _TIP * usual[thickest]
    if above[thickest] <= 0:
        return None
    return max(_reach(above[thickest:]) + _reach(above[thickest::-1]) - _BLUR_PX, 1) / FISH


def _reach(above: Floats) -> float:
    """How far the values stay above zero."""
    for index in range(1, len(above)):
        if above[index] <= 0:
            return index - float(above[index] / (above[index] - above[index - 1]))
    return len(above) - 1

"""Cuts the band of water around the sill out of a picture, always in the same pose and scale.

In the strip the sill is level, downstream is down and a fish is FISH px long, so nothing after this
step depends on the camera's resolution or on how it was mounted.
"""

import math

import cv2
import numpy as np

from counting.video.frames import Luma
from fieldrecords.errors import InputError
from fieldrecords.view import FLOW_VECTORS, View, mask_corners

FISH = 20.0  # the least at which two fish side by side still show a gap
CELL = 10  # half a fish: the grid on which lighting is followed
_REACH = 3.5 * FISH  # each side of the sill: four frames of fast water at 2 fps
_OVERHANG = FISH  # past the sill's ends, so that a fish there is seen whole
_LEAST_ANGLE_DEG = 15  # between sill and flow; nearer, and downstream has no clear side
_LEAST_FISH_PX = 8
# Past these, the frames that the counter holds would not fit in a unit's memory.
MOST_SIDE_PX, _MOST_SILL_FISH = 8192, 250


def check_view(view: View, width: int, height: int) -> None:
    """Refuses a view that cannot be counted in a picture of this size."""
    if view.view not in ("overhead", "side"):
        raise InputError(f"the view must be overhead or side, not {view.view!r}")
    if max(width, height) > MOST_SIDE_PX:
        raise InputError(
            f"a {width}×{height} picture is too large: no side may be over {MOST_SIDE_PX} px"
        )
    x1, y1, x2, y2 = view.sill
    sill = ",".join(f"{value:g}" for value in view.sill)
    if not all(0 <= x <= width and 0 <= y <= height for x, y in ((x1, y1), (x2, y2))):
        raise InputError(f"the sill {sill} lies outside the {width}×{height} picture")
    if not _LEAST_FISH_PX <= view.fish_px <= max(width, height):
        raise InputError(
            f"a fish length of {view.fish_px:g} px cannot be counted: it must be from "
            f"{_LEAST_FISH_PX} px to the picture's {max(width, height)} px"
        )
    length = math.hypot(x2 - x1, y2 - y1)
    if view.view == "overhead" and length < view.fish_px / 2:
        raise InputError(f"the sill {sill} is shorter than half a fish")
    if length < view.fish_px / 8:
        raise InputError(f"the sill {sill} is shorter than a fish is deep")
    if length > _MOST_SILL_FISH * view.fish_px:
        raise InputError(
            f"the sill {sill} is over {_MOST_SILL_FISH} fish long: check the fish length"
        )
    flow_x, flow_y = FLOW_VECTORS[view.flow]
    across = abs((x2 - x1) * flow_y - (y2 - y1) * flow_x) / length
    if across < math.sin(math.radians(_LEAST_ANGLE_DEG)):
        raise InputError(f"the sill {sill} runs along the flow ({view.flow}); it must cross it")


def unmasked(view: View, width: int, height: int) -> Luma:
    """255 where the picture is to be used, 0 where the view masks it."""
    used = np.full((height, width), 255, np.uint8)
    for shape in view.mask:
        if len(shape) != 4:
            cv2.fillPoly(used, [np.round(mask_corners(shape)).astype(np.int32)], 0)
            continue
        x1, y1, x2, y2 = shape
        left, right = sorted(max(round(x), 0) for x in (x1, x2))
        top, bottom = sorted(max(round(y), 0) for y in (y1, y2))
        used[top:bottom, left:right] = 0
    return used


class Strip:
    """Places are complex numbers, x + iy, measured from the corner of the first pixel."""

    def __init__(self, view: View, width: int, height: int) -> None:
        check_view(view, width, height)
        self._first, self._second = complex(*view.sill[:2]), complex(*view.sill[2:])
        self.px = view.fish_px / FISH  # picture pixels in one of the strip's
        flow = complex(*FLOW_VECTORS[view.flow])
        along = (self._second - self._first) / abs(self._second - self._first)
        start = self._first
        if (flow / along).imag < 0:
            along, start = -along, self._second
        self._step = along * self.px
        self.flow = flow / along

        corners = [(complex(x, y) - start) / self._step for x in (0, width) for y in (0, height)]
        sill_length = abs(self._second - self._first) / self.px
        left = max(-_OVERHANG, min(c.real for c in corners))
        right = min(sill_length + _OVERHANG, max(c.real for c in corners))
        top = max(-_REACH, min(c.imag for c in corners))
        bottom = min(_REACH, max(c.imag for c in corners))
        self.width, self.height = (
            max(math.ceil(side / CELL - 1e-6), 1) * CELL for side in (right - left, bottom - top)
        )
        self._origin = start + complex(left, top) * self._step
        self.sill_y = -top
        self._plan_cut(width, height)
        self.used = (self._cut(unmasked(view, width, height), True) > 250).astype(np.uint8)
        if not self.used[max(round(self.sill_y) - 1, 0) : round(self.sill_y) + 1].any():
            raise InputError("the mask covers the whole sill")

    def _plan_cut(self, width: int, height: int) -> None:
        """Halving is OpenCV's fastest way to shrink; a warp does whatever is left."""
        self._halvings = max(0, math.floor(math.log2(self.px * 1.25)))
        shrink = 2**self._halvings
        corners = [
            self.to_picture(complex(x, y)) for x in (0, self.width) for y in (0, self.height)
        ]
        left, right = _span([c.real for c in corners], width, shrink)
        top, bottom = _span([c.imag for c in corners], height, shrink)
        self._crop = slice(top, bottom), slice(left, right)
        step = self._step / shrink
        first = (self.to_picture(0.5 + 0.5j) - complex(left, top)) / shrink - (0.5 + 0.5j)
        self._warp = np.array(
            [[step.real, -step.imag, first.real], [step.imag, step.real, first.imag]]
        )
        size = (right - left) // shrink, (bottom - top) // shrink
        self._in_pose = size == (self.width, self.height) and np.allclose(self._warp, np.eye(2, 3))

    def cut(self, image: Luma) -> Luma:
        return self._cut(image, False)

    def _cut(self, image: Luma, black_outside: bool) -> Luma:
        part: cv2.typing.MatLike = image[self._crop]
        for _ in range(self._halvings):
            part = cv2.resize(part, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)
        if not self._in_pose:
            part = cv2.warpAffine(
                part,
                self._warp,
                (self.width, self.height),
                flags=cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP,
                borderMode=cv2.BORDER_CONSTANT if black_outside else cv2.BORDER_REPLICATE,
            )
        return np.array(part, np.uint8)  # a copy: cameras reuse their buffers

    def to_picture(self, place: complex) -> complex:
        return self._origin + place * self._step

    def along(self, place: complex) -> float:
        """0 at the sill's first end and 1 at its second."""
        return ((self.to_picture(place) - self._first) / (self._second - self._first)).real


def _span(values: list[float], limit: int, multiple: int) -> tuple[int, int]:
    low, high = max(math.floor(min(values)), 0), min(math.ceil(max(values)), limit)
    return low, low + (high - low) // multiple * multiple

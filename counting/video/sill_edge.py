"""Looks for a weir's sill: one straight, fixed line right across the flow."""

from itertools import takewhile
from typing import NamedTuple

import cv2
import numpy as np

from counting.video.detection.strip import unmasked
from counting.video.footage import Footage
from counting.video.frames import Floats
from fieldrecords.view import FLOW_VECTORS, Box, Flow, Shape, View

_SAMPLE_S, _SAMPLE_STEP_S = 12.0, 0.5  # long enough for fish and foam to have moved on
_LONGER_SIDE_PX = 320
_STEEPEST = 0.7  # rise over run, from square to the flow: 35 degrees
_MARGIN = 0.2  # of the picture: a line nearer its edge is a bank or a frame, and leaves no water
_HALF_WIDTHS_PX = (2, 4, 8)  # of the bars that are looked for, in the reduced picture
_SHOWS_ALONG = 0.7  # share of its length along which a line must show
_LEAST_CONTRAST = 0.025  # log brightness
_STANDS_OUT = 1.6  # times any other line: one plank among many is no sill
_APART_PX = 16  # lines nearer than this are the same sill's


class _Line(NamedTuple):
    contrast: float
    middle: float  # its row at the picture's middle column
    slope: float


def find_sill(footage: Footage, flow: Flow | None, mask: tuple[Shape, ...] = ()) -> Box | None:
    """None if no line stands out. Without `flow`, both ways are tried."""
    scale = min(_LONGER_SIDE_PX / max(footage.width, footage.height), 1.0)
    bed = _bed(footage, scale, mask)
    ways = [bool(FLOW_VECTORS[flow][1])] if flow else [True, False]
    # A lip is a bar, darker or paler than both sides. Failing that, take a step in brightness,
    # which may be where the water breaks white and so a little below the lip.
    for bar in (True, False):
        found = [(line, level) for level in ways if (line := _best(bed if level else bed.T, bar))]
        if found:
            line, level = max(found)
            across, down = (footage.width, footage.height)[:: 1 if level else -1]
            first, last = _ends((line.middle + 0.5) / scale, line.slope, across, down)
            return (*first, *last) if level else (first[1], first[0], last[1], last[0])
    return None


def _bed(footage: Footage, scale: float, mask: tuple[Shape, ...]) -> Floats:
    """The log of the median picture, and NaN where it is masked."""
    size = max(round(footage.width * scale), 1), max(round(footage.height * scale), 1)
    pictures, due_t = [], 0.0
    for frame in takewhile(lambda frame: frame.t < _SAMPLE_S, footage.frames()):
        if frame.t >= due_t:
            pictures.append(cv2.resize(frame.image, size, interpolation=cv2.INTER_AREA))
            due_t = frame.t + _SAMPLE_STEP_S
    bed: Floats = np.log(np.median(np.array(pictures), axis=0) + 10).astype(np.float32)
    used = unmasked(View((0, 0, 0, 0), "down", 0, mask), footage.width, footage.height)
    bed[cv2.resize(used, size, interpolation=cv2.INTER_AREA) < 255] = np.nan
    return bed


def _best(bed: Floats, bar: bool) -> _Line | None:
    """The clearest line from side to side, if it stands out from the rest."""
    height, width = bed.shape
    if min(height, width) < 4 * max(_HALF_WIDTHS_PX):
        return None
    rows = np.arange(round(_MARGIN * height), round((1 - _MARGIN) * height))
    columns = np.arange(0, width, max(width // 48, 1))
    rises = np.arange(-round(_STEEPEST * width), round(_STEEPEST * width) + 1, 2)
    marks = _marks(bed, bar)
    contrasts = np.zeros((len(rises), len(rows)), np.float32)
    for index, rise in enumerate(rises):
        at = np.round(rows[:, None] + rise * (columns / width - 0.5)).astype(int)
        values = marks[:, at.clip(0, height - 1), columns]
        # What is masked or out of the picture counts neither way, but half must be in view.
        values[:, (at < 0) | (at >= height)] = np.nan
        seen = (~np.isnan(values[0])).sum(axis=1)
        weakest = np.sort(values, axis=2)[
            :, rows - rows[0], (seen * (1 - _SHOWS_ALONG)).astype(int)
        ]
        contrasts[index] = np.where(seen > len(columns) / 2, weakest.max(axis=0), 0)
    index, row = divmod(int(contrasts.argmax()), len(rows))
    best = float(contrasts[index, row])
    others = contrasts[:, abs(rows - rows[row]) > _APART_PX]
    if best < max(_LEAST_CONTRAST, _STANDS_OUT * others.max(initial=0)):
        return None
    # A thick bar fits several lines almost as well. The middle one of those is on its centre.
    indexes, near = np.nonzero(contrasts >= 0.9 * best)
    return _Line(best, float(rows[near].mean()), float(rises[indexes].mean()) / width)


def _marks(bed: Floats, bar: bool) -> Floats:
    """Two pictures: how much each place is the middle of a dark and a pale bar, or of each step."""
    smooth = cv2.blur(np.nan_to_num(bed), (5, 1))
    smooth[cv2.dilate(np.isnan(bed).view(np.uint8), np.ones((1, 5), np.uint8)) > 0] = np.nan
    found = []
    for reach in _HALF_WIDTHS_PX if bar else _HALF_WIDTHS_PX[:1]:
        padded = np.pad(smooth, ((reach, reach), (0, 0)), mode="edge")
        above, below = padded[: -2 * reach] - smooth, padded[2 * reach :] - smooth
        bars = [np.minimum(above, below), np.minimum(-above, -below)]
        found.append(bars if bar else [above - below, below - above])
    marks: Floats = np.max(found, axis=0)
    return marks


def _ends(
    middle: float, slope: float, across: int, down: int
) -> tuple[tuple[int, int], tuple[int, int]]:
    """Where the line leaves a picture that is `across` wide and `down` high."""
    ends = []
    for x in (0.0, float(across)):
        y = middle + slope * (x - across / 2)
        inside = min(max(y, 0), down)
        ends.append((round(x if inside == y else x + (inside - y) / slope), round(inside)))
    return ends[0], ends[1]

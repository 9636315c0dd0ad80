"""What a camera looks at: the little that a site must tell the counter."""

from dataclasses import dataclass
from typing import Literal

Flow = Literal["down", "up", "left", "right"]
Box = tuple[float, float, float, float]

FLOW_VECTORS: dict[Flow, tuple[int, int]] = {
    "down": (0, 1),
    "up": (0, -1),
    "left": (-1, 0),
    "right": (1, 0),
}


@dataclass(frozen=True)
class View:
    """What a camera looks at: the sill that fish cross, the way the water runs, and their size.

    Coordinates are pixels from the picture's top left corner.
    """

    sill: Box  # the line's two ends: x1, y1, x2, y2
    flow: Flow  # which way the water moves in the picture
    fish_px: float  # a typical fish's length
    mask: tuple[Box, ...] = ()  # rectangles to leave out: left, top, right, bottom
    mm_per_px: float | None = None

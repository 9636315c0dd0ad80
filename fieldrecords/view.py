"""What a camera looks at: the little that a site must tell the counter."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Literal

from fieldrecords.errors import InputError

Flow = Literal["down", "up", "left", "right"]
Viewpoint = Literal["overhead", "side"]
Box = tuple[float, float, float, float]
# Four numbers are a rectangle's opposite corners. Six or more are a polygon's: x1, y1, x2, y2 ...
Shape = tuple[float, ...]

MOST_CORNERS = 200
_FURTHEST_PX = 1e6  # a corner may lie outside the picture, but drawing needs 32-bit numbers

FLOW_VECTORS: dict[Flow, tuple[int, int]] = {
    "down": (0, 1),
    "up": (0, -1),
    "left": (-1, 0),
    "right": (1, 0),
}


@dataclass(frozen=True)
class View:
    """What a camera looks at: the sill that fish cross, the way the water runs, and their size.

    Coordinates are pixels from the picture's top left corner. Each shape in `mask` is left out:
    four numbers are a rectangle's left, top, right and bottom, and more are a polygon's corners,
    x1, y1, x2, y2, x3, y3 and so on. `view` is "overhead" for a camera above the water, or "side"
    for one at a fishway's window or in a camera box.
    """

    sill: Box  # the line's two ends: x1, y1, x2, y2
    flow: Flow  # which way the water moves in the picture
    fish_px: float  # a typical fish's length
    mask: tuple[Shape, ...] = ()
    mm_per_px: float | None = None
    view: Viewpoint = "overhead"

    @property
    def in_colour(self) -> bool:
        """Whether frames are counted and recorded in colour."""
        return self.view == "side"


def mask_corners(shape: Sequence[float]) -> list[tuple[float, float]]:
    """A mask's corners in order, be it a rectangle or a polygon."""
    if len(shape) < 4 or len(shape) % 2 or len(shape) > 2 * MOST_CORNERS:
        raise InputError(
            "give four numbers for a rectangle, x1,y1,x2,y2, or an x and a y for each of a "
            f"polygon's 3 to {MOST_CORNERS} corners, not {len(shape)} numbers"
        )
    if len(shape) == 4:
        x1, y1, x2, y2 = shape
        return [(x1, y1), (x2, y1), (x2, y2), (x1, y2)]
    if not all(abs(value) <= _FURTHEST_PX for value in shape):
        raise InputError("a polygon's corner lies far outside any picture")
    return list(zip(shape[::2], shape[1::2], strict=True))


def describe(view: View) -> str:
    """Names what a counter's saved state depends on. Released views must keep their words."""
    words = [view.flow, *(repr(float(number)) for number in (*view.sill, view.fish_px))]
    for shape in view.mask:
        edges = " ".join(repr(float(number)) for number in shape)
        words.append(edges if len(shape) == 4 else f"({edges})")
    return " ".join(words if view.view == "overhead" else [*words, view.view])


def identity(view: View) -> dict[str, object]:
    """The view as it goes into a count's id. An overhead view has the id that it always had."""
    return {key: value for key, value in asdict(view).items() if value != "overhead"}

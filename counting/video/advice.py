"""What to tell a person about a count that may be wrong."""

from collections.abc import Sequence
from pathlib import Path

from counting.video.crossings import Crossing
from counting.video.judging.doubt import Doubt
from fieldrecords.view import FLOW_VECTORS, View

# The overhead counter wants a few fish lengths of water on each side of the sill. A picture with
# less, whose fish are also large in pixels, is most often a window's.
_LEAST_LENGTHS, _LARGE_FISH_PX = 5.0, 60.0
# A few smolts turn back at any weir, but not this many, and this many for each that goes on.
_MANY_UP, _UP_FOR_EACH_DOWN = 5, 3
_LEAST_FPS = 1.9


def view_hint(view: View, width: int, height: int) -> str | None:
    """What is amiss with a view's settings, for pictures of this size."""
    x1, y1, x2, y2 = view.sill
    span_px, ends = (width, (x1, x2)) if FLOW_VECTORS[view.flow][0] else (height, (y1, y2))
    if view.view == "side":
        return _near_an_end(view, min(min(ends), span_px - max(ends)), span_px)
    return _like_a_window(view, span_px / view.fish_px)


def _near_an_end(view: View, room_px: float, span_px: int) -> str | None:
    if room_px >= min(view.fish_px / 2, span_px / 3):
        return None
    return (
        "the line is within half a fish's length of an end of the picture, so fish can come and "
        "go without being seen to cross it, and the count may be too low. Draw it near the middle"
    )


def _like_a_window(view: View, lengths: float) -> str | None:
    if lengths >= _LEAST_LENGTHS or view.fish_px < _LARGE_FISH_PX:
        return None
    return (
        f"the picture shows only {lengths:.1f} fish lengths of water, which is too little to count "
        "well from above. If the fish are seen from the side, at a window or in a camera box, give "
        '--view side (in a site file, view = "side")'
    )


def flow_warnings(view: View, crossings: Sequence[Crossing]) -> list[str]:
    """A flow given the wrong way exchanges down and up. At a window, most fish do go up."""
    up = sum(crossing.direction == "up" for crossing in crossings)
    if view.view != "overhead" or up < max(_MANY_UP, _UP_FOR_EACH_DOWN * (len(crossings) - up)):
        return []
    other = {"down": "up", "up": "down", "left": "right", "right": "left"}[view.flow]
    return [
        f"{up:,} of the {len(crossings):,} fish went upstream. Unless this is an upstream run, the "
        f"flow is the wrong way round: if the water moves {other} in the picture, give "
        f"--flow {other}"
    ]


def doubt_warnings(doubts: Sequence[Doubt]) -> list[str]:
    """One warning for each kind of doubt, in the words of its longest stretch."""
    warnings = []
    for kind in dict.fromkeys(doubt.kind for doubt in doubts):
        alike = [doubt for doubt in doubts if doubt.kind == kind]
        longest = max(alike, key=lambda doubt: doubt.end_t - doubt.start_t)
        when = f"from {_clock(longest.start_t)} to {_clock(longest.end_t)}"
        if (more := len(alike) - 1) > 0:
            when += f", nor in {more} more stretch{'es' if more > 1 else ''}"
        warnings.append(f"the count is not to be trusted {when}: {longest.text}")
    return warnings


def _clock(seconds: float) -> str:
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{rest:02}"


def slow_rate_hint(path: Path, fps: float) -> list[str]:
    """A warning, or none."""
    return [f"{path}: at {fps:.2g} frames a second, fish pass unseen"] if fps < _LEAST_FPS else []

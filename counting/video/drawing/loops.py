"""Cuts a small looping picture out of a clip, with one tracked body held in its middle."""

from collections.abc import Sequence
from io import BytesIO
from itertools import takewhile
from pathlib import Path

import cv2
import numpy as np
from PIL import Image

from counting.video.footage import open_footage
from fieldrecords.errors import InputError

SIDE_PX = 160
_FISH_ACROSS = 2.6  # enough water to see it slide past a fish, and keep pace with foam
_REACH_S = 1.2  # each side of the crossing: a glance takes no longer
_MOST_FRAMES = 14
_SHORTEST_FRAME_MS, _PAUSE_MS = 120, 350
_MOST_GAIN = 2.5  # night video is dim, but more contrast than this shows only its noise
_TICK = (0, 159, 230)  # the orange of a chosen track in the player


def cut_loop(
    clip: Path, crossed_t: float, track: Sequence[tuple[float, float, float]], fish_px: float
) -> bytes:
    """An animated WebP. `track` is t, x and y, and all is in the clip's own seconds and pixels."""
    t, x, y = np.array(track, float).T
    first_t, last_t = max(t[0], crossed_t - _REACH_S), min(t[-1], crossed_t + _REACH_S)
    footage = open_footage(clip)
    slack_s, side = 0.6 / footage.fps, max(round(_FISH_ACROSS * fish_px), 16)
    frames = footage.frames(first_t - slack_s if first_t > slack_s else None)
    crops = []
    for frame in takewhile(lambda frame: frame.t <= max(last_t, first_t) + slack_s, frames):
        middle = float(np.interp(frame.t, t, x)), float(np.interp(frame.t, t, y))
        picture = frame.image if (colour := frame.bgr()) is None else colour
        crops.append(cv2.getRectSubPix(picture, (side, side), middle))
    if not crops:
        raise InputError(f"{clip}: the clip does not show that moment")
    every = -(-len(crops) // _MOST_FRAMES)
    low, middle_tone, high = np.percentile(crops[::every], [0.2, 50, 99.8])
    gain = min(_MOST_GAIN, max(1.0, 120 / max(middle_tone - low, high - middle_tone, 1)))
    pictures = [_finish((crop - middle_tone) * gain + 128) for crop in crops[::every]]
    step_ms = max(round(1000 * every / footage.fps), _SHORTEST_FRAME_MS)
    durations = [step_ms] * (len(pictures) - 1) + [_PAUSE_MS]
    file = BytesIO()
    pictures[0].save(
        file, "WEBP", save_all=True, append_images=pictures[1:], duration=durations, method=0
    )
    return file.getvalue()


def _finish(crop: cv2.typing.MatLike) -> Image.Image:
    """Enlarged, with a tick at each edge that points to the middle."""
    sized = cv2.resize(
        np.clip(crop, 0, 255).astype(np.uint8), (SIDE_PX, SIDE_PX), interpolation=cv2.INTER_CUBIC
    )
    picture = cv2.cvtColor(sized, cv2.COLOR_GRAY2BGR) if sized.ndim == 2 else sized
    middle, tick = slice(SIDE_PX // 2 - 1, SIDE_PX // 2 + 1), SIDE_PX // 16
    for edge in (slice(tick), slice(-tick, None)):
        picture[edge, middle] = picture[middle, edge] = _TICK
    return Image.fromarray(picture[..., ::-1])

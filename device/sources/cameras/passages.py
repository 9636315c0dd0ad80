"""Turns the counter's crossings into records that are cheap to send."""

import math
from collections.abc import Iterable
from datetime import datetime, timedelta

import numpy as np

from counting.video.counter import Crossing
from fieldrecords.records.base import to_us
from fieldrecords.records.video import Passage

Point = tuple[float, float, float]  # t, x, y

_MOST_POINTS = 6
_ON_THE_FISH = 0.3  # in fish lengths: a mark this near the true track still points at its fish
_TRACK_REACH_S = 6.0  # no clip shows more


def to_passage(camera: str, crossing: Crossing, zero: datetime) -> Passage:
    """`zero` is the moment at which the frames' `t` was 0."""
    near = [point for point in crossing.track if abs(point[0] - crossing.t) <= _TRACK_REACH_S]
    return Passage(
        source=camera,
        time=zero + timedelta(milliseconds=round(crossing.t * 1000)),
        direction=crossing.direction,
        length_px=crossing.length_px,
        length_mm=crossing.length_mm,
        along=crossing.along,
        confidence=crossing.confidence,
        cues={name: value for name, value in crossing.cues.items() if math.isfinite(value)},
        track=tuple(
            (round((t - crossing.t) * 100) * 10, round(x), round(y))
            for t, x, y in thin(near, _ON_THE_FISH * crossing.length_px)
        ),
    )


def thin(track: list[Point], tolerance_px: float) -> list[Point]:
    """The ends, and then whichever point lies furthest from where the others put it in time."""
    if len(track) < 3:
        return track
    t, x, y = np.array(track).T
    kept = [0, len(track) - 1]
    while len(kept) < _MOST_POINTS:
        miss_px = np.hypot(np.interp(t, t[kept], x[kept]) - x, np.interp(t, t[kept], y[kept]) - y)
        if miss_px.max() <= tolerance_px:
            break
        kept = sorted([*kept, int(miss_px.argmax())])
    return [track[index] for index in kept]


def clip_spans_ms(passages: Iterable[Passage]) -> list[tuple[int, int]]:
    moments = ((to_us(passage.time) // 1000, *passage.shown_ms) for passage in passages)
    return [(ms - before, ms + after) for ms, before, after in moments]

"""Turns the counter's crossings into records that are cheap to send."""

import math
from collections.abc import Iterable
from dataclasses import replace
from datetime import datetime, timedelta
from typing import TypeVar

import numpy as np

from counting.video.counter import Crossing, Doubt
from counting.video.crossings import Verdict
from counting.video.learning.features import pack_features
from counting.video.timeline.rejects import is_close
from fieldrecords.records.base import to_us
from fieldrecords.records.video import LONGEST_DOUBT, Crossed, Passage, Reject
from fieldrecords.records.video import Doubt as DoubtRecord
from fieldrecords.records.watch import LONGEST_SPAN

Point = tuple[float, float, float]  # t, x, y
Kind = TypeVar("Kind", Passage, Reject)

_MOST_POINTS = 6
_ON_THE_FISH = 0.3  # in fish lengths: a mark this near the true track still points at its fish
_TRACK_REACH_S = 6.0  # no clip shows more


def to_doubt(camera: str, doubt: Doubt, zero: datetime) -> DoubtRecord:
    """`zero` is the moment at which the frames' `t` was 0."""
    start, end = (
        zero + timedelta(milliseconds=round(t * 1000)) for t in (doubt.start_t, doubt.end_t)
    )
    return DoubtRecord(
        source=camera,
        time=min(max(start, end - LONGEST_SPAN), end),
        end=end,
        reason=doubt.kind,
        text=doubt.text[:LONGEST_DOUBT],
    )


def to_passage(camera: str, crossing: Crossing, zero: datetime) -> Passage:
    """`zero` is the moment at which the frames' `t` was 0."""
    cues = {name: value for name, value in crossing.cues.items() if math.isfinite(value)}
    return _to_record(Passage, camera, crossing, zero, cues)


def with_track_scaled(crossing: Crossing, scale: float) -> Crossing:
    """A track is drawn on clips, which have the size that was filmed, not the one counted."""
    return replace(crossing, track=tuple((t, x * scale, y * scale) for t, x, y in crossing.track))


def to_rejects(camera: str, verdicts: Iterable[Verdict], zero: datetime) -> list[Reject]:
    """Of the verdicts that went against, those that a person or a model could overturn."""
    return [
        _to_record(Reject, camera, verdict.crossing, zero, {})
        for verdict in verdicts
        if verdict.against and verdict.is_open and is_close(verdict.crossing)
    ]


def _to_record(
    kind: type[Kind], camera: str, crossing: Crossing, zero: datetime, cues: dict[str, float]
) -> Kind:
    near = [point for point in crossing.track if abs(point[0] - crossing.t) <= _TRACK_REACH_S]
    return kind(
        source=camera,
        time=zero + timedelta(milliseconds=round(crossing.t * 1000)),
        direction=crossing.direction,
        length_px=crossing.length_px,
        length_mm=crossing.length_mm,
        along=crossing.along,
        confidence=crossing.confidence,
        cues=cues,
        track=tuple(
            (round((t - crossing.t) * 100) * 10, round(x), round(y))
            for t, x, y in thin(near, _ON_THE_FISH * crossing.length_px)
        ),
        features=pack_features(crossing.features) if crossing.features else b"",
        log_odds=crossing.log_odds if crossing.features else None,
        model=crossing.model,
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


def clip_spans_ms(passages: Iterable[Crossed]) -> list[tuple[int, int]]:
    moments = ((to_us(passage.time) // 1000, *passage.shown_ms) for passage in passages)
    return [(ms - before, ms + after) for ms, before, after in moments]

"""Video of the simulated site's earlier nights, made when a review, recount or audit asks for it.

Simulating each span afresh would take minutes, so a few simulated fish are laid over a loop of
simulated water, each crossing the sill at the moment of one stored passage or reject.
"""

import tempfile
from contextlib import closing
from dataclasses import replace
from datetime import datetime, timedelta
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from counting.video.files.h264 import H264File
from counting.video.simulation.minnows import SceneWithMinnows
from fieldrecords.footage import LONGEST_CLIP_MS, ClipInfo, Request
from fieldrecords.records.base import from_us
from fieldrecords.records.video import Passage, Reject
from ingest.footage.clips import keep_clip, to_ms
from ingest.store import Store
from ingest.store.watching import sight
from smoltwatch.demo.footage import WATER, LoneFish, lone_fish_for

_FRAME_MS = round(1000 / WATER.fps)
_IN_VIEW = timedelta(seconds=WATER.duration_s)
_CRF = 32
_MURK = 0.15  # of the contrast is left where the camera could not see

Picture = NDArray[np.int16]


def make_video(before: datetime, store: Store, site: str, unit: str, request: Request) -> bool:
    """False for a span that the camera did not film, or that the running unit did."""
    start, end = from_us(request.start_ms * 1000), from_us(request.end_ms * 1000)
    camera = f"{unit}/{request.camera}"
    seeing, blind = sight(store, site, camera, start, end)
    if start >= before or not (seeing.pairs() or blind):
        return False
    crossings = [
        (to_ms(row.record.time), lone_fish_for(row.record))
        for kind in (Passage, Reject)
        for row in store.read(site, kind, start - _IN_VIEW, end + _IN_VIEW, source=camera)
    ]
    size = WATER.width, WATER.height
    with tempfile.TemporaryDirectory(prefix="smoltwatch-") as folder:
        draft = Path(folder) / "clip.mp4"
        for first_ms in range(request.start_ms, request.end_ms, LONGEST_CLIP_MS):
            last_ms = min(first_ms + LONGEST_CLIP_MS, request.end_ms)
            with closing(H264File(draft, size, WATER.fps, crf=_CRF)) as file:
                for ms in range(first_ms, last_ms, _FRAME_MS):
                    picture = _picture(ms, crossings)
                    if any(ms * 1000 in stretches for stretches in blind.values()):
                        picture = picture * _MURK + picture.mean() * (1 - _MURK)
                    file.add(ms - first_ms, picture.clip(0, 255).astype(np.uint8))
            info = ClipInfo(request.camera, first_ms, last_ms, WATER.fps, *size)
            keep_clip(store, site, unit, info, draft)
    return True


def _picture(ms: int, crossings: list[tuple[int, LoneFish]]) -> Picture:
    water = _water()
    picture = water[ms // _FRAME_MS % len(water)]
    for crossing_ms, (scene, crosses_ms, _) in crossings:
        frames = _fish(scene)
        if 0 <= (index := round((ms - crossing_ms + crosses_ms) / _FRAME_MS)) < len(frames):
            picture = picture + frames[index]
    return picture


@cache
def _water() -> list[Picture]:
    return [frame.image.astype(np.int16) for frame in WATER.frames()]


@cache
def _fish(scene: SceneWithMinnows) -> list[NDArray[np.int8]]:
    """What one fish adds to each frame of its scene."""
    empty = replace(scene, fish=0, minnows=0)
    return [
        (one.image.astype(np.int16) - none.image).clip(-127, 127).astype(np.int8)
        for one, none in zip(scene.frames(), empty.frames(), strict=True)
    ]

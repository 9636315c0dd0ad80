"""Cuts a span of time out of a camera's footage, as small clips that a browser plays."""

from collections.abc import Iterable, Iterator
from contextlib import closing, suppress
from dataclasses import dataclass
from functools import lru_cache
from itertools import chain, pairwise
from pathlib import Path

import cv2
import numpy as np

from counting.video.files.h264 import H264File
from counting.video.footage import Footage, open_footage
from counting.video.frames import Frame, Luma
from fieldrecords.errors import InputError
from fieldrecords.footage import LONGEST_CLIP_MS, ClipInfo, Reel

_CRF = 32  # about 25 kB a second at 640×480, most of it ripples
# A large picture is reduced to this width, unless fish would then be too small to judge.
_WIDTH_PX = 640
_LEAST_FISH_PX = 32
_HOLE_MS = 1500  # a clip never hides a longer gap: another begins after it


@dataclass(frozen=True)
class _Shot:
    start_ms: int
    end_ms: int
    frame: Frame


def cut_clips(
    camera: str,
    fish_px: float,
    reels: Iterable[Reel],
    start_ms: int,
    end_ms: int,
    draft: Path,
    *,
    in_colour: bool = False,
) -> Iterator[ClipInfo]:
    """Each clip is in the file `draft` when it is yielded. Footage that is gone is passed over."""
    shots = _shots(reels, start_ms, end_ms)
    shot = next(shots, None)
    while shot:
        first = last = shot
        height, width = first.frame.image.shape
        scale = min(1.0, max(_WIDTH_PX / width, _LEAST_FISH_PX / fish_px))
        size = round(width * scale), round(height * scale)
        count, rough_fps = 0, 1000 / (first.end_ms - first.start_ms)
        with closing(H264File(draft, size, rough_fps, crf=_CRF)) as file:
            while shot and (shot is first or _continues(first, last, shot)):
                colour = shot.frame.bgr() if in_colour else None
                file.add(
                    shot.start_ms - first.start_ms,
                    _reduced(shot.frame.image, size),
                    None if colour is None else _reduced(colour, size),
                )
                count, last, shot = count + 1, shot, next(shots, None)
        clip_end_ms = min(last.end_ms, first.start_ms + LONGEST_CLIP_MS)
        fps = round(1000 * count / (clip_end_ms - first.start_ms), 3)
        yield ClipInfo(camera, first.start_ms, clip_end_ms, fps, file.width, file.height, scale)


def _reduced(image: Luma, size: tuple[int, int]) -> Luma:
    if image.shape[1::-1] == size:
        return image
    return np.asarray(cv2.resize(image, size, interpolation=cv2.INTER_AREA), np.uint8)


def _continues(first: _Shot, last: _Shot, shot: _Shot) -> bool:
    return (
        shot.frame.image.shape == first.frame.image.shape
        and shot.start_ms - last.end_ms <= _HOLE_MS
        and shot.end_ms - first.start_ms <= LONGEST_CLIP_MS
    )


def _shots(reels: Iterable[Reel], start_ms: int, end_ms: int) -> Iterator[_Shot]:
    last_ms = -1
    for reel in sorted(reels, key=lambda reel: reel.start_ms):
        if reel.end_ms > start_ms and reel.start_ms < end_ms:
            with suppress(InputError, OSError):
                for shot in _shots_of(reel, start_ms):
                    if shot.start_ms >= end_ms:
                        break
                    if shot.end_ms > start_ms and shot.start_ms > last_ms:
                        last_ms = shot.start_ms
                        yield shot


def _shots_of(reel: Reel, from_ms: int) -> Iterator[_Shot]:
    """Each lasts until the next: a file's stated rate is an average, which holes bring down."""
    footage = _open(reel, Path(reel.path).stat().st_mtime_ns)
    step_ms = max(round(1000 / footage.fps), 1)
    after_t = (from_ms - step_ms - reel.start_ms) / 1000
    frames = chain(footage.frames(after_t if after_t >= 0 else None), [None])
    for frame, following in pairwise(frames):
        assert frame
        ms = round(frame.t * 1000)
        if following and round(following.t * 1000) - ms <= max(_HOLE_MS, 2 * step_ms):
            step_ms = max(round(following.t * 1000) - ms, 1)
        yield _Shot(reel.start_ms + ms, reel.start_ms + ms + step_ms, frame)


@lru_cache(maxsize=2)
def _open(reel: Reel, _changed_ns: int) -> Footage:
    """Opening a folder of frames lists all of it, and the next clip is usually from the same."""
    return open_footage(reel.path, reel.fps)

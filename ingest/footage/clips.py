"""The office's clips: plain MP4 files, in a folder for each camera and hour.

Beside each is a JSON file that describes it. The folders are the only index, so old hours can be
deleted or moved away by hand.
"""

import os
import re
import shutil
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from uuid import uuid4

import msgspec
from pydantic import TypeAdapter

from fieldrecords.footage import LONGEST_CLIP_MS, ClipInfo
from fieldrecords.records.base import from_us, to_us
from fieldrecords.records.video import Crossed
from fieldrecords.site.section import Name
from fieldrecords.whole_file import move_whole, write_whole
from ingest.store import Store, Stored

HOUR_MS = 3_600_000
_NAME = TypeAdapter(Name)
_CLIP_ID = re.compile(r"([0-9]{1,13})-([0-9]{1,13})")


@dataclass(frozen=True)
class Clip:
    id: str  # within its camera
    camera: str  # "unit/name"
    path: Path
    start: datetime  # the moment at the file's time 0
    end: datetime
    fps: float
    width: int
    height: int
    scale: float  # its pixels to one of the camera's


def to_ms(moment: datetime) -> int:
    return to_us(moment) // 1000


def footage_folder(store: Store, site: str, *names: str) -> Path:
    """Raises ValueError unless every part is a name, which cannot lead out of the folder."""
    for name in (site, *names):
        _NAME.validate_python(name)
    return store.data.joinpath("footage", site, *names)


def clip_path(store: Store, site: str, camera: str, start_ms: int, end_ms: int) -> Path:
    return _hour_folder(store, site, camera, start_ms) / f"{start_ms}-{end_ms}.mp4"


def _hour_folder(store: Store, site: str, camera: str, ms: int) -> Path:
    unit, _, name = camera.partition("/")
    return footage_folder(store, site, unit, name) / f"{from_us(ms * 1000):%Y-%m-%dT%HZ}"


def keep_clip(store: Store, site: str, unit: str, info: ClipInfo, video: Path) -> bool:
    """Copies the file in. False if the office has this clip already."""
    path = clip_path(store, site, f"{unit}/{info.camera}", info.start_ms, info.end_ms)
    if path.exists():
        return False
    write_whole(path.with_suffix(".json"), msgspec.json.encode(info))
    draft = path.with_name(f".{path.name}.{uuid4().hex}")
    try:
        shutil.copyfile(video, draft)
        move_whole(draft, path)
    finally:
        draft.unlink(missing_ok=True)
    return True


def find_clip(store: Store, site: str, camera: str, clip_id: str) -> Clip | None:
    """Any text is safe to give it."""
    found = _CLIP_ID.fullmatch(clip_id)
    if not found:
        return None
    try:
        path = clip_path(store, site, camera, int(found[1]), int(found[2]))
        info = msgspec.json.decode(path.with_suffix(".json").read_bytes(), type=ClipInfo)
    except (OSError, ValueError, msgspec.DecodeError):
        return None
    if not path.is_file():
        return None
    start, end = from_us(info.start_ms * 1000), from_us(info.end_ms * 1000)
    return Clip(path.stem, camera, path, start, end, info.fps, info.width, info.height, info.scale)


def clip_of_passage(store: Store, site: str, passage: Stored[Crossed]) -> Clip | None:
    """The clip made for it; failing that, the shortest that shows the moment."""
    ms = to_ms(passage.record.time)
    before_ms, after_ms = passage.record.shown_ms

    def rank(span: tuple[int, int]) -> tuple[int, int]:
        missed = max(span[0] - (ms - before_ms), 0) + max(ms + after_ms - span[1], 0)
        return missed // 1000, span[1] - span[0]

    for start, end in sorted(spans_held(store, site, passage.source, ms, ms + 1), key=rank):
        if clip := find_clip(store, site, passage.source, f"{start}-{end}"):
            return clip
    return None


def clips_between(
    store: Store, site: str, camera: str, start: datetime, end: datetime
) -> list[Clip]:
    """The fewest clips that show all that the office has of this span, in order of time."""
    reached, end_ms = to_ms(start), to_ms(end)
    spans = sorted(spans_held(store, site, camera, reached, end_ms), reverse=True)
    chain = []
    while spans and reached < end_ms:
        begins_by = max(reached, spans[-1][0])
        best = spans.pop()
        while spans and spans[-1][0] <= begins_by:
            best = max(best, spans.pop(), key=lambda span: span[1])
        if best[1] > reached and (clip := find_clip(store, site, camera, "{}-{}".format(*best))):
            chain.append(clip)
            reached = best[1]
    return chain


def spans_held(
    store: Store, site: str, camera: str, start_ms: int, end_ms: int
) -> list[tuple[int, int]]:
    """The start and end of each clip that shows some of this time."""
    names: list[str] = []
    for hour in range((start_ms - LONGEST_CLIP_MS) // HOUR_MS, end_ms // HOUR_MS + 1):
        with suppress(OSError, ValueError):
            names += os.listdir(_hour_folder(store, site, camera, hour * HOUR_MS))  # noqa: PTH208
    ids = (_CLIP_ID.fullmatch(name[:-4]) for name in names if name.endswith(".mp4"))
    spans = ((int(found[1]), int(found[2])) for found in ids if found)
    return [(first, last) for first, last in spans if first < end_ms and last > start_ms]

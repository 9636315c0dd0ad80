"""Brings a unit's work to the office by hand: its data folder, or video that it would count.

Either gives the records that the unit would send, with the same ids.
"""

import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from device.card import is_data_folder, open_card
from device.sources.cameras.plan import plan_camera
from device.storage.library import join_spans
from fieldrecords.errors import InputError
from fieldrecords.footage import Request
from fieldrecords.records.base import Record
from fieldrecords.records.video import Passage
from fieldrecords.site import Site
from ingest.footage.clips import keep_clip
from ingest.footage.originals import cut_at_office, note_originals
from ingest.store import Store

__all__ = ["UnitWork", "count_video", "is_data_folder", "is_footage", "read_data_folder"]

_GIVE_START = "give it with --start 2026-05-12T21:00:00, or as its camera's `start`"
_VIDEO_HEAD = re.compile(rb"(?s).{4}ftyp|\x1a\x45\xdf\xa3|RIFF.{4}AVI ")  # MP4, Matroska, AVI


@dataclass(frozen=True)
class UnitWork:
    """Store `records` as `unit`'s, and then call `keep_video`, which says how many clips."""

    unit: str
    records: Iterable[Record]
    keep_video: Callable[[Store], int]
    warnings: list[str]  # complete once the records have been read


@contextmanager
def read_data_folder(site: Site, path: Path) -> Iterator[UnitWork]:
    with open_card(path) as card:
        unit = card.outbox.unit
        if card.outbox.site != site.name:
            raise InputError(f"{path}: its unit is of the site {card.outbox.site}, not {site.name}")
        cameras = site.unit(unit).cameras

        def keep_video(store: Store) -> int:
            for name in cameras:
                reels = [reel for camera, reel in card.segments if camera == name]
                note_originals(store, site.name, f"{unit}/{name}", reels)
            clips = (clip for clip in card.clips if clip.info.camera in cameras)
            return len([keep_clip(store, site.name, unit, clip.info, clip.path) for clip in clips])

        yield UnitWork(unit, card.records(), keep_video, card.warnings)


def is_footage(path: Path) -> bool:
    """Whether it is a video, or a folder of videos or frames."""
    from counting.video.files.frame_folder import PICTURE_SUFFIXES, files_in
    from counting.video.footage import VIDEO_SUFFIXES

    if path.is_dir():
        return bool(files_in(path, VIDEO_SUFFIXES | PICTURE_SUFFIXES))
    if not path.is_file():
        return False
    with path.open("rb") as file:
        head = file.read(512)
    if _VIDEO_HEAD.match(head):
        return True
    # Bare and transport streams have no sure mark, but are not text.
    return path.suffix.lower() in VIDEO_SUFFIXES and (b"\0" in head or not head)


def count_video(
    site: Site,
    path: Path,
    camera: str | None = None,
    start: datetime | None = None,
    advance: Callable[[float], None] = lambda _share: None,
) -> UnitWork:
    """`camera` is "unit/name" or a name. `advance` is told each further share that is counted."""
    from device.sources.cameras.file_count import Bookmark, FileCount, open_timed
    from device.sources.cameras.files import footage_in
    from device.sources.cameras.passages import clip_spans_ms

    label = _choose_camera(site, path, camera)
    unit, name = label.split("/")
    settings = plan_camera(site, unit, name)
    # The site file's `start` is of its own source, and would put any other on top of that.
    start = start or (settings.start if settings.path.name == path.resolve().name else None)
    files, follows = [], start or (None if settings.driver == "files" else settings.start)
    for file in footage_in(path):
        given = start if file == path else None
        files.append(open_timed(file, settings, start=given, otherwise=follows, remedy=_GIVE_START))
        follows = files[-1].end if follows else None
    total_s = sum(timed.footage.duration_s for timed in files)
    records: list[Record] = []
    for timed in files:
        count = FileCount(settings, timed, Bookmark())
        for _ in count.frames():
            advance(1 / timed.footage.fps / total_s)
        records += count.take()

    def keep_video(store: Store) -> int:
        reels = [timed.reel for timed in files]
        note_originals(store, site.name, label, reels)
        passages = (record for record in records if isinstance(record, Passage))
        return sum(
            cut_at_office(
                store, site.name, unit, settings.view.fish_px, reels, Request(name, *span)
            )
            for span in join_spans(clip_spans_ms(passages))
        )

    return UnitWork(unit, records, keep_video, [w for f in files for w in f.footage.warnings])


def _choose_camera(site: Site, path: Path, asked: str | None) -> str:
    cameras = site.cameras
    if asked:
        found = [label for label in cameras if asked in (label, label.partition("/")[2])]
    else:
        places = (path.resolve(), path.resolve().parent)
        found = [label for label, c in cameras.items() if c.path.resolve() in places]
        found = found or list(cameras)
    if not cameras:
        raise InputError(f"{path}: {site.path} has no camera, so nothing says where the sill is")
    if len(found) != 1:
        raise InputError(f"{path}: say which camera took it with --camera: {', '.join(cameras)}")
    return found[0]

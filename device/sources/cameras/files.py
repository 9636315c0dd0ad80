"""A camera whose footage is a file, a folder of frames, or a folder that videos keep coming to."""

import logging
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import TypeVar

import msgspec

from counting.video.footage import open_footage
from counting.video.listing import (
    NO_START,
    Dating,
    Header,
    Video,
    date_videos,
    footage_in,
    in_order,
    read_header,
    with_copies_marked,
)
from counting.video.picture_size import at_size
from counting.video.timeline.bookmark import Bookmark
from counting.video.timeline.count import TimelineCount
from counting.video.timeline.ledger import Entry, Ledger, is_unchanged, key_of, reel_of
from counting.video.timeline.passages import clip_spans_ms
from counting.video.timeline.rejects import Allowance
from counting.video.timeline.settings import CountSettings
from device.sources.cameras.cutter import Cutter
from device.sources.cameras.kept_model import KeptModel
from device.sources.cameras.old_bookmarks import old_entries
from device.sources.cameras.picture import small_picture
from device.sources.cameras.plan import CameraPlan
from device.sources.context import OutboxContext
from device.storage.library import Library
from device.uplink.upload import PICTURE_FILE
from fieldrecords.errors import InputError
from fieldrecords.whole_file import write_whole

log = logging.getLogger(__name__)
T = TypeVar("T")

LOOK_EVERY_S = 5.0
SETTLED_S = 15.0  # a file that changed more lately than this may still be being written
SAVE_EVERY_S = 2.0  # of work, which a kill would cost
_BEAT_EVERY_S = 1.0
_WORK_PER_BEAT_S = 0.2  # far more than a process uses while it waits for a dead disk
_ENTRY, _BOOKMARK = "video/", "bookmark"
_CHANGING = "it is still being written"
_GIVE_START = "give the camera a `start` in the site file, such as start = 2026-05-12T21:00:00"
_GIVE_ORDER = 'give the camera date_order = "dmy" or "mdy" in the site file'


def dating_of(camera: CameraPlan, *, alone: bool) -> Dating:
    """`start` overrules what a single file says, but not the videos that come to a folder."""
    dating = Dating(camera.window, camera.season, camera.date_order, fps=camera.file_fps)
    return replace(dating, start=camera.start) if alone else replace(dating, otherwise=camera.start)


def with_remedy(video: Video) -> str:
    problem = video.problem or ""
    remedy = _GIVE_ORDER if video.readings else _GIVE_START if NO_START in problem else None
    return f"{problem}; {remedy}" if remedy else problem


def _showing_life(context: OutboxContext, work: Callable[[], T]) -> T:
    """Comparing a card's files can outlast the watchdog, which is fed while the processor works."""
    with ThreadPoolExecutor(1) as pool:
        task, worked_s = pool.submit(work), time.process_time()
        while not wait([task], _BEAT_EVERY_S).done:
            if time.process_time() - worked_s >= _WORK_PER_BEAT_S:
                context.beat()
                worked_s = time.process_time()
        return task.result()


@dataclass
class Files:
    camera: CameraPlan
    library: Library
    cutter: Cutter

    def __post_init__(self) -> None:
        camera = self.camera
        self.name = camera.name
        self._model = KeptModel(camera, self.library.folder(self.name))
        self._dating = f"{camera.start} {camera.window.zone.key} {camera.file_fps}"
        self._ledger = Ledger([])
        self._headers: dict[Path, Header] = {}  # as at the last look
        self._refused: dict[str, str] = {}  # by file, why
        self._warning: str | None = None  # about the last files that were counted

    def run(self, context: OutboxContext) -> None:
        self._open_ledger(context)
        while context.wait():
            waiting = self._look(context)
            self.cutter.start()
            if waiting:
                self._count(context, waiting)
            # One bad file does not hold up the rest of a folder.
            if cause := self._refused.get(str(self.camera.path)):
                raise InputError(cause)
            context.rest()
            if context.draining:
                break
            context.report(self._describe_refused() or self._warning)
            context.wait(LOOK_EVERY_S)
        while context.draining and context.wait() and not self.cutter.finish(0.5):
            pass
        if context.draining and self._refused:
            raise InputError(self._describe_refused())

    def _open_ledger(self, context: OutboxContext) -> None:
        upgraded, old_keys = old_entries(context, self.camera.path)
        if upgraded:
            new = {f"{_ENTRY}{key_of(e.video)}": msgspec.json.encode(e) for e in upgraded}
            context.commit([], {**dict.fromkeys(old_keys), **new})
        entries = []
        for kept in context.positions(_ENTRY).values():
            with suppress(msgspec.MsgspecError):  # damaged: its file is then counted again
                entries.append(msgspec.json.decode(kept, type=Entry))
        self._ledger = Ledger(entries)
        listed = self.library.paths()
        with self.library.transaction():  # the index may have been damaged, and made afresh
            for entry in entries:
                if entry.video.path.absolute() not in listed:
                    self.library.add_file(self.name, reel_of(entry.video, entry.fps))

    def _look(self, context: OutboxContext) -> list[Video]:
        """The videos that are new, or have changed or been given another start."""
        source = self.camera.path
        paths = footage_in(source)
        if not paths and context.draining:
            raise InputError(f"{source}: the folder holds no videos and no pictures")
        known = self._headers or {
            entry.video.path: entry.video
            for entry in self._ledger.entries.values()
            if entry.video.width and entry.dating == self._dating
        }
        headers = {}
        for path in paths:
            if not context.wait():
                return []
            headers[path] = self._header(path, known.get(path), path == source or context.draining)
        if headers == self._headers:
            return []
        fps = self.camera.file_fps
        marked = _showing_life(context, partial(with_copies_marked, [*headers.values()], fps))
        self._headers = {header.path: header for header in marked}
        videos = self._dated(self._headers)
        self._refused = {
            video.file: with_remedy(video)
            for video in videos
            if video.problem and video.problem != _CHANGING
        }
        return [video for video in videos if not (video.problem or self._is_done(video))]

    def _header(self, path: Path, known: Header | None, at_once: bool) -> Header:
        if known and is_unchanged(known):
            return Header(*msgspec.structs.astuple(known)[: len(Header.__struct_fields__)])
        with suppress(OSError):
            if not at_once and 0 <= time.time() - path.stat().st_mtime < SETTLED_S:
                return Header(str(path), problem=_CHANGING)
        return read_header(path, self.camera.file_fps)

    def _dated(self, headers: dict[Path, Header]) -> list[Video]:
        """A video that follows on from another still does so once that has been cleared away."""
        source, ledger = self.camera.path, self._ledger
        renamed = {e.video.file for h in headers.values() if (e := ledger.earlier_entry(h))}
        gone = {
            entry.video.path: entry.video
            for entry in ledger.entries.values()
            if entry.dating == self._dating and entry.video.file not in renamed
            if entry.video.path not in headers and source in entry.video.path.parents
        }
        paths = in_order([*headers, *gone])
        before = {a: gone[a] for a, b in pairwise(paths) if a in gone and b in headers}
        copied = {Path(header.copy_of) for header in headers.values() if header.copy_of}
        before |= {path: gone[path] for path in copied & gone.keys()}
        dating = replace(dating_of(self.camera, alone=source in headers), placed=before)
        listed = [each for path in paths if (each := headers.get(path) or before.get(path))]
        return [video for video in date_videos(listed, dating) if video.path in headers]

    def _is_done(self, video: Video) -> bool:
        entry = self._ledger.entries.get(key_of(video))
        same = entry and entry.video == msgspec.structs.replace(video, warnings=())
        return bool(entry and same and entry.done and entry.dating == self._dating)

    def _count(self, context: OutboxContext, videos: list[Video]) -> None:
        camera, mark = self.camera, Bookmark.read(context.position(_BOOKMARK))
        model = self._model.current()
        settings = CountSettings(self.name, camera.view, camera.file_fps, camera.size, model)
        count = TimelineCount(settings, self._ledger, mark)
        videos = count.admit(videos, self._dating)
        self._ledger.reopen_freed()
        listed = {video.file for video in videos}
        videos += [
            entry.video
            for entry in self._ledger.entries.values()
            if not entry.done and entry.video.file not in listed and entry.video.width
            if entry.video.file not in count.refused and is_unchanged(entry.video)
            if entry.video.path in self._headers and entry.dating == self._dating
        ]
        videos = _showing_life(context, partial(count.without_clashes, videos))
        for video in videos:
            context.beat()
            self.library.add_file(self.name, reel_of(video, camera.file_fps))
        if videos and mark.size:
            self._keep_picture(videos[-1], mark.size)
        warnings = [warning for video in videos for warning in video.warnings]
        self._commit(context, count)
        saved_s = time.monotonic()
        for share in count.run(videos, self._ledger.counted()):
            context.status.state, context.status.share_done = "watching", share
            going_on = context.wait()
            if not going_on or time.monotonic() - saved_s >= SAVE_EVERY_S:
                self._commit(context, count)
                saved_s = time.monotonic()
            if not going_on:
                return
        self._commit(context, count)
        self._refused |= count.refused
        for warning in warnings + count.warnings:
            log.warning("%s", warning)
        self._warning = next(iter(count.warnings), None)

    def _keep_picture(self, video: Video, size: tuple[int, int]) -> None:
        with suppress(OSError, InputError):
            frame = at_size(next(open_footage(video.path, self.camera.file_fps).frames()), size)
            picture = small_picture(frame.image, self.camera.view)
            write_whole(self.library.folder(self.name) / PICTURE_FILE, picture)

    def _commit(self, context: OutboxContext, count: TimelineCount) -> None:
        records = [record for _, record in count.take()]
        allowance = Allowance.restore(context.position("allowance"))
        # The clips first: a kill between the two then costs a second cut, not a missing clip.
        if self.camera.keeps_video:
            self.library.want(self.name, clip_spans_ms(allowance.to_film(records)))
        entries = {
            f"{_ENTRY}{key}": msgspec.json.encode(entry) if entry else None
            for key, entry in self._ledger.take_changes().items()
        }
        kept = {**entries, _BOOKMARK: count.bookmark(), "allowance": allowance.saved()}
        context.commit(records, kept)

    def _describe_refused(self) -> str | None:
        causes = list(self._refused.values())
        more = f" ({len(causes) - 1} more of its files were refused)" if len(causes) > 1 else ""
        return causes[0] + more if causes else None

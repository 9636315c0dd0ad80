"""A camera whose footage is a file, a folder of frames, or a folder that videos keep coming to."""

import hashlib
import logging
import time
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import msgspec

from counting.video.files.frame_folder import PICTURE_SUFFIXES, files_in
from counting.video.footage import VIDEO_SUFFIXES
from device.sources.cameras.cutter import Cutter
from device.sources.cameras.file_count import Bookmark, FileCount, TimedFootage, open_timed
from device.sources.cameras.kept_model import KeptModel
from device.sources.cameras.passages import clip_spans_ms
from device.sources.cameras.picture import small_picture
from device.sources.cameras.plan import CameraPlan
from device.sources.cameras.rejects import Allowance
from device.sources.context import OutboxContext
from device.storage.library import Library
from device.uplink.upload import PICTURE_FILE
from fieldrecords.errors import InputError
from fieldrecords.records.base import Record, from_us, to_us
from fieldrecords.whole_file import write_whole

log = logging.getLogger(__name__)

LOOK_EVERY_S = 5.0
SETTLED_S = 15.0  # a file that changed more lately than this may still be being written
SAVE_EVERY_S = 2.0  # of work, which a kill would cost


class Entry(msgspec.Struct, frozen=True):
    """What is known of one file."""

    seen: str  # its size and time of change, and the settings that time it
    first_frame: str  # tells a file that grew from another one with the same name
    start_us: int
    end_us: int
    counted_to_t: float | None = None  # of the last time that it was counted to its end
    done: bool = False


def footage_in(path: Path) -> list[Path]:
    """The videos in a folder; otherwise the file, or the folder of frames, itself."""
    if not path.is_dir():
        return [path]
    videos = files_in(path, VIDEO_SUFFIXES)
    # A recorder may keep a still beside each video, or a test clip among its frames.
    return [path] if len(files_in(path, PICTURE_SUFFIXES)) > 10 * len(videos) else videos


@dataclass
class Files:
    camera: CameraPlan
    library: Library
    cutter: Cutter

    def __post_init__(self) -> None:
        self.name = self.camera.name
        self._model = KeptModel(self.camera, self.library.folder(self.name))
        self._refused: dict[Path, tuple[str, str]] = {}  # as it was seen, and why

    def run(self, context: OutboxContext) -> None:
        while context.wait():
            waiting = self._look(context)
            self.cutter.start()
            total_us = sum(entry.end_us - entry.start_us for _, entry in waiting) or 1
            done_us = 0
            for path, entry in waiting:
                try:
                    self._count(context, path, entry, done_us / total_us, 1e6 / total_us)
                except InputError as error:
                    self._refuse(path, entry.seen, error)
                done_us += entry.end_us - entry.start_us
            context.rest()
            if context.draining:
                break
            context.report(self._describe_refused())
            context.wait(LOOK_EVERY_S)
        while context.draining and context.wait() and not self.cutter.finish(0.5):
            pass
        if context.draining and self._refused:
            raise InputError(self._describe_refused())

    def _look(self, context: OutboxContext) -> list[tuple[Path, Entry]]:
        """The files that are still to be counted, each entered in the library."""
        paths = footage_in(self.camera.path)
        if not paths and context.draining:
            raise InputError(f"{self.camera.path}: the folder holds no videos and no pictures")
        waiting = []
        follows = self.camera.start
        for path in paths:
            if not context.wait():
                return []
            entry = self._entry(context, path, follows)
            # After a file of unknown length, nothing says when the next one began.
            follows = from_us(entry.end_us) if entry and self.camera.start else None
            if entry and not entry.done:
                waiting.append((path, entry))
        self._refused = {path: why for path, why in self._refused.items() if path in paths}
        return waiting

    def _entry(self, context: OutboxContext, path: Path, follows: datetime | None) -> Entry | None:
        alone = path == self.camera.path
        try:
            stat = path.stat()
        except OSError as error:
            if alone:
                raise InputError(f"{path}: {error.strerror}") from None
            return None
        timing = f"{self.camera.start} {self.camera.window.zone.key} {self.camera.file_fps}"
        seen = f"{stat.st_size} {stat.st_mtime_ns} {timing}"
        kept = context.position(f"file/{path.name}")
        old = msgspec.json.decode(kept, type=Entry) if kept else None
        if old and old.seen == seen:
            return old
        changing = not (alone or context.draining) and 0 <= time.time() - stat.st_mtime < SETTLED_S
        if changing or self._refused.get(path, [None])[0] == seen:
            return None
        if old and old.seen.endswith(timing) and self.camera.start:
            follows = from_us(old.start_us)  # the files before it may have been cleared away
        try:
            start = self.camera.start if alone else None
            timed = open_timed(path, self.camera, start=start, otherwise=follows)
            entry = self._enter(timed, seen, old)
        except InputError as error:
            self._refuse(path, seen, error)
            return None
        self._refused.pop(path, None)
        context.commit([], {f"file/{path.name}": msgspec.json.encode(entry)})
        return entry

    def _enter(self, timed: TimedFootage, seen: str, old: Entry | None) -> Entry:
        image = next(timed.footage.frames()).image
        with suppress(OSError):
            picture = small_picture(image, self.camera.view)
            write_whole(self.library.folder(self.name) / PICTURE_FILE, picture)
        self.library.add_file(self.name, timed.reel)
        first_frame, start_us = hashlib.sha256(image.tobytes()).hexdigest()[:16], to_us(timed.start)
        same = old and (old.first_frame, old.start_us) == (first_frame, start_us)
        end_us = to_us(timed.end)
        return Entry(
            seen, first_frame, start_us, end_us, old.counted_to_t if old and same else None
        )

    def _count(
        self,
        context: OutboxContext,
        path: Path,
        entry: Entry,
        share_done: float,
        share_per_s: float,
    ) -> None:
        if not context.wait():
            return
        timed = open_timed(path, self.camera, start=from_us(entry.start_us))
        which = f"{path.name} {entry.first_frame} {entry.start_us}"
        kept = context.position("counting")
        of, mark = msgspec.msgpack.decode(kept, type=tuple[str, Bookmark]) if kept else ("", None)
        mark = mark if mark and of == which else Bookmark(entry.counted_to_t)
        count = FileCount(self._model.plan(), timed, mark)
        context.status.state = "watching"
        saved_s = time.monotonic()
        for frame in count.frames():
            context.status.share_done = share_done + frame.t * share_per_s
            going_on = context.wait()
            if not going_on or time.monotonic() - saved_s >= SAVE_EVERY_S:
                records = count.take()
                self._commit(
                    context,
                    records,
                    {"counting": msgspec.msgpack.encode((which, count.bookmark()))},
                )
                saved_s = time.monotonic()
            if not going_on:
                return
        done = msgspec.structs.replace(entry, counted_to_t=count.after_t, done=True)
        self._commit(
            context, count.take(), {"counting": b"", f"file/{path.name}": msgspec.json.encode(done)}
        )
        for warning in timed.footage.warnings:
            log.warning("%s", warning)

    def _commit(
        self, context: OutboxContext, records: list[Record], positions: dict[str, bytes]
    ) -> None:
        # Each file has an allowance of its own. This one is the night's, however many its files.
        allowance = Allowance.restore(context.position("allowance"))
        records = allowance.to_send(records)
        # The clips first: a kill between the two then costs a second cut, not a missing clip.
        if self.camera.keeps_video:
            self.library.want(self.name, clip_spans_ms(allowance.to_film(records)))
        context.commit(records, positions | {"allowance": allowance.saved()})

    def _refuse(self, path: Path, seen: str, error: InputError) -> None:
        """One bad file does not hold up the rest of a folder."""
        cause = str(error) if str(path) in str(error) else f"{path}: {error}"
        if path == self.camera.path:
            raise InputError(cause)
        self._refused[path] = seen, cause

    def _describe_refused(self) -> str | None:
        causes = [cause for _, cause in self._refused.values()]
        more = f" ({len(causes) - 1} more of its files were refused)" if len(causes) > 1 else ""
        return causes[0] + more if causes else None

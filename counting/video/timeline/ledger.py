"""Remembers which moments were counted from which of a camera's files.

That is how a file is known again when it grows or is renamed, and how its fish are taken back
when its start turns out to have been wrong.
"""

import math
from collections import defaultdict
from collections.abc import Container, Iterable
from datetime import timedelta
from typing import NamedTuple

import msgspec

from counting.video.listing import Header, Video
from fieldrecords.footage import Reel
from fieldrecords.records.base import from_us, to_us
from fieldrecords.records.watch import LONGEST_SPAN, WRONG_TIME, Span
from fieldrecords.stretches import Stretches

Counted = tuple[str, int, int]  # a count's name, and microseconds from and to

_LONGEST_US = int(LONGEST_SPAN.total_seconds() * 1e6)


class Move(NamedTuple):
    """Where a file lay, and by how much its start has been put later."""

    start_us: int
    end_us: int
    later_us: int


class Entry(msgspec.Struct, frozen=True, omit_defaults=True):
    """What is known of one file. Its video has a width of 0 if the first release entered it."""

    video: Video
    fps: float | None = None
    dating: str = ""  # the settings that gave it its start
    counted: tuple[Counted, ...] = ()
    taken_back: tuple[Counted, ...] = ()  # what was counted from it at wrong times
    done: bool = False  # there is nothing more to count in it, unless it changes


def key_of(video: Header) -> str:
    """A recorder may use a name again for another recording."""
    return f"{video.first_frame} {video.file}"


def extent_us(video: Video) -> tuple[int, int]:
    assert video.start
    start_us = to_us(video.start)
    return start_us, start_us + round(video.duration_s * 1000) * 1000


def reel_of(video: Video, fps: float | None) -> Reel:
    start_ms = extent_us(video)[0] // 1000
    return Reel(
        str(video.path.absolute()), start_ms, start_ms + math.ceil(video.duration_s * 1000), fps
    )


def describe_move(old: Video, new: Video) -> str:
    later_s = round((extent_us(new)[0] - extent_us(old)[0]) / 1e6)
    way = "later" if later_s > 0 else "earlier"
    when = f"{timedelta(seconds=abs(later_s))} {way}" if later_s else "again"
    return f"its count at another time is taken back, and it is counted {when}"


def is_unchanged(video: Header) -> bool:
    try:
        stat = video.path.stat()
    except OSError:
        return False
    return (stat.st_size, stat.st_mtime_ns) == (video.size_bytes, video.changed_ns)


def _content(video: Header) -> tuple[str, int]:
    return video.first_frame, video.size_bytes


class Ledger:
    def __init__(self, entries: Iterable[Entry]) -> None:
        self.entries = {key_of(entry.video): entry for entry in entries}
        self._changed: set[str] = set()
        self._freed: list[Counted] = []
        self._by_content: dict[tuple[str, int], set[str]] = defaultdict(set)
        for key, entry in self.entries.items():
            self._by_content[_content(entry.video)].add(key)

    def take_changes(self) -> dict[str, Entry | None]:
        """To be stored together with the records. None is an entry to forget."""
        changed, self._changed = self._changed, set()
        return {key: self.entries.get(key) for key in changed}

    def counted(self) -> Stretches:
        return Stretches((a, b) for entry in self.entries.values() for _, a, b in entry.counted)

    def counted_videos(self, in_use: Container[str] | None) -> dict[str, Video]:
        """By key. `in_use` names the counts that still stand, if not all do."""
        return {
            key: entry.video
            for key, entry in self.entries.items()
            if entry.video.width and any(in_use is None or c[0] in in_use for c in entry.counted)
        }

    def same_bytes(self, video: Header) -> list[Entry]:
        """The entries of other files that have this one's size and first frame."""
        keys = self._by_content.get(_content(video), set()) - {key_of(video)}
        return [self.entries[key] for key in sorted(keys)]

    def earlier_entry(self, video: Header) -> Entry | None:
        """The entry of the same recording: under this name, or under one that it has lost."""
        if entry := self.entries.get(key_of(video)):
            return entry
        for key in sorted(self._by_content.get(_content(video), ())):
            old = self.entries[key].video
            renamed = old.changed_ns == video.changed_ns or old.path.name == video.path.name
            # A start may be corrected from another copy of the card.
            again = (
                isinstance(video, Video)
                and video.basis in ("given", "follows")
                and (old.path.name, old.started) == (video.path.name, video.started)
                and old.start != video.start
            )
            if again or (renamed and not old.path.exists()):
                return self.entries[key]
        return None

    def enter(self, video: Video, fps: float | None, dating: str = "") -> bool:
        """Returns whether the file has been counted at another time, which is now taken back."""
        entry = Entry(msgspec.structs.replace(video, warnings=()), fps, dating)
        moved = False
        if old := self.earlier_entry(video):
            was = old.video
            self._put(key_of(was), None)
            same_bytes = (was.size_bytes, was.changed_ns) == (video.size_bytes, video.changed_ns)
            if (was.start, old.fps) == (video.start, fps):
                done = old.done and same_bytes
                entry = Entry(entry.video, fps, dating, old.counted, old.taken_back, done)
            # Two recordings can both begin with a black picture, but not at one time of their own.
            elif same_bytes or was.file != video.file or was.started in (None, video.started):
                moved = bool(old.counted)
                self._freed += old.counted
                entry = Entry(entry.video, fps, dating, (), (*old.taken_back, *old.counted))
        self._put(key_of(video), entry)
        return moved

    def move_since(self, before: "Ledger", video: Video) -> Move | None:
        """If it has been entered at another start than it was counted at in that ledger."""
        old, new = before.earlier_entry(video), self.entries[key_of(video)]
        if old and old.counted and old.counted[0] in new.taken_back and old.fps == new.fps:
            return Move(*extent_us(old.video), extent_us(video)[0] - extent_us(old.video)[0])
        return None

    def reopen_freed(self) -> None:
        """A file that was passed over for one at the wrong time has something to count now."""
        freed, self._freed = Stretches(each[1:] for each in self._freed), []
        for key, entry in list(self.entries.items()):
            if entry.done and freed.within(*extent_us(entry.video)):
                self._put(key, msgspec.structs.replace(entry, done=False))

    def spans_taken_back(self, camera: str, video: Video) -> list[Span]:
        """They tell the office which counts to leave out."""
        return [
            Span(
                source=camera,
                time=from_us(us),
                end=from_us(min(us + _LONGEST_US, end_us)),
                blind=WRONG_TIME,
                counting=counting,
            )
            for counting, start_us, end_us in self.entries[key_of(video)].taken_back
            for us in range(start_us, end_us, _LONGEST_US)
        ]

    def note_counted(self, key: str, counting: str, start_us: int, end_us: int) -> None:
        if entry := self.entries.get(key):
            counted = list(entry.counted)
            if counted and (counted[-1][0], counted[-1][2]) == (counting, start_us):
                start_us = counted.pop()[1]
            counted.append((counting, start_us, end_us))
            self._put(key, msgspec.structs.replace(entry, counted=tuple(counted)))

    def note_done(self, video: Video) -> None:
        key = key_of(video)
        self._put(key, msgspec.structs.replace(self.entries[key], done=True))

    def _put(self, key: str, entry: Entry | None) -> None:
        self._changed.add(key)
        if old := self.entries.pop(key, None):
            self._by_content[_content(old.video)].discard(key)
        if entry:
            self.entries[key] = entry
            self._by_content[_content(entry.video)].add(key)

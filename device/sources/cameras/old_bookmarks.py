"""Reads what the first release kept of a camera's files, so that an upgraded unit goes on."""

from pathlib import Path

import msgspec

from counting.video.listing import Video
from counting.video.timeline.ledger import Entry
from device.sources.context import OutboxContext
from fieldrecords.records.base import from_us
from fieldrecords.records.watch import FIRST_RELEASE_COUNTS

_FILE, _IN_HAND = "file/", "counting"


class _File(msgspec.Struct):
    seen: str  # its size, its time of change, and the settings that dated it, which end with fps
    first_frame: str
    start_us: int
    end_us: int
    counted_to_t: float | None = None
    done: bool = False


class _Bookmark(msgspec.Struct):
    after_t: float | None = None
    span: tuple[int, int, str | None] | None = None  # begun but not ended: ms, ms, blind


def old_entries(context: OutboxContext, source: Path) -> tuple[list[Entry], list[str]]:
    """Its files as a ledger holds them, and the keys to forget once that ledger is stored.

    A half-counted file is counted as far as its last finished span. The fish that were sent from
    beyond that are counted again, and the office replaces them.
    """
    kept = context.positions(_FILE)
    which, mark = "", _Bookmark()
    if in_hand := context.position(_IN_HAND):
        which, mark = msgspec.msgpack.decode(in_hand, type=tuple[str, _Bookmark])
    entries = []
    for key, value in kept.items():
        name, old = key.removeprefix(_FILE), msgspec.json.decode(value, type=_File)
        size_bytes, changed_ns, dating = old.seen.split(" ", 2)
        fps = dating.rpartition(" ")[2]
        video = Video(
            str(source if name == source.name else source / name),
            int(size_bytes),
            int(changed_ns),
            duration_s=(old.end_us - old.start_us) / 1e6,
            first_frame=old.first_frame,
            start=from_us(old.start_us),
            basis="given",
        )
        counted_us = round((old.counted_to_t or 0) * 1e6)
        if old.done:  # to its stated end, unless it was cut short of that
            counted_us = min(counted_us + 1_000_000, old.end_us - old.start_us)
        sent_us = counted_us
        if which == f"{name} {old.first_frame} {old.start_us}":
            counted_us = max(counted_us, mark.span[0] * 1000 if mark.span else 0)
            sent_us = round((mark.after_t or 0) * 1e6)
        end_us = old.start_us + counted_us
        counted = ((FIRST_RELEASE_COUNTS, old.start_us, end_us),) if counted_us else ()
        loose = ((FIRST_RELEASE_COUNTS, end_us, old.start_us + sent_us),) * (sent_us > counted_us)
        entries.append(Entry(video, None if fps == "None" else float(fps), dating, counted, loose))
    return entries, [*kept, _IN_HAND] if kept else []

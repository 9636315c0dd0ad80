"""Counts video at the office, as its camera's unit would: for `import`, and for the pages.

Counting takes no lock on the store, and changes nothing in it until the result is stored.
"""

import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import timedelta
from hashlib import blake2b
from pathlib import Path

import msgspec

from counting.video.files.start_times import time_in_path
from counting.video.learning.model import load_model
from counting.video.listing import Video
from counting.video.timeline.bookmark import Bookmark
from counting.video.timeline.count import TimelineCount
from counting.video.timeline.ledger import Entry, Ledger, Move, extent_us, key_of, reel_of
from counting.video.timeline.passages import clip_spans_ms
from counting.video.timeline.settings import CountSettings
from fieldrecords.errors import InputError
from fieldrecords.footage import Request, join_spans
from fieldrecords.records import decode_field_record, encode
from fieldrecords.records.base import Record, from_us, record_id, to_us
from fieldrecords.records.video import Passage, Reject
from fieldrecords.records.watch import FIRST_RELEASE_COUNTS, WRONG_TIME, Span
from fieldrecords.site import Site
from fieldrecords.stretches import Stretches
from fieldrecords.whole_file import write_whole
from ingest.footage.originals import cut_at_office, note_originals, originals_of
from ingest.footage.views import DrawnView, note_view
from ingest.store import Store
from ingest.store.watching import Watch

_LEDGER, _BOOKMARK = "video-ledger", "video-bookmark"
_CHECKPOINT_EVERY_S = 30.0
_ZONE_APART = timedelta(hours=15)  # the most by which a misread zone moves a start


class _Kept(msgspec.Struct):
    """A camera's bookmark. It holds while the span that it ended with is in use."""

    bookmark: bytes = b""
    last_span: bytes = b""


class _Progress(msgspec.Struct):
    """A count so far, as a checkpoint holds it."""

    job: str  # a hash of all that it was made from
    bookmark: bytes
    records: list[tuple[str, bytes]] = []  # each encoded, after its file's key
    entries: dict[str, Entry | None] = {}


@dataclass(frozen=True)
class CountedVideos:
    """Call `store` inside `importing`, and `keep_video` after it."""

    site: str
    camera: str  # "unit/name"
    settings: CountSettings
    videos: list[Video]
    records: dict[str, list[Record]]  # by file; those that the store has already are included
    warnings: list[str]
    moves: list[Move]  # of footage that was counted at another time
    _entries: dict[str, Entry | None]
    _kept: _Kept
    _drawn: DrawnView

    @property
    def unit(self) -> str:
        return self.camera.partition("/")[0]

    def store(self, store: Store, import_id: int, videos: Iterable[Video] | None = None) -> int:
        """Stores the records of these videos, or of all. Returns how many were new."""
        files = self.records if videos is None else [str(v.path.resolve()) for v in videos]
        records = (record for file in files for record in self.records[file])
        with store.transaction():
            for key, entry in self._entries.items():
                store.put_state(f"{_LEDGER}/{self.camera}", self.site, key, entry)
            self._entries.clear()
            store.put_state(_BOOKMARK, self.site, self.camera, self._kept)
            note_view(store, self.site, self.camera, self.settings.name, self._drawn)
            return store.add(self.site, self.unit, records, import_id=import_id)

    def keep_video(self, store: Store) -> int:
        """Notes where the files are, and cuts each fish's clip. Returns how many clips."""
        name, view, fps = self.settings.camera, self.settings.view, self.settings.fps
        note_originals(store, self.site, self.camera, (reel_of(v, fps) for v in self.videos))
        reels = originals_of(store, self.site, self.camera)
        passages = (r for each in self.records.values() for r in each if isinstance(r, Passage))
        return sum(
            cut_at_office(store, self.site, self.unit, view.fish_px, reels, Request(name, *span))
            for span in join_spans(clip_spans_ms(passages))
        )


def count_videos(
    store: Store,
    site: Site,
    camera: str,
    videos: Sequence[Video],
    advance: Callable[[float], None] = lambda _share: None,
    checkpoint: Path | None = None,
) -> CountedVideos:
    """Counts the moments in these videos that the store has no count of with the same settings.

    `camera` is "unit/name". `advance` is told each further share that is done, and may raise to
    cancel. With a `checkpoint` file, the same call goes on from where a killed one got to; the
    caller deletes it afterwards. A video that cannot be counted raises `InputError`.
    """
    if problem := next((video.problem for video in videos if video.problem), None):
        raise InputError(problem)
    if not videos:
        raise InputError("there is no video to count")
    warnings = [warning for video in videos for warning in video.warnings]
    videos = [msgspec.structs.replace(v, file=str(v.path.resolve())) for v in videos]
    settings, unit = _settings_of(site, camera), camera.partition("/")[0]
    kept = store.state(_BOOKMARK, site.name, camera, _Kept) or _Kept()
    kept = kept if store.has(kept.last_span) else _Kept()
    job = blake2b(msgspec.json.encode((camera, settings.name, videos, kept))).hexdigest()
    progress = _resume(checkpoint, job) or _Progress(job, kept.bookmark)
    entries = store.states(f"{_LEDGER}/{camera}", site.name, Entry)
    old = _first_release_entries(store, site, camera, videos, Ledger(entries.values()), warnings)
    before = Ledger([*entries.values(), *old])
    ledger = Ledger(entry for entry in (before.entries | progress.entries).values() if entry)
    bookmark = Bookmark.read(progress.bookmark)
    count = TimelineCount(settings, ledger, bookmark)
    count.admit(videos)
    made = [(key, decode_field_record(body)) for key, body in progress.records] + count.take()

    extents = [extent_us(video) for video in videos]
    reach = from_us(min(a for a, _ in extents)), from_us(max(b for _, b in extents))
    watch = Watch(store, site.name, camera, *reach, (r for _, r in made if isinstance(r, Span)))
    ours = {name: found for name, found in watch.counts.items() if name.startswith(settings.name)}
    counted = Stretches(stretch for found in ours.values() for stretch in found.pairs())
    if not count.refused:
        count.without_clashes(videos, ours)
    if not count.refused:
        warnings += _counted_elsewhere(store, site, camera, ledger, videos)
        warnings += _overruled(watch, counted, settings, videos)
        made += _stored_before(store, site, camera, ledger, videos, set(ours))
        done, saved_s = 0.0, time.monotonic()
        for share in count.run(videos, counted, ours):
            advance(share - done)
            done = share
            if checkpoint and time.monotonic() - saved_s >= _CHECKPOINT_EVERY_S:
                made += count.take()
                progress.records = [(key, encode(record)) for key, record in made]
                progress.entries |= ledger.take_changes()
                progress.bookmark, saved_s = count.bookmark(), time.monotonic()
                write_whole(checkpoint, msgspec.msgpack.encode(progress))
        advance(1 - done)
    if count.refused:
        raise InputError(next(iter(count.refused.values())))
    made += count.take()
    new = (r for _, r in reversed(made) if isinstance(r, Span) and r.blind != WRONG_TIME)
    last = next((span for span in new if span.counting not in ours), None)
    kept = _Kept(count.bookmark(), record_id(site.name, unit, last)) if last else kept
    by_file, changes = _by_file(made, videos), progress.entries | ledger.take_changes()
    warnings += count.warnings
    drawn = DrawnView(settings.view, bookmark.size)
    moves = [move for video in videos if (move := ledger.move_since(before, video))]
    return CountedVideos(
        site.name, camera, settings, videos, by_file, warnings, moves, changes, kept, drawn
    )


def _settings_of(site: Site, label: str) -> CountSettings:
    camera = site.cameras[label]
    model = load_model(camera.model, camera.view) if camera.model else None
    fps, size = (camera.fps, camera.size) if camera.driver == "files" else (None, None)
    return CountSettings(label.partition("/")[2], camera.view, fps, size, model)


def _resume(checkpoint: Path | None, job: str) -> _Progress | None:
    try:
        found = checkpoint and msgspec.msgpack.decode(checkpoint.read_bytes(), type=_Progress)
    except (OSError, msgspec.MsgspecError):
        return None
    return found if found and found.job == job else None


def _first_release_entries(
    store: Store, site: Site, camera: str, videos: list[Video], ledger: Ledger, warnings: list[str]
) -> Iterator[Entry]:
    """Of files that it imported at another time. It kept only their paths, which cards reuse."""
    reels = {
        str(Path(reel.path).resolve()): reel for reel in originals_of(store, site.name, camera)
    }
    in_ledger = {entry.video.file for entry in ledger.entries.values()}
    for video in videos:
        reel = reels.get(video.file)
        if not reel or video.file in in_ledger or reel.start_ms == reel_of(video, None).start_ms:
            continue
        was = from_us(reel.start_ms * 1000)
        own = video.started and video.started.replace(tzinfo=video.started.tzinfo or was.tzinfo)
        if time_in_path(video.path) or (own and abs(own - was) < _ZONE_APART):
            counted = ((FIRST_RELEASE_COUNTS, to_us(was), reel.end_ms * 1000),)
            yield Entry(msgspec.structs.replace(video, start=was), reel.fps, counted=counted)
        else:
            warnings.append(
                f"{video.file}: a file of this name was imported as beginning at "
                f"{was.astimezone(site.place.zone):%Y-%m-%d %H:%M:%S}; if it was this one, "
                "withdraw that import on the Sheets tab"
            )


def _overruled(
    watch: Watch, counted: Stretches, settings: CountSettings, videos: list[Video]
) -> Iterator[str]:
    for video in videos:
        middle_us = sum(extent_us(video)) // 2
        if middle_us in counted and not (watch.count_at(middle_us) or "").startswith(settings.name):
            yield (
                f"{video.file}: this count was stored before, and a later one is in use instead; "
                "to go back to it, withdraw the later import on the Sheets tab"
            )


def _counted_elsewhere(
    store: Store, site: Site, camera: str, ledger: Ledger, videos: list[Video]
) -> Iterator[str]:
    """Of videos that an earlier import brought from another place, with another start."""
    given = {video.file for video in videos}
    for video in videos:
        for entry in ledger.same_bytes(video):
            old = entry.video
            if old.start and old.start != video.start and old.file not in given:
                watch = Watch(store, site.name, camera, old.start, old.end)
                if any(name in watch.counts for name, _, _ in entry.counted):
                    yield (
                        f"{video.file}: it is the same as {old.file}, which is also counted, from "
                        f"{old.start.astimezone(site.place.zone):%Y-%m-%d %H:%M:%S}; withdraw the "
                        "import that has the wrong time on the Sheets tab"
                    )
                    break


def _stored_before(
    store: Store, site: Site, camera: str, ledger: Ledger, videos: list[Video], ours: set[str]
) -> Iterator[tuple[str, Record]]:
    """A file imported again gives its records again, so they last while either import does."""
    kinds: tuple[type[Span | Passage | Reject], ...] = Span, Passage, Reject
    for key in map(key_of, videos):
        for counting, start_us, end_us in dict.fromkeys(ledger.entries[key].counted):
            for kind in kinds if counting in ours else ():
                rows = store.read(
                    site.name, kind, from_us(start_us), from_us(end_us), source=camera
                )
                yield from ((key, row.record) for row in rows if row.record.counting == counting)


def _by_file(made: list[tuple[str, Record]], videos: list[Video]) -> dict[str, list[Record]]:
    """The seconds that were read of an earlier import's file go with the video nearest to them."""
    files = {key_of(video): video.file for video in videos}
    by_file: dict[str, list[Record]] = {video.file: [] for video in videos}

    def nearest(us: int) -> Video:
        return min(videos, key=lambda video: min(abs(us - edge) for edge in extent_us(video)))

    for key, record in made:
        by_file[files.get(key) or nearest(to_us(record.time)).file].append(record)
    return by_file

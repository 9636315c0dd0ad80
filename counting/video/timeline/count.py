"""Reads the moments of a camera's files that have no count yet, in order of time."""

import math
from collections import deque
from collections.abc import Container, Iterable, Iterator, Sequence
from copy import copy
from dataclasses import replace
from itertools import chain, takewhile
from typing import NamedTuple

import msgspec

from counting.video.advice import slow_rate_hint, view_hint
from counting.video.counter import Crossing
from counting.video.crossings import Verdict
from counting.video.footage import Footage, open_footage
from counting.video.frames import Frame
from counting.video.joins import Ending, last_counted_t
from counting.video.listing import JOIN_S, Video
from counting.video.picture_size import at_size, check_size, counted_size
from counting.video.timeline.bookmark import Bookmark, Part
from counting.video.timeline.clashes import find_clashes
from counting.video.timeline.ledger import Ledger, describe_move, extent_us, is_unchanged, key_of
from counting.video.timeline.settings import CountSettings
from fieldrecords.errors import InputError
from fieldrecords.records.base import Record, to_us
from fieldrecords.records.video import Doubt
from fieldrecords.records.watch import Span
from fieldrecords.stretches import Stretches

# New footage is read with this much of the counted footage on either side, so that a fish at
# the join is followed whole. The office hands over between the two counts in the middle of it.
_CONTEXT_US = 12_000_000
_JOIN_US = int(JOIN_S * 1e6)
_SLIVER_US = 300_000  # a converted copy may be longer than its original by a frame or two
_LONG_AFTER_S = 3600.0  # how the counter is told of a step back in time


class _Piece(NamedTuple):
    start_us: int
    end_us: int
    video: Video
    new: bool


def _about(video: Video, error: Exception) -> str:
    return f"{video.file}: {str(error).removeprefix(f'{video.file}: ')}"


class TimelineCount:
    """Give it videos with `admit`, and go through `run`.

    At any step, `take`, the ledger's changes and `bookmark` may be stored together. A count that
    is made from those goes on with the same records as if it had never stopped.
    """

    def __init__(self, settings: CountSettings, ledger: Ledger, mark: Bookmark) -> None:
        self._settings, self._ledger, self._mark = settings, ledger, mark
        self.warnings: list[str] = []
        self.refused: dict[str, str] = {}  # by file, why it could not be counted
        self._records: list[tuple[str, Record]] = []
        self._newly_counted: list[tuple[int, int]] = []
        self._last_frames: deque[Frame] = deque(maxlen=2)
        self._step_s = 0.0
        self._verdicts: list[Verdict] = []
        try:
            if mark.settings != settings.name:
                raise InputError("its settings have changed")
            self._counter = settings.restore_counter(mark.counter, self._verdicts.append)
        except InputError:  # the moments in hand have no span yet, so they will be read again
            self._counter = settings.new_counter(mark.learnt, self._verdicts.append)
            mark.let_go()
        mark.settings = settings.name

    def admit(self, videos: Sequence[Video], dating: str = "") -> list[Video]:
        """Enters dated videos in the ledger, and returns those that can be counted."""
        settings, mark, ledger, usable = self._settings, self._mark, self._ledger, []
        mark.tie(settings.view, [(video.width, video.height) for video in videos])
        mark.size = settings.size or mark.size
        for video in videos:
            try:
                other_size = check_size(settings.view, (video.width, video.height), mark.size)
            except InputError as error:
                self.refused[video.file] = f"{video.file}: {error}"
                continue
            if other_size:
                self.warnings.append(f"{video.file}: {other_size}")
            old = ledger.earlier_entry(video)
            in_hand = old and any(part.key == key_of(old.video) for part in mark.parts)
            if old and in_hand and (old.video.start, old.fps) != (video.start, settings.fps):
                self._finish()
                self._break_off()
            if ledger.enter(video, settings.fps, dating) and old:
                self.warnings.append(f"{video.file}: {describe_move(old.video, video)}")
            if spans := ledger.spans_taken_back(settings.camera, video):
                self._records += [(key_of(video), span) for span in spans]
                # A start may be put back as it was, and the count then needs a new name.
                if not mark.parts or mark.finished:
                    mark.counting = settings.name_count(mark.counting, spans)
            usable.append(video)
        if usable and mark.size and (hint := view_hint(settings.view, *mark.size)):
            self.warnings.append(f"{usable[0].file}: {hint}")
        return usable

    def without_clashes(
        self, videos: Sequence[Video], in_use: Container[str] | None = None
    ) -> list[Video]:
        """Refuses the admitted videos that show other pictures than another of the same time."""
        counted = self._ledger.counted_videos(in_use)
        new = [video for video in videos if key_of(video) not in counted]
        for video, why in find_clashes(new, [*counted.values()], self._settings.fps):
            self.refused.setdefault(video.file, why)
        return [video for video in videos if video.file not in self.refused]

    def run(
        self, videos: Sequence[Video], counted: Stretches, in_use: Container[str] | None = None
    ) -> Iterator[float]:
        """Counts what these videos hold beyond `counted`. Yields the share done at each frame.

        `in_use` names the ledger's counts that still stand, if not all do.
        """
        unread, share = {key_of(video): video for video in videos}, 0.0
        while wanted := self._wanted(unread.values(), counted):
            total_us, done_us, before, left = (
                sum(b - a for a, b in wanted),
                0,
                len(unread),
                1 - share,
            )
            pieces = self._pieces(unread, in_use)
            for start_us, end_us in wanted:
                for us in self._read_stretch(start_us, end_us, pieces, unread):
                    reached_us = done_us + min(max(us, start_us), end_us) - start_us
                    share = max(share, 1 - left * (1 - reached_us / total_us))
                    yield share
                done_us += end_us - start_us
            # One that was passed over may yet fill a hole in the file that was read instead.
            if len(unread) == before:
                break
        self._finish()
        for video in videos:
            if video.file not in self.refused:
                self._ledger.note_done(video)
                if key_of(video) in unread and not self._ledger.entries[key_of(video)].counted:
                    said = "these moments have been counted already, so it adds nothing"
                    self.warnings.append(f"{video.file}: {said}")

    def take(self) -> list[tuple[str, Record]]:
        """The records made since it was last called, each with the key of the file it is from."""
        self._settle()
        records, self._records = self._records, []
        return records

    def bookmark(self) -> bytes:
        mark = self._mark
        self._note_ending()
        mark.counter, mark.learnt = self._counter.snapshot(), self._counter.learnt()
        return msgspec.msgpack.encode(mark)

    def _wanted(self, videos: Iterable[Video], counted: Stretches) -> list[tuple[int, int]]:
        """The stretches to read. One that goes on from the bookmark comes first."""
        mark, last_us = self._mark, self._mark.last_us
        in_hand = []
        if last_us is not None:
            ends = [part.from_ms for part in mark.parts[1:]]
            in_hand = [
                (part.us_at(part.from_ms), part.us_at(end_ms))
                for part, end_ms in zip(mark.parts, ends, strict=False)
            ]
            in_hand.append((mark.parts[-1].us_at(mark.parts[-1].from_ms), last_us))
        counted = Stretches([*counted.pairs(), *self._newly_counted, *in_hand])
        gaps = Stretches(gap for video in videos for gap in self._gaps_in(video, counted)).pairs()

        def goes_on(start_us: int) -> bool:
            return last_us is not None and abs(start_us - last_us) <= _JOIN_US

        widened = Stretches(
            (a if goes_on(a) else a - _CONTEXT_US, b + _CONTEXT_US) for a, b in gaps
        )
        return sorted(widened.pairs(), key=lambda stretch: not goes_on(stretch[0]))

    def _gaps_in(self, video: Video, counted: Stretches) -> Iterator[tuple[int, int]]:
        start_us, end_us = extent_us(video)
        gaps = Stretches([(start_us, end_us)]) - Stretches(counted.within(start_us, end_us))
        for a, b in gaps.pairs():
            # Whole seconds in names leave slivers between the counts of files that join.
            sliver_us = _JOIN_US if a - 1 in counted and b in counted else _SLIVER_US
            if (a, b) == (start_us, end_us):
                yield a, b
            elif b - a > sliver_us and (footage := self._open(video)):
                # A file that was cut short, or has a hole, may state more than it holds.
                frame = next(footage.frames((a - start_us) / 1e6 if a > start_us else None), None)
                if frame and start_us + frame.t * 1e6 < b:
                    yield a, b

    def _open(self, video: Video) -> Footage | None:
        try:
            return open_footage(video.path, self._settings.fps)
        except (InputError, OSError) as error:
            self.refused[video.file] = _about(video, error)
            return None

    def _pieces(self, unread: dict[str, Video], in_use: Container[str] | None) -> list[_Piece]:
        """What there is to read: all of each new file, and what was counted from the others.

        Of files that begin together, the longest and largest comes first.
        """
        pieces = [_Piece(*extent_us(video), video, True) for video in unread.values()]
        for key, entry in self._ledger.entries.items():
            if key not in unread and entry.video.width and entry.fps == self._settings.fps:
                standing = (c[1:] for c in entry.counted if in_use is None or c[0] in in_use)
                pieces += [_Piece(*s, entry.video, False) for s in Stretches(standing).pairs()]
        return sorted(pieces, key=lambda p: (p.start_us, -p.end_us, -p.video.size_bytes))

    def _read_stretch(
        self, start_us: int, end_us: int, pieces: list[_Piece], unread: dict[str, Video]
    ) -> Iterator[int]:
        """Yields each frame's time of day, once it is counted."""
        for piece in pieces:
            video = piece.video
            passed = piece.start_us < start_us and piece.end_us - start_us <= _SLIVER_US
            if passed or piece.start_us >= end_us or not (piece.new or self._is_context(video)):
                continue
            if footage := self._open(video):
                unread.pop(key_of(video), None)
                within = max(start_us, piece.start_us), min(end_us, piece.end_us)
                try:
                    for us in self._read_file(video, footage, *within):
                        start_us = us + round(self._step_s * 1e6)
                        yield us
                except InputError as error:  # the view itself cannot be counted
                    raise InputError(_about(video, error)) from None
                said = [*footage.warnings, *slow_rate_hint(video.path, footage.fps)]
                self.warnings += [each for each in said if each not in self.warnings]
        self._finish()

    def _is_context(self, video: Video) -> bool:
        """Whether a file that was counted earlier can be read again."""
        try:
            check_size(self._settings.view, (video.width, video.height), self._mark.size)
        except InputError:
            return False
        return is_unchanged(video)

    def _read_file(
        self, video: Video, footage: Footage, from_us: int, until_us: int
    ) -> Iterator[int]:
        mark, (start_us, end_us) = self._mark, extent_us(video)
        assert mark.size
        size = counted_size(self._settings.view, (video.width, video.height), mark.size)
        self._note_ending()
        last_us, last = mark.last_us, mark.parts[-1] if mark.parts else None
        last_t = last.zero_ms / 1000 + mark.after_t if last else 0.0
        same_file = last is not None and (last.key, last.start_us) == (key_of(video), start_us)
        joins = last_us is not None and abs(from_us - last_us) <= _JOIN_US
        if joins and last_us is not None and mark.ending:
            by_clock_t = (last_us - start_us) / 1e6
            found_t = (
                mark.after_t if same_file else last_counted_t(mark.ending, footage, by_clock_t)
            )
            zero_t = last_t - found_t
            after_t = found_t if same_file else found_t + 0.5 / footage.fps
        else:
            after_t = (from_us - start_us) / 1e6 - 0.5 / footage.fps
            pause_s = (from_us - last_us) / 1e6 if last_us and from_us > last_us else _LONG_AFTER_S
            zero_t = last_t + pause_s - (from_us - start_us) / 1e6 if last else 0.0
        until_t = (until_us - start_us) / 1e6 if until_us < end_us - _SLIVER_US else math.inf
        frames = footage.frames(after_t if after_t >= 0 else None)
        frames = takewhile(lambda frame: frame.t < until_t, frames)
        if (first := next(frames, None)) is None:
            return
        if not joins:
            self._finish()
            self._break_off()
        resumed = joins and same_file and last and last.size_bytes == video.size_bytes
        if mark.finished or not resumed:
            zero_ms = round(zero_t * 1000)
            from_ms, scale = zero_ms + round(first.t * 1000), video.width / size[0]
            part = Part(key_of(video), video.size_bytes, start_us, zero_ms, from_ms, scale)
            self._begin(part, video.first_frame, video.duration_s, str(until_t))
        zero_t, self._step_s = mark.parts[-1].zero_ms / 1000, 1 / footage.fps
        for frame in chain([first], frames):
            timed = replace(frame, t=round(zero_t + frame.t, 6))
            self._hold(self._counter.step(at_size(timed, size)))
            self._last_frames.append(frame)
            mark.after_t = frame.t
            yield start_us + round(frame.t * 1e6)

    def _begin(self, part: Part, *content: object) -> None:
        """What is still unsettled depends on this file too, so it goes to a count of a new name."""
        mark = self._mark
        self._settle()
        self._keep(mark.end_span(self._settings.camera))
        placed = part.size_bytes, part.start_us, part.zero_ms, part.from_ms
        mark.counting = self._settings.name_count(mark.counting, placed, content, mark.size)
        mark.parts.append(part)
        mark.finished = False

    def _finish(self) -> None:
        """Records the unsettled moments as they stand, and stays ready to go on with them."""
        mark = self._mark
        if mark.finished or not mark.parts:
            return
        self._settle()
        snapshot, held, parts = self._counter.snapshot(), copy(mark.held), copy(mark.parts)
        self._hold(self._counter.finish())
        self._settle()
        self._keep(chain(mark.release(math.inf), mark.end_span(self._settings.camera)))
        self._counter = self._settings.restore_counter(snapshot, self._verdicts.append)
        mark.held, mark.parts, mark.finished = held, parts, True

    def _break_off(self) -> None:
        """Nothing will join on to what was finished. The counter keeps what it has learnt."""
        self._counter.finish()
        self._counter.take_sight()
        self._counter.take_doubts()
        self._verdicts.clear()
        self._last_frames.clear()
        self._mark.let_go()

    def _note_ending(self) -> None:
        if self._last_frames:
            self._mark.ending = Ending.of(self._last_frames, self._step_s)

    def _hold(self, crossings: list[Crossing]) -> None:
        for crossing in crossings:
            self._mark.hold(self._settings.camera, crossing)
        for verdict in self._verdicts:
            self._mark.hold_if_doubtful(self._settings.camera, verdict)
        self._verdicts.clear()
        for doubt in self._counter.take_doubts():
            self._mark.hold_doubt(self._settings.camera, doubt)

    def _settle(self) -> None:
        for sight in self._counter.take_sight():
            self._keep(self._mark.settle(self._settings.camera, sight))

    def _keep(self, records: Iterable[tuple[str, Record]]) -> None:
        for key, record in records:
            self._records.append((key, record))
            if isinstance(record, Doubt) and (entry := self._ledger.entries.get(key)):
                said = f"{entry.video.file}: its count is not to be trusted. {record.text}"
                self.warnings += [] if said in self.warnings else [said]
            if isinstance(record, Span):
                stretch = to_us(record.time), to_us(record.end)
                self._ledger.note_counted(key, record.counting, *stretch)
                self._newly_counted.append(stretch)

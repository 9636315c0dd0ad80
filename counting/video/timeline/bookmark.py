"""Where a camera's count has got to, and the records that it makes on the way.

The counter has one steady clock, which runs on through all the files. Each file is a `Part` of that
clock, and gives the fish in it their times of day.
"""

from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime, timedelta

import msgspec

from counting.video.counter import Crossing, Doubt, Sight
from counting.video.crossings import Verdict
from counting.video.joins import Ending
from counting.video.picture_size import Size, drawn_size, is_still_for
from counting.video.timeline.passages import to_doubt, to_passage, to_rejects, with_track_scaled
from counting.video.timeline.rejects import Allowance
from fieldrecords.records.base import Record, from_us
from fieldrecords.records.video import Doubt as DoubtRecord
from fieldrecords.records.video import Passage, Reject
from fieldrecords.records.watch import Span
from fieldrecords.view import Box, View, describe

_VERSION = 2  # the first release kept a bookmark of another kind, for one file
SPAN_MS = 600_000  # spans end at multiples of this in the file, not where a run happened to


class Part(msgspec.Struct, frozen=True):
    key: str  # the file's, in the ledger
    size_bytes: int
    start_us: int  # the time of day of the file's first frame
    zero_ms: int  # that frame on the counter's clock
    from_ms: int  # the first frame that was counted, on the counter's clock
    scale: float  # of the file's pictures to those that are counted

    def us_at(self, ms: int) -> int:
        return self.start_us + (ms - self.zero_ms) * 1000


class Bookmark(msgspec.Struct):
    """All that is needed to go on, with the same records as if the count had never stopped."""

    version: int = _VERSION
    settings: str = ""
    view: str = ""
    sill: Box | None = None  # that view's
    size: Size | None = None  # of the picture to which that view is tied
    counting: str = ""  # the name of the count in hand
    counter: bytes = b""
    learnt: bytes = b""  # outlasts `counter`, which an upgrade may make unreadable
    parts: list[Part] = []  # those with moments that are not settled, and the last
    after_t: float = 0.0  # the last frame counted, in the last part's file
    ending: Ending | None = None
    span: tuple[int, int, str | None] | None = None  # begun but not ended: ms, ms, blind
    # By the counter's ms, until their moments are settled.
    held: list[tuple[int, Passage | Reject | DoubtRecord]] = []
    allowance: Allowance = msgspec.field(default_factory=Allowance)
    # The footage ran out, and the unsettled moments were recorded as they stood. Footage that
    # joins on records them again, in a count that replaces the other.
    finished: bool = False

    @classmethod
    def read(cls, data: bytes | None) -> "Bookmark":
        """One that cannot be read costs only a second count of the last minutes."""
        try:
            mark = msgspec.msgpack.decode(data or b"", type=cls)
        except msgspec.MsgspecError:
            return cls()
        return mark if mark.version == _VERSION else cls()

    @property
    def last_us(self) -> int | None:
        """The time of day of the last frame counted."""
        return self.parts[-1].start_us + round(self.after_t * 1e6) if self.parts else None

    def tie(self, view: View, sizes: list[Size]) -> None:
        """Finds the size of picture that the view is for, given those of the files in hand."""
        found = drawn_size(view, sizes)
        holds = self.view == describe(view) or (
            self.size and self.sill and is_still_for(self.size, self.sill, view, found or self.size)
        )
        self.view, self.sill = describe(view), view.sill
        self.size = self.size if holds and self.size else found

    def let_go(self) -> None:
        """Forgets the moments in hand."""
        self.parts, self.held, self.span, self.ending, self.finished = [], [], None, None, False

    def hold(self, camera: str, crossing: Crossing) -> None:
        ms, in_file, zero = self._in_its_file(crossing)
        self.held.append((ms, to_passage(camera, in_file, zero)))

    def hold_if_doubtful(self, camera: str, verdict: Verdict) -> None:
        ms, in_file, zero = self._in_its_file(verdict.crossing)
        for reject in to_rejects(camera, [replace(verdict, crossing=in_file)], zero):
            if self.allowance.to_send([reject]):
                self.held.append((ms, reject))

    def hold_doubt(self, camera: str, doubt: Doubt) -> None:
        """It goes with the count of its last moment."""
        part = self._part_at(ms := round(doubt.end_t * 1000) - 1)
        self.held.append((ms, to_doubt(camera, doubt, from_us(part.us_at(0)))))

    def _in_its_file(self, crossing: Crossing) -> tuple[int, Crossing, datetime]:
        """Its ms, itself with a track that fits the file's pictures, and the counter's zero."""
        ms = round(crossing.t * 1000)
        part = self._part_at(ms)
        zero = from_us(part.start_us) - timedelta(milliseconds=part.zero_ms)
        return ms, with_track_scaled(crossing, part.scale), zero

    def settle(self, camera: str, sight: Sight) -> Iterator[tuple[str, Record]]:
        """The records that this stretch completes, each with its file's key."""
        start_ms, end_ms = round(sight.start_t * 1000), round(sight.end_t * 1000)
        yield from self.release(end_ms)
        while start_ms < end_ms:
            part = self._part_at(start_ms)
            edges = [each.from_ms for each in self.parts if each.from_ms > start_ms]
            edge_ms = min([*edges, start_ms + SPAN_MS - (start_ms - part.zero_ms) % SPAN_MS])
            if self.span and (self.span[1:] != (start_ms, sight.blind) or start_ms == part.from_ms):
                yield from self.end_span(camera)
            self.span = self.span[0] if self.span else start_ms, min(end_ms, edge_ms), sight.blind
            if edge_ms <= end_ms:
                yield from self.end_span(camera)
            start_ms = min(end_ms, edge_ms)
        self.parts = self.parts[self.parts.index(self._part_at(end_ms - 1)) :]

    def release(self, before_ms: float) -> Iterator[tuple[str, Record]]:
        due = [each for each in self.held if each[0] < before_ms]
        self.held = [each for each in self.held if each[0] >= before_ms]
        for ms, crossed in due:
            yield self._part_at(ms).key, msgspec.structs.replace(crossed, counting=self.counting)

    def end_span(self, camera: str) -> Iterator[tuple[str, Record]]:
        if self.span:
            (start_ms, end_ms, blind), self.span = self.span, None
            part = self._part_at(start_ms)
            start, end = from_us(part.us_at(start_ms)), from_us(part.us_at(end_ms))
            span = Span(source=camera, time=start, end=end, blind=blind, counting=self.counting)
            yield part.key, span

    def _part_at(self, ms: int) -> Part:
        return next((part for part in reversed(self.parts) if part.from_ms <= ms), self.parts[0])

"""Counts one file into records that are the same wherever the work was stopped and resumed."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from hashlib import blake2b
from importlib.metadata import version
from pathlib import Path

import msgspec

from counting.video.counter import Crossing, SillCounter
from counting.video.crossings import Verdict
from counting.video.detection.strip import check_view
from counting.video.footage import Footage, open_footage
from counting.video.frames import Frame
from counting.video.learning.model import load_model
from device.sources.cameras.passages import to_passage, to_rejects
from device.sources.cameras.plan import CameraPlan
from device.sources.cameras.rejects import Allowance
from fieldrecords.errors import InputError
from fieldrecords.footage import Reel
from fieldrecords.records.base import Record, to_us
from fieldrecords.records.watch import Span
from fieldrecords.view import identity

_SPAN_MS = 600_000  # spans end at multiples of this in the file, not where a run happened to


@dataclass(frozen=True)
class TimedFootage:
    footage: Footage
    start: datetime  # in UTC, so that adding to it is not upset by daylight saving
    fps: float | None

    @property
    def end(self) -> datetime:
        return self.start + timedelta(seconds=self.footage.duration_s)

    @property
    def reel(self) -> Reel:
        start_ms = to_us(self.start) // 1000
        end_ms = start_ms + math.ceil(self.footage.duration_s * 1000)
        return Reel(str(self.footage.path.absolute()), start_ms, end_ms, self.fps)


def open_timed(
    path: Path,
    camera: CameraPlan,
    *,
    start: datetime | None = None,
    otherwise: datetime | None = None,
    remedy: str = "give the camera a `start` in the site file, such as start = 2026-05-12T21:00:00",
) -> TimedFootage:
    """Its time is `start`, or else what its name or metadata say, or else `otherwise`."""
    footage = open_footage(path, camera.file_fps)
    try:
        check_view(camera.view, footage.width, footage.height)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    began = start or footage.started or otherwise
    if began is None:
        raise InputError(f"{path}: neither its name nor its metadata say when it began; {remedy}")
    if not 1971 <= began.year < 2199:
        raise InputError(f"{path}: it cannot have begun in {began.year}; {remedy}")
    began = (began if began.tzinfo else began.replace(tzinfo=camera.window.zone)).astimezone(UTC)
    return TimedFootage(footage, began, camera.file_fps)


class Bookmark(msgspec.Struct, frozen=True):
    """All that is needed to go on after the frame at `after_t`."""

    after_t: float | None = None
    span: tuple[int, int, str | None] | None = None  # begun but not ended: ms, ms, blind
    counter: bytes = b""
    allowance: bytes = b""


class FileCount:
    def __init__(self, camera: CameraPlan, timed: TimedFootage, mark: Bookmark) -> None:
        self._name, self._timed = camera.name, timed
        model = load_model(camera.model_file, camera.view) if camera.model_file else None
        settings = [identity(camera.view), timed.start, timed.fps, version("smoltwatch")]
        settings += [model.name] if model else []
        self._counting = blake2b(msgspec.json.encode(settings), digest_size=4).hexdigest()
        self._after_t, self._span = mark.after_t, mark.span
        self._records: list[Record] = []
        self._verdicts: list[Verdict] = []
        self._allowance = Allowance.restore(mark.allowance)
        witness = self._verdicts.append
        self._counter = SillCounter(camera.view, witness, model=model)
        if mark.counter:
            # After an upgrade or a new sill, the seconds still undecided go down as not watched.
            with suppress(InputError):
                self._counter = SillCounter.restore(camera.view, mark.counter, witness, model=model)

    def frames(self) -> Iterator[Frame]:
        """Counts to the end of the file, and yields each frame once it is counted."""
        for frame in self._timed.footage.frames(self._after_t):
            self._note(self._counter.step(frame))
            self._after_t = frame.t
            yield frame
        self._note(self._counter.finish())
        self._note_sight()
        self._end_span()

    def take(self) -> list[Record]:
        """The records made since it was last called."""
        self._note_sight()
        records, self._records = self._records, []
        return records

    def bookmark(self) -> Bookmark:
        """To be stored together with what `take` has just returned."""
        return Bookmark(
            self._after_t, self._span, self._counter.snapshot(), self._allowance.saved()
        )

    @property
    def after_t(self) -> float | None:
        return self._after_t

    def _note(self, crossings: list[Crossing]) -> None:
        found: list[Record] = [to_passage(self._name, c, self._timed.start) for c in crossings]
        found += self._allowance.to_send(to_rejects(self._name, self._verdicts, self._timed.start))
        self._verdicts.clear()
        self._records += (msgspec.structs.replace(r, counting=self._counting) for r in found)

    def _note_sight(self) -> None:
        for sight in self._counter.take_sight():
            start_ms, end_ms = round(sight.start_t * 1000), round(sight.end_t * 1000)
            while start_ms < end_ms:
                cut_ms = min(end_ms, (start_ms // _SPAN_MS + 1) * _SPAN_MS)
                if not self._span or self._span[1:] != (start_ms, sight.blind):
                    self._end_span()
                self._span = self._span[0] if self._span else start_ms, cut_ms, sight.blind
                if cut_ms % _SPAN_MS == 0:
                    self._end_span()
                start_ms = cut_ms

    def _end_span(self) -> None:
        if self._span:
            start, end = (self._timed.start + timedelta(milliseconds=ms) for ms in self._span[:2])
            self._records.append(
                Span(
                    source=self._name,
                    time=start,
                    end=end,
                    blind=self._span[2],
                    counting=self._counting,
                )
            )
        self._span = None

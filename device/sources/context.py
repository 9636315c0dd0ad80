"""The `SourceContext` that a unit gives each worker: it stores into the outbox."""

import logging
import sqlite3
import threading
import time
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime

import msgspec

from device.storage.outbox import Outbox
from device.system.clock import Setting, read_setting, uptime_s
from device.system.retiming import OPEN_SPAN, held_key, pack_held, retime
from fieldrecords.heartbeat import SourceState
from fieldrecords.records.base import Record, from_us
from fieldrecords.records.video import Doubt
from fieldrecords.records.watch import Span

log = logging.getLogger(__name__)

SPAN_S = 120.0  # how long the office may go without news of a source that is watching
_SAVE_S = 15.0  # a power cut costs at most this much of the span in hand
_JOIN_S = 10.0  # calls to `watching` further apart leave a gap
_BEAT_S = 1.0
_DOUBT_S = 3600.0  # how long a doubt stays in the unit's health; its record stays for good


class GivenUp(BaseException):
    """Ends a worker that woke after being given up as stuck. No driver catches it by accident."""


class Status(msgspec.Struct):
    """What the unit's main loop knows of a worker."""

    beat_s: float | None = None  # its last sign of life, by time.monotonic
    state: SourceState = "starting"
    blind: str | None = None
    problem: str | None = None
    fps: float | None = None
    doubt: str | None = None  # why a camera's latest count is not to be trusted
    proven: bool = False  # a camera has given pictures that its view fits
    share_done: float | None = None  # of the files that it has to count


@dataclass
class _Stretch:
    start_s: float
    end_s: float
    blind: str | None


def stamp_at(uptime: float) -> datetime:
    return from_us(round(uptime * 1e6))


class OutboxContext:
    def __init__(self, name: str, outbox: Outbox, boot: str, *, draining: bool) -> None:
        self.name, self.boot, self.draining = name, boot, draining
        self.status = Status()
        self.counting = ""  # names a camera's count in its spans
        self.stop = threading.Event()
        self._outbox = outbox
        self._given_up = False
        self._release: Callable[[], object] = lambda: None
        self._open: _Stretch | None = None
        self._saved_s = self._doubted_s = 0.0
        self._span_key = f"{OPEN_SPAN}{boot}/{name}"

    def run(self, work: Callable[["OutboxContext"], None]) -> None:
        try:
            if left_open := self._outbox.position(self._span_key):
                self._put([], {held_key(self.boot): left_open, self._span_key: None})
            work(self)
        finally:
            with suppress(GivenUp, sqlite3.Error):
                self.rest()

    def give_up(self) -> None:
        """May block, if the driver's own clean-up does."""
        self._given_up = True
        self.stop.set()
        with suppress(Exception):
            self._release()

    def beat(self) -> None:
        if self._given_up:
            raise GivenUp
        self.status.beat_s = time.monotonic()
        if self.status.doubt and self.status.beat_s - self._doubted_s > _DOUBT_S:
            self.status.doubt = None

    def wait(self, seconds: float = 0) -> bool:
        until = time.monotonic() + seconds
        self.beat()
        if self.status.state == "starting" and seconds >= _BEAT_S:
            self.status.state = "resting"
        while (left := until - time.monotonic()) > 0 and not self.stop.wait(min(left, _BEAT_S)):
            self.beat()
        if self._open and uptime_s() - self._open.end_s > SPAN_S:
            self.rest()
        return not self.stop.is_set()

    def position(self, key: str = "") -> bytes | None:
        self.beat()
        return self._outbox.position(f"source/{self.name}/{key}")

    def positions(self, prefix: str) -> dict[str, bytes]:
        """Those of this source whose key starts with `prefix`."""
        self.beat()
        own = f"source/{self.name}/"
        found = self._outbox.positions(own + prefix)
        return {key.removeprefix(own): value for key, value in found.items()}

    def commit(
        self,
        records: Iterable[Record] = (),
        positions: Mapping[str, bytes | None] | None = None,
        *,
        stamped: Iterable[Record] = (),
    ) -> None:
        timed, waiting = list(records), list(stamped)
        for doubt in (record for record in timed + waiting if isinstance(record, Doubt)):
            log.warning("%s: its count is not to be trusted. %s", self.name, doubt.text)
            self.status.doubt, self._doubted_s = doubt.text, time.monotonic()
        kept: dict[str, bytes | None] = {
            f"source/{self.name}/{key}": value for key, value in (positions or {}).items()
        }
        if waiting and (setting := self.clock()):
            timed += [retime(record, setting) for record in waiting]
        elif waiting:
            kept[held_key(self.boot)] = pack_held(waiting)
        kept[self._span_key] = pack_held(self._spans(self._open)) or None
        self._put(timed, kept)
        self._saved_s = uptime_s()

    def _put(self, records: list[Record], positions: Mapping[str, bytes | None]) -> None:
        problem = self.status.problem
        while True:
            self.beat()
            try:
                self._outbox.put(records, positions)
            except sqlite3.OperationalError as error:
                if self.draining or self.stop.is_set():
                    raise
                self.report(f"cannot store its records: {error}")
                self.stop.wait(_BEAT_S)
            else:
                self.status.problem = problem
                return

    def stamp(self) -> datetime:
        self.beat()
        return stamp_at(uptime_s())

    def clock(self) -> Setting | None:
        """None while the unit does not know the time."""
        self.beat()
        setting = read_setting(self._outbox, self.boot)
        return setting if setting and setting.known else None

    def now(self) -> datetime | None:
        setting = self.clock()
        return setting.time_at(uptime_s()) if setting else None

    def watching(self, blind: str | None = None) -> None:
        now = uptime_s()
        last = self._open
        self.watched(last.end_s if last and now - last.end_s <= _JOIN_S else now, now, blind)

    def watched(self, start_s: float, end_s: float, blind: str | None) -> None:
        """Adds a stretch of uptime to the span in hand, or begins another."""
        self.beat()
        self.status.state, self.status.blind = "blind" if blind else "watching", blind
        last = self._open
        joins = last and last.blind == blind and abs(start_s - last.end_s) < 1e-3
        if last and joins and last.end_s - last.start_s < SPAN_S:
            last.end_s = end_s
            if uptime_s() - self._saved_s >= _SAVE_S:
                self.commit()
        else:
            self._open = _Stretch(start_s, end_s, blind)
            self.commit(stamped=self._spans(last))

    def rest(self) -> None:
        """Ends the span in hand."""
        last, self._open = self._open, None
        self.status.state, self.status.blind, self.status.fps = "resting", None, None
        if last:
            self.commit(stamped=self._spans(last))

    def _spans(self, stretch: _Stretch | None) -> list[Span]:
        if stretch is None or stretch.end_s - stretch.start_s < 1e-3:
            return []
        start, end = (stamp_at(round(s, 3)) for s in (stretch.start_s, stretch.end_s))
        return [
            Span(source=self.name, time=start, end=end, blind=stretch.blind, counting=self.counting)
        ]

    def report(self, problem: str | None = None) -> None:
        self.beat()
        if problem and problem != self.status.problem:
            log.warning("%s: %s", self.name, problem)
        self.status.problem = problem

    def on_restart(self, release: Callable[[], object]) -> None:
        self._release = release
